"""A theory's fluxes on a manifold, exactly. Quanta and axions may be numbers or SymPy expressions."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from itertools import count
from typing import Any

import sympy

from .._groups.group import Group
from .._invariants.determinants import expanded
from .._invariants.form_bases import quantised_basis
from .._invariants.forms import DifferentialForm
from .._lattices import Matrix, apply, dot, echelon_basis
from .._lattices.exterior import Indices, collect
from .supergravity import Theory

Components = dict[Indices, Any]
Quanta = Mapping[str, Sequence[Any]]


def _combination(group: Group, p: int, coefficients: Sequence[Any]) -> Components:
    basis = zip(quantised_basis(group, p), coefficients, strict=True) if len(coefficients) else ()
    return collect((key, x * coefficient) for form, coefficient in basis for key, x in form.items())


def _wedge(left: Components, right: Components, factor: Any = 1) -> list[tuple[Indices, Any]]:
    return [(i + j, factor * x * y) for i, x in left.items() for j, y in right.items() if not {*i} & {*j}]


@lru_cache(maxsize=256)
def _wedge_conditions(group: Group, p: int, q: int) -> list[Matrix]:
    """Matrices W such that fluxes with the quanta m and n have the wedge product 0 if every m W n is 0."""
    lefts, rights = quantised_basis(group, p), quantised_basis(group, q)
    products = [collect(_wedge(left, right)) for left in lefts for right in rights]
    rows = ([form.get(key, 0) for form in products] for key in set().union(*products))
    size = len(rights)
    return [
        tuple(row[i : i + size] for i in range(0, len(row), size)) for row in echelon_basis(rows).values()
    ]


def bianchi_test(theory: Theory, group: Group) -> Callable[[Quanta], tuple[str, str] | None]:
    """For many quanta on one manifold: the two fluxes whose wedge product would need sources, if any do."""
    conditions = cache(lambda a, b: _wedge_conditions(group, theory.degrees[a], theory.degrees[b]))
    identities = [
        (a, b) for a, b in theory.identities if theory.degrees[a] + theory.degrees[b] <= group.dimension
    ]

    def broken_pair(quanta: Quanta) -> tuple[str, str] | None:
        for a, b in identities:
            for W in conditions(a, b) if len(quanta.get(a, ())) and len(quanta.get(b, ())) else ():
                if _expanded(dot(quanta[a], apply(W, quanta[b]))) != 0:
                    return a, b
        return None

    return broken_pair


def broken_identity(theory: Theory, group: Group, quanta: Quanta) -> str | None:
    """The wedge product of two fluxes that would need sources, if there is one."""
    if (pair := bianchi_test(theory, group)(quanta)) is None:
        return None
    left, right = (_combination(group, theory.degrees[name], quanta[name]) for name in pair)
    product = _expanded_form(collect(_wedge(left, right)))
    return f"{pair[0]} ^ {pair[1]} = {DifferentialForm(product, group.dimension)}"


def _expanded(x: Any) -> Any:
    return x if isinstance(x, int) else expanded(x)


def _expanded_form(form: Components) -> Components:
    return collect((key, _expanded(x)) for key, x in form.items())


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
    fluxes = {name: _expanded_form(form) for name, form in fluxes.items()}
    return {name: DifferentialForm(form, group.dimension) for name, form in fluxes.items() if form}
