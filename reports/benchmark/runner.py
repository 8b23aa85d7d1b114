"""Runs codes on cases, with the campaign's workers and its journal."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cases import InputError
from cases.model import fields

from .. import machine
from ..campaign.journal import Journal
from ..campaign.processes import pools
from ..campaign.runner import LONGEST, existing_paths
from ..codes.adapter import Adapter
from ..codes.registry import adapter_of
from ..output.folder import Folder
from ..records import Study
from ..work import CaseLike
from . import keeping
from .entries import entries_of
from .own_program import Command, adapter_for, command_of
from .scheduling import Scheduling
from .scoreboard import page
from .summary import summarise

PAGE = "scoreboard.html"
_NAME = "benchmark"


def benchmark(
    cases: Iterable[CaseLike] | CaseLike | None = None,
    *,
    code: str | Adapter | Iterable[str | Adapter] = (),
    command: str | Sequence[str | PathLike[str]] | None = None,
    name: str | None = None,
    cells: Sequence[int] | None = None,
    order: float | None = None,
    norm: str | None = None,
    quick: bool = False,
    keep: str | PathLike[str] | None = None,
    out: str | PathLike[str] | None = None,
    timeout: float = 600.0,
    jobs: int | None = None,
    scheduler: str | None = None,
    depends_on: Iterable[str | PathLike[str]] | str | PathLike[str] = (),
    progress: bool = False,
    **reading: Any,
) -> Study:
    """Run codes on three or more grids for each case, and grade how their errors fall.

    `cases` are by default the standard suite. `code` is "ogs", "phreeqc", "fipy", or several.
    `command` is any other program, as in "mycode {case} {cells} {out}". `name`, `cells`, `order`,
    `norm` and the reading options of `verify` describe that program.
    `keep` gets each run's files. `out` gets the tables and the scoreboard; a second run resumes.
    `timeout` is in seconds, for one run of a program.
    """
    given = [code] if isinstance(code, str | Adapter) else dict.fromkeys(code or ())
    adapters = [one if isinstance(one, Adapter) else adapter_of(one) for one in given]
    codes: list[tuple[Adapter, Command | None]] = [(adapter, None) for adapter in adapters]
    of_command = {"name": name, "cells": cells, "order": order, "norm": norm} | reading
    if command is not None:
        own = command_of(command, runs_here=scheduler is None)
        label = name or own.name
        if any(label == adapter.name for adapter in adapters):
            raise InputError(f"two codes are named {label!r}; give the command another --name")
        codes.append((adapter_for(own, label, cells, order, norm, reading), own))
    elif not codes:
        raise InputError("give a code to run: --code ogs, phreeqc or fipy, or your own --command")
    elif misplaced := [key for key, value in of_command.items() if value is not None]:
        raise InputError(f"{misplaced[0]} describes a --command; a --code sets its own")

    limit = min(fields.positive("timeout", timeout), LONGEST)
    jobs = machine.cores() if jobs is None else fields.whole("jobs", jobs, 1, 1024)
    entries = entries_of(codes, cases, quick)
    kept = None if keep is None else Path(keep)
    for entry in entries:
        if kept and entry.job:
            keeping.claim(kept, entry.place, entry.job)
    if out is not None:
        from ..output.study_files import study_files, study_patterns  # Matplotlib is slow to import

        Folder(Path(out)).claim([PAGE, *study_patterns(_NAME)])

    journal = None if out is None else Journal(Path(out), "", _NAME)
    declared = existing_paths(depends_on)
    with (
        TemporaryDirectory(prefix="plumebench-", ignore_cleanup_errors=True) as scratch,
        pools.opened(jobs, scheduler) as pool,
    ):
        scheduling = Scheduling(pool, scratch, journal, kept, limit, declared, progress)
        results, remarks = scheduling.results(entries)
    study = summarise(results, [*map(_how_used, adapters), *remarks])
    if out is not None:
        Folder(Path(out)).write(study_files(study) | {PAGE: page(study).encode()})
    return study


def _how_used(adapter: Adapter) -> str:
    norm = " Its order is that of the root-mean-square error." if adapter.norm == "rms" else ""
    return f"{adapter.title}: {adapter.scheme}.{norm}"
