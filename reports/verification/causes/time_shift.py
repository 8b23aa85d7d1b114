"""The values belong to another time, earlier or later by a constant, as by one step."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cases.model.fields import Array

from .candidate import Candidate, Disagreement, Family, Readout
from .changes import hint

_SCAN = (-0.15, -0.02, 0.02, 0.15)  # of the file's last time


def candidates(disagreement: Disagreement) -> Iterator[Family]:
    times = np.unique(disagreement.sites.t)
    times = times[np.isfinite(times)]
    if times.any():
        yield Family(partial(_shifted, disagreement, times), _SCAN, (-0.9, 2.0))


def _shifted(disagreement: Disagreement, times: Array, share: float) -> Candidate:
    shift = share * times[-1]
    description = (
        f"each value is that of a time {abs(shift):.3g} {'later' if shift > 0 else 'earlier'}"
    )
    if times.size > 2:
        description += hint(
            abs(shift), {float(np.median(np.diff(times))): "one interval of the output"}
        )
    option = f"--t-offset {shift:.3g}"
    model = disagreement.case.coefficients
    return Candidate(description, model, disagreement.quantity, Readout(t_shift=shift), option)
