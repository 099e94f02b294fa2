"""Where an orbifold is singular: the subtori that some elements fix point by point."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from .._elements.branes import Brane
from .._elements.element import Element, assemble, has_fixed_point
from .._errors import LimitError
from .._lattices import (
    Matrix,
    RationalVector,
    apply,
    hermite,
    identity,
    integer_kernel,
    invariant_factors,
    minus_identity,
    multiply,
    one_solution,
    reduce_basis,
    solve_modulo_one,
    transpose,
)
from .._limits import MAX_LISTED
from .._symbolic import rational_vector
from .._types import GroupLike
from .group import Group, as_group


@dataclass(frozen=True, repr=False)
class FixedLocus(Brane):
    """The subtorus through `point` along `directions`, each point of which the group `isotropy` fixes.

    The whole group maps it to `copies` subtori of the covering torus, which are one locus of the orbifold.

    >>> from rfm_algebra import fixed_loci
    >>> locus = fixed_loci(["-z2, z1"])[-1]
    >>> locus.point, locus.dimension, locus.isotropy, locus.copies
    ((0, 1/2), 0, Group(['-z1, -z2+1'], orbifold=True), 2)
    """

    isotropy: Group
    copies: int

    def __repr__(self) -> str:
        place = super().__repr__().removeprefix("Brane(").removesuffix(")")
        return f"FixedLocus({place}, isotropy {group_name(self.isotropy)})"


class _Subtorus(NamedTuple):
    point: RationalVector
    directions: Matrix  # a basis of its lattice

    def equations(self) -> tuple[Matrix, RationalVector]:
        """(N, c) such that it is the set N z = c modulo 1. Equal subtori have equal equations."""
        normals = integer_kernel(self.directions, len(self.point.numerators))
        return normals, self.point.mapped(normals).modulo_one()

    def image(self, g: Element) -> "_Subtorus":
        matrix = g._rotation.matrix
        point = self.point.mapped(matrix).plus(g._shift).modulo_one()
        return _Subtorus(point, tuple(apply(matrix, direction) for direction in self.directions))

    def fixed_by(self, slope: Matrix, offset: RationalVector) -> Iterator["_Subtorus"]:
        """The components of the set of point + t . directions with integral slope t + offset."""
        first = one_solution(slope, offset)
        if first is not None:
            steps, kernel = solve_modulo_one(slope, "fixed loci")
            to_torus, directions = transpose(self.directions), multiply(kernel, self.directions)
            for step in steps:
                yield _Subtorus(self.point.plus(first.plus(step).mapped(to_torus)).modulo_one(), directions)


def fixed_loci(group: GroupLike) -> list[FixedLocus]:
    """The singular loci of T^k/Γ, the largest first. A manifold has none.

    Where loci meet, the isotropy group is larger, so that place is listed too: a box has faces, edges and
    corners. Loci that the group maps to each other are listed once.

    >>> from rfm_algebra import fixed_loci
    >>> print(*fixed_loci(["-z2, z1-z2"]), sep="\\n")
    FixedLocus((0, 0), isotropy Z_3)
    FixedLocus((1/3, 2/3), isotropy Z_3)
    FixedLocus((2/3, 1/3), isotropy Z_3)
    """
    group = as_group(group)
    k, elements = group.dimension, list(filter(has_fixed_point, group._table.elements[1:]))
    seen: set[tuple[Matrix, RationalVector]] = set()
    loci, orbits = [], [[_Subtorus(RationalVector.zero(k), identity(k))]]
    for orbit in orbits:  # each locus is cut out of a larger one by one more element
        subtorus = min(orbit, key=lambda other: (other.point.denominator, other.point))
        fixing, moves = [], set()
        for g in elements:
            difference = minus_identity(g._rotation.matrix)
            slope = multiply(difference, transpose(subtorus.directions))
            offset = subtorus.point.mapped(difference).plus(g._shift)
            if any(map(any, slope)):
                moves.add((slope, offset.modulo_one()))
            elif offset.is_integral():
                fixing.append(assemble(g._rotation, g._shift.minus(offset)))
        for move in sorted(moves):
            orbits += filter(None, (_new_orbit(group, part, seen) for part in subtorus.fixed_by(*move)))
        if fixing:
            directions = tuple(map(rational_vector, reduce_basis(hermite(subtorus.directions))[0]))
            point = rational_vector(subtorus.point.fractions())
            loci.append(FixedLocus(point, directions, _generated(fixing, k), len(orbit)))
    return sorted(loci, key=lambda locus: (-locus.dimension, -len(locus.isotropy), locus.point))


def _new_orbit(group: Group, start: _Subtorus, seen: set[tuple[Matrix, RationalVector]]) -> list[_Subtorus]:
    """The images of a subtorus, which join those seen. Empty if it was among them."""
    orbit, pending = [], [start]
    for subtorus in pending:
        if (equations := subtorus.equations()) not in seen:
            seen.add(equations)
            orbit.append(subtorus)
            pending += [subtorus.image(g) for g in group.generators]
    if len(seen) > MAX_LISTED:
        raise LimitError(f"the torus has more than the limit of {MAX_LISTED} fixed loci")
    return orbit


def _generated(elements: list[Element], k: int) -> Group:
    """The group of these elements, from few of them."""
    group = Group([], k, orbifold=True)
    for g in sorted(elements, key=lambda g: -g._rotation.order):
        if g not in group:
            group = Group([*group.generators, g], k, orbifold=True)
    return group


def group_name(group: Group) -> str:
    """Z_2 x Z_4, say, for an abelian group, and its order for any other."""
    if not group.is_abelian():
        return f"non-abelian of order {len(group)}"
    factors = invariant_factors(relation[group.dimension :] for relation in group._table.relations)
    return " x ".join(f"Z_{n}" for n in factors if n > 1)
