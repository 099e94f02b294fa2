"""By how much two levels may differ and count as one, for numbers of a given precision."""

from collections.abc import Iterable
from fractions import Fraction

import sympy

from rfm_algebra._internal import DOUBLE, ROUNDING_TOLERANCE, precision

from .._arrays import Real

_LEAST_DIGITS, _MOST_DIGITS = 40, 2000
_SPARE_DIGITS = 10


def rounding_noise(bits: int) -> Fraction:
    """The relative error after a few roundings."""
    return Fraction(2) ** (min(4, bits // 8) - bits)


def tolerance_for(bits: int | None) -> Fraction:
    """Relative; 10^-12 for doubles, and 0 for exact numbers. Narrower floats have fewer bits to spare."""
    if bits is None:
        return Fraction(0)
    return ROUNDING_TOLERANCE / 2 ** (bits - DOUBLE) if bits >= DOUBLE else Fraction(2) ** (bits // 4 - bits)


def digits_for(numbers: Iterable[Real], bits: int | None) -> int:
    """To how many digits the irrational ones are evaluated. For exact input these cover the square of every
    fraction and summand that is written in them, as the 10^-50 in sqrt(2) (1 + 10^-50) is."""
    if bits is not None:
        return max(_LEAST_DIGITS, bits // 3 + _SPARE_DIGITS)
    whole = sympy.Tuple(*numbers)
    sizes = [max(abs(x.p), x.q).bit_length() for x in whole.atoms(sympy.Rational)]
    summands = (abs(x.evalf(3)) for total in whole.atoms(sympy.Add) for x in total.args)
    sizes += [abs(x._mpf_[2] + x._mpf_[3]) for x in summands if x.is_Float]
    return min(_LEAST_DIGITS + 2 * max(sizes, default=0) // 3, _MOST_DIGITS)


def tolerance_of_digits(numbers: Iterable[Real], digits: int) -> Fraction:
    """What cutting irrational numbers to these digits calls for."""
    is_cut = any(isinstance(x, sympy.Expr) and not x.is_Rational for x in numbers)
    return Fraction(10) ** (_SPARE_DIGITS - digits) if is_cut else Fraction(0)


def guessed_precision(metric: sympy.ImmutableMatrix) -> int | None:
    """For pickles from before models recorded it: a fraction that is a double probably was one."""
    numbers = [
        Fraction(x.p, x.q) for x in metric.atoms(sympy.Rational) if 1 < x.q < 2**1000 and abs(x) < 2**DOUBLE
    ]
    return precision([float(x) for x in numbers if float(x) == x])
