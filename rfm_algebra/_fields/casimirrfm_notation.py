"""CasimirRFM's ways to write a field: associations, and the shorthand of numbers."""

import numbers
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import sympy

from .._errors import InputError
from .._numbers import brief, exact_number, natural_number
from .field import TYPES, Field
from .words import by_key

# The keys of CasimirRFM's associations, and the arguments of Field that they stand for.
_KEYS = {
    "Type": "type",
    "Rank": "rank",
    "Multiplicity": "multiplicity",
    "SelfDual": "self_dual",
    "Weyl": "weyl",
    "TwistedBoundaryConditions": "twist",
    "Twist": "twist",
    "GeneratorPhases": "generator_phases",
    "Mass": "mass",
    "WilsonLine": "wilson_line",
    "Parity": "parity",
}


def as_field(value: Field | Mapping[Any, Any]) -> Field:
    """A Field, or an association such as {"Type": "Form", "Rank": 3}."""
    if isinstance(value, Field):
        return value
    arguments = by_key(value, _KEYS, "a field")
    if "type" not in arguments:
        raise InputError(f'the field {brief(dict(value))} needs a "Type": {", ".join(TYPES)}')
    return Field(**arguments)


def may_state_parity(value: object) -> bool:
    """Whether an entry of a spectrum is a Field, or an association with the key "Parity"."""
    return isinstance(value, Field) or (
        isinstance(value, Mapping) and "parity" in by_key(value, _KEYS, "a field")
    )


def _shorthand_number(value: Any, name: str) -> tuple[Fraction, bool]:
    """The size of a real or imaginary number such as 4j, 3*I/2 or "3/2i", and whether it is imaginary."""
    if isinstance(value, str) and value.strip().lower().endswith(("i", "j")):
        return exact_number(value.strip()[:-1].rstrip(" *") or "1", name), True
    if isinstance(value, sympy.Expr) and value.is_imaginary:
        return exact_number(value / sympy.I, name), True
    if (
        isinstance(value, numbers.Complex)
        and not isinstance(value, numbers.Real)
        and value.imag
        and not value.real
    ):
        return exact_number(value.imag, name), True
    return exact_number(value, name), False


def shorthand_bosons(values: list[Any]) -> list[Field]:
    """[1 or 0 for the graviton, rank, rank, ...], with an imaginary rank for a self-dual form."""
    gravitons = natural_number(values[0], "the first entry of the bosons' shorthand")
    if gravitons > 1:
        raise InputError(
            f"the bosons' shorthand starts with 1 or 0, for a graviton or none, not with {gravitons}; "
            "the ranks of the forms follow"
        )
    ranks = (_shorthand_number(value, "a rank in the bosons' shorthand") for value in values[1:])
    forms = [
        Field("form", rank=natural_number(rank, "a rank"), self_dual=imaginary) for rank, imaginary in ranks
    ]
    return [Field("graviton")] * gravitons + forms


def shorthand_fermions(values: list[Any]) -> list[Field]:
    """1 for a spinor and 3/2 for a gravitino; imaginary for a Weyl fermion."""
    found = []
    for value in values:
        size, imaginary = _shorthand_number(value, "an entry of the fermions' shorthand")
        if size not in (1, Fraction(3, 2)):
            raise InputError(
                "the fermions' shorthand has 1 for a spinor and 3/2 for a gravitino, times i if Weyl; "
                f"not {value}"
            )
        found.append(Field("spinor" if size == 1 else "gravitino", weyl=imaginary))
    return found
