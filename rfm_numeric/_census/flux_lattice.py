"""The lattice of quantised p-forms: its shortest vectors, and how a change of coordinates acts on it."""

import math
from collections.abc import Iterable, Sequence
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

    def _minors(self, matrix: Matrix) -> Array:
        """Row I holds the components of dz^I after the substitution z -> matrix z."""
        images = pullback_images(matrix, self._p)
        return np.array([[images[a].get(b, 0) for b in self._indices] for a in self._indices], object)

    def _gram(self) -> Matrix:
        """A multiple of the Hodge norm in the reference metric, in integers."""
        gram = self._forms @ self._minors(inverse(integer_metric(self._group))[0]) @ self._forms.T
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

    def pullbacks(self, changes: Iterable[Matrix]) -> list[Array]:
        """For each Q that normalises the group, the M such that z -> Q z pulls the flux n back to n M."""
        pivots = (self._forms != 0).argmax(axis=1)  # the components there determine an invariant form
        numerators, denominator = inverse(self._forms[:, pivots].tolist())
        solving = np.array(numerators, object)
        return [self._forms @ self._minors(Q)[:, pivots] @ solving // denominator for Q in changes]


def up_to_sign(flux: Sequence[int]) -> Vector:
    return tuple(flux) if next(filter(None, flux)) > 0 else tuple([-n for n in flux])


def _order(entry: tuple[int, Vector]) -> tuple[int, list[int]]:
    return entry[0], [-n for n in entry[1]]
