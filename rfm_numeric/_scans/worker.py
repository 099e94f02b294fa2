"""What runs in a worker."""

import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from tqdm import tqdm

from .._kernel.threads import set_threads

Outcome = tuple[Any, str | None]  # the result, or None and the error

_MAX_ERROR_LENGTH = 2000
_SECONDS_BETWEEN_LOOKS = 0.2


def error_text(error: BaseException) -> str:
    """The error on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")[:_MAX_ERROR_LENGTH]


def attempt(function: Callable[[Any], Any], case: Any) -> Outcome:
    set_threads(1)
    try:
        return function(case), None
    except (Exception, SystemExit) as error:
        return None, error_text(error)


def serve(function: Callable[[Any], Any], prepare: Callable[[], object] | None, pipe: Connection) -> None:
    """The life of a local process, until it gets an empty message or its parent dies.

    It sends None when it is ready. It answers a case with its outcome, or with text if it cannot read it.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    tqdm.set_lock(threading.RLock())  # a worker that is killed must not take the parent's lock with it
    threading.Thread(target=_end_with_the_parent, args=(os.getppid(),), daemon=True).start()
    if prepare is not None:
        prepare()
    try:
        pipe.send(None)
        while message := pipe.recv_bytes():
            try:
                case = pickle.loads(message)
            except Exception as error:
                pipe.send(error_text(error))
            else:
                pipe.send(attempt(function, case))
    except (EOFError, ConnectionError):
        pass


def _end_with_the_parent(parent_id: int) -> None:
    # Other children of the parent can keep its sentinel open, so its number is watched too.
    parent = multiprocessing.parent_process()
    while parent is not None and parent.is_alive() and os.getppid() == parent_id:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)
