"""The potential at a batch of points as the solver sees it, and the steps that lead on from there."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Doubles
from ..._kernel.limits import UNIT_ROUNDOFF
from ..batches import Flags, Indices
from ..potential.casimir import FINE_EPS
from ..potential.energy import Energy, Expansions
from ..potential.geometry import Charts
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
    expansions = energy.expansions(
        charts, cases, energy.casimir.sums(charts, len(space.names), eps), balanced=balanced
    )
    gradient, resolution = expansions.total.first, 10 * expansions.noise
    if space.directions.pairs.size:
        slope = np.minimum(lengths(expansions.slopes).max(axis=1), expansions.stiffness)
        resolution += 10 * UNIT_ROUNDOFF * space.bends(charts).max(axis=1) * slope
    hessian = space.covariant_hessian(charts, expansions.total)
    jacobian = hessian - gradient[:, :, None] * expansions.log_scale_gradient()[:, None]
    if expansions.is_balanced.any():
        charts = space.shifted(charts, expansions.shifts)
        for direction in [space.scaling(charts), space.dilaton_rates(charts)][: 1 + space.family.has_dilaton]:
            jacobian = _eliminated(jacobian, direction, np.where(expansions.is_balanced, resolution, np.inf))
    return Iterates(
        charts, cases, np.full(len(cases), eps), expansions, lengths(gradient), hessian, jacobian, resolution
    )


def _eliminated(matrices: Doubles, directions: Doubles, smallest: Doubles) -> Doubles:
    """The Schur complement of a direction, where its curvature is large enough."""
    column, row = matrices @ directions[..., None], directions[:, None] @ matrices
    pivot = row @ directions[..., None]
    return matrices - column * row / np.where(np.abs(pivot) > smallest[:, None, None], pivot, np.inf)


def _within(pulls: Doubles, springs: Doubles, radius: Doubles) -> Doubles:
    """-pulls / (springs + damping), with about the least damping that keeps it within the radius."""
    for _ in range(8):
        steps = -pulls / springs
        length = lengths(steps)
        if (length <= 1.05 * radius).all():
            return steps
        # Newton's method for 1 / length = 1 / radius, which is concave in the damping.
        slope = np.maximum((steps**2 / springs).sum(axis=1), 1e-300)
        damping = np.where(length > 1.05 * radius, (length / radius - 1) * length**2 / slope, 0)
        springs = springs + damping[:, None]
    return steps * np.where(length > 1.05 * radius, radius / np.maximum(length, radius), 1)[:, None]


def newton_steps(here: Iterates, radius: Doubles, softest: Doubles | float = 0.0) -> Doubles:
    """Levenberg-Marquardt steps towards a zero of the gradient, along no curvature below `softest`.

    Damping that falls with the residual stops drift in flat valleys.
    """
    left, curvatures, right = np.linalg.svd(here.jacobian)
    resolved = curvatures > np.maximum(here.resolution, softest)[:, None]
    unit = np.maximum(here.expansions.stiffness, 1e-300)[:, None]  # so that no square underflows
    curvatures, pulls = curvatures / unit, (here.gradient[:, None] @ left)[:, 0] / unit
    springs = np.where(resolved, curvatures**2 + (here.residual[:, None] / unit / 100) ** 2, 1)
    return (_within(resolved * curvatures * pulls, springs, radius)[:, None] @ right)[:, 0]


def descent_steps(here: Iterates, radius: Doubles) -> Doubles:
    """Newton's steps with every curvature taken as positive, so that V falls along them."""
    curvatures, vectors = np.linalg.eigh(here.jacobian + here.jacobian.swapaxes(1, 2))
    pulls = (here.gradient[:, None] @ vectors)[:, 0]
    pulls[np.abs(pulls) <= here.resolution[:, None]] = 0
    springs = np.abs(curvatures) / 2 + (here.resolution + here.residual / 100 + 1e-100)[:, None]
    return (vectors @ _within(pulls, springs, radius)[..., None])[..., 0]
