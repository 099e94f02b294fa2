"""The threads that share a batch or a large sum. A pool lives for one call, which makes `fork` safe."""

import itertools
import operator
import os
import re
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from rfm_algebra import InputError

_MAX_THREADS = 1024
_SECONDS_WORTH_A_POOL = 1e-3
_worker = threading.local()  # in a pool's threads, `flag` is that pool's


class StopFlag:
    """Tells a pool's threads to give up. Compiled loops read its byte without the GIL."""

    def __init__(self) -> None:
        self.byte = bytearray(1)

    def set(self) -> None:
        self.byte[0] = 1

    def is_set(self) -> bool:
        return bool(self.byte[0])


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def _cgroup_quotas(root: Path) -> Iterator[int]:
    """In whole cores, rounded up, for each control group above this process."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        inner = Path(group.lstrip("/"))
        # A container may see its own group as the top one.
        for mount, folder in itertools.product({controllers, controllers and "cpu"}, (inner, *inner.parents)):
            text = " ".join(_read(root / "sys/fs/cgroup" / mount / folder / name) for name in files)
            if found := re.fullmatch(r"([1-9][0-9]*)\s+([1-9][0-9]*)\s*", text):
                yield -(-int(found[1]) // int(found[2]))


def _requested(variable: str) -> int | None:
    """A positive count. OpenMP allows blanks, and a list with one count for each level of nesting."""
    found = re.match(r"\s*\+?0*([1-9][0-9]{0,99})\s*(,|$)", os.environ.get(variable, ""))
    return int(found[1]) if found else None


def usable_cores(root: Path = Path("/")) -> int:
    """The least that the affinity mask (or Python's own setting), a container's quota and Slurm allow."""
    if hasattr(os, "process_cpu_count"):
        cores = os.process_cpu_count()
    else:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(filter(None, [cores, _requested("SLURM_CPUS_PER_TASK"), *_cgroup_quotas(root)]), default=1)


def _default_count() -> int:
    return min(_requested("OMP_NUM_THREADS") or usable_cores(), _MAX_THREADS)


_count = _default_count()


def set_threads(count: int) -> int:
    """Set how many threads share a batch or a large sum, and return the number that it was.

    At import it is `OMP_NUM_THREADS`, or else the number of cores that the affinity mask, a container's
    quota and `SLURM_CPUS_PER_TASK` allow. It changes no bit of a result.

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


def _stays_in_worker(task: Callable[[int, StopFlag | None], object], pieces: range) -> bool:
    """A thread of a pool starts no pool of its own: it does the pieces itself, and stops with its pool."""
    flag = getattr(_worker, "flag", None)
    if flag is None:
        return False
    for piece in itertools.takewhile(lambda _: not flag.is_set(), pieces):
        task(piece, flag)
    return True


def run_in_pool(task: Callable[[int, StopFlag | None], object], pieces: range) -> None:
    """Call task(piece, flag) for each piece while the caller waits, where Ctrl-C can reach it."""
    from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

    if _stays_in_worker(task, pieces):
        return
    flag = StopFlag()
    tickets = itertools.count(pieces.start)

    def work() -> None:
        _worker.flag = flag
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
    if _stays_in_worker(task, range(count)):
        return
    start = time.perf_counter()
    for piece in range(count):
        if _count > 1 and 0 < piece < count - 1 and time.perf_counter() - start > _SECONDS_WORTH_A_POOL:
            run_in_pool(task, range(piece, count))
            return
        task(piece, None)
