"""Bases of the invariant forms as integer components: a real one, and the one with integer periods."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations
from math import comb

import sympy

from .._errors import InputError, LimitError
from .._groups.group import Group
from .._lattices import (
    Indices,
    determinant,
    hermite,
    inverse,
    minus_multiple,
    null_space,
    pairing,
    pullback_images,
    transpose,
)
from .._limits import MAX_FORM_COMPONENTS, ROUNDING_TOLERANCE
from .._numbers import brief
from .._symbolic import rational
from .determinants import tidy
from .manifold_cycles import manifold_cycles


def invariant_basis(group: Group, p: int, *, twisted: bool = False) -> list[dict[Indices, int]]:
    """The reduced echelon basis of the invariant p-forms, each scaled to coprime integers.

    A twisted form is invariant up to the sign det R.
    """
    k = group.dimension
    if p > k:
        return []
    if comb(k, p) > MAX_FORM_COMPONENTS:
        raise LimitError(
            f"a {p}-form in dimension {k} has {comb(k, p)} components; the limit is {MAX_FORM_COMPONENTS}"
        )
    keys = list(combinations(range(k), p))
    equations: list[dict[int, int]] = []
    for matrix in {g._rotation.matrix for g in group.generators}:
        sign = determinant(matrix) if twisted else 1
        by_component = {key: {n: -sign} for n, key in enumerate(keys)}
        for n, image in enumerate(pullback_images(matrix, p).values()):
            for key, value in image.items():
                by_component[key][n] = by_component[key].get(n, 0) + value
        equations += by_component.values()
    return [{keys[n]: x for n, x in form.items()} for form in null_space(equations, len(keys)).values()]


@lru_cache(maxsize=1024)
def quantised_basis(group: Group, p: int) -> list[dict[Indices, int]]:
    """The Hermite basis of the invariant p-forms with integer periods. The result must not be changed."""
    if p == group.dimension and group.acts_freely():  # the manifold is its one cycle, of volume 1 / |Γ|
        return [{tuple(range(p)): len(group)}] if group.is_orientable() else []
    if (stored := group._stored_forms(p)) is not None:
        return stored
    return forms_dual_to_cycles(group, p)


def forms_dual_to_cycles(group: Group, p: int) -> list[dict[Indices, int]]:
    cycles, forms = manifold_cycles(group), invariant_basis(group, p)
    if not forms:
        return []
    numerators, denominator = inverse(cycles.coordinates)
    images = pullback_images(numerators, p)
    volumes = [{key: pairing(image, volume) for key, image in images.items()} for volume in cycles.volumes[p]]
    # The forms' periods on a basis of the cycles are their coordinates in the dual basis, which is sought.
    periods = hermite([pairing(form, volume) for form in forms] for volume in volumes)
    keys, scale = list(combinations(range(group.dimension), p)), cycles.scale * denominator**p
    dual: list[list[int]] = []
    for form, coordinates in zip(forms, transpose(periods), strict=True):
        rest = [scale * form.get(key, 0) for key in keys]
        for times, row in zip(coordinates, dual, strict=False):
            if times:
                rest = minus_multiple(rest, times, row)
        # The division is exact, because the covering torus's cycles are cycles of the manifold.
        dual.append([x // coordinates[len(dual)] for x in rest])
    return [{key: x for key, x in zip(keys, row, strict=True) if x} for row in hermite(dual)]


def quantised_coordinates(form: Mapping[Indices, sympy.Expr], group: Group, p: int) -> tuple[sympy.Expr, ...]:
    """The coefficients of a p-form in the quantised basis, whose echelon shape gives one after another."""
    rest, found = dict(form), []
    for member in quantised_basis(group, p):
        pivot = min(member)
        found.append(rest.get(pivot, sympy.S.Zero) / member[pivot])
        for key, x in member.items():
            rest[key] = rest.get(key, sympy.S.Zero) - x * found[-1]
    # Floats, of its own or in the metric of a Hodge dual, leave a form invariant only up to rounding.
    rounded = all(x.is_number for x in form.values()) and not all(x.is_Integer for x in form.values())
    noise = max(map(abs, form.values())) * rational(ROUNDING_TOLERANCE) if rounded else 0
    for key, x in rest.items():
        if abs(x) > noise if rounded else sympy.expand(x) != 0 and sympy.simplify(x) != 0:
            raise InputError(
                f"the form is not invariant, so it is no form on the manifold: its component {key} is "
                f"{brief(form.get(key, 0))}, where those before it call for {brief(form.get(key, 0) - x)}; "
                "combine the forms that quantised_forms gives"
            )
    return tuple(x if x.is_Rational else tidy(x) for x in found)
