"""A runner on a pool of processes."""

import signal
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from multiprocessing import active_children, get_context

from threadpoolctl import threadpool_limits

from cases.model import fields

from .work import Runner

MOST_JOBS = 61  # in a pool of processes on Windows


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the process that owns the pool
    import_module("scipy.linalg")  # it has a BLAS of its own, which is limited only once loaded
    threadpool_limits(1)


@contextmanager
def pooled_runner(jobs: int) -> Iterator[Runner]:
    """One job runs in this process."""
    if fields.whole("jobs", jobs, 1, MOST_JOBS) == 1:
        yield Runner(progress=True)
        return
    others = set(active_children())
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), _prepare_worker)
    try:
        with threadpool_limits(1):  # idle threads of BLAS would spin on the workers' cores
            yield Runner(pool, progress=True)
    except BaseException:  # a shutdown alone would wait for the jobs that have been handed out
        for worker in set(active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
