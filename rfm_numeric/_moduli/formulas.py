"""Arrays of SymPy expressions in the moduli: their values in doubles or exactly, and their derivatives."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from rfm_algebra import MetricError

from .._arrays import METRIC, Array, Doubles, close_fraction, exact, real_number
from .compiled import LinearFormulas
from .costly_arguments import estimate, is_complex
from .high_roots import with_values
from .programs import ROUNDING, NotInDoubles, Program

POINT = "the point in moduli space"

_LEAST_FACTOR, _LARGEST_FACTOR = Fraction(1e-290), Fraction(1e290)
# Of a linear formula: the place of a modulus (-1 for none), its exact coefficient, and its rounding.
_Summand = tuple[int, Any, float]


def symbols_in(entries: Iterable[Any]) -> set[sympy.Symbol]:
    return set().union(*(getattr(x, "free_symbols", ()) for x in entries))


class Formulas:
    """Each distinct expression is evaluated once. An array of numbers is taken as it is."""

    def __init__(self, expressions: Array, moduli: Sequence[sympy.Symbol], name: str = METRIC) -> None:
        self.expressions, self.moduli, self.name = expressions, tuple(moduli), name
        places: dict[Any, int] = {}
        index = [places.setdefault(x, len(places)) for x in expressions.ravel().tolist()]
        self._index = np.array(index, dtype=np.intp).reshape(expressions.shape)
        self._distinct = list(places)
        self.symbols = symbols_in(places)

    def __reduce__(self) -> tuple[Any, ...]:
        return Formulas, (self.expressions, self.moduli, self.name)

    @cached_property
    def _summands(self) -> list[list[_Summand]] | None:
        """Those of each distinct expression, if all are linear."""
        columns = {modulus: i for i, modulus in enumerate(self.moduli)}
        try:
            return [_linear_summands(expression, columns, self.name) for expression in self._distinct]
        except NotInDoubles:
            return None

    @cached_property
    def _linear(self) -> LinearFormulas | None:
        if (found := self._summands) is None:
            return None
        summands = [(entry, *x) for entry, n in enumerate(self._index.ravel().tolist()) for x in found[n]]
        return LinearFormulas(self._index.shape, len(self.moduli), summands)

    @property
    def is_linear(self) -> bool:
        return self._linear is not None

    @cached_property
    def _program(self) -> Program | None:
        distinct = [sympy.S.One * x for x in self._distinct]
        try:
            return Program([distinct[n] for n in self._index.flat], self.moduli)
        except NotInDoubles:
            return None

    def rounded(self, points: Array) -> tuple[Doubles, Doubles]:
        """Values and their likely errors for each row of points. NaN asks for `exact`, which does better or
        says why it cannot."""
        is_rounded = points.dtype.hasobject
        rows = _nearest_doubles(points) if is_rounded else np.array(points, np.float64, order="C")
        if self._linear is not None:
            return self._linear.at(rows, 2 * ROUNDING * is_rounded)
        shape = 2, len(rows), *self._index.shape
        found = self._program.at(rows).reshape(shape) if self._program else np.full(shape, np.nan)
        return found[0], found[1]

    def exact(self, point: Array) -> Array:
        distinct = np.empty(len(self._distinct), dtype=object)
        numbers = [*exact(point, POINT).tolist(), 1]
        # In a skewed basis the general metric cancels at every point, and SymPy would take most of the time.
        if self._summands is not None and all(isinstance(x, int | Fraction) for x in numbers):
            found = [sum(factor * numbers[i] for i, factor, _ in row) for row in self._summands]
        else:
            values = substitutions(self.moduli, point)
            found = [
                _substituted(x, values, self.name) if isinstance(x, sympy.Expr) else x for x in self._distinct
            ]
        distinct[:] = [real_number(x, self.name) for x in found]
        return distinct[self._index]

    @cached_property
    def _sides(self) -> list["Formulas"]:
        """The expressions that hold steps, with each step at its lower value, and at its upper one."""
        stepped = [
            x for x in self._distinct if isinstance(x, sympy.Expr) and x.has(sympy.sign, sympy.Heaviside)
        ]
        sides = [[_with_steps_at(x, side) for x in stepped] for side in (0, 1)]
        return [Formulas(np.array(side, dtype=object), self.moduli) for side in sides if side]

    def rows_on_a_jump(self, points: Array) -> list[int]:
        """Those that lie on a step that changes a value."""
        if not self._sides:
            return []
        lower, upper = (side.rounded(points)[0] for side in self._sides)
        return np.flatnonzero(((lower < upper) | (lower > upper)).any(axis=1)).tolist()


def _linear_summands(expression: Any, columns: dict[sympy.Symbol, int], name: str) -> list[_Summand]:
    """Raises `NotInDoubles` unless it is linear, with rational coefficients of ordinary size."""
    if type(expression) is float:
        return [(-1, expression, 0.0)]
    if expression in columns:
        return [(columns[expression], 1, 0.0)]
    summands = sympy.Add.make_args(expression) if isinstance(expression, sympy.Expr) else [expression]
    found = []
    for summand in summands:
        factor, rest = summand.as_coeff_Mul() if isinstance(summand, sympy.Expr) else (summand, 1)
        if rest not in columns and rest != 1:
            raise NotInDoubles
        if number := real_number(factor, name):
            if not _LEAST_FACTOR < abs(number) < _LARGEST_FACTOR:
                raise NotInDoubles
            is_exact = len(summands) == 1 and (value := float(number)) == number
            is_exact = is_exact and (rest == 1 or abs(math.frexp(value)[0]) == 0.5)
            found.append((columns.get(rest, -1), number, 0.0 if is_exact else 2 * ROUNDING))
    return found


def _nearest_doubles(points: Array) -> Doubles:
    numbers = map(close_fraction, points.flat)
    doubles = [float(x) if not x or 1e-290 < abs(x) < 1e290 else math.nan for x in numbers]
    return np.array(doubles, dtype=np.float64).reshape(points.shape)


def substitutions(moduli: Sequence[sympy.Symbol], point: Array) -> dict[sympy.Symbol, sympy.Expr]:
    return {m: sympy.S.One * x for m, x in zip(moduli, exact(point, POINT), strict=True)}


def _substituted(expression: sympy.Expr, values: dict[sympy.Symbol, sympy.Expr], name: str) -> sympy.Expr:
    if expression.has(sympy.Pow, sympy.Function) and is_complex(estimate(expression, values, name)):
        return sympy.nan
    try:
        value = with_values(expression, values)
    except (ArithmeticError, TypeError, ValueError):  # as from Mod(1, 0), or Max of a complex number
        return sympy.nan
    if value.has(sympy.DiracDelta):
        where = ", ".join(f"{modulus} = {x.evalf(7)}" for modulus, x in values.items())
        raise MetricError(f"{name} does not exist at {where}, where there is a kink or a jump; move off it")
    return value


def _with_steps_at(expression: sympy.Expr, side: int) -> sympy.Expr:
    expression = expression.replace(sympy.Heaviside, lambda x, *_: sympy.Heaviside(x, side))
    return expression.replace(sympy.sign, lambda x: 2 * sympy.Heaviside(x, side) - 1)
