"""Timings hold NumPy's BLAS to one thread. threadpoolctl before 3.5 silently misses it."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

CODE = """
import json, numpy, threadpoolctl
counts = []
for limit in (2, 1):
    with threadpoolctl.threadpool_limits(limit):
        pools = threadpoolctl.threadpool_info()
        counts.append([pool["num_threads"] for pool in pools if pool["user_api"] == "blas"])
print(json.dumps(counts))
"""


def test_threadpoolctl_finds_and_limits_numpys_blas():
    """In a process of its own, where SciPy's BLAS cannot be taken for NumPy's."""
    blas = np.show_config(mode="dicts")["Build Dependencies"]["blas"]["name"].lower()
    if "accelerate" in blas:
        pytest.skip("Apple's Accelerate has no control of its threads")
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    counts = json.loads(subprocess.check_output([sys.executable, "-c", CODE], env=environment))
    assert counts == [[2], [1]]
