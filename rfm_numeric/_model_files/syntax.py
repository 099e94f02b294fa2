"""TOML text as tables. Valid TOML is parsed as it stands; only what pasting has broken is mended."""

import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rfm_algebra import InputError, InputWarning, LimitError
from rfm_algebra._internal import plain_lines, warn

# An open string runs to the end of its line, or of the text, so that no search starts over.
_STRING_OR_COMMENT = re.compile(
    r'''("""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|"(?:[^"\\\r\n]|\\.)*+"?'''
    r"""|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\r\n]*+'?|#[^\r\n]*+)"""
)
# tomllib takes time and memory quadratic in the number of parts of a dotted key.
_MAX_KEY_PARTS = 16
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_MAX_KEY_PARTS}}}")
# Editors break the line at these signs, and TOML does not.
_HIDDEN_KEY = re.compile(r"[\x85\u2028\u2029]\s*+(\w++)\s*+=")
# What a line that is no TOML may hold, and the mend.
_MENDS = (
    ("^```", "remove the lines of backticks"),
    ("[\u2018\u2019\u201c\u201d\u201e]", 'use straight quotes, as in "1/2"'),
    (r"[\[,=]\s*[+-]?\d+\s*/\s*\d", 'put fractions in quotes, as in "1/2"'),
    (r"=\s*(True|False|TRUE|FALSE)", "write true and false in lower case"),
    (r"(?<![\d\"])\.\d|\d\.(?!\d)", "write a digit on each side of a decimal point, as in 0.5"),
    (r"=\s*[+-]?\d+,\d", "write decimals with a point, as in 0.5"),
    (r"=[\s\[]*[A-Za-z]|\*", "put text and formulas in quotes"),
)


@dataclass(frozen=True, repr=False)
class WrittenFloat:
    """A TOML float as it was written."""

    text: str

    def __repr__(self) -> str:
        return self.text


def parse(text: str) -> dict[str, Any]:
    """Outside strings and comments valid TOML is ASCII, so making that part plain leaves it alone."""
    if "\n" not in text and "\r" not in text:
        text = re.sub("[\x85\u2028\u2029]", "\n", text)
    parts = _STRING_OR_COMMENT.split(text)
    parts[::2] = map(plain_lines, parts[::2])
    with suppress(InputError):
        document = _tables("".join(parts))
        for comment in parts[1::2]:
            if comment[0] == "#" and (hidden := _HIDDEN_KEY.search(comment)):
                warn(
                    f"{hidden[1]} stands in a comment, since a Unicode line separator ends no line of TOML; "
                    "type a line break before it",
                    InputWarning,
                )
        return document
    return _tables(plain_lines(text))


def _tables(text: str) -> dict[str, Any]:
    if _DEEP_KEY.search(_STRING_OR_COMMENT.sub("_", text)):
        raise LimitError(f"a dotted key has more than the limit of {_MAX_KEY_PARTS} parts")
    try:
        return tomllib.loads(text, parse_float=lambda written: WrittenFloat(written.replace("_", "")))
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
