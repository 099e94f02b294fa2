"""The CSV file of `rfm scan`. Each row carries the settings and version, so one header line is enough."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, BinaryIO

from rfm_algebra import InputError
from rfm_algebra._numbers import parse_number

from .journal import complete_lines, damaged, starts_like
from .results import newer_version

VERSION = 1


def _vector(text: str) -> tuple[Fraction, ...]:
    return tuple(map(parse_number, text.strip("()").split()))


_COLUMNS: dict[str, Callable[[str], Any]] = {
    "name": str,
    "holonomy_order": int,
    "h": _vector,
    "lifts": _vector,
    "parallel_spinors": int,
    "potential": float,
    "error_bound": float,
    "error": str,
    "spin_structure": int,
    "family": str,
    "dimension": int,
    "spectrum": str,
    "D": int,
    "eps": float,
    "format_version": int,
}
HEADER = ",".join(_COLUMNS)


def format_rows(rows: Iterable[Mapping[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(_COLUMNS), lineterminator="\n")
    writer.writerows({**row, "format_version": VERSION} for row in rows)
    return text.getvalue()


def has_header(file: BinaryIO) -> bool:
    return next(complete_lines(file), None) is not None


def read_rows(path: str, file: BinaryIO) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each complete row with its line number. An empty cell is None."""
    if not starts_like(file, HEADER.encode()):
        raise InputError(
            f"{path} is not a file of `rfm scan`, or another program has saved it with other columns; choose "
            "another file"
        )
    lines = complete_lines(file)
    # Later versions may add columns at the end.
    names = next(lines, (0, 0, b""))[2].decode(errors="replace").strip().split(",")
    seen = set()
    for number, _, line in lines:
        try:
            cells = dict(zip(names, next(csv.reader([line.decode()])), strict=True))
            version = int(cells["format_version"])
            row = None if version > VERSION else _typed(cells)
        except (csv.Error, KeyError, ValueError):
            raise damaged(path, number) from None
        if row is None:
            raise newer_version(path, version)
        if (key := (row["name"], row["spin_structure"])) in seen:
            raise damaged(path, number)
        seen.add(key)
        yield number, row


def _typed(cells: Mapping[str, str]) -> dict[str, Any]:
    return {key: _COLUMNS[key](cell) if cell else None for key, cell in cells.items()}
