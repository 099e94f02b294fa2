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
from .balance import Balance
from .casimir_parts import FINE_EPS, CasimirParts, Sums
from .charts import Charts
from .extra_terms import ExtraTerms
from .field_strengths import FieldStrengths, Flux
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
        self.model, self.space, self.kappa = model, space, kappa
        self.log_unit = math.log(len(model.group)) + 2 * math.log(kappa)
        self.casimir = CasimirParts(model, space) if casimir is None else casimir
        self.field_strengths = FieldStrengths(fluxes, space, self.log_unit)
        self.fluxes, self._weyl_power = self.field_strengths.fluxes, -space.d / (space.d - 2)
        self.extra = extra if extra is not None and extra.summands else None
        # The parts are those of the Casimir energy, the fluxes, and any extra summands followed by their sum.
        self.flux_parts = slice(len(self.casimir), len(self.casimir) + len(self.fluxes))
        count = self.flux_parts.stop + (len(self.extra.summands) + 1 if self.extra else 0)
        # The extra terms count in S one by one, and in V through their accurate sum.
        self._in_scale = slice(count - bool(self.extra))
        self._in_total = np.r_[: self.flux_parts.stop, count - 1] if self.extra else self._in_scale
        # The factor of each part is Vol^power exp(coupling phi), but for a constant.
        self._powers, self._couplings = np.full(count, self._weyl_power), np.zeros(count)
        self._powers[self.flux_parts] += 1
        self._couplings[self.flux_parts] = self.field_strengths.couplings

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
        balance = Balance(self.flux_rates, axions=self.space.axions is not None)
        return balance if balance.is_solvable else None

    def _parts(
        self, charts: Charts, cases: Indices, casimir: Jet, eps: Doubles | float, order: int
    ) -> tuple[Jet, Doubles | float]:
        """In the Einstein frame, but for one factor for each row; and the error of the extra terms' sum."""
        space, fields, directions = self.space, self.field_strengths, charts.axes.shape[2]
        count, paired = casimir.first.shape[-1], casimir.second.shape[-1]
        components, forms = charts.components[:, :count], fields.forms(charts.points, charts.frames, cases)
        log_volume = charts.frames.log_volume(components, paired).as_part()
        jets = Jet.side_by_side([log_volume, casimir, fields.jets(charts, forms, components, paired)])
        if paired and count > paired:  # f_ij = f''(G_i, G_j) + f'(G_ij)
            bent = space.by_pair(charts, jets.first[..., paired:])
            jets = Jet(jets.value, jets.first[..., :paired], jets.second + bent)
        jets = jets.padded(directions, directions * (order == 2))
        log_volume, parts = jets.parts(slice(1)), jets.parts(slice(1, None))
        if fields.dressing:
            fields.fill_in_axions(parts.parts(self.flux_parts), charts, forms)
        extra_error: Doubles | float = 0.0
        if self.extra is not None:
            volume = Jet(np.exp(log_volume.value) / len(space.group), *map(np.zeros_like, log_volume[1:]))
            with FORMULA_LOCK:
                extra, extra_error = self.extra.jets(charts, volume.times_exponential(log_volume), eps)
            parts = Jet.side_by_side([parts, extra])
        exponent = log_volume.scaled(self._powers)
        if space.has_dilaton:
            exponent.first[:] += self._couplings[:, None] * space.dilaton_rates(charts)[:, None]
        return parts.times_exponential(exponent), extra_error

    def _log_weyl_factor(self, frames: Frames) -> Doubles:
        return self._weyl_power * (frames.log_covolume - self.log_unit)

    def values(self, point: Point) -> tuple[Doubles, Doubles]:
        """V of the first case in reduced Planck units, and about its error over S."""
        points, geometry, frames = self.space.located(point)
        (parts, _, _), error = self.casimir.values(geometry)
        with np.errstate(all="ignore"):
            if self.fluxes:
                where = points, frames, np.zeros(len(points), np.intp)
                parts = np.concatenate([parts, self.field_strengths.values(*where)], axis=1)
                error += self.field_strengths.error(*where)
            if self.extra is not None:
                volume = np.exp(frames.log_covolume) / len(self.space.group)
                with FORMULA_LOCK:
                    parts = np.concatenate([parts, self.extra.values(points, volume)], axis=1)
            # Where V passes through zero, any unit will do.
            size = np.maximum(np.hypot.reduce(parts[:, self._in_scale], axis=1, initial=0), error)
            log_scale, unit = self._log_weyl_factor(frames) + np.log(size), size + (size == 0)
            total = parts[:, self._in_total].sum(axis=1) / unit * np.exp(log_scale)
            return _in_range(total, log_scale), error / unit + frames.volume_noise()

    def by_moduli(self, point: Point, order: int) -> tuple[Charts, Expansions]:
        """V of the first case with its derivatives by the moduli themselves, and the charts of those."""
        charts, cases = self.space.plain_charts(point, order), np.zeros(len(point.moduli), np.intp)
        casimir, error = self.casimir.by_moduli(point, charts, order)
        with np.errstate(all="ignore"):  # an orthonormal chart would count this in its noise
            error += self.field_strengths.error(charts.points, charts.frames, cases)
        return charts, self._expansions(charts, cases, Sums(casimir, error), order)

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
        return self._expansions(charts, cases, self.casimir.sums(charts, order, eps), order, eps, balanced)

    def _expansions(
        self,
        charts: Charts,
        cases: Indices,
        casimir: Sums,
        order: int,
        eps: Doubles | float = FINE_EPS,
        balanced: bool = False,
    ) -> Expansions:
        with np.errstate(all="ignore"):
            (jets, extra_error), error = self._parts(charts, cases, casimir.jets, eps, order), casimir.error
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
