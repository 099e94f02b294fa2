"""The form in which a CSV file of results was saved.

Users open these files, add columns and save them. So a file is read, and added to, in its own encoding,
delimiter, decimal mark, line end and order of columns.
"""

import csv
import io
import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from types import SimpleNamespace
from typing import BinaryIO

from rfm_algebra import InputError
from rfm_algebra._internal import text_encoding

from .csv_layouts import Layout
from .journal import LINE_ENDS, text_blocks

_BLOCK_LENGTH = 120_000  # characters; fewer than in the longest cell that the csv module reads
_DELIMITERS = ",;\t| "
_MAX_LINES_ABOVE_THE_HEADER = 20
_LEAST_COLUMNS_OF_A_HEADER = 6
_PADDING = "\0\x1a\ufffd"  # left by a loss of power, by DOS, and of half a character
_BOM = "\ufeff"


class CsvForm:
    """An empty file, and one that ends within its header, get the form that we write."""

    def __init__(self, path: str, file: BinaryIO, layouts: Sequence[Layout]) -> None:
        self._path, self._file = path, file
        file.seek(0)
        self._encoding = text_encoding(file.read(1000).rstrip(b"\0"))
        self._errors = "surrogateescape" if self._encoding == "utf-8" else "replace"
        self.layout, self.delimiter, self.line_end, self.decimal_mark = layouts[0], ",", "\n", "."
        # The header as it is written, and the column of each cell of a row.
        self.header, self.names = list(self.layout.columns), list(self.layout.columns)
        self.absent: list[str] = []  # the columns that came with a later version than the file's
        self._lacking: list[str] = []  # those of them that the header does not even name
        self.header_line = 0  # its number, if there is one
        # Once `records` has reached it, a last line without a line end, and its number.
        self.open_line, self.open_number = "", 0
        self._start = 0  # the byte after the header
        with closing(self.blocks()) as blocks:
            top = list(islice(self._lines(blocks, 1), _MAX_LINES_ABOVE_THE_HEADER + 1))
        written = "".join(top)
        self.title = _BOM * written.startswith(_BOM)  # all that precedes the header
        self.size = len(self.encoded(self.title))  # in bytes, of what has been read
        written = written.removeprefix(_BOM).strip()
        headers = [",".join(names) for x in layouts for names in (x.columns, x.first_columns)]
        is_cut = written not in headers and any(header.startswith(written) for header in headers)
        if not is_cut or len(top) > _MAX_LINES_ABOVE_THE_HEADER:
            self._find_header(top, layouts)

    def blocks(self) -> Generator[str, None, None]:
        """The text below the header, in pieces of whole lines."""
        self.size = start = self._start
        if self.open_number > self.header_line:  # that line may have got its end since
            self.open_line, self.open_number = "", 0
        for text in text_blocks(self._path, self._file, self._encoding, self._errors, _BLOCK_LENGTH, start):
            if text := text.rstrip(_PADDING):
                self.size += len(self.encoded(text))
                yield text

    def _lines(self, blocks: Iterable[str], number: int) -> Iterator[str]:
        for text in blocks:
            lines = io.StringIO(text, newline="").readlines()
            number += len(lines)
            if not text.endswith(LINE_ENDS):
                self.open_line, self.open_number = lines[-1], number - 1
            yield from lines

    def _find_header(self, top: Sequence[str], layouts: Sequence[Layout]) -> None:
        found: list[tuple[int, int, str, Layout, list[str], list[str]]] = []
        for place, line in enumerate(top):
            if any(count >= _LEAST_COLUMNS_OF_A_HEADER for count, *_ in found):
                break
            for delimiter in _DELIMITERS:
                cells = split_line(line.removeprefix(_BOM), delimiter)
                for layout in layouts:
                    names = _names(cells, layout)
                    found.append((len(layout.columns.keys() & names), place, delimiter, layout, cells, names))
        count, place, self.delimiter, self.layout, self.header, self.names = max(found, key=lambda x: x[0])
        if count < _LEAST_COLUMNS_OF_A_HEADER:
            commands = " or ".join(f"`{layout.command}`" for layout in layouts)
            raise InputError(
                f"{self._path} is not a file of {commands}, as no line names its columns; choose another file"
            )
        self._lacking = [name for name in self.layout.added if name not in self.names]
        expected = self.layout.first_columns if self._lacking else self.layout.columns
        if faults := [name for name in expected if self.names.count(name) != 1]:
            raise self.wrong_columns(faults)
        if self._lacking:  # so any column with a new name is the user's own
            self.absent = list(self.layout.added)
            for column, name in enumerate(self.names):
                if name in self.absent:
                    written = self.header[column].strip()
                    self.names[column] = self.header[column] = "own_" * (written == name) + written
        self.header_line, line = place + 1, top[place]
        self.title = "".join(top[:place]) or self.title
        self._start = len(self.encoded("".join(top[: place + 1])))
        self.line_end = line[len(line.rstrip("\r\n")) :] or "\n"
        if self._has_row_names(top[place + 1 :]):
            self.names.insert(0, "")

    def _has_row_names(self, lines: Sequence[str]) -> bool:
        """R's write.table starts each row with its number, for which the header has no cell."""
        rows = [split_line(line, self.delimiter) for line in lines if line.endswith(LINE_ENDS)]
        place = self.names.index("spectrum") + 1  # after a number, and no number itself
        return any(
            len(cells) == len(self.names) + 1 and cells[0].isdigit() and cells[place - 1].isdigit()
            for cells in rows[:1]
        )

    def wrong_columns(self, names: Sequence[str] = ()) -> InputError:
        return InputError(
            f"{self._path} must have each column of `{self.layout.command}` once, but lacks or repeats "
            f"{', '.join(names or self._lacking)}; restore that, or choose another file"
        )

    def plain_columns(self, text: str) -> list[list[str]] | None:
        """The columns of a block of full rows without quotes or padding, which needs no CSV parser."""
        delimiter, width = self.delimiter, len(self.names) + 1
        if '"' in text or len(text) > csv.field_size_limit() or not text.endswith(self.line_end):
            return None
        # A cell with a lone quote marks the end of each row.
        marked = text.replace(self.line_end, end := f'{delimiter}"{delimiter}')
        if any(sign in marked for sign in (*LINE_ENDS, f"{delimiter} ")) or text.startswith(" "):
            return None
        cells, count = marked.split(delimiter), (len(marked) - len(text)) // (len(end) - len(self.line_end))
        *columns, ends = (cells[place:-1:width] for place in range(width))
        return columns if ends == ['"'] * count and all(map(str.strip, columns[0])) else None

    def records(self, blocks: Iterable[str], first: int) -> Iterator[tuple[int, list[str] | csv.Error]]:
        """The cells of each row from the line `first` on, with the number of the line on which they start."""
        lines, number = self._lines(blocks, first), first
        reader = csv.reader(lines, delimiter=self.delimiter, strict=True, skipinitialspace=True)
        while True:
            try:
                for cells in reader:
                    yield number, cells
                    number = first + reader.line_num
                return
            except csv.Error as error:
                yield number, error
                number = first + reader.line_num

    def written(self, rows: Iterable[Sequence[str]]) -> bytes:
        # With both characters in the line end, the writer quotes a cell that holds either.
        writer = csv.writer(SimpleNamespace(write=str), delimiter=self.delimiter, lineterminator="\r\n")
        if self.delimiter == " ":
            rows = ([cell or "NA" for cell in cells] for cells in rows)
        return self.encoded("".join(writer.writerow(cells)[:-2] + self.line_end for cells in rows))

    def encoded(self, text: str) -> bytes:
        return text.encode(self._encoding, self._errors)


def _names(cells: Sequence[str], layout: Layout) -> list[str]:
    """A column that is not there as we write it may be spelled otherwise, as in "Error Bound"."""
    written = [cell.strip() for cell in cells]
    sought = {name.lower(): name for name in layout.columns if name not in written}
    return [sought.get(re.sub("[ .-]", "_", name.lower()), name) for name in written]


def split_line(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
