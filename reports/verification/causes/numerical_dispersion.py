"""There is too much dispersion: from a first-order scheme, or from a D that is too large."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cases.model.coefficients import Coefficients
from cases.model.fields import Array

from .candidate import WIDEST, Candidate, Disagreement, Family, Proposal, Readout
from .changes import parts_of_dispersion, scopes, with_dispersion
from .dispersion import with_part_scaled
from .grid_dispersion import forms

_SCAN = (1.3, 3.0)  # times D
_FACTORS = (1.0, WIDEST)
_MAINLY = 0.1  # of the largest share of D: less than this does not change where it is said to be
_ALIKE = 0.01
_STEPS, _LONGEST_STEP = (0.2,), 3.0  # in tenths of the file's last time


def candidates(disagreement: Disagreement) -> Iterator[Proposal]:
    model = disagreement.case.coefficients
    own = model.dispersion
    added = [own.min() * np.ones(own.shape), *forms(model)[:2]]
    added += [np.where(scope.chosen, own, 0) for scope in scopes(model)]
    distinct: list[Array] = []
    for form in added:
        if not any(np.allclose(form, known, rtol=1e-3, atol=0) for known in distinct):
            distinct.append(form)
            yield Family.of_factor(partial(_with_extra, disagreement, form), _SCAN, _FACTORS)
    for name, part in parts_of_dispersion(disagreement.case).items():
        yield Family.of_factor(partial(with_part_scaled, disagreement, name, part), _SCAN, _FACTORS)
    slips = {"R": model.retardation, "1 / water content": 1 / model.water_content[:, None]}
    for name, factor in slips.items():
        if (factor >= 1).all() and np.ptp(factor):  # one factor throughout is fitted above
            changed = with_dispersion(model, own * factor)
            yield Candidate(f"as if D were multiplied by {name}", changed, disagreement.quantity)


def backward_steps(disagreement: Disagreement) -> Family | None:
    """Backward time steps of a fitted length. They cost several solves, so are tried last."""
    t = disagreement.sites.t
    last = float(t[np.isfinite(t)].max(initial=0))

    def at(tenths: float) -> Candidate:
        step = tenths * last / 10
        description = f"backward time steps of about {step:.2g} fit the file"
        model, quantity = disagreement.case.coefficients, disagreement.quantity
        return Candidate(description, model, quantity, Readout(time_step=step))

    return Family(at, _STEPS, (0.0, _LONGEST_STEP)) if last else None


def _with_extra(disagreement: Disagreement, form: Array, factor: float) -> Candidate:
    model = disagreement.case.coefficients
    extra = form * (factor - 1)
    changed = with_dispersion(model, model.dispersion + extra)
    return Candidate(in_words(model, extra), changed, disagreement.quantity)


def in_words(model: Coefficients, extra: Array) -> str:
    """The extra dispersion where it is the largest share of D."""
    shares = extra / model.dispersion
    layer, species = np.unravel_index(shares.argmax(), shares.shape)
    most, speed = extra[layer, species], abs(model.velocity[layer])
    (where, *_) = scopes(model, shares >= _MAINLY * shares.max())
    size = (
        f"{most:.4g}" if np.allclose(extra[where.chosen], most, _ALIKE, 0) else f"up to {most:.4g}"
    )
    as_length = f", or a dispersivity of {most / speed:.3g}" if speed else ""
    return (
        f"an extra dispersion{where} of {size} ({shares.max():.3g} times D{as_length}) "
        "fits the file"
    )
