"""Arithmetic of integer matrices, held as tuples of rows."""

from collections.abc import Iterable, Sequence
from functools import cache
from math import gcd
from operator import mul

Vector = tuple[int, ...]
Matrix = tuple[Vector, ...]


@cache
def identity(size: int) -> Matrix:
    return tuple(tuple(int(i == j) for j in range(size)) for i in range(size))


def minus_identity(matrix: Matrix, times: int = 1) -> Matrix:
    """matrix - times * 1."""
    return tuple((*row[:i], row[i] - times, *row[i + 1 :]) for i, row in enumerate(matrix))


def transpose(matrix: Iterable[Sequence[int]]) -> Matrix:
    return tuple(zip(*matrix, strict=True))


def dot(u: Iterable[int], v: Iterable[int]) -> int:
    return sum(map(mul, u, v))


def apply(matrix: Iterable[Sequence[int]], vector: Sequence[int]) -> Vector:
    """The matrix times a column vector."""
    return tuple([sum(map(mul, row, vector)) for row in matrix])


def multiply(left: Iterable[Sequence[int]], right: Iterable[Sequence[int]]) -> Matrix:
    columns = transpose(right)
    return tuple([apply(columns, row) for row in left])


def negated(vector: Sequence[int]) -> Vector:
    return tuple([-x for x in vector])


def primitive(vector: Sequence[int]) -> Vector:
    """The shortest integer vector in the direction of a non-zero one."""
    divisor = gcd(*vector)
    return tuple([x // divisor for x in vector])


def minus_multiple(row: Sequence[int], times: int, other: Sequence[int]) -> Sequence[int]:
    return [x - times * y for x, y in zip(row, other, strict=True)] if times else row


def nearest_quotient(numerator: int, denominator: int) -> int:
    return (2 * numerator + denominator) // (2 * denominator)
