"""The nodes, cutoffs and precision that give an integral to within a tolerance, and their cost."""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rfm_algebra import LimitError, PoleError

from .bounds import Bounds
from .cosets import Block
from .costs import choose, log_rates
from .gram_matrices import log
from .series import Choice
from .tails import LOG_PI, Array, cutoffs_for, log_majorants
from .walk.theta import MAX_SQUARINGS

MAX_NODES = 10**5
# In terms of a series at the least precision: a few minutes.
MAX_WORK = 3 * 10**9
# The planning is in doubles, which must resolve exp(-m r).
MAX_DECAY = 10**10

_LOG_2 = math.log(2)
# What a node costs beside its terms: in the walk, and with a weight that Python must find.
_NODE_WORK = 30
_MASS_WORK = 500
# A smaller baseline is cheaper to pay for with precision.
_LEAST_BASELINE = 16
# With fewer nodes to an octave, a whole number of them would shorten the step too much.
_LEAST_OCTAVE = 8
# Covers up to 2^23 nodes, each reached from the last, and exponents up to 2^35.
_GUARD_BITS = 64


def precision_for(depth: float) -> int:
    return math.ceil(depth / _LOG_2) + _GUARD_BITS


class Integral:
    """The integral over log t of t^s exp(-mass^2 / 4t) (theta(t) - self term), for a product of blocks.

    With `log_alpha`, theta is wholly resummed below alpha, and not at all above. `circle` is the squared
    length of a thermal circle, whose own sum is taken off a pole; without one, the pole is refused.
    """

    def __init__(
        self,
        blocks: Sequence[Block],
        s: Fraction,
        mass: Fraction,
        moments: bool,
        log_alpha: float | None,
        circle: Fraction = Fraction(0),
    ):
        self.blocks, self.s, self.mass, self.moments, self.log_alpha = blocks, s, mass, moments, log_alpha
        self.circle = circle
        self.dimension = sum(block.size for block in blocks)
        self.has_self_term = not any(x for block in blocks for x in block.coset.shift)
        self.has_zero_mode = not any(x for block in blocks for x in block.phase)
        if self.has_zero_mode and 2 * s == self.dimension and not circle:
            raise PoleError(f"the sum has a pole at s = k/2 = {s} when h is an integer vector; change s or h")
        self.bounds = Bounds(blocks, s, mass, moments, log_alpha is None, circle)

    def is_below(self, log_error: float) -> bool:
        return self.bounds.log_size + 1 + self.bounds.direct.decay / MAX_DECAY < log_error


class Run(NamedTuple):
    """Neighbouring nodes that share a series, with their work and their schedule for `Walk.advance`."""

    choices: list[Choice]
    nodes: range
    omits_origin: bool
    limbs: int
    schedule: Array
    work: Array


def _refuse(what: str, amount: float, limit: int) -> LimitError:
    return LimitError(
        f"this sum needs about 10^{math.log10(amount):.1f} {what}, and the limit is {limit:,}; "
        "ask for fewer digits, leave alpha unset, or use double precision"
    )


class Plan:
    """Node j lies at log t = (first + j) step. Below node 0, theta is its limit for small t.

    With a mass, `below` of those nodes count. Unless `octave` is 0, t doubles over so many nodes.
    """

    def __init__(self, integral: Integral, log_error: float):
        bounds, self.integral = integral.bounds, integral
        if bounds.direct.decay > MAX_DECAY:
            raise LimitError(
                f"a field is so heavy, by its mass or by a phase along a short circle, that the sum is below "
                f"exp(-{MAX_DECAY:.0e}), the limit for dps; leave it out"
            )
        # A sixth each for the step, the three edges, the terms left out of theta, and rounding.
        share = log_error - math.log(6)
        self.step = bounds.step(share)
        # Octaves cost nodes and guard bits, and serve only the tables of levels whose rows merge.
        has_tables = not bounds.decays and any(block.coset.form.merges for block in integral.blocks)
        self.octave = (
            math.ceil(_LOG_2 / self.step) if has_tables and self.step <= _LOG_2 / _LEAST_OCTAVE else 0
        )
        self.step = _LOG_2 / self.octave if self.octave else self.step
        lowest, start, end = bounds.window(share, self.step)
        self.first = math.floor(start / self.step)
        start = self.first * self.step
        count = math.ceil((end - start) / self.step) + 1
        if count > MAX_NODES:
            raise _refuse("nodes", count, MAX_NODES)
        self.below = max(math.ceil((start - lowest) / self.step), 0) if integral.mass and bounds.powers else 0
        log_times = start + self.step * np.arange(count)
        log_sizes = float(integral.s) * log_times + log_majorants(bounds.direct.log_heights, log_times)
        log_shares = share - math.log(count * self.step) - log_sizes + _exp(bounds.log_mu - log_times)
        self.runs = list(self._runs(log_times, cutoffs_for(log_shares, integral.dimension, integral.moments)))
        self.limbs = max(run.limbs for run in self.runs)
        poles = bounds.log_poles(start) if self.below or not integral.mass else []
        self.bits = precision_for(max([64 * _LOG_2 * self.limbs, *(x - share for x in poles)]))
        self.bits += self.first.bit_length()  # t is a power of exp(step)
        # Near a pole, t^power hardly changes from node to node.
        self.bits += max([0, *(math.ceil(-log(abs(power)) / _LOG_2) for power, _ in bounds.powers if power)])
        self.work = sum(float(run.work.sum()) for run in self.runs) + self.below * _MASS_WORK * _slowness(
            self.limbs
        )
        if self.work > MAX_WORK:
            raise _refuse("operations", self.work, MAX_WORK)

    def _runs(self, log_times: Array, cutoffs: Array) -> Iterator[Run]:
        integral, bounds = self.integral, self.integral.bounds
        depths = cutoffs
        if bounds.decays:
            known = _exp(log_times + bounds.direct.log_floor) + _exp(bounds.direct.log_mu - log_times)
            depths = np.maximum(cutoffs + _exp(bounds.log_mu - log_times) - known, 1)
        options, dense, work = zip(
            *(choose(block, log_times, depths, integral.log_alpha) for block in integral.blocks), strict=True
        )
        terms = np.sum(work, axis=0) * (integral.dimension + 2 if integral.moments else 1)
        terms += _MASS_WORK if bounds.decays else _NODE_WORK
        edges = [0, *(np.flatnonzero(np.diff(dense).any(axis=0)) + 1).tolist(), len(log_times)]
        for start, stop in itertools.pairwise(edges):
            choices = [choice[numbers[start]] for choice, numbers in zip(options, dense, strict=True)]
            # Taking out a baseline would make the self term huge.
            omits_origin = integral.has_self_term and bounds.decays and stop == len(log_times)
            omits_origin &= not any(choice.dense for choice in choices)
            arrays = log_times[start:stop], cutoffs[start:stop], terms[start:stop]
            yield self._run(choices, range(start, stop), omits_origin, *arrays)

    def _run(
        self,
        choices: list[Choice],
        nodes: range,
        omits_origin: bool,
        log_times: Array,
        cutoffs: Array,
        terms: Array,
    ) -> Run:
        integral = self.integral
        pairs = zip(integral.blocks, choices, strict=True)
        rates = np.vstack(
            [log_rates(block.coset.form.log_heights, choice.dense, log_times) for block, choice in pairs]
        )
        floors = _floors(integral, choices, log_times, omits_origin)
        baselines = np.where(floors > _LEAST_BASELINE, np.minimum(floors, cutoffs) - 1, 0) // 1
        depths = np.maximum(cutoffs - baselines.sum(axis=0), 1)
        guard_bits = _guard_bits(rates, depths, cutoffs, integral.moments)
        # A table of Gaussians takes finer steps than a row, and each squaring doubles its errors.
        guard_bits += 2 * math.log2(max(choice.denominator for choice in choices)) + MAX_SQUARINGS * bool(
            self.octave
        )
        limbs = (depths / _LOG_2 + guard_bits) // 64 + 1
        schedule = np.vstack([depths, guard_bits, baselines]).T
        return Run(choices, nodes, omits_origin, int(limbs.max()), schedule, terms * _slowness(limbs))


def _exp(x: Array) -> Array:
    return np.exp(np.minimum(x, 100))


def _floors(integral: Integral, choices: Sequence[Choice], log_times: Array, omits_origin: bool) -> Array:
    """The least exponent of each part of each block, at its outermost level.

    A mass leaves only nodes where this is about m r / 2, and no fixed-point number could hold exp(-m r / 2).
    So the walk takes the exponent's whole part, the baseline, out of every term.
    """
    floors, top = np.zeros((integral.dimension, len(log_times))), -1
    if omits_origin:
        floors[top] = _exp(log_times + integral.bounds.direct.log_floor)
    for block, (dense, *_) in zip(integral.blocks, choices, strict=True) if integral.bounds.decays else ():
        for coset, log_rate in zip(block.parts(dense), (2 * LOG_PI - log_times, log_times), strict=True):
            top += len(coset.shift)
            if coset.distance_squared:
                floors[top] = _exp(log_rate + log(coset.distance_squared))
    return floors


def _guard_bits(log_rates: Array, depths: Array, cutoffs: Array, moments: bool) -> Array:
    """What a walk loses: to the steps along its longest row, or to the slope of its steepest Gaussian."""
    along = 3 * np.logaddexp(0, (np.log(depths) - log_rates.min(axis=0)) / 2)
    across = (log_rates.max(axis=0) + np.log(cutoffs)) / 2
    operations = 2 * len(log_rates) * (44 + depths) * (cutoffs if moments else 1)
    return (np.maximum(along, across) + np.log(operations)) / _LOG_2


def _slowness(limbs: Array | int) -> Array:
    return 1 + np.square(limbs) / 12
