"""Newton's method for grad V / S = 0 from many starts at once, with trust regions in the metric K.

It seeks zeros of the gradient, not low energies, so saddles attract it as minima do. SciPy's root finders
measure steps in fixed coordinates, where no step length suits a whole cone of metrics.
"""

import math
from collections.abc import Callable

import numpy as np

from rfm_algebra import MetricError, RFMError

from ..._arrays import Doubles
from ..batches import Flags, Indices, chosen, put, subset, surviving
from ..potential.casimir_parts import FINE_EPS
from ..potential.charts import Charts
from ..potential.energy import Energy
from . import thresholds as limit
from .iterates import Iterates, evaluated
from .paths import lengths, moved
from .steps import descent_steps, newton_steps
from .triage import Triage


def _next_eps(here: Iterates, is_still: Flags) -> Doubles:
    """For the end of a step, which may square the residual. The sums get finer by one level at a time, as a
    step is no better than the sums that gave it; or at once where no step is needed."""
    is_rough = (here.eps == limit.ROUGH_EPS) & ~(is_still & (here.residual <= limit.MIDDLE_ABOVE))
    is_near = here.residual <= np.where(is_rough, limit.ROUGH_ABOVE, limit.MIDDLE_ABOVE)
    is_due = is_near | _is_blurred(here) | (is_still & (here.residual < here.resolution))
    return np.where(is_due, np.where(is_rough, limit.MIDDLE_EPS, FINE_EPS), here.eps)


def _is_blurred(here: Iterates) -> Flags:
    """Whether finer sums could change the gradient by much."""
    return (here.eps > FINE_EPS) & (here.residual <= here.expansions.noise)


def relaxed(
    energy: Energy, here: Iterates, trust_radius: Doubles, softest: Doubles
) -> tuple[Indices, Iterates | None]:
    """The rows that lie on the steep side of a valley, and the points to which one step brings them down."""
    steps = newton_steps(here, trust_radius, softest)
    gains = lengths((here.jacobian @ steps[..., None])[..., 0])

    def evaluate(rows: Indices) -> Iterates:
        charts = moved(energy.space, chosen(here.charts, rows), steps[rows])
        return evaluated(energy, charts, here.cases[rows], here.eps[rows], balanced=True)

    return surviving(evaluate, np.flatnonzero(gains > here.residual / 2))


class Solver:
    """Takes each start to a critical point, or as far as it gets.

    Starts that are `descending` first go down in V. A `triage` gives some up early. If only `stable` points
    are sought, descents leave unstable saddles, and stay at those above the Breitenlohner-Freedman bound.
    """

    def __init__(
        self, energy: Energy, starts: Iterates, descending: Flags, triage: Triage | None, stable: bool
    ) -> None:
        self.energy, self._space, self._triage, self._stable = energy, energy.space, triage, stable
        count = len(descending)
        self.starts, self.here = starts, chosen(starts, np.arange(count))
        self.obstacles: dict[int, RFMError] = {}
        self.is_running = np.ones(count, dtype=np.bool_)
        self.ran_away, self.is_hopeless, self.is_twin, self._was_close = np.zeros((4, count), dtype=np.bool_)
        self._descending, self._trust_radius = descending.copy(), np.full(count, limit.FIRST_TRUST_RADIUS)
        self._travelled = np.zeros(count)
        self._periodic = np.r_[self._space.blocks.lines, self._space.blocks.axions]
        self._residuals = np.full((count, limit.STALLED_STEPS + 1), np.inf)  # after the last steps
        self._residuals[:, -1] = starts.residual
        bends = self._space.bends(starts.charts).max(axis=1, initial=0)
        self._sharpest = np.maximum(limit.BEND_GROWTH * bends, limit.SHARPEST_BEND)

    def run(self, finished: Callable[[int], object] = int) -> Flags:
        """Which starts have led to a critical point. `finished` hears how many more have stopped."""
        if self._triage is not None:
            self.is_twin = ~self._descending & self._triage.is_image(self.starts)
            self.is_running &= ~self.is_twin
            finished(int(self.is_twin.sum()))
        for count in range(limit.MAX_STEPS):
            if not len(rows := np.flatnonzero(self.is_running)):
                break
            if count == limit.MAX_DESCENT_STEPS:
                self.is_running[self._descending] = False
            self._advance(rows)
            finished(len(rows) - int(self.is_running.sum()))
        return self.here.is_critical & ~self.is_running & ~self.ran_away

    def _steps(self, rows: Indices, here: Iterates) -> Doubles:
        steps, radius = np.empty_like(here.gradient), self._trust_radius[rows]
        if len(down := np.flatnonzero(self._descending[rows])):
            steps[down], goes_on = self._descents(subset(here, down), radius[down])
            self._descending[rows[down]] = goes_on
            self._residuals[rows[down[~goes_on]], :-1] = np.inf
        if len(others := np.flatnonzero(~self._descending[rows])):
            steps[others] = newton_steps(subset(here, others), radius[others])
        steps[_is_blurred(here) & (lengths(steps) > limit.LONGEST_BLURRED_STEP)] = 0
        return steps

    def _descents(self, here: Iterates, trust_radius: Doubles) -> tuple[Doubles, Flags]:
        """The steps down, and which rows take them. The others are near enough for Newton's method."""
        d, unstable = self._space.d, np.full(len(trust_radius), -np.inf)
        if self._stable:  # the bound is m^2 = V (d - 1) / (2 (d - 2)) in AdS, and otherwise 0
            bound = np.minimum(here.expansions.total.value, 0) * (d - 1) / (2 * (d - 2))
            unstable = limit.TACHYON_MARGIN * bound - here.resolution
        steps, lowest = descent_steps(here, trust_radius, unstable)
        is_allowed_saddle = self._stable & (unstable <= lowest) & (lowest < -here.resolution)
        shortest = np.where(is_allowed_saddle, trust_radius / limit.RADIUS_SLACK, limit.SHORTEST_DESCENT)
        return steps, lengths(steps) > shortest

    def _advance(self, rows: Indices) -> None:
        here = subset(self.here, rows)
        steps = self._steps(rows, here)
        length, change = lengths(steps), (here.jacobian @ steps[..., None])[..., 0]
        promised = -(change * (2 * here.gradient + change)).sum(axis=1)
        is_done = (here.residual <= here.resolution) | (promised < limit.POOR_GAIN * here.residual**2)
        is_still = length <= limit.SHORTEST_STEP
        eps = _next_eps(here, is_still)
        stops = is_still & is_done & (eps == here.eps)
        if self._triage is not None:
            stops |= self._given_up(self._triage, rows, here, steps, promised)
        self.is_running[rows[stops]] = False

        def evaluate(some: Indices) -> Iterates:
            return self._ends(rows[some], subset(here.charts, some), steps[some], eps[some])

        refusals: dict[int, RFMError] = {}
        kept, trial = surviving(evaluate, np.flatnonzero(~stops), refusals)
        for place, error in refusals.items():
            self.obstacles[int(rows[place])], self._trust_radius[rows[place]] = error, length[place] / 4
            self.is_running[rows[place]] &= length[place] > limit.SHORTEST_STEP
        if trial is not None:
            rows, here, steps = rows[kept], subset(here, kept), steps[kept]
            self._follow_valleys(rows, here, trial, length[kept], lengths(change[kept]))
            self._judge(rows, here, trial, steps, promised[kept])

    def _given_up(
        self, triage: Triage, rows: Indices, here: Iterates, steps: Doubles, promised: Doubles
    ) -> Flags:
        descending, residuals = self._descending[rows], self._residuals[rows]
        promised = np.where(descending, np.inf, promised)
        is_hopeless = triage.is_hopeless(here, promised, residuals, self._travelled[rows])
        if self._stable:
            is_hopeless &= ~descending
        is_hopeless |= descending & triage.is_runaway(here, residuals)
        is_close = triage.is_close(here, steps) & ~is_hopeless & ~self._was_close[rows]
        self.is_hopeless[rows], self.is_twin[rows] = is_hopeless, triage.is_twin(here, steps, is_close)
        self._was_close[rows] |= is_close
        return is_hopeless | self.is_twin[rows]

    def _ends(self, rows: Indices, charts: Charts, steps: Doubles, eps: Doubles) -> Iterates:
        space = self._space
        charts = moved(space, charts, steps)
        if space.directions.pairs.size and (space.bends(charts).max(axis=1) > self._sharpest[rows]).any():
            raise MetricError(space.singularity(charts, self._sharpest[rows].min()))
        return evaluated(self.energy, charts, self.here.cases[rows], eps, balanced=True)

    def _follow_valleys(
        self, rows: Indices, here: Iterates, trial: Iterates, length: Doubles, change: Doubles
    ) -> None:
        """A step that leaves a curved, shallow valley is brought back down the steep sides."""
        softest = limit.VALLEY_STIFFNESS * change / np.maximum(length, limit.SHORTEST_STEP)
        eligible = ~self._descending[rows] & (length > limit.SHORTEST_STEP)
        eligible &= softest < lengths(here.jacobian).max(axis=1)
        expected = here.residual - limit.POOR_GAIN * change
        for _ in range(limit.VALLEY_CORRECTIONS):
            eligible &= trial.residual > np.maximum(expected, trial.expansions.noise)
            if not len(poor := np.flatnonzero(eligible)):
                return
            kept, lower = relaxed(self.energy, chosen(trial, poor), length[poor], softest[poor])
            if lower is None:
                return
            put(trial, poor[kept], lower)
            eligible[np.delete(poor, kept)] = False

    def _judge(
        self, rows: Indices, here: Iterates, trial: Iterates, steps: Doubles, promised: Doubles
    ) -> None:
        """Take the steps that gained, fit the trust regions, and stop those that get nowhere."""
        length, gain, down = lengths(steps), here.residual**2 - trial.residual**2, self._descending[rows]
        # The linear model misses the new residual by an amount that grows as the square of the step.
        miss = trial.residual - np.sqrt(np.maximum(here.residual**2 - promised, 0))
        factor = np.sqrt(limit.ALLOWED_MISS * trial.residual / np.maximum(miss, 1e-100))
        factor = np.minimum(np.maximum(factor, 1 / limit.GROWTH), limit.GROWTH)
        if down.any():
            with np.errstate(all="ignore"):
                growth = np.exp(trial.expansions.log_scale - here.expansions.log_scale)
                fall = here.expansions.total.value - trial.expansions.total.value * growth
            gain = np.where(down, np.nan_to_num(fall), gain)
            promised = np.where(down, -(here.gradient * steps).sum(axis=1) / 2, promised)
            factor[down] = np.where(gain > limit.GOOD_GAIN * promised, limit.GROWTH, 0)[down]
        # No size balances a positive Casimir energy.
        is_lost = here.expansions.is_balanced & (trial.expansions.parts[:, 0] >= 0)
        gain[is_lost | (trial.expansions.stiffness == 0)] = -math.inf
        is_sharper = (trial.eps < here.eps) & (_is_blurred(here) | (length < limit.SHORT_STEP))
        radius = self._trust_radius[rows]
        is_inside = down | (length * limit.RADIUS_SLACK < radius)  # such a step is no test of the radius
        fitted = np.maximum(factor * length, radius * is_inside)
        fitted = np.where(gain <= limit.POOR_GAIN * promised, limit.SHRINKING * length, fitted)
        # Periods of Wilson lines and axions may span many Planck units, so only the rest is limited.
        stretch = lengths(np.delete(steps, self._periodic, axis=1))
        largest = limit.LARGEST_TRUST_RADIUS * np.maximum(length / (stretch + limit.SHORTEST_STEP), 1)
        self._trust_radius[rows] = np.where(is_sharper, radius, np.minimum(fitted, largest))
        is_taken = (gain > 0) | is_sharper
        if self._triage is not None:  # any point will do for a search, so it need not go back over a ridge
            is_low = trial.residual < limit.LARGEST_RISE * np.minimum(here.residual, limit.PROMISING)
            is_taken |= is_low & ~down & (length > limit.LONG_STEP) & (gain > -math.inf)
        self.is_running[rows[~is_taken & here.is_critical & (length < limit.SHORT_STEP)]] = False
        if len(taken := np.flatnonzero(is_taken)):
            put(self.here, rows[taken], subset(trial, taken))
            self._note_progress(rows[taken], (stretch + np.abs(trial.expansions.shifts).sum(axis=1))[taken])

    def _note_progress(self, rows: Indices, length: Doubles) -> None:
        for row in self.obstacles.keys() & rows[length > limit.SHORT_STEP].tolist():
            del self.obstacles[row]
        residuals = np.concatenate([self._residuals[rows, 1:], self.here.residual[rows, None]], axis=1)
        self._residuals[rows] = residuals
        # These steps have gained next to nothing, and their second half no more than the first.
        first, middle, last = residuals[:, :: limit.STALLED_STEPS // 2].T
        with np.errstate(invalid="ignore"):
            has_stalled = (last > limit.STALLED_SHARE * first) & (middle - last <= first - middle)
        self.is_running[rows[has_stalled & ~self._descending[rows]]] = False
        self._travelled[rows] += length
        if len(far := rows[self._travelled[rows] > limit.LARGEST_STRETCH]):
            start, end = chosen(self.starts.charts, far), chosen(self.here.charts, far)
            dilaton = np.abs(self._space.dilaton(end) - self._space.dilaton(start))
            stretch = np.maximum(np.abs(start.frames.stretches(end.frames)).max(axis=1), dilaton / 2)
            self.ran_away[far] = stretch > limit.LARGEST_STRETCH
            self.is_running[far] &= ~self.ran_away[far]
