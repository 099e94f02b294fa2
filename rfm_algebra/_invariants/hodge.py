"""The Hodge norm and dual of a constant form, given by its components.

Both use Jacobi's formula: a minor of the inverse metric is the signed complementary minor over det G.
"""

from collections.abc import Mapping

import sympy

from .._errors import MetricError
from .._lattices import Indices, collect, complement, wedge_row
from .determinants import determinant, tidy


def norm_squared(form: Mapping[Indices, sympy.Expr], metric: sympy.ImmutableMatrix) -> sympy.Expr:
    volume_squared, parts = _volume_squared(metric), list(complement(form, metric.rows).items())
    total = sympy.Add(
        *(
            (1 if m == n else 2) * x * y * determinant(metric.extract(list(rows), list(columns)))
            for n, (rows, x) in enumerate(parts)
            for m, (columns, y) in enumerate(parts[: n + 1])
        )
    )
    return tidy(total / volume_squared)


def hodge_dual(
    form: Mapping[Indices, sympy.Expr], metric: sympy.ImmutableMatrix
) -> dict[Indices, sympy.Expr]:
    """*dz^I is the wedge product of the other rows of G, signed as the complement, over sqrt(det G)."""
    volume, rows = sympy.sqrt(sympy.powsimp(_volume_squared(metric), deep=False)), metric.tolist()
    terms: list[tuple[Indices, sympy.Expr]] = []
    for others, x in complement(form, metric.rows).items():
        minors: dict[Indices, sympy.Expr] = {(): sympy.S.One}
        for i in others:
            minors = {key: sympy.expand_mul(y, deep=False) for key, y in wedge_row(minors, rows[i]).items()}
        terms += [(key, x * y) for key, y in minors.items()]
    sums = {key: x if x.is_Rational else tidy(sympy.expand_mul(x)) for key, x in collect(terms).items()}
    return {key: x / volume for key, x in sums.items()}


def _volume_squared(metric: sympy.ImmutableMatrix) -> sympy.Expr:
    if (square := determinant(metric)) == 0:
        raise MetricError("the metric is singular; check its entries")
    return square
