"""The rows of a census as users hand them in: a file, a list, or what pandas makes of them."""

import math
import os
from collections.abc import Iterator, Mapping, Sized
from typing import Any

from rfm_algebra import InputError
from rfm_algebra._internal import FilePath, brief, checked_path, is_sequence

from .._progress import progress
from .._scans.csv_cells import Cell
from .._scans.csv_layouts import CENSUS
from .._scans.csv_table import Row, Table
from .._scans.journal import open_results
from .manifolds import stored_manifold

_OF_A_CASE = ("name", "h", "lifts", "quanta", "spectrum")
_OF_A_POINT = ("kind", "energy", "masses_squared_over_hubble_squared", "flat_directions", "shortest_geodesic")
_ROWS_AT_ONCE = 1000


def rows_in_file(path: FilePath) -> Iterator[Row]:
    """One after another, each with its "line"."""
    name = checked_path(path)
    with open_results(name, "rb") as file:
        table = Table(name, file, [CENSUS])
        for line, row in table.rows():
            if fault := _fault(row):
                table.reject(line, fault)
            else:
                row["line"] = line
                yield row


def census_rows(rows: Any) -> Iterator[Row]:
    """Checked rows, one after another."""
    if isinstance(rows, str | os.PathLike):
        yield from rows_in_file(rows)
        return
    total = len(rows) if isinstance(rows, Sized) and is_sequence(rows) else None
    if hasattr(rows, "iloc") and hasattr(rows, "columns"):
        frame, starts = rows, range(0, len(rows), _ROWS_AT_ONCE)
        rows = (row for n in starts for row in frame.iloc[n : n + _ROWS_AT_ONCE].to_dict("records"))
    elif not is_sequence(rows):
        raise InputError(f"{brief(rows)} is no census; give its file, or its rows from census or read_scan")
    for row in map(typed_row, progress(rows, "rows", total)):
        if fault := _fault(row):
            raise InputError(f"a row of {row['name']} cannot be ranked, as {fault}; read the file again")
        yield row


def _fault(row: Row) -> str | None:
    is_point = row["energy"] is not None or row["kind"] is not None
    for key in _OF_A_CASE + _OF_A_POINT * is_point:
        if row[key] is None:
            return f"its {key} is empty"
    if is_point:
        if not math.isfinite(row["energy"]) or not (row["energy"] or row["kind"].startswith("Minkowski")):
            return f"its energy is {row['energy']}, so its digits are lost"
        if not 0 < row["shortest_geodesic"] < math.inf or not row["masses_squared_over_hubble_squared"]:
            return "its geodesic or its masses are lost"
    return None


def typed_row(row: Any) -> Row:
    """A row as `read_scan` gives it, also from the text, arrays and missing values that pandas has."""
    if hasattr(row, "_asdict"):  # from DataFrame.itertuples
        row = row._asdict()
    elif getattr(getattr(row, "dtype", None), "names", None):  # from DataFrame.to_records
        row = {key: row[key] for key in row.dtype.names}
    if not hasattr(row, "keys") or any(key not in row for key in (*_OF_A_CASE, "energy")):
        raise InputError(
            f"{brief(row)} is no row of a census, which has {', '.join(_OF_A_CASE)} and energy; take one "
            "from census or read_scan"
        )
    typed = dict(row)
    if str(typed.get("format_version")) in ("1", "1.0"):  # in which a column "stable" is the user's own
        typed |= CENSUS.added
    for key, cell in CENSUS.columns.items():
        value = typed.get(key)
        try:
            typed[key] = value if value is None else _typed(cell, value)
        except (ArithmeticError, AttributeError, TypeError, ValueError):
            raise InputError(f"the {key} of a row of a census cannot be {brief(value)}") from None
    if typed["lifts"] is None and typed["name"] is not None:  # which is right for a torus
        manifold = stored_manifold(typed["name"], typed["generators"], len(typed["h"] or ()))
        typed["lifts"] = None if manifold.generators else ()
    if empty := [key for key in _OF_A_CASE if typed[key] is None]:
        raise InputError(f"the {empty[0]} of a row of a census cannot be empty")
    return typed


def _typed(cell: Cell, value: Any) -> Any:
    if type(value) is cell.kind is not str and value == value:
        return value
    if isinstance(value, Mapping) or is_sequence(value):
        return cell.parse(cell.write(value))
    text = str(value)  # which for NaN and pandas.NA is a spelling of a missing value
    return cell.read(text, "," if "," in text else ".")
