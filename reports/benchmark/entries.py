"""Which code is to run on which case."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cases import Case
from cases.registry.suite import PREFIX, suite

from ..campaign.processes.isolation import Job
from ..codes.adapter import Adapter
from ..export.folder_names import folder_names
from ..records import Row
from ..verdicts import NOT_TESTED
from ..work import CaseLike, study_cases
from .jobs import installed_version, job_of
from .own_program import Command

# Between them these have most of the suite's features, and none needs a fine grid.
_QUICK = tuple(PREFIX + name for name in ("diffusion", "advection", "decay", "layers", "chain"))


@dataclass(frozen=True)
class Entry:
    """`row` is what is known before any run. A case that the code cannot express has no `job`.

    `place` is the folder under which its files are kept. `sources` are the files that it names.
    """

    row: Row
    job: Job | None
    place: str
    sources: Sequence[str]


def entries_of(
    codes: Sequence[tuple[Adapter, Command | None]],
    given: Iterable[CaseLike] | CaseLike | None,
    quick: bool,
) -> list[Entry]:
    versions = [installed_version(adapter) for adapter, _ in codes]
    named = study_cases(given, ())
    cases = named or list(suite().values())
    names = [case.name for case in cases]
    case_folders = dict(zip(names, folder_names(names), strict=True))
    code_folders = folder_names(adapter.name for adapter, _ in codes)
    entries = []
    for (adapter, command), version, folder in zip(codes, versions, code_folders, strict=True):
        for case in _quick_cases(adapter) if quick and not named else cases:
            row: Row = {"code": adapter.name, "case": case.name, "version": version}
            job = None
            if obstacle := adapter.obstacle(case):
                row |= {"verdict": NOT_TESTED, "reason": obstacle, "expressible": False}
            else:
                job = job_of(adapter, case, quick, command)
                row["expected_order"] = job["order"]
            place = f"{folder}/{case_folders[case.name]}"
            sources = command.sources if command else ()
            entries.append(Entry(row | {"norm": adapter.norm}, job, place, sources))
    return entries


def _quick_cases(adapter: Adapter) -> list[Case]:
    """For each that the code cannot express, the earliest other one that it can."""
    able = [name for name, case in suite().items() if not adapter.obstacle(case)]
    chosen = sorted(able, key=lambda name: name not in _QUICK)[: len(_QUICK)] or list(_QUICK)
    return [case for name, case in suite().items() if name in chosen]
