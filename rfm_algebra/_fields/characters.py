"""How each element acts on each field, one by one: what the plain reference sums over."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import sympy

from .._elements.element import Element
from .._symbolic import rational
from .._types import GroupLike, SpectrumLike, SpinLike
from .field import Field
from .sectors import checked_sectors, group_sectors
from .spectrum import Spectrum
from .traces import total_trace


def characters(
    D: int, group: GroupLike, spectrum: SpectrumLike, spin: SpinLike
) -> Iterator[tuple[Element, Field, tuple[Fraction, ...], sympy.Expr]]:
    """For each field and each element with an invariant direction: the field's h, and the trace times the
    phase, with a minus sign for fermions. Wilson lines are checked, but are in neither."""
    D, group, sectors = checked_sectors(D, group, spectrum, spin)
    for field in (field for sector in sectors for field in sector.fields):
        for sector in group_sectors(group, Spectrum(replace(field, wilson_line=None)), spin):
            for position, g in enumerate(group):
                if g._rotation.has_axis:
                    trace, radicand = total_trace(sector.fields, g._rotation, D)
                    turns = rational(sector.angle(group._table, position) + Fraction(sector.fermionic, 2))
                    phase = sympy.exp(2 * sympy.pi * sympy.I * turns)
                    yield g, field, sector.h.fractions(), rational(trace) * sympy.sqrt(radicand) * phase
