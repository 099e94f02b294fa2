"""The high-precision path against one `mpmath.gammainc` call for each lattice point.

The baseline would take many minutes, so it is timed on a random sample of its points and scaled up. It is
given the cheapest Ewald sum that reaches the digits: alpha = pi, no guard digits, and no cost for finding
the points.
"""

import math
import random
import time
from fractions import Fraction

import mpmath
import numpy as np

from rfm_numeric import ewald

S, SAMPLE = Fraction(11, 2), 300


def norm_counts(dimension, largest):
    """How many vectors of Z^dimension have each squared length up to `largest`."""
    line = np.bincount(np.arange(-math.isqrt(largest), math.isqrt(largest) + 1) ** 2, minlength=largest + 1)
    counts = line
    for _ in range(dimension - 1):
        counts = np.convolve(counts, line)[: largest + 1]
    return counts


def baseline(dimension, digits):
    """The number of points on the lattice and its reciprocal, and the seconds for all of them."""
    counts = norm_counts(dimension, int(digits * math.log(10) / math.pi))[1:]
    norms = random.Random(0).choices(range(1, len(counts) + 1), counts, k=SAMPLE)
    with mpmath.workdps(digits):
        orders = float(S), float(dimension / 2 - S)
        start = time.perf_counter()
        for norm in norms:
            x = mpmath.pi * norm
            sum(mpmath.gammainc(a, x) / x**a for a in orders)
        return 2 * counts.sum(), (time.perf_counter() - start) * counts.sum() / SAMPLE


def seconds(metric, digits):
    zero = [0] * len(metric)
    start = time.perf_counter()
    ewald(zero, zero, S, metric, dps=digits)
    return time.perf_counter() - start


def main():
    seconds([[1]], 15)  # Loads the modules.
    print(f"| Sum, s = {S} | Digits | Points | Baseline, from {2 * SAMPLE} points | `dps` | Ratio |")
    print("|---|---|---|---|---|---|")
    for dimension, digits in [(6, 50), (4, 50), (6, 30)]:
        points, slow = baseline(dimension, digits)
        fast = seconds(np.eye(dimension, dtype=int), digits)
        print(f"| Z^{dimension} | {digits} | {points:,} | {slow:.0f} s | {fast:.3f} s | {slow / fast:.0f} |")


if __name__ == "__main__":
    main()
