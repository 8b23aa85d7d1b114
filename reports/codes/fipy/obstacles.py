"""What is not put to FiPy. It solves equations that its user writes, so each limit is ours."""

from cases import Case

from ..unwritten import unwritten_parts
from .grids import multiples, unit_cells, unit_work

# On the finest grid. Each is a few minutes, of FiPy or of grading.
_MOST_STEPS = 20_000
_MOST_CELLS = 50_000
_MOST_VALUES = 2_000_000


def obstacle(case: Case) -> str | None:
    return unwritten_parts(case) or _work(case)


def _work(case: Case) -> str | None:
    finest = multiples(case, quick=False)[-1]
    cells = finest * unit_cells(case).sum()
    steps = finest * unit_work(case)
    values = cells * len(set(case.times())) * len(case.species)
    for needed, most, what in (
        (cells, _MOST_CELLS, "cells"),
        (steps, _MOST_STEPS, "time steps of one variable"),
        (values, _MOST_VALUES, "output values"),
    ):
        if needed > most:
            return (
                f"the adapter's even grids would need {needed:.2g} {what} to show an order, "
                f"and it stops at {most:,}"
            )
    return None
