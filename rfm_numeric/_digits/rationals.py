"""Rational stand-ins for irrational input, close enough that the difference is lost in the rounding."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from threading import Lock
from typing import Any

import mpmath

from rfm_algebra import InputError, LimitError, MetricError

from .._arrays import close_fraction
from .gram_matrices import Gram, log, log_determinant

# A Fraction, or a real SymPy number.
Real = Any

_MAX_BINARY_EXPONENT = 2**14

# SymPy evaluates some functions, such as cosh, by setting and restoring mpmath's global precision.
_EVALF_LOCK = Lock()


def to_mpf(context: Any, x: Fraction) -> Any:
    return context.fdiv(x.numerator, x.denominator)


def square_root(context: Any, x: Fraction) -> Any:
    shift = context.prec + max(x.denominator.bit_length() - x.numerator.bit_length(), 0) // 2 + 2
    return context.ldexp(math.isqrt((x.numerator << 2 * shift) // x.denominator), -shift)


def turn(context: Any, angle: Fraction) -> Any:
    """e(angle)."""
    return context.expjpi(to_mpf(context, 2 * (angle % 1))) if angle else context.one


@lru_cache(maxsize=256)
def _irrational(x: Real, bits: int) -> Fraction:
    with _EVALF_LOCK:
        size = abs(x.evalf(5))
        if not size.is_Number or not size.is_finite:
            raise InputError(f"SymPy cannot evaluate {x}; give it in a simpler form")
        if size and abs(mpmath.mag(size)) > _MAX_BINARY_EXPONENT:
            raise LimitError(f"the size of {x} is beyond the limit of 2^(+-{_MAX_BINARY_EXPONENT})")
        return Fraction(close_fraction(x, bits // 3))


def rational(x: Real, bits: int) -> Fraction:
    """x itself if it is rational, and otherwise x to a relative error of 2^-bits."""
    if isinstance(x, int | Fraction):
        return x if isinstance(x, Fraction) else Fraction(x)
    if x.is_Rational:
        return Fraction(x.p, x.q)
    # Rational multiples of one number stay so, which keeps a scaled integer form quick to sum.
    multiple, rest = x.as_coeff_Mul(rational=True)
    if multiple != 1:
        return rational(multiple, bits) * rational(rest, bits)
    return _irrational(x, bits)


def rational_offset(x: Real, bits: int) -> Fraction:
    """Like `rational`, but relative to the distance from the nearest half-integer, where poles lie."""
    if isinstance(x, int | Fraction):
        return rational(x, bits)
    twice = round(2 * rational(x, 64 + integer_bits([x])))
    return (twice + rational(2 * x - twice, bits)) / 2


def integer_bits(numbers: Sequence[Real]) -> int:
    return max((int(rational(x, 64)).bit_length() for x in numbers), default=0)


def rational_metric(metric: Sequence[Sequence[Real]], bits: int) -> tuple[Gram, int]:
    """A metric whose every norm is within about 2^-bits of the true one, and the bits that this takes."""

    def rounded(precision: int) -> Gram:
        upper = [[rational(x, precision) for x in row[i:]] for i, row in enumerate(metric)]
        return tuple((*(upper[j][i - j] for j in range(i)), *row) for i, row in enumerate(upper))

    gram = rounded(bits)
    log_volume = log_determinant(gram)
    diagonal = [log(row[i]) for i, row in enumerate(gram)]
    skew = (sum(diagonal) - log_volume) / math.log(2)
    needed = bits + math.ceil(skew + (max(diagonal) - min(diagonal)) / math.log(2))
    finer = (
        gram if all(isinstance(x, int | Fraction) for row in metric for x in row) else rounded(needed + 32)
    )
    if finer != gram and abs(log_determinant(finer) - log_volume) > 1:
        raise MetricError(f"the metric is singular to {bits // 4} digits; it must be positive definite")
    return finer, needed
