"""The summands of an effective potential in the Einstein frame."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from rfm_algebra import DifferentialForm, InputError, InputWarning, quantised_forms
from rfm_algebra._internal import (
    Theory,
    broken_identity,
    by_label,
    dressed_fluxes,
    exact_expression,
    rational,
    theory_of,
    warn,
)

from .._vacua.effective_potential import EffectivePotential, exact_kappa
from .._vacua.potential.extra_terms import VOLUME
from .._vacua.potential.quanta import checked_quanta, flux_coordinates
from .form_norms import FormNorms
from .metrics import SymbolicMetric


def effective_summands(
    potential: EffectivePotential, casimir: list[sympy.Expr], metric: SymbolicMetric, quanta: Any
) -> list[sympy.Expr]:
    """(Casimir + Vol exp(a phi) |F|^2 / (4 kappa^2) + extra terms) / (Vol / kappa^2)^(d / (d - 2))."""
    group, kappa = metric.group, exact_kappa(potential)
    d = potential.model.D - group.dimension

    def volume(power: sympy.Expr) -> sympy.Expr:
        return metric.determinant_power(metric.matrix, power / 2) / sympy.Integer(len(group)) ** power

    norms = FormNorms(metric)
    squares = [x for form in potential.fluxes for x in norms.summands(_rational_parts(form))]
    if potential.quanta is not None and (theory := theory_of(potential.model.spectrum)):
        squares += _quantised_norms(potential, theory, norms, quanta)
    elif quanta is not None:
        raise InputError("`quanta` replace those of the potential, which has none; give it `quanta` first")
    extra = [x for term in potential.extra_terms for x in sympy.Add.make_args(term)]
    if VOLUME.name not in map(str, potential.moduli):
        powers = {x for term in extra for x in term.atoms(sympy.Pow) if x.base == VOLUME} | {VOLUME}
        extra = [term.xreplace({x: volume(x.as_base_exp()[1]) for x in powers}) for term in extra]
    weyl = sympy.Rational(d, d - 2)
    frame = kappa ** (2 * weyl) * volume(-weyl)
    flux_factor = frame * volume(sympy.S.One) / (4 * kappa**2)
    return [frame * x for x in (*casimir, *extra)] + [flux_factor * x for x in squares]


def _rational_parts(form: DifferentialForm) -> list[tuple[sympy.Expr, DifferentialForm]]:
    """Rational forms, each with an irrational factor or with 1, that add up to this one."""
    parts: dict[sympy.Expr, dict[tuple[int, ...], sympy.Rational]] = {}
    for indices, value in form.components.items():
        for factor, coefficient in value.as_coefficients_dict().items():
            parts.setdefault(factor, {})[indices] = coefficient
    return [(factor, DifferentialForm(part, form.dimension)) for factor, part in parts.items()]


def _quantised_norms(
    potential: EffectivePotential, theory: Theory, norms: FormNorms, quanta: Any
) -> list[sympy.Expr]:
    """One quantum of a p-form has the period l^(p - 1), with l^(D - 2) = 4 pi kappa^2."""
    group, others = potential.model.group, list(potential.moduli[len(potential.model.moduli) :])
    dilaton = others.pop(0) if theory.has_dilaton else sympy.S.Zero
    numbers = _with_symbols(potential, theory, {} if quanta is None else by_label(quanta))
    D, summands = potential.model.D, []  # a theory's fields may be listed in another D than its own
    for name, form in dressed_fluxes(theory, group, numbers, others).items():
        p = form.degree
        unit = (4 * sympy.pi * exact_kappa(potential) ** 2) ** sympy.Rational(2 * (p - 1), D - 2)
        factor = unit * sympy.exp(rational(theory.coupling(name)) * dilaton)
        if all(x.is_number for x in form.components.values()):
            parts = _rational_parts(form)
        else:
            parts = [x for x in zip(form.coordinates(group), quantised_forms(group, p), strict=True) if x[0]]
        summands += [factor * x for x in norms.summands(parts)]
    return summands


def _with_symbols(potential: EffectivePotential, theory: Theory, quanta: Any) -> dict[str, Sequence[Any]]:
    """The potential's quanta, with those of the fluxes named here replaced."""
    group, given = potential.model.group, dict[str, Sequence[Any]]()
    if not isinstance(quanta, Mapping):
        checked_quanta(quanta, theory, group)  # which says what they must be
    for key, value in quanta.items():
        name, what = theory.flux_name(key), f"the quanta of {key}"
        coordinates = flux_coordinates(value, name, theory.degrees[name], group)
        entries = [exact_expression(x, what) for x in coordinates]
        checked_quanta({name: [0 if x.free_symbols else x for x in entries]}, theory, group)
        if name in given:
            raise InputError(f"the quanta name {name} twice; add them up")
        if taken := {str(y) for x in entries for y in x.free_symbols} & set(map(str, potential.moduli)):
            raise InputError(f"{what} hold {min(taken)}, which is a modulus; give the symbol another name")
        given[name] = entries
    merged = {**(potential.quanta or {}), **given}
    if not any(x.free_symbols for entries in given.values() for x in entries):
        checked_quanta(merged, theory, group)
    elif product := broken_identity(theory, group, merged):
        warn(f"a Bianchi identity allows only the quanta for which {product} vanishes", InputWarning)
    return merged
