"""How far a user's numbers can be trusted, judged by their type.

Integers, fractions, text and SymPy's exact numbers have no error, however long they are. Floats of every kind
have been rounded to their own precision, unless they are so short that rounding cannot have produced them.
"""

import numbers
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

DOUBLE = 53
_BITS_BY_BYTES = {2: 11, 4: 24, 8: DOUBLE}  # of NumPy's floats; the wider ones have 64 or more
_SHORT_BITS = 32
_SHORT_DIGITS = 14
_WHOLE_BITS = 48  # up to this size, a float that is wider than a double is not whole by chance


def lowest(precisions: Iterable[int | None]) -> int | None:
    return min(filter(None, precisions), default=None)


def precision(value: Any) -> int | None:
    """The bits of the least precise number in a number, formula or container; None if all are exact."""
    if value is None or isinstance(value, str | numbers.Rational):
        return None
    if isinstance(value, Decimal):
        return _of_decimal(value)
    if isinstance(value, Mapping | list | tuple):
        return lowest(map(precision, value.values() if isinstance(value, Mapping) else value))
    if hasattr(value, "atoms"):  # SymPy's
        return lowest(_of_wide_float(x, x._prec) for x in value.atoms() if x.is_Float)
    if hasattr(value, "_mpf_"):
        # An mpmath number does not record its precision, but a rounded one fills it.
        return _of_wide_float(value, None)
    if hasattr(value, "as_integer_ratio"):
        p, q = value.as_integer_ratio()
        zeros = (p & -p).bit_length() - 1
        bits = _BITS_BY_BYTES.get(getattr(value, "itemsize", 8), 64)
        return _of_binary(p.bit_length() - zeros, zeros + 1 - q.bit_length(), bits)
    if isinstance(value, numbers.Complex):
        return precision(value.real)
    if hasattr(value, "unit") or hasattr(value, "units"):  # these are divided out in doubles
        return DOUBLE
    if hasattr(value, "__array__"):
        array = value.__array__()
        return lowest(map(precision, array.flat)) if array.dtype.kind in "fcO" else None
    return precision(value.tolist()) if hasattr(value, "tolist") else DOUBLE


def _of_wide_float(value: Any, bits: int | None) -> int | None:
    _, _, exponent, length = value._mpf_
    return _of_binary(length, exponent, bits)


def _of_binary(length: int, exponent: int, bits: int | None) -> int | None:
    """For an odd mantissa of this length times 2^exponent, in a type with so many bits."""
    if bits is not None and bits <= DOUBLE:
        return None if length <= bits * _SHORT_BITS // DOUBLE else bits
    if length <= _SHORT_BITS or 0 <= exponent <= _WHOLE_BITS - length:
        return None
    return length if bits is None else DOUBLE if length <= DOUBLE else bits  # a wide float may hold a double


def _of_decimal(value: Decimal) -> int | None:
    """One of few digits, or a whole one that is written out, is taken as typed."""
    _, digits, exponent = value.as_tuple()
    if len(digits) <= _SHORT_DIGITS or exponent == 0:
        return None
    return precision(float(value)) if float(value) == value else (10 ** (len(digits) - 1)).bit_length()
