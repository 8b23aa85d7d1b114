"""The folder of `--keep`: CODE/CASE/CELLS holds one run's inputs, outputs and messages."""

import glob
from collections.abc import Mapping
from pathlib import Path

from ..campaign.resuming import digest, fingerprint
from ..output.folder import Folder
from ..workers import Job
from .jobs import unpacked
from .task import COMMAND, MESSAGES


def claim(root: Path, place: str, job: Job) -> None:
    """Refuse, before any run, if a file that is sure to be written is someone else's."""
    folder = Folder(root)
    names = [name for name in folder.sums if name.startswith(f"{place}/")]
    for run in job["runs"]:
        start = f"{place}/{run['cells']}"
        names += [f"{start}/{name}" for name in (*run["files"], COMMAND, MESSAGES)]
        outputs = [path for pattern in run["outputs"] for path in (root / start).glob(pattern)]
        names += [path.relative_to(root).as_posix() for path in outputs if not path.is_dir()]
    cells = tuple(f"{place}/{run['cells']}/" for run in job["runs"])
    folder.claim(glob.escape(name) for name in names if name.startswith(cells))


def keep_files(root: Path, place: str, by_cells: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
    """Write a job's files, and give their fingerprints. An earlier run's are removed."""
    files = {
        f"{place}/{cells}/{name}": content
        for cells, own in by_cells.items()
        for name, content in unpacked(own).items()
    }
    if files:
        folder = Folder(root)
        folder.write(files)
        earlier = [name for name in folder.sums if name.startswith(f"{place}/")]
        folder.discard(name for name in earlier if name not in files)
    return {name: digest(content) for name, content in files.items()}


def is_kept(root: Path, place: str, fingerprints: Mapping[str, str]) -> bool:
    """Whether an earlier row's files are still there."""
    return bool(fingerprints) and all(
        name.startswith(f"{place}/") and fingerprint(str(root / name)) == then
        for name, then in fingerprints.items()
    )
