"""Fluxes that users give as forms with any coefficients."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import sympy

from rfm_algebra import DifferentialForm, Group, InputError, InputWarning, LimitError
from rfm_algebra._internal import (
    MAX_FORM_COMPONENTS,
    Theory,
    brief,
    by_label,
    entries,
    rotation_matrix,
    warn,
    wedge_row,
    within,
)

from ..._arrays import rationalized, real_number
from .field_strengths import Flux
from .form_vectors import form_space


def checked_fluxes(fluxes: Any, group: Group) -> tuple[DifferentialForm, ...]:
    """A user's flux or list of fluxes."""
    if fluxes is None:
        return ()
    fluxes = by_label(fluxes, lambda label: isinstance(label, tuple))
    given = [fluxes] if isinstance(fluxes, Mapping | DifferentialForm) else entries(fluxes, "the fluxes")
    return tuple(_checked_form(flux, f"flux {n}", group) for n, flux in enumerate(given))


def plain_fluxes(forms: Sequence[DifferentialForm], theory: Theory | None) -> list[Flux]:
    """Without those that vanish. In M-theory a degree that occurs once names its field."""
    present = [form for form in forms if form.components]
    degrees = [form.degree for form in present]
    known = theory.degrees if theory and not theory.has_dilaton else {}
    names = {p: name for name, p in known.items() if degrees.count(p) == 1}
    return [
        Flux(p, form_space(form.dimension, p).vector(form.components)[None], names.get(p))
        for p, form in zip(degrees, present, strict=True)
    ]


def warn_of_foreign_fluxes(forms: Sequence[DifferentialForm], theory: Theory, group: Group) -> None:
    """Where plain fluxes do not describe the named theory."""
    degrees = sorted({form.degree for form in forms if form.components})
    for p in degrees:
        names = [name for name, degree in theory.degrees.items() if degree == p]
        if not names:
            doubt = f"{theory.title} has no {p}-form flux: its fluxes are {', '.join(theory.degrees)}"
        elif theory.lacks_orientation(names[0], group):
            doubt = f"on a non-orientable manifold {names[0]} is a twisted form, not an invariant one"
        else:
            continue
        warn(f"{doubt}, so this is a potential of another theory", InputWarning)
    if degrees and theory.has_dilaton:
        warn(
            f"`fluxes` leave out the dilaton of {theory.title}, so a critical point need not solve its "
            "equation; give `quanta`, which make it a modulus",
            InputWarning,
        )


def _exactly(coefficient: Any) -> sympy.Expr:
    """A float as it is, however small: a flux has units, so it is not rounded to a simple fraction."""
    if isinstance(coefficient, sympy.Expr):
        return rationalized(coefficient)
    return sympy.S.One * real_number(coefficient, "a coefficient")


def as_form(flux: Any, name: str, k: int) -> DifferentialForm:
    if isinstance(flux, DifferentialForm):
        if flux.dimension != k:
            raise InputError(f"{name} is a form in dimension {flux.dimension}; give one in dimension {k}")
        return flux
    with within(name):
        if isinstance(flux := by_label(flux), Mapping):
            flux = {key: _exactly(value) for key, value in flux.items()}
        form = DifferentialForm(flux, k)
    if len({frozenset(key) for key in flux if len(set(key)) == len(key)}) < len(flux):
        raise InputError(
            f"{name} repeats an index or a component in {brief(list(flux))}; "
            "give each set of distinct indices once, as antisymmetry fixes the rest"
        )
    return form


def _checked_form(flux: Any, name: str, group: Group) -> DifferentialForm:
    k = group.dimension
    form = as_form(flux, name, k)
    if (size := math.comb(k, form.degree)) > MAX_FORM_COMPONENTS:
        raise LimitError(f"{name} has {size} components in dimension {k}; the limit is {MAX_FORM_COMPONENTS}")
    if symbols := sorted({str(x) for value in form.components.values() for x in value.free_symbols}):
        raise InputError(f"{name} depends on {', '.join(symbols)}; give numbers as its coefficients")
    numbers = {key: real_number(value, name) for key, value in form.components.items()}
    if not all(1e-150 < abs(value) < 1e150 for value in numbers.values()):
        raise LimitError(f"the square of {name} leaves the range of double precision; rescale it and kappa")
    components = {key: float(value) for key, value in numbers.items()}
    one: dict[tuple[int, ...], int] = {(): 1}  # as a 0-form
    for index, generator in enumerate(group.generators if components else ()):
        rotation, differences = rotation_matrix(generator), {key: [-x] for key, x in components.items()}
        for key, value in components.items():
            for target, factor in reduce(wedge_row, (rotation[i] for i in key), one).items():
                differences.setdefault(target, []).append(factor * value)
        # Coefficients may be floats, so what their rounding explains is let through.
        if any(abs(math.fsum(terms)) > 1e-14 * sum(map(abs, terms)) for terms in differences.values()):
            raise InputError(
                f"{name} is not invariant under generator {index} ({generator}); "
                f"combine the forms of invariant_forms(group, {form.degree}), whose indices start at 0"
            )
    return form
