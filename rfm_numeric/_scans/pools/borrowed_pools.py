"""Workers that a scan does not start: any executor, a Dask cluster, or its own process."""

import queue
import sys
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from rfm_algebra import InputError
from rfm_algebra._internal import warn

from ..._kernel.threads import usable_cores
from .local_pool import LocalPool
from .pool import SECONDS_BETWEEN_CHECKS, Ended, Job, Pool, attempt, could_not_run, error_text

_QUEUED_PER_WORKER = 4
_SECONDS_BETWEEN_COUNTS = 3
_SECONDS_TO_ANSWER = 60
_SUSPECTS_NAMED = 12


class ThisProcess(Pool):
    """For a scan within a worker of somebody's pool, which may start no processes."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def capacity(self) -> int:
        return 1

    def submit(self, job: Job) -> None:
        self._job = job

    def collect(self) -> list[Ended]:
        return [(self._job, attempt(self._function, self._job.case))]

    def close(self) -> None:
        """Nothing runs meanwhile."""


class _FuturePool(Pool):
    """The futures of an executor or of Dask, and the jobs that they stand for."""

    def __init__(self, function: Callable[[Any], Any], client: Any) -> None:
        self._function, self._client = function, client
        self._jobs: dict[Any, Job] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def _start(self, job: Job, **options: bool) -> None:
        # Dask would search plain arguments for tasks and keys of its own.
        self._watch(self._client.submit(partial(attempt, self._function, job.case), **options), job)

    def _watch(self, future: Any, job: Job) -> None:
        self._jobs[future] = job
        future.add_done_callback(self._done.put)

    def _next_done(self) -> Any:
        with suppress(queue.Empty):
            if (future := self._done.get(timeout=SECONDS_BETWEEN_CHECKS)) in self._jobs:
                return future
        return None


class ExecutorPool(_FuturePool):
    """A worker's death breaks an executor for good. For a process pool, the scan starts its own instead."""

    @cached_property
    def _workers(self) -> int:
        return getattr(self._client, "_max_workers", None) or usable_cores()

    def capacity(self) -> int:
        return _QUEUED_PER_WORKER * max(self._workers, 2)

    def submit(self, job: Job) -> None:
        try:
            self._start(job)
        except BrokenExecutor as error:
            self._watch(failed := Future[None](), job)
            failed.set_exception(error)
        except RuntimeError as error:
            raise InputError(f"the client takes no cases ({error}); give one that is running") from None

    def collect(self) -> list[Ended]:
        if (future := self._next_done()) is None:
            return []
        error = CancelledError() if future.cancelled() else future.exception()
        if error is None:
            return [(self._jobs.pop(future), future.result())]
        if not isinstance(error, BrokenExecutor):
            raise could_not_run(self._jobs[future], error_text(error)) from error
        if saved := [f for f in self._jobs if f.done() and not f.cancelled() and f.exception() is None]:
            self._done.put(future)
            return [(self._jobs.pop(other), other.result()) for other in saved]
        self._replace_executor(error)
        return []

    def _replace_executor(self, error: BaseException) -> None:
        names = [job.name for job in self._jobs.values()]
        suspects = ", ".join(names[:_SUSPECTS_NAMED]) + ", ..." * (len(names) > _SUSPECTS_NAMED)
        if not isinstance(self._client, ProcessPoolExecutor):
            raise InputError(
                f"the client broke down ({error_text(error)}) with these under way: {suspects}. The same "
                "call resumes the scan; without a client, it finds and records a case that kills its worker"
            ) from error
        # The executor has no public way to tell how it starts its processes.
        context, prepare, arguments = (
            getattr(self._client, name, None) for name in ("_mp_context", "_initializer", "_initargs")
        )
        self.successor = LocalPool(
            self._function, self._workers, None, context, prepare and partial(prepare, *arguments or ())
        )
        for job in self._jobs.values():
            self.successor.submit(job)
        warn(
            f"a worker died with these under way: {suspects}. The client is of no more use, so the scan goes "
            "on with processes of its own",
            RuntimeWarning,
        )

    def close(self) -> None:
        for future in self._jobs:
            future.cancel()
        self._jobs.clear()


class DaskPool(_FuturePool):
    """Dask has tried a case on several workers before it reports a loss."""

    def __init__(self, function: Callable[[Any], Any], client: Any) -> None:
        super().__init__(function, client)
        self._address = getattr(client.scheduler, "address", "an unknown address")
        self._threads: int | None = None
        self._counted, self._has_warned = -float("inf"), False

    def capacity(self) -> int:
        if time.monotonic() > self._counted + _SECONDS_BETWEEN_COUNTS:
            self._count_threads()
        return _QUEUED_PER_WORKER * max(self._threads or 0, 2)

    def _count_threads(self) -> None:
        self._require_scheduler()
        try:
            workers = self._client.sync(self._client.scheduler.ncores, callback_timeout=_SECONDS_TO_ANSWER)
        except (AttributeError, CancelledError, OSError, RuntimeError):
            raise self._scheduler_lost() from None
        before, self._threads, self._counted = self._threads, sum(workers.values()), time.monotonic()
        is_deserted = before == self._threads == 0  # twice in a row, as workers take a moment to start
        if is_deserted and not self._has_warned:
            message = f"the Dask scheduler at {self._address} has no worker; the scan waits until one joins"
            warn(message, RuntimeWarning)
        self._has_warned = is_deserted

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise self._scheduler_lost()

    def _scheduler_lost(self) -> InputError:
        return InputError(
            f"the connection to the Dask scheduler at {self._address} is lost; the finished cases are "
            "stored, and with a running scheduler the same call resumes the scan"
        )

    def submit(self, job: Job) -> None:
        self._require_scheduler()
        try:
            self._start(job, pure=False)
        except Exception as error:
            self._require_scheduler()
            raise could_not_run(job, error_text(error)) from error

    def collect(self) -> list[Ended]:
        if (future := self._next_done()) is None:
            self._require_scheduler()
            self.capacity()
            return []
        job = self._jobs.pop(future)
        try:
            return [(job, future.result())]
        except sys.modules["distributed"].KilledWorker:
            return [(job, None)]
        except (Exception, CancelledError) as error:
            self._count_threads()
            raise could_not_run(job, error_text(error)) from error

    def close(self) -> None:
        for future in self._jobs:
            future.release()
        self._jobs.clear()
