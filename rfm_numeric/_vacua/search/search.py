"""The starts of a search, and the critical points that they lead to."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from rfm_algebra import RFMError

from ..batches import Flags, Indices, chosen, joined, put, subset, surviving
from ..potential.charts import Charts
from ..potential.energy import Energy
from ..sameness import Signature, is_same_vacuum
from ..solver.failures import reason
from ..solver.iterates import Iterates, evaluated
from ..solver.newton import Solver
from ..solver.paths import walked
from ..solver.thresholds import ROUGH_EPS
from ..solver.triage import Triage
from .periodic import scatter, with_relaxed_axions
from .sizes import at_competing_sizes, at_compton_lengths, without_formula
from .starts import down_the_casimir_energy, neighbours

DEFAULT_STARTS = 16
DEFAULT_SPREAD = 2.0
# So many starts of so many cases advance together.
_STARTS_AT_ONCE, _CASES_AT_ONCE = 64, 32
# One start in so many first descends on V.
_DESCENT_PERIOD = 4
# One in so many has its axions anywhere in their periods, and the others at 0, before they relax.
_SCATTER_PERIOD = 3
# Starts go down to between 0 and this height above the floor of the logarithm of the Casimir energy.
_HIGHEST = 4
# Few fluxes come near a critical point, but those often have several, so they get more starts.
_MORE, _MOST_MORE = 6, 2000  # times as many, and in all
_MORE_WITH_AXIONS = 3  # as each start costs more
# How often neighbours are tried, and for how many starts one more point has its neighbours tried.
_ROUNDS, _STARTS_PER_VISIT = 3, 2
# Once a block of this size has been freed, glibc keeps up to twice as much for reuse. Otherwise it
# returns each step's arrays to the system, and the page faults take a tenth of a search with many moduli.
_REUSED_BYTES = 2**23


class Search:
    """Seeded starts about a centre. They do not depend on which of the energy's cases are searched together.

    If the search `roams`, starts go on to the shapes and sizes that the Casimir energy suggests. If it seeks
    `stable` points, every start descends on V. With one flux, whose size a formula balances, that is a
    descent on the Casimir energy at fixed volume.
    """

    def __init__(
        self,
        energy: Energy,
        centre: Charts,
        starts: int,
        seed: int,
        spread: float = DEFAULT_SPREAD,
        *,
        roams: bool = True,
        stable: bool = False,
    ) -> None:
        self._energy, self._space, self._centre = energy, energy.space, centre
        self._count, self._spread, self._seed, self._roams, self._stable = starts, spread, seed, roams, stable
        self._triage = Triage(self._space, centre)
        self.shapes: dict[int, Charts] = {}  # of each batch of starts, by its first number
        self.failures: Iterable[str] = ()  # why the starts of the first batch failed

    def ends(self, count: int = 1, finished: Callable[[int], object] = int) -> list[Iterates | None]:
        """The critical points of each case, with repeats. `finished` hears of starts that have ended."""
        np.empty(_REUSED_BYTES, np.uint8)  # and freed at once
        results: list[Iterates | None] = [None] * count
        goes_on = self._roams and not self._stable and self._energy.balance is not None
        for cases in _batches(range(count), _CASES_AT_ONCE):
            found = self._tried(cases, range(self._count), finished)
            if goes_on and (promising := sorted(self._triage.promising_cases.intersection(cases.tolist()))):
                times = _MORE if self._space.axions is None else _MORE_WITH_AXIONS
                more = range(self._count, self._count + min(times * self._count, _MOST_MORE))
                found += self._tried(np.array(promising), more, int)
            if found:
                ends = self._with_neighbours(joined(found)) if goes_on else joined(found)
                for case in set(ends.cases.tolist()):
                    results[case] = chosen(ends, np.flatnonzero(ends.cases == case))
        return results

    def _tried(self, cases: Indices, numbers: range, finished: Callable[[int], object]) -> list[Iterates]:
        batches = _batches(numbers, _STARTS_AT_ONCE)
        return [ends for some in batches for ends in self._solved(*self._starts(some, cases), finished)]

    def _shapes(self, numbers: Indices) -> Charts:
        """The first start is the centre itself. In a cone, all cases share them."""
        if numbers[0] in self.shapes:
            return self.shapes[numbers[0]]
        energy, space, centre = self._energy, self._space, self._centre
        if not space.is_cone:
            centre = at_competing_sizes(energy, centre, np.zeros(1, np.intp))
        random, count = np.random.default_rng([self._seed, int(numbers[0])]), len(space.names)
        steps, count = np.zeros((len(numbers), count)), count - self._roams * len(space.blocks.axions)
        steps[:, :count] = random.normal(0, self._spread / math.sqrt(count), (len(numbers), count))
        steps[numbers == 0] = 0
        charts = walked(space, centre, [0] * len(numbers), steps)[0]
        if self._roams:
            heights = random.uniform(0, _HIGHEST, len(numbers))
            scatter(space, charts, np.flatnonzero(numbers), space.blocks.lines, random)
            if energy.flux_rates is not None and not self._stable:
                # Where there is no floor, the way down leads past the critical points. So half stay.
                heights[0], heights[1::2] = -math.inf, math.inf
                charts = down_the_casimir_energy(energy, charts, heights)
            is_scattered = numbers % _SCATTER_PERIOD == 1 if energy.extra is None else numbers > 0
            scatter(space, charts, np.flatnonzero(is_scattered), space.blocks.axions, random)
        if space.is_cone:
            self.shapes[numbers[0]] = charts
        return charts

    def _starts(self, numbers: Indices, cases: Indices) -> tuple[Charts, Indices, Flags]:
        """Those of each case, with their cases and whether each first goes down in V."""
        charts = chosen(self._shapes(numbers), np.tile(np.arange(len(numbers)), len(cases)))
        energy, numbers, cases = self._energy, np.tile(numbers, len(cases)), cases.repeat(len(numbers))
        if self._space.axions is not None:
            # Around a given point half the axions stay, as it may lie near a maximum in them.
            charts = with_relaxed_axions(energy, charts, cases, np.flatnonzero(self._roams | (numbers % 2)))
        if len(rows := without_formula(energy, charts, cases)):
            choices = (numbers + numbers // _DESCENT_PERIOD)[rows]  # so that descents start from each size
            some = chosen(charts, rows)
            put(charts, rows, at_competing_sizes(energy, some, cases[rows], choices if self._roams else None))
        if self._roams and energy.casimir.masses and len(odd := np.flatnonzero(numbers % 2)):
            masses = np.take(energy.casimir.masses, numbers[odd] // 2, mode="wrap")
            put(charts, odd, at_compton_lengths(self._space, chosen(charts, odd), masses))
        return charts, cases, self._stable | (numbers % _DESCENT_PERIOD == 2)

    def _with_neighbours(self, ends: Iterates) -> Iterates:
        """Critical points come in clusters, so the lowest ones of each case lead to more starts."""
        visited: dict[int, list[Signature]] = defaultdict(list)
        for _ in range(_ROUNDS):
            values, rows = ends.expansions.energies(), []
            for row in np.argsort(values, kind="stable").tolist():
                seen, own = visited[int(ends.cases[row])], Signature(values[row])
                has_room = len(seen) * _STARTS_PER_VISIT < self._count
                if has_room and not any(is_same_vacuum(own, x) for x in seen):
                    seen.append(own)
                    rows.append(row)
            if not rows:
                break
            charts, cases = neighbours(self._space, chosen(ends, rows))
            ends = joined([ends, *self._solved(charts, cases, np.full(len(cases), False), int)])
        return ends

    def _solved(
        self, charts: Charts, cases: Indices, descending: Flags, finished: Callable[[int], object]
    ) -> list[Iterates]:
        """One batch of the critical points that these starts lead to, or none."""

        def evaluate(rows: Indices) -> Iterates:
            return evaluated(self._energy, subset(charts, rows), cases[rows], ROUGH_EPS, balanced=True)

        refusals: dict[int, RFMError] = {}
        rows, first = surviving(evaluate, np.arange(len(cases)), refusals)
        finished(len(refusals))
        failures: Iterable[str] = [f"V has no value at the start ({error})" for error in refusals.values()]
        found = []
        if first is not None:
            # A balanced V > 0 is at a maximum in the size, so no descent ends in a minimum.
            is_futile = first.expansions.is_balanced & (first.expansions.total.value > 0)
            solver = Solver(self._energy, first, descending[rows] & ~is_futile, self._triage, self._stable)
            has_arrived = solver.run(finished)
            lost = np.flatnonzero(~(has_arrived | solver.is_twin)).tolist()
            failures = chain(failures, (reason(solver, row) for row in lost))  # lazily, as it may evaluate V
            found = [chosen(solver.here, np.flatnonzero(has_arrived))] if has_arrived.any() else []
        self.failures = self.failures or failures
        return found


def _batches(numbers: range, size: int) -> Iterator[Indices]:
    return (np.array(numbers[first : first + size]) for first in range(0, len(numbers), size))
