"""Reading and writing groups in the notations of CARAT, GAP and Mathematica."""

import re
from fractions import Fraction
from typing import Any

from .._elements.element import Element
from .._errors import InputError, InputWarning, LimitError, warn, within
from .._groups.group import Group, as_group
from .._lattices import identity
from .._numbers import brief, is_sequence, plain_text
from .._types import FilePath, GroupLike
from .carat import Rows, format_matrices, parse_matrices
from .generators import CONVERTED, POINT_GROUP, elements_of, listing_of
from .lists import format_list
from .own_lattice import check_lattice, on_own_lattice, translation_lattice
from .text import MAX_FILE_BYTES, checked_path, decoded_text, plain_lines
from .transcripts import last_value, without_shell_lines

_VERSION = 1
_STAMP = "rfm-casimir group file, version"
_ORBIFOLD = ", orbifold"  # follows the version, if fixed points are meant
# The side from which each format's matrices act.
_SIDES = {
    "carat": "left",
    "gap": None,
    "gap-left": "left",
    "gap-right": "right",
    "mathematica": "left",
    "casimirrfm": "left",
}


def _checked_format(format: object) -> str:
    name = re.sub("[ _]", "-", plain_text(format).lower()) if isinstance(format, str) else None
    if name not in _SIDES:
        raise InputError(f"there is no format {brief(format)}; the formats are {', '.join(_SIDES)}")
    return name


def parse_group(text: str, *, format: str | None = None, own_lattice: bool | None = None) -> Group:
    """The group that a text holds, in a format of `write_group`, which is recognised if it is not given.

    The lattice is Z^k, and generators that are translations by it are left out. A GAP group has only the
    translations that it generates, and brings a warning if those are too few. `own_lattice=True` rewrites the
    group in the Hermite basis of its own translations; `own_lattice=False` adds Z^k without a word.

    >>> from rfm_algebra import parse_group
    >>> parse_group("{{{0, -1, 0}, {1, 0, 0}, {0, 0, 1}}, {0, 0, 1/4}, 1/2}")
    Group(['-z2, z1, z3+1/4; lift 1/2'])
    >>> parse_group("Group([ [ [ -1, 0, 0 ], [ 0, 1, 0 ], [ 0, 1/2, 1 ] ] ])")
    Group(['-z1, z2+1/2'])
    >>> text = "Group([[-1, 0, 0], [0, 1, 3], [0, 0, 1]], [[1, 0, 5], [0, 1, 0], [0, 0, 1]])"
    >>> parse_group(text, own_lattice=True)
    Group(['-z1, z2+1/2'])
    """
    if is_sequence(own_lattice) or own_lattice not in (None, True, False):
        raise InputError(f"own_lattice must be True, False or None, not {brief(own_lattice)}")
    name = None if format is None else _checked_format(format)
    if not isinstance(text, str):
        raise InputError(f"parse_group takes text, not {brief(text)}; read_group reads a file")
    if len(text) > MAX_FILE_BYTES:
        raise LimitError(f"the text is longer than the limit of {MAX_FILE_BYTES} characters")
    text = plain_lines(text)
    if not text.strip():
        raise InputError("the text is empty; it should hold the generators of a group")
    if (stamp := re.search(f"{_STAMP} ([0-9]{{1,9}})({_ORBIFOLD})?", text)) and int(stamp[1]) > _VERSION:
        raise InputError(f"the group was written in version {stamp[1]} of the format; upgrade rfm-casimir")
    text = without_shell_lines(text)
    name = name or _recognised_format(text)
    value, marked_finite = parse_matrices(text) if name == "carat" else (last_value(text), False)
    listing = listing_of(value, _SIDES[name])
    if "StandardAffineCrystGroup" in listing.calls:
        own_lattice = True
    group = Group(elements_of(listing, bool(own_lattice)))
    if not (stamp or name in ("gap-left", "gap-right") or listing.is_plainly_affine()):
        _check_for_point_group(group, marked_finite)
    if own_lattice:
        group = on_own_lattice(group)
    elif own_lattice is None:
        check_lattice(group, implied=not name.startswith("gap") or CONVERTED in listing.calls)
    kept = [g for g in group.generators if g.order() > 1 or g._bit]
    orbifold = bool(stamp and stamp[2])
    if len(kept) == len(group.generators) and not orbifold:
        return group
    return Group(kept, group.dimension, orbifold=orbifold)


def _recognised_format(text: str) -> str:
    if not re.search(r"[\[{(]", re.sub("[%#].*", "", text)):
        return "carat"
    return "mathematica" if "{" in re.sub("#.*", "", text) else "gap"


def _check_for_point_group(group: Group, marked_finite: bool) -> None:
    """Rotations that keep the last axis look like affine matrices of one dimension less."""
    if group._table.denominator > 1 or translation_lattice(group):
        return
    if marked_finite:
        raise InputError(POINT_GROUP)
    if len(group) > 1:
        k = group.dimension
        warn(
            f"the matrices generate no translation, so probably this is a point group in dimension {k + 1}, "
            f"which alone gives no manifold; they are read as affine maps in dimension {k}",
            InputWarning,
        )


def read_group(path: FilePath, *, format: str | None = None, own_lattice: bool | None = None) -> Group:
    """The group in a CARAT, GAP or Mathematica file, read as `parse_group` reads text.

    >>> import pathlib, tempfile
    >>> from rfm_algebra import read_group
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "klein")
    ...     _ = path.write_text("#g1 \\n 3 /2 \\n -2 0 0 \\n 0 2 1 \\n 0 0 2")
    ...     read_group(path)
    Group(['-z1, z2+1/2'])
    """
    text = decoded_text(path)
    with within(checked_path(path)):
        return parse_group(text, format=format, own_lattice=own_lattice)


def write_group(group: GroupLike, path: FilePath, *, format: str) -> None:
    """Write a group's generators to a file.

    `format` is "carat", "gap-right" (also "gap"), "gap-left", "mathematica" for affine matrices, or
    "casimirrfm" for triples. Only triples hold spin lifts; an unchosen one is written as it counts. The
    first line, a comment, says whether the group is an orbifold's.

    >>> import pathlib, tempfile
    >>> from rfm_algebra import write_group
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "G4.wl")
    ...     write_group(["-z2, z1, z3+1/4; lift 1/2"], path, format="casimirrfm")
    ...     print(path.read_text())
    (* rfm-casimir group file, version 1 *)
    {
      {{{0, -1, 0}, {1, 0, 0}, {0, 0, 1}}, {0, 0, 1/4}, 1/2}
    }
    """
    group, name, target = as_group(group), _checked_format(format), checked_path(path)
    text = _formatted(group, name)
    if name != "casimirrfm" and any(g._bit for g in group.generators):
        warn(f'the format "{name}" holds no spin lifts; "casimirrfm" keeps them', UserWarning)
    try:
        with open(target, "w", encoding="ascii", newline="\n") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None


def _affine(g: Element) -> Rows:
    rows = [[*map(Fraction, row), x] for row, x in zip(g._rotation.matrix, g._shift.fractions(), strict=True)]
    return [*rows, [*[Fraction(0)] * g.dimension, Fraction(1)]]


def _formatted(group: Group, name: str) -> str:
    stamp, unit = f"{_STAMP} {_VERSION}{_ORBIFOLD * group.orbifold}", identity(group.dimension)
    generators = group.generators or (Element(unit),)
    if name == "carat":
        return format_matrices([_affine(g) for g in generators], stamp)
    items: list[Any]
    if name.startswith("gap"):
        # GAP does not take the lattice for granted.
        items = [_affine(g) for g in (*group.generators, *(Element(unit, row) for row in unit))]
        side = _SIDES[name] or "right"
        if side == "right":
            items = [list(zip(*matrix, strict=True)) for matrix in items]
        return f"# {stamp}; the matrices act on the {side}\ngenerators := {_listing(items, '[]')};\n"
    if name == "casimirrfm":
        items = [[g._rotation.matrix, g.shift, Fraction(g._bit, 2)] for g in generators]
    else:
        items = [_affine(g) for g in generators]
    return f"(* {stamp} *)\n{_listing(items, '{}')}\n"


def _listing(items: list[Any], brackets: str) -> str:
    lines = ",\n".join(f"  {format_list(item, brackets)}" for item in items)
    return f"{brackets[0]}\n{lines}\n{brackets[1]}"
