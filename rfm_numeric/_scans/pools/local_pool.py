"""Local processes with a pipe each, so that one can die, or be stopped, without harm to the others."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from tqdm import tqdm

from rfm_algebra import InputError

from .pool import SECONDS_BETWEEN_CHECKS, Ended, Job, Pool, attempt, could_not_run, error_text

# A forked worker inherits the function, so it may come from a notebook or a script without a main guard.
# Forking is unsafe on macOS and absent on Windows.
START_METHOD = "spawn" if sys.platform in ("darwin", "win32") else "fork"

_ATTEMPTS_TO_START = 3
_SECONDS_TO_END = 2
_SECONDS_BETWEEN_LOOKS = 0.2


def _serve(function: Callable[[Any], Any], prepare: Callable[[], object] | None, pipe: Connection) -> None:
    """The life of a local process, until it gets an empty message or its parent dies.

    It sends None when it is ready. It answers a case with its outcome, or with text if it cannot read it.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    tqdm.set_lock(threading.RLock())  # a worker that is killed must not take the parent's lock with it
    threading.Thread(target=_end_with_the_parent, args=(os.getppid(),), daemon=True).start()
    if prepare is not None:
        prepare()
    with suppress(EOFError, ConnectionError):
        pipe.send(None)
        while message := pipe.recv_bytes():
            try:
                case = pickle.loads(message)
            except Exception as error:
                pipe.send(error_text(error))
            else:
                pipe.send(attempt(function, case))


def _end_with_the_parent(parent_id: int) -> None:
    # Other children of the parent can keep its sentinel open, so its number is watched too.
    parent = multiprocessing.parent_process()
    while parent is not None and parent.is_alive() and os.getppid() == parent_id:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)


class _Worker:
    def __init__(self, context: Any, *arguments: Any) -> None:
        self.pipe, other_end = context.Pipe()
        with other_end:
            self.process = context.Process(target=_serve, args=(*arguments, other_end))
            self.process.start()
        self.is_ready = False
        self.job: Job | None = None
        self.busy_since = 0.0

    def end(self) -> None:
        """An idle worker may flush what the function has printed or logged."""
        if self.is_ready and self.job is None:
            with suppress(OSError):
                self.pipe.send_bytes(b"")
                self.process.join(_SECONDS_TO_END)
        self.process.kill()
        self.process.join()
        self.pipe.close()


class LocalPool(Pool):
    """Processes start as cases wait for them. `prepare` runs once in each."""

    shared_attempts = 2

    def __init__(
        self,
        function: Callable[[Any], Any],
        processes: int,
        timeout: float | None = None,
        context: Any = None,
        prepare: Callable[[], object] | None = None,
    ) -> None:
        self._function, self._prepare, self._processes, self._timeout = function, prepare, processes, timeout
        self._context = context or multiprocessing.get_context(START_METHOD)
        if self._context.get_start_method() != "fork":
            try:
                pickle.dumps(function)
            except Exception as error:
                raise _cannot_start(error_text(error)) from None
        self._workers: list[_Worker] = []
        self._waiting: deque[tuple[Job, bytes]] = deque()
        self._failed_starts = 0

    def capacity(self) -> int:
        return 2 * self._processes

    def submit(self, job: Job) -> None:
        try:
            self._waiting.append((job, pickle.dumps(job.case)))
        except Exception as error:
            raise could_not_run(job, error_text(error)) from error
        self._hand_out()

    def _hand_out(self) -> None:
        for worker in self._workers:
            if self._waiting and worker.is_ready and worker.job is None:
                worker.job, message = self._waiting.popleft()
                worker.busy_since = time.monotonic()
                with suppress(OSError):  # `collect` finds that it has died
                    worker.pipe.send_bytes(message)
        starting = sum(not worker.is_ready for worker in self._workers)
        for _ in range(min(len(self._waiting) - starting, self._processes - len(self._workers))):
            self._workers.append(_Worker(self._context, self._function, self._prepare))

    def collect(self) -> list[Ended]:
        patience = min(SECONDS_BETWEEN_CHECKS, (self._timeout or SECONDS_BETWEEN_CHECKS) / 4)
        speaking = wait([worker.pipe for worker in self._workers], patience)
        ended = [self._attend(worker, worker.pipe in speaking) for worker in list(self._workers)]
        self._hand_out()
        return [entry for entry in ended if entry is not None]

    def _attend(self, worker: _Worker, has_spoken: bool) -> Ended | None:
        job = worker.job
        if not has_spoken and worker.process.is_alive():
            if job is None or self._timeout is None or time.monotonic() < worker.busy_since + self._timeout:
                return None
            self._dismiss(worker)
            return job, (None, f"TimeoutError: stopped at the time limit of {self._timeout:g} seconds")
        try:
            if not worker.pipe.poll():  # a process that the case has started may keep the pipe open
                raise EOFError
            answer = worker.pipe.recv()
        except (EOFError, OSError):
            self._dismiss(worker)
            self._failed_starts += not worker.is_ready
            if self._failed_starts >= _ATTEMPTS_TO_START * self._processes:
                raise _cannot_start(f"exit status {worker.process.exitcode}") from None
            return None if job is None else (job, None)
        worker.is_ready, worker.job, self._failed_starts = True, None, 0
        if job is not None and isinstance(answer, str):
            raise could_not_run(job, answer)
        return None if job is None else (job, answer)

    def _dismiss(self, worker: _Worker) -> None:
        self._workers.remove(worker)
        worker.end()

    def close(self) -> None:
        self._waiting.clear()
        for worker in list(self._workers):
            self._dismiss(worker)


def _cannot_start(cause: str) -> InputError:
    return InputError(
        f"the worker processes cannot start ({cause}); on macOS and Windows, define the function at the top "
        'of a module and call scan under `if __name__ == "__main__":`'
    )
