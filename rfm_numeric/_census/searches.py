"""The searches of a census: which are run, their work in a worker, and the points that each case gets."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

from rfm_algebra import PrecisionWarning, SpinStructure
from rfm_algebra._internal import holonomy_matrices

from .._arrays import Array
from .._scans.csv_table import Row
from .._scans.pools.pool import Job
from .._vacua import CriticalPoint
from .._vacua.report.display import bf_bound
from .._vacua.search.many_cases import Options, SharedSearches
from .cases import Case, Cases, Equivalents, Quanta
from .census_plan import Plan

_FLUXES_PER_SEARCH = 24
_CASES_PER_JOB = 2000  # of those that share their searches

_Search = tuple[SpinStructure, Sequence[Quanta]]


class _Share(NamedTuple):
    """Classes of cases with one spin structure, which one search serves."""

    cases: Cases
    classes: list[Equivalents]

    def search(self) -> _Search:
        firsts = [_first(members) for members in self.classes]
        return self.cases.structures[firsts[0].spin], [self.cases.quanta[x.quanta] for x in firsts]


class Searches:
    """The jobs of a plan, and the `work` that a worker does on the case of each."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._options = plan, plan.options
        self.work = partial(critical_points, self._options)

    def jobs(self, is_finished: Callable[[Cases, Case], bool]) -> Iterator[Job]:
        """Manifolds on one lattice follow each other. Where a search is quick, theirs share a job."""
        by_lattice = groupby(self._plan.manifolds.values(), key=lambda x: holonomy_matrices(x.manifold))
        for _, manifolds in by_lattice:
            waiting: list[_Share] = []
            for cases in manifolds:
                for share in self._shares(cases, is_finished):
                    waiting.append(share)
                    if not self._is_quick(cases) or len(waiting) == _CASES_PER_JOB:
                        yield _job(waiting)
                        waiting = []
            if waiting:
                yield _job(waiting)

    def _is_quick(self, cases: Cases) -> bool:
        """Whether a search takes less time than finding the manifold's symmetries would save."""
        return self._options.stable and len(cases.quanta) == 1

    def _shares(self, cases: Cases, is_finished: Callable[[Cases, Case], bool]) -> Iterator[_Share]:
        """The same searches whatever is stored, as the points of one may depend on its other fluxes."""
        if all(is_finished(cases, case) for case in cases):
            return
        every = cases.classes(use_symmetries=not (self._is_quick(cases) or self._options.axions))
        for _, group in groupby(every, key=lambda members: _first(members).spin):
            classes = list(group)
            for start in range(0, len(classes), _FLUXES_PER_SEARCH):
                chosen = classes[start : start + _FLUXES_PER_SEARCH]
                if not all(is_finished(cases, case) for members in chosen for case in members):
                    yield _Share(cases, chosen)

    def points(self, job: Job, found: list[list[Row]] | None) -> Iterator[tuple[Cases, Case, list[Row]]]:
        """Each case that the job covers, with the cells of its points. A failed job has found None."""
        classes = ((share.cases, members) for share in job.label for members in share.classes)
        for place, (cases, members) in enumerate(classes):
            for case in sorted(members):
                yield cases, case, [_carried(cases, x, members[case]) for x in found[place]] if found else []


def _job(shares: list[_Share]) -> Job:
    return Job([share.search() for share in shares], shares[0].cases.name, shares)


def _first(members: Equivalents) -> Case:
    return next(iter(members))


def _carried(cases: Cases, point: Row, change: Array) -> Row:
    entries = (change.T @ point["metric"] @ change).ravel() + 0.0  # which makes 0.0 of -0.0
    moduli = {name: entries[place] for name, place in cases.places_of_moduli.items()}
    return point | {"moduli": moduli | {name: x for name, x in point["moduli"].items() if name not in moduli}}


def critical_points(options: Options, searches: Sequence[_Search]) -> list[list[Row]]:
    """For each flux of each search, the cells of its points."""
    shared = SharedSearches(options)
    with warnings.catch_warnings(action="ignore", category=PrecisionWarning):
        found = [points for search in searches for points in shared.points(*search)]
    return [[_cells(point) for point in points] for points in found]


def _cells(point: CriticalPoint) -> Row:
    """What equivalent cases share, and the point's own "metric" and "moduli"."""
    masses = point.masses_squared_over_hubble_squared.tolist()
    # In AdS a negative m^2 is stable down to the bound of Breitenlohner and Freedman.
    bound = bf_bound(point.dimension) if point.energy < 0 else 0
    every = point.all_masses_squared_over_hubble_squared
    return {
        "stable": point.is_stable,
        "all_masses_squared_over_hubble_squared": None if every is None else every.tolist(),
        "kind": point.kind,
        "energy": point.energy,
        "masses_squared_over_hubble_squared": masses,
        "unstable_directions": 0 if point.satisfies_bf_bound else sum(mass < bound for mass in masses),
        "flat_directions": point.flat_directions,
        "axion_sourced": bool(point.axion_is_sourced),
        "shortest_geodesic": point.shortest_geodesic,
        "kaluza_klein_mass_over_hubble": point.kaluza_klein_mass_over_hubble,
        "string_coupling": point.string_coupling,
        "shortest_geodesic_in_string_lengths": point.shortest_geodesic_in_string_lengths,
        "metric": point.metric,
        "moduli": dict(zip(point.names, point.moduli.tolist(), strict=True)),
    }
