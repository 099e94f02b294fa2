"""Derivatives along Wilson lines that lie far below the potential, at one point.

Those that a reflection makes vanish are 0. The kernel follows the others down with tighter cutoffs, and gives
each its own rounding allowance. What cancels beyond that is a central difference of sums to many digits.
"""

import math
from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any

import mpmath
import numpy as np

from rfm_algebra import RFMError

from .._arrays import Array, Doubles, exact
from .._kernel.limits import ROUNDING_MARGIN, UNIT_ROUNDOFF
from .._moduli.chain_rule import Tangents
from .._moduli.formulas import Formulas
from .._moduli.jets import Jet
from .._moduli.point import Point
from .._moduli.rounded import Geometry, Rounded
from .._progress import progress
from .kernel_sum import KernelSum
from .prepared import at_point
from .reflections import surviving_derivatives
from .terms import TermSum

_UNDERFLOW = 1e-305
# By the largest dimension of a term, so that one sum takes seconds at most.
_MOST_DIGITS = {1: 1000, 2: 400, 3: 220, 4: 90, 5: 60}


def _to_32_digits(formulas: Formulas, point: Point) -> Rounded:
    values, errors = formulas.rounded(point.moduli)
    rounded = Rounded(values)
    if errors.any():
        rounded.put(0, formulas.exact(point.moduli[0]))
    return rounded


class SmallDerivatives:
    """`rates` says about how fast each direction changes a term, relative to itself."""

    def __init__(self, terms: TermSum, point: Point, order: int, eps: float, rates: Doubles) -> None:
        self._terms, self._point, self._order, self._eps, self._rates = terms, point, order, eps, rates
        self._dimension = max(len(term.basis) for term in terms.terms)
        *formulas, pairs = point.family.derivatives(order)
        changes = Geometry(*(_to_32_digits(part, point) for part in formulas))
        self._tangents = Tangents(changes, pairs, len(point.family.moduli) * (order == 2))

    def resolve(self, values: Doubles, errors: Doubles, is_open: Array) -> None:
        """Improve the open components and their errors in place, and close those that come to hold eps."""
        size = (errors / np.maximum(self._tangents.products(self._rates, self._order), _UNDERFLOW)).max()
        self._by_kernel(values, errors, is_open)
        with suppress(RFMError):  # a limit of `dps`, or a neighbouring point outside the family
            indices = [tuple(index) for index in np.argwhere(is_open).tolist() if index == sorted(index)]
            for index in progress(indices, "derivatives that cancel") if indices else ():
                value, error = self._by_differences(index, values[index], errors[index], size)
                for place in index, index[::-1]:
                    values[place], errors[place] = value, error
                    is_open[place] = not error <= self._eps * abs(value)

    def _by_kernel(self, values: Doubles, errors: Doubles, is_open: Array) -> None:
        geometry = self._point.geometry(0)
        where = geometry, self._tangents.changes, 0
        may_vanish = (np.abs(values) <= 100 * errors)[is_open].any()
        parts, survives = self._parts(geometry, may_vanish), np.zeros_like(is_open)
        for _, mask in parts:
            survives |= self._by_moduli(mask) > 0
        values[is_open & ~survives] = 0
        is_open &= survives
        parts = [(kernel, mask) for kernel, mask in parts if self._by_moduli(mask)[is_open].any()]
        products = self._tangents.products(self._rates, self._order)

        def summed(tolerance: float, allowances: bool) -> tuple[Doubles, Doubles]:
            """With the truncation: the value's, times far more than a derivative weighs the tails by."""
            total, truncation = np.zeros_like(values), np.zeros_like(values)
            for kernel, mask in parts:
                first, second = np.empty_like(mask.first), np.empty_like(mask.second)
                _, bound, _ = kernel.derivatives(*where, tolerance, first, second, allowances=allowances)
                total += self._by_moduli(Jet(mask.value, first * mask.first, second * mask.second))
                truncation += (self._by_moduli(mask) > 0) * products * bound * 16 * math.log(tolerance) ** 2
            return total, truncation + _UNDERFLOW

        tightest = 10.0 ** -(250 if self._dimension <= 4 else max(20, 2500 // self._dimension**2))
        tolerance, shortfall = self._eps * 1e-5, self._shortfall(values, errors, is_open)
        while is_open.any():
            tolerance = max(tolerance * shortfall if shortfall else tolerance**1.6, tightest)
            found, truncation = summed(tolerance, False)
            loose = min(tolerance / self._eps, 1e-6)  # an allowance needs one digit
            rounding = summed(loose, True)[0] / ROUNDING_MARGIN
            values[is_open], errors[is_open] = found[is_open], (truncation + rounding)[is_open]
            is_open &= ~(errors <= self._eps * np.abs(values))
            is_truncated = is_open & (truncation > np.maximum(rounding / 8, 2 * _UNDERFLOW))
            if tolerance == tightest or not is_truncated.any():
                break
            shortfall = self._shortfall(values, truncation, is_truncated) / 16

    def _shortfall(self, values: Doubles, errors: Doubles, chosen: Array) -> float:
        """The factor by which the errors must fall; 0 if some value has no digit yet."""
        sizes, errors = np.abs(values[chosen]), errors[chosen]
        return float((self._eps * sizes / errors).min(initial=1)) if (sizes > errors).all() else 0.0

    def _parts(self, geometry: Geometry, by_reflections: bool) -> list[tuple[KernelSum, Jet]]:
        """The terms of each line, with 0 for each derivative that is known to vanish in them all, else 1."""
        stretches, lines = (change.doubles[0] for change in self._tangents.changes)
        parts, size = [], self._tangents.hessian_size
        for index, part in self._terms.by_line.items():
            turns = np.zeros_like(lines[:, 0]) if index is None else lines[:, index]
            first = stretches.any(axis=(1, 2)) | turns.any(axis=1)
            second = np.outer(first[:size], first[:size])
            if by_reflections:
                where = geometry.metrics.doubles[0], stretches, turns, size
                masks = [surviving_derivatives(at_point(term, self._point), *where) for term in part.terms]
                first, second = (np.any(mask, axis=0) for mask in zip(*masks, strict=True))
            parts.append((part.kernel, Jet(np.ones(()), first.astype(float), second.astype(float))))
        return parts

    def _by_moduli(self, straight: Jet) -> Doubles:
        return self._tangents.chain_rule(straight)[self._order]

    def _by_differences(
        self, index: tuple[int, ...], value: float, error: float, first_error: float
    ) -> tuple[float, float]:
        """With steps of 10^-n units. The error counts as first order in them, as next to a massless mode."""
        x = exact(self._point.moduli[0], "the point").tolist()
        units = {i: 1 / max(self._rates[i], 1 / abs(float(x[i] or 1))) for i in index}
        scale, n = first_error / UNIT_ROUNDOFF / math.prod(units[i] for i in index), 12
        most = _MOST_DIGITS.get(self._dimension, 0) // (self._order + 1)

        @cache
        def potential(moves: tuple[int, ...], n: int) -> Any:
            moved = list(x)
            for i, move in zip(index, moves, strict=True):
                moved[i] += move * Fraction(units[i]) / 10**n
            return self._terms.digits(Point(self._point.family, moved), 0, (self._order + 1) * n)[0]

        while n < most and error > max(self._eps * abs(value), 2 * _UNDERFLOW) and math.isfinite(scale):
            needed = math.log10(scale / self._eps) - math.log10(abs(value)) if abs(value) > error else 2 * n
            n = min(max(math.ceil(needed) + 1, n + 1), most)
            with mpmath.workdps((self._order + 1) * n + 10):
                corners = product((1, -1), repeat=self._order)
                total = mpmath.fsum(math.prod(moves) * potential(moves, n) for moves in corners)
                step = mpmath.mpf(10) ** -n
                if (bound := float(scale * step) + _UNDERFLOW) < error:
                    value, error = float(total / mpmath.fprod(2 * units[i] * step for i in index)), bound
        return value, error
