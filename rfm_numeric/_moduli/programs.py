"""SymPy expressions as programs that evaluate them in doubles, and estimate what rounding did to them."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import mpmath
import numpy as np
import sympy

from .._arrays import Doubles, close_fraction, real_number
from .._kernel.limits import UNIT_ROUNDOFF
from .compiled import ELEMENTARY, OPERATIONS, run

# What one rounding typically costs, relative to its result.
ROUNDING = UNIT_ROUNDOFF / 2
_IN_SCIPY = {
    "besselj": "jv",
    "bessely": "yv",
    "besseli": "iv",
    "besselk": "kv",
    "digamma": "psi",
    "Ei": "expi",
    "elliptic_k": "ellipk",
    "erf": "erf",
    "erfc": "erfc",
    "gamma": "gamma",
}


class NotInDoubles(Exception):
    """The expression must be evaluated exactly."""


def _delta(x: float, _order: float = 0) -> float:
    return 0.0 if x else math.nan


@lru_cache(maxsize=256)
def _in_mpmath(template: sympy.Expr, operands: tuple[sympy.Symbol, ...]) -> Callable[..., float]:
    formula = sympy.lambdify(operands, template, modules="mpmath")

    def function(*arguments: float | None) -> float:
        with mpmath.workdps(20):
            return float(formula(*(None if x is None else mpmath.mpf(x) for x in arguments)))

    return function


def _operands(node: sympy.Basic) -> Iterator[sympy.Expr]:
    """The largest expressions inside a node, also in its conditions and lists."""
    for part in node.args:
        yield from [part] if isinstance(part, sympy.Expr) else _operands(part)


def _function(node: sympy.Expr) -> tuple[Callable[..., float], Sequence[sympy.Expr]]:
    """A Python function for the node, and what it takes."""
    name = type(node).__name__
    quick: dict[str, Callable[..., float]] = {
        "atan2": math.atan2,
        "Max": max,
        "Min": min,
        "DiracDelta": _delta,
    }
    if name in quick:
        return quick[name], node.args
    if name in _IN_SCIPY:
        import scipy.special

        return getattr(scipy.special, _IN_SCIPY[name]), node.args
    operands = [x for x in dict.fromkeys(_operands(node)) if not x.is_Integer]
    symbols = sympy.symbols(f"x:{len(operands)}", real=True)
    return _in_mpmath(node.xreplace(dict(zip(operands, symbols, strict=True))), symbols), operands


class Program:
    """The steps that evaluate some expressions. Equal parts are evaluated once."""

    def __init__(self, expressions: Sequence[sympy.Expr], moduli: Sequence[sympy.Symbol]) -> None:
        self._places: dict[sympy.Expr, int] = {modulus: i for i, modulus in enumerate(moduli)}
        # A value and its error for the moduli, the constants, and the result of each step.
        self._slots = [(0.0, 0.0)] * len(moduli)
        self._steps: list[int] = []
        self._calls: list[Callable[..., float]] = []
        places = [self._place(expression) for expression in expressions]
        self._code, self._results = (np.array(x, dtype=np.intp).tobytes() for x in (self._steps, places))
        self._start = np.array([*self._slots, (0.0, 0.0)])

    def _place(self, node: sympy.Expr) -> int:
        if node not in self._places:
            self._places[node] = self._constant(node) if node.is_number else self._step(node)
        return self._places[node]

    def _constant(self, node: sympy.Expr) -> int:
        try:
            number = close_fraction(real_number(node, "a constant"))
            value = float(number)
        except (ArithmeticError, ValueError):
            raise NotInDoubles from None
        self._slots.append((value, 0.0 if value == number else max(ROUNDING * abs(value), math.ulp(0))))
        return len(self._slots) - 1

    def _step(self, node: sympy.Expr) -> int:
        operands, function, name = node.args, None, type(node).__name__
        if name in ("Add", "Mul", "Pow") or (name in ELEMENTARY and len(operands) == 1):
            operation = OPERATIONS[name]
        elif isinstance(node, sympy.core.function.Application):
            operation, (function, operands) = OPERATIONS["call"], _function(node)
        else:
            raise NotInDoubles
        places = [self._place(x) for x in operands]
        self._calls += [function] if function else []
        self._steps += [operation, len(self._slots), len(places), *places]
        self._slots += [(0.0, 0.0)] * (1 + len(places))
        return len(self._slots) - 1 - len(places)

    def at(self, points: Doubles) -> Doubles:
        """The values for each row and each expression, and then their errors. They are not finite where
        doubles fail, as they do outside their range or a function's domain."""
        return run(self._code, self._calls, self._start.copy(), self._results, points)
