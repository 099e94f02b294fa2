"""Euclidean time as one more direction of the torus, the last."""

from collections.abc import Sequence
from fractions import Fraction

import sympy

from .._elements.element import assemble
from .._elements.rotations import rotation_of
from .._fields.sectors import Sector
from .._groups.group import Group
from .._lattices import RationalVector, direct_sum, identity


def with_thermal_circle(group: Group, sectors: Sequence[Sector]) -> tuple[Group, list[Sector]]:
    """The group leaves the circle alone and keeps the order of its elements. Fermions are antiperiodic."""
    generators = [
        assemble(rotation_of(direct_sum(g._rotation.matrix, identity(1))), _appended(g._shift, Fraction(0)))
        for g in group.generators
    ]
    return Group(generators, group.dimension + 1, orbifold=group.orbifold), [
        sector._replace(
            h=_appended(sector.h, Fraction(sector.fermionic, 2)),
            line=sector.line and (*sector.line, sympy.S.Zero),
        )
        for sector in sectors
    ]


def _appended(vector: RationalVector, entry: Fraction) -> RationalVector:
    return RationalVector.of([*vector.fractions(), entry])
