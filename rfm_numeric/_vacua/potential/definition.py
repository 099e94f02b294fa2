"""The arguments of an `EffectivePotential`: checked, and made into its energy."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from rfm_algebra import Group, InputError
from rfm_algebra._internal import Theory, brief, dressed_fluxes, theory_of

from ..._arrays import real_number
from ..._casimir.model import CasimirModel, prepared
from ..._moduli.families import Family
from ..._moduli.point import DILATON, Point
from ..._moduli.point_input import as_named
from .axions import axions_of
from .energy import Energy
from .extra_terms import ExtraTerms, checked_terms
from .gauge_fields import GaugeField, GaugeFields, checked_gauge_fields
from .geometry import ModuliSpace
from .plain_fluxes import checked_fluxes, plain_fluxes, warn_of_foreign_fluxes
from .quanta import checked_quanta, fundamental_length, quantised_fluxes

# A change of a flux by less than this share of itself, or of a quantum, is the error of a critical point.
_IDLE = 1e-10


def moduli_space(
    family: Family,
    D: int,
    kappa: float = 1.0,
    theory: Theory | None = None,
    *,
    axions: bool = False,
    gauge_fields: Sequence[GaugeField] = (),
) -> ModuliSpace:
    """With a `theory`, whose fluxes are given in quanta, it has the theory's dilaton, and its `axions`."""
    group, has_dilaton = family.group, theory is not None and theory.has_dilaton
    free = axions_of(theory, group, fundamental_length(D, kappa)) if theory is not None and axions else None
    return ModuliSpace(GaugeFields(gauge_fields, family, kappa), D - group.dimension, has_dilaton, free)


class Definition:
    def __init__(
        self,
        model: CasimirModel,
        fluxes: Any,
        kappa: Any,
        extra_terms: Any,
        quanta: Any,
        axions: Any = False,
        gauge_fields: Any = (),
    ) -> None:
        _check_model(model)
        self.model, self._theory, group = model, theory_of(model.spectrum), model.group
        self.exact_kappa = real_number(kappa, "kappa")
        if not 1e-100 < self.exact_kappa < 1e100:
            raise InputError(f"kappa is {brief(kappa)}; give a positive number between 1e-100 and 1e100")
        number, family = float(self.exact_kappa), prepared(model).family
        self.fluxes = checked_fluxes(fluxes, group)
        self.quanta = None if quanta is None else checked_quanta(quanta, self._theory, group)
        quantised = None if self.quanta is None else self._theory
        if self.quanta is None or quantised is None:
            fields = plain_fluxes(self.fluxes, self._theory)
        elif self.fluxes:
            raise InputError(
                "`fluxes` and `quanta` do not go together; give all fluxes in one of the two ways"
            )
        else:
            fields = quantised_fluxes(quantised, group, [self.quanta], fundamental_length(model.D, number))
        self.axions = _checked_axions(axions, quantised, group)
        self.gauge_fields = checked_gauge_fields(gauge_fields, family)
        self.space = moduli_space(
            family, model.D, number, quantised, axions=self.axions, gauge_fields=self.gauge_fields
        )
        self.extra_terms = checked_terms(extra_terms, self.space.blocks.symbols)
        extra = ExtraTerms(self.extra_terms, self.space.blocks) if self.extra_terms else None
        self.energy = Energy(prepared(model), self.space, fields, number, extra)

    def point(self, x: Any, *, is_start: bool = False) -> Point:
        """A point or a batch, as a user gives it."""
        if isinstance(x, list | tuple) and x and not isinstance(x[0], float):
            x = [self._of_found_point(one, is_start) if hasattr(one, "axions_by_field") else one for one in x]
        return self.space.point(self._of_found_point(x, is_start) if hasattr(x, "axions_by_field") else x)

    def _of_found_point(self, point: Any, is_start: bool) -> dict[str, Any]:
        """A `CriticalPoint` may be of a potential with other blocks. Axions that it held fixed were at 0. A
        value that this potential has no place for must not matter to it, unless it is only a start."""
        space, own = self.space, dict(zip(point.names, point.moduli.tolist(), strict=True))
        named = as_named(point, space.blocks.metric_formulas)
        counts = point.axions_by_field or {}
        axions = [own.get(f"{field}_{n + 1}", 0.0) for field in counts for n in range(counts[field])]
        is_alike = self._theory is not None and (point.theory, counts) == (
            self._theory.name,
            self._theory.axions(self.model.group),
        )
        if space.has_dilaton and point.string_coupling is None:
            raise InputError(
                f"this critical point has no dilaton, but the moduli are ({', '.join(space.names)}); "
                "give a mapping with a value for each"
            )
        matters = not is_start and bool(self.energy.fluxes or self.energy.extra)
        if matters and not space.has_dilaton and point.string_coupling is not None and own[DILATON.name]:
            raise InputError(
                f"this critical point has the dilaton {own[DILATON.name]:.7g}, and this potential has none; "
                "give it `quanta`, or pass a mapping of its own moduli"
            )
        if space.axions is not None and (is_alike or not any(axions)):
            return dict.fromkeys(space.axions.names, 0.0) | named
        if any(axions) and (
            space.axions is not None or (matters and not (is_alike and self._is_idle(axions)))
        ):
            raise InputError(
                "this critical point has axions away from 0 that this potential does not have; give it the "
                "same theory with axions=True, or pass a mapping of its own moduli"
            )
        return dict(named)

    def _is_idle(self, axions: Sequence[float]) -> bool:
        """Whether these values leave the fluxes as they are, to the accuracy of a critical point."""
        if self.quanta is None or self._theory is None:
            return False
        before, after = (
            {
                (name, key): float(x)
                for name, form in dressed_fluxes(self._theory, self.model.group, self.quanta, values).items()
                for key, x in form.components.items()
            }
            for values in ((), list(map(Fraction, axions)))
        )
        return all(
            math.isclose(before.get(key, 0), after.get(key, 0), rel_tol=_IDLE, abs_tol=_IDLE)
            for key in before | after
        )

    def warn_of_doubts(self) -> None:
        if self._theory is not None:
            warn_of_foreign_fluxes(self.fluxes, self._theory, self.model.group)


def _check_model(model: CasimirModel) -> None:
    if not isinstance(model, CasimirModel):
        raise InputError(f"the model must be a CasimirModel, not {brief(model)}")
    if (d := model.D - model.group.dimension) <= 2:
        raise InputError(
            f"D - k = {d}, but there is no Einstein frame in 2 dimensions or fewer: the Weyl "
            "rescaling has 1 / (D - k - 2) in its exponent; use the model's own potential"
        )


def _checked_axions(axions: Any, theory: Theory | None, group: Group) -> bool:
    if not isinstance(axions, bool | np.bool_):
        raise InputError(f"axions is {brief(axions)}; give True or False")
    if axions and theory is None:
        raise InputError(
            "axions=True needs `quanta`, as axions act on the named fluxes of M-theory and type II; "
            "give those, or quanta={} for none"
        )
    if axions and theory is not None:
        for name in theory.axions(group):
            theory.require_orientation(name, group, "leave out axions=True (the verdict covers them anyway)")
    return bool(axions)


def released_arguments(state: dict[str, Any]) -> dict[str, Any]:
    """Version 0.1 pickled its attributes."""
    energy = vars(state["_energy"])
    fluxes = [
        dict(zip(map(tuple, flux["_keys"].tolist()), flux["_coefficients"].tolist(), strict=True))
        for flux in map(vars, energy["fluxes"])
    ]
    terms: list[sympy.Expr] = [
        vars(vars(term)["_formulas"])["_distinct"][0] for term in energy["extra_terms"]
    ]
    model = vars(state["_space"])["model"]
    return {"model": model, "fluxes": fluxes, "kappa": energy["kappa"], "extra_terms": terms, "quanta": None}
