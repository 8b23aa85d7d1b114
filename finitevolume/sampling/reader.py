"""What is read from the equations on one grid: the quantity at the points, and the mass balance."""

import numpy as np

from cases.model.fields import Array
from cases.model.quantities import FLUXES

from ..assembly.system import BALANCE_ENTRIES, System
from ..grid.domain import Domain
from ..grid.nodes import Grid
from ..stepping.bdf import Stepper
from .contents import ContentSampler
from .sampler import Sampler
from .thin_layers import Profile


class Reader:
    """A reading is flat, with the values by point and species, and then the mass balance.

    `rounding` is its largest effect on any reading so far. `thin` marks the layers whose slopes are
    lost in it.
    """

    def __init__(
        self, domain: Domain, grid: Grid, points: Array, quantity: str, thin: Array
    ) -> None:
        self._quantity = quantity
        self._sampler: Sampler | ContentSampler
        if quantity == "resident" or quantity in FLUXES:
            self._sampler = Sampler(domain, grid, points, quantity, thin)
            self._with_uptake = self._sampler.needs_uptake
            self.system = System(domain, grid, quantity == "mass", self._with_uptake)
        else:
            self._with_uptake = False
            self.system = System(domain, grid)
            self._sampler = ContentSampler(self.system, points, quantity)
        self.rounding = np.zeros((points.size + BALANCE_ENTRIES) * domain.species_count)
        self._at_points = self.rounding.reshape(-1, domain.species_count)[: points.size]

    def at(self, stepper: Stepper) -> Array:
        """The reading at the time that the stepper has reached."""
        if self._quantity == "mass":
            profile = self._integrated_profile(stepper)
        else:
            rates = stepper.rates() if self._quantity in FLUXES else np.zeros(self.system.unknowns)
            profile = self._profile(stepper.concentrations(), rates)
        return self._reading(profile, self.system.mass_balance(stepper.state, stepper.data))

    def at_rest(self, unknowns: Array) -> Array:
        """The reading at t = inf, where the mass balance is NaN."""
        no_balance = np.full((BALANCE_ENTRIES, self.system.species_count), np.nan)
        return self._reading(self._profile(unknowns, np.zeros(unknowns.size)), no_balance)

    def _reading(self, profile: Profile, balance: Array) -> Array:
        np.maximum(self._at_points, self._sampler.rounding(profile), out=self._at_points)
        return np.concatenate([self._sampler(profile), balance]).ravel()

    def _profile(self, unknowns: Array, rates: Array) -> Profile:
        system = self.system
        stored = system.stored(unknowns)
        uptake = system.stores.uptake(stored, system.stored(rates)) if self._with_uptake else None
        return Profile(unknowns[: system.size], rates[: system.size], stored=stored, uptake=uptake)

    def _integrated_profile(self, stepper: Stepper) -> Profile:
        system, state = self.system, stepper.state
        in_water, in_stores = system.integrals(state)
        uptake = None
        if self._with_uptake:
            uptake = system.stores.uptake(in_stores, system.stored(state) - system.stores.initial)
        rates = system.concentrations(state, stepper.data)
        return Profile(in_water, rates, age=stepper.time, uptake=uptake)
