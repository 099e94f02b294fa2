"""Arithmetic of integer matrices, held as tuples of rows."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import gcd, isqrt
from operator import add, mul, sub

Vector = tuple[int, ...]
Matrix = tuple[Vector, ...]


@lru_cache(maxsize=256)
def identity(size: int, times: int = 1) -> Matrix:
    return tuple(tuple(times * (i == j) for j in range(size)) for i in range(size))


def minus_identity(matrix: Matrix, times: int = 1) -> Matrix:
    """matrix - times * 1."""
    return tuple((*row[:i], row[i] - times, *row[i + 1 :]) for i, row in enumerate(matrix))


def square_matrix(entries: Sequence[int]) -> Matrix:
    """From its entries, row after row."""
    size = isqrt(len(entries))
    return tuple([tuple(entries[i : i + size]) for i in range(0, len(entries), size)])


def direct_sum(*blocks: Matrix) -> Matrix:
    size = sum(map(len, blocks))
    rows: list[Vector] = []
    for block in blocks:
        before = len(rows)
        rows += [(0,) * before + row + (0,) * (size - before - len(block)) for row in block]
    return tuple(rows)


def orthogonal_blocks(gram: Iterable[Sequence[object]]) -> list[list[int]]:
    """The finest partition of the coordinates for which a metric, or its lower factor, is block diagonal."""
    blocks: list[list[int]] = []
    for i, row in enumerate(gram):
        linked = [block for block in blocks if any(row[j] for j in block)]
        blocks = [block for block in blocks if block not in linked]
        blocks.append([*sorted(j for block in linked for j in block), i])
    return blocks


def transpose(matrix: Iterable[Sequence[int]]) -> Matrix:
    return tuple(zip(*matrix, strict=True))


def dot(u: Iterable[int], v: Iterable[int]) -> int:
    return sum(map(mul, u, v))


def apply(matrix: Iterable[Sequence[int]], vector: Sequence[int]) -> Vector:
    """The matrix times a column vector."""
    return tuple([sum(map(mul, row, vector)) for row in matrix])


def multiply(left: Iterable[Sequence[int]], right: Sequence[Sequence[int]]) -> Matrix:
    return tuple([combination(enumerate(row), right) if right else () for row in left])


def combination(factors: Iterable[tuple[int, int]], rows: Sequence[Sequence[int]]) -> Vector:
    """The sum of x rows[n] over the pairs (n, x). In our matrices most x are 0, 1 or -1."""
    total = [0] * len(rows[0])
    for n, x in factors:
        if x == 1:
            total = list(map(add, total, rows[n]))
        elif x:
            total = list(map(sub, total, rows[n] if x == -1 else [-x * y for y in rows[n]]))
    return tuple(total)


def negated(vector: Sequence[int]) -> Vector:
    return tuple([-x for x in vector])


def primitive(vector: Sequence[int]) -> Vector:
    """The shortest integer vector in the direction of a non-zero one."""
    divisor = gcd(*vector)
    return tuple([x // divisor for x in vector])


def minus_multiple(row: Sequence[int], times: int, other: Sequence[int]) -> list[int]:
    return [x - times * y for x, y in zip(row, other, strict=True)]


def nearest_quotient(numerator: int, denominator: int) -> int:
    return (2 * numerator + denominator) // (2 * denominator)
