"""A critical point in the whole theory: over every invariant metric, the dilaton, every axion and every
Wilson line of a gauge field, whichever of them the potential had as moduli."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from rfm_algebra import Group
from rfm_algebra._internal import Theory, invariant_basis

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
    (metrics, covectors), frames, gauge, k = (
        _invariant_changes(space.group),
        charts.frames,
        space.gauge,
        space.k,
    )
    X, lines = (
        frames.components(metrics)[0],
        np.kron(np.eye(len(gauge.weights)), covectors @ frames.vectors[0]),
    )
    vectors = np.concatenate(
        [
            space.flattened(X, np.zeros((len(X), lines.shape[1]))),
            space.flattened(np.zeros((len(lines), k, k)), lines),
        ]
    )
    basis, own = (
        np.linalg.qr((vectors / np.abs(vectors).max(axis=1)[:, None]).T)[0].T,
        space.tangents(charts)[0],
    )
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


def _with_axion_rows(whole: Energy, charts: Charts, found: Iterates) -> Iterates:
    """Where only axions are new. Their rows of the Hessian need no fine lattice sums, as the Casimir energy
    does not feel them, and no connection, as the gradient vanishes."""
    here, n = evaluated(whole, charts, found.cases, ROUGH_EPS), found.hessian.shape[1]
    growth = math.exp(found.expansions.log_scale[0] - here.expansions.log_scale[0])
    hessian = here.expansions.total.second.copy()
    hessian[:, :n, :n] = found.hessian * growth
    resolution = found.resolution * growth + 10 * here.expansions.stiffness * charts.noise
    return here._replace(hessian=hessian, resolution=resolution)


def _has_unknown_fields(energy: Energy, theory: Theory) -> bool:
    """Whether some plain flux is none of the theory's, or could be one of several."""
    group = energy.model.group
    return any(flux.name is None or theory.lacks_orientation(flux.name, group) for flux in energy.fluxes)


def _is_sourced(energy: Energy, here: Iterates, tolerance: float) -> bool:
    """Whether V has a term linear in some potential A: the sum of 2 exp(a phi) F . (A ^ f) over its actions.

    That is compared with |F| |f|, so that a small flux counts beside a large one.
    """
    if (axions := energy.space.axions) is None:
        return False
    roots = np.sqrt(here.expansions.parts[0, energy.flux_parts]).tolist()
    norms = dict(zip((flux.name for flux in energy.fluxes), roots, strict=True))
    pulls = here.gradient[0, -len(axions.names) :]
    for name in axions.counts:
        actions = (action for action in axions.theory.actions if action.left == name)
        size = math.sqrt(8) * sum(norms.get(x.right, 0) * norms.get(x.result, 0) for x in actions)
        if size and math.hypot(*pulls[np.equal(axions.fields, name)]) > tolerance * size:
            return True
    return False


class WholeTheory:
    """The potential near a critical point, along all directions in which it is known."""

    def __init__(self, energy: Energy, theory: Theory | None, found: Iterates, masses: Masses) -> None:
        self._energy, self._theory, self._found, self._masses = energy, theory, found, masses
        space, axions = energy.space, energy.space.axions
        self._knows_axions = theory is not None and not _has_unknown_fields(energy, theory)
        if theory is not None and self._knows_axions and axions is None:
            axions = axions_of(theory, energy.model.group)
        self._knows_extra = energy.extra is None or space.is_complete or energy.extra.holds_off_slice
        self._whole, self._here = energy, found
        if axions is not space.axions or not space.is_complete:
            wide = ModuliSpace(space.gauge, space.d, space.has_dilaton, axions)
            extra = energy.extra if self._knows_extra else None
            self._whole = Energy(energy.model, wide, energy.fluxes, energy.kappa, extra, energy.casimir)
            charts = _widened(found.charts, space, wide)
            self._here = (
                _with_axion_rows(self._whole, charts, found)
                if space.is_complete
                else evaluated(self._whole, charts, found.cases)
            )
        self._unit, self._own_unit = (
            float(x.expansions.absolute(np.ones(1))[0]) for x in (self._here, found)
        )
        self._across = slice(len(space.family.names), self._whole.space.model_directions(self._here.charts))

    def _why_open(self) -> str | None:
        space, theory = self._energy.space, self._theory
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

    def _beyond_error(self, slopes: Doubles) -> Doubles:
        """Slopes across the slice in reduced Planck units, or 0."""
        error = self._masses.threshold + self._masses.drift * self._found.expansions.stiffness[0]
        return slopes * self._unit * (math.hypot(*slopes) * self._unit > error * self._own_unit)

    def _slice(self, value: float) -> dict[str, Any]:
        """The extra terms are left out here, even where they are known."""
        if self._energy.space.is_complete:
            return {"gradient_across_slice": None, "slope_across_slice": None}
        parts = self._here.expansions.slopes[0, : self._whole.flux_parts.stop, self._across]
        slopes = self._beyond_error(parts.sum(axis=0))
        return {
            "gradient_across_slice": np.tensordot(slopes, self._here.charts.changes[0, self._across], 1) + 0,
            "slope_across_slice": float(ratios(math.hypot(*slopes), abs(value))),
        }

    def facts(self, value: float, hubble_squared: float) -> dict[str, Any]:
        """Those of a `CriticalPoint` with this V and H^2."""
        facts, here, space = self._slice(value), self._here, self._energy.space
        if self._knows_axions:
            tolerance = 10 * (self._masses.drift + 100 * here.charts.noise[0])
            facts["axion_is_sourced"] = space.axions is None and _is_sourced(self._whole, here, tolerance)
        slopes_across = self._knows_extra and self._beyond_error(here.gradient[0, self._across]).any()
        if facts.get("axion_is_sourced") or (slopes_across and space.gauge.has_clear_charges):
            return facts | {"stability": "not critical"}
        if reason := self._why_open():
            return facts | {"stability": "open", "why_open": reason}
        return facts | self._verdict(value, hubble_squared)

    def _all_masses(self) -> Masses:
        """In units of the wider potential's S."""
        own, here = self._masses, self._here
        if here is self._found:
            return own
        # The error of the position counts as for the point's own masses, and never hides one of those.
        lightest = np.abs(own.squares[own.squares != 0]).min(initial=np.inf)
        doubt = max(here.resolution[0], min(10 * own.drift * here.expansions.stiffness[0], lightest / 2))
        threshold, (squares, columns) = (
            float(max(own.threshold * self._own_unit / self._unit, doubt)),
            np.linalg.eigh(here.hessian[0]),
        )
        squares[np.abs(squares) <= threshold] = 0
        return Masses(squares, columns.T, threshold, own.drift)

    def _verdict(self, value: float, hubble_squared: float) -> dict[str, Any]:
        """No m^2 may be negative, or in AdS lie below the Breitenlohner-Freedman bound."""
        masses, space, hessian = self._all_masses(), self._energy.space, self._here.hessian[0]
        is_stable = masses.are_stable(value, space.d, hubble_squared / self._unit)
        is_stable &= self._masses.are_stable(value, space.d, hubble_squared / self._own_unit)
        # The directions that the potential had are the first of the model's, and all after those across.
        is_own = np.arange(len(hessian)) < len(space.names) + self._across.stop - self._across.start
        is_own[self._across] = False
        return {
            "stability": "stable" if is_stable else "unstable",
            "is_stable": is_stable,
            "all_masses_squared_over_hubble_squared": ratios(masses.squares * self._unit, hubble_squared),
            "all_mass_fields": by_field(self._whole.space, self._here.charts, masses)[1],
            "masses_mix": bool(np.abs(hessian[is_own][:, ~is_own]).max(initial=0) > 10 * masses.threshold),
        }
