"""Hermite and Smith forms."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from math import gcd, lcm

from .matrices import Matrix, Vector, identity, minus_multiple, nearest_quotient, transpose


def hermite(rows: Iterable[Sequence[int]]) -> Matrix:
    """The one basis of the rows' lattice that is in echelon form with entries in [0, pivot) above a pivot."""
    pending = [row for row in rows if any(row)]
    basis: list[Sequence[int]] = []
    column = 0
    while pending:
        pivot, pending = _cleared(pending, column)
        if pivot:
            pivot = pivot if pivot[column] > 0 else [-x for x in pivot]
            basis = [*(minus_multiple(row, row[column] // pivot[column], pivot) for row in basis), pivot]
        column += 1
    return tuple(map(tuple, basis))


def _cleared(rows: list[Sequence[int]], column: int) -> tuple[Sequence[int], list[Sequence[int]]]:
    """Other generators of the lattice: the one, if any, that is not 0 in the column, and the rest."""
    active = [row for row in rows if row[column]]
    rest = [row for row in rows if not row[column]]
    # Euclid's algorithm on all rows at once: small multipliers keep the other columns small.
    while len(active) > 1:
        sizes = [abs(row[column]) for row in active]
        pivot = active.pop(sizes.index(min(sizes)))
        remainders = [
            minus_multiple(row, nearest_quotient(row[column], pivot[column]), pivot) for row in active
        ]
        active = [pivot, *(row for row in remainders if row[column])]
        rest += [row for row in remainders if not row[column] and any(row)]
    return active[0] if active else (), rest


def integer_kernel(equations: Iterable[Mapping[int, int]], unknowns: int) -> Matrix:
    """Some basis of the integer solutions of sparse homogeneous equations, taken one at a time."""
    basis: list[Sequence[int]] = [[*row, 0] for row in identity(unknowns)]
    for equation in equations:
        values = [sum([x * row[n] for n, x in equation.items()]) for row in basis]
        if any(values):
            rows = [[*row[:-1], x] if x else row for row, x in zip(basis, values, strict=True)]
            basis = _cleared(rows, unknowns)[1]
    return tuple(tuple(row[:-1]) for row in basis)


def image_and_kernel(matrix: Sequence[Sequence[int]]) -> tuple[Matrix, Matrix, Matrix]:
    """For n -> matrix n on integer vectors: a basis of the image, its preimages, a basis of the kernel.

    Both bases are in Hermite form. Preimages and kernel together are a basis of all integer vectors.
    """
    height, columns = len(matrix), transpose(matrix)
    rows = hermite([column + unit for column, unit in zip(columns, identity(len(columns)), strict=True)])
    image = tuple(row[:height] for row in rows if any(row[:height]))
    sources = tuple(row[height:] for row in rows)
    return image, sources[: len(image)], sources[len(image) :]


def saturated(rows: Matrix) -> Matrix:
    """The Hermite basis of all the integer vectors in the span of the rows."""
    normals = image_and_kernel(rows)[2]
    return image_and_kernel(normals)[2] if normals else identity(len(rows[0]))


def divide(vector: Sequence[int], basis: Matrix) -> tuple[Vector, Vector]:
    """(n, rest) with vector = n basis + rest and 0 <= rest[i] < basis[i][i], for a triangular basis."""
    quotients = []
    for i, row in enumerate(basis):
        quotients.append(vector[i] // row[i])
        vector = minus_multiple(vector, quotients[i], row)
    return tuple(quotients), tuple(vector)


def invariant_factors(rows: Iterable[Sequence[int]]) -> list[int]:
    """The non-zero diagonal of the Smith form: each entry divides the next."""
    matrix = hermite(rows)
    while any(len(row) - row.count(0) > 1 for row in matrix):
        matrix = hermite(transpose(matrix))
    factors = [max(row) for row in matrix]
    for i, j in combinations(range(len(factors)), 2):
        factors[i], factors[j] = gcd(factors[i], factors[j]), lcm(factors[i], factors[j])
    return factors
