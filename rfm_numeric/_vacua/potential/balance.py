"""The size and the dilaton, where every part of the potential is an exponential of both.

With t the logarithm of all lengths, part i is v_i exp(r_i . (t, phi)). They balance where sum v_i r_i = 0.
"""

import numpy as np

from ..._arrays import Doubles
from ..batches import Flags

_ZERO = 1e-9
# No shift changes the logarithm of a length, or the dilaton, by more.
_FARTHEST = 200


class Balance:
    """`rates` has a row r_i for each part."""

    def __init__(self, rates: Doubles) -> None:
        self.rates = rates
        distinct, classes = np.unique(rates.round(9), axis=0, return_inverse=True)
        self._merge = np.eye(len(distinct))[classes.ravel()]
        distinct = rates[self._merge.argmax(axis=0)]
        _, sizes, right = np.linalg.svd(distinct.T)
        # If the ratios of the parts are fixed by the balance, their logarithms are linear equations.
        null = right[(sizes > _ZERO).sum() :]
        self.is_solvable = len(null) == 1 and bool((np.abs(null) > _ZERO).all()) and abs(null.sum()) > _ZERO
        self._weights = right[-1]
        self._solution = np.linalg.pinv(distinct - distinct.mean(axis=0), _ZERO).T

    def shifts(self, values: Doubles) -> tuple[Doubles, Flags]:
        """The changes of (t, phi) that balance each row of parts, and whether their signs allow that."""
        ratios = self._weights / (values[:, None] @ self._merge)[:, 0]
        shifts = (np.log(np.abs(ratios))[:, None] @ self._solution)[:, 0]
        possible = (ratios > 0).all(axis=1) | (ratios < 0).all(axis=1)
        possible &= (np.abs(shifts) < _FARTHEST).all(axis=1)
        return np.where(possible[:, None], shifts, 0), possible
