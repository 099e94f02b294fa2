"""The starts that a search gives up: hopeless ones, and twins, which head for a vacuum that another finds.

Only starts whose size is balanced by formula are judged. Others may still be far from the right size, where
the gradient hardly changes.
"""

from collections import defaultdict

import numpy as np

from ..._arrays import Doubles
from ..batches import Flags, chosen
from ..potential.charts import Charts
from ..potential.geometry import ModuliSpace
from ..sameness import Signature, is_same_vacuum
from . import thresholds as limit
from .iterates import Iterates
from .paths import lengths


class Triage:
    def __init__(self, space: ModuliSpace, centre: Charts) -> None:
        self._space, self._centre = space, centre
        # For each case, the points that a start is about to reach, and their distances from the centre.
        self._claims: dict[int, list[tuple[Signature, float]]] = defaultdict(list)
        self.promising_cases: set[int] = set()

    def is_hopeless(self, here: Iterates, promised: Doubles, residuals: Doubles, travelled: Doubles) -> Flags:
        """`residuals` are those after the last steps."""
        self.promising_cases.update(here.cases[here.residual < limit.PROMISING].tolist())
        is_stuck = promised < limit.LEAST_PROMISE * here.residual**2
        least = residuals[:, -limit.SLOW_STEPS :].min(axis=1)  # the last step may have climbed a ridge
        is_slow = least > limit.SLOW_SHARE * residuals[:, -1 - limit.SLOW_STEPS]
        is_astray = is_stuck | is_slow | (travelled > limit.LONGEST_PATH)
        return here.expansions.is_balanced & is_astray & (here.residual > limit.NEARLY_CRITICAL)

    def is_runaway(self, here: Iterates, residuals: Doubles) -> Flags:
        """For descents. Towards a minimum the slope falls; it rises as one short cycle takes over."""
        is_steepening = here.residual > limit.RUNAWAY_SHARE * residuals[:, -1 - limit.RUNAWAY_STEPS]
        return here.expansions.is_balanced & is_steepening & (here.residual > limit.PROMISING)

    def is_image(self, starts: Iterates) -> Flags:
        """Whether an earlier start has the same V and slope, so that a symmetry relates the two."""
        expansions = starts.expansions
        facts = np.column_stack([expansions.log_scale, expansions.total.value, starts.residual])
        firsts = np.unique(np.c_[starts.cases, facts.round(limit.IMAGE_DIGITS)], axis=0, return_index=True)[1]
        return expansions.is_balanced & (np.bincount(firsts, minlength=len(facts)) == 0)

    def is_close(self, here: Iterates, steps: Doubles) -> Flags:
        """Whether the next step predicts the V of a critical point, with the costly sums still to come."""
        is_sharp = (here.expansions.error < limit.TWIN_ERROR) & (here.residual > here.resolution)
        is_sharp = np.where(here.eps == limit.ROUGH_EPS, is_sharp, here.eps == limit.MIDDLE_EPS)
        is_near = (lengths(steps) < limit.TWIN_STEP) & (here.residual < limit.NEARLY_CRITICAL)
        return here.expansions.is_balanced & is_sharp & is_near

    def is_twin(self, here: Iterates, steps: Doubles, is_close: Flags) -> Flags:
        """Of the close rows: whether another is on its way to the same vacuum, no further from the centre."""
        twins, rows = np.zeros_like(is_close), np.flatnonzero(is_close)
        if not len(rows):
            return twins
        distances = self._space.distances(self._centre, chosen(here.charts, rows)).round(2)
        masses = np.linalg.eigvalsh(here.hessian[rows])
        with np.errstate(all="ignore"):  # V at the end of the step, for a quadratic V
            energies = here.expansions.total.value + (here.gradient * steps).sum(axis=1) / 2
            energies *= np.exp(here.expansions.log_scale)
        for n in np.argsort(distances, kind="stable"):
            claims = self._claims[int(here.cases[row := rows[n]])]
            own = Signature(
                energies[row], masses[n], error=limit.TWIN_ERROR, mass_error=limit.TWIN_MASS_ERROR
            )
            twins[row] = any(
                distance < distances[n] + limit.TWIN_DISTANCE and is_same_vacuum(own, other)
                for other, distance in claims
            )
            if not twins[row]:
                claims.append((own, distances[n]))
        return twins
