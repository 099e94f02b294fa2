"""The lattice sum itself."""

import cmath
import math
from fractions import Fraction
from typing import Any, Unpack, overload

import numpy as np

from rfm_algebra import InputError
from rfm_algebra._internal import MatrixLike, NumberLike, VectorLike

from .._arrays import (
    METRIC,
    Array,
    Doubles,
    Real,
    as_rows,
    close_fraction,
    exact,
    for_kernel,
    real_number,
    square_matrix,
    vectors,
)
from .._kernel import limits, refusals
from .._kernel.compiled import MAX_DIMENSION, PreparedTerm, add_shifted_sums, lattice_sum, plain_lattice_sum
from .._moduli.invariance import symmetrized
from .._types import AnyAccuracy, InDoubles, InDoublesWithBound, OneVector, Values, WithBound
from .accuracy import DEFAULT_EPS, checked_eps, refined, refined_batch, to_digits


@overload
def ewald(
    c: OneVector,
    h: VectorLike,
    s: NumberLike,
    G: MatrixLike,
    *,
    alpha: NumberLike | None = None,
    **accuracy: Unpack[InDoubles],
) -> complex: ...
@overload
def ewald(
    c: OneVector,
    h: VectorLike,
    s: NumberLike,
    G: MatrixLike,
    *,
    alpha: NumberLike | None = None,
    **accuracy: Unpack[InDoublesWithBound],
) -> tuple[complex, float]: ...
@overload
def ewald(
    c: VectorLike | MatrixLike,
    h: VectorLike,
    s: NumberLike,
    G: MatrixLike,
    *,
    alpha: NumberLike | None = None,
    **accuracy: Unpack[WithBound],
) -> tuple[Values, Values]: ...
@overload
def ewald(
    c: VectorLike | MatrixLike,
    h: VectorLike,
    s: NumberLike,
    G: MatrixLike,
    *,
    alpha: NumberLike | None = None,
    **accuracy: Unpack[AnyAccuracy],
) -> Values: ...
def ewald(
    c: VectorLike | MatrixLike,
    h: VectorLike,
    s: NumberLike,
    G: MatrixLike,
    *,
    alpha: NumberLike | None = None,
    eps: float = DEFAULT_EPS,
    dps: int | None = None,
    return_error: bool = False,
) -> Values:
    """The Epstein zeta function: the sum of exp(2πi h·n) / |n + c|^(2s) over n in Z^k with n + c ≠ 0.

    Lengths are taken with the metric `G`, and any real `s` is reached by analytic continuation. The result
    is complex; `c` of shape (n, k) gives n values. `eps` is the relative accuracy, `dps` asks for that many
    digits as an mpmath number, and `return_error` adds an absolute error bound. `alpha` fixes the Ewald
    split, as in exp(-alpha |n + c|^2): far from π / spacing^2 it costs time and digits, so leave it unset.

    >>> from rfm_numeric import ewald
    >>> madelung = ewald([0, 0, 0], [0.5, 0.5, 0.5], 0.5, [[1, 0, 0], [0, 1, 0], [0, 0, 1]])
    >>> round(madelung.real, 12)
    -1.747564594633
    """
    if dps is None and alpha is None and not return_error:
        value = plain_lattice_sum(c, h, s, G, eps)
        if value is not None:
            return value
    return _any_input(c, h, s, G, alpha, eps, dps, return_error)


def _any_input(c: Any, h: Any, s: Any, G: Any, alpha: Any, eps: Any, dps: Any, return_error: bool) -> Any:
    metric = square_matrix(G)
    k = len(metric)
    if k > MAX_DIMENSION:
        refusals.too_many_dimensions(k, MAX_DIMENSION)
    shifts, phase = vectors(c, "c", k, many=True), vectors(h, "h", k, many=False)
    if alpha is not None:
        alpha = close_fraction(real_number(alpha, "alpha"))
        if not 1e-300 < alpha < 1e300:
            raise InputError("alpha must be positive and within the range of doubles; or leave it unset")
    if dps is not None:
        return _to_digits(shifts, phase, real_number(s, "s"), metric, alpha, dps, return_error)

    eps, split, wide_metric = checked_eps(eps), float(alpha or 0), for_kernel(metric)
    exponents = (
        (s,) if type(s) is float and math.isfinite(s) else _bracket(close_fraction(real_number(s, "s")))
    )
    if shifts.ndim == 1 and len(exponents) == 1 and shifts.dtype != object and phase.dtype != object:
        return refined(
            lambda tolerance: lattice_sum(k, shifts, phase, exponents[0], wide_metric, tolerance, split),
            eps,
            return_error,
        )

    points, wide_phase, factors = _into_unit_cell(as_rows(shifts), phase)
    if len(exponents) > 1 and k / 2 in exponents and not np.modf(wide_phase)[0].any():
        refusals.near_pole()
    unit = np.eye(k)
    terms = [PreparedTerm(k, k, unit, 1, np.zeros(k), wide_phase, exponent, 0, 1) for exponent in exponents]

    def evaluate(rows: Any, tolerance: float) -> tuple[Array, Doubles, Doubles]:
        chosen = points[rows]
        sums = np.zeros((len(terms), len(chosen), 4))
        for term, target in zip(terms, sums, strict=True):
            add_shifted_sums(term, unit, wide_metric, chosen, len(chosen), tolerance, split, target)
        values = sums[..., 0] + 1j * sums[..., 1]
        # An s between two doubles: their sums differ by more than its own differs from the nearer one's.
        return values[0] * factors[rows], sums[0, :, 2] + np.abs(values[-1] - values[0]), sums[0, :, 3]

    return refined_batch(evaluate, shifts.shape[:-1], eps, return_error)


def _bracket(s: Fraction) -> tuple[float, ...]:
    """s itself if it is a double; otherwise the nearest double, then the one on its other side."""
    if abs(s) > limits.MAX_EXPONENT:
        refusals.exponent_too_large()
    nearest = float(s)
    return (
        (nearest,)
        if nearest == s
        else (nearest, math.nextafter(nearest, math.inf if s > nearest else -math.inf))
    )


def _into_unit_cell(shifts: Array, phase: Array) -> tuple[Doubles, Doubles, Array]:
    """Exact input loses its integer part before it is rounded: Z(c + n, h) = e(-h.n) Z(c, h)."""
    if shifts.dtype != object and phase.dtype != object:
        return np.ascontiguousarray(shifts), phase, np.ones(len(shifts))
    h = [x - round(x) for x in map(close_fraction, exact(phase, "h"))]
    inside, factors = shifts.copy(), np.ones(len(shifts), dtype=complex)
    for row in range(len(shifts)) if shifts.dtype == object else ():
        shift = [close_fraction(x) for x in exact(shifts[row], "c")]
        inside[row] = [x - round(x) for x in shift]
        factors[row] = cmath.exp(
            -2j * math.pi * float(sum(a * round(x) for a, x in zip(h, shift, strict=True)) % 1)
        )
    return for_kernel(inside), for_kernel(np.array(h, dtype=object)), factors


def _to_digits(
    shifts: Array, phase: Array, s: Real, metric: Array, alpha: Fraction | None, dps: Any, return_error: bool
) -> Any:
    from .. import _digits

    rows = as_rows(exact(shifts, "c")).tolist()
    h, gram = exact(phase, "h").tolist(), symmetrized(exact(metric, METRIC)).tolist()
    return to_digits(
        lambda row, digits: _digits.lattice_sum(rows[row], h, s, gram, digits, alpha),
        shifts.shape[:-1],
        dps,
        return_error,
    )
