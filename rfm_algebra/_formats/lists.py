"""Nested lists of numbers as GAP and Mathematica write them, with assignments and calls. Nothing is run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from .._errors import InputError, LimitError
from .._limits import MAX_DIMENSION
from .._numbers import brief, exact_number

MAX_NESTING = 20
MAX_TOKENS = 100_000

_TOKEN = re.compile(
    r"""(?P<blank>\s+|\#.*)
    |(?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:`[0-9.]*)?(?:(?:[eE]|\*\^)[+-]?[0-9]+)?)
    |(?P<name>(?:[^\W\d]|\\\[\w{1,40}\])(?:\w|\\\[\w{1,40}\])*)
    |(?P<string>"[^"\n]*")
    |(?P<sign>\(\*|:=|\.\.|[][{}(),;=/+-])""",
    re.VERBOSE,
)
_COMMENT_MARK = re.compile(r"\(\*|\*\)")
_CLOSING = {"[": "]", "{": "}", "(": ")"}
_LOADERS = ("LoadPackage", "Needs", "Get")


@dataclass(frozen=True)
class Call:
    name: str
    arguments: list[Any]


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def _tokens(text: str) -> Iterator[_Token]:
    position, line = 0, 1
    for _ in range(MAX_TOKENS):
        if position == len(text):
            yield _Token("end", "", line)
            return
        match = _TOKEN.match(text, position)
        if not match:
            raise InputError(
                f"line {line}: cannot read {brief(text[position : position + 12])}; write the group as lists "
                "of explicit numbers (in Mathematica, with InputForm[Normal[...]])"
            )
        end = _comment_end(text, position, line) if match[0] == "(*" else match.end()
        if match.lastgroup != "blank" and match[0] != "(*":
            yield _Token(match.lastgroup or "", match[0], line)
        position, line = end, line + text.count("\n", position, end)
    raise LimitError(f"the text has more than the limit of {MAX_TOKENS} numbers, signs and spaces")


def _comment_end(text: str, start: int, line: int) -> int:
    depth = 0
    for mark in _COMMENT_MARK.finditer(text, start):
        depth += 1 if mark[0] == "(*" else -1
        if not depth:
            return mark.end()
    raise InputError(f"line {line}: the comment that starts here is not closed with *)")


class _Parser:
    def __init__(self, text: str) -> None:
        # Both systems break long lines with a backslash.
        self._tokens = _tokens(text.replace("\\\n", ""))
        self._next = next(self._tokens)
        self._variables: dict[str, Any] = {}
        self._unused: dict[str, int] = {}  # the line of each value that no later one takes up

    def _take(self) -> _Token:
        token = self._next
        self._next = next(self._tokens, token)
        return token

    def _skip(self, *texts: str) -> bool:
        found = self._next.text in texts
        if found:
            self._take()
        return found

    def _refuse(self, wanted: str) -> InputError:
        found = "the text ends" if self._next.kind == "end" else f"there is {brief(self._next.text)}"
        return InputError(f"line {self._next.line}: {found} where {wanted} should be")

    def result(self) -> Any:
        """The last value, into which all before it must go."""
        last = None
        while self._next.kind != "end":
            if self._skip(";", "return"):
                continue
            line = self._next.line
            name, value = self._statement()
            if isinstance(value, Call) and value.name in _LOADERS:
                continue
            if name in self._unused:
                raise self._left_out(self._unused[name])
            last = self._variables[name] = value
            self._unused[name] = line
        if last is None:
            raise InputError("there is no group in the text, only comments")
        if len(self._unused) > 1:
            raise self._left_out(min(self._unused.values()))
        return last

    @staticmethod
    def _left_out(line: int) -> InputError:
        return InputError(
            f"line {line}: this value is not part of the last one, which is the group; end with one list of "
            "all the generators, and leave out everything else"
        )

    def _statement(self) -> tuple[str, Any]:
        if self._next.kind != "name":
            return "", self._value(0)
        name = self._take()
        if self._skip("=", ":="):
            return name.text, self._value(0)
        return "", self._named(name, 0)

    def _value(self, depth: int) -> Any:
        if depth > MAX_NESTING:
            raise LimitError(
                f"line {self._next.line}: lists are nested deeper than the limit of {MAX_NESTING}"
            )
        line = self._next.line
        if self._next.text in ("+", "-"):
            sign = -1 if self._take().text == "-" else 1
            return sign * _number(self._value(depth + 1), line)
        value = self._atom(depth)
        return _quotient(value, self._atom(depth), line) if self._skip("/") else value

    def _atom(self, depth: int) -> Any:
        if self._next.kind not in ("number", "name", "string") and self._next.text not in _CLOSING:
            raise self._refuse("a number or a list")
        token = self._take()
        if token.kind == "number":
            return _literal(token)
        if token.kind == "name":
            return self._named(token, depth)
        if token.kind == "string":
            return Call("text", [token.text])
        items = self._items(token, depth)
        if token.text != "(":
            return items
        if len(items) != 1:
            raise InputError(f"line {token.line}: write lists in square or curly brackets, not round ones")
        return items[0]

    def _named(self, name: _Token, depth: int) -> Any:
        if name.text in self._variables:
            self._unused.pop(name.text, None)
            return self._variables[name.text]
        if self._next.text not in ("(", "["):
            raise InputError(f"line {name.line}: {brief(name.text)} has no value; write numbers explicitly")
        arguments = self._items(self._take(), depth)
        if name.text == "Rational" and len(arguments) == 2:
            return _quotient(arguments[0], arguments[1], name.line)
        return arguments if name.text == "List" else Call(name.text, arguments)

    def _items(self, opening: _Token, depth: int) -> list[Any]:
        closing, items = _CLOSING[opening.text], []
        while not self._skip(closing):
            items.append(self._value(depth + 1))
            if closing == "]" and len(items) <= 2 and self._skip(".."):
                items = _range(items, self._value(depth + 1), opening.line)
                if self._next.text != closing:
                    raise self._refuse("the end of the range")
            if self._next.text != closing and not self._skip(","):
                raise self._refuse(f'a comma, or the "{closing}" for line {opening.line},')
        return items


def _literal(token: _Token) -> Fraction:
    """A decimal stands for the simple fraction that it rounds, as a float does everywhere else."""
    name = f"line {token.line}: a number"
    if token.text.isdecimal():
        return Fraction(int(token.text)) if len(token.text) < 20 else exact_number(token.text, name)
    return exact_number(float(re.sub("`[0-9.]*", "", token.text).replace("*^", "e")), name)


def _number(value: Any, line: int) -> Fraction:
    if not isinstance(value, Fraction):
        raise InputError(f"line {line}: signs, fractions and ranges work on numbers only, not on lists")
    return value


def _quotient(numerator: Any, denominator: Any, line: int) -> Fraction:
    if not _number(denominator, line):
        raise InputError(f"line {line}: a fraction divides by zero")
    return exact_number(_number(numerator, line) / denominator, f"line {line}: a fraction")


def _range(first: list[Any], last: Any, line: int) -> list[Fraction]:
    """GAP prints some rows as [a .. c] or [a, b .. c]."""
    start = _number(first[0], line)
    step = _number(first[1], line) - start if len(first) == 2 else Fraction(1)
    steps = (_number(last, line) - start) / step if step else Fraction(-1)
    if steps.denominator != 1 or not 0 <= steps <= MAX_DIMENSION:
        raise InputError(f"line {line}: this range is no row of a matrix")
    return [start + n * step for n in range(int(steps) + 1)]


def parse_lists(text: str) -> Any:
    """The last value of the text: fractions in nested lists and in `Call`s."""
    return _Parser(text).result()


def format_list(value: Any, brackets: str) -> str:
    """Nested lists on one line."""
    if not isinstance(value, list | tuple):
        return str(value)
    return brackets[0] + ", ".join(format_list(item, brackets) for item in value) + brackets[1]
