"""The metric K on moduli space and its connection, from G and its derivatives at a batch of points.

For changes X, Y in a frame and a, b of the dilaton, K = tr(X Y) / 4 + tr X tr Y / (4 (d - 2)) + a b / 2.
K is never formed in the user's moduli: that would square the condition number.
"""

import math
import threading
from functools import cached_property
from typing import NamedTuple, NoReturn

import numpy as np

from rfm_algebra import MetricError
from rfm_algebra._internal import holonomy_matrices, integer_metric

from ..._arrays import Array, Doubles
from ..._kernel import refusals
from ..._kernel.limits import UNIT_ROUNDOFF
from ..._moduli.chain_rule import Directions
from ..._moduli.families import Family
from ..._moduli.formulas import POINT
from ..._moduli.jets import Jet
from ..._moduli.point import Point
from ..._moduli.rounded import Geometry
from ..batches import Indices
from .frames import Frames, flat, traces

# Held while formulas are evaluated: they may need mpmath, whose precision all threads share.
FORMULA_LOCK = threading.RLock()
# Moduli whose directions are parallel to within this count as redundant.
_PARALLEL = 1e-11
# Coordinate lines that turn more sharply, per Planck unit, may cost a mass its fifth digit.
SINGULAR_BEND = 1e9


def describe(names: tuple[str, ...], point: Array) -> str:
    return ", ".join(f"{name} = {float(x):.7g}" for name, x in zip(names, point, strict=True))


class Blocks(NamedTuple):
    """The places of each kind of modulus in a point, and of its direction in a step."""

    metric: Indices
    lines: Indices
    dilaton: Indices
    axions: Indices


class Charts(NamedTuple):
    """Coordinates y near each point: x = point + axes y. If the axes are orthonormal in K, y is in reduced
    Planck units."""

    points: Doubles
    frames: Frames
    axes: Doubles
    changes: Doubles  # dG/dy_a for each a, followed by the second derivatives of G by the moduli
    components: Doubles  # the same in the frame
    noise: Doubles  # relative, from rounding
    rates: Doubles  # about the distance per unit of each modulus, in an orthonormal chart; else empty

    @property
    def is_orthonormal(self) -> bool:
        return self.rates.size > 0

    def first_order(self) -> "Charts":
        n = self.points.shape[1]
        return self._replace(changes=self.changes[:, :n], components=self.components[:, :n])


class ModuliSpace:
    """A family of metrics, perhaps with a dilaton, for d large dimensions."""

    def __init__(self, family: Family, d: int) -> None:
        self.family, self.d = family, d
        self.names, self.k = family.names, family.group.dimension
        self.group, self.has_dilaton = family.group, family.has_dilaton
        places, n = np.arange(len(self.names)), len(self.names) - self.has_dilaton
        self.blocks = Blocks(places[:n], places[:0], places[n:], places[:0])

    @property
    def is_linear(self) -> bool:
        """Whether the metric is linear in the moduli."""
        return self.family.metric.is_linear

    def dilaton(self, charts: Charts) -> Doubles:
        return charts.points[:, self.blocks.dilaton].sum(axis=1)

    def acceleration(self, charts: Charts, steps: Doubles) -> Doubles:
        """The second derivative of G, in the frame, along the coordinate line of one step from each point."""
        (i, j), changes = self.directions.pairs, (charts.axes @ steps[..., None])[..., 0]
        weights = changes[:, i] * changes[:, j] * np.where(i == j, 1, 2)
        return (weights[:, None] @ flat(charts.components[:, len(self.names) :])).reshape(-1, self.k, self.k)

    def metric_and_slopes(self, point: Doubles) -> tuple[Doubles, Doubles]:
        """G and its derivative by each modulus at one point, unchecked: they may hold NaN."""
        metric, slopes = self.family.metric, self.family.derivatives(1).metric
        return metric.rounded(point[None])[0][0], slopes.rounded(point[None])[0][0]

    @cached_property
    def is_complete(self) -> bool:
        """Whether there are as many moduli as invariant changes of G."""
        rotations = np.array(holonomy_matrices(self.family.group), dtype=object)
        invariants = (traces(rotations) ** 2 + traces(rotations @ rotations)).sum() // (2 * len(rotations))
        return bool(len(self.names) - self.family.has_dilaton == invariants)

    @cached_property
    def is_cone(self) -> bool:
        """Whether multiplying the moduli, but for the dilaton, by a number multiplies G by it."""
        metric = self.family.metric
        return metric.is_linear and not metric.rounded(np.zeros((1, len(self.names))))[0].any()

    @cached_property
    def fixed_lines(self) -> Geometry:
        """Any metric, with the Wilson lines that hold everywhere."""
        group = self.family.group
        return Point(Family(group, integer_metric(group), None, self.family.given_lines)).geometry()

    @cached_property
    def directions(self) -> Directions:
        """Those of charts with second derivatives."""
        return Directions(self.family.derivatives(2).pairs, len(self.names))

    def describe(self, point: Array) -> str:
        return describe(self.names, point)

    def plain_charts(self, points: Array, order: int) -> Charts:
        """The moduli themselves as coordinates, for derivatives up to this order."""
        place, n = Point(self.family, points), len(self.names)
        with FORMULA_LOCK:
            geometry = place.geometry()
            changes = place.tangents(geometry, order).changes.metrics.doubles
            if complaint := place.departure(geometry, changes[:, :n]):
                raise MetricError(complaint)
        points = points.astype(np.float64)
        if not np.isfinite(points).all():
            refusals.not_finite(POINT)
        frames, axes = Frames.of(geometry.metrics.doubles), np.tile(np.eye(n), (len(points), 1, 1))
        noise = frames.noise + UNIT_ROUNDOFF * (4 + np.abs(frames.log_covolume))
        return Charts(
            points,
            frames,
            axes,
            changes,
            frames.components(changes),
            noise,
            np.empty((len(points), 0)),
        )

    def charts(self, points: Array) -> Charts:
        """Orthonormal ones, with second derivatives."""
        charts, n = self.plain_charts(points, 2), len(self.names)
        vectors = self.flattened(charts.components[:, :n], self.dilaton_rates(charts))
        rates = np.abs(vectors).max(axis=2)  # about the distance per unit of each modulus
        rates[rates == 0] = 1
        vectors /= rates[:, :, None]
        triangles = np.asarray(np.linalg.qr(vectors.swapaxes(1, 2), mode="r"))
        sound = np.abs(triangles.diagonal(0, 1, 2)).min(axis=1) > _PARALLEL
        if triangles.shape[1] < n or not sound.all():
            self._refuse_redundancy(charts.points[sound.argmin()], vectors[sound.argmin()])
        mixing = np.linalg.inv(triangles)
        axes = mixing / rates[:, :, None]
        for tangents in charts.changes[:, :n], charts.components[:, :n]:
            tangents[:] = (axes.swapaxes(1, 2) @ flat(tangents)).reshape(tangents.shape)
        # Nearly parallel moduli magnify rounding, and no point lies between neighbouring doubles.
        growth = np.abs(mixing).max(axis=(1, 2)) + (np.abs(charts.points) * rates).sum(axis=1)
        return charts._replace(axes=axes, noise=charts.noise + UNIT_ROUNDOFF * growth, rates=rates)

    def _refuse_redundancy(self, point: Doubles, vectors: Doubles) -> NoReturn:
        idle = np.abs(np.linalg.svd(vectors)[0][:, -1])
        names = [name for name, weight in zip(self.names, idle, strict=True) if weight > 1e-6]
        raise MetricError(
            f"the moduli are redundant at {self.describe(point)}: some change of "
            f"{', '.join(names)} leaves the metric as it is, so it has no kinetic term; "
            "remove a modulus, or use other moduli near this point"
        )

    def dilaton_rates(self, charts: Charts) -> Doubles:
        """dphi/dy."""
        return charts.axes[:, -1] if self.family.has_dilaton else np.zeros(charts.points.shape)

    def flattened(self, components: Doubles, dilaton: Doubles) -> Doubles:
        """A vector for each change, such that K is the dot product."""
        rest = [traces(components) / math.sqrt(self.d - 2), dilaton * math.sqrt(2)]
        return np.concatenate([flat(components), *(x[..., None] for x in rest)], axis=-1) / 2

    def _lowered(self, components: Doubles) -> Doubles:
        """L, such that K(X, Y) = tr(L Y)."""
        return (components + traces(components)[..., None, None] * (np.eye(self.k) / (self.d - 2))) / 4

    def along(self, charts: Charts, steps: Doubles) -> Doubles:
        """X for one step dy from each point."""
        return (steps[:, None] @ flat(charts.components[:, : len(self.names)])).reshape(-1, self.k, self.k)

    def projected(self, charts: Charts, components: Doubles) -> Doubles:
        """The step dy that comes nearest to one X at each point, and leaves the dilaton alone."""
        return (flat(charts.components[:, : len(self.names)]) @ flat(self._lowered(components))[..., None])[
            ..., 0
        ]

    def covariant_hessian(self, charts: Charts, jet: Jet) -> Doubles:
        """The Christoffel symbols are K(X_c, X_ab - (X_a X_b + X_b X_a) / 2).

        The second argument is the acceleration in the space of all metrics. That space is the product of
        volume and shape, so the weight of the traces in K does not enter it.
        """
        n, lowered = len(self.names), self._lowered(self.along(charts, jet.first))
        tangents = charts.components[:, :n]
        # tr(L X_a X_b) is symmetric in a and b, as all three matrices are symmetric.
        hessian = jet.second + flat(lowered[:, None] @ tangents) @ flat(tangents).swapaxes(1, 2)
        if self.directions.pairs.size:
            bends = (flat(charts.components[:, n:]) @ flat(lowered)[..., None])[..., 0]
            hessian -= self.directions.by_pair(bends, charts.axes)
        return hessian

    def bends(self, charts: Charts) -> Doubles:
        """How sharply each pair's coordinate lines turn, per Planck unit. This diverges at a coordinate
        singularity, where it magnifies the rounding of a covariant Hessian."""
        i, j = self.directions.pairs
        reach = np.abs(charts.axes).max(axis=2)
        return np.abs(charts.components[:, len(self.names) :]).max(axis=(2, 3)) * reach[:, i] * reach[:, j]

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

    def shifted(self, charts: Charts, shifts: Doubles) -> Charts:
        """In a cone: with the logarithms of all lengths, and the dilaton, raised by the two columns."""
        growth = np.exp(2 * shifts[:, :1])
        factors = growth.repeat(len(self.names), axis=1)
        points = charts.points * factors
        if self.family.has_dilaton:
            points[:, -1], factors[:, -1] = charts.points[:, -1] + shifts[:, 1], 1
        return charts._replace(
            points=points,
            frames=charts.frames.enlarged(shifts[:, 0]),
            axes=charts.axes * factors[..., None],
            changes=charts.changes * growth[..., None, None],
            rates=charts.rates / factors,
        )

    def distances(self, a: Charts, b: Charts) -> Doubles:
        """Along geodesics in the space of all metrics."""
        stretches = a.frames.stretches(b.frames)
        dilaton = (a.points[:, -1] - b.points[:, -1]) * self.family.has_dilaton
        return np.sqrt(
            (stretches**2).sum(axis=1) + stretches.sum(axis=1) ** 2 / (self.d - 2) + dilaton**2 / 2
        )
