"""The keywords eps, dps and return_error: reaching them, and warning where cancellation forbids."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from rfm_algebra import InputError, LimitError
from rfm_algebra._internal import natural_number, warn

from .._arrays import Array, Doubles, Rows, close_fraction, real_number
from .._kernel.limits import ROUNDING_MARGIN, SMALLEST_EPS

if TYPE_CHECKING:
    from .._moduli.point import Point
    from .._moduli.rounded import Geometry

DEFAULT_EPS = 1e-12
# A twist on a short circle makes a sum exponentially smaller than its largest term, at no loss to rounding.
_TIGHTEST = 1e-250
_TIGHTER = (1e-18, 1e-36, 1e-72, 1e-144, _TIGHTEST)
_UNDERFLOW = 1e-300

# Values, truncation bounds and rounding allowances.
Estimates = tuple[Array, Doubles, Doubles]


def checked_eps(eps: Any) -> float:
    if type(eps) is not float:
        eps = float(min(max(close_fraction(real_number(eps, "eps")), Fraction(0)), Fraction(1)))
    if not 0 < eps < 1:
        raise InputError("eps must be a relative accuracy between 0 and 1, such as 1e-12")
    if eps < SMALLEST_EPS:
        raise LimitError(f"doubles cannot reach eps = {eps:g}; ask for {SMALLEST_EPS:g} or more, or pass dps")
    return eps


def checked_dps(dps: Any) -> int:
    from .._digits import MAX_DIGITS

    digits = natural_number(dps, "dps", least=1)
    if digits > MAX_DIGITS:
        raise LimitError(f"dps is {digits}; the limit is {MAX_DIGITS} digits")
    return digits


def warn_of_loss(subject: str, value: float, error: float, eps: float) -> None:
    if value + error < _UNDERFLOW:
        warn(f"{subject} lies below {_UNDERFLOW:g}, where doubles underflow; pass dps for its digits")
        return
    digits = int(np.log10(value / error)) if value > error else 0
    warn(
        f"cancellation leaves {subject} with about {digits} correct digits, fewer than eps = {eps:g} asks "
        "for; values (not derivatives) take dps for more, and return_error=True for a bound"
    )


def _is_hopeless(value: Any, truncation: Any, rounding: Any) -> Any:
    """Whether tighter cutoffs would be lost in rounding."""
    return (truncation <= rounding / ROUNDING_MARGIN / 8) | (abs(value) + truncation < _UNDERFLOW)


def tightened(evaluate: Callable[[float], Sequence[Any]], eps: float) -> tuple[Any, float, float]:
    """`evaluate(tolerance)` gives value, truncation bound and rounding allowance, for a tolerance relative to
    the largest term. Where the value is far below that term, tighten it, until eps holds or cannot."""
    tolerance = eps
    while True:
        value, truncation, rounding = evaluate(tolerance)[:3]
        wanted = eps * abs(value)
        if (
            truncation + rounding / ROUNDING_MARGIN <= wanted
            or tolerance == _TIGHTEST
            or (tolerance < eps and _is_hopeless(value, truncation, rounding))
        ):
            return value, truncation, rounding
        needed = tolerance * min(wanted / (8 * truncation), 1 / 16) if truncation else tolerance / 16
        tolerance = max(needed, next(step for step in _TIGHTER if step < tolerance))


def refined(evaluate: Callable[[float], Sequence[Any]], eps: float, return_error: bool) -> Any:
    """The `tightened` value as users get it, with a warning if it misses eps."""
    value, truncation, rounding = tightened(evaluate, eps)
    if not (error := truncation + rounding / ROUNDING_MARGIN) <= eps * abs(value):
        warn_of_loss("the result", abs(value), error, eps)
    return (value, truncation + rounding) if return_error else value


def refined_batch(
    evaluate: Callable[[Rows, float], Estimates],
    shape: tuple[int, ...],
    eps: float,
    return_error: bool,
) -> Any:
    """As `refined`, for `evaluate(rows, tolerance)` on a flat batch, which comes back in this shape."""
    values, truncation, rounding = evaluate(slice(None), eps)
    is_open = np.ones(len(values), dtype=bool)
    for tolerance in (max(eps / 256, 2 * _TIGHTER[0]), *_TIGHTER):
        rows = np.flatnonzero((truncation + rounding / ROUNDING_MARGIN > eps * np.abs(values)) & is_open)
        if not len(rows):
            break
        values[rows], truncation[rows], rounding[rows] = evaluate(rows, tolerance)
        is_open = ~_is_hopeless(values, truncation, rounding)
    return reported((values, truncation, rounding), shape, eps, return_error)


def reported(estimates: Estimates, shape: tuple[int, ...], eps: float, return_error: bool) -> Any:
    """A flat batch in this shape, with one warning if any value misses eps."""
    values, truncation, rounding = estimates
    errors = truncation + rounding / ROUNDING_MARGIN
    if len(rows := np.flatnonzero(errors > eps * np.abs(values))):
        worst = rows[np.argmin(np.abs(values[rows]) / errors[rows])]
        subject = f"the worst of {len(rows)} out of {len(values)} values" if shape else "the result"
        warn_of_loss(subject, abs(values[worst]), errors[worst], eps)
    if not shape:
        return (values.item(), (truncation + rounding).item()) if return_error else values.item()
    return (
        (values.reshape(shape), (truncation + rounding).reshape(shape))
        if return_error
        else values.reshape(shape)
    )


def at_geometry(point: "Point", eps: float, return_error: bool, evaluate: Callable[["Geometry"], Any]) -> Any:
    """`evaluate` gives the result, with its bound if that is asked for. A bound must cover the rounding of
    the metric's formulas as well, so it is taken at the exact metric and carried over to the same value."""
    if not return_error:
        return evaluate(point.geometry(eps))
    exact = point.geometry(0)
    if not (exact.metrics.wide or exact.lines.wide):
        return evaluate(exact)
    found = evaluate(geometry := point.geometry(eps))
    if all(part.wide.keys() == other.wide.keys() for part, other in zip(exact, geometry, strict=True)):
        return found
    value, bound = evaluate(exact)
    return found[0], bound + abs(found[0] - value)


def to_digits(
    evaluate: Callable[[int, int], tuple[Any, Any]], shape: tuple[int, ...], dps: Any, return_error: bool
) -> Any:
    """`evaluate(row, digits)` gives an mpmath value and its bound. A batch is an array of objects."""
    from .._progress import progress

    digits = checked_dps(dps)
    values, errors = np.empty(shape, dtype=object), np.empty(shape, dtype=object)
    for row in progress(range(values.size), "sums") if shape else [0]:  # one sum shows its own progress
        values.flat[row], errors.flat[row] = evaluate(row, digits)
    if any(error * 10**digits > abs(value) for value, error in zip(values.flat, errors.flat, strict=True)):
        warn(f"cancellation leaves fewer than {digits} correct digits; return_error=True gives the bound")
    return (values[()], errors[()]) if return_error else values[()]
