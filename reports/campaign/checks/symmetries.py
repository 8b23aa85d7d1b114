"""Changes to a case that must change its solution in a known way, or not at all."""

from dataclasses import replace
from typing import Any

import numpy as np

import cases
from cases import Output, Term
from cases.model.coefficients import Coefficients, Condition, StoreCoefficients

from ...derived_cases import (
    PER_LAYER,
    emptied,
    ends_of,
    rebuilt,
    rescaled,
    with_each_end,
    with_each_holder,
    with_each_store,
)
from .subject import BROKEN, Finding, Subject, agreement

_SPLIT = 0.375  # of a layer: off its centre, where an error might cancel
_NEAR_SWITCH = 1e-4  # of the duration: a delay would round the time since the switch too much


def _with_signals(end: Condition, size: float, time: float, delay: float) -> Condition:
    """An end with its gain moved into its signals, which are in other units or delayed."""
    factor = end.gain * size
    signals = [tuple(rescaled(part, factor, time, delay) for part in g) for g in end.signals]
    return replace(end, gain=1.0, signals=tuple(signals))


def splitting_a_layer(subject: Subject) -> Finding:
    case, model = subject.case, subject.case.coefficients
    index = len(case.layers) // 2
    whole = model.thickness[index]
    reach = whole if np.isfinite(whole) else (case.positions().max() or 1.0)
    first = _SPLIT * reach
    parts = [replace(case.layers[index], thickness=size) for size in (first, whole - first)]
    layers = [*case.layers[:index], *parts, *case.layers[index + 1 :]]
    other = subject.solve(replace(case, layers=layers))
    return subject.matches(other.concentration, other.error_estimate + subject.position_rounding)


def renumbering_species(subject: Subject) -> Finding | None:
    case, model = subject.case, subject.case.coefficients
    if len(case.species) == 1:
        return None
    backwards = model.with_species(np.flip(np.arange(len(case.species))))
    other = subject.solve(rebuilt(case, backwards, species=backwards.species, **ends_of(backwards)))
    return subject.matches(other.concentration[..., ::-1], other.error_estimate[..., ::-1])


def changing_units(subject: Subject) -> Finding:
    """Other units change nothing. They differ by powers of two, so a time stays on its switch."""
    case, model = subject.case, subject.case.coefficients
    length, time, size = 2.0**-7, 2.0**25, 2.0**-30
    scaled = _in_units(model, length, time, size)
    output = Output((case.positions() * length).tolist(), (case.times() * time).tolist())
    other = subject.solve(rebuilt(case, scaled, output=output, **ends_of(scaled)))
    return subject.matches(other.concentration / size, other.error_estimate / size)


def _in_units(model: Coefficients, length: float, time: float, size: float) -> Coefficients:
    """The model with every length, time and concentration multiplied by these factors."""
    speed, diffusivity = length / time, length**2 / time

    def of_holder(holder: Any) -> Any:
        return replace(holder, initial=holder.initial * size, matrix=holder.matrix / time)

    def of_store(store: StoreCoefficients) -> StoreCoefficients:
        return replace(
            store,
            capacity=store.capacity / length if store.type == "matrix" else store.capacity,
            exchange=None if store.exchange is None else store.exchange / time,
            diffusion=None if store.diffusion is None else store.diffusion * diffusivity,
            size=store.size and store.size * length,
        )

    def of_end(end: Condition) -> Condition:
        if end.reservoir is None:
            return replace(_with_signals(end, size, time, 0.0), b=end.b * length)
        height, flushing = end.reservoir.height * length, end.reservoir.flushing * speed
        reservoir = replace(end.reservoir, height=height, flushing=flushing)
        return replace(_with_signals(end, size * speed, time, 0.0), reservoir=reservoir)

    scaled = replace(
        model,
        thickness=model.thickness * length,
        velocity=model.velocity * speed,
        dispersion=model.dispersion * diffusivity,
        production=model.production * (size / time),
    )
    return with_each_end(with_each_store(with_each_holder(scaled, of_holder), of_store), of_end)


def mirroring(subject: Subject) -> Finding | None:
    """x becomes L - x, and v becomes -v."""
    case, model = subject.case, subject.case.coefficients
    if model.outlet is None:
        return None
    arrays: dict[str, Any] = {name: getattr(model, name)[::-1] for name in PER_LAYER}
    arrays["velocity"] = -arrays["velocity"]
    arrays["stores"] = model.stores[::-1]
    ends = ends_of(model)
    output = Output((model.edges[-1] - case.positions()).tolist(), case.output.t)
    mirrored = rebuilt(
        case, replace(model, **arrays), inlet=ends["outlet"], outlet=ends["inlet"], output=output
    )
    other = subject.solve(mirrored)
    return subject.matches(other.concentration, other.error_estimate + subject.position_rounding)


def superposition(subject: Subject) -> Finding:
    """A contaminated first layer and a pulse of the last species add just their own solution."""
    case, model, own = subject.case, subject.case.coefficients, subject.solution
    level = own.peak or 1.0
    initial = np.zeros(model.initial.shape)
    initial[0, 0] = 0.7 * level
    reservoir = model.inlet.reservoir
    per_level = reservoir.height / subject.duration if reservoir else model.inlet.a[-1]
    term = Term(0.4 * level * per_level, stop=0.37 * subject.duration)
    pulse = {case.species[-1]: (term,)}

    addition = replace(emptied(model), initial=initial)
    ends = {name: replace(end, value={}) for name, end in ends_of(addition).items()}
    ends["inlet"] = replace(ends["inlet"], value=pulse)
    alone = subject.solve(rebuilt(case, addition, **ends))

    ends = ends_of(model)
    both = {name: (*signal, *pulse.get(name, ())) for name, signal in ends["inlet"].value.items()}
    ends["inlet"] = replace(ends["inlet"], value=both)
    summed = replace(model, initial=model.initial + initial)
    together = subject.solve(rebuilt(case, summed, **ends))

    estimate = together.error_estimate + alone.error_estimate + own.error_estimate
    difference = together.concentration - alone.concentration - own.concentration
    return agreement(difference, estimate, max(level, together.peak), together.concentration)


def shifting_in_time(subject: Subject) -> Finding | None:
    """In a clean column, delayed sources give the same response later."""
    case, model = subject.case, subject.case.coefficients
    delay = 0.3 * subject.duration
    from_switch = np.abs(case.times()[:, None] - subject.switches).min(axis=1)
    t = case.times()[from_switch > _NEAR_SWITCH * subject.duration]
    if not t.size:
        return None
    clean = emptied(model)
    delayed = with_each_end(clean, lambda end: _with_signals(end, 1.0, 1.0, delay))
    now = subject.solve(rebuilt(case, clean), t=t)
    later = subject.solve(rebuilt(case, clean, **ends_of(delayed)), t=t + delay)
    estimate = later.error_estimate + now.error_estimate
    return agreement(later.concentration - now.concentration, estimate, now.peak, now.concentration)


def writing_and_reading(subject: Subject) -> Finding:
    same = cases.loads(cases.dumps(subject.case)) == subject.case
    return Finding(error=0.0, share=0.0, resolution=0.0) if same else BROKEN
