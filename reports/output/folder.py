"""An output folder. A manifest of checksums tells plumebench's files from all others, which it never touches."""

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from cases import InputError
from cases.files.text import write_whole

from ..records import Study
from .figures import draw
from .tables import SUFFIXES, render

MANIFEST = "plumebench-files.json"


def study_files(study: Study) -> dict[str, bytes]:
    """Every table in every format, and then each chart as SVG and PNG, by their paths in the folder."""
    files = {
        f"data/{study.name}-{table.name}.{suffix}": render(study, format, table.name).encode()
        for table in study.tables
        for format, suffix in SUFFIXES.items()
        if format != "text"
    }
    for stem, chart in zip(figure_stems(study), study.charts, strict=True):
        files |= {f"{stem}.{format}": draw([chart], format) for format in ("svg", "png")}
    return files


def figure_stems(study: Study) -> list[str]:
    stems: list[str] = []
    for number, chart in enumerate(study.charts, 1):
        stem = f"figures/{study.name}-{re.sub(r'[^a-z0-9]+', '-', chart.name.lower())[-80:].strip('-')}"
        stems.append(f"{stem}-{number}" if stem in stems else stem)
    return stems


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        if (path / "__init__.py").exists():
            raise InputError(f"{path} is a Python package; choose another folder for --out")
        nearest = next(
            place for place in (path.absolute(), *path.absolute().parents) if place.exists()
        )
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"{path}: cannot be written: {nearest} is not a writable folder")
        self.sums: dict[str, list[str]] = {}
        if (path / MANIFEST).exists():
            try:
                self.sums = {
                    name: list(sums)
                    for name, sums in json.loads((path / MANIFEST).read_bytes())["files"].items()
                }
            except (OSError, ValueError, LookupError, TypeError, AttributeError):
                raise InputError(
                    f"{path / MANIFEST} is damaged or is not plumebench's; choose another --out"
                ) from None

    def claim(self, patterns: Iterable[str]) -> None:
        """Refuse, before any work is done, if a file that may be written is someone else's."""
        self._require_own(
            path.relative_to(self.path).as_posix()
            for pattern in patterns
            for path in self.path.glob(pattern)
        )

    def _require_own(self, names: Iterable[str]) -> None:
        for name in names:
            path = self.path / name
            if os.path.lexists(path) and not (
                path.is_file() and _checksum(path.read_bytes()) in self.sums.get(name, ())
            ):
                cause = (
                    "has been changed since plumebench wrote it"
                    if name in self.sums
                    else "was not written by plumebench"
                )
                raise InputError(
                    f"{path} {cause}, and will not be overwritten; move it, or choose another --out"
                )

    def write(self, files: Mapping[str, bytes]) -> None:
        """All the files are written aside first, so a full disk leaves the earlier ones as they were."""
        self._require_own(files)
        new = {name: [_checksum(content)] for name, content in files.items()}
        try:
            for name in files:
                (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self.path, prefix=".draft-") as drafts:
                for number, content in enumerate(files.values()):
                    Path(drafts, str(number)).write_bytes(content)
                # While the files are moved in, the old and the new version of each are both ours.
                self._record({name: self.sums.get(name, []) + sums for name, sums in new.items()})
                for number, name in enumerate(files):
                    os.replace(Path(drafts, str(number)), self.path / name)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror or error}") from None
        self._record(new)

    def _record(self, sums: dict[str, list[str]]) -> None:
        self.sums |= sums
        write_whole(self.path / MANIFEST, json.dumps({"format": 1, "files": self.sums}, indent=1))


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def study_patterns(name: str) -> list[str]:
    return [f"data/{name}-*", f"figures/{name}-*"]
