"""Runs a program without a shell, within a time limit, and keeps what it prints."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

import psutil

_MOST_MESSAGES = 2**20  # bytes that are kept, from the end
_QUOTED_LINES, _LONGEST_QUOTE = 3, 400


class Ending(NamedTuple):
    """`fault` is empty after a clean end. `status` is None if the program never ended by itself."""

    status: int | None
    fault: str
    seconds: float
    messages: bytes

    @property
    def last_words(self) -> str:
        lines = [line.strip() for line in self.messages.decode(errors="replace").splitlines()]
        return " | ".join(list(filter(None, lines))[-_QUOTED_LINES:])[-_LONGEST_QUOTE:]


def run_program(
    words: Sequence[str], folder: Path, timeout: float, environment: Mapping[str, str]
) -> Ending:
    """Messages go to a file, since a child that outlives the program would hold a pipe open."""
    with TemporaryFile() as log:
        start = time.perf_counter()
        try:
            process = subprocess.Popen(
                words,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        except OSError as error:
            return Ending(None, f"{words[0]} could not be started: {error.strerror}", 0.0, b"")
        status = None
        with suppress(subprocess.TimeoutExpired):
            status = process.wait(timeout)
        seconds = time.perf_counter() - start
        _end_tree(process)
        log.seek(max(log.seek(0, os.SEEK_END) - _MOST_MESSAGES, 0))
        return Ending(status, _fault(status, timeout), seconds, log.read(_MOST_MESSAGES))


def _end_tree(process: subprocess.Popen[bytes]) -> None:
    """One that has left both the tree and the group is ended by the job's supervisor."""
    children = []
    if process.returncode is None:
        with suppress(psutil.Error):
            children = psutil.Process(process.pid).children(recursive=True)
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    for member in (process, *children):
        with suppress(OSError, psutil.Error):
            member.kill()
    process.wait()


def _fault(status: int | None, timeout: float) -> str:
    if status is None:
        return f"timed out after {timeout:g} s"
    if status < 0:
        return f"crashed with signal {-status} ({signal.strsignal(-status)})"
    return f"ended with exit status {status}" if status else ""
