"""Keeping a pool supplied with a bounded number of cases, and finding the case that kills its worker."""

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass
from typing import Any

from rfm_algebra import InputError

from .pools import Pool
from .worker import Outcome, error_text

WORKER_LOST = (
    "WorkerLost: the worker died every time that it ran this case, as after a crash or lack of memory"
)
_SECONDS_BETWEEN_CHECKS = 1


@dataclass
class Job:
    case: Any
    label: Any = None  # whatever the caller needs to file the outcome
    losses: int = 0


def outcomes(pool: Pool, jobs: Iterator[Job]) -> Generator[tuple[Job, Outcome], None, None]:
    """Each job once, as it finishes. Closing the generator closes the pool.

    A dying worker takes innocent jobs with it. So a job that is lost repeatedly runs alone, and fails only
    if it is lost then too.
    """
    running: dict[Future[Outcome], Job] = {}
    lost: deque[Job] = deque()
    alone = None
    try:
        while True:
            if lost and lost[0].losses >= pool.shared_attempts:
                if not running:
                    alone = lost.popleft()
                    running[pool.submit(alone.case)] = alone
            elif alone is None and len(running) < pool.capacity():
                job = lost.popleft() if lost else next(jobs, None)
                if job is not None:
                    running[pool.submit(job.case)] = job
                    continue
            if not running:
                return
            if not wait(running, _SECONDS_BETWEEN_CHECKS, FIRST_COMPLETED).done:
                pool.check()
            for future in [future for future in running if future.done()]:
                job = running.pop(future)
                if (outcome := _outcome(pool, future)) is not None:
                    yield job, outcome
                elif job is alone:
                    yield job, (None, WORKER_LOST)
                    for other in lost:
                        other.losses = 0
                else:
                    job.losses += 1
                    lost.append(job)
                alone = None
    finally:
        pool.close()
        for future in running:
            future.cancel()


def _outcome(pool: Pool, future: Future[Outcome]) -> Outcome | None:
    """None if the worker died. A fault of the pool is not the case's: it stops the scan, unrecorded."""
    error = CancelledError() if future.cancelled() else future.exception()
    if error is None:
        return future.result()
    if pool.is_loss(error):
        return None
    raise InputError(
        f"the workers could not run a case ({error_text(error)}); they must be reachable, have "
        "rfm-casimir and the function's modules, and get cases that can be pickled. The same call resumes "
        "the scan"
    ) from error
