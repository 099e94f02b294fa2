"""Gaussian elimination without fractions: determinants, definiteness, inverses, echelon bases, null spaces.

In Bareiss's form of it each pivot is a minor of the matrix, and every division is exact.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from math import gcd, lcm

from .matrices import Matrix, Vector, identity

SparseRow = dict[int, int]  # the entries that are not 0, by column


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
            [(pivot * x - first * y) // previous for x, y in zip(row, top, strict=True)]
            if first or pivot != previous
            else row
            for first, *row in rows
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


def sparse_echelon_basis(
    rows: Iterable[Mapping[int, int]], pivot_of: Callable[[SparseRow], int] = min
) -> dict[int, SparseRow]:
    """The reduced echelon basis of the rows' span, by pivot column: coprime integers with positive pivots."""
    basis: dict[int, SparseRow] = {}
    for given in rows:
        row = {j: x for j, x in given.items() if x}
        for column in row.keys() & basis.keys():
            row = _eliminated(row, basis[column], column)
        if row:
            column = pivot_of(row)
            divisor = gcd(*row.values()) * (1 if row[column] > 0 else -1)
            row = {j: x // divisor for j, x in row.items()}
            basis |= {j: _eliminated(other, row, column) for j, other in basis.items() if column in other}
            basis[column] = row
    return dict(sorted(basis.items()))


def _eliminated(row: SparseRow, top: SparseRow, column: int) -> SparseRow:
    """The combination of the two rows, in coprime integers, that is 0 in the column."""
    total = {j: x * top[column] for j, x in row.items()}
    for j, x in top.items():
        total[j] = total.get(j, 0) - x * row[column]
    divisor = gcd(*total.values())
    return {j: x // divisor for j, x in total.items() if x}


def echelon_basis(rows: Iterable[Sequence[int]]) -> dict[int, Vector]:
    """As `sparse_echelon_basis`, for rows that are written out."""
    distinct = list(set(map(tuple, rows)))
    basis = sparse_echelon_basis(dict(enumerate(row)) for row in distinct)
    return {column: tuple([row.get(j, 0) for j in range(len(distinct[0]))]) for column, row in basis.items()}


def null_space(equations: Iterable[Mapping[int, int]], unknowns: int) -> dict[int, SparseRow]:
    """The `sparse_echelon_basis` of the solutions of homogeneous equations."""
    rows = sparse_echelon_basis(equations, max)  # solved for their last unknowns, they leave the first free
    solutions = {}
    for free in range(unknowns):
        if free not in rows:
            bound = {n: row for n, row in rows.items() if free in row}
            scale = lcm(*(row[n] // gcd(row[n], row[free]) for n, row in bound.items()))
            solutions[free] = {free: scale} | {n: -row[free] * scale // row[n] for n, row in bound.items()}
    return solutions


def modulo_two(row: Iterable[int]) -> int:
    """A row over GF(2), as a bit mask whose lowest bit is the first entry."""
    return sum([1 << n for n, x in enumerate(row) if x & 1])


def echelon_modulo_two(rows: Iterable[int]) -> list[int]:
    """A basis of the span of such masks. The highest bit of each is in no other."""
    basis: list[int] = []
    for row in rows:
        for other in basis:
            if row ^ other < row:
                row ^= other
        if row:
            basis = [other ^ row if other ^ row < other else other for other in basis] + [row]
    return basis
