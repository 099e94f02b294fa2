"""Users' numbers as arrays. An array holds doubles where those are exact, and otherwise `Real` objects.

A float stands for its exact binary value. This module loads SymPy only if the user already has.
"""

import math
import numbers
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rfm_algebra import InputError, LimitError, MetricError
from rfm_algebra._internal import bare, bare_throughout, brief, parse_number

from ._kernel import refusals

Real: TypeAlias = Any  # a Fraction, or a real SymPy number that is not rational
Array: TypeAlias = NDArray[Any]
Doubles: TypeAlias = NDArray[np.float64]
# All rows of a batch, as slice(None), or the indices of some.
Rows: TypeAlias = slice | NDArray[np.intp]

METRIC = "the metric"
_FLOAT64 = np.dtype(np.float64)
_LARGEST_BITS = 20_000
# More than a high and a low part hold.
_WIDE_DIGITS = 40
_DEEPEST_CANCELLATION = 4000


def real_number(value: Any, name: str) -> Real:
    """One number of any type, exactly."""
    value = bare(value, name)
    if isinstance(value, np.ndarray) and not value.shape:
        value = value[()]
    if isinstance(value, str | Decimal):
        return parse_number(str(value))
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, float | np.floating):
        if not np.isfinite(value):
            refusals.not_finite(name)
        return Fraction(*value.as_integer_ratio())
    if hasattr(value, "free_symbols") and not getattr(value, "is_Float", False):
        return _sympy_number(value, name)
    if hasattr(value, "_mpf_"):
        _, mantissa, exponent, _ = value._mpf_
        if exponent and not mantissa:
            refusals.not_finite(name)
        if abs(exponent) > _LARGEST_BITS:
            raise LimitError(f"{name} holds a number with more than {_LARGEST_BITS} bits; rescale it")
        return _binary_fraction(value)
    if isinstance(value, numbers.Complex) and value.imag == 0:
        return real_number(value.real, name)
    if hasattr(value, "__float__") and not isinstance(value, numbers.Complex | np.ndarray):
        with suppress(TypeError, ValueError, OverflowError):  # as from another library's array
            return Fraction(float(value))
    raise InputError(f"{name} must be made of real numbers, in rows of equal length; found {brief(value)}")


def _sympy_number(value: Any, name: str) -> Real:
    error = MetricError if name.endswith(METRIC) else InputError
    if value.free_symbols:
        missing = ", ".join(sorted(map(str, value.free_symbols)))
        raise error(
            f"{name} depends on {missing}, left without a value; substitute it or give it in the moduli"
        )
    approximation = (
        _settled(value, _WIDE_DIGITS) if hasattr(value, "evalf") and not value.is_Matrix else value
    )
    if not (approximation.is_Number and approximation.is_finite):
        raise error(f"{name} holds {brief(value)}, which is no finite real number")
    real_number(approximation, name)  # refuses absurd sizes
    return rationalized(value)


@lru_cache(maxsize=1024)
def _settled(value: Any, digits: int) -> Any:
    """The digits of a SymPy number. `evalf` returns noise where it cancels deeply, so two must agree."""
    last, extra = value.evalf(digits + 3), 15
    has_bessel = any("bessel" in type(part).__name__ for part in value.find(lambda part: part.is_Function))
    deepest = _DEEPEST_CANCELLATION // (16 if has_bessel else 1)  # mpmath takes minutes for 4000 such digits
    while extra < deepest:
        new = value.evalf(digits + extra)
        if not all(part.is_Number and part.is_finite for x in (new, last) for part in x.as_real_imag()):
            return new
        if new and abs(new - last) * 10**digits < abs(new):
            return new
        last, extra = new, 4 * extra
    if abs(last) * 10 ** (_DEEPEST_CANCELLATION // 8) < 1:
        return value * 0
    raise LimitError(f"{brief(value)} cancels by more than {extra // 4} digits; simplify it")


def rationalized(expression: Any, longer_than: int = 0) -> Any:
    """A SymPy expression with each float of more than so many bits replaced by its exact value."""
    from sympy import Float, Rational

    floats = (x for x in expression.atoms(Float) if x._prec > longer_than)
    return expression.xreplace({x: Rational(real_number(x, "a float")) for x in floats})


def real_array(value: Any, name: str) -> Array:
    """Numbers in any container. Doubles are not checked for being finite: the kernel and `exact` do that."""
    if type(value) is np.ndarray and value.dtype is _FLOAT64 and value.flags.carray:
        return value
    value = bare_throughout(value, name)
    try:
        array = np.asarray(
            value.tolist() if hasattr(value, "is_Matrix") and hasattr(value, "tolist") else value
        )
        if array.dtype.kind in "biuf" and array.dtype.itemsize <= 8:
            doubles = np.array(array, dtype=np.float64, order="C")
            if not np.count_nonzero(np.abs(doubles) >= 2.0**53):  # there an integer may have been rounded
                return doubles
        objects = array if isinstance(value, np.ndarray) or array.dtype == object else np.array(value, object)
    except (ValueError, TypeError):
        raise InputError(f"{name} must be made of real numbers, in rows of equal length") from None
    return _mapped(objects, name)


def _mapped(array: Array, name: str) -> Array:
    return np.fromiter((real_number(entry, name) for entry in array.flat), object).reshape(array.shape)


def exact(array: Array, name: str) -> Array:
    """The same numbers as `Real` objects."""
    return array if array.dtype == object else _mapped(array, name)


def close_fraction(value: Real, digits: int = _WIDE_DIGITS) -> Any:
    """The number itself if it is rational, and otherwise this many of its digits."""
    if isinstance(value, Fraction | int):
        return value
    number = value if value.is_Rational else _settled(value, digits)
    if not number.is_Float:
        return real_number(number, "a number")
    return _binary_fraction(number)


def _binary_fraction(value: Any) -> Fraction:
    negative, mantissa, exponent, _ = value._mpf_
    return (-1) ** negative * int(mantissa) * Fraction(2) ** int(exponent)


def for_kernel(array: Array) -> Doubles:
    """Doubles as they are; other numbers as a high and a low part, along one more axis."""
    if array.dtype != object:
        return array
    return np.array([_high_and_low(close_fraction(x)) for x in array.flat]).reshape(*array.shape, 2)


def _high_and_low(value: Fraction) -> tuple[float, float]:
    try:
        high = value.numerator / value.denominator
    except OverflowError:
        refusals.out_of_range()
    if value and abs(high) < 1e-290:
        refusals.out_of_range()
    numerator, denominator = high.as_integer_ratio()
    rest = value.numerator * denominator - numerator * value.denominator
    return high, rest / (value.denominator * denominator)


def square_matrix(value: Any, dimension: int | None = None) -> Array:
    """A metric of the right shape."""
    matrix = real_array(value, METRIC)
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0] or dimension not in (None, shape[0]):
        size = dimension or "k"
        raise MetricError(f"the metric has shape {shape}; give a {size} x {size} matrix")
    return matrix


def vectors(value: Any, name: str, dimension: int, *, many: bool) -> Array:
    """One vector, which may come as a column or a SymPy row; or, if `many`, any array of them."""
    array = real_array(value, name)
    shape = array.shape
    if shape == (dimension,):
        return array
    if (shape == (dimension, 1) and dimension > 1) or (
        shape == (1, dimension) and (hasattr(value, "is_Matrix") or not many)
    ):
        return array.reshape(dimension)
    if not (many and shape[-1:] == (dimension,)):
        raise InputError(
            f"{name} has shape {shape}; in {dimension} dimensions give a vector of length {dimension}"
            + (f", or an array of shape (n, {dimension})" if many else "")
        )
    return array


def as_rows(points: Array) -> Array:
    """A batch of any shape as one row for each point, also when points have no entries."""
    return points.reshape(math.prod(points.shape[:-1]), points.shape[-1])
