"""Constant differential forms, and those that a group leaves invariant."""

from collections.abc import Callable, Iterable, Mapping
from itertools import permutations
from math import factorial
from typing import TypeVar

import sympy

from .. import _latex
from .._errors import InputError, LimitError
from .._groups.group import Group, as_group, require_orientation
from .._lattices import Indices, collect, permutation_sign
from .._limits import MAX_LISTED
from .._numbers import brief, by_label, manifold_dimension, natural_number
from .._symbolic import exact_expression
from .._types import GroupLike, MetricLike, NumberLike
from .form_bases import invariant_basis, quantised_coordinates
from .hodge import hodge_dual, norm_squared
from .metric import symmetric_matrix

IndexTuple = TypeVar("IndexTuple", bound=tuple[int, ...])  # a mapping with keys of one length will do


@_latex.typeset(_latex.form)
class DifferentialForm:
    """A constant p-form on a torus of this dimension, from a mapping of index tuples to coefficients.

    Indices start at 0 and the printed coordinates at 1, so (0, 1) is dz1^dz2. Forms can be added, and
    multiplied or divided by numbers and SymPy expressions.

    >>> from rfm_algebra import DifferentialForm
    >>> omega = DifferentialForm({(0, 1): 1, (3, 2): 2}, 4)
    >>> omega / 2
    1/2 dz1^dz2 - dz3^dz4
    """

    __array_ufunc__ = None  # so that a NumPy number times a form comes to __rmul__
    _op_priority = 11  # and a SymPy expression times a form

    def __init__(self, components: Mapping[IndexTuple, NumberLike], dimension: int) -> None:
        self._dimension = manifold_dimension(dimension)
        components = by_label(components)
        if not isinstance(components, Mapping) or not all(isinstance(key, tuple) for key in components):
            raise InputError(
                f"the components must map index tuples to coefficients, as in {{(0, 1): 2}}, "
                f"not {brief(components)}"
            )
        terms = [
            (
                tuple(natural_number(i, "an index") for i in key),
                exact_expression(value, f"component {brief(key)}"),
            )
            for key, value in components.items()
        ]
        degrees = {len(indices) for indices, _ in terms}
        if len(degrees) != 1:
            raise InputError("a form needs at least one component, and all with the same number of indices")
        if any(i >= self._dimension for indices, _ in terms for i in indices):
            raise InputError(
                f"in dimension {self._dimension} the indices run from 0 to {self._dimension - 1}"
            )
        self._degree = degrees.pop()
        self._components: dict[Indices, sympy.Expr] = collect(terms)

    def _with(self, terms: Iterable[tuple[Indices, sympy.Expr]], degree: int) -> "DifferentialForm":
        form = DifferentialForm.__new__(DifferentialForm)
        form._dimension, form._degree, form._components = self._dimension, degree, collect(terms)
        return form

    @property
    def degree(self) -> int:
        """The number p of indices.

        >>> from rfm_algebra import DifferentialForm
        >>> DifferentialForm({(0, 1): 1}, 3).degree
        2
        """
        return self._degree

    @property
    def dimension(self) -> int:
        """The dimension k of the torus.

        >>> from rfm_algebra import DifferentialForm
        >>> DifferentialForm({(0, 1): 1}, 3).dimension
        3
        """
        return self._dimension

    @property
    def components(self) -> dict[Indices, sympy.Expr]:
        """The non-zero coefficients, by increasing indices.

        >>> from rfm_algebra import DifferentialForm
        >>> DifferentialForm({(2, 0): 5}, 3).components
        {(0, 2): -5}
        """
        return dict(self._components)

    def array(self) -> sympy.ImmutableSparseNDimArray:
        """The antisymmetric array w of the form (1/p!) w[a, ..., b] dz^a ^ ... ^ dz^b.

        >>> from rfm_algebra import DifferentialForm
        >>> DifferentialForm({(0, 1): 5}, 2).array()
        [[0, 5], [-5, 0]]
        """
        size = len(self._components) * factorial(self._degree)
        if size > MAX_LISTED:
            raise LimitError(
                f"the array has {size} non-zero entries; the limit is {MAX_LISTED}: use components"
            )
        if not self._degree:
            return sympy.ImmutableSparseNDimArray(self._components.get((), sympy.S.Zero))
        filled = {
            indices: permutation_sign(indices) * value
            for key, value in self._components.items()
            for indices in permutations(key)
        }
        return sympy.ImmutableSparseNDimArray(filled, (self._dimension,) * self._degree)

    def wedge(self, other: "DifferentialForm") -> "DifferentialForm":
        """The wedge product, with this form on the left.

        >>> from rfm_algebra import DifferentialForm
        >>> omega = DifferentialForm({(0, 1): 1, (2, 3): 1}, 4)
        >>> omega.wedge(omega)
        2 dz1^dz2^dz3^dz4
        """
        if not isinstance(other, DifferentialForm) or other._dimension != self._dimension:
            raise InputError(f"the wedge product needs another form in dimension {self._dimension}")
        terms = ((i + j, x * y) for i, x in self._components.items() for j, y in other._components.items())
        return self._with(terms, self._degree + other._degree)

    def norm_squared(self, G: MetricLike) -> sympy.Expr:
        """The square |w|^2 of the Hodge norm in the metric G, so that w ^ *w = |w|^2 sqrt(det G) d^k z.

        For the integral over T^k/Γ, multiply by the volume sqrt(det G) / |Γ|.

        >>> from sympy import diag, symbols
        >>> from rfm_algebra import DifferentialForm
        >>> a, b = symbols("a b")
        >>> DifferentialForm({(0, 1): 3}, 3).norm_squared(diag(a, a, b))
        9/a**2
        """
        return norm_squared(self._components, symmetric_matrix(G, self._dimension))

    def hodge_dual(self, G: MetricLike) -> "DifferentialForm":
        """The (k - p)-form *w in the metric G, numeric or symbolic. The orientation is that of dz1^...^dzk.

        >>> from rfm_algebra import DifferentialForm
        >>> DifferentialForm({(1,): 1}, 3).hodge_dual([[1, 0, 0], [0, 4, 0], [0, 0, 9]])
        -3/2 dz1^dz3
        """
        if self._degree > self._dimension:
            raise InputError(f"a {self._degree}-form has no Hodge dual in dimension {self._dimension}")
        dual = hodge_dual(self._components, symmetric_matrix(G, self._dimension))
        return self._with(dual.items(), self._dimension - self._degree)

    def coordinates(self, group: GroupLike) -> tuple[sympy.Expr, ...]:
        """The coefficients of an invariant form in `quantised_forms`: integers if its periods are.

        >>> from rfm_algebra import DifferentialForm
        >>> DifferentialForm({(2,): 1}, 3).coordinates(["-z2, z1, z3+1/4"])
        (1/4,)
        """
        return quantised_coordinates(self._components, self._on(group), self._degree)

    def integral(self, group: GroupLike) -> sympy.Expr:
        """The integral of a k-form over the orientable manifold T^k/Γ, oriented by dz1^...^dzk.

        >>> from rfm_algebra import DifferentialForm
        >>> DifferentialForm({(0, 1, 2): 6}, 3).integral(["-z2, z1, z3+1/4"])
        3/2
        """
        manifold, k = self._on(group), self._dimension
        if self._degree != k:
            raise InputError(
                f"only a {k}-form has an integral over a {k}-manifold, not a {self._degree}-form; wedge it "
                "with another form, or ask for its coordinates, which are its periods"
            )
        require_orientation(manifold, "an integral of a form")
        return self._components.get(tuple(range(k)), sympy.S.Zero) / len(manifold)

    def _on(self, group: GroupLike) -> Group:
        manifold = as_group(group)
        if manifold.dimension != self._dimension:
            raise InputError(f"the form has dimension {self._dimension}, but the group {manifold.dimension}")
        return manifold

    def __add__(self, other: "DifferentialForm") -> "DifferentialForm":
        if not isinstance(other, DifferentialForm):
            return NotImplemented
        if (self._dimension, self._degree) != (other._dimension, other._degree):
            raise InputError("only forms of the same degree and dimension can be added")
        return self._with([*self._components.items(), *other._components.items()], self._degree)

    def __radd__(self, other: object) -> "DifferentialForm":
        return self if other == 0 else NotImplemented  # the start of sum()

    def __neg__(self) -> "DifferentialForm":
        return self * -1

    def __sub__(self, other: "DifferentialForm") -> "DifferentialForm":
        return self + -other

    def __mul__(self, factor: NumberLike) -> "DifferentialForm":
        if isinstance(factor, DifferentialForm):
            raise InputError("use a.wedge(b) for the product of two forms")
        scale = exact_expression(factor, "the factor of a form")
        return self._with(((key, scale * value) for key, value in self._components.items()), self._degree)

    __rmul__ = __mul__

    def __truediv__(self, divisor: NumberLike) -> "DifferentialForm":
        scale = exact_expression(divisor, "the divisor of a form")
        if scale == 0:
            raise InputError("a form cannot be divided by zero")
        return self * (1 / scale)

    def _key(self) -> tuple[object, ...]:
        return self._dimension, self._degree, tuple(self._components.items())

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, DifferentialForm) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def _written(self, show: Callable[[sympy.Expr], str], differential: str, wedge: str) -> str:
        text = ""
        for indices, value in self._components.items():
            negative = value.could_extract_minus_sign()
            size = -value if negative else value
            factor = "" if size == 1 and indices else f"({show(size)})" if size.is_Add else show(size)
            product = wedge.join(differential.format(i + 1) for i in indices)
            text += (" - " if negative else " + ") if text else "-" * negative
            text += f"{factor} {product}".strip()
        return text or "0"

    def __repr__(self) -> str:
        return self._written(str, "dz{}", "^")


def invariant_forms(group: GroupLike, p: int) -> list[DifferentialForm]:
    """A basis of the invariant constant p-forms, and so of H^p(T^k/Γ, R).

    This is a real basis, not a quantised one: each form has coprime integer components, but its periods on
    T^k/Γ need not be integers, and the forms need not generate the integer cohomology. For fluxes, see
    `quantised_forms`.

    >>> from rfm_algebra import invariant_forms
    >>> invariant_forms(["z3, z1, z2, z4+1/3"], 2)
    [dz1^dz2 - dz1^dz3 + dz2^dz3, dz1^dz4 + dz2^dz4 + dz3^dz4]
    """
    group, p = as_group(group), natural_number(p, "the degree p")
    return [DifferentialForm(components, group.dimension) for components in invariant_basis(group, p)]
