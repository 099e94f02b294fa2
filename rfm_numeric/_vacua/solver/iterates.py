"""The potential at a batch of points as the solver sees it."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Doubles
from ..._kernel.limits import UNIT_ROUNDOFF
from ..batches import Flags, Indices, subset, surviving
from ..potential.casimir_parts import FINE_EPS
from ..potential.charts import Charts
from ..potential.connection import covariant_hessian
from ..potential.energy import Energy, Expansions
from .paths import lengths

# A gradient above this share of S is never taken for rounding.
_LOOSEST_TOLERANCE = 1e-5


class Iterates(NamedTuple):
    """In orthonormal coordinates, and in units of the scale S."""

    charts: Charts
    cases: Indices
    eps: Doubles  # of the lattice sums
    expansions: Expansions
    residual: Doubles  # the length of the gradient
    hessian: Doubles  # covariant
    jacobian: Doubles  # of grad V / S; where the size and the dilaton are balanced, with those kept so
    resolution: Doubles  # smaller curvatures may be errors

    @property
    def gradient(self) -> Doubles:
        return self.expansions.total.first

    @property
    def is_critical(self) -> Flags:
        tolerance = np.minimum(3 * self.resolution, _LOOSEST_TOLERANCE)
        has_value = self.expansions.stiffness > 0
        return (self.eps == FINE_EPS) & (self.residual <= tolerance) & has_value


def evaluated(
    energy: Energy, charts: Charts, cases: Indices, eps: Doubles | float = FINE_EPS, *, balanced: bool = False
) -> Iterates:
    space = energy.space
    expansions = energy.expansions(charts, cases, 2, eps, balanced=balanced)
    gradient, resolution = expansions.total.first, 10 * expansions.noise
    if space.directions.pairs.size:
        slope = np.minimum(lengths(expansions.slopes).max(axis=1), expansions.stiffness)
        resolution += 10 * UNIT_ROUNDOFF * space.bends(charts).max(axis=1) * slope
    hessian = covariant_hessian(space, charts, expansions.total)
    jacobian = hessian - gradient[:, :, None] * expansions.log_scale_gradient()[:, None]
    if expansions.is_balanced.any():
        charts = space.shifted(charts, expansions.shifts)
        for direction in [space.scaling(charts), space.dilaton_rates(charts)][: 1 + space.has_dilaton]:
            jacobian = _eliminated(jacobian, direction, np.where(expansions.is_balanced, resolution, np.inf))
    return Iterates(
        charts, cases, np.full(len(cases), eps), expansions, lengths(gradient), hessian, jacobian, resolution
    )


def probed(energy: Energy, charts: Charts, case: Indices) -> tuple[Indices, Iterates | None]:
    """The rows at which one case has a value, `evaluated`."""
    rows = np.arange(len(charts.points))
    return surviving(lambda some: evaluated(energy, subset(charts, some), case.repeat(len(some))), rows)


def _eliminated(matrices: Doubles, directions: Doubles, smallest: Doubles) -> Doubles:
    """The Schur complement of a direction, where its curvature is large enough."""
    column, row = matrices @ directions[..., None], directions[:, None] @ matrices
    pivot = row @ directions[..., None]
    return matrices - column * row / np.where(np.abs(pivot) > smallest[:, None, None], pivot, np.inf)
