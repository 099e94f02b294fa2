"""Boundary conditions: a spectrum split into sectors, each with one character of the space group."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy

from .._elements.element import Element
from .._errors import BoundaryConditionError, InputError
from .._groups.cayley_table import CayleyTable, Cover
from .._groups.fermion_phases import valid_phases
from .._groups.group import Group, as_group, refuse_unmeant_fixed_points
from .._invariants.spin_equations import require_orientable_for_spin, valid_choices
from .._invariants.spin_structure import SpinStructure, as_spin_structure
from .._lattices import RationalVector, dot, minus_identity, transpose
from .._numbers import decimals_hint, exact_turns, exact_vector
from .._symbolic import vector_text
from .._types import GroupLike, SpectrumLike, SpinLike, VectorLike
from .field import Field
from .polarisations import FERMIONS, spacetime_dimension
from .spectrum import Spectrum, as_spectrum
from .spectrum_checks import check_spectrum, warn_of_fermion_counts
from .wilson_lines import Line, split_line


class Sector(NamedTuple):
    """Fields of one statistics that share their mass and their boundary conditions."""

    fields: tuple[Field, ...]
    cover: Cover | None  # in which the fermions' signs multiply; None for bosons
    h: RationalVector
    phases: RationalVector  # of the generators, in turns; for fermions relative to their lift 0
    line: Line | None = None  # the Wilson line, less its rational part, which is in h and the phases

    @property
    def fermionic(self) -> bool:
        return self.fields[0].type in FERMIONS

    @property
    def mass(self) -> sympy.Expr:
        return self.fields[0].mass

    def angle(self, table: CayleyTable, position: int) -> Fraction:
        """The phase of an element, in turns; for fermions relative to its lift 0."""
        q = self.phases.denominator
        bit = self.cover.bits[position] if self.cover else 0
        return Fraction(
            (2 * dot(self.phases.numerators, table.exponents[position]) + bit * q) % (2 * q), 2 * q
        )


def _split(spectrum: Spectrum) -> list[tuple[Field, ...]]:
    """The fields by statistics, mass and boundary conditions."""
    parts: dict[object, list[Field]] = {}
    for field in spectrum:
        key = field.type in FERMIONS, field.twist, field.generator_phases, field.mass, field.wilson_line
        parts.setdefault(key, []).append(field)
    return list(map(tuple, parts.values()))


def _vector(values: VectorLike | None, name: str, length: int) -> RationalVector:
    if values is None:
        return RationalVector.zero(length)
    return RationalVector.of(exact_vector(values, name, length, any_float=True)).modulo_one()


def _bare_h(spin: VectorLike | None, k: int) -> RationalVector:
    return _vector(None if spin is None else exact_turns(spin, "h", k), "h", k)


def _h(field: Field, spin_h: RationalVector) -> RationalVector:
    if field.type in FERMIONS and field.twist is None:
        return spin_h
    return _vector(field.twist, "the twisted boundary conditions", len(spin_h.numerators))


def _needs_spin(spectrum: Spectrum) -> bool:
    return any(field.type in FERMIONS and field.twist is None for field in spectrum)


def phases_replace_structure(group: Group, spectrum: Spectrum) -> bool:
    """Whether the fermions of an orbifold all have generator phases, so that a bare h need be no structure.

    The phases multiply the generators' lifts to Spin(k), or to Pin+, where a reflection has no default lift.
    """
    return (
        group.orbifold
        and all(field.generator_phases is not None for field in spectrum if field.type in FERMIONS)
        and all(g._chosen or g._rotation.determinant == 1 for g in group.generators)
    )


def _with_line(sector: Sector, group: Group) -> Sector:
    """The sector with its Wilson line, whose rational part a acts as the twist a with the phases a.b."""
    if sector.fields[0].wilson_line is None:
        return sector
    a, rest = split_line(group, sector.fields[0])
    phases = sector.phases.plus(RationalVector.of([a.dot(g._shift) for g in group.generators]))
    return sector._replace(h=sector.h.plus(a).modulo_one(), phases=phases, line=rest)


def checked_sectors(
    D: int, group: GroupLike, spectrum: SpectrumLike, spin: SpinLike
) -> tuple[int, Group, list[Sector]]:
    """A user's model, after every check that needs no metric."""
    group = as_group(group)
    refuse_unmeant_fixed_points(group)
    spectrum, dimension = as_spectrum(spectrum), spacetime_dimension(D, group.dimension)
    check_spectrum(spectrum, dimension, orientable=group.is_orientable())
    sectors = group_sectors(group, spectrum, spin)
    warn_of_fermion_counts(spectrum, dimension)
    return dimension, group, sectors


def group_sectors(group: Group, spectrum: Spectrum, spin: SpinLike) -> list[Sector]:
    """The sectors of a checked spectrum, whose boundary conditions must respect every relation."""
    k, rank = group.dimension, len(group.generators)
    fermions = any(field.type in FERMIONS for field in spectrum)
    by_phases = phases_replace_structure(group, spectrum)
    if fermions and not isinstance(spin, SpinStructure) and not by_phases:
        require_orientable_for_spin(group)
    if spin is None and _needs_spin(spectrum):
        needed = "a twist beside their generator_phases, or the vector h" if by_phases else "a spin structure"
        raise BoundaryConditionError(f"fermions need {needed}, but spin is None. {valid_choices(group)}")
    if spin is not None and (isinstance(spin, SpinStructure) or (_needs_spin(spectrum) and not by_phases)):
        structure = as_spin_structure(group, spin)
        spin_h, lift_bits, sign = structure._phases(), structure._lift_bits, structure._sign
    else:
        spin_h, lift_bits, sign = _bare_h(spin, k), tuple(g._bit for g in group.generators), 1
    if fermions and sign == -1 and spectrum._theory and not group.is_orientable():
        raise BoundaryConditionError(
            f"the gravitino of {spectrum._theory[0]} needs a Pin+ structure, not a Pin- one; take one from "
            "pin_structures(group, +1)"
        )
    sectors = []
    for fields in _split(spectrum):
        field, fermionic = fields[0], fields[0].type in FERMIONS
        phases = _vector(field.generator_phases, "the generator phases (one for each generator)", rank)
        if fermionic:
            phases = phases.plus(RationalVector(lift_bits, 2))
        sector = Sector(fields, group._table.cover(sign) if fermionic else None, _h(field, spin_h), phases)
        if field.twist is not None or field.generator_phases is not None:
            _check_relations(group, sector, sign, lift_bits)
        sectors.append(_with_line(sector, group))
    return sectors


def _no_representation(field: Field) -> str:
    phases = (Fraction(x.p, x.q) for x in (*(field.twist or ()), *(field.generator_phases or ())))
    hint = decimals_hint(phases)
    return f"{hint}the boundary conditions of {field!r} are no representation of the space group"


def _check_relations(group: Group, sector: Sector, sign: int, lift_bits: Sequence[int]) -> None:
    for g in group.generators:
        _check_invariant(g, sector.h, sector.fields[0])
    table = group._table
    turns = RationalVector.of(sector.h.fractions() + sector.phases.fractions())
    relations = sector.cover.relations if sector.cover else {(relation, 0) for relation in table.relations}
    broken = [(relation, bit) for relation, bit in relations if 2 * turns.turns(relation) != bit]
    if broken:
        relation, bit = min(broken, key=lambda pair: (sum(map(abs, pair[0])), pair))
        k = group.dimension
        lifts = " + lift" if sector.fermionic else ""
        choices = f". {valid_phases(group, sign, lift_bits, sector.h)}" if sector.fermionic else ""
        raise BoundaryConditionError(
            f"{_no_representation(sector.fields[0])}: "
            f"h.{vector_text(relation[:k])} + (phase{lifts} of each generator).{vector_text(relation[k:])} "
            f"must be {Fraction(bit, 2)} modulo 1, but it is {turns.turns(relation)}; change the twist or "
            f'its "GeneratorPhases"{choices}'
        )


def _check_invariant(g: Element, h: RationalVector, field: Field) -> None:
    if not h.mapped(transpose(minus_identity(g._rotation.matrix))).is_integral():
        raise BoundaryConditionError(
            f"{_no_representation(field)}: {g!r} does not preserve h = {vector_text(h.fractions())}; "
            "(1 - R^T) h must be integral"
        )


def element_sectors(g: Element, spectrum: Spectrum, spin: VectorLike | None) -> Sequence[Sector]:
    """The sectors for a lone element with a bare h or no spin structure. It is their one generator."""
    k, order = g.dimension, g.order()
    if any(any(field.generator_phases or ()) for field in spectrum):
        raise InputError(
            '"GeneratorPhases" refer to the generators of a group, which a lone element does not have; pass '
            "a SpinStructure of the group, or read the element's share from the model's contributions"
        )
    if g._rotation.determinant == -1 and any(field.type in FERMIONS for field in spectrum):
        require_orientable_for_spin(Group([g]))
    if spin is None and _needs_spin(spectrum):
        raise BoundaryConditionError("fermions need a spin structure, but spin is None; see spin_structures")
    spin_h = _bare_h(spin, k)
    if _needs_spin(spectrum):
        SpinStructure(Group([g]), spin_h.fractions())
    translation = g**order
    sectors = []
    for fields in _split(spectrum):
        h, fermionic = _h(fields[0], spin_h), fields[0].type in FERMIONS
        _check_invariant(g, h, fields[0])
        needed = Fraction(translation._bit if fermionic else 0, 2)
        if h.turns(translation._shift.numerators) != needed:
            raise BoundaryConditionError(
                f"{_no_representation(fields[0])}: power {order} of {g!r} is the translation "
                f"n = {vector_text(translation.shift)}, so h.n must be {needed} modulo 1"
            )
        sector = Sector(fields, None, h, RationalVector.reduced([g._bit * fermionic], 2))
        sectors.append(sector if fields[0].wilson_line is None else _with_line(sector, Group([g])))
    return sectors
