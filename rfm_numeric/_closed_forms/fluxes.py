"""|F|^2 for a constant form, as a sum of short fractions."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import sympy

from rfm_algebra import DifferentialForm
from rfm_algebra._internal import complement, wedge_row

from .casimir import require_modest, size_of
from .metrics import SymbolicMetric


def norm_summands(
    parts: Sequence[tuple[sympy.Expr, DifferentialForm]], metric: SymbolicMetric
) -> list[sympy.Expr]:
    """For F = the sum of n_a F_a over the parts: n_a n_b <F_a, F_b> for each pair.

    By Jacobi's formula <F_a, F_b> det G pairs the complementary components through the minors of G. That is
    done with polynomials, and the factors of det G are divided out again where they can be.
    """
    G = metric.matrix
    factors = [(base, int(n)) for base, n in metric.positive_factors(G) if n.is_Integer and n > 0]
    duals = [complement(form.components, G.rows) for _, form in parts]
    numbers = list({x for dual in duals for x in dual.values()})
    ring, elements = sympy.sring([*G, *numbers, *(base for base, _ in factors)], field=True)
    rows = [elements[i : i + G.rows] for i in range(0, len(G), G.rows)]
    in_ring, divisors = (
        dict(zip(numbers, elements[len(G) :], strict=False)),
        elements[len(G) + len(numbers) :],
    )
    description = f"the square of a {parts[0][1].degree}-form" if parts else ""
    minors: dict[tuple[int, ...], dict[tuple[int, ...], Any]] = {(): {(): ring.one}}

    def minors_of(indices: tuple[int, ...]) -> dict[tuple[int, ...], Any]:
        """Of these rows, by their columns."""
        if indices not in minors:
            fewer = minors_of(indices[:-1])
            require_modest(sum(map(len, fewer.values())) * len(indices), description)
            minors[indices] = wedge_row(fewer, rows[indices[-1]])
        return minors[indices]

    summands, size = [], 0
    for a, b in combinations_with_replacement(range(len(parts)), 2):
        pairs = ((x, y, minors_of(i).get(j)) for i, x in duals[a].items() for j, y in duals[b].items())
        numerator = sum((in_ring[x] * in_ring[y] * minor for x, y, minor in pairs if minor), ring.zero)
        if not numerator:
            continue
        weight = (1 if a == b else 2) * parts[a][0] * parts[b][0]
        require_modest(
            size := size + size_of(weight) + len(numerator) * (G.rows - parts[a][1].degree + 2), description
        )
        fraction = metric.determinant_power(G, -sympy.S.One)
        for (base, exponent), divisor in zip(factors, divisors, strict=True):
            for _ in range(0 if divisor.is_ground else exponent):
                quotient, rest = divmod(numerator, divisor)
                if rest:
                    break
                numerator, fraction = quotient, fraction * base
        content, numerator = numerator.primitive()
        summands.append(sympy.Mul(ring.domain.to_sympy(content), weight, fraction, numerator.as_expr()))
    return summands
