"""Runs every study, and writes the page with its data and figures."""

import base64
import shlex
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from threadpoolctl import threadpool_limits

from cases.model import fields

from .. import machine
from ..campaign.runner import run_campaign
from ..output.folder import Folder, figure_stems, study_files, study_patterns
from ..output.tables import grid, verdict
from ..records import Check, Study
from ..studies.compare import compare
from ..studies.convergence import convergence
from ..studies.inversion import inversion
from ..studies.profiles import profiles
from ..studies.table3 import table3
from ..studies.timing import timing
from ..verdicts import NOT_TESTED, PASS
from ..work import Runner, study_cases

PAGE = "index.html"


@dataclass(frozen=True)
class Section:
    study: Study
    command: str


def write_report(
    out: Path, names: Sequence[str], count: int, jobs: int | None, announce: Callable[[str], None]
) -> list[Study]:
    """With `names`, the studies of those cases; without, the whole suite. `count` is the size of the campaign."""
    chosen = study_cases(names, []) if names else None
    count = fields.whole("count", count, 0, 1_000_000)
    jobs = min(machine.cores(), 8) if jobs is None else fields.whole("jobs", jobs, 1, 61)
    folder = Folder(out)
    with _runner(jobs) as runner:
        arguments = "".join(f" {shlex.quote(name)}" for name in names)
        plan: dict[str, tuple[str, Callable[[], Study]]] = {
            "profiles": (
                f"solve {shlex.quote(names[0]) if names else 'problem-d'} --plot figure.png",
                partial(profiles, chosen, runner=runner),
            ),
            "table3": ("table3", partial(table3, runner=runner)),
            **{
                study.__name__: (study.__name__ + arguments, partial(study, chosen, runner=runner))
                for study in (compare, convergence, inversion, timing)
            },
            "campaign": (
                f"campaign --count {count} --seed 0",
                partial(run_campaign, count, jobs=jobs, progress=True),
            ),
        }
        plan = {
            name: step
            for name, step in plan.items()
            if not (name == "table3" and names) and (name != "campaign" or count)
        }
        folder.claim([PAGE, *(pattern for name in plan for pattern in study_patterns(name))])
        sections = []
        for number, (name, (command, run)) in enumerate(plan.items(), 1):
            announce(f"[{number}/{len(plan) + 1}] {name}")
            sections.append(Section(run(), f"plumebench {command}"))
        announce(f"[{len(plan) + 1}/{len(plan) + 1}] page")
        groups = runner("drawing", study_files, [(section.study,) for section in sections])
    files = {name: content for group in groups for name, content in group.items()}
    folder.write(
        files | {PAGE: render_page(sections, files, f"plumebench report{arguments}").encode()}
    )
    return [section.study for section in sections]


def _one_thread() -> None:
    threadpool_limits(1)


@contextmanager
def _runner(jobs: int) -> Iterator[Runner]:
    if jobs == 1:
        yield Runner(progress=True)
        return
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), _one_thread)
    try:
        yield Runner(pool, progress=True)
    finally:
        pool.shutdown(cancel_futures=True)


def _failures(checks: Sequence[Check]) -> int:
    return sum(check.binding and not check.passed for check in checks)


def _passed(checks: Sequence[Check]) -> bool:
    return not _failures(checks) and any(check.verdict == PASS for check in checks)


def _summary(checks: Sequence[Check]) -> str:
    verdicts = [check.verdict for check in checks]
    if failures := _failures(checks):
        text = f"{failures} of {len(checks)} checks fail"
    else:
        text = f"{verdicts.count(PASS)} of {len(checks)} checks pass"
    untested = verdicts.count(NOT_TESTED)
    return f"{text}, {untested} not tested" if untested else text


def render_page(sections: Sequence[Section], files: dict[str, bytes], command: str) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    checks = [(section.study, check) for section in sections for check in section.study.checks]
    return environment.get_template("page.html.jinja").render(
        sections=sections,
        checks=checks,
        summary=_summary([check for _, check in checks]),
        passed=_passed([check for _, check in checks]),
        command=command,
        date=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        machine=machine.processor(),
        versions=machine.versions(),
        grid=grid,
        verdict=verdict,
        figure_stems=figure_stems,
        embedded=lambda stem: (
            "data:image/svg+xml;base64," + base64.b64encode(files[f"{stem}.svg"]).decode()
        ),
    )
