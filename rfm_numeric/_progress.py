"""Progress bars that stay quiet for short work and when output is not a terminal."""

from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


def progress(steps: Iterable[Any] | None, description: str, total: int | None = None) -> tqdm:
    return tqdm(steps, desc=description, total=total, disable=None, delay=1, leave=False)
