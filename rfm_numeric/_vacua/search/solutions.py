"""From the solver's ends to critical points: that of one start, or the distinct ones of many."""

from itertools import chain

import numpy as np

from rfm_algebra import InputWarning, LimitError, MetricError
from rfm_algebra._internal import warn

from ..._progress import progress
from ..batches import chosen
from ..potential.charts import Charts
from ..potential.energy import Energy
from ..potential.geometry import SINGULAR_BEND
from ..report.at_points import doubts_of_masses, warn_of
from ..report.critical_points import CriticalPoint
from ..report.display import looks_stable
from ..report.facts import report, signature
from ..report.masses import masses_at
from ..report.stability import WholeTheory
from ..sameness import Signature, is_same_vacuum
from ..solver.failures import PLATEAU, ConvergenceError, fail, reason, require_potential, tally, why_none
from ..solver.iterates import Iterates, evaluated
from ..solver.newton import Solver
from ..solver.thresholds import ROUGH_EPS
from .periodic import with_relaxed_axions
from .plateaus import is_on_plateau
from .search import Search
from .starts import central_chart

_SAME_PLACE = 1e-5  # in reduced Planck units


def solve(energy: Energy, start: Charts) -> CriticalPoint:
    """The critical point that one start leads to."""
    require_potential(energy)
    if runaway := why_none(energy, stable=False):
        raise ConvergenceError(f"no critical point: {runaway}")
    only = np.zeros(1, dtype=np.intp)
    relaxed = [with_relaxed_axions(energy, start, only, only)] if energy.space.axions is not None else []
    for charts in start, *relaxed:  # in this order, as the start may lie near a maximum in the axions
        first = evaluated(energy, charts, only, ROUGH_EPS, balanced=True)
        solver = Solver(energy, first, np.full(1, False), triage=None, stable=False)
        if solver.run()[0]:
            break
    else:
        fail(reason(solver, 0), solver)
    found = solver.here
    if complaint := energy.space.singularity(found.charts, SINGULAR_BEND):
        raise MetricError(complaint)
    masses = masses_at(energy, found)
    if is_on_plateau(energy, found, masses):
        fail(PLATEAU, solver)
    warn_of(doubts_of_masses(energy.space, found))
    return report(WholeTheory(energy), found, masses, signature(energy.model.group, found, masses))


def searched(
    energy: Energy, around: Charts | None, starts: int, seed: int, spread: float, *, stable: bool
) -> list[CriticalPoint]:
    """The distinct points of a search, with a warning that says why if there are none."""
    centre = central_chart(energy.space) if around is None else around
    sought = "stable vacuum" if stable else "critical point"
    require_potential(energy)
    if obstacle := why_none(energy, stable=stable):
        warn(f"there is no {sought}: {obstacle}", InputWarning)
        return []
    search = Search(energy, centre, starts, seed, spread, roams=around is None, stable=stable)
    with progress(None, "starts", starts) as bar:
        (ends,) = search.ends(1, bar.update)
    dropped: list[str] = []
    found = distinct_points(energy, ends, centre, dropped, stable=stable)
    if not found:
        why = tally(chain(dropped, search.failures))
        warn(f"the search found no {sought}: {why}. More starts may find one", RuntimeWarning)
    for _, end in found:
        warn_of(doubts_of_masses(energy.space, end))
    return [point for point, _ in found]


def distinct_points(
    energy: Energy, ends: Iterates | None, centre: Charts, dropped: list[str], *, stable: bool
) -> list[tuple[CriticalPoint, Iterates]]:
    """Of each vacuum, the copy nearest to the centre; by ascending energy. `dropped` gains the reason for
    each end that is no vacuum, or no `stable` one."""
    if ends is None:
        return []
    space, whole, distinct = energy.space, WholeTheory(energy), list[tuple[CriticalPoint, Iterates]]()
    seen: list[Signature] = []
    parts = np.c_[ends.expansions.parts, np.nan_to_num(ends.expansions.log_scale)]
    left = np.argsort(space.distances(centre, ends.charts).round(6), kind="stable")
    while len(left):
        found = chosen(ends, left[:1])
        # Distances leave out the axions, so the parts of V must tell where those differ.
        is_same = np.abs(parts[left] - parts[left[0]]).max(axis=1) <= _SAME_PLACE
        is_same[is_same] = space.distances(found.charts, chosen(ends.charts, left[is_same])) <= _SAME_PLACE
        left = left[~is_same]
        if complaint := space.singularity(found.charts, SINGULAR_BEND):
            dropped.append(f"the point lies at a singularity of the coordinates ({complaint})")
            continue
        masses = masses_at(energy, found)
        try:
            own = signature(energy.model.group, found, masses)
            if any(is_same_vacuum(own, other) for other in seen):
                continue
            point = report(whole, found, masses, own)
        except LimitError as error:  # V is beyond the range of doubles
            dropped.append(str(error))
            continue
        if stable and not (looks_stable(point) if point.stability == "open" else point.is_stable):
            dropped.append("the point reached is unstable, or not critical in the whole theory")
        elif is_on_plateau(energy, found, masses):
            dropped.append(PLATEAU)
        else:
            distinct.append((point, found))
            seen.append(own)
    return sorted(distinct, key=lambda pair: pair[0].energy)
