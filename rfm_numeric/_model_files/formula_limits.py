"""Limits on a file's formulas: above what people write, and below what keeps SymPy busy for minutes."""

import math
from functools import lru_cache
from typing import Any

import mpmath
import sympy

from rfm_algebra import InputError, LimitError

from .._moduli.costly_arguments import estimate, is_complex

_MAX_EXPONENT = _MAX_DIGITS = _MAX_TERMS = 1000
_MAX_BESSEL_ORDER = 100
_MAX_SECOND_DERIVATIVE = 50_000  # operations
_HYPERBOLIC = (sympy.sinh, sympy.cosh, sympy.tanh)
_MAX_NESTING = {
    "functions and powers": (10, (sympy.Function, sympy.Pow)),
    "hyperbolic and Bessel functions": (3, (*_HYPERBOLIC, sympy.besselk)),
}


def check_step(value: sympy.Expr, place: str) -> None:
    """For an expression whose arguments have passed."""

    def limit(size: Any, most: int, what: str) -> None:
        if size > most:
            raise LimitError(f"{place} has {what} beyond the limit of {most}; simplify it")

    for what, (deepest, kinds) in _MAX_NESTING.items():
        limit(_nesting(value, kinds), deepest, f"a nesting of {what}")
    limit(_operations(value)[2], _MAX_SECOND_DERIVATIVE, "a number of operations in its second derivative")
    for part in {value, *value.atoms(sympy.Pow)}:
        if isinstance(part, sympy.Pow | sympy.exp | sympy.sinh | sympy.cosh) and part.args[-1].is_number:
            limit(abs(estimate(part.args[-1], {}, place)), _MAX_EXPONENT, "an exponent")
    if isinstance(value, sympy.besselk) and value.order.is_number:
        limit(abs(estimate(value.order, {}, place)), _MAX_BESSEL_ORDER, "a Bessel order")
    if isinstance(value, _HYPERBOLIC):  # SymPy multiplies the argument out, to see whether it is real
        limit(_expanded_terms(value.args[0]), _MAX_TERMS, f"a number of terms inside {value.func}")
    number = estimate(value, {}, place) if value.is_number else mpmath.mpf(0)
    if value.has(sympy.zoo, sympy.nan, sympy.I) or is_complex(number) or not mpmath.isfinite(number):
        raise InputError(f"{place} has no real and finite value")
    if max([abs(number), *(max(abs(x.p), x.q) for x in value.atoms(sympy.Rational))]) > 10**_MAX_DIGITS:
        raise LimitError(f"{place} has a number beyond the limit of {_MAX_DIGITS} digits")


@lru_cache(maxsize=4096)
def _nesting(expression: sympy.Expr, kinds: tuple[type, ...]) -> int:
    """The most nodes of these kinds that lie inside each other."""
    return isinstance(expression, kinds) + max((_nesting(part, kinds) for part in expression.args), default=0)


@lru_cache(maxsize=4096)
def _operations(expression: sympy.Expr) -> tuple[int, int, int]:
    """About how many it has, and its first and second derivatives have, by the product and chain rules."""
    if not expression.args:
        return 1, int(expression.is_Symbol), 0
    parts = [_operations(part) for part in expression.args]
    size, first, second = map(sum, zip(*parts, strict=True))
    varying = 0 if expression.is_Add else sum(part[1] > 0 for part in parts)
    return size + 1, first + varying * size, second + 2 * varying * first + varying**2 * size


def _expanded_terms(expression: sympy.Expr) -> int:
    """A rough count, with a real and an imaginary part for each name."""
    if expression.is_number:
        return 1
    parts = [min(_expanded_terms(part), _MAX_TERMS + 1) for part in expression.args]
    if expression.is_Pow and expression.exp.is_Rational:
        degree = math.ceil(abs(expression.exp))
        return math.comb(parts[0] - 1 + degree, degree) * degree
    return math.prod(parts) if expression.is_Mul else sum(parts) if expression.is_Add else 2 * sum(parts, 1)
