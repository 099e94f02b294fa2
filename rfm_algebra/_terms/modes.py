"""The exact weights with which momenta count towards a Kaluza-Klein level.

The states at a level number the average over the group of chi * (the sum of e(-p.b) over the momenta p of the
level that the element fixes). That is rational, so each summand may be replaced by the mean of its Galois
conjugates.
"""

from fractions import Fraction
from typing import NamedTuple

import sympy

from .._elements.conjugation import conjugate
from .._elements.element import assemble
from .._elements.rotations import Lattice, projected_phase, projected_shift, rotation_of
from .._errors import GroupError
from .._fields.field import Field
from .._fields.polarisations import depends_on_chirality, field_trace
from .._fields.sectors import Sector, checked_sectors
from .._fields.wilson_lines import Line
from .._groups.cayley_table import CayleyTable
from .._groups.group import Group, locate
from .._invariants.coordinates import primitive_cell
from .._lattices import Matrix, RationalVector, identity, inverse, multiply, transpose
from .._types import GroupLike, SpectrumLike, SpinLike
from .amplitudes import Summand, rational_part


class FixedModes(NamedTuple):
    """The momenta that a class of elements fixes: (n + offset + preimages a) . basis for the Wilson line a.

    For integer n, the momentum adds weights[i][j] to the states of field i, with j = n . steps.numerators
    modulo steps.denominator.
    """

    basis: Matrix  # of covectors
    preimages: Lattice  # vectors dual to them
    offset: RationalVector
    steps: RationalVector
    weights: tuple[tuple[Fraction, ...], ...]


class SectorModes(NamedTuple):
    """The modes of fields that share their statistics, mass and boundary conditions."""

    fields: tuple[Field, ...]
    mass: sympy.Expr
    line: Line | None  # less its rational part, which is in the offsets
    classes: tuple[FixedModes, ...]


def sector_modes(D: int, group: GroupLike, spectrum: SpectrumLike, spin: SpinLike) -> tuple[SectorModes, ...]:
    """All that the levels of a model need beside its metric."""
    D, group, sectors = checked_sectors(D, group, spectrum, spin)
    table, cell = group._table, primitive_cell(group)
    # Pure translations only select the momenta of the primitive cell, so one element serves for a rotation.
    classes = {frozenset(table.matrices[i] for i in members): members[0] for members in table.real_classes}
    shares = {position: Fraction(len(turns), len(table.holonomy)) for turns, position in classes.items()}
    found = []
    for sector in sectors:
        h = _primitive_twist(group, cell._matrix, sector)
        fixed = (_fixed_modes(D, table, cell._matrix, sector, h, *pair) for pair in shares.items())
        counted = tuple(modes for modes in fixed if modes and any(map(any, modes.weights)))
        found.append(SectorModes(sector.fields, sector.mass, sector.line, counted))
    return tuple(found)


def _primitive_twist(group: Group, change: Matrix, sector: Sector) -> RationalVector:
    """The sector's phases along the basis of the primitive cell."""
    numerators, volume = inverse(change)
    unit = rotation_of(identity(group.dimension))
    steps = (assemble(unit, RationalVector.reduced(x, volume)) for x in transpose(numerators))
    places = (locate(group, step) for step in steps)
    return RationalVector.of([sector.angle(group._table, i) + sector.h.turns(n) for i, n in places])


def _fixed_modes(
    D: int,
    table: CayleyTable,
    change: Matrix,
    sector: Sector,
    h: RationalVector,
    position: int,
    share: Fraction,
) -> FixedModes | None:
    """Conjugate elements count alike at a level, and inverse ones as complex conjugates."""
    element = table.elements[position]
    g = conjugate(element, change, RationalVector.zero(table.dimension))
    offset = projected_phase(g._rotation, h)
    if offset is None:
        return None
    for field in sector.fields:
        if depends_on_chirality(field, g._rotation, D):
            raise GroupError(
                f"the zero modes of the chiral {field!r} are not counted: with two large dimensions, "
                f"{element} can keep different numbers of left-movers and right-movers; ask for the levels "
                "of its partner that is not chiral, which has twice the states at each mass above 0"
            )
    shift = projected_shift(g._rotation, g._shift)
    period = shift.denominator
    # A Wilson line has cancelled here: it is both in the character and in the momentum.
    angle = sector.angle(table, position) - offset.dot(shift)
    traces = [field_trace(field, g._rotation, D) for field in sector.fields]
    weights = tuple(
        tuple(rational_part(Summand(angle - Fraction(j, period), q, share * a)) for j in range(period))
        for a, q in traces
    )
    projection, (back, volume) = g._rotation.projection, inverse(change)
    preimages = Lattice(multiply(projection.preimages, transpose(back)), volume)
    return FixedModes(
        multiply(projection.coordinates, change), preimages, offset, shift.modulo_one(), weights
    )
