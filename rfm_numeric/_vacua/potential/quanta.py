"""Named fluxes as whole numbers of quanta."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from rfm_algebra import DifferentialForm, Group, InputError, LimitError
from rfm_algebra._internal import (
    Theory,
    brief,
    broken_identity,
    by_label,
    is_sequence,
    quantised_basis,
    require_free,
    vector_entries,
    within,
)

from ..._arrays import Doubles, real_number
from .field_strengths import Flux
from .form_vectors import form_space
from .plain_fluxes import as_form

Quanta: TypeAlias = Mapping[str, Sequence[int]]

_MOST_QUANTA = 10**50


def flux_coordinates(value: Any, name: str, p: int, group: Group) -> Sequence[Any]:
    """In `quantised_forms`, from a list, a lone entry or a form. The entries are yet to be read."""
    value = by_label(value, lambda label: isinstance(label, tuple))
    if not isinstance(value, Mapping | DifferentialForm):
        return vector_entries(value, f"the quanta of {name}") if is_sequence(value) else [value]
    form = as_form(value, name, group.dimension)
    if form.degree != p:
        raise InputError(f"{name} is a {p}-form, but a {form.degree}-form was given for it")
    with within(name):
        return form.coordinates(group)


def _integers(value: Any, name: str, p: int, group: Group) -> tuple[int, ...]:
    numbers = [real_number(x, f"the quanta of {name}") for x in flux_coordinates(value, name, p, group)]
    count = len(quantised_basis(group, p))
    if len(numbers) != count:
        raise InputError(
            f"{name} takes one integer for each form of quantised_forms(group, {p}): that is {count}, "
            f"not {len(numbers)}"
            if count
            else f"this {group.dimension}-manifold has no invariant {p}-form to carry {name}; leave it out"
        )
    if any(abs(number) > _MOST_QUANTA for number in numbers):
        raise LimitError(f"{name} has more than {_MOST_QUANTA:.0e} quanta, which is the limit")
    if any(number != int(number) for number in numbers):
        shown = ", ".join(str(x) if getattr(x, "denominator", 1) < 10**6 else repr(float(x)) for x in numbers)
        raise InputError(
            f"{name} has a period that is no integer: in quantised_forms(group, {p}) it is ({shown}); "
            "give a combination of those forms with integer coefficients"
        )
    return tuple(map(int, numbers))


def checked_quanta(quanta: Any, theory: Theory | None, group: Group) -> dict[str, tuple[int, ...]]:
    if theory is None:
        raise InputError(
            'quanta are the named fluxes of the spectra "m-theory", "type-iia" and "type-iib"; '
            "for another spectrum give `fluxes`"
        )
    if not isinstance(quanta := by_label(quanta), Mapping):
        raise InputError(
            f"the quanta must map names to integers, as in {{{next(iter(theory.degrees))!r}: [1, 0]}}, "
            f"not {brief(quanta)}"
        )
    require_free(group, "flux in `quanta`")
    checked: dict[str, tuple[int, ...]] = {}
    for key, value in quanta.items():
        name = theory.flux_name(key)
        if name in checked:
            raise InputError(f"the quanta name {name} twice; add them up")
        theory.require_orientation(name, group, "leave it out")
        checked[name] = _integers(value, name, theory.degrees[name], group)
    if product := broken_identity(theory, group, checked):
        raise InputError(
            f"these fluxes break a Bianchi identity: {product} in quanta, but without branes or orientifolds "
            "it must vanish; choose fluxes whose wedge product is 0"
        )
    return checked


def fundamental_length(D: int, kappa: float) -> float:
    """l, with l^(D - 2) = 4 pi kappa^2: in type II the string length 2 pi sqrt(alpha')."""
    return (4 * math.pi * kappa**2) ** (1 / (D - 2))


@lru_cache(maxsize=64)
def _basis(group: Group, p: int) -> Doubles:
    return np.array([form_space(group.dimension, p).vector(form) for form in quantised_basis(group, p)])


def quantised_fluxes(theory: Theory, group: Group, cases: Sequence[Quanta], length: float) -> list[Flux]:
    """For cases in which the same fluxes vanish. One quantum of a p-form has the period length^(p - 1)."""
    fluxes = []
    for name, p in theory.degrees.items():
        if any(cases[0].get(name, ())):
            numbers = np.array([case[name] for case in cases], dtype=np.float64)
            forms = numbers @ _basis(group, p) * length ** (p - 1)
            fluxes.append(Flux(p, forms, name, float(theory.coupling(name))))
    return fluxes
