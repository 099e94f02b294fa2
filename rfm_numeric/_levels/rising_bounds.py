"""How far up to count. Bounds rise until there are enough levels, each costing a few times the last."""

from math import exp, inf, log
from typing import NamedTuple

from rfm_algebra import LimitError
from rfm_algebra._internal import Budget, OverBudgetError

from .counting import Level, ModeCounter

MAX_LEVELS = 100_000
MAX_STEPS = 10**8

_CHEAP = 20_000  # steps, which any trial may take
_TRIAL = 10**6  # steps after which their rate of growth is trusted
_ENOUGH_LEVELS = 30  # to show their rate of growth
_GROWTH = 6  # of the steps, from one trial to the next


class _Trial(NamedTuple):
    bound: int
    steps: int
    levels: list[Level]


def lowest_levels(
    counter: ModeCounter, count: int | None, top: int | None, *, moving: bool = False
) -> list[Level]:
    """The levels up to the `count`th or to the height `top`, whichever comes first."""
    if counter.least_height is None or count == 0 or (top is not None and top < counter.least_height):
        return []
    last, rise, too_high = _Trial(counter.least_height, 0, []), 2 * counter.spacing, None
    if count == 1:
        rise = min(rise, counter.first_step)
    while True:
        bound = last.bound + rise if top is None else min(top, last.bound + rise)
        budget = Budget(min(MAX_STEPS, _CHEAP * len(counter) + 4 * _GROWTH * last.steps))
        # A dense tower may start far above the last bound. Its start is found by bisection.
        if too_high is not None and too_high - last.bound > counter.spacing:
            bound = min(bound, (last.bound + too_high) // 2)
        elif too_high is not None:
            bound, too_high, budget = too_high, None, Budget(MAX_STEPS)
        try:
            levels = counter.levels(bound, budget, moving=moving)
        except OverBudgetError:
            if budget.allowed == MAX_STEPS:
                raise _too_many_steps() from None
            too_high = bound
            continue
        trial, levels = _Trial(bound, budget.spent, levels), levels[:count]
        if len(levels) > MAX_LEVELS:
            raise too_many_levels()
        if len(levels) == count or bound == top:
            return levels
        if budget.spent > _GROWTH * last.steps + _CHEAP:
            too_high = None
        last, rise = trial, _next_rise(last, trial, counter, count, top)


def _next_rise(old: _Trial, new: _Trial, counter: ModeCounter, count: int | None, top: int | None) -> int:
    """From how steps and levels have grown, as powers of the height above the lowest level.

    A request that these powers carry beyond a limit is refused here, after a fraction of its cost.
    """
    origin = (new.levels[0].height if new.levels else counter.least_height or 0) - counter.spacing
    span, found = new.bound - origin, max(1, len(new.levels))
    if new.steps < _CHEAP // 4 or old.bound <= origin or not old.steps:
        return span
    stretch = max(log(span) - log(old.bound - origin), 1e-9)
    step_power, level_power = (
        min(max(log(ratio) / stretch, 1 / 2), counter.dimension / 2)  # Weyl's law, from one dimension to all
        for ratio in (new.steps / old.steps, found / max(1, len(old.levels)))
    )
    # Logarithms of the factor by which the span must grow.
    to_count = log(count / found) / level_power if count else inf
    needed = min(to_count, log(top - origin) - log(span) if top is not None else inf)
    doubt = 3 * max(0, log(_TRIAL / new.steps))  # a short trial can overrate the powers
    if count is None or len(old.levels) >= _ENOUGH_LEVELS:
        if log(new.steps / MAX_STEPS) + step_power * needed > doubt:
            raise _too_many_steps()
        if log(found / MAX_LEVELS) + level_power * needed > doubt + 0.2:
            raise too_many_levels()
    growth = min(needed + 0.1 / level_power, log(_GROWTH) / step_power, log(4))
    return span * round(1024 * (exp(growth) - 1) + 1) // 1024 + 1


def too_many_levels() -> LimitError:
    return LimitError(f"that is more than the limit of {MAX_LEVELS} levels; ask for a smaller count or mass")


def _too_many_steps() -> LimitError:
    return LimitError(
        f"counting the modes below these levels would take more than the limit of {MAX_STEPS:.0e} steps; ask "
        "for a smaller count or mass"
    )
