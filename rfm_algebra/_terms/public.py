"""The terms of a potential as users see them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import sympy

from .. import _latex
from .._groups.group import Group, as_group
from .._symbolic import number_text, rational, rational_matrix, rational_vector, vector_text
from .._types import GroupLike, SpectrumLike, SpinLike
from .assembly import potential_terms
from .term import Term


@_latex.typeset(_latex.term)
@dataclass(frozen=True, repr=False)
class CasimirTerm:
    """One lattice sum of a potential. In the invariant metric G, with g = basis G basis^T, its value is

        -coefficient Gamma(s) / (2 pi^s) sqrt(det g) Re sum_n e(angle + phase.n) / |n + shift|_g^(2s),

    with e(x) = exp(2 pi i x), over the integer vectors n with n + shift != 0. The rows of `basis` span the
    lattice, in torus coordinates.

    A `mass` m multiplies the summand at the distance r by 2 (m r / 2)^s K_s(m r) / Gamma(s). A `wilson_line`
    a multiplies it by e(a . basis^T (n + shift)). The rational part of a field's Wilson line is not in a: it
    has gone into `phase` and `angle`.

    >>> from rfm_algebra import Group, casimir_terms
    >>> term = casimir_terms(11, Group([], dimension=1), "m-theory", ["1/2"])[0]
    >>> term.coefficient, term.s, term.basis, term.shift, term.phase, term.angle
    (128, 11/2, Matrix([[2]]), (1/2,), (0,), 0)
    """

    coefficient: sympy.Expr
    s: sympy.Rational
    basis: sympy.ImmutableMatrix
    shift: tuple[sympy.Rational, ...]
    phase: tuple[sympy.Rational, ...]
    angle: sympy.Rational
    mass: sympy.Expr = sympy.S.Zero
    wilson_line: tuple[sympy.Expr, ...] | None = None

    def __repr__(self) -> str:
        mass = f", mass={number_text(self.mass)}" if self.mass else ""
        line = f", wilson_line={vector_text(self.wilson_line)}" if self.wilson_line else ""
        return (
            f"CasimirTerm(coefficient={self.coefficient}, s={self.s}, basis={self.basis.tolist()}, "
            f"shift={vector_text(self.shift)}, phase={vector_text(self.phase)}, angle={self.angle}"
            f"{mass}{line})"
        )


def _public(term: Term) -> CasimirTerm:
    return CasimirTerm(
        term.coefficient,
        rational(term.s),
        rational_matrix(term.basis, term.denominator),
        rational_vector(term.shift),
        rational_vector(term.phase),
        rational(term.angle),
        term.mass,
        term.wilson_line,
    )


@_latex.typeset(_latex.terms)
class CasimirTerms(Sequence[CasimirTerm]):
    """The terms whose values add up to a Casimir potential. From `casimir_terms`.

    >>> from rfm_algebra import casimir_terms
    >>> terms = casimir_terms(5, ["-z1, z2+1/2"], "scalar", None)
    >>> terms
    <2 Casimir terms on Group(['-z1, z2+1/2'])>
    >>> terms[1]
    CasimirTerm(coefficient=1/2, s=2, basis=[[0, 1]], shift=(1/2), phase=(0), angle=0)
    """

    def __init__(self, group: Group, terms: tuple[Term, ...]) -> None:
        self._group, self._terms = group, terms

    @property
    def group(self) -> Group:
        """The group under which the metric must be invariant.

        >>> from rfm_algebra import casimir_terms
        >>> casimir_terms(5, ["-z1, z2+1/2"], "scalar", None).group
        Group(['-z1, z2+1/2'])
        """
        return self._group

    def __len__(self) -> int:
        return len(self._terms)

    @overload
    def __getitem__(self, index: int) -> CasimirTerm: ...
    @overload
    def __getitem__(self, index: slice) -> "CasimirTerms": ...
    def __getitem__(self, index: int | slice) -> "CasimirTerm | CasimirTerms":
        if isinstance(index, slice):
            return CasimirTerms(self._group, self._terms[index])
        return _public(self._terms[index])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, CasimirTerms):
            return NotImplemented
        return (self._group, self._terms) == (other._group, other._terms)

    def __hash__(self) -> int:
        return hash(self._terms)

    def __repr__(self) -> str:
        return f"<{len(self)} Casimir term{'s' * (len(self) != 1)} on {self._group!r}>"


def casimir_terms(D: int, group: GroupLike, spectrum: SpectrumLike, spin: SpinLike) -> CasimirTerms:
    """The Casimir potential of T^k/Γ as exact lattice sums, valid for every invariant metric.

    `spin` is a spin or Pin structure, a vector h (the generators' own lifts then apply), or None if there
    are no fermions. Equal sums are merged and bosons cancel against fermions of the same mass exactly, so
    that a supersymmetric choice has no terms.

    >>> from rfm_algebra import Group, casimir_terms
    >>> torus = Group([], dimension=2)
    >>> len(casimir_terms(11, torus, "m-theory", [0, 0]))
    0
    >>> list(casimir_terms(11, torus, "m-theory", [0, "1/2"]))
    [CasimirTerm(coefficient=128, s=11/2, basis=[[1, 0], [0, 2]], shift=(0, 1/2), phase=(0, 0), angle=0)]
    """
    group = as_group(group)
    return CasimirTerms(group, potential_terms(D, group, spectrum, spin))
