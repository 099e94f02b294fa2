"""The steps that lead on from a batch of points, within their trust radii."""

import numpy as np

from ..._arrays import Doubles
from .iterates import Iterates
from .paths import lengths
from .thresholds import ESCAPE_STEP, LEAST_DAMPING, RADIUS_SLACK, SMALL_TRUST_RADIUS


def _damped(forces: Doubles, springs: Doubles, trust_radius: Doubles) -> Doubles:
    """-forces / (springs + damping), with about the least damping that keeps it within the radius."""
    for _ in range(8):
        steps = -forces / springs
        length = lengths(steps)
        if not (is_long := length > RADIUS_SLACK * trust_radius).any():
            return steps
        # Newton's method for 1 / length = 1 / radius, which is concave in the damping.
        slope = np.maximum((steps**2 / springs).sum(axis=1), 1e-300)
        springs = springs + np.where(is_long, (length / trust_radius - 1) * length**2 / slope, 0)[:, None]
    return steps * np.where(is_long, trust_radius / np.maximum(length, trust_radius), 1)[:, None]


def newton_steps(here: Iterates, trust_radius: Doubles, softest: Doubles | float = 0.0) -> Doubles:
    """Steps towards a zero of the gradient, along no curvature below `softest`.

    Each principal direction takes -slope / (curvature + damping), as in eigenvector following. Within a small
    radius it takes -slope / (curvature + damping / curvature), as for Levenberg and Marquardt. That gains the
    most at once, but serves the stiff directions first and so would crawl along valleys.
    """
    left, curvatures, right = np.linalg.svd(here.jacobian)
    resolved = curvatures > np.maximum(here.resolution, softest)[:, None]
    unit = np.maximum(here.expansions.stiffness, 1e-300)[:, None]  # so that no square underflows
    curvatures, slopes = curvatures / unit, (here.gradient[:, None] @ left)[:, 0] / unit
    curvatures = np.where(resolved, curvatures, 1)
    springs = curvatures + (LEAST_DAMPING * here.residual[:, None] / unit) ** 2 / curvatures
    weights = np.where(trust_radius[:, None] < SMALL_TRUST_RADIUS, curvatures, 1)
    return (_damped(resolved * weights * slopes, weights * springs, trust_radius)[:, None] @ right)[:, 0]


def descent_steps(here: Iterates, trust_radius: Doubles, unstable: Doubles) -> tuple[Doubles, Doubles]:
    """Newton's steps with every curvature taken as positive, so that V falls; and the lowest curvatures.

    Along a curvature below `unstable` the step is never short, so that no descent stops on such a saddle.
    """
    curvatures, vectors = np.linalg.eigh((here.jacobian + here.jacobian.swapaxes(1, 2)) / 2)
    slopes = (here.gradient[:, None] @ vectors)[:, 0]
    slopes[np.abs(slopes) <= here.resolution[:, None]] = 0
    least = np.where(curvatures < unstable[:, None], -ESCAPE_STEP * curvatures, 0)
    slopes = np.copysign(np.maximum(np.abs(slopes), least), slopes)
    springs = np.abs(curvatures) + (here.resolution + LEAST_DAMPING * here.residual + 1e-100)[:, None]
    return (vectors @ _damped(slopes, springs, trust_radius)[..., None])[..., 0], curvatures[:, 0]
