"""Newton's method for grad V / S = 0, with a trust region measured in the moduli-space metric.

It seeks zeros of the gradient, not low energies, so saddles attract it as minima do. SciPy's root finders
measure steps in fixed coordinates, where no step length suits a whole cone of metrics.
"""

import math
from typing import NoReturn

import numpy as np

from rfm_algebra import RFMError

from .._arrays import Doubles
from .energy import FINE_EPS, Energy, Expansion
from .geometry import OrthonormalChart

_MAX_STEPS = 200
_LONGEST_STEP = 1.0  # in reduced Planck units, as are all steps
_SHORTEST_STEP = 1e-11
_LARGEST_STRETCH = math.log(1e6)  # of any length, from the start
_TOLERANCE = 1e-10  # on |grad V| / S
_LOOSEST_TOLERANCE = 1e-5  # however much rounding there is
COARSE_EPS = 1e-7  # of the lattice sums, far from a critical point
_ROUNDING = 1e-12  # curvatures this far below the largest one, or below S, are not resolved


class ConvergenceError(RFMError):
    """No critical point was reached. The message says where the search went, and why it stopped.

    >>> from rfm_algebra import Group
    >>> from rfm_numeric import CasimirModel, EffectivePotential
    >>> circle = CasimirModel(5, Group([], dimension=1), {"Bosons": [{"Type": "Scalar"}]}, None)
    >>> EffectivePotential(circle).critical_point([1])
    Traceback (most recent call last):
    rfm_numeric.ConvergenceError: no critical point: ... runs away ...
    """

    __module__ = "rfm_numeric"


class Iterate:
    """The potential at one point, in orthonormal coordinates and in units of its scale S."""

    def __init__(self, energy: Energy, chart: OrthonormalChart, eps: float = FINE_EPS) -> None:
        self.chart, self.expansion = chart, energy.expansion(chart, eps)
        self.gradient = self.expansion.total.first
        self.residual = float(np.linalg.norm(self.gradient))
        self.hessian = chart.covariant_hessian(self.expansion.total)
        self.jacobian = self.hessian - np.outer(self.gradient, self.expansion.log_scale_gradient())
        # What rounding can leave in a gradient or a curvature, where the parts cancel in them.
        stiffness = max(1.0, *(float(np.abs(part.second).max()) for part in self.expansion.parts))
        self.noise = stiffness * self.expansion.error
        self.resolution = stiffness * _ROUNDING + 10 * self.noise

    def is_critical(self) -> bool:
        return self.residual <= min(_TOLERANCE + 10 * self.noise, _LOOSEST_TOLERANCE)

    def step(self, radius: float, softest: float = 0.0) -> Doubles:
        """The Levenberg-Marquardt step. Damping that falls with the residual stops drift in flat valleys."""
        left, curvatures, right = np.linalg.svd(self.jacobian)
        resolved = curvatures > max(self.resolution, softest)
        curvatures, pulls = curvatures[resolved], (self.gradient @ left)[resolved]
        damping = (self.residual / 100) ** 2
        while True:
            step = -curvatures * pulls / (curvatures**2 + damping)
            length = math.sqrt(step @ step)
            if length <= 1.05 * radius:
                return step @ right[resolved]
            # Newton's method for 1 / length = 1 / radius, which is concave in the damping.
            damping += (length / radius - 1) * length**2 / (step**2 / (curvatures**2 + damping)).sum()


def require_potential(expansion: Expansion) -> None:
    if expansion.log_scale == -math.inf:
        raise ConvergenceError(
            "no critical point to single out: the potential vanishes identically; "
            "break supersymmetry with the spin structure, or add a flux"
        )


def _evaluated(energy: Energy, chart: OrthonormalChart, expected_residual: float) -> Iterate:
    """With coarse lattice sums, where their error is lost in a large gradient."""
    if expected_residual > 0.01:
        coarse = Iterate(energy, chart, COARSE_EPS)
        if coarse.residual > max(1e-3, 1e4 * coarse.noise):
            return coarse
    return Iterate(energy, chart)


def _advanced(energy: Energy, here: Iterate, step: Doubles) -> Iterate:
    """The end of a step. One that leaves a curved, shallow valley is brought back down the steep sides."""
    trial = _evaluated(energy, here.chart.moved(step), here.residual**2)
    length, change = float(np.linalg.norm(step)), float(np.linalg.norm(here.jacobian @ step))
    for _ in range(3):
        if trial.residual < here.residual - change / 4:
            break
        correction = trial.step(length, softest=30 * change / length)
        if np.linalg.norm(trial.jacobian @ correction) < trial.residual / 2:
            break
        trial = _evaluated(energy, trial.chart.moved(correction), here.residual**2)
    return trial


def solve(energy: Energy, chart: OrthonormalChart) -> Iterate:
    """The critical point that a start leads to."""
    here = start = _evaluated(energy, chart, math.inf)
    require_potential(start.expansion)
    radius, residuals, sliding = _LONGEST_STEP / 2, [here.residual], False
    obstacle: RFMError | None = None
    for _ in range(_MAX_STEPS):
        step = here.step(radius)
        length, change = float(np.linalg.norm(step)), here.jacobian @ step
        if length <= _SHORTEST_STEP:
            break
        try:
            trial = _advanced(energy, here, step)
        except RFMError as error:
            obstacle, radius = error, length / 4
            continue
        gain, promised = here.residual**2 - trial.residual**2, -change @ (2 * here.gradient + change)
        if gain <= 0 and here.is_critical() and length < 1e-3:
            break
        if gain <= promised / 4:
            radius = length / 3
        elif gain > 3 * promised / 4:
            radius = min(max(radius, 2 * length), _LONGEST_STEP)
        if gain <= 0:
            continue
        if length > 1e-3:
            # Steps shrink near a critical point. On a plateau they stay long until rounding hides the slope.
            sliding, obstacle = bool(np.linalg.norm(change) < 100 * here.resolution * length), None
        here = trial
        residuals.append(here.residual)
        if _has_stalled(residuals) or _stretch(start, here) > _LARGEST_STRETCH:
            break
    else:
        _fail(f"{_MAX_STEPS} steps were not enough", start, here)
    if here.is_critical() and not sliding and _stretch(start, here) <= _LARGEST_STRETCH:
        return here
    if obstacle is not None:
        _fail(f"the search met the edge of the region where V can be evaluated ({obstacle})", start, here)
    _fail(_diagnosis(energy, start, here), start, here)


def _has_stalled(residuals: list[float]) -> bool:
    """Whether ten steps gained next to nothing, the last five no more than those before."""
    if len(residuals) <= 10:
        return False
    first, middle, last = residuals[-11::5]
    return last > 0.999 * first and middle - last <= first - middle


def _stretch(start: Iterate, here: Iterate) -> float:
    return float(np.abs(start.chart.frame.stretches(here.chart.frame)).max())


def _is_power_of_volume(energy: Energy, here: Iterate) -> bool:
    """Whether the family holds the overall size, and V falls or rises with it at one rate on both sides."""
    scaling = here.chart.scaling()
    if scaling @ scaling < 0.999:
        return False
    try:
        sides = [_evaluated(energy, here.chart.moved(step * scaling), math.inf) for step in (-0.5, 0.5)]
    except RFMError:
        return False
    rate = here.gradient @ scaling
    return all(abs(side.gradient @ side.chart.scaling() - rate) < abs(rate) / 100 for side in sides)


def _diagnosis(energy: Energy, start: Iterate, here: Iterate) -> str:
    if here.is_critical():
        return "V runs away onto a plateau, where its gradient fades without reaching zero"
    if _is_power_of_volume(energy, here):
        end = "large" if here.expansion.log_scale_gradient() @ here.chart.scaling() < 0 else "small"
        return f"V runs away as one power of the volume that nothing balances, with V -> 0 at {end} volume"
    stretches = start.chart.frame.stretches(here.chart.frame)
    if abs(stretches.mean()) > max(math.log(10), np.ptp(stretches)):
        return f"the search runs away to {'large' if stretches.mean() > 0 else 'small'} volume"
    if np.ptp(stretches) > math.log(100):
        return "the search runs away to a degenerate shape"
    return "the search stalled where the gradient is smallest nearby, but not zero"


def _fail(reason: str, start: Iterate, here: Iterate) -> NoReturn:
    value = abs(here.expansion.total.value)
    decades = (here.chart.frame.log_covolume - start.chart.frame.log_covolume) / math.log(10)
    raise ConvergenceError(
        f"no critical point: {reason}. It stopped at {here.chart.space.describe(here.chart.point)}, with "
        f"|grad V|/|V| = {here.residual / value if value else math.inf:.3g} and 10^{decades:.1f} times the "
        "starting volume; try another start, search(), or other fluxes"
    )
