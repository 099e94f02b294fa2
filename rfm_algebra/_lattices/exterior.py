"""Constant forms and p-vectors, as mappings from increasing indices to coefficients."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any, TypeVar

from .matrices import Matrix

Indices = tuple[int, ...]
Coefficient = TypeVar("Coefficient", bound=Any)


def permutation_sign(indices: Indices) -> int:
    """The sign of the permutation that sorts the indices, or 0 if one is repeated."""
    if len(set(indices)) < len(indices):
        return 0
    return -1 if sum(a > b for a, b in combinations(indices, 2)) % 2 else 1


def collect(terms: Iterable[tuple[Indices, Coefficient]]) -> dict[Indices, Coefficient]:
    """A sum of wedge products, by increasing indices."""
    totals: dict[Indices, Any] = {}
    for indices, value in terms:  # first as they come, since to sort takes longer
        totals[indices] = totals.get(indices, 0) + value
    ordered: dict[Indices, Any] = {}
    for indices, value in totals.items():
        if sign := permutation_sign(indices):
            key = tuple(sorted(indices))
            ordered[key] = ordered.get(key, 0) + sign * value
    return {key: ordered[key] for key in sorted(ordered) if ordered[key] != 0}


def complement(form: Mapping[Indices, Coefficient], dimension: int) -> dict[Indices, Coefficient]:
    """The Hodge dual in the unit metric: dz^I becomes the product of the others, signed as dz^I ^ dz^J."""
    others = {key: tuple(i for i in range(dimension) if i not in key) for key in form}
    return {others[key]: x * permutation_sign(key + others[key]) for key, x in form.items()}


def wedge_row(form: Mapping[Indices, Coefficient], row: Sequence[Coefficient]) -> dict[Indices, Coefficient]:
    """The product of a form, on the left, with the 1-form that has these components."""
    totals: dict[Indices, Any] = {}
    factors = [(j, y) for j, y in enumerate(row) if y]
    for key, x in form.items():
        for j, y in factors:
            if j not in key:
                place = bisect_left(key, j)
                longer = (*key[:place], j, *key[place:])
                term = x * (-y if (len(key) - place) % 2 else y)
                totals[longer] = totals[longer] + term if longer in totals else term
    return {key: x for key, x in totals.items() if x}


def pullback_images(matrix: Matrix, p: int) -> dict[Indices, dict[Indices, int]]:
    """Each dz^I with p increasing indices, after the substitution z -> matrix z."""
    k = len(matrix)
    images: dict[Indices, dict[Indices, int]] = {(): {(): 1}}
    for still_to_come in reversed(range(p)):
        images = {
            (*start, i): wedge_row(image, matrix[i])
            for start, image in images.items()
            for i in range(max(start, default=-1) + 1, k - still_to_come)
        }
    return images


def pairing(form: Mapping[Indices, int], vector: Mapping[Indices, int]) -> int:
    """The value of a p-form on a p-vector."""
    return sum([x * vector[key] for key, x in form.items() if key in vector])
