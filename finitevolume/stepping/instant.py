"""The solution between the ends of a step, by BDF's own polynomial."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.integrate import DenseOutput

from cases.model.fields import Array

from ..assembly.forcing import Forcing
from ..assembly.system import System
from .reach import Reach

_DIFFERENCE = 1e-3  # of a step: a central difference over it has about nine digits


@dataclass(frozen=True, eq=False)
class Instant:
    """The solution at a time within one step of BDF, `elapsed` since the last switch."""

    reach: Reach
    forcing: Forcing
    step: DenseOutput
    elapsed: float

    @property
    def system(self) -> System:
        return self.reach.whole

    @cached_property
    def state(self) -> Array:
        return self.reach.padded(self.step(self.elapsed))

    @cached_property
    def data(self) -> Array:
        return self.forcing(self.elapsed)

    def concentrations(self) -> Array:
        return self.system.concentrations(self.state, self.data)

    def stored(self) -> Array:
        return self.system.stored(self.state)

    def unknowns(self) -> Array:
        """The water's concentrations, and then the stores'."""
        return np.concatenate([self.concentrations(), self.stored()])

    def rates(self) -> Array:
        """Of `unknowns`, by the step's polynomial. In tiny cells the equations give rounding."""
        shift = max(_DIFFERENCE * (self.step.t - self.step.t_old), 4 * np.spacing(self.elapsed))
        earlier = replace(self, elapsed=self.elapsed - shift)
        later = replace(self, elapsed=self.elapsed + shift)
        return (later.unknowns() - earlier.unknowns()) / (later.elapsed - earlier.elapsed)
