"""The potential and the geometry of moduli space, with two derivatives at a batch of points."""

from functools import partial
from typing import TYPE_CHECKING

from ..._old_pickles import moved

if not TYPE_CHECKING:
    __getattr__ = partial(moved, "_vacua.potential")
