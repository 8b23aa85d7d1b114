"""Seeded ordinary cases, such as a code's author would verify against."""

import numpy as np

from cases import Boundary, Case, Layer, Output, Reaction, Store, Term, Units

TICKS = 100  # every output time and switch is a whole number of ticks, and at most this many
UNITS = [("m", "d", "mg/L"), ("cm", "h", "mg/L"), ("m", "yr", "ug/L"), ("cm", "min", "mmol/L")]


def rounded(value, digits=3):
    return float(f"{value:.{digits}g}")


def log_uniform(rng, low, high):
    return rounded(np.exp(rng.uniform(np.log(low), np.log(high))))


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def draw_case(rng):
    """A case with its output, and the tick of its times."""
    species = ["A", "B", "C"][: rng.integers(1, 4)]
    length, darcy_flux = log_uniform(rng, 0.5, 100), log_uniform(rng, 0.02, 5)
    shares = rng.uniform(1, 3, rng.integers(1, 4))
    thicknesses = [rounded(length * share / shares.sum()) for share in shares]
    water = rng.uniform(0.15, 0.5, shares.size).round(2)
    retardation = rng.uniform(1, 4, len(species)) * rng.uniform(0.6, 1.5, (shares.size, 1))
    retardation *= rng.uniform(0.85, 1.15, retardation.shape)
    retardation = np.maximum(1, retardation.round(1))
    water_time = float(water @ thicknesses / darcy_flux)
    travel_time = float(water * retardation[:, 0] @ thicknesses / darcy_flux)

    peclet = log_uniform(rng, 3, 300)
    by_dispersivity, immobile = rng.random() < 0.4, rng.random() < 0.15
    kinetic, produces = rng.random() < 0.15 and not immobile, rng.random() < 0.15
    contaminated = rng.integers(shares.size) if rng.random() < 0.15 else None
    amplitude = log_uniform(rng, 0.5, 100)
    unbounded = rng.random() < 0.3
    layers = []
    for index, theta in enumerate(water.tolist()):
        dispersivity = rounded(length / peclet * rng.uniform(0.65, 1.6))
        keys = {"dispersion": rounded(dispersivity * darcy_flux / theta)}
        if by_dispersivity:
            keys = {"dispersivity": dispersivity}
        if index == contaminated:
            keys["initial"] = {"A": rounded(amplitude * rng.uniform(0.1, 0.6))}
        if immobile:
            volume = rounded(theta * rng.uniform(0.2, 0.8))
            exchange = rounded(volume / water_time * log_uniform(rng, 0.5, 10))
            keys["stores"] = [Store("immobile", water_content=volume, exchange=exchange)]
        if kinetic:
            kd, rate = rounded(theta * rng.uniform(0.3, 2)), log_uniform(rng, 0.5, 10) / water_time
            keys["stores"] = [Store("sorption", bulk_density=1, kd=kd, rate=rounded(rate))]
        if produces:
            keys["production"] = {"A": rounded(amplitude * rng.uniform(0.05, 0.4) / water_time)}
        thickness = np.inf if unbounded and index == shares.size - 1 else thicknesses[index]
        layers.append(Layer(thickness, theta, retardation=retardation[index].tolist(), **keys))

    profiles = rng.random() < 0.55
    horizon = travel_time * (rng.uniform(0.5, 1.2) if profiles else rng.uniform(1.3, 2.5))
    tick = rounded(horizon / TICKS, 2)
    stop = rounded(tick * rng.integers(15, 55), 6) if rng.random() < 0.5 else np.inf
    outlet = Boundary("concentration" if rng.random() < 0.2 else "zero-gradient")
    phase = pick(rng, ["dissolved", "total"])
    case = Case(
        species=species,
        layers=layers,
        darcy_flux=darcy_flux,
        reactions=_reactions(rng, species, water_time if phase == "dissolved" else travel_time),
        decay_phase=phase,
        inlet=Boundary(pick(rng, ["flux", "concentration"]), {"A": Term(amplitude, stop=stop)}),
        outlet=None if unbounded else outlet,
        output=(_profiles if profiles else _breakthrough_curves)(rng, sum(thicknesses), tick),
        **({"units": Units(*pick(rng, UNITS))} if rng.random() < 0.5 else {}),
    )
    return case, tick


def _reactions(rng, species, time_scale):
    if len(species) == 1 and rng.random() < 0.25:
        return []
    children = [{child: round(rng.uniform(0.4, 1), 2)} for child in species[1:]] + [{}]
    if len(species) == 3 and rng.random() < 0.25:
        children[0] = {child: round(rng.uniform(0.2, 0.5), 2) for child in species[1:]}
    return [
        Reaction(parent, rate=rounded(log_uniform(rng, 0.2, 3) / time_scale), to=to)
        for parent, to in zip(species, children, strict=True)
    ]


def _profiles(rng, length, tick):
    ticks = [TICKS] if rng.random() < 0.5 else [rng.integers(30, 70), TICKS]
    count = rng.integers(34, 101) // len(ticks)
    fractions = pick(rng, [np.linspace(0, 1, count), (np.arange(count) + 0.5) / count])
    return _output(length * fractions, tick * np.array(ticks))


def _breakthrough_curves(rng, length, tick):
    fractions = np.array([rng.uniform(0.2, 0.6), pick(rng, [1, rng.uniform(0.7, 0.98)])])
    stride = rng.integers(2, 6)
    return _output(length * fractions, tick * np.arange(stride, TICKS + 1, stride))


def _output(x, t):
    return Output(x=[rounded(value, 6) for value in x], t=[rounded(value, 6) for value in t])
