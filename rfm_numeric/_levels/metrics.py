"""The metric of a point as an integer form on momenta, and how far its digits can be trusted."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np
import sympy

from rfm_algebra import MetricError
from rfm_algebra._internal import (
    Matrix,
    identity,
    inverse,
    is_positive_definite,
    multiply,
    reduce_basis,
    transpose,
)

from .._arrays import Doubles, Real, close_fraction
from .._moduli.integer_forms import as_integers, rounded_to_integers
from .._moduli.point import Point

_DIGITS = (40, 160, 640)  # of irrational entries; more where the basis is skewed
_SHORT_MANTISSA = 32  # bits; a double with more has been rounded, while 0.75 and 1000 have not
_NOISE = Fraction(1, 2**49)  # of a few roundings
_LARGEST_NOISE = Fraction(1, 10**8)
_SIMPLE = 1000  # the largest denominator, and the largest size, of a simple ratio


class MomentumForm(NamedTuple):
    """|p|^2 = unit * p^T matrix p, exactly invariant. `noise` is its relative doubt; 0 for a rational one."""

    matrix: Matrix
    unit: Fraction
    noise: Fraction

    def with_noise(self) -> "MomentumForm":
        return self._replace(noise=max(self.noise, _NOISE))


def form_at(point: Point, rotations: Sequence[Matrix]) -> MomentumForm:
    """Refuses what is no metric."""
    metric, formulas = point.exact_metric().tolist(), point.family.metric
    given = [*point.exact_moduli().values(), *(x for f in formulas.expressions.flat for x in _numbers_in(f))]
    rational, rounded = all(isinstance(x, Fraction) for row in metric for x in row), _any_rounded(given)
    for digits in _DIGITS:
        whole, denominator = as_integers(metric, digits)
        if is_positive_definite(whole):
            dual, volume = inverse(whole)
            # About the most by which a skewed basis magnifies the relative errors of the entries.
            growth = max(whole[i][i] * dual[i][i] for i in range(len(whole))) // volume
            if rational or growth < 10 ** (digits - 20):
                break
    else:
        raise MetricError("the metric is not positive definite; check its entries")
    noise = Fraction(0)
    if rounded or not rational:  # the rounding of moduli inside exact formulas is not magnified
        noise = min(_NOISE * (growth if rounded and formulas.is_linear else 1), _LARGEST_NOISE)
    if noise:
        dual, times = _in_simple_ratios(dual, noise)
        volume *= times
    return _averaged(dual, Fraction(denominator, volume), noise, rotations)


def form_in_doubles(metric: Doubles, rotations: Sequence[Matrix]) -> MomentumForm:
    """Quicker, for a metric that is known to be sound."""
    return _averaged(*rounded_to_integers(np.linalg.inv(metric)), _NOISE, rotations)


def _averaged(dual: Matrix, unit: Fraction, noise: Fraction, rotations: Sequence[Matrix]) -> MomentumForm:
    """The mean of R dual R^T."""
    columns = [column for rotation in rotations for column in transpose(rotation)]
    total = multiply(transpose(columns), [row for R in rotations for row in multiply(dual, transpose(R))])
    divisor = math.gcd(*(x for row in total for x in row))
    matrix = tuple(tuple([x // divisor for x in row]) for row in total)
    return MomentumForm(matrix, unit * divisor / len(rotations), noise)


def _numbers_in(entry: Real) -> Iterable[Real]:
    return entry.atoms(sympy.Rational) if isinstance(entry, sympy.Expr) else [Fraction(entry)]


def _any_rounded(numbers: Iterable[Real]) -> bool:
    """Whether some number is a double with a long mantissa.

    Beside a number that is no double, a whole one is taken as meant.
    """
    bits = {x: _mantissa_bits(x) for x in map(close_fraction, numbers)}
    doubles_alone = all(n <= 53 for n in bits.values())
    return any(_SHORT_MANTISSA < n <= 53 and (doubles_alone or x.denominator > 1) for x, n in bits.items())


def _mantissa_bits(number: Fraction) -> float:
    p, q = abs(number.numerator), number.denominator
    return math.inf if q & (q - 1) else p.bit_length() - (p & -p).bit_length() + 1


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
