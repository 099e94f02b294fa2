"""Lets `pandas.DataFrame` make a table of objects whose attributes are computed."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def table_row(*columns: str) -> Callable[[_Class], _Class]:
    """Declare these properties as the fields of a dataclass, which pandas reads through `asdict`. The class
    keeps its own methods."""

    def decorate(kind: _Class) -> _Class:
        kind.__annotations__ = dict.fromkeys(columns, object)
        # Dask would take two dataclasses with equal fields for one, though they belong to different groups.
        kind.__dask_tokenize__ = lambda self: pickle.dumps(self)  # type: ignore[attr-defined]
        dataclass(kind, init=False, repr=False, eq=False, match_args=False)
        return kind

    return decorate
