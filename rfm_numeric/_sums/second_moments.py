"""One term of a density with its second moments, in doubles or to any number of digits."""

from typing import Any, NamedTuple

import numpy as np

from rfm_algebra._internal import DensityTerm

from .. import _digits
from .._arrays import Array, Doubles, for_kernel
from .._kernel.compiled import add_shifted_moments
from .numeric_terms import prepared_term, wide


class Moments(NamedTuple):
    """For each place: the sum v of -A_s(y) and the matrix M of the sums of -A_(s+1)(y) y y^T; or bounds on
    their errors."""

    value: Array
    second: Array


def moments_in_doubles(
    term: DensityTerm, metric: Array, places: Doubles, eps: float
) -> tuple[Moments, Moments, Moments]:
    """The sums, their truncation bounds and their rounding allowances. The metric is exact and reduced."""
    k, slope, gram = len(metric), wide(term.slope), for_kernel(metric)
    count = len(places) if slope.any() else min(len(places), 1)  # without a slope it is constant
    chosen = places[:count] if slope.any() else np.zeros((count, k))
    sums, second, bounds = np.zeros((count, 4)), np.zeros((count, k, k)), np.zeros((count, 2))
    prepared, line = prepared_term(term.term), term.term.wilson_line
    add_shifted_moments(
        prepared, slope, gram, chosen, count, eps, sums, second, bounds, wide(line) if line else None
    )
    lengths = np.sqrt(gram[..., 0].diagonal())
    scales = np.sqrt(np.linalg.inv(gram[..., 0] / np.outer(lengths, lengths)).diagonal()) / lengths
    truncation, rounding = (
        Moments(sums[:, 2 + n], bounds[:, n, None, None] * np.outer(scales, scales)) for n in (0, 1)
    )
    return Moments(sums[:, 0], second), truncation, rounding


def moments_in_digits(term: DensityTerm, metric: Array, z: list[Any], digits: int) -> tuple[Moments, Moments]:
    """The sums at one place and their bounds, as mpmath numbers."""
    place = z if any(map(any, term.slope)) else [0] * len(metric)
    found = _digits.term_moments(term, metric.tolist(), digits, place)
    return (
        Moments(np.array([found.value], dtype=object), np.array([found.second], dtype=object)),
        Moments(np.array([found.value_bound], dtype=object), np.array([found.second_bound], dtype=object)),
    )
