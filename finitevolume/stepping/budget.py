"""Work is counted in unknowns x steps, never in seconds, so every machine gives the same result."""

from dataclasses import dataclass

import numpy as np

from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from ..assembly.stores import store_unknowns
from ..stores.equations import BlockGrid

_OVERRUN = 2  # limits. The cost of a grid is only known roughly, so one that is begun may go on

# The time that a step takes, in units of about one unknown of one species: Python's own overhead,
# and then for each unknown its vector work, its share of a banded solve, and of a factorisation.
_PER_STEP, _PER_UNKNOWN = 1500, 0.8
_SPECIES_PER_SOLVE, _PAIRS_PER_FACTORING = 20, 1000
# The same for each store and each store within one, and for each of their unknowns.
_PER_STORE, _PER_STORE_UNKNOWN = 1400, 3.0


class SteppingError(ArithmeticError):
    """The integration could not go on. The solver warns, and gives NaN for what was not reached."""


@dataclass
class Budget:
    """The work allowed, and the work and the time steps done."""

    limit: float = np.inf
    spent: float = 0.0
    steps: int = 0

    def spend(self, cost: float) -> None:
        self.spent += cost
        self.steps += 1
        if self.spent > _OVERRUN * self.limit:
            raise SteppingError("the work allowed ran out")

    def add(self, other: "Budget") -> None:
        """Count work that was done under another limit."""
        self.spent += other.spent
        self.steps += other.steps


def step_cost(model: Coefficients, counts: Array, blocks: BlockGrid) -> float:
    """The work of one time step, with `counts` cells by layer."""
    species = len(model.species)
    per_unknown = _PER_UNKNOWN + species / _SPECIES_PER_SOLVE + species**2 / _PAIRS_PER_FACTORING
    in_water = _PER_STEP + int(counts.sum()) * species * per_unknown
    in_stores = _PER_STORE_UNKNOWN * store_unknowns(model, counts, blocks)
    return in_water + in_stores + _PER_STORE * len(model.all_stores())
