"""Powers such as 12^0.7654321, which SymPy would rewrite as a root of a number with millions of digits."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy

_HIGHEST_ROOT = 100
_LARGEST_PRIME = 2**15  # that SymPy looks for under a root


def applied(function: Callable[..., Any], *arguments: Any) -> sympy.Expr:
    """The function of the arguments. A high root is taken of each prime factor by itself."""
    if function is sympy.exp:  # SymPy turns exp(c log x) into x^c
        pairs = [term.as_coeff_Mul() for term in sympy.Add.make_args(arguments[0])]
        if any(isinstance(x, sympy.log) and _is_high_root(c) for c, x in pairs):
            return sympy.Mul(
                *(_root(x.args[0], c) if isinstance(x, sympy.log) else sympy.exp(c * x) for c, x in pairs)
            )
    return (
        _root(*arguments) if function is sympy.Pow and _is_high_root(arguments[1]) else function(*arguments)
    )


def _is_high_root(exponent: sympy.Expr) -> bool:
    return bool(exponent.is_Rational and exponent.q > _HIGHEST_ROOT)


def _root(base: sympy.Expr, exponent: sympy.Rational) -> sympy.Expr:
    roots, rest = [], sympy.S.One
    for factor in sympy.Mul.make_args(base):
        number, power = factor.as_base_exp()
        if number.is_Rational and power.is_Rational and number > 0:
            primes = sympy.factorrat(number, limit=_LARGEST_PRIME)
            roots += [sympy.Pow(p, n * power * exponent) for p, n in primes.items()]
        else:
            rest *= factor
    return sympy.Mul(*roots, rest**exponent)


def with_values(expression: sympy.Basic, values: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """SymPy's `xreplace`, but for high roots."""
    if not expression.free_symbols or not expression.has(sympy.Pow, sympy.exp):
        return expression.xreplace(values)
    return applied(expression.func, *(with_values(part, values) for part in expression.args))
