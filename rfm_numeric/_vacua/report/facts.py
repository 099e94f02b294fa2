"""The facts of a `CriticalPoint`, from the solver's last iterate."""

import math
from typing import Any

import numpy as np

from rfm_algebra import Group, LimitError
from rfm_algebra._internal import Theory

from ..potential.charts import Charts
from ..potential.energy import Energy
from ..potential.quanta import fundamental_length
from ..sameness import Signature
from ..solver.iterates import Iterates
from .critical_points import CriticalPoint
from .geodesics import shortest_geodesic
from .masses import Masses, by_field, ratios
from .stability import WholeTheory

_DIGITS_OF_A_LINE = 11


def _supergravity(
    energy: Energy, theory: Theory, charts: Charts, masses: Masses, geodesic: float
) -> dict[str, Any]:
    space = energy.space
    axions = theory.axions(space.group)
    facts: dict[str, Any] = {"theory": theory.name, "axions": sum(axions.values()), "axions_by_field": axions}
    if space.has_dilaton:
        # The string frame's metric is exp(phi / 2) G.
        phi, flat = space.dilaton(charts)[0], masses.vectors[masses.squares == 0]
        log_factor = phi / 4 - math.log(fundamental_length(space.d + space.k, energy.kappa))
        log_volume = charts.frames.log_covolume[0] - math.log(len(space.group))
        facts |= {
            "string_coupling": _exp(phi),
            "dilaton_is_flat": bool(np.abs(flat @ space.dilaton_rates(charts)[0]).max(initial=0) > 1e-3),
            "shortest_geodesic_in_string_lengths": geodesic * _exp(log_factor),
            "volume_in_string_lengths": _exp(log_volume + space.k * log_factor),
        }
    return facts


def _kaluza_klein_ratio(energy: Energy, charts: Charts, hubble_squared: float) -> float | None:
    """The Einstein frame divides masses by (Vol / kappa^2)^(1 / (d - 2))."""
    space, metric, values = energy.space, charts.frames.metrics[0], charts.points[0].copy()
    # A mode has no momentum where a Wilson line is a whole turn, which the solver misses by rounding.
    values[space.blocks.lines] = values[space.blocks.lines].round(_DIGITS_OF_A_LINE)
    moduli = zip(space.names, values.tolist(), strict=True) if space.gauge.weights.size else ()
    try:
        mass = energy.model.tower.lightest_mass(metric, dict(moduli))
    except LimitError:  # the critical point stands without it
        return None
    if space.gauge.weights.size and mass**2 * metric.trace() < 100.0**-_DIGITS_OF_A_LINE:
        return None
    mass *= _exp((energy.log_unit - charts.frames.log_covolume[0]) / (space.d - 2))
    return float(ratios(mass, math.sqrt(hubble_squared))) if len(energy.model.spectrum) else None


def _exp(x: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.exp(x))


def signature(group: Group, found: Iterates, masses: Masses) -> Signature:
    """The facts that tell a point from others, which cost far less than the rest."""
    value = float(found.expansions.total.value[0])
    value = value if abs(value) > 3 * found.expansions.noise[0] else 0.0
    error = min(10 * masses.threshold / abs(value), 0.5) if value else 0
    (absolute,) = found.expansions.absolute(np.r_[value, masses.squares][None])
    geodesic = shortest_geodesic(group, found.charts.frames.metrics[0])
    return Signature(float(absolute[0]), absolute[1:], geodesic, int((absolute[1:] == 0).sum()), error)


def report(whole: WholeTheory, found: Iterates, masses: Masses, known: Signature) -> CriticalPoint:
    energy, theory, charts = whole.energy, whole.theory, found.charts
    space, model, value, squares = energy.space, energy.model, known.energy, np.asarray(known.masses)
    d, unit = space.d, float(found.expansions.absolute(np.ones(1))[0])
    hubble_squared = 2 * abs(value) / ((d - 1) * (d - 2))
    modes, fields = by_field(space, charts, masses)
    directions = modes @ charts.axes[0].T
    directions *= np.sign(np.take_along_axis(directions, np.abs(directions).argmax(axis=1)[:, None], 1))
    geodesic, log_covolume = known.geodesic, float(charts.frames.log_covolume[0])
    log_planck_length = 2 * math.log(energy.kappa) / (model.D - 2)
    # What is left of a modulus that vanishes by symmetry is rounding.
    is_rounding = np.abs(charts.points[0]) * charts.rates[0] < 1e-12
    spacetime = "dS" if value > 0 else "AdS" if value < 0 else "Minkowski"
    return CriticalPoint(
        names=space.names,
        moduli=np.where(is_rounding, 0.0, charts.points[0]),
        metric=charts.frames.metrics[0].copy(),
        dimension=d,
        energy=value,
        hubble_squared=hubble_squared,
        kind=f"{spacetime} {'saddle' if squares[0] < 0 else 'minimum'}",
        masses_squared=squares,
        masses_squared_over_hubble_squared=ratios(squares, hubble_squared),
        mass_eigenvectors=directions,
        mass_fields=fields,
        flat_directions=known.flat_directions,
        flat_threshold=masses.threshold * unit,
        satisfies_bf_bound=masses.are_stable(value, d, hubble_squared / unit) if value < 0 else None,
        shortest_geodesic=geodesic / math.exp(log_planck_length),
        volume=_exp(log_covolume - space.k * log_planck_length) / len(model.group),
        kaluza_klein_mass_over_hubble=_kaluza_klein_ratio(energy, charts, hubble_squared),
        **(_supergravity(energy, theory, charts, masses, geodesic) if theory else {}),
        **whole.facts(found, masses, value, hubble_squared),
    )
