"""The choice of where cases run."""

import math
import multiprocessing
import numbers
import sys
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NamedTuple, Protocol, TypeAlias

from rfm_algebra import InputError, InputWarning, LimitError
from rfm_algebra._internal import brief, natural_number, warn

from ..._kernel.threads import usable_cores
from .borrowed_pools import DaskPool, ExecutorPool, ThisProcess
from .local_pool import LocalPool
from .pool import Pool

MAX_PROCESSES = 1024
MAX_PROCESSES_ON_WINDOWS = 61  # it cannot wait for more at once


class DaskClient(Protocol):
    """A `distributed.Client`."""

    def get_executor(self) -> Executor: ...


ClientLike: TypeAlias = Executor | DaskClient


class Workers(NamedTuple):
    """The arguments of `scan` that say where it runs."""

    processes: int | None = None
    client: ClientLike | None = None
    timeout: float | None = None

    def pool(self, function: Callable[[Any], Any]) -> Pool:
        processes, client, timeout = self
        if client is None:
            count, seconds = _process_count(processes), _seconds(timeout)
            if not multiprocessing.current_process().daemon:
                return LocalPool(function, count, seconds)
            cause = "this is a worker of a multiprocessing.Pool or of Dask, which may start no processes"
            if seconds is not None and timeout != math.inf:
                raise InputError(f"a timeout needs local processes, but {cause}; leave the timeout out")
            if processes is not None and count > 1:
                warn(f"{cause}, so the scan does one case at a time", InputWarning)
            return ThisProcess(function)
        if processes is not None:
            raise InputError("give processes or a client, not both: a cluster has its own number of workers")
        if timeout is not None:
            raise InputError(
                "a timeout needs local processes: a case that runs on a client cannot be stopped"
            )
        if isinstance(client, Executor):
            return ExecutorPool(function, client)
        if not hasattr(client, "get_executor"):
            raise InputError(
                f"client must be a distributed.Client or a concurrent.futures.Executor, not {brief(client)}"
            )
        return DaskPool(function, client)


def _process_count(processes: int | None) -> int:
    limit = MAX_PROCESSES_ON_WINDOWS if sys.platform == "win32" else MAX_PROCESSES
    if processes is None:
        return min(usable_cores(), limit)
    count = natural_number(processes, "the number of processes", least=1)
    if count > MAX_PROCESSES:
        raise LimitError(f"the number of processes is {brief(count)}; the limit is {MAX_PROCESSES}")
    if count > limit:
        warn(f"Windows allows {limit} worker processes, so the scan runs on those, not {count}", InputWarning)
    return min(count, limit)


def _seconds(timeout: float | None) -> float | None:
    if timeout is None:
        return None
    if isinstance(timeout, bool) or not isinstance(timeout, numbers.Real) or not 0 < timeout <= math.inf:
        raise InputError(f"the time limit is {brief(timeout)}; give a positive number of seconds")
    return float(min(timeout, sys.float_info.max))
