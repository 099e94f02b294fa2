"""A quick look at a formula in mpmath, before SymPy evaluates what could take it hours, such as 9^9^9."""

from collections.abc import Mapping
from typing import Any

import mpmath
import sympy

from rfm_algebra import LimitError
from rfm_algebra._internal import brief

from .bessel import bessel_k

_MP = mpmath.mp.clone()
_MP.dps = 30
# SymPy writes out rational powers in full.
_LARGEST_EXPONENT = 100_000
# The largest argument of each function.
_LIMITS = (
    dict.fromkeys(["exp", "sinh", "cosh", "besselk"], 1e15)
    | dict.fromkeys(["sin", "cos", "tan", "tanh"], 1e40)
    | dict.fromkeys(["log", "Abs"], _MP.inf)
)
_LARGEST_BESSEL_ORDER = 1000


def estimate(expression: sympy.Expr, values: Mapping[sympy.Symbol, sympy.Expr], name: str) -> Any:
    """Its value, perhaps complex and with few right digits; NaN if unknown. Refuses costly arguments."""
    known: dict[sympy.Basic, Any] = {}

    def value(node: sympy.Basic) -> Any:
        if node not in known:
            known[node] = (
                value(values[node]) if node in values else _step(node, [*map(value, node.args)], name)
            )
        return known[node]

    return value(expression)


def is_complex(number: Any) -> bool:
    """Whether an estimate lies clearly off the real axis."""
    return bool(abs(number.imag) > 1e-6 * abs(number.real) and abs(number.imag) > 1e-15)


def _step(node: sympy.Basic, arguments: list[Any], name: str) -> Any:
    function = type(node).__name__
    if node.is_Rational:
        return _MP.mpf(node.p) / node.q
    if node.is_NumberSymbol or node.is_Float:
        return _MP.mpf(node.evalf(_MP.dps))
    if not all(map(_MP.isfinite, arguments)):
        return _MP.nan
    if function in ("Add", "Mul"):
        return (_MP.fsum if node.is_Add else _MP.fprod)(arguments)
    if function == "Pow":
        limits = [_MP.inf, _MP.inf if arguments[0] in (0, 1) else _LARGEST_EXPONENT]
    elif function in _LIMITS:
        limits = [_LARGEST_BESSEL_ORDER, _LIMITS[function]][-len(arguments) :]
    else:
        return _MP.nan
    for argument, limit in zip(arguments, limits, strict=True):
        if abs(argument) > limit:
            what = "an exponent" if node.is_Pow else "an argument"
            raise LimitError(f"{name} holds {brief(node)}, with {what} beyond {limit:g}; rescale it")
    try:
        if function == "besselk":
            return bessel_k(_MP, *arguments)
        return getattr(_MP, {"Pow": "power", "Abs": "fabs"}.get(function, function))(*arguments)
    except (ArithmeticError, ValueError, _MP.NoConvergence):
        return _MP.nan
