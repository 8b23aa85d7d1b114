"""The cases that ship with the package: data/NAME.toml, with reference values in data/NAME.csv."""

import os
from pathlib import Path

import numpy as np

from ..errors import InputError, shown, unknown
from ..files.reader import read
from ..model.case import Case
from ..model.fields import Array
from ..random.generator import random_case

_DATA = Path(__file__).parent / "data"


def names() -> list[str]:
    """The registered names, in alphabetical order."""
    return sorted(path.stem for path in _DATA.glob("*.toml"))


def load(case: str | os.PathLike[str], *, encoding: str | None = None) -> Case:
    """A registered name, `random:SEED`, or the path of a case file. A name wins; write ./NAME for such a file."""
    if isinstance(case, str):
        if case in names():
            return read(_DATA / f"{case}.toml")
        if case.startswith("random:"):
            seed = case.removeprefix("random:")
            if not (seed.isascii() and seed.isdigit() and len(seed) < 20):
                raise InputError(
                    f"the seed in {shown(case)} must be a whole number from 0 up, of at most 19 digits"
                )
            return random_case(int(seed))
        if not os.path.exists(case) and not Path(case).suffix and Path(case).name == case:
            raise unknown("case", case, names())
    elif not isinstance(case, os.PathLike):
        raise InputError(f"a case is loaded from a name or a path, got {shown(case)}")
    return read(Path(case), encoding)


def stored_values(case: Case) -> Array | None:
    """Reference concentrations at the case's own output, as (time, position, species), if it is a registered one."""
    path = _DATA / f"{case.name}.csv"
    if case.name not in names() or not path.exists() or case != load(case.name):
        return None
    count = len(case.species)
    values = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(2, 2 + count), ndmin=2)
    return values.reshape(case.times().size, case.positions().size, count)
