"""Studies that run side by side on one pool, and do only once a job that several of them need."""

import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from cases import Case

from .work import Runner, progress_bar

Result = TypeVar("Result")
_REFRESH = 0.2  # seconds between looks at the progress
_COUNT = "{n} of the {total} runs asked for so far [{elapsed}]"  # too few to forecast the end


class SharedJobs(Executor):
    """Remembers each job for as long as it lives. Without a `pool`, a job runs at once."""

    def __init__(self, pool: Executor | None) -> None:
        self._pool = pool
        self._futures: dict[Hashable, Future[Any]] = {}
        self._lock = threading.Lock()

    def submit(self, function: Callable[..., Result], /, *task: Any) -> Future[Result]:  # type: ignore[override]
        key = _key(function, task)
        with self._lock:
            if key not in self._futures:
                self._futures[key] = self._start(function, task)
            return self._futures[key]

    def progress(self) -> tuple[int, int]:
        """How many jobs are done, and how many have been asked for so far."""
        with self._lock:
            return sum(future.done() for future in self._futures.values()), len(self._futures)

    def _start(self, function: Callable[..., Result], task: tuple[Any, ...]) -> Future[Result]:
        if self._pool:
            return self._pool.submit(function, *task)
        future: Future[Result] = Future()
        future.set_result(function(*task))
        return future


def _key(function: Callable[..., Any], task: tuple[Any, ...]) -> Hashable:
    """Equal cases may differ in name, and a result may quote it."""
    key = function, task, tuple(part.name for part in task if isinstance(part, Case))
    try:
        hash(key)
    except TypeError:  # it holds arrays or rows, and is taken to be like no other
        return object()
    return key


def side_by_side(
    studies: Sequence[Callable[[Runner], Result]], runner: Runner
) -> Iterator[tuple[int, Result]]:
    """The place and the result of each study, as it ends.

    On a pool, each has a thread that hands out its jobs, so no core waits for a study to end.
    After an error, the threads end when the pool is shut down.
    """
    jobs = SharedJobs(runner.executor)
    if runner.executor is None:
        yield from enumerate(study(Runner(jobs, runner.progress)) for study in studies)
        return
    threads = ThreadPoolExecutor(len(studies))
    places = {threads.submit(study, Runner(jobs)): place for place, study in enumerate(studies)}
    threads.shutdown(wait=False)
    with progress_bar("studies", 0, runner.progress, bar_format=_COUNT) as bar:
        while places:
            ended, _ = wait(places, _REFRESH, return_when="FIRST_COMPLETED")
            done, bar.total = jobs.progress()
            bar.update(done - bar.n)
            for future in ended:
                bar.clear()
                yield places.pop(future), future.result()
