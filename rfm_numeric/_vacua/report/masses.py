"""Which masses of a critical point can be told from zero, and whether a flat direction is a plateau."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Doubles
from ..batches import Flags, Indices, chosen, put, surviving
from ..potential.energy import Energy
from ..potential.geometry import Charts
from ..solver.iterates import Iterates, evaluated
from ..solver.newton import relaxed
from ..solver.paths import lengths, walked

# The legs of a walk along a flat direction, in reduced Planck units. A plateau stays level for five or more.
_LEGS = (1, 1, 2, 4, 8, 16, 32)
_LEVEL_LEGS = 5
_STEEP = 1e-3  # of the gradient, over S


class Masses(NamedTuple):
    """In units of S. The action is (R - K_ij dx_i dx_j) / 2 - V, so orthonormal coordinates are canonical."""

    squares: Doubles  # ascending, and 0 where flat
    vectors: Doubles  # one in each row
    threshold: float  # no smaller square can be told from 0
    drift: float  # how far the true critical point may lie, across the flat directions


def _probed(energy: Energy, charts: Charts, case: Indices) -> tuple[Indices, Iterates | None]:
    def evaluate(rows: Indices) -> Iterates:
        return evaluated(energy, chosen(charts, rows), case.repeat(len(rows)))

    return surviving(evaluate, np.arange(len(charts.points)))


def _wavering(energy: Energy, found: Iterates, vector: Doubles, drift: float, square: float) -> bool:
    """Whether a squared mass changes by half within the distance to which the point is known."""
    steps = np.outer([1, -1], vector) * min(drift, 1)
    _, sides = _probed(energy, walked(energy.space, chosen(found.charts, [0, 0]), steps)[0], found.cases)
    if sides is None:
        return True
    rows, lower = relaxed(
        energy, sides, np.full(len(sides.cases), 0.5), np.full(len(sides.cases), 30 * abs(square))
    )
    if lower is not None:
        put(sides, rows, lower)
    growth = np.exp(sides.expansions.log_scale - found.expansions.log_scale)
    changes = np.abs(np.linalg.eigvalsh(sides.hessian) * growth[:, None] - square).min(axis=1)
    return bool((changes > abs(square) / 2).any())


def masses_at(energy: Energy, found: Iterates) -> Masses:
    """A mass is in doubt through the errors of the Hessian, and through those of the point's position."""
    squares, columns = np.linalg.eigh(found.hessian[0])
    threshold, slack = float(found.resolution[0]), 3 * float(found.residual[0] + found.expansions.noise[0])
    for square, vector in sorted(
        zip(squares.tolist(), columns.T, strict=True), key=lambda pair: -abs(pair[0])
    ):
        # A third derivative a hundred times the largest second one would be needed to spoil the others.
        is_soft = abs(square) > threshold and square**2 < 100 * slack * found.expansions.stiffness[0]
        if is_soft and _wavering(energy, found, vector, slack / abs(square), square):
            threshold = 2 * abs(square)
    squares[np.abs(squares) <= threshold] = 0
    return Masses(squares, columns.T, threshold, slack / np.abs(squares[squares != 0]).min(initial=np.inf))


def _flat_headings(found: Iterates, masses: Masses) -> Doubles:
    """A basis of the flat directions, and those among them along which a part too small to show changes."""
    basis = masses.vectors[masses.squares == 0]
    slopes, sizes = found.expansions.slopes[0] @ basis.T @ basis, np.abs(found.expansions.parts[0])
    hidden = (
        slopes[(lengths(slopes) > 1e-3 * sizes) & (lengths(slopes) > 0)] if len(basis) > 1 else slopes[:0]
    )
    return np.concatenate([basis, hidden / lengths(hidden)[:, None]])


def is_on_plateau(energy: Energy, found: Iterates, masses: Masses) -> bool:
    """Whether V stays level one way along a flat direction, but comes to slope the other way. Then it tends
    to a constant, and only rounding has hidden its gradient."""
    if masses.squares.all():
        return False
    headings = _flat_headings(found, masses)
    count, headings = len(headings), np.concatenate([headings, -headings])
    charts = chosen(found.charts, [0] * len(headings))
    is_open: Flags = np.ones(2 * count, dtype=np.bool_)  # whether this side may yet prove the level one
    is_steep = np.zeros(2 * count, dtype=np.bool_)
    for number, leg in enumerate(_LEGS, 1):
        rows = np.flatnonzero(is_open | (np.roll(is_open, count) & ~is_steep))
        if not len(rows):
            break
        ends, headings[rows] = walked(energy.space, chosen(charts, rows), leg * headings[rows])
        put(charts, rows, ends)
        kept, probes = _probed(energy, ends, found.cases)
        is_level = np.zeros(2 * count, dtype=np.bool_)
        if probes is not None:
            is_level[rows[kept]] = probes.residual <= 10 * (probes.resolution + masses.threshold)
            is_steep[rows[kept]] |= probes.residual > _STEEP
        is_open &= is_level & headings.any(axis=1)
        if number >= _LEVEL_LEGS and (is_open & np.roll(is_steep, count)).any():
            return True
    return False
