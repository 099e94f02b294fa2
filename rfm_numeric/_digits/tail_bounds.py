"""Proved bounds on a theta function's far terms, and on its integral beyond a node. Sizes are logarithms.

docs/high-precision.md derives them.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

LOG_PI = math.log(math.pi)
# sum over n of exp(-pi n^2) = 1.08643...
_LOG_THETA_AT_PI = math.log(1.0865)


def log_sum(logs: Sequence[float]) -> float:
    top = max(logs)
    return top + math.log(sum(math.exp(x - top) for x in logs))


def log_majorant(log_heights: Sequence[float], log_t: float) -> float:
    """W(t) = product of 1.0865 max(1, sqrt(pi / (t d_i))), above the sum of exp(-t q) for any shift."""
    edge = LOG_PI - log_t
    return len(log_heights) * _LOG_THETA_AT_PI + sum([edge - d for d in log_heights if d < edge]) / 2


def log_majorants(log_rates: Array) -> Array:
    """The same at many nodes, from log(t d_i) in a row for each i."""
    return len(log_rates) * _LOG_THETA_AT_PI + np.maximum(LOG_PI - log_rates, 0).sum(axis=0) / 2


def cutoffs_for(log_shares: Array, dimension: int, moments: bool) -> Array:
    """X such that the terms below exp(-X) add up to under share * W: exp(-X) (2 e X / m)^(m/2) <= share.

    Second moments cost a further factor 1 + X.
    """
    half = dimension / 2
    # X -> -log(share) + (m/2) log(e X / (m/2)) descends to the solution from above.
    depths = np.maximum(-log_shares, 3)
    cutoffs = 2 * depths + 4 * half + 4
    for _ in range(3):
        cutoffs = depths + half * np.log(cutoffs * (math.e / half)) + (np.log1p(cutoffs) if moments else 0)
    return cutoffs


def capped_exp(x: float) -> float:
    """Never above exp(x), and never overflows."""
    return math.exp(x if x < 100 else 100)


class Side(NamedTuple):
    """The integrand t^power exp(-mu / t) * sum of exp(-t q) over the vectors with q != 0 of one lattice.

    If some directions are `resummed`, mu includes pi^2 times their least norm, and the floor is the rest's.
    """

    power: float
    log_heights: list[float]
    log_floor: float
    log_mu: float
    moments: bool
    resummed: int = 0

    @property
    def decay(self) -> float:
        """m r for the nearest vector, where mu = m^2 / 4."""
        return 2 * capped_exp((self.log_mu + self.log_floor) / 2)

    def log_peak(self, power: float, log_rate: float, log_mu: float) -> float:
        """Where t^power exp(-rate t - mu / t) is greatest."""
        twice = abs(power) + math.hypot(power, 2 * math.exp(min((log_rate + log_mu) / 2, 700)))
        if power < 0:  # the same root of rate t^2 - power t - mu, written so that a tiny mu does not cancel
            return log_mu - math.log(twice / 2)
        return math.log(twice / 2) - log_rate if twice > 0 else -math.inf

    def log_tail(self, log_t: float, log_cos: float, downwards: bool = False) -> float:
        """Above its integral from t on, and its trapezoid sum beyond t, with q and mu scaled by cos."""
        # exp(-t q) <= exp(-(1 - spare) t floor) exp(-spare t q)
        spare = 1 / (8 + abs(self.power) + self.decay)
        log_kept = log_cos + math.log1p(-spare)
        log_rate, log_mu = self.log_floor + log_kept, self.log_mu + log_kept
        # Towards small t, the majorant grows no faster than t^(-m/2).
        growth, sense, further = (len(self.log_heights) / 2, -1, min) if downwards else (0, 1, max)
        ends = []
        # The greatest ratio of the integrand to t^(-sense slope), times the integral of that. A gentle slope
        # is better only if the greatest lies far from t.
        for slope in 1 / 8, 1 / 512:
            power = self.power - growth + sense * slope
            x = further(log_t, self.log_peak(power, log_rate, log_mu))
            height = power * (x - log_t) - capped_exp(x + log_rate) - capped_exp(log_mu - x)
            ends.append(self.power * log_t + height - math.log(slope))
            if abs(x - log_t) < 32:
                break
        log_spare = math.log(spare) + log_cos
        crowding = log_majorant(self.log_heights, log_t + log_spare) - self.resummed / 2 * log_spare
        if self.moments:
            # (1 + x) exp(-e x) <= 1/e, with e = spare cos / 2, and half the spare decay is left.
            crowding += (1 + len(self.log_heights) / 2) * math.log(2) - log_spare
        return crowding + min(ends)
