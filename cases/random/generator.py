"""Random cases. A seed names the same case in every release, so the order and the ranges of these draws are fixed.

A test holds their fingerprint. A wider family needs a generator of its own, under a new prefix.
"""

import math
from dataclasses import replace
from typing import Any

from ..model import fields
from ..model.case import Case
from ..model.fields import BySpecies
from ..model.parts import Boundary, Layer, Output
from ..model.signals import Table, Term
from .draws import Draws, short
from .networks import RATES, SHAPES, draw_network


def random_case(seed: int) -> Case:
    """The case that `random:SEED` names."""
    seed = int(seed) if type(seed) is int and seed >= 0 else fields.whole("seed", seed, 0, 10**19)
    return replace(draw_case(Draws.seeded(seed), 12, 10, 1e5), name=f"random:{seed}")


def draw_case(draws: Draws, most_species: int, most_layers: int, highest_peclet: float) -> Case:
    species = [f"c{index + 1}" for index in range(draws.size(most_species))]
    count = draws.size(most_layers)
    length, duration, level = (
        draws.decades(-span, span) if draws.chance(40) else 1.0 for span in (3, 9, 12)
    )
    peclet = min(highest_peclet, draws.decades(-1, 5)) if not draws.chance(12) else 0.0
    direction = -1 if draws.chance(12) else 1
    # Two cases in five keep to the paper's Case I or Case II, so that those routes are tried as well.
    family = draws.pick(("case-i", "case-ii", "general", "general", "general"))

    def varied(low: float, high: float, by_species: bool) -> Any:
        return (
            [draws.decades(low, high) for _ in species] if by_species else draws.decades(low, high)
        )

    thickness = [
        short(length * (draws.decades(-3, -1) if draws.chance(15) else draws.decades(-0.5, 0.5)))
        for _ in range(count)
    ]
    water = [draws.pick((0.4, 0.25, 0.5, 1.0, 0.1, 0.05)) for _ in range(count)]
    own_dispersion = family == "general" and draws.chance(50)
    spread = [
        _scaled(varied(-0.5, 0.5, own_dispersion), draws.decades(-1.5, 1.5)) for _ in range(count)
    ]
    shared = varied(0, 1.3, True) if family == "case-ii" else None
    sorption = [
        shared or varied(-0.2, 1.5, family == "general" and draws.chance(70)) for _ in range(count)
    ]

    # Scale flow and dispersion so that the column has the Peclet number drawn and is crossed in about `duration`.
    resistance = math.fsum(
        h / (theta * _least(d)) for h, theta, d in zip(thickness, water, spread, strict=True)
    )
    capacity = math.fsum(
        h * theta * _least(r) for h, theta, r in zip(thickness, water, sorption, strict=True)
    )
    dispersion = capacity * resistance / (duration * (peclet + 2))
    flux = short(direction * peclet * dispersion / resistance)

    shape, rates, closed = draws.pick(SHAPES), draws.pick(RATES), draws.chance(25)
    layers = []
    for index in range(count):
        extras: dict[str, Any] = {}
        if draws.chance(20):
            extras["initial"] = {draws.pick(species): short(level * draws.decades(-1, 0))}
        if draws.chance(12):
            extras["production"] = {
                draws.pick(species): short(level / duration * draws.decades(-1, 0.5))
            }
        if family == "general" and draws.chance(20):
            extras["reactions"] = draw_network(
                draws, species, draws.pick(SHAPES), draws.pick(RATES), 1 / duration, closed
            )
        local = _scaled(spread[index], dispersion)
        layers.append(
            Layer(
                thickness[index],
                water[index],
                dispersion=local,
                retardation=sorption[index],
                **extras,
            )
        )
    unbounded = draws.chance(25)
    if unbounded:
        layers[-1] = replace(layers[-1], thickness=math.inf)

    total = math.fsum(thickness)
    ends = _Ends(draws, species, level, duration, total, family == "general")
    times = {short(duration * draws.decades(-1.3, 0.5)) for _ in range(1 + draws.below(3))}
    edges = [math.fsum(thickness[:index]) for index in range(count + 1)]
    points = {*edges, *(min(short(total * (1 + draws.below(99)) / 100), total) for _ in range(6))}
    return Case(
        species=species,
        layers=layers,
        darcy_flux=flux,
        reactions=draw_network(draws, species, shape, rates, 1 / duration, closed),
        decay_phase="total" if family == "general" and draws.chance(40) else "dissolved",
        inlet=ends.draw(
            ("concentration", "flux", "concentration", "flux", "robin", "zero-gradient"), fed=True
        ),
        outlet=None
        if unbounded
        else ends.draw(("zero-gradient", "zero-gradient", "concentration", "robin"), fed=False),
        output=Output(sorted({float(f"{point:.14g}") for point in points}), sorted(times)),
        description=f"Random {shape} network with {rates} rates",
    )


def _scaled(value: Any, factor: float) -> BySpecies:
    return (
        [short(item * factor) for item in value]
        if isinstance(value, list | tuple)
        else short(value * factor)
    )


def _least(value: Any) -> float:
    return float(min(value) if isinstance(value, list | tuple) else value)


class _Ends:
    """Draws boundaries and their signals, on the scales of one case."""

    def __init__(
        self,
        draws: Draws,
        species: list[str],
        level: float,
        duration: float,
        length: float,
        mixed: bool,
    ) -> None:
        self.draws, self.species, self.mixed = draws, species, mixed
        self.level, self.duration, self.length = level, duration, length

    def draw(self, kinds: tuple[str, ...], fed: bool) -> Boundary:
        draws = self.draws
        kind = draws.pick(kinds)
        if kind == "zero-gradient":
            return Boundary(kind)
        names = [self.species[0]] if fed else []
        if draws.chance(35):
            names.append(draws.pick(self.species))
        value = {name: [self._signal() for _ in range(1 + draws.chance(20))] for name in names}
        if kind != "robin":
            return Boundary(kind, value)
        pairs = [self._robin() for _ in (self.species if self.mixed else [0])]
        a, b = zip(*pairs, strict=True) if self.mixed else pairs[0]
        return Boundary(kind, value, a, b)

    def _robin(self) -> tuple[float, float]:
        a, b = self.draws.pick(((1, 1), (1, 1), (1, 0), (0, 1)))
        return a * self.draws.decades(-0.5, 0.5), b * short(self.length * self.draws.decades(-2, 0))

    def _signal(self) -> Term | Table:
        draws = self.draws
        amplitude = short(self.level * draws.decades(-0.5, 0.3))
        span = short(self.duration * draws.decades(-1.5, 0))
        kind = draws.pick(
            (
                "constant",
                "constant",
                "pulse",
                "decaying",
                "growing",
                "power",
                "oscillating",
                "linear",
                "step",
            )
        )
        start = short(self.duration * draws.decades(-2, -0.3)) if draws.chance(25) else 0.0
        if kind in ("linear", "step"):
            times = [start]
            for _ in range(1 + draws.below(4)):
                times.append(float(f"{times[-1] + span * draws.decades(-1, 0):.6g}"))
            return Table(
                times, [short(amplitude * draws.pick((1.0, 0.0, 0.3, 0.7))) for _ in times], kind
            )
        stop = (
            float(f"{start + span:.6g}")
            if kind == "pulse" or (kind != "constant" and draws.chance(25))
            else math.inf
        )
        term = Term(amplitude, start=start, stop=stop)
        if kind == "decaying":
            return replace(term, decay=short(1 / span))
        if kind == "growing":
            return replace(term, decay=short(-draws.decades(-1, 0.3) / self.duration))
        if kind == "power":
            power = 1 + draws.below(3)
            return replace(
                term,
                amplitude=short(amplitude / math.prod([span] * power)),
                power=power,
                decay=short(1 / span),
            )
        if kind == "oscillating":
            return replace(
                term,
                omega=short(draws.decades(0, 2) / self.duration),
                phase=draws.pick((0.0, 0.4, 2.0)),
            )
        return term
