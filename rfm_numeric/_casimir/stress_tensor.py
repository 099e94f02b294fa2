"""The stress tensor: a scalar's at any place, and the average of any spectrum's."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import mpmath
import numpy as np

from rfm_algebra import InputError
from rfm_algebra._internal import brief, warn

from .._arrays import Array, Rows, as_rows, close_fraction, exact, for_kernel, real_number, vectors
from .._kernel import refusals
from .._kernel.limits import UNIT_ROUNDOFF
from .._moduli.point import Point
from .._progress import progress
from .._sums.accuracy import Estimates, checked_dps, checked_eps, refined_batch
from .._sums.density import places_for_kernel
from .._sums.second_moments import Moments, moments_in_digits, moments_in_doubles
from .._types import Values
from .prepared import PreparedModel
from .stress_shares import Share, Shares

_GUARD_DIGITS = 40
# An entry's bound adds up those of many moments. Asking more of each spares a second pass.
_MOMENT_MARGIN = 16


@dataclass(frozen=True, eq=False)
class StressTensor:
    """The Casimir stress tensor in D dimensions, from `CasimirModel.stress_tensor`.

    `density` is T_00, and along the large dimensions T = -density η. `internal` is T_ij on the torus, with
    lower indices: for G = 1 its diagonal holds the pressures. An array of places adds leading axes to both.

    >>> from rfm_algebra import Group
    >>> from rfm_numeric import CasimirModel
    >>> T = CasimirModel(4, Group([], dimension=1), "scalar", None).stress_tensor([1])
    >>> round(T.density, 8), (T.internal / T.density).round(10)
    (-0.10966227, array([[3.]]))
    """

    density: Values
    internal: Array


def _coupling(xi: Any, D: int, digits: int) -> Fraction:
    named = {"minimal": Fraction(0), "conformal": Fraction(D - 2, 4 * (D - 1))}
    if isinstance(xi, str) and xi.strip().lower() in named:
        return named[xi.strip().lower()]
    try:
        return Fraction(close_fraction(real_number(xi, "xi"), digits))
    except InputError:
        raise InputError(f'xi is {brief(xi)}; give a real number, "minimal" or "conformal"') from None


def _shares(model: PreparedModel, at: Shares, z: Any, xi: Fraction, elements: Any) -> list[Share]:
    if z is None:
        if elements is not None:
            raise InputError("the average stress tensor is not split by elements; give z, or leave them out")
        return at.averaged(model.terms.terms)
    for field in model.spectrum:
        if field.type != "scalar" and field.rank != 0:
            raise InputError(
                f"the local stress tensor is known for scalars only, and {field!r} has spin; "
                "leave z out for the average over the manifold"
            )
    return at.local(model.density(elements, None, z).terms, xi)


def _tensor(
    share: Share,
    metric: Array,
    sums: Moments,
    rounded: Callable[[Any], Array],
    pi: Any,
    is_bound: bool = False,
) -> Array:
    """The density and then the internal entries, in a row for each place. For bounds, all signs are +."""

    def factor(value: Any) -> Array:
        return abs(rounded(value)) if is_bound else rounded(value)

    h = sums.value[:, None, None] * factor(share.inverse_gram) + factor(-2) * pi * sums.second
    trace = (h * factor(share.trace)).sum(axis=(1, 2))
    internal = trace[:, None, None] * factor(-metric)
    for weight, left, right in share.products:
        internal = internal + factor(weight * left.T) @ h @ factor(right)
    internal = (internal + internal.swapaxes(1, 2)) / 2
    return np.column_stack([sums.value + trace, internal.reshape(len(h), metric.size)])


def _units(metric: Array, square_root: Callable[[Any], Any]) -> Array:
    """1 for the density and sqrt(G_ii G_jj) for T_ij: in these units the entries can be compared."""
    lengths = np.array([square_root(x) for x in metric.diagonal()])
    return np.concatenate([[1], np.outer(lengths, lengths).ravel()])


def _in_doubles(shares: list[Share], metric: Array, places: Array, eps: float) -> tuple[Array, Array]:
    flat = places_for_kernel(places)
    found = np.zeros((3, len(flat), 1 + metric.size))  # entries, truncation and rounding
    units = _units(for_kernel(metric)[..., 0], math.sqrt)
    tensor = partial(_tensor, rounded=lambda x: np.array(x, dtype=np.float64), pi=math.pi)

    def evaluate(rows: Rows, tolerance: float) -> Estimates:
        total = np.zeros_like(found[:, rows])
        for share in progress(shares, "stress tensor"):
            sums, truncation, rounding = moments_in_doubles(
                share.term, share.gram, flat[rows], tolerance / _MOMENT_MARGIN
            )
            noise = (2 * len(metric) + 8) * UNIT_ROUNDOFF  # of the products that follow
            rounding = Moments(*(bound + noise * np.abs(x) for bound, x in zip(rounding, sums, strict=True)))
            total[0] += tensor(share, metric, sums)
            total[1] += tensor(share, metric, truncation, is_bound=True)
            total[2] += tensor(share, metric, rounding, is_bound=True)
        if not np.isfinite(total).all():
            refusals.out_of_range()
        found[:, rows] = total
        size, cut, noise = (np.abs(total) / units).max(axis=2)
        return size, cut, noise

    with np.errstate(all="ignore"):
        try:
            refined_batch(evaluate, places.shape[:-1], eps, return_error=False)
        except OverflowError:
            refusals.out_of_range()
    return found[0], found[1] + found[2]


def _in_digits(shares: list[Share], metric: Array, places: Array, dps: int) -> tuple[Array, Array]:
    context = mpmath.MPContext()
    context.dps = 2 * dps + _GUARD_DIGITS
    rounded = np.frompyfunc(lambda x: context.mpf(x.numerator) / x.denominator, 1, 1)
    tensor = partial(_tensor, rounded=rounded, pi=+context.pi)
    converted, units = np.frompyfunc(context.convert, 1, 1), _units(rounded(metric), context.sqrt)
    rows = as_rows(exact(places, "z")).tolist()
    found, is_short = np.empty((2, len(rows), 1 + metric.size), dtype=object), False
    for row, z in enumerate(progress(rows, "stress tensor")):
        for digits in (dps + 4, 2 * dps + 20):
            found[:, row] = context.zero
            for share in shares:
                for n, sums in enumerate(moments_in_digits(share.term, share.gram, z, digits)):
                    found[n, row] += tensor(share, metric, Moments(*map(converted, sums)), is_bound=n == 1)[0]
            size, error = (abs(found[:, row]) / units).max(axis=1)
            found[1, row] += units * (size + error * 10**digits) / 10 ** (context.dps - 10)
            if error * 10**dps <= size:
                break
        else:
            is_short = True
    if is_short:
        warn(f"cancellation leaves fewer than {dps} correct digits; return_error=True gives the bound")
    entries, bounds = np.frompyfunc(mpmath.mpmathify, 1, 1)(found)
    return entries, bounds


def stress_tensor(
    model: PreparedModel, point: Point, z: Any, xi: Any, elements: Any, eps: Any, dps: Any, return_error: bool
) -> StressTensor | tuple[StressTensor, StressTensor]:
    k, digits = model.group.dimension, _GUARD_DIGITS + (0 if dps is None else 2 * checked_dps(dps))
    places = np.zeros(k) if z is None else vectors(z, "z", k, many=True)
    at = Shares(point, digits)
    shares = _shares(model, at, z, _coupling(xi, model.D, digits), elements)
    if dps is None:
        found = _in_doubles(shares, at.metric, places, checked_eps(eps))
    else:
        found = _in_digits(shares, at.metric, places, checked_dps(dps))
    shape = places.shape[:-1]
    tensor, bounds = (
        StressTensor(x[:, 0].reshape(shape) if shape else x.item(0), x[:, 1:].reshape(*shape, k, k))
        for x in found
    )
    return (tensor, bounds) if return_error else tensor
