"""The arguments of an `EffectivePotential`: checked, and made into its energy."""

from typing import Any

import sympy

from rfm_algebra import InputError
from rfm_algebra._internal import brief

from ..._arrays import real_number
from ..._casimir.model import CasimirModel, prepared
from .energy import Energy
from .extra_terms import ExtraTerms, checked_terms
from .fluxes import checked_fluxes, plain_fluxes, warn_of_foreign_fluxes
from .geometry import ModuliSpace
from .quanta import checked_quanta, fundamental_length, quantised_fluxes
from .theories import theory_of


class Definition:
    def __init__(self, model: CasimirModel, fluxes: Any, kappa: Any, extra_terms: Any, quanta: Any) -> None:
        _check_model(model)
        self.model, self._theory, group = model, theory_of(model.spectrum), model.group
        number = real_number(kappa, "kappa")
        if not 1e-100 < number < 1e100:
            raise InputError(f"kappa is {brief(kappa)}; give a positive number between 1e-100 and 1e100")
        self.fluxes, family = checked_fluxes(fluxes, group), prepared(model).family
        self.quanta = None if quanta is None else checked_quanta(quanta, self._theory, group)
        if self.quanta is None or self._theory is None:
            fields = plain_fluxes(self.fluxes, self._theory)
        elif self.fluxes:
            raise InputError(
                "`fluxes` and `quanta` do not go together; give all fluxes in one of the two ways"
            )
        else:
            length = fundamental_length(model.D, float(number))
            fields = quantised_fluxes(self._theory, group, [self.quanta], length)
            family = family.with_dilaton() if self._theory.has_dilaton else family
        self.space = ModuliSpace(family, model.D - group.dimension)
        self.extra_terms = checked_terms(extra_terms, family.moduli)
        extra = ExtraTerms(self.extra_terms, family)
        self.energy = Energy(prepared(model), self.space, fields, float(number), extra)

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
    if varying := sorted(map(str, prepared(model).family.lines.symbols)):
        raise InputError(
            f"a Wilson line depends on {', '.join(varying)}, but an EffectivePotential cannot vary one: its "
            "kinetic term, and so every slope and mass, needs the gauge coupling, which a model does not "
            "have; give the line as numbers, or use the model's own gradient and hessian"
        )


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
