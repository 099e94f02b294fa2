"""Moduli space with its metric K, and charts on it at a batch of points.

For changes X, Y of G in a frame, K = tr(X Y) / 4 + tr X tr Y / (4 (d - 2)). The dilaton adds dphi^2 / 2, and
Wilson lines and axions add the squares of their changes in the frame. K is never formed in the user's moduli:
that would square the condition number.
"""

import math
import threading
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from rfm_algebra import MetricError
from rfm_algebra._internal import holonomy_matrices

from ..._arrays import Array, Doubles
from ..._kernel import refusals
from ..._kernel.limits import UNIT_ROUNDOFF
from ..._moduli.chain_rule import Directions
from ..._moduli.formulas import POINT
from ..._moduli.jets import Jet
from ..._moduli.point import ModuliBlocks, Point, departure, describe
from ..._moduli.rounded import Geometry
from .axions import Axions
from .charts import Charts
from .frames import LARGEST_NOISE, Frames, flat, orthonormalised, refuse_skew, traces
from .gauge_fields import GaugeFields

# Held while formulas are evaluated: they may need mpmath, whose precision all threads share.
FORMULA_LOCK = threading.RLock()
# Moduli whose directions are parallel to within this count as redundant.
_PARALLEL = 1e-11
# Coordinate lines that turn more sharply, per Planck unit, may cost a mass its fifth digit.
SINGULAR_BEND = 1e9
DILATON_PER_PLANCK_UNIT = math.sqrt(2)


class ModuliSpace:
    """A family of metrics and Wilson lines, perhaps with a dilaton and axions, for d large dimensions."""

    def __init__(
        self, gauge: GaugeFields, d: int, dilaton: bool = False, axions: Axions | None = None
    ) -> None:
        self.family, self.gauge, self.d, self.axions = gauge.family, gauge, d, axions
        self.blocks = ModuliBlocks(self.family, dilaton, axions.names if axions else ())
        self.names, self.group, self.k = self.blocks.names, self.family.group, self.family.group.dimension
        self.has_dilaton, self._own = dilaton, len(self.family.names)
        self.has_charged_fields = bool(gauge.charges.any())
        self._trace_weight = np.eye(self.k) / (d - 2)

    @property
    def is_linear(self) -> bool:
        """Whether the metric is linear in the moduli."""
        return self.family.metric.is_linear

    @cached_property
    def is_complete(self) -> bool:
        """Whether the model has as many moduli as there are invariant changes of G and the gauge fields."""
        rotations = np.array(holonomy_matrices(self.group), dtype=object)
        metrics = (traces(rotations) ** 2 + traces(rotations @ rotations)).sum() // (2 * len(rotations))
        lines = traces(rotations).sum() // len(rotations) * len(self.gauge.weights)
        return bool(self._own == metrics + lines)

    @cached_property
    def is_cone(self) -> bool:
        """Whether multiplying the metric's moduli by a number multiplies G by it, and leaves all else."""
        metric, lines = self.family.metric, self.family.lines
        if lines.symbols and (lines.symbols & metric.symbols or not lines.is_linear):
            return False
        origin = np.zeros((1, self._own))
        return bool(metric.symbols) and metric.is_linear and not metric.rounded(origin)[0].any()

    @cached_property
    def directions(self) -> Directions:
        """Those of the model, in charts with second derivatives."""
        return Directions(self.family.derivatives(2).pairs, self._own)

    def model_directions(self, charts: Charts) -> int:
        """How many there are. They outnumber the model's moduli in a chart that leaves its slice."""
        return charts.axes.shape[2] - charts.axion_changes.shape[1] - self.has_dilaton

    def describe(self, point: Array) -> str:
        return describe(self.names, point)

    def dilaton(self, charts: Charts) -> Doubles:
        return charts.points[:, self.blocks.dilaton].sum(axis=1)

    def dilaton_rates(self, charts: Charts) -> Doubles:
        """dphi/dy."""
        return charts.axes[:, self.blocks.dilaton].sum(axis=1)

    def metric_and_slopes(self, point: Doubles) -> tuple[Doubles, Doubles]:
        """G and its derivative by each modulus at one point, unchecked: they may hold NaN."""
        own, slopes = point[None, : self._own], np.zeros((len(point), self.k, self.k))
        slopes[: self._own] = self.family.derivatives(1).metric.rounded(own)[0][0]
        return self.family.metric.rounded(own)[0][0], slopes

    def point(self, x: Any) -> Point:
        return Point(self.family, x, self.blocks)

    def located(self, point: Point) -> tuple[Doubles, Geometry, Frames]:
        """The point's coordinates in doubles, its metrics and lines, and their frames."""
        with FORMULA_LOCK:
            _ = self.family.is_invariant  # once proved, this spares the check of each metric
            geometry = point.geometry()
        points = point.coordinates.astype(np.float64)
        if not np.isfinite(points).all():
            refusals.not_finite(POINT)
        return points, geometry, Frames.of(geometry.metrics.doubles)

    def plain_charts(self, point: Point, order: int) -> Charts:
        """The moduli themselves as coordinates, for first derivatives, or first and second."""
        charts = self._model_charts(point, order)
        if self.axions is None:
            return charts
        values = charts.points[:, self.blocks.axions]
        with np.errstate(all="ignore"):
            changes = self.axions.plain_changes(values, charts.frames, self.dilaton(charts))
        return charts._replace(axion_changes=changes)

    def _model_charts(self, point: Point, order: int) -> Charts:
        (points, geometry, frames), (rows, n) = self.located(point), point.coordinates.shape
        with FORMULA_LOCK:
            changes, line_changes = (x.doubles for x in point.tangents(geometry, order).changes)
            if complaint := point.departure(geometry, changes[:, : self._own]):
                raise MetricError(complaint)
        return Charts(
            points,
            frames,
            geometry.lines.high_and_low(),
            np.eye(n)[None].repeat(rows, axis=0),
            changes,
            frames.components(changes),
            line_changes,
            np.empty((rows, 0, 0)),
            frames.volume_noise(),
            np.empty((rows, 0)),
        )

    def charts(self, x: Point | Array) -> Charts:
        """Orthonormal ones, with second derivatives."""
        charts, m = self._model_charts(x if isinstance(x, Point) else self.point(x), 2), self._own
        charts = charts._replace(rates=np.ones(charts.points.shape))
        if m:
            vectors = self.tangents(charts)[:, :m]  # the axions do not yet count among the directions
            axes, charts.rates[:, :m], growth = orthonormalised(vectors)
            if not growth.max() < 1 / _PARALLEL:
                self._refuse_redundancy(charts.points[growth.argmax()], vectors[growth.argmax()])
            for tangents in charts.changes[:, :m], charts.components[:, :m], charts.line_changes[:, :m]:
                tangents[:] = (axes.swapaxes(1, 2) @ flat(tangents)).reshape(tangents.shape)
            charts.axes[:, :m, :m] = axes
            charts.noise[:] += UNIT_ROUNDOFF * growth
        if self.has_dilaton:
            charts.axes[:, self.blocks.dilaton] *= DILATON_PER_PLANCK_UNIT
            charts.rates[:, self.blocks.dilaton] /= DILATON_PER_PLANCK_UNIT
        if self.axions is not None:
            with np.errstate(all="ignore"):
                charts = self.with_axion_directions(charts, charts.points[:, self.blocks.axions])
        # No point lies between neighbouring doubles.
        charts.noise[:] += UNIT_ROUNDOFF * (np.abs(charts.points) * charts.rates).sum(axis=1)
        return charts

    def with_axion_directions(self, charts: Charts, values: Doubles) -> Charts:
        """Fills in the axions' axes and rates, so that each of those directions changes one potential."""
        assert self.axions is not None
        last = self.axions.directions
        changes = self.axions.separate_changes(charts.frames, self.dilaton(charts))
        axes, charts.rates[:, last], growth = orthonormalised(changes / math.sqrt(2))
        if not growth.max() * UNIT_ROUNDOFF <= LARGEST_NOISE:
            refuse_skew()
        charts.axes[:, last, last] = axes
        if values.any():
            charts.axes[:, last, last] = self.axions.coordinates_of_separate_changes(values) @ axes
        return charts._replace(
            axion_changes=axes.swapaxes(1, 2) @ changes, noise=charts.noise + UNIT_ROUNDOFF * growth
        )

    def _refuse_redundancy(self, point: Doubles, vectors: Doubles) -> NoReturn:
        sizes = np.abs(vectors).max(axis=1, keepdims=True)
        idle = np.abs(np.linalg.svd(vectors / np.where(sizes > 0, sizes, 1))[0][:, -1])
        names = [name for name, weight in zip(self.family.names, idle, strict=True) if weight > 1e-6]
        raise MetricError(
            f"the moduli are redundant at {self.describe(point)}: some change of {', '.join(names)} leaves "
            f"the metric{' and the gauge fields as they are' if self.gauge.weights.size else ' as it is'}, "
            "so it has no kinetic term; remove a modulus, or use other moduli near this point"
        )

    def flattened(self, components: Doubles, lines: Doubles) -> Doubles:
        """A vector for each change of G and the gauge fields in a frame, such that K is the dot product."""
        volume = traces(components)[..., None] / math.sqrt(self.d - 2)
        return np.concatenate([flat(components) / 2, volume / 2, lines], axis=-1)

    def tangents(self, charts: Charts) -> Doubles:
        """Such a vector for each of the model's directions."""
        m = self.model_directions(charts)
        lines = self.gauge.in_frames(charts.line_changes[:, :m], charts.frames.vectors)
        return self.flattened(charts.components[:, :m], lines)

    def lowered(self, components: Doubles) -> Doubles:
        """L, such that K(X, Y) = tr(L Y)."""
        return (components + traces(components)[..., None, None] * self._trace_weight) / 4

    def along(self, charts: Charts, steps: Doubles) -> Doubles:
        """X for one step dy from each point."""
        m = self.model_directions(charts)
        return (steps[:, None, :m] @ flat(charts.components[:, :m])).reshape(-1, self.k, self.k)

    def acceleration(self, charts: Charts, steps: Doubles) -> Doubles:
        """The second derivative of G, in the frame, along the coordinate line of one step from each point."""
        (i, j), changes = self.directions.pairs, (charts.axes @ steps[..., None])[..., 0]
        weights = changes[:, i] * changes[:, j] * np.where(i == j, 1, 2)
        return (weights[:, None] @ flat(charts.components[:, self._own :])).reshape(-1, self.k, self.k)

    def projected(self, charts: Charts, components: Doubles) -> Doubles:
        """The step dy that comes nearest to one X at each point, and leaves the dilaton and axions alone."""
        m, steps = self.model_directions(charts), np.zeros(charts.axes.shape[::2])
        steps[:, :m] = (flat(charts.components[:, :m]) @ flat(self.lowered(components))[..., None])[..., 0]
        return steps

    def by_pair(self, charts: Charts, values: Doubles) -> Doubles:
        """From several values for each pair of the model's moduli to matrices over its directions."""
        axes = charts.axes[:, None, : self._own, : self.model_directions(charts)]
        return axes.swapaxes(2, 3) @ self.directions.by_pair(values) @ axes

    def log_volume(self, charts: Charts) -> Jet:
        """log sqrt(det G) with its gradient."""
        m = self.model_directions(charts)
        return charts.frames.log_volume(charts.components[:, :m], 0).padded(charts.axes.shape[2], 0)

    def bends(self, charts: Charts) -> Doubles:
        """How sharply each pair's coordinate lines turn, per Planck unit. This diverges at a coordinate
        singularity, where it magnifies the rounding of a covariant Hessian."""
        (i, j), m = self.directions.pairs, self.model_directions(charts)
        reach, sizes = np.abs(charts.axes).max(axis=2), np.abs(charts.components[:, m:]).max(axis=(2, 3))
        if self.gauge.weights.size:
            lines = self.gauge.in_frames(charts.line_changes[:, m:], charts.frames.vectors)
            sizes += np.abs(lines).max(axis=2)
        return sizes * reach[:, i] * reach[:, j]

    def departure(self, charts: Charts) -> str | None:
        """A complaint if the metric's second derivatives are not invariant. Charts check only the first."""
        own = charts.points[:, : self._own]
        with FORMULA_LOCK:
            return departure(self.family, own, charts.frames.metrics, charts.changes[:, self._own :])

    def singularity(self, charts: Charts, limit: float) -> str | None:
        """A complaint, if some coordinate lines turn more sharply than this."""
        sharp = self.bends(charts) > limit
        if not sharp.any():
            return None
        row = sharp.any(axis=1).argmax()
        names = ", ".join(self.names[i] for i in np.unique(self.directions.pairs[:, sharp[row]]))
        return (
            f"the moduli are singular in {names} near {self.describe(charts.points[row])}, as polar "
            "coordinates are at the origin, and rounding spoils the masses; use other moduli there"
        )

    def scaling(self, charts: Charts) -> Doubles:
        """The part along the family of the unit vector that enlarges all lengths alike."""
        return self.projected(charts, np.eye(self.k)[None]) / self.distance_per_e_fold * 2

    @property
    def distance_per_e_fold(self) -> float:
        """Of all lengths."""
        return math.sqrt(self.k + self.k**2 / (self.d - 2))

    def lengthening(self, shifts: Doubles) -> Doubles:
        """The factor by which `shifted` multiplies each axis of a Wilson line or an axion; else 1."""
        rates = np.zeros((2, len(self.names)))
        rates[0, self.blocks.lines] = 1
        if self.axions is not None:
            rates[:, self.blocks.axions] = self.axions.degrees, self.axions.couplings / -2
        return np.exp((shifts[:, None] @ rates)[:, 0])

    def shifted(self, charts: Charts, shifts: Doubles) -> Charts:
        """In a cone: with the logarithms of all lengths, and the dilaton, raised by the two columns."""
        growth, lengthening = np.exp(2 * shifts[:, :1]), self.lengthening(shifts)
        points, factors = charts.points.copy(), lengthening.copy()
        points[:, self.blocks.metric] *= growth
        points[:, self.blocks.dilaton] += shifts[:, 1:]
        factors[:, self.blocks.metric] = growth
        return charts._replace(
            points=points,
            frames=charts.frames.enlarged(shifts[:, 0]),
            axes=charts.axes * factors[:, None],
            changes=charts.changes * growth[..., None, None],
            line_changes=charts.line_changes * lengthening[:, : self._own, None, None],
            rates=charts.rates / factors,
        )

    def distances(self, a: Charts, b: Charts) -> Doubles:
        """Along geodesics in the space of all metrics. Wilson lines count as at `a`; axions do not."""
        stretches = a.frames.stretches(b.frames)
        squares = (stretches**2).sum(axis=1) + stretches.sum(axis=1) ** 2 / (self.d - 2)
        lines = self.gauge.in_frames((b.lines - a.lines)[:, None, :, :, 0], a.frames.vectors)
        return np.sqrt(squares + (self.dilaton(a) - self.dilaton(b)) ** 2 / 2 + (lines**2).sum(axis=(1, 2)))
