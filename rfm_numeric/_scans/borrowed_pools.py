"""Workers that a scan does not start: any executor, a Dask cluster, or its own process."""

import queue
import sys
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from rfm_algebra import InputError
from rfm_algebra._internal import warn

from .._kernel.threads import set_threads, usable_cores
from .feeding import SECONDS_BETWEEN_CHECKS, Ended, Job, could_not_run
from .local_pool import LocalPool
from .worker import Outcome, attempt, error_text

_QUEUED_PER_WORKER = 4
_SECONDS_BETWEEN_COUNTS = 3
_SECONDS_TO_ANSWER = 60
_SUSPECTS_NAMED = 12


class _Borrowed:
    """Futures of either kind, and the jobs that they stand for."""

    shared_attempts = 1

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function
        self._jobs: dict[Any, Job] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads_before: int | None = None

    def _task(self, job: Job) -> Callable[[], Outcome]:
        if self._threads_before is None:  # the workers may be threads of this process
            self._threads_before = set_threads(1)
        # Dask would search plain arguments for tasks and keys of its own.
        return partial(attempt, self._function, job.case)

    def _watch(self, future: Any, job: Job) -> None:
        self._jobs[future] = job
        future.add_done_callback(self._done.put)

    def _next_done(self) -> Any:
        with suppress(queue.Empty):
            if (future := self._done.get(timeout=SECONDS_BETWEEN_CHECKS)) in self._jobs:
                return future
        return None

    def close(self) -> None:
        if self._threads_before is not None:
            set_threads(self._threads_before)
        self._threads_before = None
        self._jobs.clear()


class ThisProcess(_Borrowed):
    """For a scan within a worker of somebody's pool, which may start no processes."""

    def capacity(self) -> int:
        return 1

    def submit(self, job: Job) -> None:
        self._ended: Ended = job, self._task(job)()

    def collect(self) -> list[Ended]:
        return [self._ended]


class ExecutorPool(_Borrowed):
    """A worker's death breaks an executor for good. For a process pool, the scan starts its own instead."""

    def __init__(self, function: Callable[[Any], Any], executor: Executor) -> None:
        super().__init__(function)
        self._executor = executor
        self._workers: int = getattr(executor, "_max_workers", None) or usable_cores()
        self._replacement: LocalPool | None = None

    def capacity(self) -> int:
        return (
            _QUEUED_PER_WORKER * max(self._workers, 2)
            if self._replacement is None
            else self._replacement.capacity()
        )

    def submit(self, job: Job) -> None:
        if self._replacement is not None:
            self._replacement.submit(job)
            return
        try:
            future = self._executor.submit(self._task(job))
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        except RuntimeError as error:
            raise InputError(f"the client takes no cases ({error}); give one that is running") from None
        self._watch(future, job)

    def collect(self) -> list[Ended]:
        if self._replacement is not None:
            return self._replacement.collect()
        if (future := self._next_done()) is None:
            return []
        error = CancelledError() if future.cancelled() else future.exception()
        if error is None:
            return [(self._jobs.pop(future), future.result())]
        if not isinstance(error, BrokenExecutor):
            raise could_not_run(self._jobs[future], error_text(error)) from error
        saved = [f for f in self._jobs if f.done() and not f.cancelled() and f.exception() is None]
        if saved:
            self._done.put(future)
            return [(self._jobs.pop(other), other.result()) for other in saved]
        self._replace_executor(error)
        return []

    def _replace_executor(self, error: BaseException) -> None:
        names = [job.name for job in self._jobs.values()]
        suspects = ", ".join(names[:_SUSPECTS_NAMED]) + ", ..." * (len(names) > _SUSPECTS_NAMED)
        if not isinstance(self._executor, ProcessPoolExecutor):
            raise InputError(
                f"the client broke down ({error_text(error)}) with these under way: {suspects}. The same "
                "call resumes the scan; without a client, it finds and records a case that kills its worker"
            ) from error
        # The executor has no public way to tell how it starts its processes.
        context, prepare, arguments = (
            getattr(self._executor, name, None) for name in ("_mp_context", "_initializer", "_initargs")
        )
        self._replacement = LocalPool(
            self._function, self._workers, None, context, prepare and partial(prepare, *arguments or ())
        )
        for job in self._jobs.values():
            self._replacement.submit(job)
        self._jobs.clear()
        warn(
            f"a worker died with these under way: {suspects}. The client is of no more use, so the scan goes "
            "on with processes of its own",
            RuntimeWarning,
        )

    def close(self) -> None:
        for future in self._jobs:
            future.cancel()
        if self._replacement is not None:
            self._replacement.close()
        super().close()


class DaskPool(_Borrowed):
    """Dask has tried a case on several workers before it reports a loss."""

    def __init__(self, function: Callable[[Any], Any], client: Any) -> None:
        super().__init__(function)
        self._client, self._address = client, getattr(client.scheduler, "address", "an unknown address")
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
            self._watch(self._client.submit(self._task(job), pure=False), job)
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
        super().close()
