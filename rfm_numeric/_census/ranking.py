"""The distinct vacua among the rows of a census, and their ranking."""

import math
from bisect import bisect, bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from rfm_algebra import InputWarning
from rfm_algebra._internal import FilePath, natural_number, warn

from .._progress import progress
from .._scans.csv_cells import rounding_error
from .._scans.csv_table import Row
from .._vacua.sameness import Signature, is_same_vacuum
from .flux_scaling import least_n, powers_of_n
from .user_rows import census_rows

_ENERGY_ERROR = Signature(0).error
_SPARE_ROWS = 1000
_energy = attrgetter("signature.energy")


def best_vacua(
    rows: Iterable[Mapping[str, Any]] | FilePath, count: int | None = None
) -> list[dict[str, Any]]:
    """The distinct vacua of a census, or the first `count`: the stable ones first, then the best controlled.

    `rows` are from `census` or `read_scan`, or a DataFrame, or the path of the file, which is then never
    held in memory. Control is the shortest geodesic, in Planck lengths or, if that is less, in string
    lengths. Points at which an axion is sourced are no vacua, and come last. Points of one manifold with the
    same energy, masses and geodesic count as one, as do those of one flat valley. Each row gains three keys:

    - "copies": how many rows it stands for.
    - "powers_of_n": with N times the quanta, the power of N by which each column grows; empty if no
      rescaling keeps the point critical.
    - "least_n": the least N that gives a geodesic of 10 Planck lengths, or None if there is none.

    >>> import pathlib, tempfile
    >>> from rfm_numeric import best_vacua, census
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "Z8.csv")
    ...     rows = census("cyc7.8.19", path, spectrum="m-theory", flux="G4", fluxes=1, processes=1)
    >>> [(best["kind"], round(best["shortest_geodesic"], 4)) for best in best_vacua(rows, 2)]
    [('dS saddle', 2.9716), ('dS saddle', 2.7791)]
    """
    most = None if count is None else natural_number(count, "the count")
    return Vacua(census_rows(rows), most).best()


@dataclass(slots=True, eq=False)
class Vacuum:
    signature: Signature
    all_masses: tuple[float, ...] | None
    stable: bool | None
    is_critical: bool
    has_tachyon: bool  # among the listed masses, and in AdS below the bound
    preference: tuple[Any, ...]  # of the copy that is shown; its first three entries rank the vacuum
    row: Row | None  # that copy, unless it is too far down the ranking
    copies: int = 0

    def is_copied_by(self, other: "Vacuum") -> bool:
        """A row of version 1 has neither a verdict nor all masses."""
        a, b = self.signature, other.signature
        if {self.stable, other.stable} == {True, False} or not (a == b or is_same_vacuum(a, b)):
            return False
        if not (self.all_masses and other.all_masses) or self.all_masses == other.all_masses:
            return True
        return is_same_vacuum(a._replace(masses=self.all_masses), b._replace(masses=other.all_masses))


class Vacua:
    """It holds a few numbers for each distinct vacuum, and whole rows only for about the best `count`."""

    def __init__(self, rows: Iterable[Row], count: int | None) -> None:
        self.rows = self.failures = 0
        self._count, self._room = count, math.inf if count is None else 2 * count + _SPARE_ROWS
        self._similar: dict[tuple[Any, ...], list[Vacuum]] = defaultdict(list)  # ascending in energy
        self._with_rows: set[Vacuum] = set()
        self._largest_error, self._is_in_doubt = 0.0, False
        for row in rows:
            self.rows += 1
            self.failures += row["error"] is not None
            if row["energy"] is not None:
                self._add(row)
        if self._is_in_doubt:
            warn(
                "some energies were saved with too few digits to tell close vacua apart, so the last digits "
                "of their masses decide which are distinct",
                InputWarning,
            )

    def __iter__(self) -> Iterator[Vacuum]:
        return (vacuum for found in self._similar.values() for vacuum in found)

    def _add(self, row: Row) -> None:
        # A spreadsheet may have saved some rows with fewer digits.
        error = _ENERGY_ERROR + 2 * rounding_error(row["energy"])
        new = Vacuum(
            Signature(
                row["energy"],
                row["masses_squared_over_hubble_squared"],
                row["shortest_geodesic"],
                row["flat_directions"],
                max(error, 2 * rounding_error(row["shortest_geodesic"])),
            ),
            row["all_masses_squared_over_hubble_squared"],
            row["stable"],
            not row["axion_sourced"],
            bool(row["unstable_directions"]),
            _preference(row),
            row,
        )
        self._largest_error = max(self._largest_error, error)
        found = self._similar[row["name"], row["generators"], row["kind"], new.is_critical]
        if (vacuum := self._copied_by(new, found)) is None:
            insort(found, vacuum := new, key=_energy)
        vacuum.copies += 1
        if vacuum.stable is None:
            vacuum.stable, vacuum.all_masses = new.stable, new.all_masses
        if new.preference <= vacuum.preference:
            vacuum.preference, vacuum.row = new.preference, row
            self._with_rows.add(vacuum)
            if len(self._with_rows) > self._room:
                self._drop_rows()

    def _copied_by(self, new: Vacuum, found: list[Vacuum]) -> Vacuum | None:
        energy = _energy(new)
        reach = 2 * abs(energy) * self._largest_error
        low, high = (
            bisect_left(found, energy - reach, key=_energy),
            bisect(found, energy + reach, key=_energy),
        )
        is_close_to_one = False
        for vacuum in sorted(found[low:high], key=lambda vacuum: abs(_energy(vacuum) - energy)):
            if vacuum.is_copied_by(new):
                if not _differ_in_lost_digits(vacuum, new):
                    return vacuum
                is_close_to_one = True
        self._is_in_doubt |= is_close_to_one
        return None

    def _drop_rows(self) -> None:
        """A vacuum can only rise in the ranking, and then it does so with a new row."""
        last = sorted(vacuum.preference[:3] for vacuum in self._with_rows)[self._count or 0]
        for vacuum in [vacuum for vacuum in self._with_rows if vacuum.preference[:3] > last]:
            vacuum.row = None
            self._with_rows.remove(vacuum)
        self._room = 2 * len(self._with_rows) + _SPARE_ROWS

    def best(self) -> list[Row]:
        rows = [vacuum.row | {"copies": vacuum.copies} for vacuum in self if vacuum.row is not None]
        rows.sort(key=lambda row: (*_standing(row), -_control(row), row["name"], row["energy"]))
        return [row | _scaling(row) for row in progress(rows[: self._count], "ranking")]


def _differ_in_lost_digits(first: Vacuum, second: Vacuum) -> bool:
    """The masses are text to a spreadsheet and keep their digits, so they stand in for a rounded energy."""
    a, b = first.signature, second.signature
    if max(a.error, b.error) < 2 * _ENERGY_ERROR or a.flat_directions:
        return False
    tolerance = _ENERGY_ERROR * max(map(abs, a.masses))
    return any(abs(x - y) > tolerance for x, y in zip(a.masses, b.masses, strict=True))


def _standing(row: Row) -> tuple[bool, bool]:
    return not row["stable"], bool(row["axion_sourced"])


def _control(row: Row) -> float:
    return min(row["shortest_geodesic"], row["shortest_geodesic_in_string_lengths"] or math.inf)


def _preference(row: Row) -> tuple[Any, ...]:
    """Which copy to show, whatever the order of the rows: the best controlled, then the simplest."""
    opposite = tuple([-n for flux in row["quanta"].values() for n in flux])
    simplicity = sum(map(abs, opposite)), opposite, row["h"], row["lifts"], row["energy"]
    return *_standing(row), -float(f"{_control(row):.4g}"), row["stable"] is None, *simplicity


def _scaling(row: Row) -> Row:
    powers = dict(powers_of_n(row["spectrum"], tuple(row["quanta"]), len(row["h"])))
    return {
        "powers_of_n": powers,
        "least_n": least_n(row["shortest_geodesic"], powers.get("shortest_geodesic")),
    }
