"""The metric of a point as an integer form on momenta, and how far its digits can be trusted."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rfm_algebra import MetricError
from rfm_algebra._internal import (
    DOUBLE,
    Matrix,
    identity,
    inverse,
    is_positive_definite,
    lowest,
    multiply,
    reduce_basis,
    transpose,
)

from .._arrays import Array, Doubles
from .._moduli.integer_forms import as_integers, rounded_to_integers
from .._moduli.point import Point
from .tolerances import digits_for, rounding_noise, tolerance_for, tolerance_of_digits

_MORE_DIGITS = (0, 120, 600)  # of irrational entries, where the basis is skewed
_LOST_DIGITS = 8  # that a skewed basis may cost
_SIMPLE = 1000  # the largest denominator, and the largest size, of a simple ratio


class MomentumForm(NamedTuple):
    """|p|^2 = unit * p^T matrix p, exactly invariant. Norms within the relative `tolerance` may be equal."""

    matrix: Matrix
    unit: Fraction
    tolerance: Fraction


def form_at(
    point: Point, coefficient_bits: int | None, moduli_bits: int | None, rotations: Sequence[Matrix]
) -> MomentumForm:
    """The precisions are those of the numbers in the metric's formulas, and of its moduli."""
    metric, bits = point.exact_metric().tolist(), lowest([coefficient_bits, moduli_bits])
    entries = [x for row in metric for x in row]
    is_rational = all(isinstance(x, Fraction) for x in entries)
    digits = 0 if is_rational else digits_for(entries, bits)
    for more in _MORE_DIGITS:
        whole, denominator = as_integers(metric, digits + more)
        if is_positive_definite(whole):
            dual, volume = inverse(whole)
            # About the most by which a skewed basis magnifies the relative errors of the entries.
            growth = max(whole[i][i] * dual[i][i] for i in range(len(whole))) // volume
            if is_rational or growth < 10 ** (more + _LOST_DIGITS):
                break
    else:
        raise MetricError("the metric is not positive definite; check its entries")
    noise = tolerance_of_digits(entries, digits) / 16
    if bits is not None:
        # The rounding of moduli inside exact formulas that are not linear is not magnified.
        is_magnified = coefficient_bits is not None or point.family.metric.is_linear
        noise = min(rounding_noise(bits) * (growth if is_magnified else 1), Fraction(1, 2 ** (bits // 2)))
    if noise:
        dual, times = _in_simple_ratios(dual, noise)
        volume *= times
    return _averaged(dual, Fraction(denominator, volume), max(16 * noise, tolerance_for(bits)), rotations)


def form_in_doubles(metric: Doubles, rotations: Sequence[Matrix]) -> MomentumForm:
    """Quicker, for a metric that is known to be sound."""
    dual: Array = np.linalg.inv(metric)
    return _averaged(*rounded_to_integers(dual), tolerance_for(DOUBLE), rotations)


def _averaged(dual: Matrix, unit: Fraction, tolerance: Fraction, rotations: Sequence[Matrix]) -> MomentumForm:
    """The mean of R dual R^T."""
    columns = [column for rotation in rotations for column in transpose(rotation)]
    total = multiply(transpose(columns), [row for R in rotations for row in multiply(dual, transpose(R))])
    divisor = math.gcd(*(x for row in total for x in row))
    matrix = tuple(tuple([x // divisor for x in row]) for row in total)
    return MomentumForm(matrix, unit * divisor / len(rotations), tolerance)


def _in_simple_ratios(form: Matrix, noise: Fraction) -> tuple[Matrix, int]:
    """The form times a number, with the entries in a reduced basis made simple multiples of each other where
    they are so but for noise. Degenerate levels then have one norm, which is counted in one step."""
    k = len(form)
    basis = reduce_basis(identity(k), form)[0]
    gram = [list(map(Fraction, row)) for row in multiply(multiply(basis, form), transpose(basis))]
    bases: list[Fraction] = []
    for i, j in (*((i, i) for i in range(k)), *combinations(range(k), 2)):
        size = min(gram[i][i], gram[j][j])
        near = (base for base in bases if base < _SIMPLE * size and abs(gram[i][j]) < _SIMPLE * base)
        multiples = (base * _nearest_ratio(gram[i][j] / base) for base in near)
        simple = next((x for x in multiples if abs(x - gram[i][j]) <= 4 * noise * size), None)
        if simple is not None:
            gram[i][j] = gram[j][i] = simple
        elif i == j:
            bases.append(gram[i][i])
    whole, denominator = as_integers(gram)
    back = inverse(basis)[0]
    return multiply(multiply(back, whole), transpose(back)), denominator


def _nearest_ratio(ratio: Fraction) -> Fraction:
    return Fraction(float(ratio)).limit_denominator(_SIMPLE)
