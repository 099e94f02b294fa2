"""TOML text as tables, lists and exact numbers."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from rfm_algebra import InputError, LimitError, RFMError
from rfm_algebra._numbers import brief, exact_number

# tomllib takes time and memory quadratic in the number of parts of a dotted key.
_MAX_KEY_PARTS = 16
_DEEP_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{_MAX_KEY_PARTS}}}"""
)
# What a line that is no TOML may hold, and the mend.
_MENDS = (
    ("^```", "remove the lines of backticks"),
    ("[\u2018\u2019\u201c\u201d\u201e]", 'use straight quotes, as in "1/2"'),
    (r"[\[,=]\s*[+-]?\d+\s*/\s*\d", 'put fractions in quotes, as in "1/2"'),
    (r"=\s*(True|False|TRUE|FALSE)", "write true and false in lower case"),
    (r"(?<![\d\"])\.\d|\d\.(?!\d)", "write a digit on each side of a decimal point, as in 0.5"),
    (r"=\s*[+-]?\d+,\d", "write decimals with a point, as in 0.5"),
    (r"=\s*[A-Za-z]", "put text in quotes"),
)
_FULL_DOUBLE = re.compile(r"[1-9][0-9]{14}")  # fifteen significant digits


@dataclass(frozen=True, repr=False)
class _Decimal:
    """A TOML float as it was written."""

    text: str

    def __repr__(self) -> str:
        return self.text


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put the place at the head of any refusal."""
    try:
        yield
    except RFMError as error:
        raise type(error)(f"{place}: {error}") from None


def parse(text: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):
        raise LimitError(f"a dotted key has more than the limit of {_MAX_KEY_PARTS} parts")
    try:
        return tomllib.loads(text, parse_float=lambda written: _Decimal(written.replace("_", "")))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {str(error)[-200:]}{_mend(text, str(error))}") from None
    except RecursionError:
        raise LimitError("lists or tables are nested too deeply; a model needs five levels at most") from None
    except ValueError:
        raise LimitError("an integer has more digits than Python reads") from None


def _mend(text: str, message: str) -> str:
    place = re.search(r"at line (\d+), column \d+\)$", message)
    line = text.split("\n")[int(place[1]) - 1].partition("#")[0][:1000] if place else ""
    return next((f"; {mend}" for pattern, mend in _MENDS if re.search(pattern, line)), "")


def as_text(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text in quotes, not {brief(value)}")
    return value


def as_list(value: Any, name: str) -> list[Any]:
    if isinstance(value, dict):
        raise InputError(f"{name} must be a list; the header of each table in a list has double brackets")
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list in square brackets, not {brief(value)}")
    return value


def as_number(value: Any, name: str) -> Fraction:
    """An integer, a decimal or "p/q", exactly as written."""
    if isinstance(value, bool) or not isinstance(value, int | str | _Decimal):
        raise InputError(f'{name} must be a number such as 2, 0.25 or "1/3", not {brief(value)}')
    return exact_number(value.text if isinstance(value, _Decimal) else value, name)


def as_integer(value: Any, name: str) -> int:
    number = as_number(value, name)
    if number.denominator != 1:
        raise InputError(f"{name} must be an integer, not {brief(value)}")
    return number.numerator


def as_turns(value: Any, name: str) -> list[Fraction]:
    """A shift or a vector of phases, in which 0.3333333333333333 is 1/3, as it is in Python."""
    turns = []
    for i, entry in enumerate(as_list(value, name)):
        number = as_number(entry, f"entry {i} of {name}")
        if isinstance(entry, _Decimal) and _FULL_DOUBLE.search(entry.text.replace(".", "")):
            with suppress(InputError):  # no simple fraction is that close
                number = exact_number(float(number), name)
        turns.append(number)
    return turns


def as_matrix(value: Any, name: str) -> list[list[Fraction]]:
    return [
        [
            as_number(x, f"entry ({i}, {j}) of {name}")
            for j, x in enumerate(as_list(row, f"row {i} of {name}"))
        ]
        for i, row in enumerate(as_list(value, name))
    ]
