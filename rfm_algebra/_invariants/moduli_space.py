"""The metric on moduli space that the Einstein-Hilbert action gives."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import combinations_with_replacement, product
from math import isqrt
from typing import Any, TypeAlias

import sympy

from .._errors import InputError, MetricError
from .._numbers import brief, by_label, natural_number, vector_entries
from .._types import MetricLike
from .determinants import Factored, factored_blocks, tidy
from .metric import InvariantMetric, symmetric_matrix

Moduli: TypeAlias = Iterable[sympy.Symbol | str] | sympy.Symbol | None


def _moduli(G: MetricLike, matrix: sympy.ImmutableMatrix, moduli: Moduli) -> list[sympy.Symbol]:
    if moduli is None and isinstance(G, InvariantMetric):
        return list(G.moduli)
    if isinstance(moduli, sympy.Symbol):
        moduli = [moduli]
    by_name = {symbol.name: symbol for symbol in matrix.free_symbols}
    moduli = by_label(moduli, lambda label: str(label) in by_name)
    given = list(moduli) if isinstance(moduli, Mapping) else vector_entries(moduli, "the moduli")
    symbols = [by_name.get(modulus, modulus) if isinstance(modulus, str) else modulus for modulus in given]
    for symbol in symbols:
        if not isinstance(symbol, sympy.Symbol) or not matrix.has(symbol):
            raise MetricError(
                f"the modulus {brief(symbol)} is none of the metric's symbols "
                f"({', '.join(sorted(by_name))}); mind that symbols with different assumptions differ"
            )
    if len(set(symbols)) < len(symbols):
        raise InputError("a modulus is listed twice")
    return symbols


class _Logarithm:
    """Derivatives of log f, for a factor f of det G, along the straight lines G + t dG/dc_i."""

    def __init__(self, block: Factored, f: Any, moduli: list[sympy.Symbol]) -> None:
        self._block = block
        self._value = tidy(block.evaluate(f))
        self._variables = f.ring.gens
        self._gradient = [f.diff(x) for x in self._variables]
        self._slopes = [block.evaluate(derivative) for derivative in self._gradient]
        self._tangents = [
            [(a, value.diff(c)) for a, value in enumerate(block.values) if self._gradient[a] and value.has(c)]
            for c in moduli
        ]
        if self._value == 0:
            raise MetricError("the metric is singular for all values of the moduli; check its entries")
        self.first = [
            tidy(sympy.Add(*(t * self._slopes[a] for a, t in tangent)) / self._value)
            for tangent in self._tangents
        ]

    @cached_property
    def _inverse(self) -> tuple[list[set[tuple[int, int]]], dict[tuple[int, int], sympy.Expr]]:
        """For a general block: the places of each variable, and the inverse, from the gradient of f."""
        size = isqrt(2 * len(self._variables))
        places = [{(r, c), (c, r)} for r, c in combinations_with_replacement(range(size), 2)]
        inverse: dict[tuple[int, int], sympy.Expr] = {}
        for spots, cofactors in zip(places, self._slopes, strict=True):
            inverse |= dict.fromkeys(spots, cofactors / self._value / len(spots))
        return places, inverse

    def second(self, i: int, j: int) -> sympy.Expr:
        # The second derivatives of a large general determinant have too many terms to write out.
        if self._block.general and len(self._gradient) > 10:
            places, inverse = self._inverse
            return -sympy.Add(
                *(
                    s * t * inverse[q, u] * inverse[v, p]
                    for (a, s), (b, t) in product(self._tangents[i], self._tangents[j])
                    for (p, q), (u, v) in product(places[a], places[b])
                )
            )
        curvature = sympy.Add(
            *(
                s * t * self._block.evaluate(self._gradient[a].diff(self._variables[b]))
                for a, s in self._tangents[i]
                for b, t in self._tangents[j]
            )
        )
        return curvature / self._value - self.first[i] * self.first[j]


def moduli_space_metric(D: int, G: MetricLike, moduli: Moduli = None) -> sympy.ImmutableMatrix:
    """The matrix K for which the bracket of the kinetic terms is K_ij dc_i dc_j, summed over all i and j.

    The bracket is (d log sqrt(det G))^2 / (D - k - 2) + tr((G^-1 dG)^2) / 4. G may depend on the moduli in
    any way, and its other symbols are constants. For an InvariantMetric, `moduli` defaults to its own.
    Entries too large to simplify quickly are left as sums of fractions.

    >>> from sympy import diag, exp, symbols
    >>> from rfm_algebra import moduli_space_metric
    >>> R, u = symbols("R u")
    >>> moduli_space_metric(6, R**2 * diag(exp(u), exp(-u)), [R, u]).tolist()
    [[4/R**2, 0], [0, 1/2]]
    """
    matrix = symmetric_matrix(G)
    symbols = _moduli(G, matrix, moduli)
    d = natural_number(D, "D") - matrix.rows
    if d <= 2:
        raise InputError(
            f"D - k = {d}, but the moduli-space metric needs more than 2 large dimensions: it is that of the "
            "Einstein frame, whose Weyl rescaling has 1 / (D - k - 2) in its exponent"
        )
    logarithms = []
    for block in factored_blocks(matrix):
        if block.constant == 0:
            raise MetricError("the metric is singular for all values of the moduli; check its entries")
        logarithms += [(_Logarithm(block, f, symbols), n) for f, n in block.factors]
    # Along straight lines, d log det G = tr(G^-1 dG) and its derivative is -tr(G^-1 dG G^-1 dG).
    volume = [tidy(sympy.Add(*(n * log.first[i] for log, n in logarithms))) for i in range(len(symbols))]
    K = sympy.zeros(len(symbols))
    for i, j in combinations_with_replacement(range(len(symbols)), 2):
        shape = -sympy.Add(*(n * log.second(i, j) for log, n in logarithms))
        mixing = volume[i] * volume[j] / (4 * (d - 2))
        K[i, j] = K[j, i] = mixing if shape == 0 else tidy(mixing + shape / 4)
    return sympy.ImmutableMatrix(K)


def kinetic_terms(D: int, G: MetricLike, moduli: Moduli = None) -> sympy.Expr:
    """The bracket K_ij dc_i dc_j of `moduli_space_metric`, with a symbol dc for each modulus's gradient.

    In D - k dimensions the action is 1 / (2 kappa^2) times the integral of sqrt(-g) (R - bracket).

    >>> from sympy import diag, exp, symbols
    >>> from rfm_algebra import kinetic_terms
    >>> R, u = symbols("R u")
    >>> kinetic_terms(6, R**2 * diag(exp(u), exp(-u)), [R, u])
    du**2/2 + 4*dR**2/R**2
    """
    matrix = symmetric_matrix(G)
    symbols = _moduli(G, matrix, moduli)
    gradients = [sympy.Symbol(f"d{symbol.name}") for symbol in symbols]
    if taken := {x.name for x in gradients} & {x.name for x in matrix.free_symbols}:
        raise InputError(f"{min(taken)} names the gradient of a modulus; rename that symbol in the metric")
    K = moduli_space_metric(D, matrix, symbols)
    pairs = combinations_with_replacement(range(len(symbols)), 2)
    return sympy.Add(*((1 if i == j else 2) * K[i, j] * gradients[i] * gradients[j] for i, j in pairs))
