"""|F|^2 for a constant form, as a sum of short fractions."""

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from itertools import combinations_with_replacement
from typing import Any

import sympy

from rfm_algebra import DifferentialForm
from rfm_algebra._internal import complement, determinant, identity, isotypic_components, transpose, wedge_row

from .casimir import check_size, size_of
from .metrics import SymbolicMetric

Indices = tuple[int, ...]


class FormNorms:
    """By Jacobi's formula, <F, F'> det G pairs the complementary components through the minors of G.

    That is done with polynomials, in a basis in which G falls into blocks, and the factors of det G are
    divided out again where they can be.
    """

    def __init__(self, metric: SymbolicMetric) -> None:
        G, k = metric.matrix, metric.matrix.rows
        adapted = tuple(row for component in isotypic_components(metric.group) for row in component)
        self._basis = max(identity(k), adapted, key=metric.block_count)
        self._over_determinant = metric.determinant_power(G, -sympy.S.One) / determinant(self._basis) ** 2
        factors = [(base, int(n)) for base, n in metric.positive_factors(G) if base.is_Add and n.is_Integer]
        self._ring, entries = sympy.sring(
            [*metric.gram(self._basis), *(base for base, _ in factors)], field=True
        )
        self._rows = [entries[i : i + k] for i in range(0, k * k, k)]
        self._divisors = list(zip(factors, entries[k * k :], strict=True))
        self._minors: dict[Indices, dict[Indices, Any]] = {(): {(): self._ring.one}}

    def summands(self, parts: Sequence[tuple[sympy.Expr, DifferentialForm]]) -> list[sympy.Expr]:
        """n_a n_b <F_a, F_b> for each pair, where F is the sum of the n_a F_a and each F_a is rational."""
        duals, summands, size = [self._dual(form) for _, form in parts], [], 0
        for a, b in combinations_with_replacement(range(len(parts)), 2):
            pairs = (
                (x * y, self._minors_of(i).get(j)) for i, x in duals[a].items() for j, y in duals[b].items()
            )
            if numerator := sum((minor * x for x, minor in pairs if minor), self._ring.zero):
                weight = (1 if a == b else 2) * parts[a][0] * parts[b][0]
                summands.append(sympy.Mul(weight, *self._fraction(numerator)))
                size += size_of(summands[-1])
                check_size(size * len(parts) // (a + 1), f"the square of a {parts[a][1].degree}-form")
        return summands

    def _dual(self, form: DifferentialForm) -> dict[Indices, Any]:
        """The complementary components in the adapted basis."""
        columns, components = transpose(self._basis), Counter[Indices]()
        for indices, value in form.components.items():
            start: dict[Indices, Any] = {(): self._ring.domain.from_sympy(value)}
            components.update(reduce(wedge_row, (columns[i] for i in indices), start))
        return complement({key: x for key, x in components.items() if x}, len(columns))

    def _minors_of(self, rows: Indices) -> dict[Indices, Any]:
        """By their columns."""
        if rows not in self._minors:
            fewer, last = self._minors_of(rows[:-1]), self._rows[rows[-1]]
            check_size(sum(map(len, fewer.values())) * sum(map(bool, last)), "the metric's minors alone")
            self._minors[rows] = wedge_row(fewer, last)
        return self._minors[rows]

    def _fraction(self, numerator: Any) -> list[sympy.Expr]:
        """The factors of numerator / det G."""
        factors = [self._over_determinant]
        for (base, exponent), divisor in self._divisors:
            for _ in range(exponent):
                quotient, rest = divmod(numerator, divisor)
                if rest:
                    break
                numerator, factors = quotient, [*factors, base]
        return [*factors, *_monomial_and_rest(numerator)]


def _monomial_and_rest(polynomial: Any) -> tuple[sympy.Expr, sympy.Expr]:
    """What all terms share, and the sum without it."""
    shared = tuple(map(min, zip(*polynomial.monoms(), strict=True))), polynomial.content()
    return polynomial.ring.term_new(*shared).as_expr(), polynomial.quo_term(shared).as_expr()
