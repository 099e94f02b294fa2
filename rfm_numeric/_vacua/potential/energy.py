"""The parts of the potential, and their sum in the Einstein frame."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._arrays import Doubles
from ..._casimir.prepared import PreparedModel
from ..._moduli.jets import Jet
from ..._moduli.point import Point
from ..batches import Flags, Indices
from .axions import dressing_of
from .balance import Balance
from .casimir_parts import FINE_EPS, CasimirParts
from .charts import Charts
from .extra_terms import ExtraTerms
from .field_strengths import Flux, with_induced_fluxes
from .form_vectors import form_space
from .frames import Frames, refuse_range
from .geometry import FORMULA_LOCK, ModuliSpace

# About how much more a derivative of a lattice sum errs than its value.
_DERIVATIVE_LOSS = 30
_LARGEST_LOG_SCALE = 660


class Expansions(NamedTuple):
    """V near each point, in units of its scale S: the root of the sum of the squares of its parts.

    Unlike V, S does not vanish where the parts cancel; unlike a constant, it falls with V in a runaway.
    """

    total: Jet  # V / S, with S held fixed
    parts: Doubles  # likewise the values of the Casimir energy's parts, each flux and each extra summand
    slopes: Doubles  # and their gradients
    log_scale: Doubles  # -inf where every part vanishes
    error: Doubles  # about that of `total.value`, from the lattice sums and the geometry
    noise: Doubles  # about that of its derivatives in an orthonormal chart
    stiffness: Doubles  # the largest number that went into those
    shifts: Doubles  # of the size and the dilaton, from the chart's point to that of the expansion
    is_balanced: Flags  # whether those have made the derivatives by both vanish

    def log_scale_gradient(self) -> Doubles:
        return (self.parts[:, None] @ self.slopes)[:, 0]

    def energies(self) -> Doubles:
        """V itself, for comparisons: it may have left the range of doubles."""
        with np.errstate(all="ignore"):
            return self.total.value * np.exp(self.log_scale)

    def absolute(self, quantities: Doubles) -> Doubles:
        """From units of S to reduced Planck units."""
        with np.errstate(all="ignore"):
            return _in_range((quantities.T * np.exp(self.log_scale)).T, self.log_scale)


def _in_range(result: Doubles, log_scale: Doubles) -> Doubles:
    """Where S is not 0, it must leave room for the digits of what is given in units of it."""
    is_ordinary = np.abs(log_scale).max() < _LARGEST_LOG_SCALE
    is_ordinary = is_ordinary or ((np.abs(log_scale) < _LARGEST_LOG_SCALE) | (log_scale == -math.inf)).all()
    if not (is_ordinary and np.isfinite(result).all()):
        refuse_range()
    return result


class Energy:
    """V = (Casimir + sum of exp(a phi) Vol |F|^2 / (4 kappa^2) + extra) / (Vol / kappa^2)^(d / (d - 2)).

    It holds one or more cases, which differ in the forms of their fluxes. Each row of a batch names its case.
    With axions, F is each flux as they dress it, and `fluxes` gains those that they can induce.
    """

    def __init__(
        self,
        model: PreparedModel,
        space: ModuliSpace,
        fluxes: Sequence[Flux],
        kappa: float,
        extra: ExtraTerms | None = None,
        casimir: CasimirParts | None = None,
    ) -> None:
        self.model, self.space, self.kappa, self.fluxes, self._dressing = model, space, kappa, fluxes, None
        if space.axions is not None and fluxes:
            self.fluxes = with_induced_fluxes(fluxes, space.axions)
            self._dressing = dressing_of(space.axions, *(flux.name for flux in self.fluxes))
        self.extra = extra if extra is not None and extra.summands else None
        self.casimir = CasimirParts(model, space) if casimir is None else casimir
        self.log_unit = math.log(len(model.group)) + 2 * math.log(kappa)
        self._weyl_power = -space.d / (space.d - 2)
        self._all_fluxes = form_space(space.k, *(flux.degree for flux in self.fluxes))
        self._forms = (
            np.concatenate([flux.forms for flux in self.fluxes], axis=1)[:, None] if fluxes else None
        )
        # The parts are those of the Casimir energy, the fluxes, and any extra summands followed by their sum.
        self.flux_parts = slice(len(self.casimir), len(self.casimir) + len(self.fluxes))
        count = self.flux_parts.stop + (len(self.extra.summands) + 1 if self.extra else 0)
        # The extra terms count in S one by one, and in V through their accurate sum.
        self._in_scale = slice(count - bool(self.extra))
        self._in_total = np.r_[: self.flux_parts.stop, count - 1] if self.extra else self._in_scale
        self._is_flux, self._couplings = np.zeros((2, count))
        self._is_flux[self.flux_parts] = 1
        self._couplings[self.flux_parts] = [flux.coupling for flux in self.fluxes]

    @property
    def vanishes(self) -> bool:
        return self.casimir.vanishes and not (self.fluxes or self.extra)

    @cached_property
    def flux_rates(self) -> Doubles | None:
        """If every part is an exponential of the logarithm of all lengths and of the dilaton: its two rates.
        The Casimir energy comes first."""
        if self.casimir.vanishes or self.casimir.masses or self.extra:
            return None
        k, d = self.space.k, self.space.d
        rates = [(-d, 0.0), *((k - 2 * flux.degree, flux.coupling) for flux in self.fluxes)]
        return np.add(rates, [k * self._weyl_power, 0])

    @cached_property
    def balance(self) -> Balance | None:
        """If a change of the size merely rescales the moduli and each part, and a formula balances those."""
        if self.flux_rates is None or not (self.fluxes and self.space.is_cone):
            return None
        balance = Balance(self.flux_rates, axions=self._dressing is not None)
        return balance if balance.is_solvable else None

    def _framed_forms(self, points: Doubles, frames: Frames, cases: Indices) -> Doubles:
        """The fluxes end to end, dressed and in the frames."""
        if self._forms is None:
            return np.empty((len(cases), 0))
        forms = self._forms.take(cases, axis=0)
        if self._dressing and (values := points[:, self.space.blocks.axions]).any():
            forms = self._dressing.dressed(forms, values)
        return self._all_fluxes.in_frames(forms, frames)[:, 0]

    def _dressing_error(self, points: Doubles, frames: Frames, cases: Indices) -> Doubles | float:
        """That of the fluxes' parts. It is large where axions cancel many quanta."""
        if self._dressing is None or self._forms is None or not points[:, self.space.blocks.axions].any():
            return 0.0
        errors = self._dressing.rounding(self._forms[cases], points[:, self.space.blocks.axions])
        errors, forms = (
            self._all_fluxes.in_frames(errors, frames)[:, 0],
            self._framed_forms(points, frames, cases),
        )
        error, norm = (np.sqrt(self._all_fluxes.norms_squared(x)) for x in (errors, forms))
        return (error * (2 * norm + error) * self._weights(points, frames)[:, self.flux_parts]).sum(axis=1)

    def _axion_changes(self, charts: Charts) -> Doubles:
        """dA/dy in the frames."""
        assert self.space.axions is not None
        return charts.axion_changes / self.space.axions.weights(self.space.dilaton(charts))

    def axion_jacobian(self, charts: Charts, cases: Indices) -> tuple[Doubles, Doubles]:
        """exp(a phi / 2) F, whose square is the fluxes' energy but for a factor; and its derivative along
        each of the axions' directions."""
        forms, couplings = (
            self._framed_forms(charts.points, charts.frames, cases),
            self._couplings[self.flux_parts],
        )
        weights = np.exp(self.space.dilaton(charts)[:, None] * couplings[self._all_fluxes.members] / 2)
        if self._dressing is None:
            return forms * weights, np.zeros((*charts.axion_changes.shape[:2], 0))
        return forms * weights, self._dressing.slopes(forms, self._axion_changes(charts)) * weights[:, None]

    def _add_axion_derivatives(self, norms: Jet, charts: Charts, forms: Doubles) -> None:
        """Those of each |F|^2 = F . exp(-X) F, where F follows exp(T_b) exp(T_c) F."""
        assert self._dressing is not None
        changes, m = self._axion_changes(charts), self.space.model_directions(charts)
        slopes, last = self._dressing.slopes(forms, changes), slice(-changes.shape[1], None)
        if paired := norms.second.size:
            acted = self._all_fluxes.acted(charts.components[:, :m], forms)
        for n, own in enumerate(self._all_fluxes.slices):
            norms.first[:, n, last] = 2 * (slopes[..., own] @ forms[:, own, None])[..., 0]
            if paired:
                columns = slopes[..., own].swapaxes(1, 2)
                twice = self._dressing.second_slopes(forms * self._all_fluxes.masks[n], changes, slopes)
                norms.second[:, n, last, last] = 2 * (slopes[..., own] @ columns + twice)
                norms.second[:, n, :m, last] = -2 * acted[..., own] @ columns
                norms.second[:, n, last, :m] = norms.second[:, n, :m, last].swapaxes(1, 2)

    def _jordan_frame_parts(self, charts: Charts, cases: Indices, order: int, casimir: Jet) -> Jet:
        """log sqrt(det G), the Casimir energy's parts and each |F|^2, along all the charts' directions."""
        space, forms = self.space, self._framed_forms(charts.points, charts.frames, cases)
        count, paired = casimir.first.shape[-1], casimir.second.shape[-1]
        components = charts.components[:, :count]
        norms = self._all_fluxes.norm_jets(forms, components, paired)
        jets = Jet.side_by_side([charts.frames.log_volume(components, paired).as_part(), casimir, norms])
        if paired and count > paired:  # f_ij = f''(G_i, G_j) + f'(G_ij)
            bent = space.by_pair(charts, jets.first[..., paired:])
            jets = Jet(jets.value, jets.first[..., :paired], jets.second + bent)
        jets = jets.padded(charts.axes.shape[2], charts.axes.shape[2] * (order > 1))
        if self._dressing:
            self._add_axion_derivatives(jets.parts(slice(1 + len(self.casimir), None)), charts, forms)
        return jets

    def _parts(
        self, charts: Charts, cases: Indices, order: int, casimir: Jet, eps: Doubles | float
    ) -> tuple[Jet, Doubles | float]:
        """In the Einstein frame, but for one factor for each row; and the error of the extra terms' sum."""
        jets = self._jordan_frame_parts(charts, cases, order, casimir)
        log_volume, parts = jets.parts(slice(1)), jets.parts(slice(1, None))
        extra_error: Doubles | float = 0.0
        if self.extra is not None:
            one = Jet(np.ones_like(log_volume.value), *map(np.zeros_like, log_volume[1:]))
            volume = one.times_exponential(log_volume).scaled(
                np.exp(log_volume.value) / len(self.model.group)
            )
            with FORMULA_LOCK:
                extra, extra_error = self.extra.jets(charts, volume, eps)
            parts = Jet.side_by_side([parts, extra])
        exponent = log_volume.scaled(self._weyl_power + self._is_flux)
        exponent.first[:] += self._couplings[:, None] * self.space.dilaton_rates(charts)[:, None]
        return parts.times_exponential(exponent).scaled(
            self._weights(charts.points, charts.frames)
        ), extra_error

    def _weights(self, points: Doubles, frames: Frames) -> Doubles:
        """The factor exp(a phi) Vol / (4 kappa^2) of each |F|^2, and 1 for the other parts."""
        logs = self._is_flux * (frames.log_covolume[:, None] - (self.log_unit + math.log(4)))
        if self.space.has_dilaton:
            logs += self._couplings * points[:, self.space.blocks.dilaton]
        return np.exp(logs)

    def _log_weyl_factor(self, frames: Frames) -> Doubles:
        return self._weyl_power * (frames.log_covolume - self.log_unit)

    def values(self, point: Point, cases: Indices) -> tuple[Doubles, Doubles]:
        """V in reduced Planck units, and about its error over S."""
        points, geometry, frames = self.space.located(point)
        casimir, error = self.casimir.values(geometry)
        with np.errstate(all="ignore"):
            columns = [casimir]
            if self.fluxes:
                columns.append(self._all_fluxes.norms_squared(self._framed_forms(points, frames, cases)))
            if self.extra is not None:
                volume = np.exp(frames.log_covolume) / len(self.model.group)
                with FORMULA_LOCK:
                    columns.append(self.extra.values(points, volume))
            parts = np.concatenate(columns, axis=1)
            if self.fluxes:
                parts *= self._weights(points, frames)
            error = error + self._dressing_error(points, frames, cases)
            # Where V passes through zero, any unit will do.
            size = np.maximum(np.hypot.reduce(parts[:, self._in_scale], axis=1, initial=0), error)
            log_scale, unit = self._log_weyl_factor(frames) + np.log(size), size + (size == 0)
            total = parts[:, self._in_total].sum(axis=1) / unit * np.exp(log_scale)
            return _in_range(total, log_scale), error / unit + frames.volume_noise()

    def expansions(
        self,
        charts: Charts,
        cases: Indices,
        order: int,
        eps: Doubles | float = FINE_EPS,
        *,
        balanced: bool = False,
    ) -> Expansions:
        """V with its first, or first and second derivatives by the charts' coordinates. If `balanced`, it is
        taken at the size and dilaton where its derivatives by them vanish, wherever a formula gives those."""
        casimir, error = self.casimir.sums(charts, order, eps)
        with np.errstate(all="ignore"):
            jets, extra_error = self._parts(charts, cases, order, casimir, eps)
            if not charts.is_orthonormal:  # else the chart counts the rounding of the axions in its noise
                error = error + self._dressing_error(charts.points, charts.frames, cases)
            shifts, is_balanced = np.zeros((len(cases), 2)), np.zeros(len(cases), dtype=np.bool_)
            log_scale = self._log_weyl_factor(charts.frames)
            if balanced and self.balance is not None:
                shifts, is_balanced = self.balance.shifts(jets.value)
                growth = (shifts[:, None] * self.balance.rates).sum(axis=2)
                jets, log_scale = jets.scaled(np.exp(growth - growth[:, :1])), log_scale + growth[:, 0]
                if self.space.blocks.lines.size or self.space.blocks.axions.size:
                    jets = jets.along_longer_axes(self.space.lengthening(shifts)[:, None])

            parts = self._in_scale
            size = np.hypot.reduce(jets.value[:, parts], axis=1, initial=0)
            if not size.all():  # where V passes through zero, any unit will do
                size = np.where(size > 0, size, np.where(error > 0, error, jets.largest() > 0))
            log_scale, unit = log_scale + np.log(size), np.where(size > 0, size, 1)
            jets = Jet(*((x.T / unit).T for x in jets))
            added = jets if self.extra is None else jets.parts(self._in_total)
            stiffness, error = added.largest(), error / unit
            if not (np.isfinite(size).all() and np.isfinite(stiffness).all()):
                refuse_range()
            noise = stiffness * (charts.noise + error) + _DERIVATIVE_LOSS * error + extra_error / unit
        return Expansions(
            Jet(*(x.sum(axis=1) for x in added)),
            jets.value[:, parts].copy(),
            jets.first[:, parts].copy(),
            log_scale,
            error + charts.noise,
            noise,
            stiffness,
            shifts,
            is_balanced,
        )
