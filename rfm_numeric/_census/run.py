"""A census as a scan: the searches that its file lacks, and the rows that they give."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing

from rfm_algebra import InputError
from rfm_algebra._internal import FilePath, checked_path

from .._progress import progress
from .._scans.cells import halves
from .._scans.feeding import outcomes
from .._scans.journal import Journal, damaged, other_scan
from .._scans.layouts import CENSUS
from .._scans.pools import ClientLike, make_pool
from .._scans.table import Row, Table
from .cases import Case, Cases
from .plan import Plan
from .searches import Searches


def run_census(
    plan: Plan, path: FilePath, processes: int | None, client: ClientLike | None, timeout: float | None
) -> int:
    """Add the rows that the file lacks, and return the number of cases that these belong to."""
    name, settings = checked_path(path), plan.settings
    searches = Searches(plan)
    pool = make_pool(searches.work, processes, client, timeout)
    with Journal(name) as journal:
        table = Table(name, journal.file, [CENSUS])
        table.require({k: v for k, v in settings.items() if k in CENSUS.columns}, plan.manifolds)
        stored = _Stored(table, plan)
        table.prepare(journal)
        left = len(plan) - sum(map(len, stored.finished.values()))
        jobs = searches.jobs(lambda cases, case: case in stored.finished[cases.name])
        with progress(None, "census", left) as bar, closing(outcomes(pool, jobs)) as finished:
            for job, (found, error) in finished:
                rows = []
                for cases, case, points in searches.points(job, found):
                    if case not in stored.finished[cases.name]:
                        rows += stored.lacking(cases, case, _rows(cases, case, points, error))
                        bar.update()
                table.append(journal, (row | settings for row in rows))
    return left


def _rows(cases: Cases, case: Case, points: Sequence[Row], error: str | None) -> list[Row]:
    manifold, spin = cases.manifold, cases.structures[case.spin]
    shared = {
        "name": cases.name,
        "h": halves(spin.h),
        "lifts": halves(spin.lifts),
        "quanta": cases.quanta[case.quanta],
        "error": error,
        "points": len(points),
        "dimension": manifold.dimension,
    }
    rows = [shared | point | {"point": number} for number, point in enumerate(points, start=1)]
    return rows or [shared | {"point": 0}]


class _Stored:
    """The cases that have all their rows, and the rows of those that were cut short."""

    def __init__(self, table: Table, plan: Plan) -> None:
        self._path = table.path
        by_case: dict[tuple[str, Case], dict[int, Row]] = defaultdict(dict)
        for number, row in table.rows.items():
            if (cases := plan.manifolds.get(row["name"])) is None:
                raise other_scan(table.path, f"it has rows of {row['name']}, which is now left out")
            if (case := cases.find(row["h"], row["lifts"], row["quanta"])) is None:
                raise damaged(table.path, number, "the census has no such case")
            rows = by_case[row["name"], case]
            if row["points"] is None or row["point"] not in range(min(row["points"], 1), row["points"] + 1):
                raise damaged(table.path, number, "its point is not one of its points")
            if any(other["points"] != row["points"] for other in rows.values()):
                raise damaged(table.path, number, "another row of its case has another number of points")
            rows[number] = row
        self.finished: dict[str, set[Case]] = defaultdict(set)
        self._begun = {}
        for (name, case), rows in by_case.items():
            if len(rows) >= next(iter(rows.values()))["points"]:
                self.finished[name].add(case)
            else:
                self._begun[name, case] = rows

    def lacking(self, cases: Cases, case: Case, rows: list[Row]) -> list[Row]:
        """Those of a case's rows that are not stored."""
        begun = self._begun.get((cases.name, case), {})
        for row in begun.values():
            twin = rows[row["point"] - 1] if row["points"] == rows[0]["points"] else None
            if twin is None or not math.isclose(twin["energy"], row["energy"] or 0, rel_tol=1e-6):
                raise InputError(
                    f"{self._path} has only some rows of a case, and the search does not find the same "
                    f"points again; delete line {' and '.join(map(str, begun))}, and the case is done anew"
                )
        numbers = {row["point"] for row in begun.values()}
        return [row for row in rows if row["point"] not in numbers]
