"""The metric and the Wilson lines as functions of named moduli."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
import sympy

from rfm_algebra import Group, InputError, InvariantMetric, MetricError, invariant_metric
from rfm_algebra._internal import (
    Line,
    RationalVector,
    bare_throughout,
    brief,
    by_label,
    entries,
    is_sequence,
    square_entries,
)

from .._arrays import METRIC, Array, rationalized, real_number
from .differentiation import each_derivative
from .formulas import Formulas, symbols_in
from .invariance import Invariance

LINE = "a Wilson line"
_POINTS_WORTH_A_PROOF = 500


class Derivatives(NamedTuple):
    """The first derivatives by each modulus, followed by the second ones by each of the pairs i <= j."""

    metric: Formulas
    lines: Formulas
    pairs: list[tuple[int, int]]


class Family:
    """`metric` is a matrix of numbers or expressions, or None for the general invariant one. `twists` are
    what fields add to their Wilson lines."""

    def __init__(
        self,
        group: Group,
        metric: Any,
        moduli: Any = None,
        lines: Sequence[Line] = (),
        twists: Sequence[RationalVector] = (),
    ) -> None:
        self.group, self.invariance = group, Invariance(group)
        self.given_lines, k = tuple(lines), group.dimension
        self.twists = tuple(twists)
        is_general = metric is None
        if is_general:
            metric, self.is_invariant = invariant_metric(group), True
        spare: Sequence[sympy.Symbol] = ()
        if isinstance(metric, InvariantMetric):
            metric, spare = metric.matrix, metric.moduli
        matrix = _general_matrix(metric) if is_general else _matrix(metric, k)
        symbols = set(spare).union(*(x.free_symbols for x in matrix.flat if isinstance(x, sympy.Expr)))
        by_name = _by_name(symbols)
        for x in (symbol for line in lines for entry in line for symbol in entry.free_symbols):
            by_name.setdefault(str(x), x)
        self.moduli = _ordered_moduli(by_name, moduli)
        self.names = tuple(modulus.name for modulus in self.moduli)
        self.metric = Formulas(matrix, self.moduli)
        covectors = [
            [x.xreplace({s: by_name[str(s)] for s in x.free_symbols}) for x in line] for line in lines
        ]
        self.lines = Formulas(np.array(covectors, dtype=object).reshape(len(lines), k), self.moduli, LINE)
        self._derivatives: dict[int, Derivatives] = {}

    @cached_property
    def matrix(self) -> sympy.ImmutableMatrix:
        rows = self.metric.expressions.tolist()
        return sympy.ImmutableMatrix(
            [[x if isinstance(x, sympy.Expr) else sympy.Rational(x) for x in row] for row in rows]
        )

    @cached_property
    def is_invariant(self) -> bool:
        """Whether the metric is known to be symmetric and invariant at every point."""
        return self.invariance.holds_exactly(np.array(self.matrix.tolist(), dtype=object))

    def is_known_invariant(self, uses: int) -> bool:
        """As `is_invariant`, but without the proof unless it saves a check at so many points."""
        return (uses > _POINTS_WORTH_A_PROOF or "is_invariant" in vars(self)) and self.is_invariant

    def derivatives(self, order: int) -> Derivatives:
        """Up to this order, without the second derivatives that vanish."""
        if order not in self._derivatives:
            moduli = np.array(self.moduli if order else (), dtype=object).reshape(-1, 1, 1)
            first = [each_derivative(part.expressions, moduli) for part in (self.metric, self.lines)]
            held = [symbols_in(set(x.flat)) for x in np.concatenate(first, axis=1)] if order == 2 else []
            places = combinations_with_replacement(range(len(held)), 2)
            pairs = [(i, j) for i, j in places if self.moduli[j] in held[i]]
            i, j = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
            metric, lines = (
                Formulas(np.r_[x, each_derivative(x[i], moduli[j])], self.moduli, f"a derivative of {name}")
                for x, name in zip(first, (METRIC, LINE), strict=True)
            )
            self._derivatives[order] = Derivatives(metric, lines, pairs)
        return self._derivatives[order]


def _general_matrix(metric: sympy.ImmutableMatrix) -> Array:
    """That of `invariant_metric`, which needs no checks."""
    matrix = np.full(metric.shape, Fraction(0), dtype=object)
    for place, entry in metric.todok().items():
        matrix[place] = entry
    return matrix


def _matrix(metric: Any, k: int) -> Array:
    """A copy, in doubles if it came so, and otherwise of exact numbers and expressions."""
    is_plain = type(metric) is np.ndarray and metric.dtype == np.float64 and metric.shape == (k, k)
    if is_plain and np.isfinite(metric).all():
        return metric.copy()
    metric = bare_throughout(metric, METRIC)
    try:
        rows = entries(metric, METRIC)
        if not any(map(is_sequence, rows)):  # a diagonal
            rows = [[x if i == j else 0 for j in range(len(rows))] for i, x in enumerate(rows)]
        rows = square_entries(rows, METRIC)
        if any(is_sequence(x) for row in rows for x in row):
            raise InputError(f"{METRIC} has more than two axes")
    except InputError as error:
        raise MetricError(f"{error}; give a {k} x {k} matrix") from None
    if len(rows) != k:
        raise MetricError(f"the metric has shape {(len(rows), len(rows))}; give a {k} x {k} matrix")
    matrix = np.empty((k, k), dtype=object)
    matrix[:] = [[_entry(x) for x in row] for row in rows]
    return matrix


def _entry(value: Any) -> Any:
    if isinstance(value, sympy.Expr) and not value.is_Matrix and value.free_symbols:
        return rationalized(value)
    return real_number(value, METRIC)


def _natural_order(name: str) -> list[Any]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _by_name(symbols: set[sympy.Symbol]) -> dict[str, sympy.Symbol]:
    if not all(isinstance(symbol, sympy.Symbol) for symbol in symbols):
        raise MetricError("the metric's unknowns must be plain SymPy symbols")
    by_name = {symbol.name: symbol for symbol in symbols}
    if len(by_name) < len(symbols):
        raise MetricError("the metric holds different symbols of one name; create each symbol once")
    return by_name


def _ordered_moduli(by_name: dict[str, sympy.Symbol], moduli: Any) -> tuple[sympy.Symbol, ...]:
    """Moduli are matched by name, so that a string or a symbol with other assumptions will do."""
    if moduli is None:
        return tuple(by_name[name] for name in sorted(by_name, key=_natural_order))
    if isinstance(moduli, sympy.Symbol):
        moduli = [moduli]
    moduli = by_label(moduli, lambda label: getattr(label, "name", label) in by_name)
    names: list[Any] = [
        getattr(m, "name", m) for m in (moduli if isinstance(moduli, Mapping) else entries(moduli, "moduli"))
    ]
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise InputError(f"the moduli must be distinct SymPy symbols, not {brief(names)}")
    if missing := sorted(by_name.keys() - names):
        raise MetricError(f"the moduli {', '.join(missing)} are left without a value; list each in `moduli`")
    return tuple(by_name.get(name) or sympy.Symbol(name) for name in names)
