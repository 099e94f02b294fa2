"""The integral behind a lattice sum: its size, and the step and the range of nodes that a tolerance needs.

Sizes are logarithms. docs/high-precision.md derives the bounds.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

from rfm_algebra import PoleError

from .cosets import Block, Coset
from .gram_matrices import log
from .tail_bounds import LOG_PI, Side, capped_exp, log_sum

# The planning is in doubles, which must resolve exp(-m r).
MAX_DECAY = 10**10
# A bound that is tighter by less than this saves less than it costs.
_WORTHWHILE_DECAY = 16


def _side(power: Fraction, cosets: Sequence[Coset], moments: bool) -> Side:
    """The integrand of the direct or of the reciprocal lattice, without a mass."""
    log_heights = [d for coset in cosets for d in coset.form.log_heights]
    floor = sum((coset.norm_floor for coset in cosets), Fraction(0))
    return Side(float(power), log_heights, log(floor) if floor else min(log_heights), -math.inf, moments)


def _mixed_sides(direct: Side, blocks: Sequence[Block]) -> Iterator[Side]:
    """On a stretched lattice, a phase along short directions is a mass for a shift along long ones."""
    for short, long in itertools.pairwise(sorted(direct.log_heights)):
        if long - short > 3:
            counts = [sum(d <= short for d in block.coset.form.log_heights) for block in blocks]
            parts = [block.parts(dense) for block, dense in zip(blocks, counts, strict=True)]
            momentum, floor = (
                sum(coset.distance_squared for coset in side) for side in zip(*parts, strict=True)
            )
            if momentum and floor:
                log_mu = log_sum([direct.log_mu, 2 * LOG_PI + log(momentum)])
                yield direct._replace(log_floor=log(floor), log_mu=log_mu, resummed=sum(counts))


def _first_below(function: Callable[[float], float], level: float, start: float, step: float) -> float:
    """Within a step, the least x where a falling function is below the level; `start` if it always is."""
    downhill = function(start) > level
    near, far = start, start + (4 if downhill else -4)
    while (function(far) > level) == downhill:
        if far < start - 2**20:
            return start
        near, far = far, start + 2 * (far - start)
    low, high = sorted([near, far])
    while high - low > step:
        middle = (low + high) / 2
        low, high = (low, middle) if function(middle) <= level else (middle, high)
    return high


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
        self.heights = [d for block in blocks for d in block.coset.form.heights]
        self.dimension = len(self.heights)
        self.has_self_term = not any(x for block in blocks for x in block.coset.shift)
        self.has_zero_mode = not any(x for block in blocks for x in block.phase)
        half = Fraction(self.dimension, 2)
        if self.has_zero_mode and s == half and not circle:
            raise PoleError(f"the sum has a pole at s = k/2 = {s} when h is an integer vector; change s or h")
        self.log_mu = log(mass**2 / 4) if mass else -math.inf
        # The power 0 integrates to a logarithm, which starts at about this log t.
        self.log_start = self.log_mu if mass else -log(circle or Fraction(1))
        direct = _side(s, [block.coset for block in blocks], moments)
        self.reciprocal = _side(half - s, [block.parts(block.size)[0] for block in blocks], moments)
        if mass:
            # The sum falls as exp(-m r), so only the true distance r gives a useful bound.
            cosets = [block.coset for block in blocks]
            floor = sum(coset.distance_squared for coset in cosets) or min(
                coset.least_norm for coset in cosets
            )
            direct = direct._replace(log_floor=log(floor), log_mu=self.log_mu)
        for mixed in _mixed_sides(direct, blocks) if log_alpha is None else ():
            direct = mixed if mixed.decay > direct.decay + _WORTHWHILE_DECAY else direct
        self.direct, self.decays = direct, direct.log_mu > -math.inf
        self.log_density = float(half) * LOG_PI - sum(direct.log_heights) / 2
        # As t -> 0, t^s (theta - self term) tends to a sum of powers: pairs (exponent, log |coefficient|).
        self.powers = []
        if self.has_self_term:
            self.powers.append((s, 0.0))
        if self.has_zero_mode:
            self.powers.append((s - half, self.log_density))
        # The bounds hold for any split of the integral; take a good one.
        if self.decays:
            self.log_split = direct.log_peak(direct.power, direct.log_floor, direct.log_mu)
            self.log_size = self._log_on_ray(self.log_split, 0)
        else:
            splits = {round(2 * (LOG_PI - d)) / 2 for d in direct.log_heights}
            splits |= {-direct.log_floor, 2 * LOG_PI + self.reciprocal.log_floor}
            size, self.log_split = min((self._log_on_ray(log_t, 0), log_t) for log_t in splits)
            self.log_size = log_sum([size, *self.log_poles(self.log_split)])

    def is_below(self, log_error: float) -> bool:
        return self.log_size + 1 + self.direct.decay / MAX_DECAY < log_error

    def log_poles(self, log_t: float) -> list[float]:
        """The sizes of the integrals of the powers from 0 to t."""
        damping = capped_exp(self.log_mu - log_t)
        log_length = math.log(abs(log_t - self.log_start) + 1)
        return [
            float(power) * log_t + factor - damping + (-log(abs(power)) if power else log_length)
            for power, factor in self.powers
        ]

    def _log_reciprocal_tail(self, log_t: float, log_cos: float) -> float:
        factor = self.log_density - 2 * self.reciprocal.power * LOG_PI
        return factor + self.reciprocal.log_tail(2 * LOG_PI - log_t, log_cos)

    def _log_on_ray(self, log_t: float, angle: float) -> float:
        """B with |integral|(s + i y) <= B exp(-angle |y|) for |y| >= 1, from the ray arg t = angle."""
        log_cos = math.log(math.cos(angle))
        if self.decays:
            below = [self.direct.log_tail(log_t, log_cos, downwards=True)]
        else:
            below = [float(power) * log_t + factor for power, factor in self.powers]
            below.append(self._log_reciprocal_tail(log_t, log_cos))
        return log_sum([self.direct.log_tail(log_t, log_cos), *below])

    def step(self, log_error: float) -> float:
        """A step in log t for which the rule errs by less: by at most 4 B exp(-2 pi angle / step)."""
        angles = [1.56, 1.52, 1.45, 1.35, 1.1, 0.7, 0.3, 0.1]
        if self.decays:
            # B grows as exp(m r angle^2 / 2).
            depth = max(self.log_size - log_error, 1)
            angles.append(math.sqrt(2 * depth / (self.direct.decay + 2 * depth)))
        frequency = math.inf
        for angle in angles:
            needed = max(self._log_on_ray(self.log_split, angle) + math.log(4) - log_error, 1) / angle
            if needed > frequency and not self.decays:
                break
            frequency = min(frequency, needed)
        return 2 * math.pi / max(frequency, 10)

    def window(self, log_error: float, step: float) -> tuple[float, float, float]:
        """Three values of log t. Nodes below the first or above the last add up to less than the error, and
        so does what the powers leave of the integrand below the second."""

        def edge(tail: Callable[[float], float], sense: int) -> float:
            return sense * _first_below(lambda x: tail(sense * x), log_error, sense * self.log_split, step)

        lowest = edge(lambda x: self.direct.log_tail(x, 0, downwards=True), -1) if self.decays else -math.inf
        high = max(edge(lambda x: self.direct.log_tail(x, 0), 1), lowest)
        low = max(edge(lambda x: self._log_reciprocal_tail(x, 0), -1), lowest)
        return lowest, min(low, high), high
