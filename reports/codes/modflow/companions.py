"""Which of the grid files beside a result is its own."""

from collections.abc import Callable
from pathlib import Path

from cases import InputError
from cases.errors import located
from cases.files.text import read_text

from ..options import ReadOptions
from ..result_file import ResultFile
from . import cnf, grb
from .arrays import read_bytes
from .grid import Grid


def grid_beside(
    file: ResultFile, suffix: str, fits: Callable[[Grid], bool], options: ReadOptions
) -> tuple[Grid, str] | None:
    """The grid, and its file's name. One that is in doubt is an error, unless it is not needed."""
    try:
        return _only_grid(_candidates(file.path, suffix), fits)
    except InputError as error:
        if not (options.x or options.positions):
            raise InputError(f"{error}; give the positions of the cells with --x") from None
        file.warn(f"no grid file is used: {error}")
        return None


def _candidates(result: Path, suffix: str) -> list[Path]:
    """Those named for the same model, as gwt.dis.grb is for gwt.ucn, or else all."""
    paths = sorted(path for path in result.parent.glob("*") if path.suffix.lower() == suffix)
    paths = [path for path in paths if path.is_file()]
    model = result.stem.lower() + "."
    return [path for path in paths if path.name.lower().startswith(model)] or paths


def _only_grid(paths: list[Path], fits: Callable[[Grid], bool]) -> tuple[Grid, str] | None:
    if not paths:
        return None
    grids = [(_read(path), path.name) for path in paths]
    fitting = [(grid, name) for grid, name in grids if fits(grid)]
    if not fitting:
        grid, name = grids[0]
        layers, rows, columns = grid.shape
        raise InputError(
            f"{name} is for another grid, of {layers:,} layers, {rows:,} rows and "
            f"{columns:,} columns"
        )
    first, first_name = fitting[0]
    for grid, name in fitting[1:]:
        if not grid.same_as(first):
            raise InputError(f"its grid could be that of {first_name} or of {name}, which differ")
    return first, first_name


def _read(path: Path) -> Grid:
    with located(path.name):
        if path.suffix.lower() == ".grb":
            return grb.parse(read_bytes(path))
        return cnf.parse(read_text(path))
