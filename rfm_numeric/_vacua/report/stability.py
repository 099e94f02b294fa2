"""A critical point in the whole theory: over every invariant metric, the dilaton, every axion and every
Wilson line of a gauge field, whichever of them the potential had as moduli."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from rfm_algebra import Group
from rfm_algebra._internal import invariant_basis, theory_of

from ..._arrays import Doubles
from ..._moduli.families import Family
from ..potential.axions import axions_of
from ..potential.charts import Charts
from ..potential.energy import Energy
from ..potential.form_vectors import form_space
from ..potential.geometry import ModuliSpace
from ..solver.iterates import Iterates, evaluated
from ..solver.thresholds import ROUGH_EPS
from .masses import Masses, by_field, ratios


@lru_cache(maxsize=16)
def _invariant_changes(group: Group) -> tuple[Doubles, Doubles]:
    """A basis of those of G, and one of those of a Wilson line."""
    general, k = Family(group, None), group.dimension
    lines = [form_space(k, 1).vector(form) for form in invariant_basis(group, 1)]
    metrics = general.derivatives(1).metric.rounded(np.zeros((1, len(general.moduli))))[0]
    return metrics, np.reshape(lines, (len(lines), k))


def _normals(space: ModuliSpace, charts: Charts) -> tuple[Doubles, Doubles]:
    """X and the changes of all lines, for an orthonormal basis of the directions across the model's slice."""
    (metrics, covectors), frames, gauge = _invariant_changes(space.group), charts.frames, space.gauge
    X, k, own = frames.components(metrics)[0], space.k, space.tangents(charts)[0]
    lines = np.kron(np.eye(len(gauge.weights)), covectors @ frames.vectors[0])
    of_metric = space.flattened(X, np.zeros((len(X), lines.shape[1])))
    vectors = np.concatenate([of_metric, space.flattened(np.zeros((len(lines), k, k)), lines)])
    basis = np.linalg.qr((vectors / np.abs(vectors).max(axis=1)[:, None]).T)[0].T
    normals = np.linalg.svd(basis @ own.T)[0][:, len(own) :].T @ basis
    lines = normals[:, k**2 + 1 :].reshape(len(normals), len(gauge.weights), k)
    lines = lines / gauge.weights[:, None] @ frames.coframes[0]
    return 2 * normals[:, : k**2].reshape(-1, k, k), np.concatenate([gauge.charges @ lines, lines], axis=1)


def _widened(charts: Charts, space: ModuliSpace, whole: ModuliSpace) -> Charts:
    """With the directions across the slice after the model's own, and with the axions', at 0, last."""
    m = space.model_directions(charts)
    if not space.is_complete:
        X, lines = _normals(space, charts)
        places = [m] * len(X)
        charts = charts._replace(
            axes=np.insert(charts.axes, places, 0, axis=2),
            changes=np.insert(charts.changes, places, charts.frames.changes(X[None]), axis=1),
            components=np.insert(charts.components, places, X, axis=1),
            line_changes=np.insert(charts.line_changes, places, lines, axis=1),
        )
    if whole.axions is space.axions:
        return charts
    values, (_, n, directions) = np.zeros((1, len(whole.blocks.axions))), charts.axes.shape
    axes = np.zeros((1, n + values.size, directions + values.size))
    axes[:, :n, :directions] = charts.axes
    points, rates = (np.concatenate([x, values], axis=1) for x in (charts.points, charts.rates))
    return whole.with_axion_directions(charts._replace(points=points, axes=axes, rates=rates), values)


def _is_sourced(energy: Energy, here: Iterates, tolerance: float) -> bool:
    """Whether V has a term linear in some potential A: the sum of 2 exp(a phi) F . (A ^ f) over its actions.

    That is compared with |F| |f|, so that a small flux counts beside a large one.
    """
    if (axions := energy.space.axions) is None:
        return False
    roots = np.sqrt(here.expansions.parts[0, energy.flux_parts]).tolist()
    norms = dict(zip((flux.name for flux in energy.fluxes), roots, strict=True))
    pulls = here.gradient[0, axions.directions]
    for name in axions.counts:
        actions = (action for action in axions.theory.actions if action.left == name)
        size = math.sqrt(8) * sum(norms.get(x.right, 0) * norms.get(x.result, 0) for x in actions)
        if size and math.hypot(*pulls[np.equal(axions.fields, name)]) > tolerance * size:
            return True
    return False


class WholeTheory:
    """The potential `energy`, with every direction added along which it is known."""

    def __init__(self, energy: Energy) -> None:
        space, theory, axions = energy.space, theory_of(energy.model.spectrum), energy.space.axions
        self.energy, self.theory, self._whole = energy, theory, energy
        # A plain flux may be none of the theory's fields, or one of several.
        self._knows_axions = theory is not None and not any(
            flux.name is None or theory.lacks_orientation(flux.name, space.group) for flux in energy.fluxes
        )
        if theory is not None and self._knows_axions and axions is None:
            axions = axions_of(theory, space.group)
        self._knows_extra = energy.extra is None or space.is_complete or energy.extra.holds_off_slice
        if axions is not space.axions or not space.is_complete:
            wide = ModuliSpace(space.gauge, space.d, space.has_dilaton, axions)
            extra = energy.extra if self._knows_extra else None
            self._whole = Energy(energy.model, wide, energy.fluxes, energy.kappa, extra, energy.casimir)

    def _why_open(self) -> str | None:
        space, theory = self.energy.space, self.theory
        if theory is not None and not self._knows_axions:
            return f"plain `fluxes` do not say which fields of {theory.title} they are; give `quanta`"
        if theory is not None and theory.has_dilaton and not space.has_dilaton:
            return "the dilaton is left out; give `quanta`"
        if theory is not None and not space.group.acts_freely():
            return f"the fields of {theory.title} on an orbifold's fixed loci are not known here"
        if not self._knows_extra:
            return (
                "the extra terms are not defined off the slice; write them with `volume`, or free all moduli"
            )
        if not (space.is_complete or space.gauge.has_clear_charges):
            return (
                "the gauge fields' lines are tied together, which hides the charges; give each its own moduli"
            )
        return None

    def _evaluated(self, found: Iterates) -> Iterates:
        if self._whole is self.energy:
            return found
        charts, n = _widened(found.charts, self.energy.space, self._whole.space), found.hessian.shape[1]
        if not self.energy.space.is_complete:
            return evaluated(self._whole, charts, found.cases)
        # Only axions are new. Their rows of the Hessian need no fine lattice sums, as the Casimir energy does
        # not feel them, and no connection, as the gradient vanishes.
        expansions = self._whole.expansions(charts, found.cases, 2, ROUGH_EPS)
        growth, hessian = np.exp(found.expansions.log_scale - expansions.log_scale), expansions.total.second
        hessian[:, :n, :n] = found.hessian * growth
        resolution = found.resolution * growth + 10 * expansions.stiffness * charts.noise
        return found._replace(charts=charts, expansions=expansions, hessian=hessian, resolution=resolution)

    def facts(self, found: Iterates, masses: Masses, value: float, hubble_squared: float) -> dict[str, Any]:
        """Those of a `CriticalPoint` with this V and H^2."""
        space, here = self.energy.space, self._evaluated(found)
        own_unit, unit = (float(x.expansions.absolute(np.ones(1))[0]) for x in (found, here))
        across = slice(space.model_directions(found.charts), self._whole.space.model_directions(here.charts))
        error = (masses.threshold + masses.drift * found.expansions.stiffness[0]) * own_unit  # of a slope
        facts: dict[str, Any] = {"gradient_across_slice": None, "slope_across_slice": None}
        if not space.is_complete:  # the extra terms are left out here, even where they are known
            slopes = here.expansions.slopes[0, : self._whole.flux_parts.stop, across].sum(axis=0) * unit
            slopes *= math.hypot(*slopes) > error
            facts["gradient_across_slice"] = np.tensordot(slopes, here.charts.changes[0, across], 1) + 0
            facts["slope_across_slice"] = float(ratios(math.hypot(*slopes), abs(value)))
        if self._knows_axions:
            tolerance = 10 * (masses.drift + 100 * here.charts.noise[0])
            facts["axion_is_sourced"] = space.axions is None and _is_sourced(self._whole, here, tolerance)
        slopes_across = self._knows_extra and math.hypot(*here.gradient[0, across]) * unit > error
        if facts.get("axion_is_sourced") or (slopes_across and space.gauge.has_clear_charges):
            return facts | {"stability": "not critical"}
        if reason := self._why_open():
            return facts | {"stability": "open", "why_open": reason}

        every = masses if here is found else _all_masses(here, masses, own_unit / unit)
        is_stable = every.are_stable(value, space.d, hubble_squared / unit)
        is_stable &= masses.are_stable(value, space.d, hubble_squared / own_unit)
        # The directions that the potential had are the first of the model's, and all after those across.
        is_own = np.arange(len(every.squares)) < len(space.names) + across.stop - across.start
        is_own[across] = False
        mixing = np.abs(here.hessian[0][is_own][:, ~is_own]).max(initial=0)
        return facts | {
            "stability": "stable" if is_stable else "unstable",
            "is_stable": is_stable,
            "all_masses_squared_over_hubble_squared": ratios(every.squares * unit, hubble_squared),
            "all_mass_fields": by_field(self._whole.space, here.charts, every)[1],
            "masses_mix": bool(mixing > 10 * every.threshold),
        }


def _all_masses(here: Iterates, own: Masses, own_unit: float) -> Masses:
    """The error of the position counts as for the point's `own` masses, and never hides one of those."""
    lightest = np.abs(own.squares[own.squares != 0]).min(initial=np.inf)
    doubt = min(10 * own.drift * here.expansions.stiffness[0], lightest / 2)
    threshold = float(max(own.threshold * own_unit, here.resolution[0], doubt))
    squares, columns = np.linalg.eigh(here.hessian[0])
    squares[np.abs(squares) <= threshold] = 0
    return Masses(squares, columns.T, threshold, own.drift)
