"""Records of mapping tori, named by the orders of the cyclotomic blocks of their matrices."""

from collections.abc import Sequence
from math import lcm
from typing import Any

import sympy

from .._errors import LimitError
from .._groups.cyclic import cyclotomic_block
from .._lattices import direct_sum, identity
from .._limits import MAX_DIMENSION

PREFIX = "mapping-torus"


def mapping_torus_record(orders: Sequence[int]) -> dict[str, Any]:
    """The record of `mapping_torus(A)`, where A has one companion block for each of these orders."""
    if len(orders) >= MAX_DIMENSION or sum(map(sympy.totient, orders)) >= MAX_DIMENSION:
        raise LimitError(f"this mapping torus is beyond the limit of {MAX_DIMENSION} dimensions")
    orders = sorted(orders, key=lambda n: (n == 1, n))
    rotation = direct_sum(*map(cyclotomic_block, orders), identity(1))
    k, order = len(rotation), lcm(*orders)
    generator = {"rotation": rotation, "shift": ["0"] * (k - 1) + [f"1/{order}"]}
    return {
        "name": ".".join([PREFIX, *map(str, orders)]),
        "dimension": k,
        "generators": [generator] if order > 1 else [],
        "holonomy_order": order,
    }
