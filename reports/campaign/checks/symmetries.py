"""Changes to a case that must change its solution in a known way, or not at all."""

from dataclasses import replace
from typing import Any

import numpy as np

import cases
from cases import Boundary, Case, Output, Term

from ...derived_cases import PER_LAYER, rebuilt, rescaled, robin
from .agreement import BROKEN, Finding, agreement
from .subject import Subject

_SPLIT = 0.375  # of a layer: off its centre, where an error might cancel
_NEAR_SWITCH = 1e-4  # of the duration: a delay would round the time since the switch too much


def _ends(
    case: Case, size: float = 1.0, length: float = 1.0, time: float = 1.0, delay: float = 0.0
) -> dict[str, Boundary]:
    """The inlet and any outlet as Robin conditions, in other units or delayed."""
    ends = {}
    for name, end in zip(("inlet", "outlet"), case.coefficients.conditions, strict=False):
        signals = []
        for signal in end.signals:
            signals.append([rescaled(part, end.gain * size, time, delay) for part in signal])
        ends[name] = robin(case.species, end.a, end.b * length, signals)
    return ends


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
    backwards = replace(
        model,
        dispersion=model.dispersion[:, ::-1],
        retardation=model.retardation[:, ::-1],
        initial=model.initial[:, ::-1],
        production=model.production[:, ::-1],
        matrix=model.matrix[:, ::-1, ::-1],
    )
    ends = {}
    for name, end in _ends(case).items():
        ends[name] = replace(end, a=end.a[::-1], b=end.b[::-1])  # type: ignore[index]
    other = subject.solve(rebuilt(case, backwards, species=case.species[::-1], **ends))
    return subject.matches(other.concentration[..., ::-1], other.error_estimate[..., ::-1])


def changing_units(subject: Subject) -> Finding:
    """Powers of two, so that a time on a switch stays on it."""
    case, model = subject.case, subject.case.coefficients
    length, time, size = 2.0**-7, 2.0**25, 2.0**-30
    scaled = replace(
        model,
        thickness=model.thickness * length,
        velocity=model.velocity * (length / time),
        dispersion=model.dispersion * (length**2 / time),
        initial=model.initial * size,
        production=model.production * (size / time),
        matrix=model.matrix / time,
    )
    output = Output((case.positions() * length).tolist(), (case.times() * time).tolist())
    ends = _ends(case, size=size, length=length, time=time)
    other = subject.solve(rebuilt(case, scaled, output=output, **ends))
    return subject.matches(other.concentration / size, other.error_estimate / size)


def mirroring(subject: Subject) -> Finding | None:
    """x becomes L - x, and v becomes -v."""
    case, model = subject.case, subject.case.coefficients
    if model.outlet is None:
        return None
    arrays: dict[str, Any] = {name: getattr(model, name)[::-1] for name in PER_LAYER}
    arrays["velocity"] = -arrays["velocity"]
    ends = _ends(case)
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
    term = Term(0.4 * level * model.inlet.a[-1], stop=0.37 * subject.duration)
    pulse = {case.species[-1]: (term,)}

    ends = {name: replace(end, value={}) for name, end in _ends(case).items()}
    ends["inlet"] = replace(ends["inlet"], value=pulse)
    addition = replace(model, initial=initial, production=0 * initial)
    alone = subject.solve(rebuilt(case, addition, **ends))

    ends = _ends(case)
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
    clean = replace(model, initial=0 * model.initial, production=0 * model.production)
    now = subject.solve(rebuilt(case, clean), t=t)
    later = subject.solve(rebuilt(case, clean, **_ends(case, delay=delay)), t=t + delay)
    estimate = later.error_estimate + now.error_estimate
    return agreement(later.concentration - now.concentration, estimate, now.peak, now.concentration)


def writing_and_reading(subject: Subject) -> Finding:
    same = cases.loads(cases.dumps(subject.case)) == subject.case
    return Finding(error=0.0, share=0.0, resolution=0.0) if same else BROKEN
