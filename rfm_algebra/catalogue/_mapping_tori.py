"""Records of mapping tori, named by the orders of the cyclotomic blocks of their matrices."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import sympy

from .._elements.rotations import rotation_of
from .._errors import LimitError
from .._groups.cyclic import cyclotomic_block, direct_sum, finite_order_matrices
from .._lattices import Matrix, identity
from .._limits import MAX_DIMENSION
from .._numbers import integer_matrix

PREFIX = "mapping-torus"


def mapping_torus_record(orders: Sequence[int]) -> dict[str, Any]:
    """The record of `mapping_torus(A)`, where A has one companion block for each of these orders."""
    if len(orders) >= MAX_DIMENSION or sum(map(sympy.totient, orders)) >= MAX_DIMENSION:
        raise LimitError(f"this mapping torus is beyond the limit of {MAX_DIMENSION} dimensions")
    orders = sorted(orders, key=lambda n: (n == 1, n))
    rotation = direct_sum([*map(cyclotomic_block, orders), identity(1)])
    k, order = len(rotation), rotation_of(rotation).order
    generator = {"rotation": rotation, "shift": ["0"] * (k - 1) + [f"1/{order}"]}
    return {
        "name": ".".join([PREFIX, *map(str, orders)]),
        "dimension": k,
        "generators": [generator] if order > 1 else [],
        "holonomy_order": order,
    }


def mapping_torus_records(k: int) -> Iterator[dict[str, Any]]:
    """One for each rational class of matrices of finite order and size k - 1."""
    for _, matrix in finite_order_matrices(k - 1):
        yield mapping_torus_record(_block_orders(integer_matrix(matrix, "the matrix")))


def _block_orders(matrix: Matrix) -> list[int]:
    """A companion block goes on for as long as there are ones below the diagonal."""
    starts = [i for i, row in enumerate(matrix) if not (i and row[i - 1])]
    blocks = (tuple(row[a:b] for row in matrix[a:b]) for a, b in pairwise([*starts, len(matrix)]))
    return [rotation_of(block).order for block in blocks]
