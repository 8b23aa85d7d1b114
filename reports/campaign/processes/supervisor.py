"""Runs one job in a worker process, and then ends every process that the worker started.

The job is the first line of standard input. It is stopped at its time-out, or as soon as standard
input has more to read or closes, which also happens when the campaign is killed outright.
"""

import ctypes
import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from tempfile import TemporaryFile
from typing import IO, Any

import psutil

_PR_SET_CHILD_SUBREAPER = 36  # from linux/prctl.h
_POLL = 0.02  # seconds
_PATIENCE = 5.0  # seconds; a process of another user, or one that waits for a disk, may never end
_TAIL = 4096  # bytes of output that are searched for the last line


class _Descendants:
    """Linux hands orphans to this process. Elsewhere they must be seen while their parent lives."""

    def __init__(self) -> None:
        self.seen: set[psutil.Process] = set()
        self.adopting = False
        if sys.platform == "linux":
            arguments = map(ctypes.c_ulong, (1, 0, 0, 0))
            self.adopting = ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *arguments) == 0

    def follow(self, worker: int) -> None:
        if not self.adopting:
            self._living()
        elif sys.platform == "linux":  # the solver may be waiting for an orphan to disappear
            ended = os.WEXITED | os.WNOHANG | os.WNOWAIT
            while (child := os.waitid(os.P_ALL, 0, ended)) and child.si_pid != worker:
                os.waitpid(child.si_pid, 0)

    def end(self) -> None:
        """Repeats, since a process may start another just before it is killed."""
        deadline = time.monotonic() + _PATIENCE
        while (living := self._living()) and time.monotonic() < deadline:
            for process in living:
                with suppress(psutil.Error):
                    process.kill()
            time.sleep(_POLL)

    def collect(self) -> None:
        """Leave no zombies: the first process of a container may never collect them."""
        with suppress(ChildProcessError):
            while self.adopting and os.waitpid(-1, os.WNOHANG)[0]:
                pass

    def _living(self) -> set[psutil.Process]:
        found = set(psutil.Process().children(recursive=True))
        for process in self.seen - found:
            with suppress(psutil.Error):
                found |= {process, *process.children(recursive=True)}
        self.seen = set(filter(_alive, found))
        return self.seen


def _alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _stop_request() -> threading.Event:
    asked = threading.Event()

    def listen() -> None:
        os.read(0, 1)
        asked.set()

    threading.Thread(target=listen, daemon=True).start()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: asked.set())
    return asked


def _run(timeout: float, job: IO[bytes], result: IO[bytes], output: IO[bytes]) -> int | None:
    """The worker's exit status; None if it had to be stopped."""
    descendants, stop, deadline = _Descendants(), _stop_request(), time.monotonic() + timeout
    command = [sys.executable, "-P", "-m", f"{__package__}.worker"]
    worker = subprocess.Popen(
        command,
        stdin=job,
        stdout=result,
        stderr=output,
        start_new_session=True,
    )
    try:
        while (status := worker.poll()) is None:
            if stop.is_set() or time.monotonic() > deadline:
                break
            descendants.follow(worker.pid)
            time.sleep(_POLL)
    finally:
        if not descendants.adopting and sys.platform != "win32":
            with suppress(OSError):
                os.killpg(worker.pid, signal.SIGKILL)
        descendants.end()
        worker.poll()
        descendants.collect()
    return status


def _supervise(line: bytes) -> dict[str, Any]:
    """Files, not pipes: a program that the solver leaves running would hold a pipe open."""
    with TemporaryFile() as job, TemporaryFile() as result, TemporaryFile() as output:
        job.write(line)
        job.seek(0)
        status = _run(json.loads(line)["timeout"], job, result, output)
        result.seek(0)
        output.seek(max(output.seek(0, os.SEEK_END) - _TAIL, 0))
        last = output.read().decode(errors="replace").strip().rpartition("\n")[2]
        text = result.read().decode(errors="replace")
        return {"status": status, "result": text, "last_line": last}


if __name__ == "__main__":
    json.dump(_supervise(sys.stdin.buffer.readline()), sys.stdout)
