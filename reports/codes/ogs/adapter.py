"""OpenGeoSys's ComponentTransport process, on a mesh of lines."""

import shutil
import sysconfig
from pathlib import Path
from xml.etree import ElementTree

from cases import Case

from ..adapter import Adapter, Run
from .components import components_of
from .grids import grid_of, grids
from .meshes import write_meshes
from .obstacles import obstacle
from .project import RESULTS, project_of

_PROJECT = "column.prj"


def write(case: Case, cells: int, folder: Path) -> Run:
    grid, components = grid_of(case, cells), components_of(case)
    meshes = write_meshes(case, components, grid, folder)
    project = project_of(case, components, grid, meshes)
    ElementTree.indent(project)
    text = ElementTree.tostring(project, encoding="UTF-8", xml_declaration=True)
    (folder / _PROJECT).write_bytes(text + b"\n")
    reading = {
        "columns": dict(zip(components.names, case.species, strict=False)),
        # OpenGeoSys always writes the initial state, which is no result of its own.
        "t_min": grid.periods[0].step / 2,
    }
    command = [_program(), "--log-level", "warn", _PROJECT]
    return Run(command, [f"{RESULTS}.pvd"], int(grid.cells.sum()), reading)


def _program() -> str:
    """That of this environment, which need not be on the PATH."""
    return shutil.which("ogs", path=sysconfig.get_path("scripts")) or "ogs"


ADAPTER = Adapter(
    name="ogs",
    title="OpenGeoSys",
    distribution="ogs",
    scheme="Linear finite elements, backward Euler with steps in proportion to h², direct solver",
    obstacle=obstacle,
    grids=grids,
    write=write,
    order=lambda case: 2.0,
)
