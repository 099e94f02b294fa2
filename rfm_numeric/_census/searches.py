"""The searches of a census: which are run, their work in a worker, and the points that each case gets."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

from rfm_algebra import PrecisionWarning, SpinStructure

from .._arrays import Array
from .._casimir.model import CasimirModel
from .._scans.feeding import Job
from .._scans.table import Row
from .._vacua.search.search import search_fluxes
from .cases import Case, Cases, Equivalents, Quanta
from .rows import point_cells

if TYPE_CHECKING:
    from .plan import Plan

_FLUXES_PER_SEARCH = 24


class Search(NamedTuple):
    spin: SpinStructure
    quanta: Sequence[Quanta]


class Searches:
    """The jobs of a plan, and the `work` that a worker does on the case of each."""

    def __init__(self, plan: "Plan") -> None:
        self._plan, settings = plan, plan.settings
        self.work = partial(critical_points, plan.D, *(settings[x] for x in ("spectrum", "starts", "seed")))

    def jobs(self, is_finished: Callable[[Cases, Case], bool]) -> Iterator[Job]:
        """The same searches whatever is stored, as the points of one may depend on its other fluxes."""
        for cases in self._plan.manifolds.values():
            if all(is_finished(cases, case) for case in cases):
                continue
            for spin, group in groupby(cases.classes(), key=lambda members: _first(members).spin):
                classes = list(group)
                for start in range(0, len(classes), _FLUXES_PER_SEARCH):
                    chosen = classes[start : start + _FLUXES_PER_SEARCH]
                    if not all(is_finished(cases, case) for members in chosen for case in members):
                        quanta = [cases.quanta[_first(members).quanta] for members in chosen]
                        yield Job(Search(cases.structures[spin], quanta), cases.name, (cases, chosen))

    def points(self, job: Job, found: list[list[Row]] | None) -> Iterator[tuple[Cases, Case, list[Row]]]:
        """Each case that the job covers, with the cells of its points. A failed job has found None."""
        cases, classes = job.label
        for place, members in enumerate(classes):
            for case in sorted(members):
                yield cases, case, [_carried(cases, x, members[case]) for x in found[place]] if found else []


def _first(members: Equivalents) -> Case:
    return next(iter(members))


def _carried(cases: Cases, point: Row, change: Array) -> Row:
    entries = (change.T @ point["metric"] @ change).ravel() + 0.0  # which makes 0.0 of -0.0
    moduli = {name: entries[place] for name, place in cases.places_of_moduli.items()}
    return point | {"moduli": moduli | point["moduli"]}


def critical_points(D: int, spectrum: str, starts: int, seed: int, search: Search) -> list[list[Row]]:
    """For each flux, what its points have in common with those of equivalent cases, and their coordinates."""
    model = CasimirModel(D, search.spin.group, spectrum, search.spin)
    with warnings.catch_warnings(action="ignore", category=PrecisionWarning):
        found = search_fluxes(model, search.quanta, starts=starts, seed=seed)
    return [[point_cells(point, len(model.moduli)) for point in points] for points in found]
