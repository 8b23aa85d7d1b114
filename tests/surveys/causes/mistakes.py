"""Mistakes in the forms that bug reports have, and controls that have no cause.

Each takes (rng, case, code) and returns a Fault, or None where it cannot apply.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cases import Boundary, Case
from tests.surveys.causes.family import log_uniform, pick, rounded
from tests.surveys.causes.transport import UPWIND_EULER, Code


@dataclass(frozen=True)
class Fault:
    """What the faulty run does otherwise than the correct one."""

    words: str
    case: Case | None = None
    code: Code | None = None
    written: str = "resident"
    graded: str = "resident"
    labels: Callable | None = None  # (x, t) as computed -> (x, t) as written
    values: Callable | None = None  # concentrations as computed -> as written


def _factor(rng, low, high):
    """Between low and high, or the inverse."""
    return rounded(log_uniform(rng, low, high) ** pick(rng, [1, -1]))


def _or_slip(rng, factor):
    """One time in three, a slip of units in its place, in the same direction."""
    slip = pick(rng, [10, 24, 60, 100, 365, 1000, 86400])
    return factor if rng.random() > 1 / 3 else slip if factor > 1 else 1 / slip


def _layers(case, change, only=None):
    layers = [
        replace(layer, **change(layer)) if only in (None, index) else layer
        for index, layer in enumerate(case.layers)
    ]
    return replace(case, layers=layers)


def _scaled_dispersion(rng, case, factor):
    def change(layer):
        key = "dispersivity" if layer.dispersion is None else "dispersion"
        return {key: factor * getattr(layer, key)}

    only = int(rng.integers(len(case.layers))) if rng.random() < 0.25 else None
    where = "" if only is None else f" in layer {only + 1}"
    return Fault(f"D times {factor:.3g}{where}", _layers(case, change, only))


def decay_phase(rng, case, code):
    phase = "total" if case.decay_phase == "dissolved" else "dissolved"
    return Fault(f"decay phase {phase}", replace(case, decay_phase=phase))


def inlet_type(rng, case, code):
    kind = "flux" if case.inlet.type == "concentration" else "concentration"
    return Fault(f"a {kind} inlet", replace(case, inlet=Boundary(kind, case.inlet.value)))


def flux_averaged(rng, case, code):
    return Fault("flux-averaged values written", written="flux")


def resident(rng, case, code):
    return Fault("resident values graded as flux-averaged", graded="flux")


def interface_flux(rng, case, code):
    if len(case.layers) == 1:
        return None
    form = pick(rng, ["D c'", "v c - D c'"])
    return Fault(f"{form} continuous", code=replace(code, continuous=form))


def darcy_flux(rng, case, code):
    theta = case.layers[0].water_content
    if rng.random() < 0.4:
        wrong = replace(case, darcy_flux=case.darcy_flux / theta)
        return Fault("the first layer's pore velocity entered as the Darcy flux", wrong)
    if len(case.layers) == 1:
        wrong = replace(case, darcy_flux=case.darcy_flux * theta)
        return Fault("the Darcy flux entered as the pore velocity", wrong)
    if case.layers[0].stores:
        return None
    wrong = _layers(case, lambda layer: {"water_content": 1.0})
    return Fault("the Darcy flux as each layer's velocity, with no water content", wrong)


def exchange_rate(rng, case, code):
    first = case.layers[0]
    if not first.stores or first.stores[0].type != "immobile":
        return None
    factor = pick(rng, [_factor(rng, 1.5, 10), first.water_content, first.stores[0].water_content])
    factor = _or_slip(rng, factor)

    def change(layer):
        return {"stores": [replace(z, exchange=factor * z.exchange) for z in layer.stores]}

    return Fault(f"exchange times {factor}", _layers(case, change))


def desorption_rate(rng, case, code):
    first = case.layers[0]
    if not first.stores or first.stores[0].type != "sorption":
        return None
    factor = _or_slip(rng, _factor(rng, 1.3, 5))

    def change(layer):
        (sites,) = layer.stores
        initial = {name: factor * value for name, value in (layer.initial or {}).items()}
        changed = replace(sites, rate=factor * sites.rate, kd=sites.kd / factor, initial=initial)
        return {"stores": [changed]}

    return Fault(f"desorption times {factor:.3g}", _layers(case, change))


def zero_order_term(rng, case, code):
    if not case.coefficients.production.any():
        return None
    factor = pick(rng, [_or_slip(rng, _factor(rng, 1.3, 5)), 0, case.layers[0].water_content])
    wrong = _layers(case, lambda layer: {"production": {"A": factor * layer.production["A"]}})
    return Fault(f"gamma times {factor:.3g}", wrong)


def splitting(rng, case, code):
    """The step is a whole part of every output time and switch."""
    if not case.reactions:
        return None
    times = np.append(case.times(), case.coefficients.inlet.signals[0][0].stop)
    steps = np.round(times[np.isfinite(times)] / code.step).astype(int)
    longest = np.gcd.reduce(steps)
    multiple = pick(rng, [n for n in range(1, 41) if longest % n == 0 and 5 * n <= steps.max()])
    order = pick(rng, ["transport first", "reaction first"])
    wrong = replace(code, split=order, step=multiple * code.step)
    return Fault(f"{order}, in steps of {wrong.step:.3g}", code=wrong)


def outlet(rng, case, code):
    last = len(case.layers) - 1
    if case.outlet is None:
        kind = pick(rng, ["zero-gradient", "concentration"])
        thickness = case.positions().max() - case.coefficients.edges[last]
        if thickness <= 0:
            return None
        layers = [*case.layers[:last], replace(case.layers[last], thickness=thickness * 1.000001)]
        wrong = replace(case, layers=layers, outlet=Boundary(kind))
        return Fault(f"the unbounded column cut at the last point, with a {kind} outlet", wrong)
    if rng.random() < 0.35:
        layers = [*case.layers[:last], replace(case.layers[last], thickness=np.inf)]
        return Fault("no outlet: unbounded", replace(case, layers=layers, outlet=None))
    kind = "zero-gradient" if case.outlet.type == "concentration" else "concentration"
    return Fault(f"a {kind} outlet", replace(case, outlet=Boundary(kind)))


def numerical_dispersion(rng, case, code):
    if rng.random() < 0.5:
        return _scaled_dispersion(rng, case, _or_slip(rng, log_uniform(rng, 1.3, 5)))
    coarse = replace(code, scheme=UPWIND_EULER, cells=int(rng.integers(12, 36)), limit_peclet=False)
    return Fault("a very coarse upwind grid", code=coarse)


def dispersion(rng, case, code):
    factor = pick(rng, [log_uniform(rng, 0.2, 0.75), 0.5, case.layers[0].water_content])
    return _scaled_dispersion(rng, case, factor)


def retardation(rng, case, code):
    values = np.array(case.coefficients.retardation)
    layer, species = (int(rng.integers(size)) for size in values.shape)
    name = case.species[species]
    form = pick(rng, ["left out", "layer", "species", "swapped", "Kd"])
    if form == "left out":
        values[:], words = 1, "R left out"
    elif form == "layer":
        values[layer], words = 1, f"R = 1 in layer {layer + 1}"
    elif form == "species":
        values[:, species], words = 1, f"R = 1 for {name}"
    elif form == "Kd":
        factor = _or_slip(rng, _factor(rng, 1.3, 3))
        values[:, species] = 1 + factor * (values[:, species] - 1)
        words = f"Kd of {name} times {factor}"
    elif rng.random() < 0.6:
        values[:, [species, species - 1]] = values[:, [species - 1, species]]
        words = f"R swapped between {name} and {case.species[species - 1]}"
    else:
        values[[layer, layer - 1]] = values[[layer - 1, layer]]
        words = f"R swapped between layers {layer + 1} and {layer or len(values)}"
    rows = iter(values.tolist())
    return Fault(words, _layers(case, lambda _: {"retardation": next(rows)}))


def velocity(rng, case, code):
    factor = _or_slip(rng, _factor(rng, 1.05, 1.6))
    if factor > 10:  # the code's grid and steps, which were chosen for the case, cannot follow
        return None
    return Fault(f"v times {factor}", replace(case, darcy_flux=factor * case.darcy_flux))


def rate(rng, case, code):
    if not case.reactions:
        return None
    # ln 2: a half-life taken for a mean life, or the reverse
    factor = pick(rng, [_factor(rng, 1.3, 4), _factor(rng, 10, 10), 0.693, 1.443, 0])
    factor = _or_slip(rng, factor)
    chosen = pick(rng, [case.species, [pick(rng, case.species)]])
    reactions = [
        replace(each, rate=factor * each.rate) if each.parent in chosen else each
        for each in case.reactions
    ]
    return Fault(f"rate of {', '.join(chosen)} times {factor}", replace(case, reactions=reactions))


def wrong_yield(rng, case, code):
    if len(case.species) == 1:
        return None
    reactions = list(case.reactions)
    if rng.random() < 0.35:
        reactions = [replace(each, to=dict.fromkeys(each.to or {}, 1.0)) for each in reactions]
        return Fault("every yield 1", replace(case, reactions=reactions))
    index = rng.integers(len(reactions) - 1)
    old = reactions[index]
    child = pick(rng, list(old.to))
    share = pick(rng, [1.0, rounded(old.to[child] * _factor(rng, 1.2, 2))])
    reactions[index] = replace(old, to={**old.to, child: share})
    words = f"yield of {child} from {old.parent} {share}, not {old.to[child]}"
    return Fault(words, replace(case, reactions=reactions))


def production(rng, case, code):
    if len(case.species) == 1:
        return None
    wrong = replace(code, gain_by_daughters_r=True)
    return Fault("gains times the daughter's R over the parent's", code=wrong)


def time_shift(rng, case, code):
    shift = pick(rng, [code.step, case.times().max() * log_uniform(rng, 0.01, 0.1)])
    shift = rounded(shift * pick(rng, [1, -1]))
    return Fault(f"times written {shift:+g} off", labels=lambda x, t: (x, t + shift))


def position_shift(rng, case, code):
    fraction = pick(rng, [0.5 / code.cells, 1 / code.cells, log_uniform(rng, 0.01, 0.06)])
    shift = rounded(fraction * case.positions().max() * pick(rng, [1, -1]))
    return Fault(f"positions written {shift:+g} off", labels=lambda x, t: (x + shift, t))


def length_unit(rng, case, code):
    factors = {"m": [100, 1000, 1 / 0.3048, 0.001], "cm": [0.01, 10, 1 / 2.54]}
    factor = pick(rng, factors.get(_unit(case, "length"), [0.01, 0.001, 0.1, 0.3048, 100]))
    if factor > 1 and case.outlet is not None:
        return None
    return Fault(f"positions times {factor:.6g}", labels=lambda x, t: (x * factor, t))


def time_unit(rng, case, code):
    factors = {
        "d": [24, 86400, 1 / 365.25],
        "h": [60, 3600, 1 / 24],
        "yr": [365.25, 365],
        "min": [60, 1 / 60],
    }
    factor = pick(rng, factors.get(_unit(case, "time")) or pick(rng, list(factors.values())))
    return Fault(f"times multiplied by {factor:.6g}", labels=lambda x, t: (x, t * factor))


def _unit(case, name):
    return getattr(case.units, name, "")


def concentration_unit(rng, case, code):
    amplitude = case.coefficients.inlet.signals[0][0].amplitude
    factor = pick(rng, [1e3, 1e-3, 1e3, 1e-3, 1e-6, 1 / amplitude])  # the last is c/c0
    return Fault(f"concentrations times {factor:.6g}", values=lambda c: c * factor)


def noise(rng, case, code):
    size, relative = log_uniform(rng, 0.005, 0.08), rng.random() < 0.5

    def values(c):
        return c + size * (c if relative else c.max()) * rng.standard_normal(c.shape)

    return Fault(f"noise of {size} of {'each value' if relative else 'the peak'}", values=values)


def clipping(rng, case, code):
    level = round(rng.uniform(0.55, 0.95), 2)
    return Fault(f"clipped at {level} of the peak", values=lambda c: c.clip(max=level * c.max()))


def _along_output(c):
    """From 0 to 1 along each profile or breakthrough curve."""
    if c.shape[0] > c.shape[1]:
        return np.linspace(0, 1, c.shape[0])[:, None, None]
    return np.linspace(0, 1, c.shape[1])[:, None]


def wave(rng, case, code):
    size, periods, phase = log_uniform(rng, 0.02, 0.15), rng.uniform(2, 7), rng.random()

    def values(c):
        return c * (1 + size * np.sin(2 * np.pi * (periods * _along_output(c) + phase)))

    return Fault(f"a wave of {size}, with {periods:.1f} periods", values=values)


def drift(rng, case, code):
    size = log_uniform(rng, 0.02, 0.15) * pick(rng, [1, -1])
    words = f"a baseline that drifts to {size} of the peak"
    return Fault(words, values=lambda c: c + size * c.max() * _along_output(c))


def one_point(rng, case, code):
    size = log_uniform(rng, 0.03, 0.5) * pick(rng, [1, -1])

    def values(c):
        changed = c.copy()
        changed.flat[rng.integers(c.size)] += size * c.max()
        return changed

    return Fault(f"one value off by {size} of the peak", values=values)


def pulse_length(rng, case, code):
    (source,) = case.coefficients.inlet.signals[0]
    if np.isinf(source.stop):
        return None
    stop = code.step * round(source.stop * _factor(rng, 1.15, 1.8) / code.step)
    inlet = Boundary(case.inlet.type, {"A": replace(source, stop=stop)})
    return Fault(f"the pulse stops at {stop:g}, not {source.stop:g}", replace(case, inlet=inlet))


def correct(rng, case, code):
    return Fault("no mistake")


MISTAKES = {
    "decay phase": decay_phase,
    "inlet type": inlet_type,
    "flux-averaged concentration": flux_averaged,
    "resident concentration": resident,
    "interface flux": interface_flux,
    "Darcy flux": darcy_flux,
    "exchange rate": exchange_rate,
    "desorption rate": desorption_rate,
    "zero-order term": zero_order_term,
    "splitting": splitting,
    "outlet": outlet,
    "numerical dispersion": numerical_dispersion,
    "dispersion": dispersion,
    "retardation": retardation,
    "velocity": velocity,
    "rate": rate,
    "yield": wrong_yield,
    "production": production,
    "time shift": time_shift,
    "position shift": position_shift,
    "length unit": length_unit,
    "time unit": time_unit,
    "concentration unit": concentration_unit,
}
CONTROLS = {
    "noise": noise,
    "clipping": clipping,
    "wave": wave,
    "drift": drift,
    "one wrong point": one_point,
    "pulse length": pulse_length,
    "correct": correct,
}
KINDS = MISTAKES | CONTROLS
