"""Motion along geodesics of moduli space."""

import numpy as np

from rfm_algebra import MetricError, RFMError

from ..._arrays import Doubles
from ..batches import Indices, chosen, put, subset, surviving
from ..potential.charts import Charts
from ..potential.geometry import ModuliSpace

# In reduced Planck units: what a geodesic of second order can follow, and an exact one without lost digits.
_SHORT_STRIDE, _LONG_STRIDE = 0.5, 4.0


def lengths(vectors: Doubles) -> Doubles:
    return np.sqrt((vectors * vectors).sum(axis=-1))


def _ends(space: ModuliSpace, charts: Charts, steps: Doubles) -> Doubles:
    """G follows C^T exp(X) C. A linear family takes all of that, and any other its second order."""
    X = space.along(charts, steps)
    if space.is_linear:
        values, vectors = np.linalg.eigh(X)
        turn = (vectors * (np.expm1(values) - values)[:, None]) @ vectors.swapaxes(1, 2)
    else:
        turn = (X @ X - space.acceleration(charts, steps)) / 2
    return charts.points + (charts.axes @ (steps + space.projected(charts, turn))[..., None])[..., 0]


def moved(space: ModuliSpace, charts: Charts, steps: Doubles) -> Charts:
    """The charts at the ends of short geodesics."""
    ends = space.charts(_ends(space, charts, steps))
    longest = 2 * lengths(steps) + 100 * charts.noise
    if not space.is_linear and (space.distances(charts, ends) > longest).any():
        raise MetricError("the metric changes abruptly with the moduli; use a smoother parametrisation")
    return ends


def _onwards(space: ModuliSpace, before: Charts, after: Charts) -> Doubles:
    """The unit vectors that continue the geodesics between these."""
    vectors, factors, _ = np.linalg.svd((before.frames.coframes @ after.frames.vectors).swapaxes(1, 2))
    X = (vectors * (-2 * np.log(factors))[:, None]) @ vectors.swapaxes(1, 2)
    others = after.points - before.points
    others[:, space.blocks.metric] = 0
    steps = space.projected(after, X) + np.linalg.solve(after.axes, others[..., None])[..., 0]
    return steps / np.maximum(lengths(steps), 1e-300)[:, None]


def walked(
    space: ModuliSpace, charts: Charts, starts: Indices | list[int], displacements: Doubles
) -> tuple[Charts, Doubles]:
    """The ends of geodesics of any length from these rows, or the last points on them where the metric is
    sound; and unit vectors that continue them, which are 0 where they were cut short."""
    longest = _LONG_STRIDE if space.is_linear and space.is_complete else _SHORT_STRIDE
    total = lengths(displacements)
    strides = np.ceil(total / longest)
    headings = displacements / np.maximum(total, 1e-300)[:, None]
    charts, stride = chosen(charts, starts), total / np.maximum(strides, 1)

    def advanced(rows: Indices) -> Charts:
        return moved(space, subset(charts, rows), headings[rows] * stride[rows, None])

    lost: dict[int, RFMError] = {}
    while len(rows := np.flatnonzero(strides > 0)):
        kept, ends = surviving(advanced, rows, lost)
        strides[list(lost)] = headings[list(lost)] = 0
        if ends is not None:
            strides[kept] -= 1
            headings[kept] = _onwards(space, subset(charts, kept), ends)
            put(charts, kept, ends)
    return charts, headings
