"""Random starts among the positive-definite metrics, and the distinct critical points that they lead to."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.optimize import least_squares

from rfm_algebra import InputError, RFMError
from rfm_algebra._invariants.metric import reference_metric

from .._arrays import Doubles
from .._progress import progress
from .critical_points import CriticalPoint, report
from .energy import Energy
from .geometry import ModuliSpace, OrthonormalChart, in_doubles
from .solver import solve

_FARTHEST = 500  # that a start is rescaled
_STRIDE = 0.5  # short enough for a second-order geodesic, in reduced Planck units


def central_chart(space: ModuliSpace) -> OrthonormalChart:
    """A point of the family that is near the group's reference metric."""
    reference = np.array(reference_metric(space.model.group), dtype=np.float64)
    refusal = None
    for guess in _guesses(len(space.names)):
        for point in (_fitted(space, reference, guess), guess):
            try:
                return OrthonormalChart(space, point)
            except RFMError as error:
                refusal = error
    raise InputError(f"found no point to search around ({refusal}); pass one as `around`")


def _guesses(n: int) -> Iterator[Doubles]:
    yield from (np.full(n, value) for value in (1.0, 0.5, 0.0))
    yield from np.random.default_rng(0).normal(0.5, 2, (10, n))


def _fitted(space: ModuliSpace, reference: Doubles, guess: Doubles) -> Doubles:
    def misfit(point: Doubles) -> Doubles:
        metric = space.family.values.rounded(point)
        return np.full(reference.size, np.inf) if metric is None else (metric - reference).ravel()

    def jacobian(point: Doubles) -> Doubles:
        return in_doubles(space.family.first_derivatives, point).reshape(len(point), -1).T

    with np.errstate(all="ignore"), suppress(ValueError):  # a guess at which the metric has no value
        return least_squares(misfit, guess, jacobian, x_scale="jac", max_nfev=100).x
    return guess


def walked(chart: OrthonormalChart, displacement: Doubles) -> OrthonormalChart:
    """The end of a geodesic, or the last point on it where the metric is sound."""
    length = float(np.linalg.norm(displacement))
    strides = math.ceil(length / _STRIDE)
    with suppress(RFMError):
        for _ in range(strides):
            step = displacement * (length / strides / np.linalg.norm(displacement))
            velocity = chart.axes @ (step - chart.connection @ step @ step)
            chart = chart.moved(step)
            displacement = np.linalg.solve(chart.axes, velocity)
    return chart


def balanced(energy: Energy, chart: OrthonormalChart) -> OrthonormalChart:
    """The same shape at a size where the two largest parts of V are alike, as at most critical points.

    Where one part outweighs the rest, V is a power of the volume and gives Newton's method little to go by.
    """
    for _ in range(4):
        parts = [part for part in energy.expansion(chart).parts if part.value]
        if not parts:
            break
        largest, scaling = max(parts, key=lambda part: abs(part.value)), chart.scaling()
        # For each other part, the distance along `scaling` at which it catches up.
        distances = [
            math.log(abs(largest.value) / abs(part.value)) / rate
            for part in parts
            if abs(rate := (part.first / part.value - largest.first / largest.value) @ scaling) > 0.01
        ]
        distance = min(distances, key=abs, default=0.0)
        if not _STRIDE / 2 < abs(distance) < _FARTHEST:
            break
        chart = walked(chart, distance * scaling)
    return chart


def are_duplicates(a: CriticalPoint, b: CriticalPoint) -> bool:
    """Whether two points lie in one flat valley, or are one vacuum, perhaps in different bases of the lattice."""
    threshold = max(a.flat_threshold, b.flat_threshold)
    if (a.kind, a.flat_directions) != (b.kind, b.flat_directions) or abs(a.energy - b.energy) > threshold:
        return False
    return bool(a.flat_directions) or (
        np.allclose(a.masses_squared, b.masses_squared, rtol=1e-6, atol=threshold)
        and math.isclose(a.shortest_geodesic, b.shortest_geodesic, rel_tol=1e-4)
    )


def search(
    energy: Energy, centre: OrthonormalChart, starts: int, spread: float, seed: int
) -> list[CriticalPoint]:
    """Of each set of duplicates, the one nearest to the centre; by ascending energy."""
    random, n = np.random.default_rng(seed), len(centre.point)
    energy.expansion(centre)  # what is wrong here is the user's to know, and no failed start
    centre = balanced(energy, centre)
    found: list[tuple[float, CriticalPoint]] = []
    for index in progress(range(starts), "starts"):
        displacement = random.normal(0, spread / math.sqrt(n), n) if index else np.zeros(n)
        with suppress(RFMError):
            end = solve(energy, balanced(energy, walked(centre, displacement)))
            found.append((energy.space.distance(centre.frame, end.chart.frame), report(energy, end)))
    distinct: list[CriticalPoint] = []
    for _, point in sorted(found, key=lambda pair: round(pair[0], 6)):
        if not any(are_duplicates(point, other) for other in distinct):
            distinct.append(point)
    return sorted(distinct, key=lambda point: point.energy)
