"""Runs the checks on many random cases."""

import hashlib
import inspect
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path

from cases import InputError, fields, random_case

from .. import machine
from ..records import Row, Study
from ..work import progress_bar
from .journal import Journal
from .properties import describe
from .summary import summarise
from .worker import import_solver, run_isolated, unfinished


def run_campaign(
    count: int = 100,
    *,
    seed: int = 0,
    jobs: int | None = None,
    out: str | PathLike[str] | None = None,
    timeout: float = 600.0,
    scheduler: str | None = None,
    solver: str | None = None,
    tolerance: float = 1e-3,
    progress: bool = False,
) -> Study:
    """Check the cases random:seed, random:seed+1, ... With `out`, results are kept there and a second run resumes.

    `solver` is "module:function", to be judged to `tolerance` in place of plumebench's own properties.
    """
    first = fields.whole("seed", seed, 0, 10**18)
    seeds = range(first, first + fields.whole("count", count, 1, 1_000_000))
    jobs = machine.cores() if jobs is None else fields.whole("jobs", jobs, 1, 1024)
    settings = (min(fields.positive("timeout", timeout), 1e6), solver, fields.fraction("tolerance", tolerance))
    journal = None if out is None else Journal(Path(out), _setup(solver, tolerance))
    if solver:
        import_solver(solver)
    with ExitStack() as stack:
        executor = stack.enter_context(_executor(jobs, scheduler))
        rows: dict[int, Row] = stack.enter_context(journal.opened()) if journal else {}
        pending = {executor.submit(run_isolated, number, *settings): number for number in seeds if number not in rows}
        stack.callback(lambda: [future.cancel() for future in pending])
        bar = stack.enter_context(
            progress_bar("campaign", len(seeds), progress, unit="case", initial=len(seeds) - len(pending))
        )
        for future in as_completed(pending):
            number, error = pending[future], future.exception()
            result = unfinished(f"the worker failed: {type(error).__name__}: {error}") if error else future.result()
            rows[number] = {"seed": number, **result, **describe(random_case(number))}
            if journal:
                if not result["passed"]:
                    journal.keep_failure(number)
                journal.add(rows[number])
            bar.update()
    return summarise([rows[number] for number in seeds], solver)


@contextmanager
def _executor(jobs: int, scheduler: str | None) -> Iterator[Executor]:
    if scheduler is None:
        with ThreadPoolExecutor(jobs) as pool:  # each thread only waits for a process
            yield pool
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install plumebench with its 'dask' extra") from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler!r}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def _setup(solver: str | None, tolerance: float) -> str:
    """A digest of the code and the settings, so that a campaign never resumes from the results of other code."""
    root = Path(__file__).parents[2]
    files = [
        path
        for name in ("cases", "semianalytic", "finitevolume", "reports/campaign")
        for path in sorted((root / name).rglob("*.py"))
    ]
    if solver and (source := getattr(inspect.getmodule(import_solver(solver)), "__file__", None)):
        files.append(Path(source))
    digest = hashlib.sha256(f"{solver} {tolerance if solver else ''}".encode())
    for path in files:
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
