"""Shifts such as 0.333, which give a far larger group than the fraction that was meant."""

from collections.abc import Sequence

from .._elements.element import Element, assemble
from .._errors import RFMError
from .._lattices import RationalVector
from .._numbers import decimals_hint, intended_fraction
from .cayley_table import CayleyTable


def shifts_hint(generators: Sequence[Element], order: int | None) -> str:
    """The start of a message, if fractions in the place of decimals make the group smaller than `order`.

    That is None for a group beyond the limit. Decimals that only move the origin get no hint.
    """
    if all(g._shift.denominator < 25 for g in generators):
        return ""
    shifts = [g._shift.fractions() for g in generators]
    hint = decimals_hint(x for shift in shifts for x in shift)
    if not hint:
        return ""
    meant = [
        assemble(g._rotation, RationalVector.of([intended_fraction(x) or x for x in shift]))
        for g, shift in zip(generators, shifts, strict=True)
    ]
    try:
        smaller = len(CayleyTable(meant, meant[0].dimension))
    except RFMError:
        return ""
    return hint if order is None or smaller < order else ""
