"""From parsed matrices, triples and calls to generators."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from .._elements.element import Element
from .._errors import InputError, LimitError, within
from .._limits import MAX_GENERATORS
from .._numbers import brief, square_entries
from .carat import Rows
from .lists import Call
from .own_lattice import with_integer_rotations

CONVERTED = "CARAT's Conv"  # stands for the call that the numbered matrices of `Conv -g` lack
# The calls that make a group of their arguments, and the side from which their matrices act.
GROUP_MAKERS = {
    **dict.fromkeys(["Group", "GroupByGenerators", "GroupWithGenerators", "GeneratorsOfGroup", "GetGroup"]),
    **{
        name.format(ending): side
        for name in ("AffineCrystGroup{}", "AffineCrystGroup{}NC", "AsAffineCrystGroup{}")
        for ending, side in (("", None), ("OnLeft", "left"), ("OnRight", "right"))
    },
    "StandardAffineCrystGroup": None,
    CONVERTED: "left",
}
POINT_GROUP = (
    "this is a point group, not a space group: its matrices have no shifts, and a point group alone gives no "
    "manifold. Give matrices with the shift in the last column and the last row (0, ..., 0, 1), as CARAT's "
    "Extensions -S -F writes them"
)


class Listing(NamedTuple):
    """Generators as they were written."""

    items: list[Any]
    side: str
    calls: list[str]  # the names of the calls around them

    def is_plainly_affine(self) -> bool:
        """Whether the notation rules out that the matrices are bare rotations."""
        return any("Affine" in name for name in self.calls) or not all(map(_is_matrix, self.items))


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


def listing_of(value: Any, side: str | None) -> Listing:
    """One generator, a list of them or calls on them. `side` is "left", "right" or unknown."""
    calls = []
    while isinstance(value, Call) and value.name != "DefGenerator":
        _known(value, GROUP_MAKERS)
        named = GROUP_MAKERS[value.name]
        if side and named and side != named:
            raise InputError(f"{value.name} does not act on the {side}; leave out the format")
        calls.append(value.name)
        side, value = side or named, value.arguments
        if len(value) == 1 and isinstance(value[0], Call):
            value = value[0]
        elif value and isinstance(value[0], list) and not _is_generator(value[0]):
            if len(value) > 2 or not all(map(_is_generator, value[1:])):
                raise InputError("a group is made of one list of generators; check the brackets")
            value = value[0] or value[1:]  # GAP allows the identity after the list
    items = [value] if _is_generator(value) else value
    if not isinstance(items, list) or not items:
        raise InputError("there is no list of generators; for a torus, give the affine identity matrix")
    if len(items) > MAX_GENERATORS:
        raise LimitError(f"there are {len(items)} generators; the limit is {MAX_GENERATORS}")
    return Listing(items, side or _side(list(filter(_is_matrix, items))), calls)


def elements_of(listing: Listing, own_lattice: bool) -> list[Element]:
    """The generators. On their own lattice, matrices may be written in any rational basis."""
    items, side, _ = listing
    if all(map(_is_matrix, items)):
        matrices = [_from_the_left(item, side) for item in items]
        shifted = (any(row[-1] for row in rows[:-1]) and _ends_in_unit(rows[-1]) for rows in matrices)
        if all(_ends_in_unit(rows[-1]) for rows in matrices):
            if any(x.denominator > 1 for rows in matrices for row in rows for x in row[:-1]):
                items, side = with_integer_rotations(matrices, own_lattice), "left"
        elif all(map(_is_integral, matrices)) and not any(shifted):
            raise InputError(POINT_GROUP)
    elements = []
    for j, item in enumerate(items):
        with within(f"generator {j}"):
            elements.append(_element(item, side))
    return elements


def _is_matrix(item: Any) -> bool:
    return isinstance(item, list) and not _is_triple(item)


def _is_integral(rows: Rows) -> bool:
    return all(x.denominator == 1 for row in rows for x in row)


def _ends_in_unit(row: Sequence[Any]) -> bool:
    return list(row) == [*[0] * (len(row) - 1), 1]


def _square(value: Any) -> list[list[Any]]:
    rows = square_entries(value, "an affine matrix")
    if not all(isinstance(x, Fraction) for row in rows for x in row):
        raise InputError("the entries of an affine matrix must be numbers; check the brackets")
    return rows


def _side(matrices: list[Any]) -> str:
    """From the left, the last row is (0, ..., 0, 1); from the right, the last column."""
    squares, transposed = (
        [_from_the_left(matrix, side) for matrix in matrices] for side in ("left", "right")
    )
    left, right = (all(_ends_in_unit(rows[-1]) for rows in form) for form in (squares, transposed))
    if left and right and squares != transposed:
        raise InputError(
            "no matrix has a shift, so this is a point group, which alone gives no manifold; if the matrices "
            'are affine they could act from either side: pass the format "gap-left" or "gap-right"'
        )
    if not left and not right:
        rotations = "this is a point group, which alone gives no manifold: " * all(map(_is_integral, squares))
        raise InputError(
            f"{rotations}the matrices are not affine; all need the last row (0, ..., 0, 1), with the shift "
            "in the last column, or all need that last column"
        )
    return "left" if left else "right"


def _from_the_left(matrix: Any, side: str) -> Rows:
    """The matrix that acts on columns, as this one does from its side."""
    rows = _square(matrix)
    return rows if side == "left" else [list(column) for column in zip(*rows, strict=True)]


def _element(item: Any, side: str) -> Element:
    if isinstance(item, Call):
        _known(item, ["DefGenerator"])
        if len(item.arguments) not in (1, 2):
            raise InputError("DefGenerator takes an affine matrix and, optionally, a spin lift")
        matrix, lift = [*item.arguments, 0][:2]
        return Element.from_affine(_square(matrix), lift)
    if _is_triple(item):
        return Element(*item)
    rows = _from_the_left(item, side)
    if side == "right" and not _ends_in_unit(rows[-1]):
        raise InputError(
            "a matrix that acts from the right has the last column (0, ..., 0, 1); check the format"
        )
    return Element.from_affine(rows)
