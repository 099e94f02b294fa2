"""The threads that share a batch or a large sum. A pool lives for one call, which makes `fork` safe."""

import itertools
import operator
import os
import time
from collections.abc import Callable

from rfm_algebra import InputError

from .control import StopFlag

_MAX_THREADS = 1024
_SECONDS_WORTH_A_POOL = 1e-3


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _default_count() -> int:
    requested = os.environ.get("OMP_NUM_THREADS", "")
    if requested.isdecimal() and int(requested) > 0:
        return min(int(requested), _MAX_THREADS)
    return usable_cores()


_count = _default_count()


def set_threads(count: int) -> int:
    """Set how many threads share a batch or a large sum, and return the number that it was.

    At import it is `OMP_NUM_THREADS`, or else the number of usable cores. It changes no bit of a result.

    >>> from rfm_numeric import set_threads
    >>> before = set_threads(1)
    >>> set_threads(before)
    1
    """
    global _count
    if isinstance(count, bool) or not hasattr(count, "__index__") or not 1 <= count <= _MAX_THREADS:
        raise InputError(f"the number of threads is {count!r}; give an integer from 1 to {_MAX_THREADS}")
    before, _count = _count, operator.index(count)
    return before


def run_in_pool(task: Callable[[int, StopFlag | None], object], pieces: range) -> None:
    """Call task(piece, flag) for each piece while the caller waits, where Ctrl-C can reach it."""
    from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

    flag = StopFlag()
    tickets = itertools.count(pieces.start)

    def work() -> None:
        while not flag.is_set() and (piece := next(tickets)) < pieces.stop:
            task(piece, flag)

    workers = min(_count, len(pieces))
    with ThreadPoolExecutor(workers) as pool:
        try:
            futures = [pool.submit(work) for _ in range(workers)]
            while True:
                done, pending = wait(futures, timeout=0.1, return_when=FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if not pending:
                    return
        finally:
            flag.set()


def run_batch(task: Callable[[int, StopFlag | None], object], count: int) -> None:
    """Call task(piece, flag) for `count` short pieces: in this thread, until they prove worth a pool."""
    start = time.perf_counter()
    for piece in range(count):
        if _count > 1 and 0 < piece < count - 1 and time.perf_counter() - start > _SECONDS_WORTH_A_POOL:
            run_in_pool(task, range(piece, count))
            return
        task(piece, None)
