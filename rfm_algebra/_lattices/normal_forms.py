"""Hermite and Smith forms."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from math import gcd, lcm

from .matrices import Matrix, Vector, identity, minus_multiple, nearest_quotient, transpose


def hermite(rows: Iterable[Sequence[int]]) -> Matrix:
    """The one basis of the rows' lattice that is in echelon form with entries in [0, pivot) above a pivot."""
    pending = [list(row) for row in rows if any(row)]
    basis: list[list[int]] = []
    column = 0
    while pending:
        pivot, pending = _cleared(pending, column)
        if pivot:
            pivot = pivot if pivot[column] > 0 else [-x for x in pivot]
            for i, row in enumerate(basis):
                if times := row[column] // pivot[column]:
                    basis[i] = minus_multiple(row, times, pivot)
            basis.append(pivot)
        column += 1
    return tuple(map(tuple, basis))


def _cleared(rows: list[list[int]], column: int) -> tuple[list[int], list[list[int]]]:
    """Other generators of the lattice: the one, if any, that is not 0 in the column, and the rest."""
    active: list[list[int]] = []
    rest: list[list[int]] = []
    for row in rows:
        (active if row[column] else rest).append(row)
    # Euclid's algorithm on all rows at once: small multipliers keep the other columns small.
    while len(active) > 1:
        sizes = [abs(row[column]) for row in active]
        pivot = active.pop(sizes.index(min(sizes)))
        others, active = active, [pivot]
        for row in others:
            remainder = minus_multiple(row, nearest_quotient(row[column], pivot[column]), pivot)
            if any(remainder):
                (active if remainder[column] else rest).append(remainder)
    return active[0] if active else [], rest


def kernel_within(equations: Iterable[Sequence[int]], space: Matrix) -> Matrix:
    """Some basis of the integer combinations of the independent rows of `space` that solve the equations."""
    basis = [[*row, 0] for row in space]  # the last entry holds the value of one equation after another
    for equation in filter(any, equations):
        for j, x in enumerate(equation):
            if x:
                for row in basis:
                    row[-1] += x * row[j]
        basis = _cleared(basis, -1)[1]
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


def integer_kernel(equations: Sequence[Sequence[int]], unknowns: int | None = None) -> Matrix:
    """The Hermite basis of the integer solutions. `unknowns` is needed if there may be no equation."""
    return hermite(kernel_within(equations, identity(unknowns or len(equations[0]))))


def kernel_modulo(equations: Sequence[Sequence[int]], q: int) -> Matrix:
    """The Hermite basis of the integer solutions modulo q."""
    multiples = identity(len(equations), q)
    solutions = integer_kernel([(*a, *b) for a, b in zip(equations, multiples, strict=True)])
    return tuple(row[: len(equations[0])] for row in solutions)


def saturated(rows: Matrix) -> Matrix:
    """The Hermite basis of all the integer vectors in the span of the rows."""
    return integer_kernel(integer_kernel(rows), len(rows[0]))


def divide(vector: Sequence[int], basis: Matrix) -> tuple[Vector, Vector]:
    """(n, rest) with vector = n basis + rest and 0 <= rest[i] < basis[i][i], for a triangular basis."""
    quotients = []
    for i, row in enumerate(basis):
        quotients.append(vector[i] // row[i])
        if quotients[i]:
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
