"""The axions: the constant potentials of a theory on a manifold, and how they dress its fluxes.

They are a group, with the elements g = exp(B2) exp(C), where C stands for all other potentials. Near a point
g, the coordinates of a chart are the b and c of exp(b) exp(c) g, which are linear in the changes of B2 and C.
So every point is the point 0 of real fluxes, and there K = sum of exp(a phi) |dA|^2 / 2 over the potentials.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from rfm_algebra import Group
from rfm_algebra._internal import Product, Theory, invariant_basis, quantised_basis

from ..._arrays import Doubles
from ..._kernel.limits import UNIT_ROUNDOFF
from ..._moduli.compiled import Bilinear
from .form_vectors import LEFT, RESULT, RIGHT, exponential, form_space, wedges
from .frames import Frames, refuse_range


class Axions:
    """With a `length` l, the coordinates are those of quantised forms, whose p-forms have the period l^p.
    Without, they are those of any real basis, which twisted forms have too."""

    def __init__(self, theory: Theory, group: Group, length: float | None) -> None:
        self.theory, self.k, self.counts = theory, group.dimension, theory.axions(group)
        self.names = tuple(theory.axion_names(group))
        self.directions = slice(-len(self.names), None)  # their place among those of a chart
        self.potentials = {name: theory.potentials[name] for name in self.counts}
        self.space = form_space(self.k, *self.potentials.values())
        self.fields = [name for name, count in self.counts.items() for _ in range(count)]
        self.degrees = np.array([self.potentials[name] for name in self.fields])
        self.couplings = np.array([float(theory.coupling(name)) for name in self.fields])
        couplings = np.array([float(theory.coupling(name)) for name in self.counts])
        self._couplings_of_components = couplings[self.space.members]
        blocks = [self._basis(group, member, name, length) for member, name in enumerate(self.counts)]
        self.basis = np.concatenate(blocks)
        # These read off a potential's coefficients. Rounding must not mix in the components of another.
        self._duals = np.hstack([np.linalg.pinv(x) * x.any(axis=0, keepdims=True).T for x in blocks])
        # The invariant frame is dy + Q(y, dy), with Q(b, c) = [b, c], Q(c, c') = [c, c'] / 2 and no other.
        self._outer, self._inner = self.outer_and_inner(theory.commutators, self.potentials)
        self._inner.entries[:, 3] /= 2  # the factors

    def outer_and_inner(self, products: Sequence[Product], forms: Mapping[str, int]) -> list[Bilinear]:
        """The sum of those with B2 on the left, and that of the others."""
        both = ([x for x in products if (x.left == "B2") == is_outer] for is_outer in (True, False))
        return [wedges(self.k, some, self.potentials, forms) for some in both]

    def _basis(self, group: Group, member: int, name: str, length: float | None) -> Doubles:
        p = self.potentials[name]
        if length is None:
            forms = invariant_basis(group, p, twisted=name in self.theory.odd)
            return np.array([self.space.vector(form, member) for form in forms])
        return np.array([self.space.vector(form, member) for form in quantised_basis(group, p)]) * length**p

    def _bases(self, rows: int) -> Doubles:
        return self.basis[None].repeat(rows, axis=0)

    def plain_changes(self, values: Doubles, frames: Frames, dilaton: Doubles) -> Doubles:
        """exp(a phi / 2) (b, c) in the frame, for a unit change of each axion."""
        potentials, changes = values @ self.basis, self._bases(len(values))
        changes += self._inner.contracted(LEFT, potentials, RIGHT, changes)
        return self._weighted(exponential(self._outer, potentials, changes), frames, dilaton)

    def _weighted(self, changes: Doubles, frames: Frames, dilaton: Doubles) -> Doubles:
        weighted = self.space.in_frames(changes, frames) * self.weights(dilaton)
        if not np.isfinite(weighted).all():
            refuse_range()
        return weighted

    def weights(self, dilaton: Doubles) -> Doubles:
        """exp(a phi / 2) for each component of the potentials."""
        return np.exp(dilaton[:, None, None] * self._couplings_of_components / 2)

    def separate_changes(self, frames: Frames, dilaton: Doubles) -> Doubles:
        """Likewise for each form of the basis as (b, c). Each of these changes a single potential."""
        return self._weighted(self._bases(len(dilaton)), frames, dilaton)

    def coordinates_of_separate_changes(self, values: Doubles) -> Doubles:
        """How the axions change with each of those, in a column."""
        potentials = values @ self.basis
        changes = exponential(self._outer, -potentials, self._bases(len(values)))
        changes -= self._inner.contracted(LEFT, potentials, RIGHT, changes)
        return (changes @ self._duals).swapaxes(1, 2)

    def connection(self, changes: Doubles, gradient: Doubles) -> Doubles:
        """The Christoffel symbols among the axions that come from the group law, contracted with a gradient:
        the symmetric part of K(gradient, Q(x, y)) + K(y, [x, gradient])."""
        total = np.zeros_like(changes)
        for products in self._outer, self._inner:
            total += products.contracted(RESULT, gradient, LEFT, changes)
            total += products.contracted(RIGHT, gradient, LEFT, changes)
            total -= products.contracted(LEFT, gradient, RIGHT, changes)
        pairs = total @ changes.swapaxes(1, 2)
        return (pairs + pairs.swapaxes(1, 2)) / 4


@lru_cache(maxsize=16)
def axions_of(theory: Theory, group: Group, length: float | None = None) -> Axions | None:
    """None if the manifold has none."""
    return Axions(theory, group, length) if theory.axions(group) else None


class Dressing:
    """The action T of the axions on a vector of named fluxes that holds all that they reach."""

    def __init__(self, axions: Axions, *fluxes: str) -> None:
        degrees = {name: axions.theory.degrees[name] for name in fluxes}
        self.axions, actions = axions, axions.theory.actions
        self._all = wedges(axions.k, actions, axions.potentials, degrees)
        self._signed = axions.outer_and_inner(actions, degrees)
        self._unsigned = [Bilinear(np.abs(product.entries), product.sizes) for product in self._signed]

    def dressed(self, fluxes: Doubles, values: Doubles) -> Doubles:
        """exp(T_B2) exp(T_C) F, for several F in each row."""
        potentials, (outer, inner) = values @ self.axions.basis, self._signed
        return exponential(outer, potentials, exponential(inner, potentials, fluxes))

    def rounding(self, fluxes: Doubles, values: Doubles) -> Doubles:
        """About the error of each component of `dressed`."""
        potentials, (outer, inner) = np.abs(values) @ np.abs(self.axions.basis), self._unsigned
        return UNIT_ROUNDOFF * exponential(outer, potentials, exponential(inner, potentials, np.abs(fluxes)))

    def slopes(self, fluxes: Doubles, changes: Doubles) -> Doubles:
        """T F, for each of a row's changes of the potentials."""
        return self._all.contracted(RIGHT, fluxes, LEFT, changes)

    def second_slopes(self, fluxes: Doubles, changes: Doubles, slopes: Doubles) -> Doubles:
        """F . T_x T_y F, where `slopes` are the T_y F. The directions of B2 come first, and act last."""
        pairs = self._all.contracted(RESULT, fluxes, LEFT, changes) @ slopes.swapaxes(1, 2)
        return np.triu(pairs) + np.triu(pairs, 1).swapaxes(1, 2)


dressing_of = lru_cache(maxsize=64)(Dressing)
