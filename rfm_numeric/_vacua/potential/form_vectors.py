"""Constant forms as vectors of doubles, over the index tuples in lexicographic order, and their products.

The tables of the products are the same in every basis and frame.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import accumulate, combinations, count, pairwise
from math import comb
from typing import Any

import numpy as np

from rfm_algebra._internal import Product, permutation_sign

from ..._arrays import Array, Doubles, close_fraction
from ..._moduli.compiled import Bilinear
from ..._moduli.jets import Jet
from .frames import Frames, flat

# The three slots of a product, as in result = left ^ right.
LEFT, RIGHT, RESULT = range(3)


@lru_cache(maxsize=256)
def _wedge_table(k: int, p: int, q: int) -> Array:
    """A row for each dz^I ^ dz^J = sign dz^K, with the places of I, J and K, and the sign."""
    lefts, rights, results = ({J: n for n, J in enumerate(combinations(range(k), r))} for r in (p, q, p + q))
    rows = [
        (left, right, results[tuple(sorted(A + B))], permutation_sign(A + B))
        for A, left in lefts.items()
        for B, right in rights.items()
        if set(A).isdisjoint(B)
    ]
    return np.reshape(rows, (-1, 4))


def _action_table(k: int, p: int) -> Array:
    """That of (X F)_jJ = X_ij F_iJ on p-forms, where X acts on each index in turn; by ascending j, then i."""
    index, others, place, sign = _wedge_table(k, 1, p - 1).T if p else np.zeros((4, 0))
    new, old = np.nonzero(others[:, None] == others)
    return np.column_stack([index[old] * k + index[new], place[old], place[new], sign[old] * sign[new]])


def _joined(tables: Iterable[Array]) -> Array:
    return np.concatenate([np.empty((0, 4)), *tables])


class FormSpace:
    """Forms of these degrees in k dimensions, end to end in one vector. Each is a member."""

    def __init__(self, k: int, degrees: tuple[int, ...]) -> None:
        keys = [(member, J) for member, p in enumerate(degrees) for J in combinations(range(k), p)]
        self._places, self.size = {key: n for n, key in enumerate(keys)}, len(keys)
        self.members = np.array([member for member, _ in keys], dtype=np.intp)  # of each component
        self.masks = np.eye(len(degrees))[:, self.members]  # for each member, 1 at its own components
        ends = list(accumulate((comb(k, p) for p in degrees), initial=0))
        self.slices, self._starts = [slice(*pair) for pair in pairwise(ends)], np.array(ends[:-1], np.intp)
        tables = (np.add(_action_table(k, p), [0, n, n, 0]) for p, n in zip(degrees, ends, strict=False))
        self._action = Bilinear(_joined(tables), (k * k, self.size, self.size))

    def vector(self, components: Mapping[tuple[int, ...], Any], member: int = 0) -> Doubles:
        vector = np.zeros(self.size)
        for key, value in components.items():
            vector[self._places[member, key]] = close_fraction(value)
        return vector

    def in_frames(self, forms: Doubles, frames: Frames) -> Doubles:
        """For several forms in each row. The frame's vectors take the place of the lattice's one by one:
        F_jJ becomes (F_jJ - sum over i < j of C_ij F_iJ) / C_jj."""
        return self._action.substituted(frames.coframes, forms)

    def acted(self, components: Doubles, forms: Doubles) -> Doubles:
        """X F, for several X and one F in each row."""
        return self._action.contracted(RIGHT, forms, LEFT, components)

    def norms_squared(self, forms: Doubles) -> Doubles:
        """|F|^2 of each member, in a frame."""
        return np.add.reduceat(forms * forms, self._starts, axis=1)

    def norm_jets(self, forms: Doubles, components: Doubles, paired: int) -> Jet:
        """Each member's |F|^2 along straight lines in G. At G = exp(X) it is F . exp(-X) F."""
        (rows, _, k, _), n = components.shape, len(self.slices)
        tensors = self._action.contracted(RIGHT, forms, RESULT, forms[:, None] * self.masks)  # F_iJ F_jJ
        changes, acted = flat(components).swapaxes(1, 2), self.acted(components[:, :paired], forms)[:, None]
        # The last term is from log(1 + X) = X - X^2 / 2.
        squared = components[:, :paired].reshape(rows, 1, paired * k, k) @ tensors.reshape(rows, n, k, k)
        second = (acted * self.masks[:, None]) @ acted.swapaxes(2, 3)
        second += squared.reshape(rows, n, paired, k * k) @ changes[:, None, :, :paired]
        return Jet(self.norms_squared(forms), -(tensors @ changes), second)

    def kinetic_connection(
        self, units: Doubles, components: Doubles, along: Doubles, gradient: Doubles
    ) -> tuple[Doubles, Doubles]:
        """For potentials A with K = dA . exp(-X) dA: the Christoffel symbols, contracted with a gradient.

        `units` are the dA of some directions and `components` the X of some; `along` and `gradient` are the
        X and dA of the gradient. The results pair `units` with `units`, and `components` with `units`.
        """
        among = units @ self._action.contracted(LEFT, along, RIGHT, units).swapaxes(1, 2) / 2
        return among, self.acted(components, gradient) @ units.swapaxes(1, 2) / -2


@lru_cache(maxsize=256)
def form_space(k: int, *degrees: int) -> FormSpace:
    return FormSpace(k, degrees)


def wedges(
    k: int, products: Iterable[Product], potentials: Mapping[str, int], forms: Mapping[str, int]
) -> Bilinear:
    """The sum of these products, from a potential and one of the `forms` to another of those.

    Both mappings give degrees. Products with a form that they do not name are left out.
    """
    lefts, rights = form_space(k, *potentials.values()), form_space(k, *forms.values())
    of_potential = {name: own.start for name, own in zip(potentials, lefts.slices, strict=True)}
    of_form = {name: own.start for name, own in zip(forms, rights.slices, strict=True)}
    tables = (
        _wedge_table(k, potentials[left], forms[right]) * [1, 1, 1, sign]
        + [of_potential[left], of_form[right], of_form[result], 0]
        for left, right, result, sign in products
        if left in potentials and right in forms and result in forms
    )
    return Bilinear(_joined(tables), (lefts.size, rights.size, rights.size))


def exponential(product: Bilinear, potential: Doubles, forms: Doubles) -> Doubles:
    """exp(potential ^) on several forms in each row. The series ends."""
    total = term = forms
    for order in count(1):
        term = product.contracted(LEFT, potential / order, RIGHT, term)
        if not (np.abs(term) > 0).any():
            break
        total = total + term
    return total
