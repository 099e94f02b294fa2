"""Exact work on positive-definite rational quadratic forms: factoring, reducing, splitting into blocks."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache

from rfm_algebra import LimitError, MetricError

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


def restrict(gram: Gram, basis: Basis) -> Gram:
    """basis gram basis^T."""
    images = [[dot(row, vector) for row in gram] for vector in basis]
    return tuple(tuple(dot(image, vector) for vector in basis) for image in images)


def orthogonal_blocks(gram: Sequence[Sequence[Fraction]]) -> list[list[int]]:
    """The finest partition of the coordinates for which a metric, or its lower factor, is block diagonal."""
    blocks: list[list[int]] = []
    for i, row in enumerate(gram):
        linked = [block for block in blocks if any(row[j] for j in block)]
        blocks = [block for block in blocks if block not in linked]
        blocks.append([*sorted(j for block in linked for j in block), i])
    if (size := max(map(len, blocks), default=0)) > MAX_BLOCK_DIMENSION:
        raise LimitError(
            f"the metric couples {size} directions, and sums with dps take at most {MAX_BLOCK_DIMENSION}; "
            "if the lattice is a product, give it in a block-diagonal basis"
        )
    return blocks


@lru_cache(maxsize=64)
def factor(gram: Gram) -> tuple[Rows, list[Fraction]]:
    """The rows of L below its unit diagonal, and the heights d, with gram = L diag(d) L^T."""
    lower: Rows = []
    heights: list[Fraction] = []
    for i, entries in enumerate(gram):
        scaled: list[Fraction] = []
        for j in range(i):
            scaled.append(entries[j] - dot(scaled, lower[j]))
        lower.append([x / d for x, d in zip(scaled, heights, strict=True)])
        heights.append(entries[i] - dot(scaled, lower[i]))
        if heights[i] <= 0:
            raise MetricError(
                "the metric is not positive definite; check its entries and the moduli's values"
            )
    return lower, heights


def all_heights(gram: Gram) -> list[Fraction]:
    """The heights of every block; their product is the determinant."""
    return [d for block in orthogonal_blocks(gram) for d in factor(submatrix(gram, block))[1]]


def reduce_basis(gram: Gram) -> tuple[Basis, Basis, Rows, list[Fraction]]:
    """An LLL-reduced basis U, as rows; its dual basis U^-T; and the factors of the form in that basis."""
    size, (lower, heights) = len(gram), factor(gram)
    mu, d = [row.copy() for row in lower], heights.copy()
    basis = [[int(i == j) for j in range(size)] for i in range(size)]
    dual = [row.copy() for row in basis]
    i = 1
    while i < size:
        for j in reversed(range(i)):
            if q := round(mu[i][j]):
                basis[i] = [a - q * b for a, b in zip(basis[i], basis[j], strict=True)]
                dual[j] = [a + q * b for a, b in zip(dual[j], dual[i], strict=True)]
                mu[i][: j + 1] = [a - q * b for a, b in zip(mu[i], [*mu[j], Fraction(1)], strict=False)]
        slope = mu[i][i - 1]
        swapped = d[i] + slope**2 * d[i - 1]
        if 100 * swapped >= 99 * d[i - 1]:
            i += 1
            continue
        new_slope = slope * d[i - 1] / swapped
        d[i - 1], d[i] = swapped, d[i - 1] * d[i] / swapped
        mu[i - 1], mu[i] = mu[i][:-1], [*mu[i - 1], new_slope]
        for row in mu[i + 1 :]:
            rest = row[i - 1] - slope * row[i]
            row[i - 1], row[i] = row[i] + new_slope * rest, rest
        for rows in (basis, dual):
            rows[i - 1], rows[i] = rows[i], rows[i - 1]
        i = max(i - 1, 1)
    return basis, dual, mu, d
