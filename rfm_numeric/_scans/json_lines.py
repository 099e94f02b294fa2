"""The results of `scan`: JSON lines, a header and then one line for each finished case, in any order."""

import codecs
import json
import os
import re
import struct
import tempfile
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from itertools import chain
from typing import Any, BinaryIO, overload

from rfm_algebra import InputError

from .._progress import progress
from .journal import Journal, damaged, newer_version, text_blocks
from .json_values import decode

VERSION = 2
_START = b'{"format": "rfm-scan", '
_START_OF_A_CASE = b'{"index": '
_HEADER_TYPES = {"function": str, "settings": dict, "globals": dict, "code": str | None, "python": str}
_MAX_MISSING = 10**6
_BYTES_AT_ONCE = 2048
_SPAN = struct.Struct("QQ")
_UNREADABLE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
# What a line is stripped of. A machine that loses power can leave zero bytes at the end of a file.
_PADDING = b" \t\r\n\x00\x1a"

Record = dict[str, Any]


def header_line(header: Mapping[str, Any]) -> bytes:
    return json.dumps({"format": "rfm-scan", "version": VERSION, **header}).encode() + b"\n"


def case_line(label: Mapping[str, Any], result: str | None, error: str | None) -> bytes:
    """`label` has the index and the encoded case. `result` is JSON text already."""
    outcome = f'"result": {result}' if error is None else f'"error": {json.dumps(error)}'
    return f"{json.dumps(label)[:-1]}, {outcome}}}\n".encode()


def holds_json(path: str, file: BinaryIO) -> bool:
    """By its start or, if that is of neither format, by its name."""
    file.seek(0)
    start = file.read(1000)
    if re.match(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*{", start):
        return True
    return path.lower().endswith((".json", ".jsonl")) and not start.startswith(b"name,")


def _stripped(line: bytes) -> bytes:
    return line.removeprefix(codecs.BOM_UTF8).strip(_PADDING)


def _is_unfinished(line: bytes, start: bytes) -> bool:
    """Whether this is what a scan leaves that is killed as it writes: the start of a line, in ASCII."""
    text = _stripped(line)
    if line.endswith((b"\n", b"\r")) or not text.isascii() or not start.startswith(text[: len(start)]):
        return False
    try:
        json.JSONDecoder().raw_decode(text.decode())
    except json.JSONDecodeError:
        return True
    except (RecursionError, ValueError):
        pass
    return False


class _Spans:
    """An array of offsets and sizes in a temporary file, so that it takes no memory. They start as 0."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def __getitem__(self, index: int) -> tuple[int, ...]:
        self._file.seek(_SPAN.size * index)
        return _SPAN.unpack(self._file.read(_SPAN.size).ljust(_SPAN.size, b"\0"))

    def __setitem__(self, index: int, span: tuple[int, ...]) -> None:
        self._file.seek(_SPAN.size * index)
        self._file.write(_SPAN.pack(*span))


class StoredCases:
    """The checked lines of a results file, by the index of their case, which is below `end`."""

    def __init__(self, path: str, file: BinaryIO) -> None:
        self._path, self._file, self._spans = path, file, _Spans()
        self.count = self.end = self.failures = 0
        self.header: dict[str, Any] | None = None
        self._bound = _MAX_MISSING + os.fstat(file.fileno()).st_size
        self._size, self._header_size, self._lacks_line_end = 0, 0, False
        with closing(text_blocks(path, file, "latin-1", "strict", _BYTES_AT_ONCE)) as blocks:
            lines = (line for block in blocks for line in block.encode("latin-1").splitlines(keepends=True))
            for number, line in enumerate(lines, start=1):
                if _is_unfinished(line, _START if self.header is None else _START_OF_A_CASE):
                    break
                self._lacks_line_end = not line.endswith((b"\n", b"\r"))
                if self.header is not None and _stripped(line):
                    self._add(number, line)
                elif _stripped(line):
                    self.header, self._header_size = _header(path, line), self._size + len(line)
                self._size += len(line)

    def _add(self, number: int, line: bytes) -> None:
        try:
            entry = json.loads(_stripped(line))
            index = _record(entry)["index"]
        except _UNREADABLE:
            raise damaged(self._path, number) from None
        if type(index) is not int or not 0 <= index < self._bound or index in self:
            raise damaged(self._path, number)
        self._spans[index] = self._size, len(line)
        self.count, self.end = self.count + 1, max(self.end, index + 1)
        self.failures += "error" in entry

    def __contains__(self, index: int) -> bool:
        return self._spans[index][1] > 0

    def indices(self) -> Iterator[int]:
        return (index for index in range(self.end) if index in self)

    def entry(self, index: int) -> dict[str, Any]:
        offset, size = self._spans[index]
        self._file.seek(offset)
        return json.loads(_stripped(self._file.read(size)))

    def prepare(self, journal: Journal, header: Mapping[str, Any], is_outdated: bool) -> None:
        """Make the file ready for more lines, under the present header. This object is then spent."""
        journal.cut(self._size)
        journal.append(b"\n" * self._lacks_line_end + (header_line(header) if self.header is None else b""))
        if is_outdated and self.header is not None:
            journal.file.seek(self._header_size)
            rest = iter(partial(journal.file.read, 1 << 20), b"")
            with suppress(PermissionError):  # in a folder that takes no new file, the old header serves on
                journal.replace(chain([header_line(header)], rest))


def _header(path: str, line: bytes) -> dict[str, Any]:
    if line.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in line[:2]:
        raise InputError(f"{path} is not in the encoding UTF-8; save it as UTF-8, or choose another file")
    if b'"rfm-scan"' not in line:
        raise InputError(f"{path} is not the results file of a call of scan; choose another file")
    try:
        header = json.loads(_stripped(line))
        version = header.get("version")
    except _UNREADABLE:
        header, version = {}, None
    if isinstance(version, int) and version > VERSION:
        raise newer_version(path, version)
    is_typed = all(isinstance(header.get(key, ...), kind) for key, kind in _HEADER_TYPES.items())
    is_typed &= all(isinstance(header.get(key, {}), dict) for key in ("fingerprints", "helpers"))
    if version not in range(1, VERSION + 1) or not is_typed:
        raise InputError(f"the first line of {path} is damaged; restore it, or choose another file")
    return header


def _record(entry: dict[str, Any]) -> Record:
    """One flat row. A key that is taken gets "case_" or "result_" in front."""
    record = {"index": entry["index"]}
    for part in ("case",) if "error" in entry else ("case", "result"):
        value = decode(entry[part])
        for key, item in value.items() if isinstance(value, dict) else [(part, value)]:
            while key in record or key == "error":
                key = f"{part}_{key}"
            record[key] = item
    return record | {"error": entry.get("error")}


class Records(Sequence[Record]):
    """The finished cases in their order. Each record is read from the file when it is asked for."""

    def __init__(self, path: str, file: BinaryIO) -> None:
        weakref.finalize(self, file.close)
        self._path, self._stored, self._indices = path, StoredCases(path, file), _Spans()
        for place, index in enumerate(progress(self._stored.indices(), "ordering", self._stored.count)):
            self._indices[place] = index, 0

    def __len__(self) -> int:
        return self._stored.count

    @overload
    def __getitem__(self, place: int) -> Record: ...
    @overload
    def __getitem__(self, place: slice) -> list[Record]: ...
    def __getitem__(self, place: int | slice) -> Record | list[Record]:
        if isinstance(place, slice):
            return [self[i] for i in range(len(self))[place]]
        return _record(self._stored.entry(self._indices[range(len(self))[place]][0]))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))

    def __repr__(self) -> str:
        return f"<{len(self)} records, {self._stored.failures} with an error, in {self._path}>"
