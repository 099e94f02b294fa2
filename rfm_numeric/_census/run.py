"""A census as a scan: the cases that its file lacks, and the rows that they get."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from rfm_algebra import InputError, RFMError
from rfm_algebra._internal import FilePath, checked_path

from .._scans.cells import halves, rounding_error
from .._scans.feeding import Job
from .._scans.journal import Journal, other_scan
from .._scans.layouts import CENSUS
from .._scans.pools import ClientLike, make_pool
from .._scans.resuming import resume
from .._scans.table import Row, Table
from .cases import Case, Cases
from .manifolds import content_name, stored_generators, stored_manifold
from .plan import Plan
from .searches import Searches

_ENERGY_TOLERANCE = 1e-6  # of a point that is found again, perhaps on another machine


def run_census(
    plan: Plan, path: FilePath, processes: int | None, client: ClientLike | None, timeout: float | None
) -> None:
    """Add the rows that the file lacks."""
    name, searches = checked_path(path), Searches(plan)
    resume(_Census(plan, searches), name, make_pool(searches.work, processes, client, timeout), "census")


class _StoredPoint(NamedTuple):
    line: int
    points: int
    energy: float
    is_of_an_old_release: bool


class _Census:
    """Of the file it holds one byte for each case, and the few points of cases that were cut short."""

    def __init__(self, plan: Plan, searches: Searches) -> None:
        self._plan, self._searches = plan, searches
        self._settings = {key if key != "stable" else "stable_only": x for key, x in plan.settings.items()}
        self._finished: dict[Cases, bytearray] = {}
        self._begun: dict[tuple[Cases, Case], dict[int, _StoredPoint]] = {}

    def _is_finished(self, cases: Cases, case: Case) -> bool:
        return cases in self._finished and bool(self._finished[cases][_place(cases, case)])

    def read(self, journal: Journal) -> int:
        self._table, plan = Table(journal.path, journal.file, [CENSUS]), self._plan
        met: dict[tuple[Any, ...], Cases | None] = {}
        for line, row in self._table.rows_of_scan(self._settings, plan.manifolds):
            if (manifold := (row["name"], row["generators"], row["dimension"])) not in met:
                met[manifold] = self._cases_of(line, *manifold)
            if (cases := met[manifold]) is not None and (fault := self._count(line, row, cases)):
                self._table.reject(line, fault)
        taken = {name for name, *_ in met}
        for cases in plan.manifolds.values():
            if cases not in self._finished and cases.name in taken:
                cases.name = content_name(cases.manifold)
        return len(plan) - sum(map(sum, self._finished.values()))

    def _cases_of(
        self, line: int, name: str, generators: tuple[str, ...] | None, dimension: int | None
    ) -> Cases | None:
        """Those of a stored manifold. The lifts in its rows refer to its stored generators."""
        try:
            manifold = stored_manifold(name, generators, dimension)
        except RFMError as error:
            self._table.reject(line, str(error))
            return None
        if (key := self._plan.key_of(name, manifold)) is None:
            raise other_scan(self._table.path, f"it has rows of {name}, which is now left out")
        cases = self._plan.manifolds[key]
        if (cases.name, stored_generators(cases.manifold)) != (name, stored_generators(manifold)):
            if cases in self._finished:
                self._table.reject(line, f"its manifold is {cases.name} in earlier rows")
                return None
            cases = self._plan.manifolds[key] = self._plan.cases(name, manifold)
        self._finished.setdefault(cases, bytearray(len(cases)))
        return cases

    def _count(self, line: int, row: Row, cases: Cases) -> str | None:
        """Take note of a stored row, or say what is wrong with it."""
        if (case := cases.find(row["h"], row["lifts"], row["quanta"])) is None:
            return "the census has no case with its h, lifts and quanta"
        point, points = row["point"], row["points"]
        if points is None or point is None or not min(points, 1) <= point <= points or points < 0:
            return "its point is not one of its points"
        if points and row["energy"] is None:
            return "its energy is empty"
        begun = self._begun.setdefault((cases, case), {})
        if point in begun or self._is_finished(cases, case):
            return "its case has this point already"
        if begun and next(iter(begun.values())).points != points:
            return "another row of its case has another number of points"
        begun[point] = _StoredPoint(line, points, row["energy"], row["format_version"] < CENSUS.version)
        if len(begun) >= points:
            self._finished[cases][_place(cases, case)] = True
            del self._begun[cases, case]
        return None

    def rounds(self) -> list[Iterator[Job]]:
        return [self._searches.jobs(self._is_finished)]

    def prepare(self, journal: Journal, has_work: bool) -> None:
        self._table.prepare(journal, has_work)

    def store(self, journal: Journal, job: Job, result: Any, error: str | None) -> int:
        rows, count = [], 0
        for cases, case, points in self._searches.points(job, result):
            if self._is_finished(cases, case):
                continue
            if (begun := self._begun.get((cases, case))) is None:
                numbered, total = dict(enumerate(points, start=1)) or {0: {}}, len(points)
            else:
                numbered, total = self._completed(journal, begun, points, error)
            spin = cases.structures[case.spin]
            shared = self._settings | {
                "name": cases.name,
                "generators": stored_generators(cases.manifold),
                "dimension": cases.manifold.dimension,
                "h": halves(spin.h),
                "lifts": halves(spin.lifts),
                "quanta": cases.quanta[case.quanta],
                "error": error,
                "points": total,
            }
            rows += [shared | point | {"point": number} for number, point in numbered.items()]
            count += 1
        self._table.append(journal, rows)
        return count

    def _completed(
        self, journal: Journal, begun: dict[int, _StoredPoint], points: list[Row], error: str | None
    ) -> tuple[dict[int, Row], int]:
        """The points that a case lacks, by their numbers, and how many it then has.

        Another release may find other points. The stored ones all stay, and are counted anew.
        """
        new = dict(enumerate(points, start=1))
        for number, stored in begun.items():
            tolerance = _ENERGY_TOLERANCE + rounding_error(stored.energy)
            twins = [n for n, x in new.items() if math.isclose(x["energy"], stored.energy, rel_tol=tolerance)]
            if twins:
                del new[number if number in twins else twins[0]]
            elif error is not None or not stored.is_of_an_old_release:
                cause = f"its search fails ({error})" if error else "the search does not find them again"
                lines = " and ".join(str(point.line) for point in begun.values())
                raise InputError(
                    f"{journal.path} has only some rows of a case, and {cause}; delete line {lines}, and "
                    "the case is done anew"
                )
        total = len(begun) + len(new)
        free = (number for number in range(1, total + 1) if number not in begun)
        changes = {
            stored.line: {"point": number if number <= total else next(free), "points": total}
            for number, stored in begun.items()
            if stored.points != total
        }
        if changes:
            self._table.rewrite(journal, changes)
        return dict(zip(free, new.values(), strict=True)), total


def _place(cases: Cases, case: Case) -> int:
    return case.spin * len(cases.quanta) + case.quanta
