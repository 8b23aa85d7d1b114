"""Which rows of PHREEQC's selected output hold the mobile water of a cell of the column."""

import numpy as np

from cases import Case, InputError
from cases.errors import shown
from cases.model.fields import Array

from ..options import ReadOptions
from ..result_file import ResultFile
from .sections import Section

_NOT_APPLICABLE = -99
_STATES = ("i_soln", "i_exch", "i_surf", "i_gas", "react", "inverse", "advect", "transp", "unknown")
_PRINTING = 1e-5  # twice the relative rounding of dist_x, which has six digits
_NARROW = 0.1  # of the cell before: a last row wider than this is a cell, however it was rounded


def transport_rows(sections: list[Section], file: ResultFile) -> list[Section]:
    """Those of TRANSPORT, or if there are none, of ADVECTION, or else of batch reactions."""
    for state in ("transp", "advect", "react"):
        kept = [section[_in_state(section, state)] for section in sections]
        if count := sum(section.lines.size for section in kept):
            break
    if others := sum(section.lines.size for section in sections) - count:
        file.warn(f"{others:,} rows are not graded: they are marked -99, or of another state")
    if count and state == "react":
        file.warn("no row is of a transport step, so those of batch reactions are graded")
    return [section for section in kept if section.lines.size]


def _in_state(section: Section, state: str) -> Array:
    """Without a column of states, advection cannot be told from transport."""
    if "state" in section.headings:
        states = [cell.strip() for cell in section.marks("state")]
        if odd := set(states).difference(_STATES):
            index = next(index for index, cell in enumerate(states) if cell in odd)
            line = section.lines[index]
            raise InputError(f"line {line}: {shown(states[index])} is none of PHREEQC's states")
        return np.array(states, dtype=str) == state
    kept = np.ones(section.lines.size, dtype=bool)
    for heading in ("time", "step") if state == "react" else ("dist_x", "time", "step"):
        if heading in section.headings:
            kept &= section.marked_numbers(heading) != _NOT_APPLICABLE
    return kept


def mobile_cells(section: Section, file: ResultFile, case: Case, options: ReadOptions) -> Section:
    """Without the boundary solutions and the stagnant cells, where the file shows them.

    Solution 0 is the concentration at the inlet only if the case fixes that, and is then kept.
    """
    columns = {
        heading: section.marked_numbers(heading)
        for heading in ("sim", "soln", "dist_x")
        if heading in section.headings
    }
    if "dist_x" not in columns and "soln" not in columns:
        return section
    x = columns.get("dist_x", columns.get("soln", np.empty(0)))
    if "dist_x" not in columns and "state" not in section.headings:
        return section  # solution 0 may be any batch's
    is_fixed_inlet = case.inlet.type == "concentration" and options.x_offset == 0
    boundary = (x == 0) & (not is_fixed_inlet)
    stagnant = np.zeros_like(boundary)
    runs = columns.get("sim", np.zeros_like(x))
    for run in np.unique(runs) if "dist_x" in columns else ():
        rows = runs == run
        boundary[rows] |= x[rows] == _far_end(x[rows])
        if "soln" in columns:
            stagnant[rows] = _are_stagnant(x[rows], columns["soln"][rows])
    if boundary.any():
        heading = "dist_x" if "dist_x" in columns else "soln"
        where = " and ".join(f"{value:g}" for value in np.unique(x[boundary]))
        file.warn(
            f"{boundary.sum():,} rows at {heading} = {where} are not graded: "
            "they are boundary solutions, not cells"
        )
    if stagnant.any():
        file.warn(f"{stagnant.sum():,} rows of stagnant cells are not graded")
    return section[~(boundary | stagnant)]


def _far_end(x: Array) -> float:
    """The last position, if the cells centred on the others, from 0 on, end there. Else NaN."""
    positions = np.unique(x[(x > 0) & np.isfinite(x)]).tolist()
    if len(positions) < 3:
        return np.nan
    edge = width = 0.0
    for centre in positions[:-1]:
        width = 2 * (centre - edge)
        if width <= 0:  # not every cell is printed
            return np.nan
        edge += width
    tolerance = min(_PRINTING * sum(positions), _NARROW * width)
    return positions[-1] if abs(positions[-1] - edge) <= tolerance else np.nan


def _are_stagnant(x: Array, solutions: Array) -> Array:
    """A stagnant cell has the position of its mobile cell, and a higher number."""
    positions, index = np.unique(x, return_inverse=True)
    lowest = np.full(positions.size, np.inf)
    np.fmin.at(lowest, index, solutions)
    return solutions > lowest[index]
