"""A job is one code on one case. It carries the code's inputs, so any machine can run it."""

import inspect
import json
import os
import sys
from base64 import b64decode, b64encode
from collections.abc import Mapping
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from cases import Case, InputError, Range, dumps
from cases.model.parts import as_axis

from ..campaign.inputs.fingerprints import FINGERPRINTS, digest
from ..campaign.processes.isolation import Job
from ..codes.adapter import Adapter
from .own_program import Command

HERE = "\0"  # stands for a run's folder in its command, since no argument can hold it
_KEY_DIGITS = 13  # hexadecimal: the most that every reader of JSON takes as a whole number


def installed_version(adapter: Adapter) -> str | None:
    """None for a user's own program."""
    try:
        return version(adapter.distribution) if adapter.distribution else None
    except PackageNotFoundError:
        raise InputError(
            f"{adapter.title} is not installed: run pip install {adapter.distribution}, "
            f'or in a clone of plumebench, pip install ".[{adapter.name}]"'
        ) from None


def job_of(adapter: Adapter, case: Case, quick: bool, command: Command | None) -> Job:
    """All that decides the row, except the files that the worker fingerprints."""
    folders = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    folders.insert(0, (command and command.module_folder) or "")
    return {
        "code": adapter.name,
        "distribution": adapter.distribution,
        "version": installed_version(adapter),
        "adapter": _source_digest(adapter),
        "case": case.name,
        "case_text": dumps(case),
        "order": float(adapter.order(case)),
        "norm": adapter.norm,
        "runs": [_run(adapter, case, cells) for cells in adapter.grids(case, quick)],
        "prefix": os.path.join(sys.prefix, ""),
        "python_path": os.pathsep.join(map(os.path.abspath, filter(None, folders))),
    }


def key_of(job: Job) -> int:
    """Changes with anything in the job."""
    return int(digest(json.dumps(job, sort_keys=True).encode())[:_KEY_DIGITS], 16)


def files_in(folder: Path) -> dict[str, bytes]:
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def packed(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: b64encode(content).decode() for name, content in files.items()}


def unpacked(files: Mapping[str, str]) -> dict[str, bytes]:
    return {name: b64decode(text) for name, text in files.items()}


def _run(adapter: Adapter, case: Case, cells: int) -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        run = adapter.write(case, cells, Path(folder))
        return {
            "cells": int(run.cells),
            "command": [word.replace(folder, HERE) for word in run.command],
            "outputs": list(run.outputs),
            "reading": json.loads(json.dumps(dict(run.reading), default=_plain)),
            "files": packed(files_in(Path(folder))),
        }


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    return (as_axis("range", value) if isinstance(value, Range) else np.asarray(value)).tolist()


def _source_digest(adapter: Adapter) -> str:
    """Of the adapter's module, or of its whole package."""
    module = inspect.getmodule(adapter.write)
    path = Path(getattr(module, "__file__", None) or __file__)
    return FINGERPRINTS["content of"](str(path.parent if path.stem == "__init__" else path))
