"""Derivatives along Wilson lines that still miss eps after the batch has been summed, at one point.

Those that a reflection makes vanish are 0. The kernel follows the others down with tighter cutoffs. What
cancels beyond that is a central difference of sums to many digits.
"""

import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from itertools import product
from typing import Any

import mpmath
import numpy as np

from rfm_algebra import RFMError

from .._arrays import Array, Doubles, exact
from .._kernel.limits import UNIT_ROUNDOFF
from .._moduli.chain_rule import Tangents
from .._moduli.formulas import Formulas
from .._moduli.jets import Jet
from .._moduli.point import Point
from .._moduli.rounded import Geometry, Rounded
from .._progress import progress
from .kernel_sum import KernelSum
from .numeric_terms import TermsByLine
from .reflections import surviving_derivatives
from .terms import TermSum

_UNDERFLOW = 1e-305
# By the largest rank of a term, so that a sum takes seconds at most. Higher ranks stay with the kernel.
_MOST_DIGITS = {1: 1000, 2: 400, 3: 220, 4: 90}

# The terms of each line, with 0 for each derivative that is known to vanish in them all, and otherwise 1.
_Parts = list[tuple[TermsByLine, Jet]]


def _to_32_digits(formulas: Formulas, point: Point) -> Rounded:
    values, errors = formulas.rounded(point.moduli)
    rounded = Rounded(values)
    if errors.any():
        rounded.put(0, formulas.exact(point.moduli[0]))
    return rounded


class SmallDerivatives:
    """Improves in place the components that are open, which means that they miss eps."""

    def __init__(
        self,
        terms: TermSum,
        point: Point,
        order: int,
        eps: float,
        values: Doubles,
        errors: Doubles,
        is_open: Array,
    ) -> None:
        self._terms, self._point, self._order, self._eps = terms, point, order, eps
        self._values, self._errors, self._is_open = values, errors, is_open
        *formulas, pairs = point.family.derivatives(order)
        changes = Geometry(*(_to_32_digits(part, point) for part in formulas))
        self._tangents = Tangents(changes, pairs, len(point.family.moduli) * (order == 2))

    def resolve(self, scales: Callable[[], tuple[Doubles, float]]) -> None:
        """`scales` says how fast each direction changes a term, relative to itself, and the terms' size."""
        parts = self._parts(self._terms)
        survives = np.any([self._by_moduli(mask) for _, mask in parts], axis=0)
        self._values[self._is_open & ~survives] = 0
        self._is_open &= survives
        if not self._is_open.any():
            return
        self._rates, size = scales()
        tolerance = self._by_kernel([part for part in parts if self._by_moduli(part[1])[self._is_open].any()])
        if self._is_open.any():
            with suppress(RFMError):  # a limit of `dps`, or a neighbouring point outside the family
                self._by_digits(size, tolerance)

    def _parts(self, terms: TermSum) -> _Parts:
        stretches, turns = (change.doubles[0] for change in self._tangents.changes)
        metric, lines, parts = self._point.geometry(0).metrics.doubles[0], self._point.exact_lines(), []
        for index, part in terms.by_line.items():
            line, along = (
                (0 * lines[0], 0 * turns[:, 0]) if index is None else (lines[index], turns[:, index])
            )
            where = line.tolist(), metric, stretches, along, self._tangents.hessian_size
            masks = [surviving_derivatives(term, *where) for term in part]
            first, second = (np.any(mask, axis=0).astype(float) for mask in zip(*masks, strict=True))
            parts.append(({index: part}, Jet(np.ones(()), first, second)))
        return parts

    def _by_moduli(self, straight: Jet) -> Doubles:
        return self._tangents.chain_rule(straight)[self._order]

    def _summed(self, parts: _Parts, tolerance: float) -> Doubles:
        """The derivatives, their truncation and their likely rounding errors."""
        where = self._point.geometry(0), self._tangents.changes, 0, tolerance
        found, truncation, rounding = sums = np.zeros((3, *self._values.shape))
        slopes = self._tangents.products(self._rates, self._order)
        for terms, mask in parts:
            kernel = KernelSum(terms)
            first, second = np.empty_like(mask.first), np.empty_like(mask.second)
            bound = kernel.derivatives(*where, first, second)[1]
            found += self._by_moduli(Jet(mask.value, first * mask.first, second * mask.second))
            # The value's bound, times far more than a derivative weighs the tails by.
            truncation += (self._by_moduli(mask) > 0) * slopes * bound * 16 * math.log(tolerance) ** 2
            kernel.derivatives(*where, first, second, rounding_errors=True)
            rounding += self._by_moduli(Jet(mask.value, first * mask.first, second * mask.second))
        return sums

    def _by_kernel(self, parts: _Parts) -> float:
        """Returns the last tolerance. The tightest keeps the number of points in bounds."""
        values, errors, is_open = self._values, self._errors, self._is_open
        rank = max(len(term.basis) for term in self._terms.terms)
        tightest = 10.0 ** -(250 if rank <= 4 else max(20, 2500 // rank**2))
        tolerance, shortfall = self._eps * 1e-5, self._shortfall(errors, is_open)
        while is_open.any():
            tolerance = max(tolerance * shortfall if shortfall else tolerance**1.6, tightest)
            found, truncation, rounding = self._summed(parts, tolerance)
            error = truncation + rounding + _UNDERFLOW
            is_better = is_open & (error < np.maximum(errors, 2 * _UNDERFLOW))
            values[is_better], errors[is_better] = found[is_better], error[is_better]
            is_open &= ~(errors <= self._eps * np.abs(values))
            is_truncated = (
                is_open & (truncation > np.maximum(rounding / 8, _UNDERFLOW)) & (rounding <= errors)
            )
            if tolerance == tightest or not is_truncated.any():
                break
            shortfall = self._shortfall(truncation, is_truncated) / 16
        return tolerance

    def _shortfall(self, errors: Doubles, chosen: Array) -> float:
        """The factor by which the errors must fall; 0 if some value has no digit yet."""
        sizes, errors = np.abs(self._values[chosen]), errors[chosen]
        return float((self._eps * sizes / errors).min(initial=1)) if (sizes > errors).all() else 0.0

    def _by_digits(self, size: float, tolerance: float) -> None:
        values, errors, is_open = self._values, self._errors, self._is_open
        low, high = (
            TermSum(
                [t for t in self._terms.terms if (len(t.basis) in _MOST_DIGITS) == is_low], self._point.family
            )
            for is_low in (True, False)
        )
        if not low.terms:
            return
        rest, truncation, rounding = self._summed(self._parts(high), tolerance)
        floor = truncation + rounding + 8 * UNIT_ROUNDOFF * np.abs(rest) + _UNDERFLOW
        most = _MOST_DIGITS[max(len(term.basis) for term in low.terms)] // (self._order + 1)
        indices = [tuple(index) for index in np.argwhere(is_open).tolist() if index == sorted(index)]
        for index in progress(indices, "derivatives that cancel"):
            n, scale = 12, size / math.prod(map(self._unit, index))
            while n < most and is_open[index] and errors[index] > 2 * floor[index] and 0 < scale < math.inf:
                value = abs(values[index])
                needed = math.log10(scale / self._eps) - math.log10(value) if value > errors[index] else 2 * n
                n = min(max(math.ceil(needed) + 1, n + 1), most)
                # It counts as first order in the step, as it is next to a massless mode.
                if (error := floor[index] + 10 ** (math.log10(scale) - n)) < errors[index]:
                    value = rest[index] + self._central_difference(low, index, n)
                    for place in index, index[::-1]:
                        values[place], errors[place] = value, error
                        is_open[place] = error > self._eps * abs(value)

    def _unit(self, modulus: int) -> float:
        """A change of it that changes a term, or the modulus itself, by about its own size."""
        return 1 / max(self._rates[modulus], 1 / abs(float(self._point.moduli[0, modulus] or 1)))

    def _central_difference(self, terms: TermSum, index: tuple[int, ...], n: int) -> float:
        """By these moduli, with steps of 10^-n units."""
        steps, weights = [Fraction(self._unit(i)) / 10**n for i in index], Counter[tuple[Any, ...]]()
        for signs in product((1, -1), repeat=self._order):
            x = exact(self._point.moduli[0], "the point").tolist()
            for i, sign, step in zip(index, signs, steps, strict=True):
                x[i] += sign * step
            weights[tuple(x)] += math.prod(signs)
        digits, span = (self._order + 1) * n, math.prod(2 * step for step in steps)
        values = [terms.digits(Point(self._point.family, x), 0, digits)[0] for x in weights]
        context = mpmath.MPContext()  # the global precision is shared by all threads
        context.dps = digits + 10
        return float(context.fdot(values, weights.values()) * span.denominator / span.numerator)
