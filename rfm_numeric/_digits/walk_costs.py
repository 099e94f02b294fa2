"""The cheapest way to sum a block at each node, and its work, which is counted in terms of the series."""

import itertools
import math
import operator
from collections.abc import Sequence

import numpy as np

from .cosets import Block, Form, Merge
from .gram_matrices import MAX_BLOCK_DIMENSION
from .poisson_series import Choice
from .tail_bounds import LOG_PI, Array

# Starting a row takes three exponentials. Where only some directions are resummed, it takes a phase too.
_ROW_WORK = 8
_COUPLED_WORK = 2
_CORNERS = [-4, 0, 4]
_LOG_BALLS = [j / 2 * LOG_PI - math.lgamma(j / 2 + 1) for j in range(1, MAX_BLOCK_DIMENSION + 1)]


def _count(log_radii: Sequence[float]) -> float:
    """About how many points an ellipsoid holds: the largest volume of a section along its axes."""
    volumes = map(operator.add, itertools.accumulate(sorted(log_radii, reverse=True)), _LOG_BALLS)
    return math.exp(min(max(0, *volumes), 200)) if log_radii else 1


def _work(log_radii: Sequence[float], merges: dict[int, Merge]) -> float:
    """That of a walk which sums the first `cut` levels at most once for each class of merges[cut]."""
    work, visits, top = 0.0, 1.0, len(log_radii)
    for cut in [*merges, 0]:
        points = visits * _count(log_radii[cut:top])
        work += points + _ROW_WORK * visits * _count(log_radii[cut + 1 : top])
        visits, top = min(points, merges[cut].classes if cut else 0), cut
    return work


def _useful_merges(form: Form, log_radii: Sequence[float]) -> dict[int, Merge]:
    """Where merging pays, from the outside in. A merged sum serves every parent, so it is never cut short."""
    merges, visits, top = {}, 1, len(log_radii)
    for cut, merge in reversed(form.merges.items()):
        if merge.classes * _count(log_radii[:cut]) < visits * _count(log_radii[:top]):
            merges[cut], visits, top = merge, merge.classes, cut
    return merges


def choose(
    block: Block, log_times: Array, depths: Array, log_alpha: float | None
) -> tuple[list[Choice], Array, Array]:
    """A choice for each number of dense directions; the number to take at each node; and its work there."""
    form, size = block.coset.form, block.size
    heights = form.log_heights

    def log_radii(dense: int, node: int) -> list[float]:
        """Of the ellipsoid along each level: sqrt(depth / rate)."""
        log_t, log_depth = float(log_times[node]), math.log(depths[node])
        resummed = [2 * LOG_PI - log_t - d for d in reversed(heights[:dense])]
        return [(log_depth - rate) / 2 for rate in resummed + [log_t + d for d in heights[dense:]]]

    split = LOG_PI - sum(heights) / size if log_alpha is None else log_alpha
    hardest = int(np.abs(log_times - split).argmin())
    choices = [Choice(p, {}) for p in range(size + 1)]
    for p, part in (0, form), (size, form.reciprocal):
        choices[p] = Choice(p, _useful_merges(part, log_radii(p, hardest)))
    # Resumming only some directions helps only where they are far shorter than the others.
    steps = [p for p in range(1, size) if max(heights[p:]) - min(heights[:p]) > 1]
    options = [0, *steps, size] if log_alpha is None else [0, size]
    # log(work) is nearly linear in log t, except where a direction turns from dense to sparse.
    corners = [2 * round((LOG_PI - d) / 2) + x for d in heights for x in _CORNERS]
    samples = sorted({0, hardest, len(log_times) - 1, *log_times[:-1].searchsorted(corners).tolist()})
    log_work = np.full((size + 1, len(log_times)), np.inf)
    for p in options:
        factor = _COUPLED_WORK if 0 < p < size else 1
        logs = [math.log(factor * _work(log_radii(p, node), choices[p].merges)) for node in samples]
        log_work[p] = np.interp(log_times, log_times[samples], logs)
    dense = log_work.argmin(axis=0) if log_alpha is None else size * (log_times < log_alpha)
    return choices, dense, np.exp(log_work[dense, np.arange(len(dense))])
