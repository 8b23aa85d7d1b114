"""A campaign's folder: results.jsonl, which only grows, the rows' inputs, and each failed case."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

import cases
from cases import InputError
from cases.files.text import write_whole

from ..records import Row
from .fingerprints import RECORDS, Inputs, digest

FORMAT = 1


class Journal:
    """An entry is a row with its `setup`, a digest of the settings, and its `inputs`.

    Many rows share their inputs, so these are files, each named by its own digest.
    """

    def __init__(self, folder: Path, setup: str) -> None:
        self.folder, self.path, self.setup = folder, folder / "results.jsonl", setup

    @contextmanager
    def opened(self) -> Iterator[list[Row]]:
        """Hold the folder, and give its entries, oldest first."""
        try:
            (self.folder / RECORDS).mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.folder / ".lock").acquire(timeout=0)
        except Timeout:
            raise InputError(f"{self.folder} is in use by another campaign") from None
        except OSError as error:
            raise InputError(
                f"{self.folder}: cannot be written: {error.strerror or error}"
            ) from None
        with lock:
            yield self._read()

    def _read(self) -> list[Row]:
        entries = []
        for number, line in enumerate(
            self.path.read_bytes().splitlines() if self.path.is_file() else [], 1
        ):
            try:
                entry = json.loads(line)
                version, _, _ = entry.pop("format"), entry["setup"], entry["seed"]
            except (ValueError, LookupError, AttributeError, TypeError):
                if b'{"format"'.startswith(line[:9]):  # cut short by a kill; its case runs again
                    continue
                raise InputError(
                    f"{self.path}: line {number} is not a campaign's result; choose another --out"
                ) from None
            if version != FORMAT:
                raise InputError(
                    f"{self.path}: line {number} has format {version}, from a newer plumebench; upgrade"
                )
            entries.append(entry)
        return entries

    def inputs_of(self, entries: list[Row]) -> dict[str, Inputs]:
        """The records that these entries name, except those that are missing or damaged."""
        records = {}
        for name in {entry["inputs"] for entry in entries if "inputs" in entry}:
            with suppress(OSError):
                if digest(data := self._record(name).read_bytes()) == name:
                    records[name] = json.loads(data)
        return records

    def _record(self, name: str) -> Path:
        return self.folder / RECORDS / f"{name}.json"

    def add(self, row: Row, inputs: Inputs | None) -> None:
        entry = {"format": FORMAT, **row, "setup": self.setup}
        if inputs:
            data = json.dumps(inputs, sort_keys=True, indent=0).encode()
            entry["inputs"] = name = digest(data)
            if not self.inputs_of([entry]):
                write_whole(self._record(name), data)
        try:
            with self.path.open("a+b") as file:
                file.seek(max(file.tell() - 1, 0))
                start = b"" if file.read(1) in (b"", b"\n") else b"\n"
                file.write(start + json.dumps(entry).encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror or error}") from None

    def keep_failure(self, seed: int) -> None:
        """A file that is already there stays: a seed always names the same case, and someone may be working on it."""
        if not (path := self.folder / "failures" / f"random-{seed}.toml").exists():
            cases.save(cases.random_case(seed), path)
