"""The values belong to other positions, by a constant distance, as by half a cell."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cases.model.fields import Array

from .candidate import Candidate, Disagreement, Family, Readout
from .changes import hint

_SCAN = (-0.1, -0.015, 0.015, 0.1)  # of the file's last position


def candidates(disagreement: Disagreement) -> Iterator[Family]:
    points = np.unique(disagreement.sites.right)
    if points.any():
        yield Family(partial(_shifted, disagreement, points), _SCAN, (-0.9, 2.0))


def _shifted(disagreement: Disagreement, points: Array, share: float) -> Candidate:
    shift = share * points[-1]
    side = "further from" if shift > 0 else "nearer to"
    description = f"each value is that of a point {abs(shift):.3g} {side} the inlet"
    if points.size > 2:
        spacing = float(np.median(np.diff(points)))
        hints = {spacing / 2: "half a cell, as if faces were centres", spacing: "one cell"}
        description += hint(abs(shift), hints)
    option = f"--x-offset {shift:.3g}"
    model = disagreement.case.coefficients
    return Candidate(description, model, disagreement.quantity, Readout(x_shift=shift), option)
