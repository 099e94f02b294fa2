"""The distinct critical points that starts lead to, for one potential or for many fluxes of one model."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from rfm_algebra import Group
from rfm_algebra._internal import Line

from ..._casimir.model import CasimirModel, prepared
from ..._moduli.families import Family
from ..batches import Indices, chosen, joined, put, surviving
from ..potential.energy import Energy
from ..potential.geometry import Charts, ModuliSpace
from ..potential.quanta import Quanta, fundamental_length, quantised_fluxes
from ..potential.theories import theory_of
from ..report.critical_points import CriticalPoint
from ..solver.failures import dilaton_runaway
from ..solver.iterates import Iterates, evaluated
from ..solver.newton import ROUGH_EPS, Solver
from ..solver.paths import walked
from ..solver.triage import Triage
from .sizes import at_compton_lengths, evened
from .solutions import distinct_points
from .starts import Starts, central_chart, neighbours, sunk

DEFAULT_STARTS = 16
DEFAULT_SPREAD = 2.0
# So many starts of so many cases advance together.
_STARTS_AT_ONCE, _CASES_AT_ONCE = 64, 32
# One start in so many first descends on V.
_DESCENT_PERIOD = 4
# Starts sink to between 0 and this height above the floor of the logarithm of the Casimir energy.
_HIGHEST = 4
# Few fluxes come near a critical point, but those often have several, so they get more starts.
_MORE, _MOST_MORE = 6, 2000  # times as many, and in all
# How often neighbours are tried, and for how many starts one more point has its neighbours tried.
_ROUNDS, _STARTS_PER_VISIT = 3, 2


class Search:
    """Seeded starts about a centre. They do not depend on which cases are searched together.

    If the search `roams`, starts go on to the shapes and sizes that the Casimir energy suggests.
    """

    def __init__(self, centre: Charts, starts: int, spread: float, seed: int, *, roams: bool) -> None:
        self._centre, self._count, self._spread, self._seed = centre, starts, spread, seed
        self._roams, self._shared = roams, dict[int, Charts]()

    def _shapes(self, energy: Energy, numbers: Indices) -> Charts:
        """The first start is the centre itself. In a cone, all cases share them."""
        if numbers[0] in self._shared:
            return self._shared[numbers[0]]
        space, random = energy.space, np.random.default_rng([self._seed, int(numbers[0])])
        centre = self._centre if space.is_cone else evened(energy, self._centre, np.zeros(1, dtype=np.intp))
        steps = random.normal(0, self._spread / math.sqrt(len(space.names)), (len(numbers), len(space.names)))
        steps[numbers == 0] = 0
        charts = walked(space, chosen(centre, [0] * len(numbers)), steps)[0]
        if self._roams and not (energy.casimir.vanishes or energy.casimir.masses or energy.extra):
            heights = random.uniform(0, _HIGHEST, len(numbers))
            # Where there is no floor, sinking leads past the critical points. So every other start stays.
            heights[0], heights[1::2] = -math.inf, math.inf
            charts = sunk(energy, charts, heights)
        if space.is_cone:
            self._shared[numbers[0]] = charts
        return charts

    def _starts(self, energy: Energy, numbers: Indices, cases: Indices) -> Starts:
        charts = chosen(self._shapes(energy, numbers), np.tile(np.arange(len(numbers)), len(cases)))
        numbers, cases = np.tile(numbers, len(cases)), cases.repeat(len(numbers))
        if energy.balance is None:
            choices = numbers + numbers // _DESCENT_PERIOD  # so that descents start from each size
            charts = evened(energy, charts, cases, choices if self._roams else None)
        if self._roams and energy.casimir.masses and len(odd := np.flatnonzero(numbers % 2)):
            masses = np.take(energy.casimir.masses, numbers[odd] // 2, mode="wrap")
            put(charts, odd, at_compton_lengths(energy.space, chosen(charts, odd), masses))
        return Starts(charts, cases, numbers % _DESCENT_PERIOD == 2)

    def _with_neighbours(self, energy: Energy, ends: Iterates, triage: Triage) -> Iterates:
        """Critical points come in clusters, so the lowest ones of each case lead to more starts."""
        visited: dict[int, list[float]] = defaultdict(list)
        for _ in range(_ROUNDS):
            values, rows = ends.expansions.energies(), []
            for row in np.argsort(values, kind="stable").tolist():
                seen = visited[int(ends.cases[row])]
                if len(seen) * _STARTS_PER_VISIT < self._count and not any(
                    math.isclose(values[row], x, rel_tol=1e-7) for x in seen
                ):
                    seen.append(values[row])
                    rows.append(row)
            if not rows:
                break
            ends = joined([ends, *_ends(energy, neighbours(energy.space, chosen(ends, rows)), triage)])
        return ends

    def _tried(
        self,
        energy: Energy,
        cases: Indices,
        numbers: range,
        triage: Triage,
        finished: Callable[[int], object],
    ) -> list[Iterates]:
        return [
            ends
            for some in _batches(numbers, _STARTS_AT_ONCE)
            for ends in _ends(energy, self._starts(energy, some, cases), triage, finished)
        ]

    def run(
        self, energy: Energy, count: int, finished: Callable[[int], object] = int
    ) -> list[list[tuple[CriticalPoint, Iterates]]]:
        """For each of the energy's cases. `finished` hears how many more of the first starts have ended."""
        results: list[list[tuple[CriticalPoint, Iterates]]] = [[] for _ in range(count)]
        triage = Triage(energy.space, self._centre)
        for cases in _batches(range(count), _CASES_AT_ONCE):
            found = self._tried(energy, cases, range(self._count), triage, finished)
            goes_on = self._roams and energy.balance is not None
            if goes_on and (promising := sorted(triage.promising_cases.intersection(cases.tolist()))):
                more = range(self._count, self._count + min(_MORE * self._count, _MOST_MORE))
                found += self._tried(energy, np.array(promising), more, triage, int)
            if not found:
                continue
            ends = self._with_neighbours(energy, joined(found), triage) if goes_on else joined(found)
            for case in np.unique(ends.cases):
                own = chosen(ends, np.flatnonzero(ends.cases == case))
                results[case] = distinct_points(energy, own, self._centre)
        return results


def _ends(
    energy: Energy, starts: Starts, triage: Triage, finished: Callable[[int], object] = int
) -> list[Iterates]:
    """One batch of the critical points that these lead to, or none."""

    def evaluate(rows: Indices) -> Iterates:
        return evaluated(energy, chosen(starts.charts, rows), starts.cases[rows], ROUGH_EPS, balanced=True)

    rows, first = surviving(evaluate, np.arange(len(starts.cases)))
    finished(len(starts.cases) - len(rows))
    if first is None:
        return []
    # A balanced V > 0 is at a maximum in the size, so no descent ends in a minimum.
    is_futile = first.expansions.is_balanced & (first.expansions.total.value > 0)
    solver = Solver(energy, first, starts.descending[rows] & ~is_futile, triage)
    rows = np.flatnonzero(solver.run(finished))
    return [chosen(solver.here, rows)] if len(rows) else []


def _batches(numbers: range, size: int) -> Iterator[Indices]:
    return (np.array(numbers[first : first + size]) for first in range(0, len(numbers), size))


@lru_cache(maxsize=4)
def _general_space(
    group: Group, d: int, lines: tuple[Line, ...], dilaton: bool
) -> tuple[ModuliSpace, Charts]:
    space = ModuliSpace(Family(group, None, None, lines, dilaton), d)
    return space, central_chart(space)


def search_fluxes(
    model: CasimirModel, quanta: Sequence[Quanta], *, starts: int | None = None, seed: int = 0
) -> list[list[CriticalPoint]]:
    """`EffectivePotential(model, quanta=q).search(starts, seed=seed)` for each q, without warnings.

    The model must be one of a named theory with the general invariant metric, and the quanta valid.
    """
    inner, theory, group = prepared(model), theory_of(model.spectrum), model.group
    assert theory is not None
    space, centre = _general_space(
        group, model.D - group.dimension, inner.family.given_lines, theory.has_dilaton
    )
    search = Search(centre, DEFAULT_STARTS if starts is None else starts, DEFAULT_SPREAD, seed, roams=True)
    alike: dict[frozenset[str], list[int]] = {}
    for place, case in enumerate(quanta):
        alike.setdefault(frozenset(name for name in case if any(case[name])), []).append(place)
    results: list[list[CriticalPoint]] = [[] for _ in quanta]
    for places in alike.values():
        fluxes = quantised_fluxes(theory, group, [quanta[i] for i in places], fundamental_length(model.D, 1))
        energy = Energy(inner, space, fluxes, 1.0)
        if not (energy.vanishes or dilaton_runaway(energy)):
            for place, found in zip(places, search.run(energy, len(places)), strict=True):
                results[place] = [point for point, _ in found]
    return results
