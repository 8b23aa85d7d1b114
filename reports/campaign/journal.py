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
from .inputs.fingerprints import RECORDS, Inputs, digest

FORMAT = 1
_OPENING = b'{"format"'  # of every line
_UNNAMED_FAMILY = "random"


class Journal:
    """An entry is a row with its `setup`, a digest of the settings, and its `inputs`.

    Many rows share their inputs, so these are files, each named by its own digest.
    A journal sees the entries of one `family` of cases. An entry that names none is of "random".
    """

    def __init__(self, folder: Path, setup: str, family: str = _UNNAMED_FAMILY) -> None:
        self.folder = folder
        self.path = folder / "results.jsonl"
        self.family = family
        # Releases that know of no family tell entries apart by their setup alone.
        self.setup = setup if family == _UNNAMED_FAMILY else f"{family}-{setup}"

    @contextmanager
    def opened(self) -> Iterator[list[Row]]:
        """Hold the folder, and give its entries, oldest first."""
        try:
            (self.folder / RECORDS).mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.folder / ".lock").acquire(timeout=0)
        except Timeout:
            raise InputError(f"{self.folder} is in use by another campaign") from None
        except OSError as error:
            raise _unwritable(self.folder, error) from None
        with lock:
            yield self._read()

    def _read(self) -> list[Row]:
        lines = self.path.read_bytes().splitlines() if self.path.is_file() else []
        entries = []
        for number, line in enumerate(lines, 1):
            place = f"{self.path}: line {number}"
            try:
                entry = json.loads(line)
                version, _, _ = entry.pop("format"), entry["setup"], entry["seed"]
            except (ValueError, LookupError, AttributeError, TypeError):
                if _OPENING.startswith(line[: len(_OPENING)]):
                    continue  # cut short by a kill; its case runs again
                message = f"{place} is not a campaign's result; choose another --out"
                raise InputError(message) from None
            if version != FORMAT:
                raise InputError(f"{place} has format {version}, from a newer plumebench; upgrade")
            if entry.pop("family", _UNNAMED_FAMILY) == self.family:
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
        if self.family != _UNNAMED_FAMILY:
            entry["family"] = self.family
        if inputs:
            data = json.dumps(inputs, sort_keys=True, indent=0).encode()
            entry["inputs"] = name = digest(data)
            if not self.inputs_of([entry]):
                write_whole(self._record(name), data)
        self._append(json.dumps(entry).encode())

    def _append(self, line: bytes) -> None:
        """On a line of its own, even after one that was cut short."""
        try:
            with self.path.open("a+b") as file:
                file.seek(max(file.tell() - 1, 0))
                start = b"" if file.read(1) in (b"", b"\n") else b"\n"
                file.write(start + line + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise _unwritable(self.path, error) from None

    def keep_failure(self, seed: int) -> None:
        """A file that is there stays: its seed names the same case, and it may be in use."""
        if not (path := self.folder / "failures" / f"{self.family}-{seed}.toml").exists():
            cases.save(cases.random_case(seed, family=self.family), path)


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written: {error.strerror or error}")
