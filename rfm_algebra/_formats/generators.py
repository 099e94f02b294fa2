"""From parsed matrices and triples to a group."""

from collections.abc import Sequence
from fractions import Fraction
from math import prod
from typing import Any

from .._elements.element import Element
from .._errors import InputError, LimitError, RFMError
from .._groups.group import Group
from .._lattices import hermite
from .._limits import MAX_GENERATORS
from .._numbers import brief, square_entries
from .lists import Call

# The calls that make a group of their arguments, and the side from which their matrices act.
_GROUP_MAKERS = {
    "Group": None,
    "GroupByGenerators": None,
    "GroupWithGenerators": None,
    "AffineCrystGroup": None,
    "AffineCrystGroupOnLeft": "left",
    "AffineCrystGroupOnRight": "right",
    "GetGroup": None,
}


def _depth(value: Any) -> int:
    """How deep the first number lies, up to 5. A call that makes an element counts as a matrix."""
    depth = 0
    while isinstance(value, list) and value and depth < 5:
        value, depth = value[0], depth + 1
    return depth + 2 * isinstance(value, Call)


def _is_triple(value: Any) -> bool:
    return isinstance(value, list) and len(value) in (2, 3) and list(map(_depth, value[:2])) == [2, 1]


def _is_generator(value: Any) -> bool:
    return _is_triple(value) or _depth(value) == 2


def _known(call: Call, names: Any) -> None:
    if call.name not in names:
        raise InputError(
            f"{brief(call.name)} cannot be evaluated here; write the generators as lists of numbers, with "
            "GeneratorsOfGroup in GAP or InputForm[Normal[...]] in Mathematica"
        )


def group_from(value: Any, side: str | None) -> Group:
    """The group of one generator, a list of them or a call on them. `side` is "left", "right" or unknown."""
    if isinstance(value, Call) and value.name != "DefGenerator":
        _known(value, _GROUP_MAKERS)
        named = _GROUP_MAKERS[value.name]
        if side and named and side != named:
            raise InputError(f"{value.name} does not act on the {side}; leave out the format")
        side, value = side or named, value.arguments
        if value and isinstance(value[0], list) and not _is_generator(value[0]):
            if len(value) > 2 or not all(map(_is_generator, value[1:])):
                raise InputError("a group is made of one list of generators; check the brackets")
            value = value[0] or value[1:]  # GAP allows the identity after the list
    items = [value] if _is_generator(value) else value
    if not isinstance(items, list) or not items:
        raise InputError("there is no list of generators; for a torus, give the affine identity matrix")
    if len(items) > MAX_GENERATORS:
        raise LimitError(f"there are {len(items)} generators; the limit is {MAX_GENERATORS}")
    side = side or _side([item for item in items if isinstance(item, list) and not _is_triple(item)])
    elements = []
    for j, item in enumerate(items):
        try:
            elements.append(_element(item, side))
        except RFMError as error:
            raise type(error)(f"generator {j}: {error}") from None
    return _modulo_lattice(elements)


def _ends_in_unit(row: Sequence[Any]) -> bool:
    return list(row) == [*[0] * (len(row) - 1), 1]


def _square(value: Any) -> list[list[Any]]:
    rows = square_entries(value, "an affine matrix")
    if not all(isinstance(x, Fraction) for row in rows for x in row):
        raise InputError("the entries of an affine matrix must be numbers; check the brackets")
    return rows


def _side(matrices: list[Any]) -> str:
    """From the left, the last row is (0, ..., 0, 1); from the right, the last column."""
    squares = [_square(matrix) for matrix in matrices]
    left = all(_ends_in_unit(rows[-1]) for rows in squares)
    right = all(_ends_in_unit([row[-1] for row in rows]) for rows in squares)
    if left and right and any(rows != _transposed(rows) for rows in squares):
        raise InputError(
            "no matrix has a shift, so they could act from either side; pass the format "
            '"gap-left" or "gap-right"'
        )
    if not left and not right:
        raise InputError(
            "the matrices are not affine: all need the last row (0, ..., 0, 1), with the shift in the last "
            "column, or all need that last column; a point group alone gives no manifold"
        )
    return "left" if left else "right"


def _transposed(rows: list[list[Any]]) -> list[list[Any]]:
    return [list(column) for column in zip(*rows, strict=True)]


def _element(item: Any, side: str) -> Element:
    if isinstance(item, Call):
        _known(item, ["DefGenerator"])
        if len(item.arguments) not in (1, 2):
            raise InputError("DefGenerator takes an affine matrix and, optionally, a spin lift")
        matrix, lift = [*item.arguments, 0][:2]
        return Element.from_affine(_square(matrix), lift)
    if _is_triple(item):
        return Element(*item)
    rows = _square(item)
    if side == "left":
        return Element.from_affine(rows)
    if not _ends_in_unit([row[-1] for row in rows]):
        raise InputError(
            "a matrix that acts from the right has the last column (0, ..., 0, 1); check the format"
        )
    return Element.from_affine(_transposed(rows))


def _modulo_lattice(elements: list[Element]) -> Group:
    """The group without the generators that only spell out Z^k, provided that they mean Z^k."""
    group = Group(elements)
    implied = [g for g in elements if g.order() == 1 and not g._bit]
    if not implied:
        return group
    if any(any(g._shift.numerators) for g in implied):
        # By Schreier's lemma the carries generate the group's integer translations.
        basis = hermite({carry for row in group._table.carries for carry in row})
        if len(basis) == group.dimension and prod(row[i] for i, row in enumerate(basis)) > 1:
            raise InputError(
                f"the generators' integer translations have the basis {brief(basis)}, not all of Z^k; write "
                "the group in a basis of its lattice (StandardAffineCrystGroup in GAP)"
            )
    return Group([g for g in elements if g not in implied], group.dimension)
