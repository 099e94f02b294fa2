"""Casimir branes: where an element's share of the energy density is concentrated."""

from dataclasses import dataclass
from math import prod

import sympy

from .. import _latex
from .._lattices import invariant_factors, minus_identity, reduce_basis, solve_modulo_one
from .._symbolic import rational_vector, vector_text
from .._types import ElementLike
from .element import as_element


@_latex.typeset(_latex.brane)
@dataclass(frozen=True, repr=False)
class Brane:
    """The subtorus through `point` whose lattice has the basis `directions`.

    >>> from rfm_algebra import casimir_branes
    >>> brane = casimir_branes("z3, z1, z2, z4+1/3")[0]
    >>> brane.point, brane.directions
    ((0, 0, 0, 0), ((0, 0, 0, 1), (1, 1, 1, 0)))
    """

    point: tuple[sympy.Rational, ...]
    directions: tuple[tuple[sympy.Integer, ...], ...]

    @property
    def dimension(self) -> int:
        """The number of directions of the torus that the brane wraps.

        >>> from rfm_algebra import casimir_branes
        >>> casimir_branes("z3, z1, z2, z4+1/3")[0].dimension
        2
        """
        return len(self.directions)

    def __repr__(self) -> str:
        spans = "".join(f" + t{i} {vector_text(v)}" for i, v in enumerate(self.directions, start=1))
        return f"Brane({vector_text(self.point)}{spans})"


def casimir_branes(g: ElementLike) -> list[Brane]:
    """The connected components of the locus R z = z on the covering torus, R being the rotation of g.

    They pass through the origin and depend on R alone. The energy density of g peaks where g moves points
    least, which is on these branes if its shift has no part across them, and on parallel ones otherwise.

    >>> from rfm_algebra import casimir_branes
    >>> casimir_branes("-z2, z1, z3+1/4")
    [Brane((0, 0, 0) + t1 (0, 0, 1)), Brane((1/2, 1/2, 0) + t1 (0, 0, 1))]
    """
    points, kernel = solve_modulo_one(minus_identity(as_element(g)._rotation.matrix), "branes")
    directions = tuple(map(rational_vector, reduce_basis(kernel)[0]))
    return [Brane(rational_vector(point.fractions()), directions) for point in points]


def brane_count(g: ElementLike) -> tuple[int, int]:
    """The number of branes and their dimension, from the torsion and rank of Z^k / (R - 1) Z^k."""
    matrix = as_element(g)._rotation.matrix
    factors = invariant_factors(minus_identity(matrix))
    return prod(factors), len(matrix) - len(factors)
