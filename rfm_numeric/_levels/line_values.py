"""The values of Wilson lines at a point in moduli space."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import sympy

from rfm_algebra import InputError
from rfm_algebra._internal import (
    DOUBLE,
    Line,
    Matrix,
    NumberLike,
    RationalVector,
    exact_expression,
    lowest,
    rational,
    transpose,
)

from .._arrays import Real, close_fraction, real_number
from .tolerances import rounding_noise

_SIMPLE = 5000  # the largest denominator of a simple fraction

# By name: the value of each modulus, and its precision.
Moduli = Mapping[str, tuple[NumberLike, int | None]]


def line_values(line: Line | None, moduli: Moduli, k: int) -> tuple[list[Real], int | None]:
    """The entries of the line, and the precision of the moduli in them."""
    if line is None:
        return [Fraction(0)] * k, None
    symbols = sympy.Tuple(*line).free_symbols
    if missing := {x.name for x in symbols} - moduli.keys():
        raise InputError(f"a Wilson line depends on {', '.join(sorted(missing))}, left without a value")
    meant = {x: _as_meant(*moduli[x.name]) for x in symbols}
    values = {x: value for x, (value, _) in meant.items()}
    entries = [real_number(entry.xreplace(values), "a Wilson line") for entry in line]
    return entries, lowest(bits for _, bits in meant.values())


def _as_meant(value: NumberLike, bits: int | None) -> tuple[sympy.Expr, int | None]:
    """A float is read as those in a Wilson line are, so that ten times 0.1 is a whole turn: as the simple
    fraction that rounds to it, which is exact, or else as it prints."""
    number = real_number(value, "a modulus")
    if bits is None or not isinstance(number, Fraction):
        return sympy.S.One * number, bits
    simple = number.limit_denominator(min(_SIMPLE, 2 ** (bits // 3)))
    if abs(simple - number) <= abs(number) * rounding_noise(bits) / 2:
        return rational(simple), None
    is_double = bits == DOUBLE and abs(number) < 2**DOUBLE and float(number) == number
    return exact_expression(float(number) if is_double else number, "a modulus"), bits


def averaged_line(line: Sequence[Real], digits: int, rotations: Sequence[Matrix]) -> RationalVector:
    """In fractions. The digits of an irrational line are invariant only to their last place."""
    vector = RationalVector.of([close_fraction(x, digits) for x in line])
    if not any(vector.numerators):
        return vector
    total = tuple(tuple(map(sum, zip(*rows, strict=True))) for rows in zip(*rotations, strict=True))
    return vector.mapped(transpose(total), len(rotations))
