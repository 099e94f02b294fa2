"""The shapes that a search starts from: its centre, the floor of the Casimir energy, and known points."""

import math
from contextlib import suppress

import numpy as np

from rfm_algebra import InputError, RFMError
from rfm_algebra._internal import reference_metric

from ..._arrays import Doubles
from ..._moduli.jets import Jet
from ..batches import Indices, chosen, put, subset, surviving
from ..potential.charts import Charts
from ..potential.energy import Energy
from ..potential.geometry import ModuliSpace
from ..solver.iterates import Iterates
from ..solver.paths import lengths, walked
from .sizes import LEAST_RATE

_STEEPEST = 30  # about the largest slope of the logarithm of a lattice sum
_DOWNHILL_EPS, _DOWNHILL_STRIDES = 1e-2, (1, 0.7, 0.5, 0.3, 0.2)
# From a critical point to the starts beside it, for each side and direction.
_REACHES = np.outer([1, -1.4], np.linspace(0.6, 0.9, 9))
_FLAT = 1e-6  # a smaller curvature, over the largest, belongs to a flat direction
_SMOOTH_BEND = 1e4  # a centre must be further from any coordinate singularity


def central_chart(space: ModuliSpace) -> Charts:
    """A point of the family that is near the group's reference metric."""
    reference = np.array(reference_metric(space.group), dtype=np.float64)
    refusal, n = None, len(space.names)
    for guess in np.r_[np.outer([1, 0.5, 0], np.ones(n)), np.random.default_rng(0).normal(0.5, 2, (10, n))]:
        for point in (_fitted(space, reference, guess), guess):
            point[space.blocks.dilaton] = point[space.blocks.axions] = 0
            try:
                charts = space.charts(point[None])
            except RFMError as error:
                refusal = str(error)
            else:
                if not (refusal := space.singularity(charts, _SMOOTH_BEND)):
                    return charts
    raise InputError(f"found no point to search around ({refusal}); pass one as `around`")


def _fitted(space: ModuliSpace, reference: Doubles, guess: Doubles) -> Doubles:
    def misfit(point: Doubles) -> Doubles:
        difference = (space.metric_and_slopes(point)[0] - reference).ravel()
        return difference if np.isfinite(difference).all() else np.full(reference.size, np.inf)

    def jacobian(point: Doubles) -> Doubles:
        return space.metric_and_slopes(point)[1].reshape(len(point), -1).T

    with np.errstate(all="ignore"), suppress(ValueError):  # a guess at which the metric has no value
        if space.is_linear:  # which needs no slow import
            scales = np.abs(slopes := jacobian(guess)).max(axis=0)
            scales[scales == 0] = 1
            return np.linalg.lstsq(slopes / scales, -misfit(0 * guess), rcond=None)[0] / scales
        from scipy.optimize import least_squares

        return least_squares(misfit, guess, jacobian, x_scale="jac", max_nfev=100).x
    return guess


def down_the_casimir_energy(energy: Energy, charts: Charts, heights: Doubles) -> Charts:
    """Shapes moved down the Casimir energy at fixed volume, to these logarithmic heights above its floor.

    A flux's slope is below that of a single short cycle, so it can only balance the Casimir energy where
    several cycles compete. That is near the floor, whatever the flux. A height of -inf seeks the floor,
    and one of inf stays.
    """
    space, floor, rows = energy.space, math.inf, np.arange(len(heights))
    charts = chosen(charts, rows)

    def logarithms(rows: Indices) -> Jet:
        here = subset(charts, rows)
        value, first, _ = energy.casimir.sums(here, 1, _DOWNHILL_EPS).jets.padded(len(space.names), 0)
        volume = space.log_volume(here).scaled(np.full(1, space.d / space.k))
        first = first[:, 0] + value * volume.first
        size = np.hypot(value[:, 0], lengths(first) / _STEEPEST)  # which stays finite where the sign changes
        with np.errstate(all="ignore"):
            return Jet(np.log(size) + volume.value, first * value / size[:, None] ** 2, volume.second)

    for stride in _DOWNHILL_STRIDES:
        rows, found = surviving(logarithms, rows)
        if found is None:
            break
        floor, slopes = min(floor, found.value.min()), lengths(found.first)
        with np.errstate(invalid="ignore"):
            excess = found.value - floor - heights[rows]
        moves = np.flatnonzero((excess > 0) & (slopes > LEAST_RATE))
        distances = np.minimum(excess[moves] / slopes[moves], stride)
        steps = found.first[moves] * (-distances / slopes[moves])[:, None]
        put(charts, rows[moves], walked(space, charts, rows[moves], steps)[0])
        rows = rows[heights[rows] < math.inf]
    return charts


def neighbours(space: ModuliSpace, ends: Iterates) -> tuple[Charts, Indices]:
    """Starts and their cases, on both sides of critical points along their softest directions.

    Newton's method slides back along stiff ones. No two reaches are alike, or a symmetry could make
    the starts repeat each other.
    """
    curvatures, vectors = np.linalg.eigh(ends.jacobian)
    softest = np.argsort(np.abs(curvatures), axis=1, kind="stable")
    sizes = np.sort(np.abs(curvatures), axis=1)
    # A balanced size or dilaton has no curvature left, and is passed over with the flat directions.
    is_curved = sizes > np.maximum(ends.resolution[:, None], _FLAT * sizes[:, -1:])
    ranks = is_curved.cumsum(axis=1) - 1
    is_taken = is_curved & (ranks < _REACHES.shape[1])
    rows, sides, places = np.nonzero(np.stack([is_taken, is_taken], axis=1))
    steps = vectors[rows, :, softest[rows, places]] * _REACHES[sides, ranks[rows, places], None]
    return walked(space, ends.charts, rows, steps)[0], ends.cases[rows]
