"""Where axions and Wilson lines start. Their periods, and not the Planck unit, say how far is far."""

import numpy as np

from ..._arrays import Doubles
from ..batches import Indices, chosen, put, surviving
from ..potential.charts import Charts
from ..potential.energy import Energy
from ..potential.geometry import ModuliSpace
from ..solver.paths import lengths

_MOST_RELAXATIONS = 12
_LEAST_GAIN = 1e-12  # of the fluxes' norm, that a step must remove
_FLAT = 1e-10  # a smaller singular value, over the largest, belongs to a flat direction


def _place(space: ModuliSpace, charts: Charts, rows: Indices, points: Doubles) -> None:
    """Move these rows to the points, where those are sound."""
    kept, found = surviving(lambda some: space.charts(points[some]), np.arange(len(rows)))
    if found is not None:
        put(charts, rows[kept], found)


def scatter(
    space: ModuliSpace, charts: Charts, rows: Indices, block: Indices, random: np.random.Generator
) -> None:
    """Move a block of moduli of these rows anywhere within a period."""
    if block.size:
        points = charts.points[rows]
        points[:, block] += random.uniform(-0.5, 0.5, (len(rows), len(block)))
        _place(space, charts, rows, points)


def with_relaxed_axions(energy: Energy, charts: Charts, cases: Indices, rows: Indices) -> Charts:
    """The same metrics, with the axions of these rows where the fluxes have least energy nearby.

    That is Gauss and Newton's method for the weighted fluxes f, and needs no lattice sum. Its steps are the
    shortest that will do, so they leave flat directions alone.
    """
    space, axions = energy.space, energy.space.blocks.axions
    charts, norms = chosen(charts, np.arange(len(cases))), np.full(len(cases), np.inf)
    points, steps = charts.points.copy(), np.zeros(charts.points.shape)
    for _ in range(_MOST_RELAXATIONS):
        here = chosen(charts, rows)
        f, slopes = energy.field_strengths.axion_jacobian(here, cases[rows])
        is_lower = lengths(f) <= norms[rows] * (1 + _LEAST_GAIN)
        moves = np.zeros(here.points.shape)
        moves[:, axions] = -(f[:, None] @ np.linalg.pinv(slopes, _FLAT))[:, 0]
        gains = lengths((moves[:, None, axions] @ slopes)[:, 0])
        # A step that raised the energy is tried again at half its length.
        steps[rows] = np.where(is_lower[:, None], (here.axes @ moves[..., None])[..., 0], steps[rows] / 2)
        points[rows[is_lower]], norms[rows[is_lower]] = here.points[is_lower], lengths(f[is_lower])
        if not len(rows := rows[~is_lower | (gains > _LEAST_GAIN * lengths(f))]):
            break
        _place(space, charts, rows, points[rows] + steps[rows])
    return charts
