"""Passes at falling tolerances, until enough digits of a sum of integrals stand."""

import math
import threading
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, NamedTuple

import mpmath

from rfm_algebra import LimitError

from .._progress import progress
from .integrals import Integral
from .mellin import integrate
from .quadrature_plan import Plan, precision_for
from .tail_bounds import log_sum

MAX_DIGITS = 1000
DIGIT = math.log(10)

_GUARD_DIGITS = 1
# The first pass, which finds the size of the result, goes this far below the bound on that size.
_PILOT_DEPTH = 12 * DIGIT
# Up to this work, which needs no progress bar, it is quicker to take one pass that allows for the usual gap
# between that bound and the result.
_SMALL_WORK = 10**7
_USUAL_GAP = 6 * DIGIT
# The search for the first digit of a sum that seems to vanish ends at a pass that would cost more.
_SEARCH_WORK = 5 * 10**7


class Piece(NamedTuple):
    weight: Any
    integral: Integral


class _Contexts(threading.local):
    """mpmath's global precision is the user's. A context of our own is slow to make, so a thread keeps it."""

    def __init__(self) -> None:
        self.own = mpmath.MPContext()


contexts = _Contexts()


def _log_abs(context: Any, x: Any) -> float:
    mantissa, exponent = context.frexp(abs(x))
    return math.log(mantissa) + exponent * math.log(2)


def refine(context: Any, build: Callable[[], list[Piece]], dps: int, real: bool) -> tuple[list[Any], Any]:
    """The sum of the pieces, or its real part, as `integrate` lists it, and one bound for every entry.

    The digits are those of the largest entry; without pieces there is no entry. `build` gives the pieces at
    the context's precision. A depth is log(bound on the size / tolerance).
    """
    wanted = (dps + _GUARD_DIGITS) * DIGIT
    context.prec = precision_for(wanted + 4 * _PILOT_DEPTH)
    pieces = build()
    if not pieces:
        return [], context.zero
    log_size = log_sum([_log_abs(context, weight) + integral.log_size for weight, integral in pieces])

    def plan(depth: float) -> list[tuple[Any, Plan]]:
        nonlocal pieces
        if precision_for(depth + _PILOT_DEPTH) > context.prec:
            context.prec = precision_for(depth + 2 * _PILOT_DEPTH)
            pieces = build()
        # Half of the tolerance is left for the rounding of input and weights.
        share = log_size - depth - math.log(2 * len(pieces))
        errors = [share - _log_abs(context, piece.weight) for piece in pieces]
        return [
            (weight, Plan(integral, error))
            for (weight, integral), error in zip(pieces, errors, strict=True)
            if not integral.is_below(error)
        ]

    def work(plans: list[tuple[Any, Plan]]) -> int:
        return math.ceil(sum(plan.work for _, plan in plans))

    def affordable(depth: float, limit: int) -> list[tuple[Any, Plan]] | None:
        try:
            plans = plan(depth)
        except LimitError:
            return None
        return plans if work(plans) <= limit else None

    depth = wanted + _USUAL_GAP
    if (plans := affordable(depth, _SMALL_WORK)) is None:
        plan(wanted)  # Refuses at once what would be too much even without cancellation.
        depth, plans = _PILOT_DEPTH, plan(_PILOT_DEPTH)
    while True:
        total = work(plans)
        with progress(None, "lattice sums", total + 1) if total > _SMALL_WORK else nullcontext() as bar:
            rows = [integrate(each, context, bar.update if bar else lambda _: None) for _, each in plans]
        values = [context.fdot([weight for weight, _ in plans], column) for column in zip(*rows, strict=True)]
        values = [context.re(x) for x in values] if real else values
        size, bound = max(map(abs, values)), context.exp(log_size - depth, prec=64)
        if size > 2 * bound:
            needed = log_size - _log_abs(context, size - bound) + wanted
            if depth >= needed:
                break
            depth, plans = needed + 0.1, plan(needed + 0.1)
        elif depth < wanted + _PILOT_DEPTH:
            depth, plans = wanted + _PILOT_DEPTH, plan(wanted + _PILOT_DEPTH)
        elif 2 * depth > 4 * MAX_DIGITS * DIGIT or (plans := affordable(2 * depth, _SEARCH_WORK)) is None:
            break
        else:
            depth *= 2
    rounded = [x if abs(x) > bound else context.zero for x in values]
    context.prec = math.ceil(wanted / math.log(2)) + 16
    return [+x for x in rounded], bound * (1 if all(rounded) else 2) + context.ldexp(size, 1 - context.prec)
