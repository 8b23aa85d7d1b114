"""Changes to a case that must change its solution in a known way, or not at all."""

from dataclasses import replace
from typing import Any

import numpy as np

import cases
from cases import Boundary, Case, Output, Term
from cases.model.coefficients import Condition

from ..derived_cases import PER_LAYER, rebuilt, rescaled, robin
from .subject import BROKEN, Finding, Subject, agreement


def _end(
    case: Case,
    end: Condition,
    size: float = 1.0,
    length: float = 1.0,
    time: float = 1.0,
    delay: float = 0.0,
) -> Boundary:
    signals = [
        [rescaled(part, end.gain * size, time, delay) for part in signal] for signal in end.signals
    ]
    return robin(case.species, end.a, end.b * length, signals)


def _ends(case: Case, **scales: float) -> dict[str, Boundary]:
    return {
        name: _end(case, end, **scales)
        for name, end in zip(("inlet", "outlet"), case.coefficients.conditions, strict=False)
    }


def splitting_a_layer(subject: Subject) -> Finding:
    case, model = subject.case, subject.case.coefficients
    index = len(case.layers) // 2
    whole = model.thickness[index]
    first = 0.375 * whole if np.isfinite(whole) else 0.375 * (case.positions().max() or 1.0)
    halves = [replace(case.layers[index], thickness=size) for size in (first, whole - first)]
    other = subject.solve(
        replace(case, layers=[*case.layers[:index], *halves, *case.layers[index + 1 :]])
    )
    return subject.matches(other.concentration, other.error_estimate + subject.position_rounding)


def renumbering_species(subject: Subject) -> Finding | None:
    case, model = subject.case, subject.case.coefficients
    if len(case.species) == 1:
        return None
    turned = {
        name: getattr(model, name)[:, ::-1]
        for name in ("dispersion", "retardation", "initial", "production")
    }
    ends = {name: replace(end, a=end.a[::-1], b=end.b[::-1]) for name, end in _ends(case).items()}  # type: ignore[index]
    other = subject.solve(
        rebuilt(
            case,
            replace(model, matrix=model.matrix[:, ::-1, ::-1], **turned),
            species=case.species[::-1],
            **ends,
        )
    )
    return subject.matches(other.concentration[..., ::-1], other.error_estimate[..., ::-1])


def changing_units(subject: Subject) -> Finding:
    """Powers of two, so that a time on a switch stays on it."""
    case, model = subject.case, subject.case.coefficients
    length, time, size = 2.0**-7, 2.0**25, 2.0**-30
    factors = (length, 1.0, length / time, length**2 / time, 1.0, size, size / time, 1 / time)
    arrays = {
        name: getattr(model, name) * factor for name, factor in zip(PER_LAYER, factors, strict=True)
    }
    output = Output((case.positions() * length).tolist(), (case.times() * time).tolist())
    other = subject.solve(
        rebuilt(
            case,
            replace(model, **arrays),
            output=output,
            **_ends(case, size=size, length=length, time=time),
        )
    )
    return subject.matches(other.concentration / size, other.error_estimate / size)


def mirroring(subject: Subject) -> Finding | None:
    case, model = subject.case, subject.case.coefficients
    if model.outlet is None:
        return None
    arrays: dict[str, Any] = {name: getattr(model, name)[::-1] for name in PER_LAYER}
    arrays["velocity"] = -arrays["velocity"]
    ends, output = _ends(case), Output((model.edges[-1] - case.positions()).tolist(), case.output.t)
    other = subject.solve(
        rebuilt(
            case,
            replace(model, **arrays),
            inlet=ends["outlet"],
            outlet=ends["inlet"],
            output=output,
        )
    )
    return subject.matches(other.concentration, other.error_estimate + subject.position_rounding)


def superposition(subject: Subject) -> Finding:
    """Add a contaminated first layer and a pulse of the last species, and take their own solution away again."""
    case, model, level = subject.case, subject.case.coefficients, subject.solution.peak or 1.0
    initial = np.zeros(model.initial.shape)
    initial[0, 0] = 0.7 * level
    pulse = {
        case.species[-1]: (Term(0.4 * level * model.inlet.a[-1], stop=0.37 * subject.duration),)
    }
    ends, silent = _ends(case), {name: replace(end, value={}) for name, end in _ends(case).items()}
    both = {name: (*signal, *pulse.get(name, ())) for name, signal in ends["inlet"].value.items()}
    extra = replace(model, initial=initial, production=0 * initial)
    alone = subject.solve(
        rebuilt(case, extra, **silent | {"inlet": replace(ends["inlet"], value=pulse)})
    )
    together = subject.solve(
        rebuilt(
            case,
            replace(model, initial=model.initial + initial),
            **ends | {"inlet": replace(ends["inlet"], value=both)},
        )
    )
    estimate = together.error_estimate + alone.error_estimate + subject.solution.error_estimate
    difference = together.concentration - alone.concentration - subject.solution.concentration
    return agreement(difference, estimate, max(level, together.peak), together.concentration)


def shifting_in_time(subject: Subject) -> Finding | None:
    """Delayed sources give the same response later. A time on a switch is left out: the delay would round it off."""
    case, model, delay = subject.case, subject.case.coefficients, 0.3 * subject.duration
    t = case.times()
    t = t[np.abs(t[:, None] - subject.switches).min(axis=1) > 1e-4 * subject.duration]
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
