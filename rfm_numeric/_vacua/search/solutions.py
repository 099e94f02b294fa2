"""From the solver's ends to critical points: that of one start, or the distinct ones of many."""

import math

import numpy as np

from rfm_algebra import LimitError, MetricError

from ..batches import chosen
from ..potential.energy import Energy
from ..potential.geometry import SINGULAR_BEND, Charts
from ..report.critical_points import CriticalPoint
from ..report.evaluation import doubts_of_masses, warn_of
from ..report.facts import report
from ..report.masses import is_on_plateau, masses_at
from ..solver.failures import PLATEAU, ConvergenceError, dilaton_runaway, explain, fail, require_potential
from ..solver.iterates import Iterates, evaluated
from ..solver.newton import ROUGH_EPS, Solver


def solve(energy: Energy, start: Charts) -> CriticalPoint:
    """The critical point that one start leads to."""
    require_potential(energy)
    if runaway := dilaton_runaway(energy):
        raise ConvergenceError(f"no critical point: {runaway}")
    first = evaluated(energy, start, np.zeros(1, dtype=np.intp), ROUGH_EPS, balanced=True)
    solver = Solver(energy, first, np.zeros(1, dtype=np.bool_))
    if not solver.run()[0]:
        explain(energy, solver)
    found = solver.here
    if complaint := energy.space.singularity(found.charts, SINGULAR_BEND):
        raise MetricError(complaint)
    masses = masses_at(energy, found)
    if is_on_plateau(energy, found, masses):
        fail(PLATEAU, energy, first, found)
    warn_of(doubts_of_masses(energy.space, found))
    return report(energy, found, masses)


def are_duplicates(a: CriticalPoint, b: CriticalPoint) -> bool:
    """Whether two points lie in one flat valley, or are one vacuum, perhaps in two bases of the lattice."""
    threshold = 10 * max(a.flat_threshold, b.flat_threshold)
    if (a.kind, a.flat_directions) != (b.kind, b.flat_directions) or abs(a.energy - b.energy) > threshold:
        return False
    return bool(a.flat_directions) or (
        np.allclose(a.masses_squared, b.masses_squared, rtol=1e-3, atol=threshold)
        and math.isclose(a.shortest_geodesic, b.shortest_geodesic, rel_tol=1e-3)
    )


def distinct_points(energy: Energy, ends: Iterates, centre: Charts) -> list[tuple[CriticalPoint, Iterates]]:
    """Of each set of duplicates, the one nearest to the centre; by ascending energy."""
    space, distinct = energy.space, list[tuple[CriticalPoint, Iterates]]()
    left = np.argsort(space.distances(centre, ends.charts).round(6), kind="stable")
    while len(left):
        found = chosen(ends, left[:1])
        left = left[space.distances(found.charts, chosen(ends.charts, left)) > 1e-5]
        if space.singularity(found.charts, SINGULAR_BEND):
            continue
        masses = masses_at(energy, found)
        try:
            point = report(energy, found, masses)
        except LimitError:  # V is beyond the range of doubles
            continue
        is_new = not any(are_duplicates(point, other) for other, _ in distinct)
        if is_new and not is_on_plateau(energy, found, masses):
            distinct.append((point, found))
    return sorted(distinct, key=lambda pair: pair[0].energy)
