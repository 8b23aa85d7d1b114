"""A campaign's folder: results.jsonl, which only ever grows, and a case file for each failure."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

import cases
from cases import InputError

from ..records import Row

FORMAT = 1


class Journal:
    """Each row records the `setup` that made it. Rows from other code or settings are kept, but not reused."""

    def __init__(self, folder: Path, setup: str) -> None:
        self.folder, self.path, self.setup = folder, folder / "results.jsonl", setup

    @contextmanager
    def opened(self) -> Iterator[dict[int, Row]]:
        """Hold the folder, and give the finished rows by seed."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.folder / ".lock").acquire(timeout=0)
        except Timeout:
            raise InputError(f"{self.folder} is in use by another campaign") from None
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be written: {error.strerror or error}") from None
        with lock:
            yield self._read()

    def _read(self) -> dict[int, Row]:
        rows = {}
        for number, line in enumerate(self.path.read_bytes().splitlines() if self.path.is_file() else [], 1):
            try:
                entry = json.loads(line)
                version, setup, seed = entry.pop("format"), entry.pop("setup"), entry["seed"]
            except (ValueError, LookupError, AttributeError, TypeError):
                if b'{"format"'.startswith(line[:9]):  # cut short by a kill; its case runs again
                    continue
                raise InputError(
                    f"{self.path}: line {number} is not a campaign's result; choose another --out"
                ) from None
            if version != FORMAT:
                raise InputError(f"{self.path}: line {number} has format {version}, from a newer plumebench; upgrade")
            if setup == self.setup and entry.get("finished", True):
                rows[seed] = entry
        return rows

    def add(self, row: Row) -> None:
        try:
            with self.path.open("a+b") as file:
                file.seek(max(file.tell() - 1, 0))
                start = b"" if file.read(1) in (b"", b"\n") else b"\n"
                file.write(start + json.dumps({"format": FORMAT, **row, "setup": self.setup}).encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror or error}") from None

    def keep_failure(self, seed: int) -> None:
        """A file that is already there stays: a seed always names the same case, and someone may be working on it."""
        if not (path := self.folder / "failures" / f"random-{seed}.toml").exists():
            cases.save(cases.random_case(seed), path)
