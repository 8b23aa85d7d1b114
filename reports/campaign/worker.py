"""One case of a campaign, in a process of its own: a crash or a hang then costs that row and nothing else."""

import faulthandler
import json
import os
import subprocess
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from cases import InputError, random_case

from ..output.cells import for_json
from ..records import Row

_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def import_solver(name: str) -> Callable[..., Any]:
    """MODULE:FUNCTION, with the current folder searched too."""
    module, _, function = name.partition(":")
    if not module or not function:
        raise InputError(f"solver must be MODULE:FUNCTION, got {name!r}")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        solver = getattr(import_module(module), function)
    except Exception as error:  # importing runs the user's own code
        raise InputError(f"solver {name!r} cannot be loaded: {type(error).__name__}: {error}") from None
    if not callable(solver):
        raise InputError(f"solver {name!r} is not a function")
    return solver


def run_isolated(seed: int, timeout: float, solver: str | None, tolerance: float) -> Row:
    # -P and our own folder first: a user's `cases.py` or `reports/` in the current folder must not be taken for ours.
    paths = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
    command = [sys.executable, "-P", "-m", __name__, json.dumps([seed, timeout, solver, tolerance])]
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=timeout,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": paths},
        )
    except subprocess.TimeoutExpired:
        return unfinished(f"timed out after {timeout:g} s")
    if done.returncode or not done.stdout:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        return unfinished(f"crashed with exit status {done.returncode}" + (f": {last[:300]}" if last else ""))
    return json.loads(done.stdout)


def unfinished(reason: str) -> Row:
    return {"error": None, "passed": False, "reason": reason, "finished": False}


def _main() -> None:
    from .properties import check_properties, check_solver

    seed, timeout, solver, tolerance = json.loads(sys.argv[1])
    faulthandler.dump_traceback_later(timeout + 10, exit=True)  # in case the campaign is killed and cannot stop us
    with os.fdopen(os.dup(1), "w") as results:
        os.dup2(2, 1)  # whatever the solver prints stays out of the result
        case = random_case(seed)
        row = check_solver(case, import_solver(solver), tolerance) if solver else check_properties(case)
        json.dump({key: for_json(value) for key, value in row.items()}, results)


if __name__ == "__main__":
    _main()
