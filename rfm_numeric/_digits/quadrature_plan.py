"""The nodes, cutoffs and precision that give an integral to within a tolerance, and their cost."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rfm_algebra import LimitError

from .gram_matrices import log
from .integrals import MAX_DECAY, Integral
from .poisson_series import Choice
from .tail_bounds import LOG_PI, Array, cutoffs_for, log_majorants
from .walk.theta import MAX_SQUARINGS
from .walk_costs import choose

MAX_NODES = 10**5
# In terms of a series at the least precision: a few minutes.
MAX_WORK = 3 * 10**9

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


class Run(NamedTuple):
    """Neighbouring nodes that share a series."""

    choices: list[Choice]
    nodes: slice
    omits_origin: bool


def _refuse(what: str, amount: float, limit: int) -> LimitError:
    return LimitError(
        f"this sum needs about 10^{math.log10(amount):.1f} {what}, and the limit is {limit:,}; "
        "ask for fewer digits, leave alpha unset, or use double precision"
    )


class Plan:
    """Node j lies at log t = (first + j) step. Below node 0, theta is its limit for small t.

    With a mass, `below` of those nodes count. Unless `octave` is 0, t doubles over so many nodes.
    `schedule` has a row for each node, as `Walk.advance` takes it.
    """

    def __init__(self, integral: Integral, log_error: float):
        self.integral = integral
        if integral.direct.decay > MAX_DECAY:
            raise LimitError(
                f"a field is so heavy, by its mass or by a phase along a short circle, that the sum is below "
                f"exp(-{MAX_DECAY:.0e}), the limit for dps; leave it out"
            )
        # A sixth each for the step, the three edges, the terms left out of theta, and rounding.
        share = log_error - math.log(6)
        self.step = integral.step(share)
        # Octaves cost nodes and guard bits, and serve only the tables of levels whose rows merge.
        has_tables = not integral.decays and any(block.coset.form.merges for block in integral.blocks)
        self.octave = 0
        if has_tables and self.step <= _LOG_2 / _LEAST_OCTAVE:
            self.octave = math.ceil(_LOG_2 / self.step)
            self.step = _LOG_2 / self.octave
        lowest, start, end = integral.window(share, self.step)
        self.first = math.floor(start / self.step)
        start = self.first * self.step
        count = math.ceil((end - start) / self.step) + 1
        if count > MAX_NODES:
            raise _refuse("nodes", count, MAX_NODES)
        self.below = 0
        if integral.mass and integral.powers:
            self.below = max(math.ceil((start - lowest) / self.step), 0)
        log_times = start + self.step * np.arange(count)
        log_rates = np.add.outer(integral.direct.log_heights, log_times)
        log_sizes = float(integral.s) * log_times + log_majorants(log_rates)
        log_shares = share - math.log(count * self.step) - log_sizes + _exp(integral.log_mu - log_times)
        cutoffs = cutoffs_for(log_shares, integral.dimension, integral.moments)
        self.runs, resummed, terms = _runs(integral, log_times, cutoffs)

        baselines, guard_bits = np.zeros_like(log_rates), np.zeros(count)
        for run in self.runs:
            if integral.decays:
                baselines[:, run.nodes] = _baselines(integral, run, log_times[run.nodes], cutoffs[run.nodes])
            # A table of Gaussians takes finer steps than a row, and each squaring doubles its errors.
            steps = [merge.denominator for choice in run.choices for merge in choice.merges.values()]
            guard_bits[run.nodes] = 2 * math.log2(max(steps, default=1)) + MAX_SQUARINGS * bool(self.octave)
        depths = np.maximum(cutoffs - baselines.sum(axis=0), 1)
        log_rates = np.where(resummed, 2 * LOG_PI - log_rates, log_rates)
        guard_bits += _guard_bits(log_rates, depths, cutoffs, integral.moments)
        self.schedule = np.vstack([depths, guard_bits, baselines]).T
        limbs = np.floor((depths / _LOG_2 + guard_bits) / 64) + 1
        self.limbs, self.node_work = int(limbs.max()), terms * _slowness(limbs)

        poles = integral.log_poles(start) if self.below or not integral.mass else []
        self.bits = precision_for(max([64 * _LOG_2 * self.limbs, *(x - share for x in poles)]))
        self.bits += self.first.bit_length()  # t is a power of exp(step)
        # Near a pole, t^power hardly changes from node to node.
        least_power = min([abs(power) for power, _ in integral.powers if power] + [Fraction(1)])
        self.bits += math.ceil(-log(least_power) / _LOG_2)
        self.work = float(self.node_work.sum() + self.below * _MASS_WORK * _slowness(self.limbs))
        if self.work > MAX_WORK:
            raise _refuse("operations", self.work, MAX_WORK)


def _runs(integral: Integral, log_times: Array, cutoffs: Array) -> tuple[list[Run], Array, Array]:
    """The runs; which directions are resummed at each node; and its work at the least precision."""
    depths, direct = cutoffs, integral.direct
    if integral.decays:
        known = _exp(log_times + direct.log_floor) + _exp(direct.log_mu - log_times)
        depths = np.maximum(cutoffs + _exp(integral.log_mu - log_times) - known, 1)
    options, dense, work = zip(
        *(choose(block, log_times, depths, integral.log_alpha) for block in integral.blocks), strict=True
    )
    pairs = zip(integral.blocks, dense, strict=True)
    resummed = np.array([i < numbers for block, numbers in pairs for i in range(block.size)])
    changes = (resummed[:, 1:] != resummed[:, :-1]).any(axis=0).nonzero()[0] + 1
    runs = []
    for start, stop in itertools.pairwise([0, *changes.tolist(), len(log_times)]):
        choices = [choice[numbers[start]] for choice, numbers in zip(options, dense, strict=True)]
        # Taking out a baseline would make the self term huge.
        omits_origin = integral.has_self_term and integral.decays and stop == len(log_times)
        runs.append(Run(choices, slice(start, stop), omits_origin and not resummed[:, start].any()))
    terms = np.sum(work, axis=0) * (integral.dimension + 2 if integral.moments else 1)
    return runs, resummed, terms + (_MASS_WORK if integral.decays else _NODE_WORK)


def _exp(x: Array) -> Array:
    return np.exp(np.minimum(x, 100))


def _baselines(integral: Integral, run: Run, log_times: Array, cutoffs: Array) -> Array:
    """Whole numbers just below the least exponent of each part of each block, at its outermost level.

    A mass leaves only nodes where this is about m r / 2, and no fixed-point number could hold exp(-m r / 2).
    So the walk takes the baseline out of every term.
    """
    floors, top = np.zeros((integral.dimension, len(log_times))), -1
    if run.omits_origin:
        floors[top] = _exp(log_times + integral.direct.log_floor)
    for block, (dense, _) in zip(integral.blocks, run.choices, strict=True):
        for coset, log_rate in zip(block.parts(dense), (2 * LOG_PI - log_times, log_times), strict=True):
            top += len(coset.shift)
            if coset.distance_squared:
                floors[top] = _exp(log_rate + log(coset.distance_squared))
    return np.where(floors > _LEAST_BASELINE, np.minimum(floors, cutoffs) - 1, 0) // 1


def _guard_bits(log_rates: Array, depths: Array, cutoffs: Array, moments: bool) -> Array:
    """What a walk loses: to the steps along its longest row, or to the slope of its steepest Gaussian."""
    along = 3 * np.logaddexp(0, (np.log(depths) - log_rates.min(axis=0)) / 2)
    across = (log_rates.max(axis=0) + np.log(cutoffs)) / 2
    operations = 2 * len(log_rates) * (44 + depths) * (cutoffs if moments else 1)
    return (np.maximum(along, across) + np.log(operations)) / _LOG_2


def _slowness(limbs: Array | int) -> Array:
    return 1 + np.square(limbs) / 12
