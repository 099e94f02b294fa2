"""Coordinate form of an isometry, such as "-z2, z1, z3+1/4; lift 1/2"."""

import re
from collections.abc import Sequence
from fractions import Fraction

from .._errors import InputError
from .._lattices import Matrix
from .._numbers import brief, exact_number, manifold_dimension, plain_text

_SUMMAND = re.compile(
    r" ?(?P<sign>[+-]?) ?(?P<number>[0-9.]+(?:e[+-]?[0-9]+| ?/ ?[0-9]+)?)?"
    r"(?:(?(number) ?\*? ?)(?P<name>[xz]_?[0-9]{1,3}|[xyz]))? ?"
)
_EXAMPLE = '"-z2, z1, z3+1/4"'


def format_coordinates(matrix: Matrix, shift: Sequence[Fraction]) -> str:
    """The images of z1, ..., zk."""
    images = []
    for row, constant in zip(matrix, shift, strict=True):
        summands = [
            f"{'-' if x < 0 else '+'}{f'{abs(x)}*' if abs(x) != 1 else ''}z{j}"
            for j, x in enumerate(row, start=1)
            if x
        ]
        if constant:
            summands.append(f"{'-' if constant < 0 else '+'}{abs(constant)}")
        images.append("".join(summands).removeprefix("+"))
    return ", ".join(images)


def parse_coordinates(text: str) -> tuple[list[list[Fraction]], list[Fraction], str | None]:
    """The rotation, the shift and the text of the lift, if there is one, with any question mark."""
    body, semicolon, suffix = plain_text(text).lower().partition(";")
    lift = re.fullmatch(r" ?lift ?=?(.+)", suffix)
    if semicolon and not lift:
        raise InputError(f'after the semicolon of {brief(text)} only "lift 0" or "lift 1/2" may follow')
    body = body.strip()
    if body[:1] + body[-1:] in ("()", "[]"):
        body = body[1:-1]
    images = body.split(",")
    k = manifold_dimension(len(images))
    rows = [_parse_image(image, k) for image in images]
    return [row[:k] for row in rows], [row[k] for row in rows], lift[1] if lift else None


def _parse_image(image: str, k: int) -> list[Fraction]:
    """The coefficients of z1, ..., zk, and then the constant."""
    row, position = [Fraction(0)] * (k + 1), 0
    while position < len(image) or not position:
        summand = _SUMMAND.match(image, position)
        if not summand or not (summand["number"] or summand["name"]) or (position and not summand["sign"]):
            raise InputError(f"cannot read {brief(image.strip())} as a coordinate; write it as in {_EXAMPLE}")
        value = exact_number(summand["sign"] + (summand["number"] or "1"), f"a number in {brief(image)}")
        row[_column(summand["name"], k) if summand["name"] else k] += value
        position = summand.end()
    return row


def _column(name: str, k: int) -> int:
    lettered = len(name) == 1
    column = "xyz".index(name) if lettered else int(name[1:].lstrip("_")) - 1
    if not 0 <= column < k or (lettered and k > 3):
        raise InputError(f"there is no coordinate {name} in dimension {k}; use z1 to z{k}")
    return column
