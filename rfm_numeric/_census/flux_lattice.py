"""The lattice of quantised p-forms: its shortest vectors, and how a change of coordinates acts on it."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from rfm_algebra import Group, LimitError
from rfm_algebra._internal import (
    Budget,
    Matrix,
    OverBudgetError,
    ReducedLattice,
    Vector,
    identity,
    integer_metric,
    inverse,
    pullback_images,
    quantised_basis,
)

from .._arrays import Array

_MAX_STEPS = 10**7


class FluxLattice:
    """A flux is a list of integers in the basis of `quantised_forms`."""

    def __init__(self, group: Group, p: int) -> None:
        self._group, self._p = group, p
        self._indices = list(combinations(range(group.dimension), p))
        forms = quantised_basis(group, p)
        self.rank = len(forms)
        self._forms = np.array([[form.get(key, 0) for key in self._indices] for form in forms], object)

    def _gram(self) -> Matrix:
        """A multiple of the Hodge norm in the reference metric, in integers."""
        minors = pullback_images(inverse(integer_metric(self._group))[0], self._p)
        raising = np.array([[minors[a].get(b, 0) for b in self._indices] for a in self._indices], object)
        gram = self._forms @ raising @ self._forms.T
        return tuple(map(tuple, gram // math.gcd(*gram.flat)))

    def shortest(self, count: int) -> list[Vector]:
        """The `count` shortest primitive fluxes and all that tie with the last. Each starts positive."""
        if self.rank < 2:
            return [(1,)] * self.rank
        try:
            found = ReducedLattice(identity(self.rank), self._gram()).primitive_vectors(
                count, Budget(_MAX_STEPS)
            )
        except OverBudgetError:
            raise LimitError(
                f"listing the shortest fluxes takes more than {_MAX_STEPS} steps; ask for fewer"
            ) from None
        return [flux for _, flux in sorted(((norm, up_to_sign(flux)) for norm, flux in found), key=_order)]

    def pullbacks(self, changes: Array) -> Array:
        """For each Q that normalises the group, the M such that z -> Q z pulls the flux n back to n M."""
        forms, indices = self._forms.astype(np.float64), np.array(self._indices, dtype=int)
        pivots = (forms != 0).argmax(axis=1)  # the components there determine an invariant form
        blocks = changes[:, indices[:, None, :, None], indices[pivots][None, :, None, :]]
        images = forms @ np.rint(np.linalg.det(blocks))
        return np.rint(images @ np.linalg.inv(forms[:, pivots])).astype(int)


def up_to_sign(flux: Sequence[int]) -> Vector:
    return tuple(flux) if next(filter(None, flux)) > 0 else tuple([-n for n in flux])


def _order(entry: tuple[int, Vector]) -> tuple[int, list[int]]:
    return entry[0], [-n for n in entry[1]]
