"""Exact work on positive-definite rational quadratic forms: factoring, reducing, splitting into blocks."""

import itertools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from rfm_algebra import LimitError, MetricError
from rfm_algebra._internal import (
    ReducedLattice,
    determinant,
    identity,
    is_positive_definite,
    orthogonal_blocks,
    over_one_denominator,
)

Vector = tuple[Fraction, ...]
Gram = tuple[Vector, ...]
Rows = list[list[Fraction]]
Basis = Sequence[Sequence[int]]

MAX_BLOCK_DIMENSION = 16

_ZERO = Fraction(0)


def log(x: Fraction) -> float:
    """The logarithm of a positive rational that may lie outside the range of floats."""
    return math.log(x.numerator) - math.log(x.denominator)


def dot(a: Iterable[Fraction | int], b: Iterable[Fraction | int]) -> Fraction:
    """Reduced once, at the end, which is several times as fast as adding fractions."""
    numerator, denominator = 0, 1
    for x, y in zip(a, b, strict=True):
        (p, q), (r, s) = x.as_integer_ratio(), y.as_integer_ratio()
        if p and r:
            top, bottom = p * r, q * s
            common = math.gcd(bottom, denominator)
            numerator = numerator * (bottom // common) + top * (denominator // common)
            denominator *= bottom // common
    return Fraction(numerator, denominator) if numerator else _ZERO


def submatrix(gram: Sequence[Sequence[Fraction]], indices: Sequence[int]) -> Gram:
    return tuple(tuple(gram[i][j] for j in indices) for i in indices)


def with_unit_diagonal(lower: Rows) -> list[list[Fraction | int]]:
    """The square matrix that has these rows below its diagonal."""
    return [[*row, 1, *[0] * (len(lower) - len(row) - 1)] for row in lower]


def restrict(gram: Gram, basis: Basis) -> Gram:
    """basis gram basis^T."""
    images = [[dot(row, vector) for row in gram] for vector in basis]
    return tuple(tuple(dot(image, vector) for vector in basis) for image in images)


def checked_blocks(gram: Sequence[Sequence[Fraction]]) -> list[list[int]]:
    """The `orthogonal_blocks` of a metric or of its lower factor, unless one is too large."""
    blocks = orthogonal_blocks(gram)
    if (size := max(map(len, blocks), default=0)) > MAX_BLOCK_DIMENSION:
        raise LimitError(
            f"the metric couples {size} directions, and sums with dps take at most {MAX_BLOCK_DIMENSION}; "
            "if the lattice is a product, give it in a block-diagonal basis"
        )
    return blocks


def log_determinant(gram: Gram) -> float:
    """Refuses a metric that is not positive definite."""
    total = 0.0
    for indices in checked_blocks(gram):
        numerators, denominator = over_one_denominator(submatrix(gram, indices))
        if not is_positive_definite(numerators):
            raise MetricError(
                "the metric is not positive definite; check its entries and the moduli's values"
            )
        total += math.log(determinant(numerators)) - len(indices) * math.log(denominator)
    return total


def reduced_factors(gram: Gram) -> tuple[Basis, Basis, Rows, list[Fraction]]:
    """An LLL-reduced basis U, as rows; its dual basis U^-T; and L and d, where U gram U^T = L diag(d) L^T.

    L has a unit diagonal, and only the rows below that are given.
    """
    numerators, denominator = over_one_denominator(gram)
    # The shorter the first vectors are, the longer and the fewer are the rows of a walk.
    lattice = ReducedLattice(identity(len(gram)), numerators, delta=99)
    minors = lattice.minors
    lower = [[Fraction(row[j], minors[j + 1]) for j in range(i)] for i, row in enumerate(lattice.overlaps)]
    heights = [Fraction(high, low * denominator) for low, high in itertools.pairwise(minors)]
    return lattice.basis, lattice.to_reduced, lower, heights
