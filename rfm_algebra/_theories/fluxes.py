"""A theory's fluxes on a manifold, exactly. Quanta and axions may be numbers or SymPy expressions."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import sympy

from .._groups.group import Group
from .._invariants.form_bases import quantised_basis
from .._invariants.forms import DifferentialForm
from .._lattices.exterior import Indices, collect
from .tables import Theory

Components = dict[Indices, Any]


def _combination(group: Group, p: int, coefficients: Sequence[Any]) -> Components:
    basis = zip(quantised_basis(group, p), coefficients, strict=True) if len(coefficients) else ()
    return collect((key, x * coefficient) for form, coefficient in basis for key, x in form.items())


def _wedge(left: Components, right: Components, factor: Any = 1) -> list[tuple[Indices, Any]]:
    return [(i + j, factor * x * y) for i, x in left.items() for j, y in right.items()]


def broken_identity(theory: Theory, group: Group, quanta: Mapping[str, Sequence[Any]]) -> str | None:
    """The wedge product of two fluxes that would need sources, if there is one."""
    for a, b in theory.identities:
        if a in quanta and b in quanta and theory.degrees[a] + theory.degrees[b] <= group.dimension:
            left, right = (_combination(group, theory.degrees[name], quanta[name]) for name in (a, b))
            if product := _expanded(collect(_wedge(left, right))):
                return f"{a} ^ {b} = {DifferentialForm(product, group.dimension)}"
    return None


def _expanded(form: Components) -> Components:
    return collect((key, x if isinstance(x, int) else sympy.expand(x)) for key, x in form.items())


def _exponential(
    theory: Theory, potentials: Mapping[str, Components], fluxes: Mapping[str, Components]
) -> dict[str, Components]:
    """exp(T) F, whose series ends, since T raises degrees or leads to H7."""
    total, term = dict(fluxes), fluxes
    for order in count(1):
        gains: dict[str, list[tuple[Indices, Any]]] = {name: [] for name in fluxes}
        for left, right, result, sign in theory.actions:
            gains[result] += _wedge(potentials.get(left, {}), term[right], sympy.Rational(sign, order))
        term = {name: collect(gain) for name, gain in gains.items()}
        if not any(term.values()):
            break
        total = {name: collect([*total[name].items(), *term[name].items()]) for name in total}
    return total


def dressed_fluxes(
    theory: Theory, group: Group, quanta: Mapping[str, Sequence[Any]], axions: Sequence[Any] = ()
) -> dict[str, DifferentialForm]:
    """The field strengths whose energy counts, without those that vanish. `axions` are in the order of
    `theory.axion_names`, or none."""
    fluxes = {name: _combination(group, p, quanta.get(name, ())) for name, p in theory.degrees.items()}
    potentials, rest = {}, list(axions)
    for name, size in theory.axions(group).items() if rest else ():
        potentials[name], rest = _combination(group, theory.potentials[name], rest[:size]), rest[size:]
    outer = {"B2": potentials.pop("B2", {})}
    fluxes = _exponential(theory, outer, _exponential(theory, potentials, fluxes))
    fluxes = {name: _expanded(form) for name, form in fluxes.items()}
    return {name: DifferentialForm(form, group.dimension) for name, form in fluxes.items() if form}
