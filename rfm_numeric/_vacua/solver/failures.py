"""Why a start led to no critical point."""

import math
from typing import NoReturn

import numpy as np

from rfm_algebra import RFMError

from ..._moduli.families import DILATON
from ..batches import chosen
from ..potential.energy import Energy
from .iterates import Iterates, evaluated
from .newton import MAX_STEPS, Solver
from .paths import lengths, moved

PLATEAU = "V runs away onto a plateau, where its gradient fades without reaching zero"
_FADED = 1e-10  # a gradient, beside the numbers that it is made of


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


def require_potential(energy: Energy) -> None:
    if energy.vanishes:
        raise ConvergenceError(
            "no critical point to single out: the potential vanishes identically; "
            "break supersymmetry with the spin structure, or add a flux"
        )


def _coupling(rise: float) -> str:
    return f"the dilaton runs away to {'strong' if rise > 0 else 'weak'} coupling"


def dilaton_runaway(energy: Energy) -> str | None:
    """Why no metric can hold the dilaton, if the fluxes' couplings alone show that."""
    couplings = [flux.coupling for flux in energy.fluxes]
    if not any(couplings) or min(couplings) * max(couplings) < 0:
        return None
    if energy.extra and DILATON in energy.extra.symbols:
        return None
    names = " and ".join(f"{flux.name}" for flux in energy.fluxes if flux.coupling)
    return (
        f"{_coupling(-sum(couplings))}, as the energy of {names} falls that way for every metric; "
        "add a flux whose coupling to it has the other sign"
    )


def _is_power_of_volume(energy: Energy, here: Iterates) -> bool:
    """Whether the family holds the overall size, and V falls or rises with it at one rate on both sides."""
    space, twice = energy.space, chosen(here, [0, 0])
    (scaling,) = space.scaling(here.charts)
    if scaling @ scaling < 0.999:
        return False
    try:
        sides = evaluated(energy, moved(space, twice.charts, np.outer([-0.5, 0.5], scaling)), twice.cases)
    except RFMError:
        return False
    rate, rates = here.gradient[0] @ scaling, (sides.gradient * space.scaling(sides.charts)).sum(axis=1)
    return bool((np.abs(rates - rate) < abs(rate) / 100).all())


def _diagnosis(energy: Energy, start: Iterates, here: Iterates) -> str:
    space = energy.space
    if not here.expansions.stiffness[0]:
        return "V and its derivatives are 0 here, or too small for double precision"
    if here.is_critical[0] or here.residual[0] < _FADED * here.expansions.stiffness[0]:
        return PLATEAU
    if _is_power_of_volume(energy, here):
        end = (
            "large"
            if (here.expansions.log_scale_gradient() * space.scaling(here.charts)).sum() < 0
            else "small"
        )
        return f"V runs away as one power of the volume that nothing balances, with V -> 0 at {end} volume"
    (stretches,) = start.charts.frames.stretches(here.charts.frames)
    if abs(stretches.mean()) > max(math.log(10), np.ptp(stretches)):
        return f"the search runs away to {'large' if stretches.mean() > 0 else 'small'} volume"
    if np.ptp(stretches) > math.log(100):
        return "the search runs away to a degenerate shape"
    return "the search stalled where the gradient is smallest nearby, but not zero"


def explain(energy: Energy, solver: Solver) -> NoReturn:
    """For a solver with one start."""
    if solver.is_running[0]:
        reason = f"{MAX_STEPS} steps were not enough"
    elif solver.obstacles:
        reason = f"the search met the edge of the region where V can be evaluated ({solver.obstacles[0]})"
    else:
        reason = _diagnosis(energy, solver.starts, solver.here)
    fail(reason, energy, solver.starts, solver.here)


def fail(reason: str, energy: Energy, start: Iterates, here: Iterates) -> NoReturn:
    space, value, residual = energy.space, abs(here.expansions.total.value[0]), here.residual[0]
    if space.family.has_dilaton:
        rates = space.dilaton_rates(here.charts)
        pull, rise = (here.gradient * rates).sum(), (here.charts.points - start.charts.points)[0, -1]
        if abs(rise) > 10 or abs(pull) > residual * lengths(rates)[0] / 2 > here.resolution[0]:
            reason += f", and {_coupling(rise if abs(rise) > 10 else -pull)}"
    decades = (here.charts.frames.log_covolume - start.charts.frames.log_covolume)[0] / math.log(10)
    raise ConvergenceError(
        f"no critical point: {reason}. It stopped at {space.describe(here.charts.points[0])}, with "
        f"|grad V|/|V| = {residual / value if value else math.inf:.3g} and 10^{decades:.1f} times the "
        "starting volume; try another start, search(), or other fluxes"
    )
