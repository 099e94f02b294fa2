"""The facts of a `CriticalPoint`, from the solver's last iterate."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from rfm_algebra import Group, LimitError

from ..._arrays import Doubles
from ..._moduli.families import Family
from ..potential.energy import Energy
from ..potential.quanta import fundamental_length
from ..potential.theories import Theory, theory_of
from ..solver.iterates import Iterates
from .critical_points import CriticalPoint, bf_bound
from .geodesics import shortest_geodesic
from .masses import Masses


def ratios(numerators: Doubles | float, denominators: Doubles | float) -> Doubles:
    """For denominators >= 0: infinite where only they vanish, and 0 where the numerators do."""
    with np.errstate(all="ignore"):
        return np.where(numerators == 0, 0.0, np.divide(numerators, denominators))


@lru_cache(maxsize=16)
def _invariant_changes(group: Group) -> Doubles:
    general = Family(group, None)
    return general.derivatives(1).metric.rounded(np.zeros((1, len(general.moduli))))[0]


def _across_slice(energy: Energy, found: Iterates, tolerance: float) -> tuple[Doubles, float]:
    """The gradient orthogonal to the family of metrics, as a change of G, and its length. The extra terms are
    not defined there, and are left out."""
    space, charts, frames = energy.space, found.charts.first_order(), found.charts.frames
    general = frames.components(_invariant_changes(space.family.group))[0]
    vectors = space.flattened(general, np.zeros(len(general)))
    basis = np.linalg.qr((vectors / np.abs(vectors).max(axis=1)[:, None]).T)[0].T
    mixing = np.linalg.svd(basis @ space.flattened(charts.components[0], space.dilaton_rates(charts)[0]).T)[0]
    normals = mixing[:, len(space.names) - space.family.has_dilaton :].T @ basis
    components = 2 * normals[:, : space.k**2].reshape(1, -1, space.k, space.k)
    axes = np.zeros((1, len(space.names), len(normals)))
    across = charts._replace(axes=axes, changes=frames.changes(components), components=components)
    plain = Energy(energy.model, space, energy.fluxes, energy.kappa)
    expansions = plain.expansions(across, found.cases, plain.casimir.sums(across, 0))
    (slopes,) = expansions.absolute(expansions.total.first)
    if math.hypot(*slopes) <= tolerance:
        return np.zeros((space.k, space.k)), 0.0
    return np.tensordot(slopes, across.changes[0], 1), math.hypot(*slopes)


def _sources_axion(energy: Energy, theory: Theory, found: Iterates, tolerance: float) -> bool | None:
    """Whether V has a term linear in some potential A: the sum of exp(a phi) F . (A ^ f)."""
    if any(flux.name is None for flux in energy.fluxes):
        return None
    fluxes = {flux.name: flux for flux in energy.fluxes}
    forms = {
        name: form[0] for name, form in zip(fluxes, energy.forms(found.charts, found.cases), strict=True)
    }
    for pairs in theory.shifts.values():
        pull, size = np.zeros(1), 0.0
        for F, f in (pair for pair in pairs if fluxes.keys() >= set(pair)):
            weighted = forms[F] * math.exp(fluxes[F].coupling * found.charts.points[0, -1])
            pull = pull + fluxes[F].space.contraction(weighted, fluxes[f].space, forms[f])
            size += math.hypot(*weighted) * math.hypot(*forms[f])
        if math.hypot(*pull) > tolerance * size:
            return True
    return False


def _supergravity(energy: Energy, found: Iterates, masses: Masses, geodesic: float) -> dict[str, Any]:
    space, theory = energy.space, theory_of(energy.model.spectrum)
    if theory is None:
        return {}
    axions, tolerance = theory.axions(energy.model.group), 10 * (masses.drift + 100 * found.charts.noise[0])
    facts: dict[str, Any] = {
        "theory": theory.name,
        "axions": sum(axions.values()),
        "axions_by_field": axions,
        "axion_is_sourced": _sources_axion(energy, theory, found, tolerance),
    }
    if space.family.has_dilaton:
        # The string frame's metric is exp(phi / 2) G.
        phi, flat = found.charts.points[0, -1], masses.vectors[masses.squares == 0]
        log_factor = phi / 4 - math.log(fundamental_length(energy.model.D, energy.kappa))
        log_volume = found.charts.frames.log_covolume[0] - math.log(len(energy.model.group))
        facts |= {
            "string_coupling": _exp(phi),
            "dilaton_is_flat": bool(
                np.abs(flat @ space.dilaton_rates(found.charts)[0]).max(initial=0) > 1e-3
            ),
            "shortest_geodesic_in_string_lengths": geodesic * _exp(log_factor),
            "volume_in_string_lengths": _exp(log_volume + space.k * log_factor),
        }
    return facts


def _kaluza_klein_ratio(
    energy: Energy, metric: Doubles, log_covolume: float, hubble_squared: float
) -> float | None:
    """The Einstein frame divides masses by (Vol / kappa^2)^(1 / (d - 2))."""
    try:
        mass = energy.model.tower.lightest_mass(metric)
    except LimitError:  # the critical point stands without it
        return None
    mass *= _exp((energy.log_unit - log_covolume) / (energy.space.d - 2))
    return float(ratios(mass, math.sqrt(hubble_squared))) if len(energy.model.spectrum) else None


def _exp(x: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.exp(x))


def report(energy: Energy, found: Iterates, masses: Masses) -> CriticalPoint:
    space, model, charts, expansions = energy.space, energy.model, found.charts, found.expansions
    d, metric, unit = space.d, charts.frames.metrics[0].copy(), float(expansions.absolute(np.ones(1))[0])
    value = float(expansions.total.value[0])
    value = value * unit if abs(value) > 3 * expansions.noise[0] else 0.0
    hubble_squared = 2 * abs(value) / ((d - 1) * (d - 2))
    squares, threshold = expansions.absolute(masses.squares[None])[0], masses.threshold * unit
    directions = masses.vectors @ charts.axes[0].T
    directions *= np.sign([row[np.abs(row).argmax()] for row in directions])[:, None]

    across, slope = None, None
    if not space.is_complete:
        across, length = _across_slice(
            energy, found, threshold + masses.drift * expansions.stiffness[0] * unit
        )
        slope = float(ratios(length, abs(value)))
    geodesic, log_covolume = shortest_geodesic(model.group, metric), float(charts.frames.log_covolume[0])
    log_planck_length = 2 * math.log(energy.kappa) / (model.D - 2)
    # What is left of a modulus that vanishes by symmetry is rounding.
    is_rounding = np.abs(charts.points[0]) * charts.rates[0] < 1e-12
    spacetime = "dS" if value > 0 else "AdS" if value < 0 else "Minkowski"
    return CriticalPoint(
        names=space.names,
        moduli=np.where(is_rounding, 0.0, charts.points[0]),
        metric=metric,
        dimension=d,
        energy=value,
        hubble_squared=hubble_squared,
        kind=f"{spacetime} {'saddle' if squares[0] < 0 else 'minimum'}",
        masses_squared=squares,
        masses_squared_over_hubble_squared=ratios(squares, hubble_squared),
        mass_eigenvectors=directions,
        flat_directions=int((squares == 0).sum()),
        flat_threshold=threshold,
        # A mass that saturates the bound satisfies it, whichever way it was rounded.
        satisfies_bf_bound=bool(squares[0] + threshold >= bf_bound(d) * hubble_squared)
        if value < 0
        else None,
        shortest_geodesic=geodesic / math.exp(log_planck_length),
        gradient_across_slice=across,
        slope_across_slice=slope,
        volume=_exp(log_covolume - space.k * log_planck_length) / len(model.group),
        kaluza_klein_mass_over_hubble=_kaluza_klein_ratio(energy, metric, log_covolume, hubble_squared),
        **_supergravity(energy, found, masses, geodesic),
    )
