"""The derivative of a formula in real moduli, between its jumps and kinks."""

from functools import lru_cache
from itertools import starmap
from typing import Any

import numpy as np
import sympy

from rfm_algebra import MetricError
from rfm_algebra._internal import brief

from .._arrays import Array


class _Floor(sympy.Function):
    """Flat, but for its jumps. SymPy leaves the derivative of its own floor unevaluated."""

    is_real = is_extended_real = True

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.DiracDelta(self.args[0] - sympy.floor(self.args[0]))


_STEPS = {
    sympy.Mod: lambda a, b: a - b * _Floor(a / b),
    sympy.frac: lambda a: a - _Floor(a),
    sympy.ceiling: lambda a: -_Floor(-a),
    sympy.floor: _Floor,
}


@lru_cache(maxsize=4096)
def _real_twin(symbol: sympy.Symbol) -> sympy.Dummy:
    """The same each time, so that SymPy's cache of derivatives serves."""
    return sympy.Dummy(symbol.name, real=True)


@lru_cache(maxsize=4096)
def derivative(expression: Any, modulus: sympy.Symbol) -> sympy.Expr:
    """For real moduli, so that that of an absolute value or a remainder is an ordinary expression."""
    if modulus not in getattr(expression, "free_symbols", ()):
        return sympy.S.Zero
    if expression == modulus:  # SymPy's first sum costs a slow import
        return sympy.S.One
    slope = expression.coeff(modulus) if not expression.atoms(sympy.Function, sympy.Pow) else None
    if slope is not None and slope.is_Rational and not (expression - slope * modulus).has(modulus):
        return slope
    real = {x: _real_twin(x) for x in expression.free_symbols if not x.is_real}
    smooth = expression.xreplace(real)
    has_steps = smooth.has(*_STEPS)
    for step, formula in _STEPS.items() if has_steps else ():
        smooth = smooth.replace(step, formula)
    try:
        slope = smooth.diff(real.get(modulus, modulus))
    except (TypeError, RecursionError):  # it may take a constant for complex, and then compare it
        raise MetricError(f"SymPy cannot differentiate {brief(expression)}; write it more simply") from None
    for left in slope.atoms(sympy.Derivative):
        raise MetricError(f"SymPy cannot differentiate {left.expr.func}; use numerical_gradient")
    if has_steps:
        slope = slope.replace(_Floor, sympy.floor)
    return slope.xreplace({dummy: x for x, dummy in real.items()})


def each_derivative(expressions: Array, moduli: Array) -> Array:
    """For two arrays that broadcast."""
    pairs = np.broadcast(expressions, moduli)
    return np.fromiter(starmap(derivative, pairs), object).reshape(pairs.shape)
