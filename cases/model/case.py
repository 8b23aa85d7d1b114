"""A case: the whole description of one problem, checked once when it is built."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..errors import InputError, located, shown
from . import fields, limits
from .case_preview import case_html, case_line
from .choices import open_decay_phase, open_flushing
from .coefficients import Coefficients
from .conversion import converted_fields
from .end_conditions import EndLayer, inlet_condition, outlet_condition
from .fields import Array
from .layer_arrays import Common, layer_arrays, layer_stores
from .parts import Boundary, Layer, Output, Units, as_axis
from .reactions import Reaction, reaction_matrix, store_reactions

RESERVED = ("t", "x", "error_estimate")


class Unstated(str):
    """A default that nobody chose. It equals the same word when stated, but is not written."""


DEFAULT_PHASE = Unstated("dissolved")


@dataclass(frozen=True)
class Case:
    """R dc/dt = D c'' - v c' + M c + gamma in each layer; c and theta D c' are continuous.

    The fields are the keys of a case file. `name` labels tables and plots, and takes no part in
    equality. A string such as "60 cm", in any part, is converted to `units` when the case is built.
    """

    species: Sequence[str]
    layers: Sequence[Layer]
    inlet: Boundary
    outlet: Boundary | None = None
    darcy_flux: float | None = None
    matrix: Sequence[Sequence[float]] | None = None
    reactions: Sequence[Reaction] | None = None
    decay_phase: str = DEFAULT_PHASE
    output: Output = field(default_factory=Output)
    units: Units = field(default_factory=Units)
    description: str = ""
    citation: str = ""
    name: str = field(default="case", compare=False)

    def __post_init__(self) -> None:
        layers = fields.each("layer", self.layers, partial(fields.instance, kind=Layer))
        fields.store(self, species=_species(self.species), layers=layers)
        if not layers:
            raise InputError("a case needs at least one layer")
        limits.require("the number of layers", len(layers), limits.LAYERS)
        entries = len(layers) * len(self.species) ** 2
        limits.require("layers x species^2", entries, limits.MATRIX_ENTRIES)
        stores = sum(1 + len(store.stores) for layer in layers for store in layer.stores)
        limits.require("stores x species^2", stores * len(self.species) ** 2, limits.MATRIX_ENTRIES)
        for name, kind in (("inlet", Boundary), ("output", Output), ("units", Units)):
            fields.instance(name, getattr(self, name), kind)
        if self.outlet is not None:
            fields.instance("outlet", self.outlet, Boundary)
        if self.darcy_flux is not None:
            rule = fields.or_with_unit(fields.finite)
            fields.store(self, darcy_flux=rule("darcy_flux", self.darcy_flux))
        for name in ("description", "citation", "name"):
            fields.text(name, getattr(self, name))
        fields.choice("decay_phase", self.decay_phase, ("dissolved", "total"))
        store_reactions(self)
        self._convert_units()
        # Working the arrays out is the check that the parts fit together.
        self.coefficients  # noqa: B018
        with located("output"):
            points = 1 if self.output.x is None else self.positions().size
            times = 1 if self.output.t is None else self.times().size
            values = points * times * len(self.species)
            limits.require("times x positions x species", values, limits.VALUES)

    def __repr__(self) -> str:
        return f"<{case_line(self)}>"

    def _repr_html_(self) -> str:
        return case_html(self)

    def _convert_units(self) -> None:
        """Parts check their converted numbers themselves. These are the case's own."""
        matrix = self.matrix
        fields.store(self, **converted_fields(self))
        if self.darcy_flux is not None:
            fields.finite("darcy_flux", self.darcy_flux)
        if self.matrix != matrix:
            store_reactions(self)

    @cached_property
    def coefficients(self) -> Coefficients:
        species = tuple(self.species)
        matrix = reaction_matrix(self.matrix, self.reactions, species)
        common = Common(species, self.darcy_flux, matrix, self.decay_phase)
        arrays = layer_arrays(self.layers, common)
        stores = layer_stores(self.layers, common)

        def end_layer(index: int, inward: int) -> EndLayer:
            theta, velocity = arrays["water_content"][index], arrays["velocity"][index]
            return EndLayer(theta, velocity, arrays["dispersion"][index], inward)

        with located("inlet"):
            inlet = inlet_condition(self.inlet, common, end_layer(0, 1))
        with located("outlet"):
            unbounded = self.layers[-1].thickness == math.inf
            outlet = outlet_condition(self.outlet, common, end_layer(-1, -1), unbounded=unbounded)
        return Coefficients(
            species,
            **arrays,
            inlet=inlet,
            outlet=outlet,
            stores=stores,
            conservative=False,
            layer_names=tuple(layer.name for layer in self.layers),
            open_choices=tuple(self._open_choices(arrays["water_content"] * arrays["velocity"])),
        )

    def _open_choices(self, darcy_flux: Array) -> Iterator[str]:
        if isinstance(self.decay_phase, Unstated):
            yield from open_decay_phase(self.species, self.layers, self.reactions or ())
        yield from open_flushing("inlet", self.inlet, -darcy_flux[0], self.species)
        yield from open_flushing("outlet", self.outlet, darcy_flux[-1], self.species)

    def positions(self, x: Any = None) -> Array:
        """`x`, or else the case's own positions, checked and in the case's units.

        One that misses an end by rounding is moved onto it, unless it is the length as typed.
        """
        given = self.given_positions(x)
        inside = self.coefficients.positions(given)
        return np.where(given == self.coefficients.typed_edges[-1], given, inside)

    def given_positions(self, x: Any = None) -> Array:
        """`x`, or else the case's own positions, in the case's units and not yet checked."""
        return _given_or_own("x", x, self.output.x, self.units)

    def contains(self, x: Array) -> Array:
        """Which positions lie in the column, or miss it only by rounding."""
        return self.coefficients.contains(x)

    def times(self, t: Any = None) -> Array:
        """`t`, or else the case's own times, checked and in the case's units."""
        return checked_times(_given_or_own("t", t, self.output.t, self.units))


def coefficients_of(problem: Case | Coefficients) -> Coefficients:
    """Solvers take bare coefficients too, which may say what no valid case can."""
    if isinstance(problem, Coefficients):
        return problem
    return fields.instance("the case", problem, Case).coefficients


def checked_times(t: Array) -> Array:
    if (t < 0).any():
        raise InputError(f"t must not be negative, got {shown(t.min())}")
    ordinary = t[(t > 0) & np.isfinite(t)]
    if ordinary.size:
        fields.each("t", [ordinary.min(), ordinary.max()], fields.positive)
    return t


def _given_or_own(name: str, given: Any, own: Any, units: Units) -> Array:
    if given is None and own is None:
        raise InputError(
            f"no values of {name}: give them in the call, or under [output] in the case"
        )
    return as_axis(name, own if given is None else given, units)


def _species(names: Any) -> tuple[str, ...]:
    species = fields.each("species", names, fields.text)
    if not species:
        raise InputError("species must name at least one")
    limits.require("the number of species", len(species), limits.SPECIES)
    for name in species:
        if name in RESERVED:
            raise InputError(
                f"species: {name!r} is taken by a column of the results; choose another name"
            )
        fields.one_line("species: a name", name)
        if species.count(name) > 1:
            raise InputError(f"species: {shown(name)} appears twice")
    return species
