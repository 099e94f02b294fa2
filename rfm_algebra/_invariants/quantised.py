"""The forms with integer periods, in which fluxes are counted, and their intersection numbers."""

import sympy

from .._errors import InputError
from .._groups.group import as_group, require_orientation
from .._lattices import complement, pairing
from .._numbers import natural_number
from .._symbolic import rational_matrix
from .._types import GroupLike
from .form_bases import quantised_basis
from .forms import DifferentialForm


def quantised_forms(group: GroupLike, p: int) -> list[DifferentialForm]:
    """The basis of H^p(T^k/Γ, Z) modulo torsion: it generates the invariant p-forms with integer periods.

    It is in Hermite form, and so fixed by the group alone. With the components in lexicographic order, the
    first one of each form is positive and comes later than that of the form before, and the forms before
    it are non-negative and smaller there.

    >>> from rfm_algebra import quantised_forms
    >>> quantised_forms(["-z2, z1, z3+1/4"], 1), quantised_forms(["-z2, z1, z3+1/4"], 2)
    ([4 dz3], [dz1^dz2])
    """
    group, p = as_group(group), natural_number(p, "the degree p")
    return [DifferentialForm(components, group.dimension) for components in quantised_basis(group, p)]


def intersection_form(group: GroupLike, p: int) -> sympy.ImmutableMatrix:
    """The integrals over an orientable T^k/Γ of a ^ b: a row for each quantised p-form a, and a column for
    each quantised (k - p)-form b. The orientation is that of dz1^...^dzk.

    >>> from rfm_algebra import intersection_form
    >>> intersection_form(["-z1, -z2, z3+1/2, z4"], 2).tolist()
    [[0, 1], [1, 0]]
    """
    group, p = as_group(group), natural_number(p, "the degree p")
    k = group.dimension
    if p > k:
        raise InputError(f"in dimension {k} the degree p runs from 0 to {k}, not {p}")
    require_orientation(group, "an intersection form")
    duals, columns = (complement(a, k) for a in quantised_basis(group, p)), quantised_basis(group, k - p)
    return rational_matrix(([pairing(dual, b) for b in columns] for dual in duals), len(group))
