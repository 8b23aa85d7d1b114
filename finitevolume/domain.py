"""The bounded column that the grid covers: a case's fed species, with an unbounded layer cut far enough away."""

from dataclasses import dataclass, replace

import numpy as np

from cases.model.coefficients import Coefficients, Condition
from cases.model.fields import Array

_UNFELT = 36.0  # the cut changes the values at the points by exp(-36) of those at the cut
REMOTE = 1e10  # a still medium feels a cut at t = inf as its distance's inverse, so it stands this many lengths away


@dataclass(frozen=True, eq=False)
class Domain:
    """`model` has an outlet. With a `reservoir`, its last node stands for the far field: it reacts, but is not fed."""

    model: Coefficients
    species: Array
    reservoir: bool = False
    remote: bool = False

    @property
    def ends(self) -> tuple[Condition, ...]:
        return self.model.conditions


def bounded(
    model: Coefficients, furthest: float, until: float, remoteness: float = REMOTE
) -> Domain:
    kept = np.flatnonzero(model.fed())

    def narrowed(end: Condition) -> Condition:
        return replace(
            end, a=end.a[kept], b=end.b[kept], signals=tuple(end.signals[index] for index in kept)
        )

    model = replace(
        model,
        dispersion=model.dispersion[:, kept],
        retardation=model.retardation[:, kept],
        initial=model.initial[:, kept],
        production=model.production[:, kept],
        matrix=model.matrix[:, kept][:, :, kept],
        inlet=narrowed(model.inlet),
        outlet=model.outlet and narrowed(model.outlet),
    )
    if model.outlet is not None:
        return Domain(model, kept)

    margin = _margin(model, until)
    if remote := bool(np.isinf(margin)):
        decay = np.abs(np.diag(model.matrix[-1]))
        reach = np.sqrt(model.dispersion[-1].max() / decay[decay > 0].min(initial=np.inf))
        margin = remoteness * (max(furthest, model.edges[-2], reach) or 1.0)
    thickness = np.append(model.thickness[:-1], max(furthest - model.edges[-2], 0.0) + margin)
    # At t = inf, and with no flow towards the cut, the far field decides the answer and must be kept as it is.
    far_field = bool(np.isinf(until) and model.velocity[-1] <= 0)
    pinned = far_field and not (model.initial[-1].any() or model.production[-1].any())
    outlet = Condition(
        np.full(kept.size, float(pinned)),
        np.full(kept.size, float(not pinned)),
        1.0,
        ((),) * kept.size,
    )
    edges = np.append(model.edges[:-1], model.edges[-2] + thickness[-1])
    return Domain(
        replace(model, thickness=thickness, edges=edges, outlet=outlet),
        kept,
        far_field and not pinned,
        remote,
    )


def _margin(model: Coefficients, until: float) -> float:
    """How far an effect can travel back from the cut: limited by the flow against it, and by the time there is."""
    dispersion, retardation, speed = (
        model.dispersion[-1],
        model.retardation[-1],
        abs(model.velocity[-1]),
    )
    growth = max(np.linalg.eigvals(model.matrix[-1]).real.max(), 0.0)
    flushed = speed**2 - 4 * dispersion.max() * growth
    by_flow = _UNFELT * dispersion.max() / np.sqrt(flushed) if flushed > 0 else np.inf
    if np.isinf(until):
        return float(by_flow)
    spread = (dispersion / retardation).max() * until
    return float(min(by_flow, 2 * np.sqrt(spread * (_UNFELT + growth * until / retardation.min()))))
