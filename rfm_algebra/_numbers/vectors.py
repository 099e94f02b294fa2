"""Users' lists, vectors and matrices."""

import math
from collections.abc import Iterable, Mapping, Set
from fractions import Fraction
from itertools import islice
from typing import Any

from .._errors import InputError, LimitError
from .._limits import MAX_DIMENSION, MAX_LISTED
from .containers import bare
from .scalars import ENTRY_BOUND, brief, exact_integer, exact_number, manifold_dimension


def is_sequence(value: object) -> bool:
    """Whether a value holds entries in an order: a list, tuple, array, matrix or iterator."""
    if isinstance(value, str | bytes | Mapping | Set):
        return False
    if getattr(value, "is_Indexed", False):  # SymPy raises for its shape
        return False
    shape = getattr(value, "shape", None)
    return isinstance(value, Iterable) if shape is None else bool(shape)


def entries(value: Any, name: str) -> list[Any]:
    """The items of a list, or the rows of an array or a SymPy matrix."""
    if type(value) is list or type(value) is tuple:
        items = list(value)
    elif not is_sequence(value := bare(value, name)):
        raise InputError(f"{name} must be a list, not {brief(value)}")
    elif hasattr(value, "shape") and math.prod(value.shape) > MAX_LISTED:
        raise LimitError(f"{name} has more than the limit of {MAX_LISTED} entries")
    elif hasattr(value, "dtype") and hasattr(value, "__array__"):
        items = list(value.__array__())  # unlike tolist, this keeps the precision of each float known
    else:
        items = value.tolist() if hasattr(value, "tolist") else list(islice(value, MAX_LISTED + 1))
    if len(items) > MAX_LISTED:
        raise LimitError(f"{name} has more than the limit of {MAX_LISTED} entries")
    return items


def vector_entries(value: Any, name: str, length: int | None = None) -> list[Any]:
    """The entries of a vector, which may come as a matrix of one row or one column."""
    items = entries(value, name)
    if items and is_sequence(items[0]):
        rows = [entries(row, f"a row of {name}") for row in items]
        if len(rows) > 1 and any(len(row) != 1 for row in rows):
            raise InputError(f"{name} must be a vector, not a matrix")
        items = [entry for row in rows for entry in row]
    if length is not None and len(items) != length:
        raise InputError(f"{name} must have length {length}, not {len(items)}")
    return items


def exact_vector(
    value: Any, name: str, length: int | None = None, *, any_float: bool = False
) -> tuple[Fraction, ...]:
    """A user's vector as fractions."""
    items = vector_entries(value, name, length)
    return tuple(exact_number(x, f"entry {i} of {name}", any_float=any_float) for i, x in enumerate(items))


def square_entries(value: Any, name: str, size: int | None = None) -> list[list[Any]]:
    """The rows of a square matrix."""
    items = entries(value, name)
    if len(items) > MAX_DIMENSION + 1:  # an affine matrix has one row more than its dimension
        raise LimitError(f"{name} has {len(items)} rows; the limit on the dimension is {MAX_DIMENSION}")
    rows = [entries(row, f"row {i} of {name}") for i, row in enumerate(items)]
    if not rows or any(len(row) != len(rows) for row in rows):
        lengths = [len(row) for row in rows]
        raise InputError(f"{name} must be a square matrix, but the lengths of its rows are {lengths}")
    if size is not None and len(rows) != size:
        raise InputError(f"{name} must be {size} x {size}, not {len(rows)} x {len(rows)}")
    return rows


def integer_matrix(value: Any, name: str, size: int | None = None) -> tuple[tuple[int, ...], ...]:
    """A user's square matrix of whole numbers."""
    rows = square_entries(value, name, size)
    manifold_dimension(len(rows), f"the size of {name}")
    if all(type(x) is int and abs(x) < ENTRY_BOUND for row in rows for x in row):
        return tuple(map(tuple, rows))
    return tuple(
        tuple(exact_integer(x, f"entry ({i}, {j}) of {name}") for j, x in enumerate(row))
        for i, row in enumerate(rows)
    )
