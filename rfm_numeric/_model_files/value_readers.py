"""The values of a model file as text, lists, exact numbers and formulas."""

import re
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Any

from rfm_algebra import InputError
from rfm_algebra._internal import brief, exact_number, manifold_dimension, plain_lines

from .formula_parser import ParsedFormula
from .syntax import WrittenFloat

_FULL_DOUBLE = re.compile(r"[1-9][0-9]{14}")  # fifteen significant digits
_SIMPLE = 5000  # the largest denominator that a double is taken to round
_SIGN_WORDS = {"pin": ("Pin+", "Pin-"), "parity": ("even", "odd")}

Reader = Callable[[Any, str], Any]  # takes a value and its name


def as_text(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text in quotes, not {brief(value)}")
    return value


def as_words(value: Any, name: str) -> str:
    """Text that is read, not shown, and so has plain signs and spaces."""
    return plain_lines(as_text(value, name))


def as_list(value: Any, name: str) -> list[Any]:
    if isinstance(value, dict):
        raise InputError(f"{name} must be a list; the header of each table in a list has double brackets")
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list in square brackets, not {brief(value)}")
    return value


def as_number(value: Any, name: str) -> Fraction:
    """An integer, a decimal or "p/q", exactly as written."""
    if isinstance(value, bool) or not isinstance(value, int | str | WrittenFloat):
        raise InputError(f'{name} must be a number such as 2, 0.25 or "1/3", not {brief(value)}')
    return exact_number(value.text if isinstance(value, WrittenFloat) else value, name, any_float=True)


def as_integer(value: Any, name: str) -> int:
    number = as_number(value, name)
    if number.denominator != 1:
        raise InputError(f"{name} must be an integer, not {brief(value)}")
    return number.numerator


def as_turn(value: Any, name: str) -> Fraction | str:
    """An entry of a rotation, shift or phase, in which 0.3333333333333333 is 1/3, as it is in Python.

    Any other decimal stays text, so that the library judges its rounding as it does that of Python's text.
    """
    number = as_number(value, name)
    if not isinstance(value, WrittenFloat):
        return value if isinstance(value, str) else number
    simple = exact_number(float(number), name, any_float=True)
    is_double = _FULL_DOUBLE.search(value.text.replace(".", "")) and simple.denominator <= _SIMPLE
    return simple if is_double else value.text


def number_or_formula(value: Any, name: str, as_plain: Reader = as_number) -> Any:
    try:
        return as_plain(value, name)
    except InputError:
        if isinstance(value, str):
            return ParsedFormula(plain_lines(value), name)
        raise


def list_of(read: Reader, or_one: bool = False) -> Reader:
    """With `or_one`, a lone entry needs no brackets."""

    def read_list(value: Any, name: str) -> list[Any]:
        entries = [value] if or_one and not isinstance(value, list) else as_list(value, name)
        return [read(x, f"entry {i} of {name}") for i, x in enumerate(entries)]

    return read_list


def matrix_of(read: Reader) -> Reader:
    return lambda value, name: [
        [read(x, f"entry ({i}, {j}) of {name}") for j, x in enumerate(as_list(row, f"row {i} of {name}"))]
        for i, row in enumerate(as_list(value, name))
    ]


def as_metric(value: Any, name: str) -> list[list[Any]]:
    """A matrix, or its diagonal."""
    if any(isinstance(row, list) for row in as_list(value, name)):
        return matrix_of(number_or_formula)(value, name)
    diagonal = list_of(number_or_formula)(value, name)
    manifold_dimension(len(diagonal), f"the length of {name}")
    return [[x if i == j else 0 for j in range(len(diagonal))] for i, x in enumerate(diagonal)]


def as_sign(value: Any, name: str) -> int:
    """Of the key pin or parity: 1, -1, a bare sign, or the word for it."""
    words = _SIGN_WORDS[name]
    word = re.sub(r"[\s^_(){}$]", "", plain_lines(value)).lower() if isinstance(value, str) else None
    for sign, symbol, spelled, own in zip((1, -1), "+-", ("plus", "minus"), words, strict=True):
        if word in (symbol, spelled, own.lower(), name + spelled, f"{name}-{spelled}"):
            return sign
    with suppress(InputError):
        if (sign := as_integer(value, name)) in (1, -1):
            return sign
    raise InputError(f'{name} must be 1 or -1, or "{words[0]}" or "{words[1]}", not {brief(value)}')


def as_mapping(value: Any, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a table, as in {name} = {{ NAME = VALUE }}, not {brief(value)}")
    return value
