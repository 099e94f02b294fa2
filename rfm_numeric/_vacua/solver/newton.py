"""Newton's method for grad V / S = 0 from many starts at once, with trust regions in the metric K.

It seeks zeros of the gradient, not low energies, so saddles attract it as minima do. SciPy's root finders
measure steps in fixed coordinates, where no step length suits a whole cone of metrics.
"""

import math
from collections.abc import Callable

import numpy as np

from rfm_algebra import MetricError, RFMError

from ..._arrays import Doubles
from ..batches import Flags, Indices, chosen, put, surviving
from ..potential.casimir import FINE_EPS
from ..potential.energy import Energy
from ..potential.geometry import Charts
from .iterates import Iterates, descent_steps, evaluated, newton_steps
from .paths import lengths, moved
from .triage import Triage

MAX_STEPS = 200
_LONGEST_STEP = 1.0  # in reduced Planck units, as are all steps
_SHORTEST_STEP = 1e-11
_LARGEST_STRETCH = math.log(1e6)  # of any length, from the start
# No step leads to coordinates that bend more sharply, so that half of the masses' digits are left.
_SHARPEST_BEND = 1e8
# Of the lattice sums, and the residuals above which each serves for the next step.
ROUGH_EPS, _MIDDLE_EPS = 1e-4, 1e-8
_ROUGH_ABOVE, _MIDDLE_ABOVE = 0.05, 3e-5
_LONGEST_DESCENT = 40  # steps
_SHORTEST_DESCENT = 0.02  # a shorter step hands over to Newton's method


def _next_eps(here: Iterates) -> Doubles:
    """For the end of a step, which may square the residual."""
    eps = np.where(
        here.residual > _ROUGH_ABOVE,
        ROUGH_EPS,
        np.where(here.residual > _MIDDLE_ABOVE, _MIDDLE_EPS, FINE_EPS),
    )
    finer = np.where(here.eps == ROUGH_EPS, _MIDDLE_EPS, FINE_EPS)
    return np.minimum(eps, np.where(_is_blurred(here), finer, here.eps))


def _is_blurred(here: Iterates) -> Flags:
    """Whether finer sums could change the gradient by much."""
    return (here.eps > FINE_EPS) & (here.residual <= here.expansions.noise)


def relaxed(
    energy: Energy, here: Iterates, radius: Doubles, softest: Doubles
) -> tuple[Indices, Iterates | None]:
    """The rows that lie on the steep side of a valley, and the points to which one step brings them down."""
    steps = newton_steps(here, radius, softest)
    gains = lengths((here.jacobian @ steps[..., None])[..., 0])

    def evaluate(rows: Indices) -> Iterates:
        charts = moved(energy.space, chosen(here.charts, rows), steps[rows])
        return evaluated(energy, charts, here.cases[rows], here.eps[rows], balanced=True)

    return surviving(evaluate, np.flatnonzero(gains > here.residual / 2))


class Solver:
    """Takes each start to a critical point, or as far as it gets.

    Starts that are `descending` first go down in V. A `triage` gives some up early.
    """

    def __init__(
        self, energy: Energy, starts: Iterates, descending: Flags, triage: Triage | None = None
    ) -> None:
        self._energy, self._triage, count = energy, triage, len(descending)
        self.starts, self.here = starts, chosen(starts, np.arange(count))
        self.obstacles: dict[int, RFMError] = {}
        self.is_running, self.ran_away = np.ones(count, dtype=np.bool_), np.zeros(count, dtype=np.bool_)
        self._descending, self._radius = descending.copy(), np.full(count, _LONGEST_STEP / 2)
        self._travelled = np.zeros(count)
        self._residuals = np.full((count, 11), np.inf)  # after the last steps that were taken
        self._residuals[:, -1] = starts.residual
        self._sharpest = np.maximum(
            100 * energy.space.bends(starts.charts).max(axis=1, initial=0), _SHARPEST_BEND
        )

    def run(self, finished: Callable[[int], object] = int) -> Flags:
        """Which starts have led to a critical point. `finished` hears how many more have stopped."""
        for count in range(MAX_STEPS):
            if not len(rows := np.flatnonzero(self.is_running)):
                break
            if count == _LONGEST_DESCENT:
                self.is_running[self._descending] = False
            self._advance(rows)
            finished(len(rows) - int(self.is_running.sum()))
        return self.here.is_critical & ~self.is_running & ~self.ran_away

    def _steps(self, rows: Indices, here: Iterates) -> Doubles:
        steps = newton_steps(here, self._radius[rows])
        if len(down := np.flatnonzero(self._descending[rows])):
            descents = descent_steps(chosen(here, down), self._radius[rows[down]])
            goes_on = lengths(descents) > _SHORTEST_DESCENT
            steps[down[goes_on]], self._descending[rows[down]] = descents[goes_on], goes_on
            self._residuals[rows[down[~goes_on]], :-1] = np.inf
        steps[_is_blurred(here) & (lengths(steps) > 0.1)] = 0
        return steps

    def _advance(self, rows: Indices) -> None:
        here = self.here if len(rows) == len(self._radius) else chosen(self.here, rows)
        steps, eps = self._steps(rows, here), _next_eps(here)
        length, change = lengths(steps), (here.jacobian @ steps[..., None])[..., 0]
        promised = -(change * (2 * here.gradient + change)).sum(axis=1)
        is_done = (here.residual <= here.resolution) | (promised < here.residual**2 / 4)
        has_arrived = (length <= _SHORTEST_STEP) & is_done
        eps[has_arrived & (eps == here.eps) & (here.residual < here.resolution)] = FINE_EPS
        stops = has_arrived & (eps == here.eps)
        if self._triage is not None:
            hopes = np.where(self._descending[rows], np.inf, promised)
            stops |= self._triage.is_hopeless(here, hopes, self._residuals[rows], self._travelled[rows])
            stops |= self._triage.is_twin(
                here, ~stops & (eps == FINE_EPS) & (here.eps == _MIDDLE_EPS) & (length < 1e-4)
            )
        self.is_running[rows[stops]] = False

        def evaluate(some: Indices) -> Iterates:
            return self._ends(rows[some], chosen(here.charts, some), steps[some], eps[some])

        refusals: dict[int, RFMError] = {}
        kept, trial = surviving(evaluate, np.flatnonzero(~stops), refusals)
        for place, error in refusals.items():
            self.obstacles[int(rows[place])], self._radius[rows[place]] = error, length[place] / 4
            self.is_running[rows[place]] &= length[place] > _SHORTEST_STEP
        if trial is not None:
            if len(kept) < len(rows):
                rows, here, steps = rows[kept], chosen(here, kept), steps[kept]
            self._follow_valleys(rows, here, trial, length[kept], lengths(change[kept]))
            self._judge(rows, here, trial, steps, promised[kept])

    def _ends(self, rows: Indices, charts: Charts, steps: Doubles, eps: Doubles) -> Iterates:
        space = self._energy.space
        charts = moved(space, charts, steps)
        if space.directions.pairs.size and (space.bends(charts).max(axis=1) > self._sharpest[rows]).any():
            raise MetricError(space.singularity(charts, self._sharpest[rows].min()))
        return evaluated(self._energy, charts, self.here.cases[rows], eps, balanced=True)

    def _follow_valleys(
        self, rows: Indices, here: Iterates, trial: Iterates, length: Doubles, change: Doubles
    ) -> None:
        """A step that leaves a curved, shallow valley is brought back down the steep sides."""
        softest = 30 * change / np.maximum(length, _SHORTEST_STEP)
        eligible = ~self._descending[rows] & (length > _SHORTEST_STEP)
        eligible &= softest < lengths(here.jacobian).max(axis=1)
        for _ in range(3):
            eligible &= trial.residual > np.maximum(here.residual - change / 4, trial.expansions.noise)
            if not len(poor := np.flatnonzero(eligible)):
                return
            kept, lower = relaxed(self._energy, chosen(trial, poor), length[poor], softest[poor])
            if lower is None:
                return
            put(trial, poor[kept], lower)
            eligible[np.setdiff1d(poor, poor[kept])] = False

    def _judge(
        self, rows: Indices, here: Iterates, trial: Iterates, steps: Doubles, promised: Doubles
    ) -> None:
        """Take the steps that gained, fit the trust regions, and stop those that get nowhere."""
        length, gain, down = lengths(steps), here.residual**2 - trial.residual**2, self._descending[rows]
        if down.any():
            with np.errstate(all="ignore"):
                growth = np.exp(trial.expansions.log_scale - here.expansions.log_scale)
                fall = here.expansions.total.value - trial.expansions.total.value * growth
            gain = np.where(down, np.nan_to_num(fall), gain)
            promised = np.where(down, -(here.gradient * steps).sum(axis=1) / 2, promised)
        is_lost = here.expansions.is_balanced & ~trial.expansions.is_balanced
        gain[is_lost | (trial.expansions.stiffness == 0)] = -math.inf
        is_sharper = (trial.eps < here.eps) & (_is_blurred(here) | (length < 1e-3))
        radius = self._radius[rows]
        wider = np.where(
            gain > 3 * promised / 4, np.minimum(np.maximum(radius, 2 * length), _LONGEST_STEP), radius
        )
        self._radius[rows] = np.where(is_sharper, radius, np.where(gain <= promised / 4, length / 3, wider))
        is_taken = (gain > 0) | is_sharper
        self.is_running[rows[~is_taken & here.is_critical & (length < 1e-3)]] = False
        if len(taken := np.flatnonzero(is_taken)):
            put(self.here, rows[taken], trial if len(taken) == len(rows) else chosen(trial, taken))
            self._note_progress(
                rows[taken], length[taken] + np.abs(trial.expansions.shifts[taken]).sum(axis=1)
            )

    def _note_progress(self, rows: Indices, length: Doubles) -> None:
        for row in self.obstacles.keys() & rows[length > 1e-3].tolist() if self.obstacles else ():
            del self.obstacles[row]
        residuals = np.concatenate([self._residuals[rows, 1:], self.here.residual[rows, None]], axis=1)
        self._residuals[rows] = residuals
        # Ten steps have gained next to nothing, the last five no more than those before.
        first, middle, last = residuals[:, ::5].T
        with np.errstate(invalid="ignore"):
            has_stalled = (last > 0.999 * first) & (middle - last <= first - middle)
        self.is_running[rows[has_stalled & ~self._descending[rows]]] = False
        self._travelled[rows] += length
        if len(far := rows[self._travelled[rows] > _LARGEST_STRETCH]):
            start, end = chosen(self.starts.charts, far), chosen(self.here.charts, far)
            dilaton = np.abs(end.points[:, -1] - start.points[:, -1]) * self._energy.space.family.has_dilaton
            stretch = np.maximum(np.abs(start.frames.stretches(end.frames)).max(axis=1), dilaton / 2)
            self.ran_away[far] = stretch > _LARGEST_STRETCH
            self.is_running[far] &= ~self.ran_away[far]
