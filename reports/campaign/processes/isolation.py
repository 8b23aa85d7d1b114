"""Each job runs in a process of its own: a crash or a hang then costs that row and nothing else."""

import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from ...records import Row

Job: TypeAlias = dict[str, Any]

_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_PACKAGES = Path(__file__).parents[3]  # the folder that holds all of plumebench's packages
_LONGEST_QUOTE = 300  # characters of a crashed worker's last line
_LOCK = threading.Lock()
_RUNNING: dict[subprocess.Popen[bytes], str] = {}  # each supervisor, and its campaign
_STOPPED: set[str] = set()


def run_isolated(campaign: str, job: Job) -> Row:
    """`campaign` is the name by which `stop` finds the job."""
    with _LOCK:
        if campaign in _STOPPED:
            return unfinished("the campaign was stopped")
        supervisor = _start(job)
        _RUNNING[supervisor] = campaign
    assert supervisor.stdout is not None
    with suppress(OSError), supervisor:  # leaving closes its input, which stops it
        try:
            report = supervisor.stdout.read()
        finally:
            with _LOCK:
                del _RUNNING[supervisor]
    if supervisor.returncode:
        return unfinished(f"its supervisor ended with exit status {supervisor.returncode}")
    return _row(job["timeout"], **json.loads(report))


def stop(campaign: str) -> None:
    """End this campaign's jobs on this machine, with the programs that they started."""
    with _LOCK:
        _STOPPED.add(campaign)
        for supervisor, owner in _RUNNING.items():
            if owner == campaign and supervisor.stdin:
                with suppress(OSError):
                    supervisor.stdin.close()


def unfinished(reason: str) -> Row:
    return {"error": None, "passed": False, "verdict": "fail", "reason": reason, "finished": False}


def _start(job: Job) -> subprocess.Popen[bytes]:
    # -P and our own folder first: a user's `cases.py` or `reports/` must not be taken for ours.
    paths = [str(_PACKAGES), *filter(None, sys.path)]
    supervisor = subprocess.Popen(
        [sys.executable, "-P", "-m", f"{__package__}.supervisor"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(paths)},
        start_new_session=True,  # Ctrl-C is for the campaign, which then stops its jobs in order
    )
    assert supervisor.stdin is not None
    with suppress(OSError):  # it shows in the exit status
        supervisor.stdin.write(json.dumps(job).encode() + b"\n")
        supervisor.stdin.flush()
    return supervisor


def _row(timeout: float, status: int | None, result: str, last_line: str) -> Row:
    if status is None:
        return unfinished(f"timed out after {timeout:g} s")
    if status == 0:
        with suppress(ValueError):
            return json.loads(result)
    said = f": {last_line[:_LONGEST_QUOTE]}" if last_line else ""
    return unfinished(f"crashed with exit status {status}{said}")
