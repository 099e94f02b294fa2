"""The parts of the potential, and their sum in the Einstein frame."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, NoReturn

import numpy as np

from rfm_algebra import LimitError

from ..._arrays import Doubles
from ..._casimir.prepared import PreparedModel
from ..._moduli.jets import Jet
from ..batches import Flags, Indices
from .balance import Balance
from .casimir import CasimirParts, Sums
from .extra_terms import ExtraTerms
from .fluxes import Flux
from .geometry import FORMULA_LOCK, Charts, ModuliSpace

# About how much more a derivative of a lattice sum errs than its value.
_DERIVATIVE_LOSS = 30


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
            result = (quantities.T * np.exp(self.log_scale)).T
        in_range = (np.abs(self.log_scale) < 660) | (self.log_scale == -math.inf)
        if not (in_range.all() and np.isfinite(result).all()):
            _out_of_range()
        return result


def _out_of_range() -> NoReturn:
    raise LimitError(
        "the potential leaves the range of double precision; rescale the moduli, fluxes or kappa"
    )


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
    ) -> None:
        self.model, self.space, self.fluxes, self.kappa = model, space, fluxes, kappa
        self.extra = extra if extra is not None and extra.summands else None
        self.casimir = CasimirParts(model, space)
        self.log_unit = math.log(len(model.group)) + 2 * math.log(kappa)
        self._weyl_power = -space.d / (space.d - 2)

    @property
    def vanishes(self) -> bool:
        return self.casimir.vanishes and not (self.fluxes or self.extra)

    @cached_property
    def balance(self) -> Balance | None:
        """If a change of the size merely rescales the moduli and each part, and a formula balances those."""
        is_power_law = not (self.casimir.vanishes or self.casimir.masses or self.extra)
        if not (is_power_law and self.fluxes and self.space.is_cone):
            return None
        k, d = self.space.k, self.space.d
        rates = [(-d, 0.0), *((k - 2 * flux.space.p, flux.coupling) for flux in self.fluxes)]
        balance = Balance(np.add(rates, [k * self._weyl_power, 0]))
        return balance if balance.is_solvable else None

    def forms(self, charts: Charts, cases: Indices) -> list[Doubles]:
        """Each flux in the frames."""
        return [flux.space.in_frames(flux.forms[cases], charts.frames) for flux in self.fluxes]

    def _bracket(self, charts: Charts, cases: Indices, sums: Sums) -> tuple[Jet, Doubles | float]:
        """The Casimir energy, each flux's, and any extra terms with their sum, in the Einstein frame but for
        one factor for each row; and the error of that sum."""
        space, paired = self.space, sums.jets.second.shape[-1]
        norms = [
            flux.space.norm_squared(forms, charts.components, paired).as_part()
            for flux, forms in zip(self.fluxes, self.forms(charts, cases), strict=True)
        ]
        jets = Jet.side_by_side(
            [charts.frames.log_volume(charts.components, paired).as_part(), sums.jets, *norms]
        )
        if paired:
            jets = space.directions.chain_rule(jets, charts.axes[:, None])
        log_volume, parts = jets.parts(slice(1)), jets.parts(slice(1, None))
        fluxes = slice(sums.jets.value.shape[1], parts.value.shape[1])
        extra_error: Doubles | float = 0.0
        if self.extra is not None:
            one = Jet(np.ones_like(log_volume.value), *map(np.zeros_like, log_volume[1:]))
            volume = one.times_exponential(log_volume).scaled(
                np.exp(log_volume.value) / len(self.model.group)
            )
            with FORMULA_LOCK:
                extra, extra_error = self.extra.jets(charts, volume, sums.eps)
            parts = Jet.side_by_side([parts, extra])
        is_flux, couplings = np.zeros((2, parts.value.shape[1]))
        is_flux[fluxes], couplings[fluxes] = 1, [flux.coupling for flux in self.fluxes]
        exponent = log_volume.scaled(self._weyl_power + is_flux)
        log_weights = is_flux * (log_volume.value - self.log_unit - math.log(4))
        if couplings.any():
            log_weights += couplings * charts.points[:, -1:]
            rates = space.dilaton_rates(charts)[:, None, : exponent.first.shape[-1]]
            exponent = exponent._replace(first=exponent.first + couplings[:, None] * rates)
        return parts.times_exponential(exponent).scaled(np.exp(log_weights)), extra_error

    def expansions(self, charts: Charts, cases: Indices, sums: Sums, *, balanced: bool = False) -> Expansions:
        """V with its derivatives by the charts' coordinates, to the order of the sums. If `balanced`, it is
        taken at the size and dilaton where its derivatives by them vanish, wherever a formula gives those."""
        with np.errstate(all="ignore"):
            (jets, extra_error), error = self._bracket(charts, cases, sums), sums.error
            shifts, is_balanced = np.zeros((len(cases), 2)), np.zeros(len(cases), dtype=np.bool_)
            log_scale = self._weyl_power * (charts.frames.log_covolume - self.log_unit)
            if balanced and self.balance is not None:
                shifts, is_balanced = self.balance.shifts(jets.value)
                growth = (shifts[:, None] * self.balance.rates).sum(axis=2)
                jets, log_scale = jets.scaled(np.exp(growth - growth[:, :1])), log_scale + growth[:, 0]

            # The extra terms count in S one by one, and in V through their accurate sum.
            places = np.arange(jets.value.shape[1])
            parts = places[: len(places) - (self.extra is not None)]
            terms = places[(places < sums.jets.value.shape[1] + len(self.fluxes)) | (places == places[-1])]
            size = np.hypot.reduce(jets.value[:, parts], axis=1, initial=0)
            if not size.all():  # where V passes through zero, any unit will do
                size = np.where(size > 0, size, np.where(error > 0, error, jets.largest() > 0))
            log_scale, unit = log_scale + np.log(size), np.where(size > 0, size, 1)
            jets = Jet(*((x.T / unit).T for x in jets))
            added = jets if self.extra is None else jets.parts(terms)
            stiffness, error = added.largest(), error / unit
            if not (np.isfinite(size).all() and np.isfinite(stiffness).all()):
                _out_of_range()
            noise = stiffness * (charts.noise + error) + _DERIVATIVE_LOSS * error + extra_error / unit
        return Expansions(
            Jet(*(x.sum(axis=1) for x in added)),
            jets.value[:, parts],
            jets.first[:, parts],
            log_scale,
            error + charts.noise,
            noise,
            stiffness,
            shifts,
            is_balanced,
        )
