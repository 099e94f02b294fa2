"""Which masses of a critical point can be told from zero, and which fields each mode holds."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._arrays import Doubles
from ..batches import put
from ..potential.charts import Charts
from ..potential.energy import Energy
from ..potential.geometry import ModuliSpace
from ..solver.iterates import Iterates, probed
from ..solver.newton import relaxed
from ..solver.paths import walked
from ..solver.thresholds import FIRST_TRUST_RADIUS, VALLEY_STIFFNESS
from .display import bf_bound

# A smaller share of a mode is not listed.
_LEAST_SHARE = 1e-8


def ratios(numerators: Doubles | float, denominators: Doubles | float) -> Doubles:
    """For denominators >= 0: infinite where only they vanish, and 0 where the numerators do."""
    with np.errstate(all="ignore"):
        return np.where(numerators == 0, 0.0, np.divide(numerators, denominators))


class Masses(NamedTuple):
    """In units of S. The action is (R - K_ij dx_i dx_j) / 2 - V, so orthonormal coordinates are canonical."""

    squares: Doubles  # ascending, and 0 where flat
    vectors: Doubles  # one in each row
    threshold: float  # no smaller square can be told from 0
    drift: float  # how far the true critical point may lie, across the flat directions

    def are_stable(self, energy: float, d: int, hubble_squared: float) -> bool:
        """A mass that saturates the Breitenlohner-Freedman bound satisfies it, however it was rounded."""
        least = bf_bound(d) * hubble_squared - self.threshold if energy < 0 else 0
        return bool(self.squares[0] >= least)


def _wavering(energy: Energy, found: Iterates, vector: Doubles, drift: float, square: float) -> bool:
    """Whether a squared mass changes by half within the distance to which the point is known."""
    steps = np.outer([1, -1], vector) * min(drift, 1)
    _, sides = probed(energy, walked(energy.space, found.charts, [0, 0], steps)[0], found.cases)
    if sides is None:
        return True
    ones = np.ones(len(sides.cases))
    rows, lower = relaxed(energy, sides, FIRST_TRUST_RADIUS * ones, VALLEY_STIFFNESS * abs(square) * ones)
    if lower is not None:
        put(sides, rows, lower)
    growth = np.exp(sides.expansions.log_scale - found.expansions.log_scale)
    changes = np.abs(np.linalg.eigvalsh(sides.hessian) * growth[:, None] - square).min(axis=1)
    return bool((changes > abs(square) / 2).any())


def masses_at(energy: Energy, found: Iterates) -> Masses:
    """A mass is in doubt through the errors of the Hessian, and through those of the point's position."""
    squares, columns = np.linalg.eigh(found.hessian[0])
    threshold, slack = float(found.resolution[0]), 3 * float(found.residual[0] + found.expansions.noise[0])
    # A third derivative a hundred times the largest second one would be needed to spoil the others.
    soft = np.flatnonzero(squares**2 < 100 * slack * found.expansions.stiffness[0])
    for n in soft[np.argsort(-np.abs(squares[soft]), kind="stable")]:
        size = abs(float(squares[n]))
        if size > threshold and _wavering(energy, found, columns[:, n], slack / size, squares[n]):
            threshold = 2 * size
    squares[np.abs(squares) <= threshold] = 0
    return Masses(squares, columns.T, threshold, slack / np.abs(squares[squares != 0]).min(initial=np.inf))


def _projections(space: ModuliSpace, charts: Charts) -> dict[str, Doubles]:
    """For each field that some direction changes: the matrix P, such that dy . P dy is its part of K."""
    tangents, size = space.tangents(charts)[0], charts.axes.shape[2]
    m, metric = len(tangents), space.k**2 + 1
    others = ["dilaton"] * space.has_dilaton + (space.axions.fields if space.axions else [])
    found = {}
    for name, part in ("metric", tangents[:, :metric]), ("Wilson lines", tangents[:, metric:]):
        if (part**2).sum() > _LEAST_SHARE:
            found[name] = np.zeros((size, size))
            found[name][:m, :m] = part @ part.T
    return found | {name: np.diag([0.0] * m + [x == name for x in others]) for name in dict.fromkeys(others)}


def by_field(
    space: ModuliSpace, charts: Charts, masses: Masses
) -> tuple[Doubles, tuple[dict[str, float], ...]]:
    """The modes, and each field's share of each, the largest first. Modes of equal mass are so chosen that
    they part the fields, as far as those do not mix."""
    projections, vectors = _projections(space, charts), masses.vectors.copy()
    stack = np.array(list(projections.values()))
    if len(stack) > 1:
        labels = np.tensordot(np.sqrt(np.arange(len(stack))), stack, 1)
        gaps = np.flatnonzero(np.diff(masses.squares) > masses.threshold) + 1
        for first, last in pairwise([0, *gaps.tolist(), len(vectors)]):
            if len(equal := vectors[first:last]) > 1:
                equal[:] = np.linalg.eigh(equal @ labels @ equal.T)[1].T @ equal
    names, shares = list(projections), (vectors @ stack * vectors).sum(axis=2).T.round(12)
    modes = zip(shares.tolist(), np.argsort(-shares, kind="stable").tolist(), strict=True)
    return vectors, tuple({names[n]: x[n] for n in ranks if x[n] > _LEAST_SHARE} for x, ranks in modes)
