"""Where a campaign's jobs run: on this machine, or on a Dask cluster."""

import asyncio
import queue
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from cases import InputError

from ...records import Row
from .isolation import Job, run_isolated, stop, unfinished

_CONNECTING = 10.0  # seconds
_SILENCE = 60.0  # seconds without an answer, after which a scheduler counts as lost
_QUIET = 2.0  # seconds without a result, after which the scheduler is asked for a sign of life
_CLOSING = 2.0  # seconds; a lost scheduler must not hold up the exit


class Pool:
    """Threads of this machine, each of which only waits for a process."""

    def __init__(self, submit: Callable[..., Any]) -> None:
        self.submit, self.name = submit, uuid.uuid4().hex

    def on_every_machine(self, job: Job) -> list[Row]:
        rows: list[Row] = []
        self.run({0: job}, lambda _, row: rows.append(row))
        return rows

    def run(self, jobs: dict[int, Job], keep: Callable[[int, Row], None]) -> None:
        """`keep` gets each row as it finishes, also when the run is cut short."""
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        pending = {}
        try:
            for key, job in jobs.items():
                future = self.submit(run_isolated, self.name, job)
                pending[future] = key
                future.add_done_callback(finished.put)
            while pending:
                try:
                    future = finished.get(timeout=_QUIET)
                except queue.Empty:
                    self.require_alive()
                    continue
                keep(pending[future], self.row_of(future))
                del pending[future]
        except KeyboardInterrupt:
            for future in [future for future in pending if future.done()]:
                with suppress(InputError):
                    keep(pending[future], self.row_of(future))
            raise

    def require_alive(self) -> None:
        """Threads cannot be lost."""

    def row_of(self, future: Any) -> Row:
        try:
            return future.result()
        except (Exception, asyncio.CancelledError) as error:
            self.require_alive()
            return unfinished(f"the worker failed: {type(error).__name__}: {error}")


class _Cluster(Pool):
    def __init__(self, client: Any, address: str) -> None:
        super().__init__(self._submit)
        self.client, self.address = client, address

    def _submit(self, *call: Any) -> Any:
        with self._connected():
            return self.client.submit(*call, pure=False)

    def on_every_machine(self, job: Job) -> list[Row]:
        """A cluster that grows on demand has no workers until it has a task."""
        with self._connected():
            rows = self.client.run(_run_in_thread, self.name, job, on_error="return").values()
        answers = [row if isinstance(row, dict) else unfinished(repr(row)) for row in rows]
        return answers or super().on_every_machine(job)

    def require_alive(self) -> None:
        with self._connected():
            if self.client.status != "running":
                raise ConnectionError
            self.client.sync(self.client.scheduler.identity, callback_timeout=_SILENCE)

    def row_of(self, future: Any) -> Row:
        if future.cancelled():  # as all are when the connection breaks, even if it is then restored
            raise self._lost()
        return super().row_of(future)

    def close(self) -> None:
        with suppress(Exception):
            if self.client.status == "running":
                self.client.run(stop, self.name, callback_timeout=_CLOSING)
        with suppress(Exception):
            self.client.close(timeout=_CLOSING)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except (OSError, CancelledError, asyncio.CancelledError):
            raise self._lost() from None
        except Exception:
            if self.client.status == "running":
                raise
            raise self._lost() from None

    def _lost(self) -> InputError:
        return InputError(f"the Dask scheduler at {self.address!r} was lost, or cancelled a case")


async def _run_in_thread(campaign: str, job: Job) -> Row:
    """A plain function would hold up the worker's event loop, and its heartbeat."""
    return await asyncio.to_thread(run_isolated, campaign, job)


@contextmanager
def opened(jobs: int, scheduler: str | None) -> Iterator[Pool]:
    """On leaving, no job is left running."""
    if scheduler is None:
        threads = ThreadPoolExecutor(jobs)
        pool = Pool(threads.submit)
        try:
            yield pool
        finally:
            stop(pool.name)
            threads.shutdown(cancel_futures=True)
        return
    cluster = _Cluster(_connect(scheduler), scheduler)
    try:
        yield cluster
    finally:
        cluster.close()


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        message = "--scheduler needs Dask: install plumebench with its 'dask' extra"
        raise InputError(message) from None
    try:
        return Client(scheduler, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler!r}: {error}") from None
