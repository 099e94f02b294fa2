"""The border between plain Python numbers and SymPy. Text is never handed to SymPy's parser."""

import numbers
from collections.abc import Iterable
from decimal import Context
from fractions import Fraction
from typing import Any

import sympy

from ._errors import InputError
from ._numbers import bare, brief, intended_number, square_entries


def rational(number: Fraction | int) -> sympy.Rational:
    """A plain number as SymPy's."""
    return sympy.Rational(number.numerator, number.denominator)


def rational_vector(vector: Iterable[Fraction | int]) -> tuple[sympy.Rational, ...]:
    """A plain vector as users get it back."""
    return tuple(map(rational, vector))


def rational_matrix(rows: Iterable[Iterable[int]], denominator: int = 1) -> sympy.ImmutableMatrix:
    """rows / denominator as users get it back."""
    return sympy.ImmutableMatrix([[sympy.Rational(x, denominator) for x in row] for row in rows])


def exact_expression(value: Any, name: str) -> sympy.Expr:
    """A user's number or SymPy expression, with every float in it made rational."""
    if not isinstance(value, sympy.Expr) or value.is_Matrix:
        value = bare(value, name)
        if not isinstance(value, str | numbers.Number) and getattr(value, "shape", None) != ():
            raise InputError(f"{name} must be a number or a SymPy expression, not {brief(value)}")
        return rational(intended_number(value, name))
    if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        raise InputError(f"{name} must be finite, not {value}")
    floats = value.atoms(sympy.Float)
    return value.xreplace({x: rational(intended_number(x, name)) for x in floats})


def real_expression(value: Any, name: str) -> sympy.Expr:
    """As `exact_expression`, for what must be real. A symbol counts as real unless it says otherwise."""
    if isinstance(value, bool):
        raise InputError(f"{name} must be a number, not {value}")
    expression = exact_expression(value, name)
    if expression.is_real is False or expression.has(sympy.I):
        raise InputError(f"{name} must be real, not {expression}")
    return expression


def exact_matrix(value: Any, name: str, size: int | None = None) -> sympy.ImmutableMatrix:
    """A user's square matrix of numbers or SymPy expressions."""
    return sympy.ImmutableMatrix(
        [
            [exact_expression(x, f"entry ({i}, {j}) of {name}") for j, x in enumerate(row)]
            for i, row in enumerate(square_entries(value, name, size))
        ]
    )


def number_text(number: sympy.Expr) -> str:
    """A number as it was probably typed: a decimal of many digits is not shown as a fraction."""
    if number.is_Rational and number.q > 5000:
        decimal = Context(prec=17).divide(number.p, number.q)
        if Fraction(decimal) == Fraction(number.p, number.q):
            return f"{decimal:g}"
    return str(number)


def vector_text(vector: Iterable[object]) -> str:
    """A vector in one line, as (0, 1/2)."""
    return f"({', '.join(map(str, vector))})"
