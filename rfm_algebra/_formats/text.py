"""The one place that reads users' text files."""

import codecs
import os
import re

from .._errors import InputError, LimitError
from .._numbers import TYPOGRAPHY, brief
from .._types import FilePath

MAX_FILE_BYTES = 1 << 20

# The mark of UTF-32-LE starts with that of UTF-16-LE, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LINE_END = re.compile("\r+\n|[\r\x85\u2028\u2029]")
_ODD_SPACE = re.compile(r"[^\S\t\n ]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1b\x7f]")


def checked_path(path: FilePath) -> str:
    """A user's file name as text, with ~ expanded."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fsdecode(path):
        raise InputError(f"{brief(path)} is no file name; give a string or a Path")
    return os.path.expanduser(os.fsdecode(path))


def decoded_text(path: FilePath) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32 as it was typed, without the marks at its two ends."""
    name = checked_path(path)
    try:
        with open(name, "rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        cause = "it is a directory, not a file" if os.path.isdir(name) else error.strerror
        raise InputError(f"cannot read {name}: {cause}") from None
    if len(data) > MAX_FILE_BYTES:
        raise LimitError(f"{name} is larger than the limit of {MAX_FILE_BYTES} bytes; is it the right file?")
    encoding = text_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding).count("\n") + 1
        raise InputError(
            f"{name}, line {line}: the byte 0x{data[error.start]:02x} is not valid {encoding.upper()}; "
            "save the file as text in the encoding UTF-8"
        ) from None
    text = text.removeprefix("\ufeff").removesuffix("\x1a")
    if control := _CONTROL.search(text):
        line = plain_lines(text[: control.start()]).count("\n") + 1
        raise InputError(
            f"{name}, line {line}: the control character {control[0]!r} is no text; save the file as plain "
            "text in the encoding UTF-8"
        )
    return text


def plain_lines(text: str) -> str:
    """The text without byte-order marks, typographic signs and spaces, or the end-of-file mark of DOS."""
    return _ODD_SPACE.sub(" ", _LINE_END.sub("\n", text.translate(TYPOGRAPHY).removesuffix("\x1a")))


def text_encoding(data: bytes) -> str:
    """By the byte-order mark or, as the text is mostly ASCII, by the places of the zero bytes."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    places = [data[i::4] for i in range(4)]
    zeros = tuple(2 * place.count(0) > len(place) for place in places)
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]), "utf-8")
