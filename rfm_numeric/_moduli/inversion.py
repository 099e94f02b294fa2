"""From a metric back to the moduli of a family."""

from typing import Any

import numpy as np
import sympy

from rfm_algebra import MetricError

from .._arrays import METRIC, Array, close_fraction, exact, real_number
from .formulas import Formulas

# A metric that a solver has found, or that was typed in doubles, misses its family by rounding.
_TOLERANCE = 1e-11
# SymPy solves formulas of up to so many operations at once.
_SIMPLE = 12


def _in_doubles(matrix: Array) -> Array:
    return np.vectorize(lambda x: float(close_fraction(x)))(exact(matrix, METRIC))


def has_metric(family: Formulas, values: dict[str, Any], metric: Array) -> bool:
    """Whether these values of the moduli give this metric."""
    point = np.array([values.get(modulus.name, 0) for modulus in family.moduli], dtype=object)
    found, given = _in_doubles(family.exact(exact(point, METRIC))), _in_doubles(metric)
    lengths = np.sqrt(np.abs(given.diagonal()))
    return bool((np.abs(found - given) <= _TOLERANCE * np.outer(lengths, lengths)).all())


def _only_solution(equations: list[sympy.Expr]) -> dict[sympy.Symbol, sympy.Expr]:
    """Moduli that one equation fixes by itself, or else that the linear ones fix together."""
    for equation in sorted(equations, key=sympy.count_ops):
        if len(equation.free_symbols) == 1 and sympy.count_ops(equation) <= _SIMPLE:
            (modulus,) = equation.free_symbols
            positive = sympy.Interval.open(0, sympy.oo)
            roots = sympy.solveset(equation, modulus, positive if modulus.is_positive else sympy.S.Reals)
            if roots.is_FiniteSet and len(roots) == 1:
                return {modulus: roots.args[0]}
    moduli = sorted(set().union(*(equation.free_symbols for equation in equations)), key=str)
    linear = [e for e in equations if (polynomial := e.as_poly(*moduli)) and polynomial.is_linear]
    matrix, constants = sympy.linear_eq_to_matrix(linear, moduli)
    rows = list(matrix.T.rref()[1])
    if len(rows) < len(moduli):
        return {}
    return dict(zip(moduli, matrix[rows, :].solve(constants[rows, :]), strict=True))


def moduli_of_metric(family: Formulas, metric: Array) -> dict[str, Any]:
    """The values, by name, of the moduli that the family's metric holds."""
    entries = list(zip(family.expressions.flat, metric.flat, strict=True))
    known = {formula: x for formula, x in entries if isinstance(formula, sympy.Symbol)}
    while unknown := family.symbols - known.keys():
        numbers = {modulus: sympy.S.One * real_number(x, METRIC) for modulus, x in known.items()}
        open_entries = dict(e for e in entries if unknown & getattr(e[0], "free_symbols", set()))
        equations = [f.xreplace(numbers) - real_number(x, METRIC) for f, x in open_entries.items()]
        solution = _only_solution([equation for equation in equations if equation.free_symbols])
        if not solution:
            raise MetricError(
                f"this metric does not give {', '.join(sorted(map(str, unknown)))} one plain value; "
                "give the values of the moduli, or declare lengths as positive symbols"
            )
        known |= {m: x if metric.dtype == object else float(x) for m, x in solution.items()}
    values = {modulus.name: x for modulus, x in known.items()}
    if not has_metric(family, values, metric):
        raise MetricError(
            f"this metric is none of the model's, which are {family.expressions.tolist()}; "
            "give one of those, or make a model with this metric"
        )
    return values
