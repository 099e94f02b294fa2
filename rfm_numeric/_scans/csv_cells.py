"""The kinds of cell in a CSV file of results, as we write them and as spreadsheets, R and pandas do."""

import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from rfm_algebra._internal import parse_number

_ZERO, _HALF = Fraction(0), Fraction(1, 2)
_MISSING = {"", "-", ".", "na", "<na>", "n/a", "#n/a", "#nv", "nan", "none", "null", "missing", "\\n"}
# A spreadsheet saves its booleans in the language of its menus.
_FLAGS = {
    word: value
    for value, words in {
        True: "true t yes y 1 1.0 1,0 wahr vrai verdadero verdadeiro vero waar sant sand tosi prawda pravda",
        False: "false f no n 0 0.0 0,0 falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda",
    }.items()
    for word in words.split()
} | {"истина": True, "ложь": False}
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([,.'\s])\d{3}(?:\1\d{3})*(?:([,.])\d+)?")


class Cell(NamedTuple):
    kind: type
    parse: Callable[[str], Any]  # raises ValueError
    write: Callable[[Any], str]
    start: str  # a pattern for the start of what `write` gives

    def read(self, text: str, decimal_mark: str = ".") -> Any:
        """The value, or None for a missing one. The mark is that of the file's other numbers."""
        return self.read_column([text], decimal_mark)[0]

    def read_column(self, texts: Collection[str], decimal_mark: str) -> list[Any]:
        def values(parse: Callable[[str], Any]) -> list[Any]:
            stripped = map(str.strip, texts)
            return [None if len(x) < 8 and x.lower() in _MISSING else parse(x) for x in stripped]

        if self.kind not in (int, float):
            return values(self.parse)
        if decimal_mark == ".":
            with suppress(ValueError):
                return values(self.parse)
        return values(lambda text: self.parse(_plain_number(text, decimal_mark)))


def _plain_number(text: str, decimal_mark: str) -> str:
    text = text.replace("\u2212", "-")
    if grouped := _THOUSANDS.fullmatch(text):
        between, last = grouped.groups()
        if (last or ".") != between and (last or between != ","):
            text = text.replace(between, "")
        elif between != decimal_mark:  # 1,234 among decimal points can be either
            raise ValueError(text)
    return text.replace(",", ".")


def shows_decimal_comma(text: str) -> bool:
    """Whether a number has a comma that cannot stand between thousands."""
    grouped = _THOUSANDS.fullmatch(text.strip())
    return grouped[2] == "," if grouped else bool(re.fullmatch(r"\W*\d*,\d+([eE].\d+)?\s*", text))


@lru_cache(maxsize=256)
def rounding_error(number: float) -> float:
    """The relative error of a number that was saved with only the digits that it shows.

    Zeros at its end do not show, so it is taken to have three digits at least.
    """
    digits = f"{abs(number):.14e}".partition("e")[0].rstrip("0")
    return 0.5 * 10.0 ** (2 - max(len(digits), 4))


def decodable(text: str) -> str:
    """With a replacement character for each byte of an old code page."""
    return re.sub("[\udc80-\udcff]", "\ufffd", text)


def _integer(text: str) -> int:
    try:
        return int(text)
    except ValueError:  # pandas saves a column with gaps as floats, and R writes 1e+05
        if not (number := float(text)).is_integer() or abs(number) > 2**53:
            raise
        return int(number)


def _flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise ValueError(text)
    return _FLAGS[text.lower()]


def vector_of(entry: Cell) -> Cell:
    """As in (0 0 1/2). It has no comma, and no spreadsheet takes it for a date."""
    return Cell(
        tuple,
        lambda text: tuple(map(entry.parse, text.strip("()").split())),
        lambda vector: f"({' '.join(map(entry.write, vector))})",
        r"\([-+./\w ]*\)?",
    )


def mapping_of(value: Cell) -> Cell:
    """As in c1=2.5 c2=1.0, or H3=(1 0) F4=(2)."""
    parse_value = value.parse

    def parse(text: str) -> dict[str, Any]:
        words = re.findall(r"\([^()]*\)|[^\s=]+", text) if "(" in text else text.replace("=", " ").split()
        if len(words) != 2 * text.count("="):
            raise ValueError(text)
        items, in_turn = {}, iter(words)
        for name in in_turn:
            items[name] = parse_value(next(in_turn))
        return items

    return Cell(
        dict,
        parse,
        lambda items: " ".join(f"{name}={value.write(item)}" for name, item in items.items()),
        r"[-+.=()\w ]*",
    )


def _maps(text: str) -> tuple[str, ...]:
    if not re.fullmatch(r"(\([^()]*\)\s*)+", text):
        raise ValueError(text)
    return tuple(re.findall(r"\(([^()]+)\)", text))


def halves(signs: Iterable[Any]) -> tuple[Fraction, ...]:
    """The h or the lifts of a spin structure, as a row holds them."""
    return tuple([_HALF if sign else _ZERO for sign in signs])


TEXT = Cell(str, lambda text: " ".join(decodable(text).split()), str, ".*")
INTEGER = Cell(int, _integer, str, r"-?\d*")
REAL = Cell(float, float, lambda x: repr(float(x)), r"-?([\d.,]*(e[-+]?\d*)?|in?f?)")
FLAG = Cell(bool, _flag, lambda x: str(bool(x)), "[TF][a-z]*")
FRACTIONS = vector_of(Cell(Fraction, lru_cache(maxsize=64)(parse_number), str, r"[\d/]*"))
# As in (-z1, z2+1/2) (z1+1/2, z2). Without the bracket, a spreadsheet would take a minus sign for a formula.
MAPS = Cell(tuple, _maps, lambda maps: f"({') ('.join(maps)})", r"\([-+*/,()\w ]*")
