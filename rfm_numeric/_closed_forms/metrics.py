"""A symbolic metric: checked, and with the scales and the volumes of its lattices as products of powers."""

from functools import cache, cached_property
from random import Random
from typing import Any

import numpy as np
import sympy

from rfm_algebra import Group, InvariantMetric, MetricError, invariant_metric
from rfm_algebra._internal import (
    Matrix,
    expanded,
    is_positive_definite,
    orthogonal_blocks,
    over_one_denominator,
    square_entries,
    symbolic_determinant,
    symmetric_matrix,
    visible_blocks,
)

from .._arrays import Array, for_kernel, rationalized
from .._moduli.invariance import Invariance
from .epstein_zeta import DOUBLE_BITS, sympy_entry
from .special_functions import Determinant

_TRIALS = 60


def given_metric(metric: Any, group: Group) -> sympy.ImmutableMatrix:
    """A user's matrix, exact, or else the general one. A double stands for a short fraction."""
    if metric is None:
        return invariant_metric(group).matrix
    if isinstance(metric, InvariantMetric):
        metric = metric.matrix
    rows = [
        [rationalized(sympy_entry(x, "an entry of the metric"), DOUBLE_BITS) for x in row]
        for row in square_entries(metric, "the metric")
    ]
    return symmetric_matrix(rows, group.dimension)


class SymbolicMetric:
    """`matrix` is invariant, and is the given one or its average if only rounding was wrong with that.

    With `takes_roots`, the formulas use that it is positive definite: sqrt(c1**2 * c2) is c1 * sqrt(c2).
    """

    def __init__(self, group: Group, matrix: sympy.ImmutableMatrix, takes_roots: bool) -> None:
        self.group, self.matrix, self._takes_roots = group, matrix, takes_roots
        self.positive_factors = cache(self._positive_factors)
        self._general = invariant_metric(group)
        if matrix == self._general.matrix:
            return
        invariance, entries = Invariance(group), np.array(matrix.tolist(), dtype=object)
        if invariance.holds_exactly(entries, sympy.simplify if matrix.free_symbols else sympy.expand):
            return
        if (point := self._allowed_point if matrix.free_symbols else {}) is None:
            raise MetricError(f"the metric is not invariant; {invariance.allowed_form()}")
        invariance.inspect(for_kernel(np.array(matrix.xreplace(point).tolist(), dtype=object)))
        self.matrix = sympy.ImmutableMatrix(invariance.averaged(entries).tolist())

    @cached_property
    def _linear_parts(self) -> tuple[list[sympy.Expr], Array, int]:
        """Monomials x_a, integer matrices B_a and a denominator q, with G = the sum of x_a B_a / q."""
        entries = [entry.as_coefficients_dict() for entry in self.matrix]
        monomials = sorted({sympy.S(x) for entry in entries for x in entry}, key=sympy.default_sort_key)
        numerators, denominator = over_one_denominator(
            [entry.get(x, 0) for entry in entries] for x in monomials
        )
        return monomials, np.array(numerators, dtype=object).reshape(-1, *self.matrix.shape), denominator

    def gram(self, basis: Matrix, denominator: int = 1) -> sympy.ImmutableMatrix:
        """The metric of the vectors basis / denominator. SymPy's product of matrices is far slower."""
        (monomials, parts, q), vectors = self._linear_parts, np.array(basis, dtype=object)
        products = np.moveaxis(vectors @ parts @ vectors.T, 0, -1)

        def entry(i: int, j: int) -> sympy.Expr:
            pairs = zip(products[i, j], monomials, strict=True)
            return sympy.Add(*(sympy.Rational(n, q * denominator**2) * x for n, x in pairs if n))

        return sympy.ImmutableMatrix(len(basis), len(basis), entry)

    def block_count(self, basis: Matrix) -> int:
        """Into how many blocks the metric of these vectors falls, for all moduli."""
        vectors = np.array(basis, dtype=object)
        linked = (vectors @ self._linear_parts[1] @ vectors.T != 0).any(axis=0)
        return len(orthogonal_blocks(linked))

    @cached_property
    def _allowed_point(self) -> dict[sympy.Symbol, sympy.Rational] | None:
        """Generic values of the symbols at which the metric is positive definite, if trials find some."""
        random, symbols = Random(0), sorted(self.matrix.free_symbols, key=sympy.default_sort_key)
        reference = self._general.reference_point
        for trial in range(_TRIALS):
            spread = sympy.Rational(1, 10**12) if trial == 0 else sympy.Rational(1, 10**6)
            centres = [
                reference.get(x, 1) if trial < 2 else random.choice([0, 1, 10, 1 if x.is_positive else -1])
                for x in symbols
            ]
            point = {
                x: c + spread * random.randrange(1, 10**4) for x, c in zip(symbols, centres, strict=True)
            }
            values = self.matrix.xreplace(point).evalf(60)
            is_finite = all(x.is_Number and x.is_finite for x in values)
            if is_finite and is_positive_definite(
                over_one_denominator(values.applyfunc(sympy.Rational).tolist())[0]
            ):
                return point
        return None

    @cached_property
    def _linear_symbols(self) -> set[sympy.Symbol]:
        """Those of the blocks that are linear. Their allowed values form a convex set, on which a factor of
        a determinant has no zero and so keeps its sign."""
        others = set()
        for block in visible_blocks(self.matrix):
            rests = {x.as_independent(sympy.Symbol)[1] for entry in block for x in sympy.Add.make_args(entry)}
            if not all(rest.is_Symbol or rest.is_number for rest in rests):
                others |= block.free_symbols
        return self.matrix.free_symbols - others

    def determinant_power(self, gram: sympy.ImmutableMatrix, power: sympy.Rational) -> sympy.Expr:
        """det(gram)^power, for the metric itself or for that of a lattice."""
        return sympy.Mul(
            *(positive_power(base, exponent * power) for base, exponent in self.positive_factors(gram))
        )

    def _positive_factors(self, gram: sympy.ImmutableMatrix) -> list[tuple[sympy.Expr, sympy.Expr]]:
        """The determinant as bases, each positive wherever the metric is positive definite, and exponents."""
        if not self._takes_roots:
            scale, shape = scale_and_shape(gram)
            return [(scale**gram.rows * symbolic_determinant(shape, Determinant), sympy.S.One)]
        factors = []
        for block in visible_blocks(gram):
            (scale, shape), of_unknown_sign = scale_and_shape(block), sympy.S.One
            factors.append((scale, sympy.Integer(block.rows)))
            for factor in sympy.Mul.make_args(symbolic_determinant(shape, Determinant)):
                base, exponent = factor.as_base_exp()
                if base.is_Add and base.is_polynomial():  # one spelling in every term
                    content, base = expanded(base).primitive()
                    factors.append((content, exponent))
                    factor = base**exponent
                if sign := self._sign(base):
                    factors.append((sign * base, exponent))
                    of_unknown_sign *= sign**exponent
                else:
                    of_unknown_sign *= factor
            factors.append((of_unknown_sign, sympy.S.One))
        if any(base.is_zero or base.is_negative for base, _ in factors):
            raise MetricError("the metric is nowhere positive definite; check its entries")
        return factors

    def _sign(self, factor: sympy.Expr) -> sympy.Expr | None:
        if factor.is_positive or isinstance(factor, Determinant):
            return sympy.S.One
        if factor.free_symbols <= self._linear_symbols and self._allowed_point is not None:
            return sympy.sign(factor.xreplace(self._allowed_point))
        return None


def positive_power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """Moduli are real, whatever SymPy knows of them, so the root of exp(2 u) is exp(u)."""
    rest, exponentials = base.as_independent(sympy.exp, as_Add=False)
    if not all(isinstance(x, sympy.exp) for x in sympy.Mul.make_args(exponentials)):
        return base**exponent
    return rest**exponent * sympy.Mul(
        *(sympy.exp(x.exp * exponent) for x in sympy.Mul.make_args(exponentials))
    )


def scale_and_shape(gram: sympy.ImmutableMatrix) -> tuple[sympy.Expr, sympy.ImmutableMatrix]:
    """The symbolic factor of all entries, if it is known to be positive, and the matrix without it."""
    distinct = {x: sympy.factor_terms(x) for x in set(gram)}
    factored = gram.applyfunc(distinct.get)
    factors = [set(sympy.Mul.make_args(x)) for x in factored if x != 0] or [set()]
    scale = sympy.Mul(*(x for x in set.intersection(*factors) if x.free_symbols))
    if scale == 1:
        return scale, gram
    real = {x: sympy.Dummy(real=True) for x in scale.free_symbols if not x.is_real}
    shape = factored / scale
    is_positive = scale.xreplace(real).is_nonnegative or any(x.is_positive for x in shape.diagonal())
    if not is_positive:
        return sympy.S.One, gram
    return scale, shape.applyfunc(lambda x: sympy.Mul(*x.args) if x.is_Mul else x)  # multiplies 2*(x + y) out
