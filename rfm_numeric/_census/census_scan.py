"""A census as a scan: the cases that its file lacks, and the rows that they get."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from rfm_algebra import InputError, RFMError
from rfm_algebra._internal import FilePath, checked_path

from .._arrays import Array
from .._progress import stopwatch
from .._scans import read_scan
from .._scans.csv_cells import halves, rounding_error
from .._scans.csv_layouts import CENSUS
from .._scans.csv_table import Row, Table
from .._scans.journal import Journal, other_scan
from .._scans.pools.choice import ClientLike, Workers
from .._scans.pools.pool import Job
from .._scans.resuming import resume
from .cases import Case, Cases
from .census_plan import DEFAULT_FLUXES, Plan
from .manifolds import ManifoldsLike, content_name, stored_generators, stored_manifold
from .searches import Searches

_ENERGY_TOLERANCE = 1e-6  # of a point that is found again, perhaps on another machine


def census(
    manifolds: ManifoldsLike,
    path: FilePath,
    *,
    spectrum: str,
    flux: str | Iterable[str],
    fluxes: int = DEFAULT_FLUXES,
    starts: int | None = None,
    seed: int = 0,
    stable: bool = False,
    axions: bool = False,
    processes: int | None = None,
    client: ClientLike | None = None,
    timeout: float | None = None,
) -> list[dict[str, Any]]:
    """Search manifolds for vacua, with every modulus of the metric free, and return the rows of `path`.

    A manifold is an entry of the catalogue or its name, a `Group`, or the path of a group file or a model
    file. A case is a manifold, a spin structure without parallel spinors, and one of the `fluxes` shortest
    primitive fluxes of each field that `flux` names. It is searched from `starts` random starts, with
    kappa = 1. `stable=True` looks for stable vacua only, and `axions=True` lets the axions move too.

    Each distinct critical point gets a row of the CSV file `path`; a case without any gets one whose "energy"
    is None. The census is a scan: the same call resumes it, and the last three arguments are those of `scan`.

    >>> import pathlib, tempfile
    >>> from rfm_numeric import census
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rows = census("T4", pathlib.Path(folder, "T4.csv"), spectrum="m-theory", flux="G4", processes=1)
    >>> len({row["h"] for row in rows}), rows[0]["quanta"]
    (15, {'G4': (1,)})
    """
    plan = Plan(manifolds, spectrum, flux, fluxes, starts, seed, stable, axions)
    run_census(plan, path, Workers(processes, client, timeout))
    rows = read_scan(path)
    with stopwatch("sorting"):
        return sorted(rows, key=_order)


def _order(row: Row) -> tuple[Any, ...]:
    return row["name"], row["h"], row["lifts"], list(row["quanta"].values()), row["point"]


def run_census(plan: Plan, path: FilePath, workers: Workers) -> None:
    """Add the rows that the file lacks."""
    name, searches = checked_path(path), Searches(plan)
    resume(_Census(plan, searches), name, workers.pool(searches.work), "census")


class _StoredPoint(NamedTuple):
    line: int
    points: int
    energy: float
    is_of_an_old_release: bool


class _Census:
    """Of the file it holds one byte for each case, and the few points of cases that were cut short."""

    def __init__(self, plan: Plan, searches: Searches) -> None:
        self._plan, self._searches = plan, searches
        self._finished: dict[Cases, Array] = {}
        self._begun: dict[tuple[Cases, Case], dict[int, _StoredPoint]] = {}

    def _is_finished(self, cases: Cases, case: Case) -> bool:
        return cases in self._finished and bool(self._finished[cases][case])

    def read(self, journal: Journal) -> int:
        self._table, plan = Table(journal.path, journal.file, [CENSUS]), self._plan
        met: dict[tuple[Any, ...], Cases | None] = {}
        for line, row in self._table.rows_of_scan(plan.settings, plan.manifolds):
            if (manifold := (row["name"], row["generators"], row["dimension"])) not in met:
                met[manifold] = self._cases_of(line, *manifold)
            if (cases := met[manifold]) is not None and (fault := self._count(line, row, cases)):
                self._table.reject(line, fault)
        taken = {name for name, *_ in met}
        for cases in plan.manifolds.values():
            if cases not in self._finished and cases.name in taken:
                cases.name = content_name(cases.manifold)
        return len(plan) - sum(int(flags.sum()) for flags in self._finished.values())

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
        self._finished.setdefault(cases, np.zeros((len(cases.structures), len(cases.quanta)), bool))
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
            self._finished[cases][case] = True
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
            shared = self._plan.settings | {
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
