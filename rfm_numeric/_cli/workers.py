"""The flags that say where a scan runs."""

import argparse
import gc
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from rfm_algebra import InputError

from .._extras import import_extra
from .._progress import stopwatch

if TYPE_CHECKING:
    from .._scans.pools.choice import Workers

_SECONDS_TO_CONNECT = 5


def add_workers(parser: argparse.ArgumentParser, piece_of_work: str) -> None:
    where = parser.add_mutually_exclusive_group().add_argument
    where("--processes", type=int, metavar="N", help="local processes (default: one for each core)")
    where("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    parser.add_argument(
        "--timeout", type=float, metavar="SECONDS", help=f"on local processes, the limit for {piece_of_work}"
    )


@contextmanager
def workers(options: argparse.Namespace) -> Iterator["Workers"]:
    from .._scans.pools.choice import Workers

    if options.scheduler is None:
        yield Workers(processes=options.processes, timeout=options.timeout)
        return
    if options.timeout is not None:
        raise InputError(
            "--timeout needs local processes: work that runs on a Dask cluster cannot be stopped"
        )
    distributed = import_extra("distributed", "dask")
    # Dask logs tracebacks when it loses its scheduler, which the scan reports in one line.
    before = logging.root.manager.disable
    logging.disable()
    try:
        client = _connected(distributed, options.scheduler)
        try:
            yield Workers(client=client)
        finally:
            with suppress(OSError):
                client.close()
    finally:
        logging.disable(before)


def _connected(distributed: Any, address: str) -> Any:
    try:
        # Given a malformed address, a client hangs as it is deleted; given none, it starts a cluster.
        distributed.comm.get_address_host_port(address)
        return distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); an address looks like tcp://HOST:8786"
        ) from None


@contextmanager
def preparing() -> Iterator[None]:
    """Shows the time that passes, and keeps what is made meanwhile from the garbage collector.

    SymPy and the catalogue stay to the end. Searching them for garbage, here, in every worker and at the
    exit, is work that more processes do not share.
    """
    gc.disable()
    try:
        with stopwatch("preparing"):
            yield
    finally:
        gc.freeze()
        gc.enable()
