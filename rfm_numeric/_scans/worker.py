"""What runs in a worker."""

import multiprocessing
import multiprocessing.connection
import os
import signal
import threading
from collections.abc import Callable
from typing import Any

from tqdm import tqdm

from .._kernel.threads import set_threads
from .journal import release_inherited_locks

Outcome = tuple[Any, str | None]  # the result, or None and the error

_MAX_ERROR_LENGTH = 2000
_SECONDS_TO_SEND = 2

# Of a local process.
_function: Callable[[Any], Any]
_computing = threading.Event()


def error_text(error: BaseException) -> str:
    """The error on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")[:_MAX_ERROR_LENGTH]


def attempt(function: Callable[[Any], Any], case: Any) -> Outcome:
    set_threads(1)
    try:
        return function(case), None
    except (Exception, SystemExit) as error:
        return None, error_text(error)


def start_process(function: Callable[[Any], Any], stop: multiprocessing.connection.Connection) -> None:
    """Prepare a local process, which ends when its parent dies or writes to `stop`."""
    global _function
    _function = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    release_inherited_locks()
    tqdm.set_lock(threading.RLock())  # a worker that is killed must not take the parent's lock with it
    threading.Thread(target=_watch, args=(stop,), daemon=True).start()


def _watch(stop: multiprocessing.connection.Connection) -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    multiprocessing.connection.wait([parent.sentinel, stop])
    if parent.is_alive():
        _computing.wait(_SECONDS_TO_SEND)  # half a result in the pipe would block the parent
    os._exit(1)


def attempt_in_process(case: Any) -> Outcome:
    _computing.set()
    try:
        return attempt(_function, case)
    finally:
        _computing.clear()
