"""The study of costs."""

import numpy as np
import pytest

import reports


@pytest.mark.slow
def test_timing_rows(small):
    rows = reports.timing(small, repeats=2).rows
    assert [(row["solver"], row["repeats"]) for row in rows] == [
        ("semianalytic", 2),
        ("finitevolume", 2),
    ]
    assert np.less([row["error"] for row in rows], [1e-10, 1e-6]).all()
