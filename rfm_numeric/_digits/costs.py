"""The cheapest way to sum a block at each node, and its work, which is counted in terms of the series."""

import itertools
import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from .cosets import Block, Form
from .gram_matrices import MAX_BLOCK_DIMENSION
from .series import Choice
from .tails import LOG_PI, Array

# Starting a row takes three exponentials. Where only some directions are resummed, it takes a phase too.
_ROW_WORK = 8
_COUPLED_WORK = 2
_CORNERS = [-4, 0, 4]
_LOG_BALLS = [j / 2 * LOG_PI - math.lgamma(j / 2 + 1) for j in range(1, MAX_BLOCK_DIMENSION + 1)]


def _count(log_radii: Sequence[float]) -> float:
    """About how many points an ellipsoid holds: the largest volume of a section along its axes."""
    volumes = map(operator.add, itertools.accumulate(sorted(log_radii, reverse=True)), _LOG_BALLS)
    return math.exp(min(max(0, *volumes), 200)) if log_radii else 1


def _work(log_radii: Sequence[float], classes: dict[int, int]) -> float:
    """That of a walk which sums the first `cut` levels at most classes[cut] times."""
    work, visits, top = 0.0, 1.0, len(log_radii)
    for cut in [*classes, 0]:
        points = visits * _count(log_radii[cut:top])
        work += points + _ROW_WORK * visits * _count(log_radii[cut + 1 : top])
        visits, top = min(points, classes.get(cut, 0)), cut
    return work


def _useful_classes(form: Form, log_radii: Sequence[float]) -> dict[int, int]:
    """Where merging pays, from the outside in. A merged sum serves every parent, so it is never cut short."""
    classes, visits, top = {}, 1, len(log_radii)
    for cut, merge in reversed(form.merges.items()):
        if merge.classes * _count(log_radii[:cut]) < visits * _count(log_radii[:top]):
            classes[cut], visits, top = merge.classes, merge.classes, cut
    return classes


def log_rates(log_heights: Sequence[float], dense: int, log_t: Any) -> list[Any]:
    """The rate of each level, at one node or an array of them."""
    resummed = [2 * LOG_PI - log_t - d for d in reversed(log_heights[:dense])]
    return resummed + [log_t + d for d in log_heights[dense:]]


def choose(
    block: Block, log_times: Array, depths: Array, log_alpha: float | None
) -> tuple[list[Choice], Array, Array]:
    """A choice for each number of dense directions; the number to take at each node; and its work there."""
    form, size = block.coset.form, block.size
    heights = form.log_heights

    def log_radii(dense: int, j: int) -> list[float]:
        log_depth = math.log(depths[j])
        return [(log_depth - rate) / 2 for rate in log_rates(heights, dense, float(log_times[j]))]

    split = LOG_PI - sum(heights) / size if log_alpha is None else log_alpha
    hardest = int(np.abs(log_times - split).argmin())
    ends = {0: form, size: form.reciprocal}
    classes = {p: _useful_classes(part, log_radii(p, hardest)) for p, part in ends.items()}
    # Resumming only some directions helps only where they are far shorter than the others.
    steps = [p for p in range(1, size) if max(heights[p:]) - min(heights[:p]) > 1]
    options = [0, *steps, size] if log_alpha is None else [0, size]
    # log(work) is nearly linear in log t, except where a direction turns from dense to sparse.
    corners = [2 * round((LOG_PI - d) / 2) + x for d in heights for x in _CORNERS]
    samples = sorted({0, hardest, len(log_times) - 1, *log_times[:-1].searchsorted(corners).tolist()})
    work = np.full((size + 1, len(log_times)), np.inf)
    for p in options:
        logs = [math.log(_work(log_radii(p, j), classes.get(p, {}))) for j in samples]
        work[p] = np.exp(np.interp(log_times, log_times[samples], logs))
    work[1:size] *= _COUPLED_WORK
    dense = work.argmin(axis=0) if log_alpha is None else size * (log_times < log_alpha)
    choices = [Choice(p, (), 1) for p in range(size + 1)]
    for p, part in ends.items():
        denominator = max([part.merges[cut].denominator for cut in classes[p]], default=1)
        choices[p] = Choice(p, tuple(classes[p]), denominator)
    return choices, dense, work[dense, np.arange(len(dense))]
