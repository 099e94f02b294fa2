"""Batches: arrays with one row for each point, or named tuples of batches."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from rfm_algebra import RFMError

Batch = TypeVar("Batch")
Indices: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]


def chosen(batch: Batch, rows: Indices | Sequence[int]) -> Batch:
    """A copy of these rows."""
    if isinstance(batch, tuple):
        return tuple.__new__(type(batch), [chosen(part, rows) for part in batch])
    return cast(Any, batch).take(rows, 0)


def subset(batch: Batch, rows: Indices) -> Batch:
    """These ascending rows, without a copy if they are all."""
    first: Any = batch
    while isinstance(first, tuple):
        first = first[0]
    return batch if len(rows) == len(first) else chosen(batch, rows)


def joined(batches: Sequence[Batch]) -> Batch:
    first, parts = batches[0], cast(Any, batches)
    if len(batches) == 1:
        return first
    if isinstance(first, tuple):
        return tuple.__new__(type(first), map(joined, zip(*parts, strict=True)))
    return cast(Batch, np.concatenate(parts))


def put(batch: Any, rows: Indices, new: Any) -> None:
    if isinstance(batch, np.ndarray):
        batch[rows] = new
    else:
        for part, new_part in zip(batch, new, strict=True):
            put(part, rows, new_part)


def surviving(
    evaluate: Callable[[Indices], Batch], rows: Indices, refusals: dict[int, RFMError] | None = None
) -> tuple[Indices, Batch | None]:
    """The rows that `evaluate` does not refuse, with its results. A refused batch is cut in halves."""
    if not len(rows):
        return rows, None
    try:
        return rows, evaluate(rows)
    except RFMError as error:
        if len(rows) == 1:
            if refusals is not None:
                refusals[int(rows[0])] = error
            return rows[:0], None
    halves = [surviving(evaluate, half, refusals) for half in np.array_split(rows, 2)]
    results = [result for _, result in halves if result is not None]
    return np.concatenate([kept for kept, _ in halves]), joined(results) if results else None
