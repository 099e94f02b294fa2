"""Why a start led to no critical point."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NoReturn

import numpy as np

from rfm_algebra import RFMError

from ..._moduli.point import DILATON
from ..batches import chosen
from ..potential.energy import Energy
from .iterates import Iterates, evaluated
from .newton import Solver
from .paths import lengths, moved
from .thresholds import FADED_GRADIENT, MAX_STEPS

PLATEAU = "V runs away onto a plateau, where its gradient fades without reaching zero"
_MOST_REASONS = 4  # that the message of a search lists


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


def why_none(energy: Energy, *, stable: bool) -> str | None:
    """The reason, where the fluxes' degrees and couplings alone rule out what is sought."""
    if (runaway := _dilaton_runaway(energy)) or not stable or energy.casimir.masses or energy.extra:
        return runaway
    given = [(flux.degree, flux.coupling) for flux in energy.fluxes if not flux.is_induced]
    space = energy.space
    return power_law_instability(space.k, space.d, given, axions=space.axions is not None)


def _dilaton_runaway(energy: Energy) -> str | None:
    """Why no metric can hold the dilaton, if the fluxes' couplings alone show that."""
    fluxes = [flux for flux in energy.fluxes if not flux.is_induced]
    if energy.extra or len({flux.degree for flux in fluxes}) > 1:  # else no induced flux is left, as below
        fluxes = list(energy.fluxes)
    couplings = [flux.coupling for flux in fluxes]
    if not any(couplings) or min(couplings) * max(couplings) < 0:
        return None
    if energy.extra and DILATON in energy.extra.symbols:
        return None
    names = " and ".join(f"{flux.name}" for flux in fluxes if flux.coupling)
    return (
        f"{_coupling(-sum(couplings))}, as the energy of {names} falls that way for every metric; "
        "add a flux whose coupling to it has the other sign"
    )


def power_law_instability(
    k: int, d: int, fluxes: Sequence[tuple[int, float]], *, axions: bool = False
) -> str | None:
    """Why fluxes of these degrees p and couplings a have no stable point with massless fields, if the powers
    of the volume alone show that.

    Let the lengths grow as exp(t), with phi = s t. The Casimir energy falls as exp(-c t), with
    c = d (D - 2) / (d - 2), and a flux's energy v as exp((g - c) t), with g = D - 2 p + a s. Where V' = 0,
    V = sum v g / c and V'' = -sum v g (c - g). If some s puts every g between 0 and c, V is a dS maximum.

    Free axions turn on fluxes of higher degree. If those given have one degree, each of these is homogeneous
    in the axions, and so vanishes at a critical point.
    """
    if axions and len({p for p, _ in fluxes}) > 1:
        return None
    D, c = k + d, d * (k + d - 2) / (d - 2)
    ends = [sorted([(2 * p - D) / a, (c + 2 * p - D) / a]) for p, a in fluxes if a]
    s = (max(low for low, _ in ends) + min(high for _, high in ends)) / 2 if ends else 0
    lags = [D - 2 * p + a * s for p, a in fluxes]
    if not (all(0 <= g <= c for g in lags) and any(0 < g < c for g in lags)):
        return None
    return (
        "the energy of these fluxes falls more slowly with the volume than the Casimir energy does, so every "
        "critical point is de Sitter, with a maximum along the volume"
        + (" and the dilaton" if ends else "")
        + (f"; take a flux of degree above {D // 2}" if k > D // 2 else "")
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
    if here.is_critical[0] or here.residual[0] < FADED_GRADIENT * here.expansions.stiffness[0]:
        return PLATEAU
    if _is_power_of_volume(energy, here):
        rate = (here.expansions.log_scale_gradient() * space.scaling(here.charts)).sum()
        end = "large" if rate < 0 else "small"
        return f"V runs away as one power of the volume that nothing balances, with V -> 0 at {end} volume"
    (stretches,) = start.charts.frames.stretches(here.charts.frames)
    if abs(stretches.mean()) > max(math.log(10), np.ptp(stretches)):
        return f"the search runs away to {'large' if stretches.mean() > 0 else 'small'} volume"
    if np.ptp(stretches) > math.log(100):
        return "the search runs away to a degenerate shape"
    return "the search stalled where the gradient is smallest nearby, but not zero"


def reason(solver: Solver, row: int) -> str:
    """Why this start stopped short of a critical point."""
    if solver.is_running[row]:
        return f"{MAX_STEPS} steps were not enough"
    if solver.is_hopeless[row]:
        return "the slope stayed steep as the shape changed, as it does in a runaway to a degenerate shape"
    if row in solver.obstacles:
        return f"the search met the edge of the region where V can be evaluated ({solver.obstacles[row]})"
    return _diagnosis(solver.energy, chosen(solver.starts, [row]), chosen(solver.here, [row]))


def tally(texts: Iterable[str]) -> str:
    """The commonest reasons with their counts. Those that differ only in a bracket at the end are one."""
    counts, examples = Counter[str](), dict[str, str]()
    for text in texts:
        counts[examples.setdefault(text.partition(" (")[0], text)] += 1
    return "; ".join(
        f"for {count} start{'s' * (count > 1)}, {text}" for text, count in counts.most_common(_MOST_REASONS)
    )


def fail(cause: str, solver: Solver) -> NoReturn:
    """For a solver with one start."""
    start, here = solver.starts, solver.here
    space, value, residual = solver.energy.space, abs(here.expansions.total.value[0]), here.residual[0]
    if space.has_dilaton:
        rates = space.dilaton_rates(here.charts)
        pull = (here.gradient * rates).sum()
        (rise,) = space.dilaton(here.charts) - space.dilaton(start.charts)
        if abs(rise) > 10 or abs(pull) > residual * lengths(rates)[0] / 2 > here.resolution[0]:
            cause += f", and {_coupling(rise if abs(rise) > 10 else -pull)}"
    decades = (here.charts.frames.log_covolume - start.charts.frames.log_covolume)[0] / math.log(10)
    raise ConvergenceError(
        f"no critical point: {cause}. It stopped at {space.describe(here.charts.points[0])}, with "
        f"|grad V|/|V| = {residual / value if value else math.inf:.3g} and 10^{decades:.1f} times the "
        "starting volume; try another start, search(), or other fluxes"
    )
