"""Boundary conditions: a spectrum split into sectors, each with one character of the space group."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from .._elements.element import Element
from .._errors import BoundaryConditionError, InputError
from .._groups.group import Group
from .._groups.table import CayleyTable
from .._invariants.spin import SpinStructure, as_spin_structure, valid_choices
from .._lattices import RationalVector, dot, minus_identity, transpose
from .._numbers import exact_vector
from .._symbolic import vector_text
from .field import FERMIONS, Field
from .spectrum import Spectrum


class Sector(NamedTuple):
    """Fields of one statistics that share their boundary conditions."""

    fields: tuple[Field, ...]
    fermionic: bool
    h: RationalVector
    phases: RationalVector  # of the generators, in turns; for fermions relative to their lift 0

    def angle(self, table: CayleyTable, position: int) -> Fraction:
        """The phase of an element, in turns; for fermions relative to its lift 0."""
        q = self.phases.denominator
        bit = table.lift_bits[position] if self.fermionic else 0
        return Fraction(
            (2 * dot(self.phases.numerators, table.exponents[position]) + bit * q) % (2 * q), 2 * q
        )


def _split(spectrum: Spectrum) -> dict[tuple[bool, Any, Any], list[Field]]:
    """The fields by statistics, twist and generator phases."""
    parts: dict[tuple[bool, Any, Any], list[Field]] = {}
    for field in spectrum:
        parts.setdefault((field.type in FERMIONS, field.twist, field.generator_phases), []).append(field)
    return parts


def _vector(values: Sequence[Any] | None, name: str, length: int) -> RationalVector:
    if values is None:
        return RationalVector.zero(length)
    return RationalVector.of(exact_vector(values, name, length, any_float=True)).modulo_one()


def _needs_spin(spectrum: Spectrum) -> bool:
    return any(field.type in FERMIONS and field.twist is None for field in spectrum)


def group_sectors(group: Group, spectrum: Spectrum, spin: Any) -> list[Sector]:
    """The sectors of a checked spectrum, whose boundary conditions must respect every relation."""
    k, rank = group.dimension, len(group.generators)
    if spin is None and _needs_spin(spectrum):
        raise BoundaryConditionError(
            f"fermions need a spin structure, but spin is None. {valid_choices(group)}"
        )
    if isinstance(spin, SpinStructure) or _needs_spin(spectrum):
        structure = as_spin_structure(group, spin)
        spin_h, lift_bits = structure._phases(), structure._lift_bits
    else:
        spin_h, lift_bits = _vector(spin, "h", k), tuple(g._bit for g in group.generators)
    sectors = []
    for (fermionic, twist, extra), fields in _split(spectrum).items():
        h = spin_h if fermionic and twist is None else _vector(twist, "the twisted boundary conditions", k)
        phases = _vector(extra, "the generator phases (one for each generator)", rank)
        if fermionic:
            phases = phases.plus(RationalVector(lift_bits, 2))
        sectors.append(Sector(tuple(fields), fermionic, h, phases))
        if twist is not None or extra is not None:
            _check_relations(group, sectors[-1])
    return sectors


def _check_relations(group: Group, sector: Sector) -> None:
    for g in group.generators:
        _check_invariant(g, sector.h, sector.fields[0])
    table = group._table
    turns = RationalVector.of(sector.h.fractions() + sector.phases.fractions())
    relations = table.spin_relations if sector.fermionic else {(relation, 0) for relation in table.relations}
    broken = [(relation, bit) for relation, bit in relations if 2 * turns.turns(relation) != bit]
    if broken:
        relation, bit = min(broken, key=lambda pair: (sum(map(abs, pair[0])), pair))
        k = group.dimension
        lifts = " + lift" if sector.fermionic else ""
        raise BoundaryConditionError(
            f"the boundary conditions of {sector.fields[0]!r} are no representation of the space group: "
            f"h.{vector_text(relation[:k])} + (phase{lifts} of each generator).{vector_text(relation[k:])} "
            f"must be {Fraction(bit, 2)} modulo 1, but it is {turns.turns(relation)}; change the twist or "
            'its "GeneratorPhases"'
        )


def _check_invariant(g: Element, h: RationalVector, field: Field) -> None:
    if not h.mapped(transpose(minus_identity(g._rotation.matrix))).is_integral():
        raise BoundaryConditionError(
            f"the boundary conditions of {field!r} are no representation of the space group: {g!r} does not "
            f"preserve h = {vector_text(h.fractions())}; (1 - R^T) h must be integral"
        )


def element_sectors(g: Element, spectrum: Spectrum, spin: Any) -> list[Sector]:
    """The sectors for a lone element with a bare h or no spin structure. It is their one generator."""
    k, order = g.dimension, g.order()
    if any(any(field.generator_phases or ()) for field in spectrum):
        raise InputError(
            '"GeneratorPhases" refer to the generators of a group, which a lone element does not have; pass '
            "a SpinStructure of the group, or read the element's share from the model's contributions"
        )
    if spin is None and _needs_spin(spectrum):
        raise BoundaryConditionError("fermions need a spin structure, but spin is None; see spin_structures")
    spin_h = _vector(spin, "h", k)
    if _needs_spin(spectrum):
        SpinStructure(Group([g]), spin_h.fractions())
    translation = g**order
    sectors = []
    for (fermionic, twist, _), fields in _split(spectrum).items():
        h = spin_h if fermionic and twist is None else _vector(twist, "the twisted boundary conditions", k)
        _check_invariant(g, h, fields[0])
        needed = Fraction(translation._bit if fermionic else 0, 2)
        if h.turns(translation._shift.numerators) != needed:
            raise BoundaryConditionError(
                f"the boundary conditions of {fields[0]!r} are no representation of the space group: power "
                f"{order} of {g!r} is the translation n = {vector_text(translation.shift)}, so h.n must be "
                f"{needed} modulo 1"
            )
        sectors.append(Sector(tuple(fields), fermionic, h, RationalVector.reduced([g._bit * fermionic], 2)))
    return sectors
