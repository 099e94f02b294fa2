"""Rational stand-ins for irrational input, close enough that the difference is lost in the rounding."""

import math
from collections.abc import Sequence
from fractions import Fraction
from threading import Lock
from typing import Any

from rfm_algebra import MetricError

from ._forms import Gram, all_heights, log

# A Fraction, or a real SymPy number.
Real = Any

# SymPy evaluates some functions, such as cosh, by setting and restoring mpmath's global precision.
_EVALF_LOCK = Lock()


def rational(x: Real, bits: int) -> Fraction:
    """x itself if it is rational, and otherwise x to a relative error of 2^-bits."""
    if isinstance(x, int | Fraction):
        return Fraction(x)
    if x.is_Rational:
        return Fraction(x.p, x.q)
    digits = bits // 3
    with _EVALF_LOCK:
        value = x.evalf(digits, maxn=4 * digits).as_real_imag()[0]
    # SymPy gives a zero that it does not recognise, such as cos(1)^2 + sin(1)^2 - 1, no significant bit.
    if not value.is_Float or value._prec <= 1:
        return Fraction(0)
    sign, mantissa, exponent, _ = value._mpf_
    return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)


def rational_offset(x: Real, bits: int) -> Fraction:
    """Like `rational`, but relative to the distance from the nearest half-integer, where sums are singular."""
    if isinstance(x, int | Fraction):
        return Fraction(x)
    twice = round(2 * rational(x, 64 + integer_bits([x])))
    return (twice + rational(2 * x - twice, bits)) / 2


def integer_bits(numbers: Sequence[Real]) -> int:
    return max((int(rational(x, 64)).bit_length() for x in numbers), default=0)


def rational_metric(metric: Sequence[Sequence[Real]], bits: int) -> tuple[Gram, int]:
    """A metric whose every norm is within about 2^-bits of the true one, and the bits that this takes."""

    def rounded(precision: int) -> Gram:
        values = {x: rational(x, precision) for x in {x for row in metric for x in row}}
        size = range(len(metric))
        return tuple(tuple(values[metric[min(i, j)][max(i, j)]] for j in size) for i in size)

    gram = rounded(bits)
    log_determinant = sum(map(log, all_heights(gram)))
    diagonal = [log(row[i]) for i, row in enumerate(gram)]
    skew = (sum(diagonal) - log_determinant) / math.log(2)
    needed = bits + math.ceil(skew + (max(diagonal) - min(diagonal)) / math.log(2))
    finer = rounded(needed + 32)
    if finer != gram and abs(sum(map(log, all_heights(finer))) - log_determinant) > 1:
        raise MetricError(f"the metric is singular to {bits // 4} digits; it must be positive definite")
    return finer, needed
