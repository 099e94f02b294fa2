"""From exact terms and a symbolic metric to the summands of a Casimir potential."""

from collections.abc import Sequence
from functools import cache
from itertools import chain

import sympy

from rfm_algebra import LimitError
from rfm_algebra._internal import Matrix, Term, rational, rational_matrix

from .bases import Bases
from .epstein_zeta import MassiveEpsteinZeta
from .line_sums import line_sum, real_part
from .metrics import SymbolicMetric, positive_power, scale_and_shape

# The symbols, numbers and operations in a formula. A page holds about two thousand.
MAX_SIZE = 100_000
_SIZE_OF_A_PREFACTOR = 50


def size_of(expression: sympy.Basic) -> int:
    return sum(1 for _ in sympy.preorder_traversal(expression))


def require_modest(size: int, parts: str) -> None:
    if size > MAX_SIZE:
        raise LimitError(
            f"this formula would hold about {size:,} symbols and numbers, in {parts}, and the limit is "
            f"{MAX_SIZE:,}; give values to some moduli, or take fewer fields or fluxes"
        )


def casimir_summands(terms: Sequence[Term], metric: SymbolicMetric) -> list[sympy.Expr]:
    G = metric.matrix
    per_entry = sum(map(size_of, G)) / len(G)
    size = sum(_SIZE_OF_A_PREFACTOR + 2 * per_entry * len(term.basis) ** 2 for term in terms)
    require_modest(round(size), f"{len(terms):,} lattice sums")

    @cache
    def lattice(basis: Matrix, denominator: int) -> tuple[sympy.Expr, sympy.Expr, sympy.ImmutableMatrix]:
        """Its covolume, and its metric as a scale and a shape."""
        vectors, gram = rational_matrix(basis, denominator), metric.gram(basis, denominator)
        if gram.rows == 1:
            scale = sympy.factor_terms(gram[0])
            return positive_power(scale, sympy.S.Half), scale, sympy.ImmutableMatrix([[1]])
        if vectors.is_square:  # G often falls into smaller blocks than the lattice's metric does
            covolume = abs(vectors.det()) * metric.determinant_power(G, sympy.S.Half)
        else:
            covolume = metric.determinant_power(gram, sympy.S.Half)
        return covolume, *scale_and_shape(gram)

    bases, summands = Bases(metric), []
    for term in chain.from_iterable(map(bases.rewritten, terms)):
        (covolume, scale, shape), s = lattice(term.basis, term.denominator), rational(term.s)
        prefactor = (
            -term.coefficient * sympy.gamma(s) / (2 * sympy.pi**s) * covolume * positive_power(scale, -s)
        )
        summands.append(prefactor * _real_sum(term, shape, term.mass * positive_power(scale, sympy.S.Half)))
    return summands


def _real_sum(term: Term, shape: sympy.ImmutableMatrix, mass: sympy.Expr) -> sympy.Expr:
    """Re of the sum over y = n + c of e(angle + h.n + a.y) / |y|^(2s), times the factor of the mass."""
    line = sympy.Matrix(term.wilson_line or [0] * len(term.basis[0]))
    windings = rational_matrix(term.basis, term.denominator) * line
    if shape.rows == 1 and (mass == 0 or term.s.denominator == 2):
        return line_sum(term, windings[0], mass)
    phase = [rational(h) + w for h, w in zip(term.phase, windings, strict=True)]
    angle = rational(term.angle) + windings.dot(list(map(rational, term.shift)))
    return real_part(angle, MassiveEpsteinZeta(term.shift, phase, rational(term.s), shape, mass))


def collected(summands: Sequence[sympy.Expr]) -> sympy.Expr:
    """Their sum, with one coefficient for each dependence on the symbols, as in a / R**21 - b / R**18."""
    coefficients: dict[sympy.Expr, list[sympy.Expr]] = {}
    for summand in summands:
        number, rest = summand.as_independent(*summand.free_symbols, as_Add=False)
        coefficients.setdefault(rest, []).append(number)
    return sympy.Add(*(sympy.Add(*numbers) * rest for rest, numbers in coefficients.items()))
