"""Which masses of a critical point can be told from zero."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Doubles
from ..batches import Indices, chosen, put, surviving
from ..potential.energy import Energy
from ..potential.geometry import Charts
from ..solver.iterates import Iterates, evaluated
from ..solver.newton import relaxed
from ..solver.paths import walked


class Masses(NamedTuple):
    """In units of S. The action is (R - K_ij dx_i dx_j) / 2 - V, so orthonormal coordinates are canonical."""

    squares: Doubles  # ascending, and 0 where flat
    vectors: Doubles  # one in each row
    threshold: float  # no smaller square can be told from 0
    drift: float  # how far the true critical point may lie, across the flat directions


def probed(energy: Energy, charts: Charts, case: Indices) -> tuple[Indices, Iterates | None]:
    def evaluate(rows: Indices) -> Iterates:
        return evaluated(energy, chosen(charts, rows), case.repeat(len(rows)))

    return surviving(evaluate, np.arange(len(charts.points)))


def _wavering(energy: Energy, found: Iterates, vector: Doubles, drift: float, square: float) -> bool:
    """Whether a squared mass changes by half within the distance to which the point is known."""
    steps = np.outer([1, -1], vector) * min(drift, 1)
    _, sides = probed(energy, walked(energy.space, chosen(found.charts, [0, 0]), steps)[0], found.cases)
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
