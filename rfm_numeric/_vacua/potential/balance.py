"""The size and the dilaton, where every part of the potential is an exponential of both.

With t the logarithm of all lengths, part i is v_i exp(r_i . (t, phi)). They balance where sum v_i r_i = 0.
"""

from itertools import combinations

import numpy as np

from ..._arrays import Doubles
from ..batches import Flags

_ZERO = 1e-9
# No shift changes the logarithm of a length, or the dilaton, by more.
_FARTHEST = 200
# Fluxes that add up to less than this share of the others only correct their balance, in so many steps.
_MINOR, _CORRECTIONS = 0.1, 8
_CONVERGED = 1e-14  # of sum v_i r_i, beside its terms


class _Formula:
    """If the balance of some parts fixes their ratios, the logarithms of those are linear equations."""

    def __init__(self, rates: Doubles, parts: list[int]) -> None:
        self.parts, rates = parts, rates[parts]
        distinct, classes = np.unique(rates.round(9), axis=0, return_inverse=True)
        self._merge = np.eye(len(distinct))[classes.ravel()]
        distinct = rates[self._merge.argmax(axis=0)]
        _, sizes, right = np.linalg.svd(distinct.T)
        null = right[(sizes > _ZERO).sum() :]
        self.is_solvable = len(null) == 1 and bool((np.abs(null) > _ZERO).all()) and abs(null.sum()) > _ZERO
        self._weights = right[-1]
        self._solution = np.linalg.pinv(distinct - distinct.mean(axis=0), _ZERO).T

    def shifts(self, values: Doubles) -> tuple[Doubles, Flags]:
        ratios = self._weights / (values[:, None, self.parts] @ self._merge)[:, 0]
        shifts = (np.log(np.abs(ratios))[:, None] @ self._solution)[:, 0]
        possible = (ratios > 0).all(axis=1) | (ratios < 0).all(axis=1)
        possible &= (np.abs(shifts) < _FARTHEST).all(axis=1)
        return np.where(possible[:, None], shifts, 0), possible


class Balance:
    """`rates` has a row r_i for the Casimir energy, and one for each flux.

    Where axions may cancel some fluxes, each point is balanced by the one or two that outweigh the rest.
    """

    def __init__(self, rates: Doubles, *, axions: bool = False) -> None:
        self.rates, fluxes = rates, range(1, len(rates))
        choices = [*combinations(fluxes, 1), *combinations(fluxes, 2)] if axions else [tuple(fluxes)]
        formulas = (_Formula(rates, [0, *choice]) for choice in choices)
        self._formulas = [formula for formula in formulas if formula.is_solvable]
        self.is_solvable = bool(self._formulas)

    def shifts(self, values: Doubles) -> tuple[Doubles, Flags]:
        """The changes of (t, phi) that balance each row of parts, and whether there are any."""
        if len(self._formulas[0].parts) == len(self.rates):
            return self._formulas[0].shifts(values)
        shifts, least = np.zeros((len(values), 2)), np.full(len(values), _MINOR)
        for formula in self._formulas:
            if (_rest(values, formula) < least).any():
                own, possible = formula.shifts(values)
                rest = np.maximum(_rest(values, formula), _rest(self._shifted(values, own), formula))
                is_better = possible & (rest < least)
                shifts[is_better], least[is_better] = own[is_better], rest[is_better]
        is_balanced = least < _MINOR
        shifts[is_balanced], is_balanced[is_balanced] = self._corrected(
            values[is_balanced], shifts[is_balanced]
        )
        return np.where(is_balanced[:, None], shifts, 0), is_balanced

    def _shifted(self, values: Doubles, shifts: Doubles) -> Doubles:
        """In the unit in which the Casimir energy stays."""
        return values * np.exp(shifts @ (self.rates - self.rates[0]).T)

    def _corrected(self, values: Doubles, shifts: Doubles) -> tuple[Doubles, Flags]:
        """Newton's method for sum v_i r_i = 0, and where it has converged."""
        for _ in range(_CORRECTIONS):
            parts = self._shifted(values, shifts)
            parts = np.nan_to_num(parts / np.abs(parts).sum(axis=1, keepdims=True), nan=1)
            misfits = parts @ self.rates
            is_done = np.abs(misfits).max(axis=1) <= _CONVERGED * np.abs(self.rates).max()
            if is_done.all():
                break
            slopes = self.rates.T * parts[:, None] @ (self.rates - self.rates[0])
            shifts = shifts - (np.linalg.pinv(slopes) @ misfits[..., None])[..., 0] * ~is_done[:, None]
        return shifts, is_done


def _rest(values: Doubles, formula: _Formula) -> Doubles:
    """The fluxes that the formula leaves out, over the least of those that it holds."""
    return np.delete(values, formula.parts, axis=1).sum(axis=1) / values[:, formula.parts[1:]].min(axis=1)
