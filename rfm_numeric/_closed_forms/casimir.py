"""From exact terms and a symbolic metric to the summands of a Casimir potential."""

from collections.abc import Sequence
from functools import cache
from operator import mul

import sympy

from rfm_algebra import LimitError
from rfm_algebra._internal import Matrix, Term, determinant, rational

from .bases import in_recognisable_bases
from .epstein_zeta import MassiveEpsteinZeta
from .line_sums import line_sum, real_part
from .metrics import SymbolicMetric, positive_power, scale_and_shape

# The symbols, numbers and operations in a formula. A page holds about two thousand.
MAX_SIZE = 100_000
_SIZE_OF_A_PREFACTOR = 50


def size_of(expression: sympy.Basic) -> int:
    return sum(1 for _ in sympy.preorder_traversal(expression))


def check_size(size: int, parts: str) -> None:
    if size > MAX_SIZE:
        raise LimitError(
            f"this formula would hold about {size:,} symbols and numbers, in {parts}, and the limit is "
            f"{MAX_SIZE:,}; give values to some moduli, or take fewer fields or fluxes"
        )


def casimir_summands(terms: Sequence[Term], metric: SymbolicMetric) -> list[sympy.Expr]:
    """Each is -coefficient covolume Gamma(s) / (2 pi^s) times the real part of a lattice sum."""
    G = metric.matrix
    per_entry = sum(map(size_of, G)) / len(G)
    size = sum(_SIZE_OF_A_PREFACTOR + 2 * per_entry * len(term.basis) ** 2 for term in terms)
    check_size(round(size), f"{len(terms):,} lattice sums")

    @cache
    def lattice(basis: Matrix, denominator: int) -> tuple[sympy.Expr, sympy.Expr, sympy.ImmutableMatrix]:
        """Its covolume, and its metric as a scale and a shape."""
        gram = metric.gram(basis, denominator)
        if gram.rows == 1:
            scale = sympy.factor_terms(gram[0])
            return positive_power(scale, sympy.S.Half), scale, sympy.ImmutableMatrix([[1]])
        if gram.rows == G.rows:  # G often falls into smaller blocks than the lattice's metric does
            covolume = (
                abs(determinant(basis)) * metric.determinant_power(G, sympy.S.Half) / denominator**G.rows
            )
        else:
            covolume = metric.determinant_power(gram, sympy.S.Half)
        return covolume, *scale_and_shape(gram)

    summands = []
    for term in in_recognisable_bases(terms, metric):
        (covolume, scale, shape), s = lattice(term.basis, term.denominator), rational(term.s)
        prefactor = (
            -term.coefficient * sympy.gamma(s) / (2 * sympy.pi**s) * covolume * positive_power(scale, -s)
        )
        summands.append(prefactor * _real_sum(term, shape, term.mass * positive_power(scale, sympy.S.Half)))
    return summands


def _real_sum(term: Term, shape: sympy.ImmutableMatrix, mass: sympy.Expr) -> sympy.Expr:
    """Re of the sum over y = n + c of e(angle + h.n + a.y) / |y|^(2s), times the factor of the mass."""
    windings = [sympy.Add(*map(mul, row, term.wilson_line or ())) / term.denominator for row in term.basis]
    if shape.rows == 1 and (mass == 0 or term.s.denominator == 2):
        return line_sum(term, windings[0], mass)
    phase = [rational(h) + w for h, w in zip(term.phase, windings, strict=True)]
    angle = rational(term.angle) + sum(map(mul, windings, map(rational, term.shift)))
    return real_part(angle, MassiveEpsteinZeta(term.shift, phase, rational(term.s), shape, mass))
