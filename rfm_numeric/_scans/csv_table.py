"""CSV files of results. Each row carries the settings and version, so one header line is enough."""

import csv
import math
import re
from array import array
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, islice, repeat, zip_longest
from operator import itemgetter
from typing import Any, BinaryIO

import numpy as np

from rfm_algebra import InputError, InputWarning
from rfm_algebra._internal import brief, warn

from .csv_cells import REAL, TEXT, decodable, shows_decimal_comma
from .csv_form import CsvForm, split_line
from .csv_layouts import Layout
from .journal import Journal, damaged, newer_version, other_scan

Row = dict[str, Any]
_Columns = Sequence[Sequence[str]]

_ROWS_AT_ONCE = 500


class Table:
    """A file is read a few hundred rows at a time, and is changed only once all of it has passed."""

    def __init__(self, path: str, file: BinaryIO, layouts: Sequence[Layout]) -> None:
        self.path, self._form = path, CsvForm(path, file, layouts)
        self._layout = self._form.layout
        self._faults: dict[int, str] = {}
        self._unfinished: tuple[int, dict[str, str]] | None = None

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Each checked row, with the number of its line. An empty cell is None."""
        key_of = itemgetter(*map(self._form.names.index, self._layout.key))
        keys, count = array("q"), 0  # of each key only its hash, to spare memory
        for lines, columns in self._batches():
            count += len(lines)
            yield from self._readable(lines, columns)
            if not self._faults:
                keys.extend(map(hash, zip(*key_of(columns), strict=True)))
        hashes = np.frombuffer(keys, dtype=np.int64)
        hashes.sort()
        if len(doubled := hashes[1:][hashes[1:] == hashes[:-1]]) and not self._faults:
            suspects, seen = set(doubled.tolist()), set()
            for lines, columns in self._batches():
                for number, key in zip(lines, zip(*key_of(columns), strict=True), strict=True):
                    if key in seen:
                        self.reject(number, f"an earlier row has its {', '.join(self._layout.key)}")
                    elif hash(key) in suspects:
                        seen.add(key)
        for number, cause in self._faults.items():
            raise damaged(self.path, number, cause) if count != 1 else self._wrong_form("its only row")

    def reject(self, number: int, cause: str) -> None:
        """Refuse the file, once it is known whether this line alone is at fault."""
        self._faults.setdefault(number, cause)
        if len(self._faults) > 1:
            raise self._wrong_form(f"several rows, as those on lines {' and '.join(map(str, self._faults))},")

    def _wrong_form(self, rows: str) -> InputError:
        return InputError(
            f"{self.path}: {rows} cannot be read ({'; '.join(dict.fromkeys(self._faults.values()))}). If a "
            "program has changed the form of the file, save it again as CSV with its cells as they were, "
            "or restore a copy"
        )

    def _batches(self) -> Iterator[tuple[Sequence[int], _Columns]]:
        """Some rows at a time: their lines, and their cells column by column."""
        form = self._form
        first, blocks = form.header_line + 1, form.blocks()
        for text in blocks if form.header_line else ():
            if columns := form.plain_columns(text):
                yield range(first, first := first + len(columns[0])), columns
                continue
            width = 1 + max(place for place, name in enumerate(form.names) if name in self._layout.columns)
            # Rows that end too early go apart, so that the others do not fill them up.
            rest = self._whole_records(chain([text], blocks), first)
            for _, records in groupby(rest, key=lambda record: min(len(record[1]), width)):
                while batch := dict(islice(records, _ROWS_AT_ONCE)):
                    yield list(batch), list(zip_longest(*batch.values(), fillvalue=""))

    def _whole_records(self, blocks: Iterable[str], first: int) -> Iterator[tuple[int, list[str]]]:
        """Without empty rows, and without a last line that a scan was writing as it was killed."""
        for number, cells in self._form.records(blocks, first):
            if isinstance(cells, list) and not any(map(str.strip, cells)):
                continue
            if number == self._form.open_number and self._is_unfinished(number, cells):
                return
            if isinstance(cells, csv.Error):
                self.reject(number, str(cells))
            else:
                yield number, cells

    def _is_unfinished(self, number: int, cells: list[str] | csv.Error) -> bool:
        """Whether the last line, which has no line end, is the start of a row as `append` writes it."""
        names, columns = self._form.names, self._layout.columns
        begun = split_line(self._form.open_line, self._form.delimiter)
        last = names[len(begun) - 1] if len(begun) <= len(names) else ""
        try:
            if not isinstance(cells, csv.Error):
                self._typed(list(zip(cells)))
                if last in columns and last != "format_version":
                    said = f"{self.path}, line {number} has no line end; check that its {last} is whole"
                    warn(said, InputWarning)
                return False
        except _Unreadable:
            pass
        # Where spaces stand between the cells, an empty one is written NA, and that may be cut short too.
        texts = {name: text for name, text in zip(names, begun, strict=False) if text not in "NA"}
        if len(begun) > len(names) or "format_version" in texts.keys() & names[-1:]:
            return False
        if all(name in columns and re.fullmatch(columns[name].start, text) for name, text in texts.items()):
            self._unfinished = number, texts
        return self._unfinished is not None

    def _readable(self, lines: Sequence[int], columns: _Columns) -> Iterable[tuple[int, Row]]:
        """A batch with a fault is read again row by row, to find the line."""
        try:
            return zip(lines, self._typed(columns), strict=True)
        except _Unreadable as fault:
            if len(lines) > 1:
                rows = zip(lines, *columns, strict=True)
                return chain.from_iterable(self._readable([n], list(zip(cells))) for n, *cells in rows)
            cause = "it has more cells than the header has columns" if self._is_long(columns) else str(fault)
            self.reject(lines[0], cause)
            return ()

    def _is_long(self, columns: _Columns) -> bool:
        return any(map(any, columns[len(self._form.names) :]))

    def _typed(self, columns: _Columns) -> list[Row]:
        form, layout, count = self._form, self._layout, len(columns[0])
        if missing := [name for name in form.names[len(columns) :] if name in layout.columns]:
            raise _Unreadable(f"it ends before the column {missing[0]}")
        named = zip(form.names, chain(columns, repeat([""] * count)), strict=False)
        texts = {name: column for name, column in named if name}
        reals = [x for name, x in texts.items() if layout.columns.get(name) is REAL and "," in "".join(x)]
        if form.decimal_mark == "." and any(map(shows_decimal_comma, chain(*reals))):
            form.decimal_mark = ","
        versions = set(self._values("format_version", texts["format_version"]))
        if None in versions:
            raise _Unreadable("its format_version is empty")
        if (version := max(versions)) > layout.version or (version > 1 and form.absent):
            if self._is_long(columns):
                raise _Unreadable("its cells have moved")
            raise newer_version(self.path, version) if version > layout.version else form.wrong_columns()
        # Most columns hold one value throughout, and come with a copy of the first row.
        values = {name: self._values(name, column) for name, column in texts.items()}
        first = {name: found[0] for name, found in values.items()} | {x: layout.added[x] for x in form.absent}
        rows = [first.copy() for _ in range(count)]
        for name, found in values.items():
            for row, value in zip(rows, found, strict=False):
                row[name] = value
        return rows

    def _values(self, name: str, texts: Sequence[str]) -> list[Any]:
        """Each distinct text is read once. A column that is constant, and no dict, gives one value."""
        if (cell := self._layout.columns.get(name)) is None:  # the user's own
            return [decodable(text) or None for text in texts]
        if cell.kind is not dict and texts[0] == texts[-1] and texts.count(texts[0]) == len(texts):
            texts = texts[:1]
        distinct = dict.fromkeys(texts)
        try:
            values = cell.read_column(distinct, self._form.decimal_mark)
        except ValueError:  # the message is shown only of a row that is read alone
            raise _Unreadable(f"its {name} is {brief(texts[0])}") from None
        if len(values) == len(texts):
            return values
        found = map(dict(zip(distinct, values, strict=True)).__getitem__, texts)
        return [value and value.copy() for value in found] if cell.kind is dict else list(found)

    def rows_of_scan(self, settings: Row, manifolds: Collection[str]) -> Iterator[tuple[int, Row]]:
        """The `rows`, of a file that a scan with these settings has written."""
        settings_of, expected = itemgetter(*settings), tuple(settings.values())
        for number, row in self.rows():
            if settings_of(row) != expected or row["name"] is None:
                if empty := [key for key in ("name", *settings) if row[key] is None]:
                    self.reject(number, f"its {empty[0]} is empty")
                    continue
                for key, value in settings.items():
                    if row[key] != value and not _differ_by_rounding(row[key], value):
                        raise other_scan(self.path, f"{key} was {brief(row[key])} and is now {brief(value)}")
            yield number, row
        if self._unfinished is not None:
            number, texts = self._unfinished
            allowed = {key: [self._text(key, value)] for key, value in settings.items()}
            if "h" not in texts:  # a name alone could be anybody's note
                allowed["name"] = list(manifolds)
            for key in allowed.keys() & texts.keys():
                is_cut = key == list(texts)[-1]
                if not any(x == texts[key] or (is_cut and x.startswith(texts[key])) for x in allowed[key]):
                    raise damaged(self.path, number, "it is unfinished, and no row of this scan starts so")

    def _text(self, name: str, value: Any) -> str:
        if value is None:
            return ""
        cell = self._layout.columns[name]
        if cell is TEXT:  # an error may name a file in no encoding
            return value.encode(errors="backslashreplace").decode()
        return cell.write(value).replace(".", self._form.decimal_mark if cell is REAL else ".")

    def prepare(self, journal: Journal, has_work: bool) -> None:
        """Make the file ready for more rows, after its `rows` have been read."""
        form = self._form
        journal.cut(form.size - len(form.encoded(form.open_line)) * bool(self._unfinished))
        if not form.header_line:
            journal.append(form.written([form.header]))
        elif form.open_line and not self._unfinished:
            journal.append(form.encoded(form.line_end))
        if form.absent and has_work:
            self.rewrite(journal, {})

    def append(self, journal: Journal, rows: Iterable[Mapping[str, Any]]) -> None:
        whole = ({**row, "format_version": self._layout.version} for row in rows)
        names = self._form.names
        journal.append(self._form.written([self._text(x, row.get(x)) for x in names] for row in whole))

    def rewrite(self, journal: Journal, changes: Mapping[int, Row]) -> None:
        """Change these cells on these lines, and add the columns that the file's version lacks.

        Every other cell keeps its text, and every row its line. The file is replaced whole or not at all.
        """
        form = CsvForm(self.path, journal.file, [self._layout])
        place = form.names.index("format_version")  # which stays last, to show that a row is whole
        added = [self._text(name, self._layout.added[name]) for name in form.absent]

        def lines() -> Iterator[bytes]:
            header, column = list(form.header), place - len(form.names) + len(form.header)
            header[column:column] = form.absent
            yield form.encoded(form.title) + form.written([header])
            for number, cells in form.records(form.blocks(), form.header_line + 1):
                if isinstance(cells, csv.Error):
                    raise damaged(self.path, number, str(cells))
                for name, value in changes.get(number, {}).items():
                    cells[form.names.index(name)] = self._text(name, value)
                if any(map(str.strip, cells)):
                    cells[place:place] = added
                yield form.written([cells])

        try:
            journal.replace(lines())
        except PermissionError:
            raise InputError(
                f"{self.path} must be written anew to resume, and its folder takes no new file; copy it to "
                "another folder"
            ) from None
        mark, self._form = self._form.decimal_mark, CsvForm(self.path, journal.file, [self._layout])
        self._form.decimal_mark = mark


class _Unreadable(Exception):
    """Why a row cannot be read."""


def _differ_by_rounding(a: object, b: object) -> bool:
    """As a program leaves a number that reads it to less than its last digit."""
    return isinstance(a, float) and isinstance(b, float) and math.isclose(a, b, rel_tol=1e-14)
