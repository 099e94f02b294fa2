"""Progress bars that stay quiet for short work and when output is not a terminal."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm


def progress(steps: Iterable[Any] | None, description: str, total: int | None = None, **options: Any) -> tqdm:
    return tqdm(steps, desc=description, total=total, disable=None, delay=1, leave=False, **options)


@contextmanager
def stopwatch(description: str) -> Iterator[None]:
    """Shows the time that passes, for work that has no steps to count."""
    finished = threading.Event()
    with tqdm(desc=description, bar_format="{desc}: {elapsed}", disable=None, delay=1, leave=False) as bar:

        def tick() -> None:
            while not bar.disable and not finished.wait(0.25):
                bar.update()

        (ticking := threading.Thread(target=tick, daemon=True)).start()
        try:
            yield
        finally:
            finished.set()
            ticking.join()
