"""Users' numbers, made exact."""

import math
import numbers
import re
import reprlib
from decimal import Decimal
from fractions import Fraction
from typing import Any

from .._errors import InputError, LimitError, within
from .._limits import MAX_DIMENSION, MAX_ENTRY_DIGITS, MAX_TEXT_DIGITS, ROUNDING_TOLERANCE
from .containers import bare

# Hyphens, dashes and minus signs become "-"; the fraction and division slashes become "/".
TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d", "-")
    | dict.fromkeys("\u2044\u2215", "/")
    | dict.fromkeys("\ufeff\u200b", "")
)
_RATIO = re.compile(r"([+-]?) ?([0-9]+) ?/ ?([0-9]+)")
_DECIMAL = re.compile(r"([+-]?) ?(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")
ENTRY_BOUND = 10**MAX_ENTRY_DIGITS

# By a float's size in bytes: the largest denominator that counts as simple, and the bits that must agree.
_SIMPLE_FRACTIONS = {2: (16, 11), 4: (256, 23), 8: (5000, 50)}


def plain_text(text: str) -> str:
    """The text with ASCII minus signs and slashes, and with single spaces."""
    return " ".join(text.translate(TYPOGRAPHY).split())


def brief(value: object) -> str:
    """A value as it appears in a message: short, whatever its size."""
    try:
        return reprlib.repr(value)
    except ValueError:  # an integer with more digits than Python prints
        return "a huge number"


def parse_number(text: str) -> Fraction:
    """The exact value of text such as "1/8", "-0.25" or "1e-3"."""
    if len(text) > MAX_TEXT_DIGITS:
        raise LimitError(f"a number has {len(text)} characters; the limit is {MAX_TEXT_DIGITS}")
    plain = plain_text(text)
    if match := _RATIO.fullmatch(plain):
        if not int(match[3]):
            raise InputError(f"{brief(text)} divides by zero")
        return Fraction(int(match[1] + match[2]), int(match[3]))
    if match := _DECIMAL.fullmatch(plain):
        sign, whole, decimals, exponent = match.groups("")
        power = int(exponent or 0)
        if abs(power) > MAX_TEXT_DIGITS:
            raise LimitError(f"the exponent of {brief(text)} is beyond the limit of {MAX_TEXT_DIGITS}")
        return int(sign + whole + decimals) * Fraction(10) ** (power - len(decimals))
    raise InputError(f'{brief(text)} is not a number; write it like "1/8", "-0.25" or "1e-3"')


def exact_number(value: Any, name: str, *, any_float: bool = False) -> Fraction:
    """A user's entry of a rotation, shift or phase as a fraction.

    A float, or a decimal of twelve places or more, stands for the simple fraction that it misses by rounding.
    A float that is near none is refused. With `any_float` it is read as `intended_number` reads it.
    """
    number = intended_number(value := bare(value, name), name)
    if not any_float and not isinstance(value, numbers.Rational):
        number = _without_noise(value, number, name)
    if max(abs(number.numerator), number.denominator) >= ENTRY_BOUND:
        raise LimitError(f"{name} has more than the limit of {MAX_ENTRY_DIGITS} digits")
    return number


def intended_number(value: Any, name: str) -> Fraction:
    """A `bare` number of any size. Text is exact. A float stands for the simple fraction that rounds to it,
    or else for the decimal that it prints as; one of more than 53 bits keeps them all."""
    if getattr(value, "shape", None) == ():  # a NumPy array of one number
        value = value[()]
    if isinstance(value, str | Decimal):
        with within(name):
            return parse_number(str(value))
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if not (isinstance(value, numbers.Complex) or getattr(value, "is_Float", False)):
        raise InputError(f'{name} must be a rational number such as 1 or "1/8", not {brief(value)}')
    rounded = complex(value)
    if rounded.imag or not math.isfinite(rounded.real):
        raise InputError(f"{name} must be real and finite, not {brief(value)}")
    largest_denominator, bits = _simple_fraction_limits(value)
    binary, printed = Fraction(rounded.real), Fraction(repr(rounded.real))
    negative, mantissa, exponent, length = getattr(value, "_mpf_", (0, 0, 0, 0))  # of mpmath or SymPy
    if binary and length > 53:
        binary = printed = (-1) ** negative * int(mantissa) * Fraction(2) ** exponent
        bits = length - 3
    simple = binary.limit_denominator(largest_denominator)
    return simple if abs(simple - binary) * 2**bits <= min(abs(binary), 1024) else printed


def _simple_fraction_limits(value: Any) -> tuple[int, int]:
    return _SIMPLE_FRACTIONS[min(getattr(getattr(value, "real", None), "itemsize", 8), 8)]


def _without_noise(value: Any, number: Fraction, name: str) -> Fraction:
    """Such numbers are of order 1, so a tiny one is the rounding error of a zero."""
    largest_denominator, bits = _simple_fraction_limits(value)
    simple = number.limit_denominator(largest_denominator)
    close = abs(simple - number) <= max(ROUNDING_TOLERANCE, Fraction(1, 2**bits))
    if isinstance(value, str | Decimal):
        return simple if close and (decimal_places(number) or 0) >= 12 and "/" not in str(value) else number
    if not close:
        raise InputError(
            f'{name} is {value}, which is no simple fraction; give it exactly, as in "'
            f'{intended_fraction(number) or "1/3"}"'
        )
    return simple


def decimal_places(number: Fraction) -> int | None:
    """How many digits follow the decimal point. None if they do not end."""
    q = number.denominator
    if pow(10, q.bit_length(), q):
        return None
    return next(places for places in range(q.bit_length() + 1) if not pow(10, places, q))


def intended_fraction(number: Fraction) -> Fraction | None:
    """The simple fraction of which a decimal is the first digits, as 0.333 and 0.1667 are of 1/3 and 1/6."""
    places = decimal_places(number) or 0
    if places < 2:
        return None
    simple = number.limit_denominator(min(max(12, 3 * 2 ** (places - 1)), 100))
    return simple if 0 < abs(simple - number) * 10**places < 1 else None


def exact_integer(value: Any, name: str) -> int:
    """A user's whole number, of whatever type."""
    if isinstance(value, (int, numbers.Integral)) and abs(whole := int(value)) < ENTRY_BOUND:
        return whole
    number = exact_number(value, name, any_float=True)
    rounded = not isinstance(value, numbers.Rational | str | Decimal)  # such as cos(pi / 2)
    if abs(number - round(number)) > rounded * ROUNDING_TOLERANCE:
        raise InputError(f"{name} must be an integer, not {brief(value)}")
    return round(number)


def natural_number(value: Any, name: str, *, least: int = 0) -> int:
    """A dimension, rank or multiplicity."""
    if isinstance(value, bool):
        raise InputError(f"{name} must be an integer, not {value}")
    number = exact_integer(value, name)
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {number}")
    return number


def manifold_dimension(value: Any, name: str = "the dimension") -> int:
    """The dimension k of a manifold, within the limit."""
    k = natural_number(value, name, least=1)
    if k > MAX_DIMENSION:
        raise LimitError(f"{name} is {k}; the limit is {MAX_DIMENSION}")
    return k


def flag(value: Any, name: str) -> bool:
    """A user's True or False. Text is refused, since "False" would count as true."""
    if isinstance(value, str) or hasattr(value, "__len__") or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {brief(value)}")
    return bool(value)
