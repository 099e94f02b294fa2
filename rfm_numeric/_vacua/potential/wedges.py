"""Sums of wedge products between vectors of forms. Their tables are the same in every basis and frame."""

from collections.abc import Iterable, Mapping
from copy import copy
from functools import lru_cache
from itertools import combinations, count
from math import comb

import numpy as np

from rfm_algebra._internal import Product, permutation_sign

from ..._arrays import Doubles
from ..batches import Indices
from .form_vectors import form_space

# The three slots of result = left ^ right.
LEFT, RIGHT, RESULT = range(3)


@lru_cache(maxsize=256)
def _tables(k: int, p: int, q: int) -> list[tuple[Indices, Doubles]]:
    """For each slot: the component of it, and the sign, that joins each pair of the other two slots'."""
    degrees = p, q, p + q
    places = [{J: n for n, J in enumerate(combinations(range(k), degree))} for degree in degrees]
    entries = np.array(
        [
            (left, right, places[RESULT][tuple(sorted(A + B))], permutation_sign(A + B))
            for A, left in places[LEFT].items()
            for B, right in places[RIGHT].items()
            if set(A).isdisjoint(B)
        ]
    ).T
    tables = []
    for slot in range(3):
        others = [other for other in range(3) if other != slot]
        table = np.zeros((2, *(comb(k, degrees[other]) for other in others)), dtype=np.intp)
        table[:, entries[others[0]], entries[others[1]]] = entries[[slot, 3]]
        tables.append((table[0], table[1].astype(np.float64)))
    return tables


class Wedges:
    """The bilinear map of these products, from a potential and one of the `forms` to another of those.

    Both mappings give degrees. Products with a form that they do not name are left out.
    """

    def __init__(
        self,
        k: int,
        products: Iterable[Product],
        potentials: Mapping[str, int],
        forms: Mapping[str, int],
        factor: float = 1.0,
    ) -> None:
        spaces = form_space(k, *potentials.values()), form_space(k, *forms.values())
        of_potential, of_form = (
            dict(zip(names, space.slices, strict=True))
            for names, space in zip((potentials, forms), spaces, strict=True)
        )
        self._sizes = spaces[0].size, spaces[1].size, spaces[1].size
        self._products = [
            (
                (of_potential[left], of_form[right], of_form[result]),
                sign * factor,
                _tables(k, potentials[left], forms[right]),
            )
            for left, right, result, sign in products
            if left in potentials and right in forms and result in forms
        ]

    def __bool__(self) -> bool:
        return bool(self._products)

    def unsigned(self) -> "Wedges":
        """With every sign positive, so that nothing cancels."""
        other = copy(self)
        other._products = [  # noqa: SLF001
            (slices, abs(factor), [(places, np.abs(signs)) for places, signs in tables])
            for slices, factor, tables in self._products
        ]
        return other

    def contracted(self, slot: int, vector: Doubles, other_slot: int, vectors: Doubles) -> Doubles:
        """With a row's vector in one slot, and each of several in another: what is left in the third."""
        free = 3 - slot - other_slot
        total = np.zeros((*vectors.shape[:2], self._sizes[free]))
        for slices, factor, tables in self._products:
            places, signs = tables[slot]
            matrix = (factor * vector[:, slices[slot]]).take(places, axis=1) * signs
            total[..., slices[free]] += vectors[..., slices[other_slot]] @ (
                matrix if other_slot < free else matrix.swapaxes(1, 2)
            )
        return total

    def exponential(self, potential: Doubles, forms: Doubles) -> Doubles:
        """exp(potential ^) on several forms in each row. The series ends."""
        total = term = forms
        for order in count(1):
            term = self.contracted(LEFT, potential / order, RIGHT, term)
            if not (np.abs(term) > 0).any():
                break
            total = total + term
        return total
