"""FiPy's finite volumes, through a script that stands alone and a file of its numbers."""

import json
import sys
from pathlib import Path

from cases import Case

from ..adapter import Adapter, Run
from .grids import grids
from .obstacles import obstacle
from .problem import problem_of

_SCRIPT = "transport.py"


def write(case: Case, cells: int, folder: Path) -> Run:
    problem = problem_of(case, cells)
    text = json.dumps(problem, indent=1, allow_nan=False)
    (folder / "problem.json").write_text(text + "\n", encoding="ascii")
    (folder / _SCRIPT).write_bytes(Path(__file__).with_name(_SCRIPT).read_bytes())
    columns = {f"c{number}": name for number, name in enumerate(case.species, 1)}
    reading = {"columns": columns, "x_column": "x", "t_column": "t"}
    used = sum(layer["cells"] for layer in problem["layers"])
    return Run([sys.executable, _SCRIPT], ["concentrations.csv"], used, reading)


ADAPTER = Adapter(
    name="fipy",
    title="FiPy",
    distribution="fipy",
    scheme="Cell-centred finite volumes, central differences, Crank-Nicolson with a damped start",
    obstacle=obstacle,
    grids=grids,
    write=write,
    order=lambda case: 2.0,
)
