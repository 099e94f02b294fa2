"""Keeping a pool supplied with a bounded number of cases, and finding the case that kills its worker."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from tqdm import tqdm

from rfm_algebra import InputError

from ..._kernel.threads import set_threads

SECONDS_BETWEEN_CHECKS = 0.5
_MAX_ERROR_LENGTH = 2000
_WORKER_LOST = (
    "WorkerLost: the worker died every time that it ran this case, as after a crash or lack of memory"
)


@dataclass(eq=False)
class Job:
    case: Any
    name: str  # for messages
    label: Any = None  # whatever the caller needs to file the outcome
    losses: int = 0


Outcome = tuple[Any, str | None]  # the result, or None and the error
Ended = tuple[Job, Outcome | None]  # with None if its worker died


class Pool(Protocol):
    shared_attempts: int = 1  # how often a case may be lost with a worker before it has to run alone
    successor: "Pool | None" = None  # takes over from a pool that has broken

    def capacity(self) -> int:
        """How many cases to have under way."""

    def submit(self, job: Job) -> None: ...

    def collect(self) -> list[Ended]:
        """The jobs that have ended, after a short wait if none has. A fault of the pool raises."""

    def close(self) -> None:
        """Drop what is under way. The pool can be used again."""

    def outcomes(self, jobs: Iterator[Job], bar: tqdm) -> Generator[tuple[Job, Outcome], None, None]:
        """Each job once, as it finishes. Closing the generator closes the pool.

        A worker may die of the memory that other jobs take, or take them with it. So a job that is lost
        repeatedly runs alone, and fails only if it is lost then too. If the jobs cannot be listed to their
        end, those under way still finish.
        """
        lost: deque[Job] = deque()
        running, alone, fault = 0, None, None
        set_threads(threads := set_threads(1))  # to restore: the workers may be threads of this process
        try:
            while True:
                job, pool = None, self.successor or self
                if lost and lost[0].losses >= self.shared_attempts:
                    if not running:
                        job = alone = lost.popleft()
                elif alone is None and running < pool.capacity():
                    try:
                        job = lost.popleft() if lost else next(jobs, None) if fault is None else None
                    except Exception as error:
                        fault = error
                if job is not None:
                    pool.submit(job)
                    running += 1
                    continue
                if not running:
                    break
                bar.update(0)  # so that it shows before a slow first case ends
                for job, outcome in pool.collect():
                    running -= 1
                    if outcome is not None:
                        yield job, outcome
                    elif job is alone:
                        yield job, (None, _WORKER_LOST)
                        for other in lost:
                            other.losses = 0
                    else:
                        job.losses += 1
                        lost.append(job)
                    alone = None
        finally:
            (self.successor or self).close()
            set_threads(threads)
        if fault is not None:
            raise fault


def attempt(function: Callable[[Any], Any], case: Any) -> Outcome:
    """What a worker does with a case."""
    set_threads(1)
    try:
        return function(case), None
    except (Exception, SystemExit) as error:
        return None, error_text(error)


def error_text(error: BaseException) -> str:
    """The error on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")[:_MAX_ERROR_LENGTH]


def could_not_run(job: Job, cause: str) -> InputError:
    """A fault that is not the case's own: it stops the scan, unrecorded."""
    return InputError(
        f"the workers could not run {job.name} ({cause}); they must have rfm-casimir and the function's "
        "modules, and get cases that can be pickled. The same call resumes the scan"
    )
