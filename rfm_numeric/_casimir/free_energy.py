"""The free energy: T times the potential on the space times a circle of length 1/T (docs/temperature.md)."""

import math
from collections.abc import Sequence
from typing import Any

import mpmath
import numpy as np
import sympy

from rfm_algebra import Group, InputError, RFMError
from rfm_algebra._internal import RationalVector, Term

from .._arrays import Array, as_rows, close_fraction, exact, for_kernel, real_array
from .._kernel import refusals
from .._kernel.limits import UNIT_ROUNDOFF
from .._moduli.families import Family
from .._moduli.point import Point
from .._sums.accuracy import checked_dps, checked_eps
from .._sums.terms import TermSum

_TEMPERATURE = "the temperature"
_GUARD_DIGITS = 20


class FreeEnergy:
    """The group and the terms with the thermal circle, in a family whose last modulus is the temperature.

    `potential` and `space` are the terms and the family without the circle, which serve at T = 0.
    """

    def __init__(self, group: Group, terms: Sequence[Term], potential: TermSum, space: Family) -> None:
        self._potential, self._space = potential, space
        T = sympy.Symbol("T" + "_" * max(map(len, space.names), default=0))  # no other modulus has this name
        self._family = Family(
            group,
            sympy.diag(space.matrix, T**-2),
            (*space.moduli, T),
            [(*line, sympy.S.Zero) for line in space.given_lines],
            twists=[RationalVector((*h.numerators, 0), h.denominator) for h in space.twists],
        )
        self._terms = TermSum(terms, self._family)

    def value(self, point: Point, temperature: Any, eps: Any, dps: Any, return_error: bool) -> Any:
        """As users get it, for points and temperatures that are broadcast against each other."""
        eps, dps = (checked_eps(eps), None) if dps is None else (eps, checked_dps(dps))
        moduli = _with_temperature(point, temperature)
        rows, shape = as_rows(moduli), moduli.shape[:-1]
        found = np.empty((2, len(rows)), dtype=np.float64 if dps is None else object)  # values and bounds
        is_cold = rows[:, -1] == 0
        for chosen, evaluate in (is_cold, self._cold), (~is_cold, self._warm):
            if chosen.any():
                parts = evaluate(rows[chosen] if shape else rows[0], eps, dps, return_error)
                for total, part in zip(found, parts if return_error else [parts], strict=False):
                    total[chosen] = part
        values, bounds = (total.reshape(shape) if shape else total.item() for total in found)
        return (values, bounds) if return_error else values

    def _cold(self, moduli: Array, eps: float, dps: int | None, return_error: bool) -> Any:
        return self._potential.value(Point(self._space, moduli[..., :-1]), eps, dps, return_error)

    def _warm(self, moduli: Array, eps: float, dps: int | None, return_error: bool) -> Any:
        try:
            found = self._terms.value(Point(self._family, moduli), eps, dps, return_error)
        except RFMError:  # if the fault is in the metric, let the refusal speak of the user's k x k one
            self._cold(moduli, eps, dps, return_error=False)
            raise
        value, bound = found if return_error else (found, 0)
        if dps is None:
            T = for_kernel(moduli[..., -1])[..., 0] if moduli.dtype == object else moduli[..., -1]
            with np.errstate(over="ignore", under="ignore"):
                underflow = math.ulp(0) * (bound > 0)
                value, bound = T * value, T * (bound + 4 * UNIT_ROUNDOFF * abs(value)) + underflow
            if not np.isfinite(value).all():
                refusals.out_of_range()
        else:
            times = np.frompyfunc(lambda T, x, error: _times(T, x, error, dps + _GUARD_DIGITS), 3, 2)
            value, bound = times(exact(moduli[..., -1], _TEMPERATURE), value, bound)
        return (value, bound) if return_error else value


def _times(temperature: Any, value: Any, bound: Any, digits: int) -> tuple[Any, Any]:
    """T value and its bound, whatever mpmath's own precision is."""
    T = close_fraction(temperature, digits)
    factor = mpmath.fdiv(T.numerator, T.denominator, dps=digits)
    product = mpmath.fmul(factor, value, dps=digits)
    return product, mpmath.fmul(factor, bound, dps=digits) * (1 + 2**-20) + abs(product) / 10 ** (digits - 2)


def _with_temperature(point: Point, temperature: Any) -> Array:
    """The moduli along the last axis, and after them the temperature."""
    T = real_array(temperature, _TEMPERATURE)
    moduli = point.moduli.reshape(*point.shape, point.moduli.shape[-1])
    if T.dtype != object and not np.isfinite(T).all():
        refusals.not_finite(_TEMPERATURE)
    if (negative := T[(T < 0).astype(bool) if T.shape else bool(T < 0)]).size:
        raise InputError(f"the temperature must be positive or 0, not {negative[0]}")
    if object in (T.dtype, moduli.dtype):
        T, moduli = exact(T, _TEMPERATURE), exact(moduli, "the point in moduli space")
    try:
        shape = np.broadcast_shapes(point.shape, T.shape)
    except ValueError:
        raise InputError(
            f"a batch of points of shape {point.shape} and temperatures of shape {T.shape} do not broadcast; "
            "for every pair of them, give the temperatures one more axis, as in T[:, None]"
        ) from None
    parts = np.broadcast_to(moduli, (*shape, moduli.shape[-1])), np.broadcast_to(T, shape)[..., None]
    return np.concatenate(parts, axis=-1)
