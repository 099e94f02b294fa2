"""Gaussian elimination without fractions: determinants, inverses, echelon bases and definiteness.

In Bareiss's form of it each pivot is a minor of the matrix, and every division is exact.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from math import lcm

from .matrices import Matrix, Vector, identity, negated, primitive


def over_one_denominator(matrix: Iterable[Iterable[Fraction]]) -> tuple[Matrix, int]:
    """A rational matrix as integers and their denominator."""
    rows = [list(row) for row in matrix]
    q = lcm(*(x.denominator for row in rows for x in row))
    return tuple(tuple([x.numerator * (q // x.denominator) for x in row]) for row in rows), q


def _pivots(matrix: Sequence[Sequence[int]]) -> Iterator[tuple[int, int]]:
    """For each column, how many rows its pivot jumps over, and the pivot. A pivot 0 is the last."""
    rows, previous = list(matrix), 1
    while rows and previous:
        position = next((i for i, row in enumerate(rows) if row[0]), 0)
        pivot, *top = rows.pop(position)
        yield position, pivot
        rows = [
            [(pivot * x - row[0] * y) // previous for x, y in zip(row[1:], top, strict=True)] for row in rows
        ]
        previous = pivot


def determinant(matrix: Sequence[Sequence[int]]) -> int:
    swaps, last = 0, 1
    for position, pivot in _pivots(matrix):
        swaps, last = swaps + position, pivot
    return -last if swaps % 2 else last


def is_positive_definite(form: Sequence[Sequence[int]]) -> bool:
    """Sylvester's criterion for a symmetric matrix: every leading minor is positive."""
    return all(position == 0 and pivot > 0 for position, pivot in _pivots(form))


def inverse(matrix: Sequence[Sequence[int]]) -> tuple[Matrix, int]:
    """The inverse of an invertible matrix, as numerators over |determinant|."""
    size, previous = len(matrix), 1
    rows = [[*row, *unit] for row, unit in zip(matrix, identity(size), strict=True)]
    for j in range(size):
        position = next(i for i in range(j, size) if rows[i][j])
        rows[j], rows[position] = rows[position], rows[j]
        top, pivot = rows[j], rows[j][j]
        for i, row in enumerate(rows):
            if i != j and (row[j] or pivot != previous):
                rows[i] = [(pivot * x - row[j] * y) // previous for x, y in zip(row, top, strict=True)]
        previous = pivot
    sign = 1 if previous > 0 else -1
    return tuple(tuple([sign * x for x in row[size:]]) for row in rows), abs(previous)


def echelon_basis(rows: Iterable[Sequence[int]]) -> dict[int, Vector]:
    """The reduced echelon basis of the rows' span, by pivot column: coprime integers with positive pivots."""
    pending = [row for row in dict.fromkeys(map(tuple, rows)) if any(row)]
    basis: dict[int, Vector] = {}
    column = 0
    while pending:
        if top := next((row for row in pending if row[column]), None):
            top = primitive(top if top[column] > 0 else negated(top))
            pending = [rest for row in pending if (rest := _eliminated(row, top, column))]
            basis = {j: _eliminated(row, top, column) for j, row in basis.items()} | {column: top}
        column += 1
    return basis


def _eliminated(row: Vector, top: Vector, column: int) -> Vector:
    """The combination of the two rows with 0 in the column; empty if they are parallel."""
    if not row[column]:
        return row
    rest = [top[column] * x - row[column] * y for x, y in zip(row, top, strict=True)]
    return primitive(rest) if any(rest) else ()
