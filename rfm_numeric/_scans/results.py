"""The results of `scan`: JSON lines, a header and then one line for each finished case, in any order."""

import json
import os
import tempfile
import weakref
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, BinaryIO

from rfm_algebra import InputError

from .journal import complete_lines, damaged, starts_like
from .values import decode

VERSION = 1
START = b'{"format": "rfm-scan", '
_HEADER_TYPES = {"function": str, "settings": dict, "globals": dict, "code": str | None, "python": str}
_MAX_MISSING = 10**6


def header_line(identity: Mapping[str, Any]) -> str:
    return json.dumps({"format": "rfm-scan", "version": VERSION, **identity}) + "\n"


def case_line(index: int, case: Any, result: str | None, error: str | None) -> str:
    """`case` is encoded, and `result` is JSON text already."""
    outcome = f'"result": {result}' if error is None else f'"error": {json.dumps(error)}'
    return f'{{"index": {index}, "case": {json.dumps(case)}, {outcome}}}\n'


def newer_version(path: str, version: object) -> InputError:
    return InputError(f"{path} has version {version} of the format, which is newer; upgrade rfm-casimir")


class _Offsets:
    """An array of integers in a temporary file, so that it takes no memory. Entries start as 0."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def __getitem__(self, index: int) -> int:
        self._file.seek(8 * index)
        return int.from_bytes(self._file.read(8))

    def __setitem__(self, index: int, value: int) -> None:
        self._file.seek(8 * index)
        self._file.write(value.to_bytes(8))


class StoredCases:
    """The checked lines of a results file, by the index of their case, which is below `end`."""

    def __init__(self, path: str, file: BinaryIO) -> None:
        if not starts_like(file, START):
            raise InputError(f"{path} is not the results file of a call of scan; choose another file")
        self._file, self._offsets = file, _Offsets()
        self.count = self.end = self.failures = 0
        lines = complete_lines(file)
        first = next(lines, None)
        self.header = None if first is None else _header(path, first[2])
        bound = _MAX_MISSING + os.fstat(file.fileno()).st_size
        for number, offset, line in lines:
            try:
                entry = json.loads(line)
                index = _record(entry)["index"]
            except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
                raise damaged(path, number) from None
            if type(index) is not int or not 0 <= index < bound or self._offsets[index]:
                raise damaged(path, number)
            self._offsets[index] = offset
            self.count, self.end = self.count + 1, max(self.end, index + 1)
            self.failures += "error" in entry

    def offset(self, index: int) -> int:
        """Where the case's line starts, or 0 if it has none."""
        return self._offsets[index]

    def entry_at(self, offset: int) -> dict[str, Any]:
        self._file.seek(offset)
        return json.loads(self._file.readline())


def _header(path: str, line: bytes) -> dict[str, Any]:
    try:
        header = json.loads(line)
    except (RecursionError, ValueError):
        header = {}
    version = header.get("version")
    if isinstance(version, int) and version > VERSION:
        raise newer_version(path, version)
    if version != VERSION or not all(
        isinstance(header.get(key, ...), kind) for key, kind in _HEADER_TYPES.items()
    ):
        raise InputError(f"the first line of {path} is damaged; restore it, or choose another file")
    return header


def _record(entry: dict[str, Any]) -> dict[str, Any]:
    """One flat row. A key that is taken gets "case_" or "result_" in front."""
    record = {"index": entry["index"]}
    for part in ("case",) if "error" in entry else ("case", "result"):
        value = decode(entry[part])
        for key, item in value.items() if isinstance(value, dict) else [(part, value)]:
            while key in record or key == "error":
                key = f"{part}_{key}"
            record[key] = item
    return record | {"error": entry.get("error")}


class Records(Sequence[dict[str, Any]]):
    """The finished cases in their order. Each record is read from the file when it is asked for."""

    def __init__(self, path: str, file: BinaryIO) -> None:
        weakref.finalize(self, file.close)
        self._path, self._stored, self._offsets = path, StoredCases(path, file), _Offsets()
        for place, offset in enumerate(filter(None, map(self._stored.offset, range(self._stored.end)))):
            self._offsets[place] = offset

    def __len__(self) -> int:
        return self._stored.count

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return [self[i] for i in range(len(self))[place]]
        return _record(self._stored.entry_at(self._offsets[range(len(self))[place]]))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (self[place] for place in range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))

    def __repr__(self) -> str:
        return f"<{len(self)} records, {self._stored.failures} with an error, in {self._path}>"
