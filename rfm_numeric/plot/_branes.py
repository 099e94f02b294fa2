"""Where the Casimir branes of an element meet a rectangle in a plane through the torus."""

from itertools import combinations, product

import numpy as np

from rfm_algebra import Element, LimitError
from rfm_algebra._internal import MAX_LISTED, ReducedLattice, projected_coset, rotation_matrix

from .._arrays import Doubles
from .._moduli.integer_forms import rounded_to_integers

_TOLERANCE = 1e-9


def crossings(
    g: Element, metric: Doubles, origin: Doubles, plane: Doubles, ranges: Doubles
) -> tuple[list[Doubles], list[Doubles]]:
    """The points u, and the segments (u, u'), at which z = origin + u . plane lies on a brane.

    The branes are where g moves points least: (R - 1) z + shift - v is integral, for a shortest v in
    P (shift + Z^k). For v = shift these are `casimir_branes(g)`. One that holds the plane is left out.
    """
    difference = np.array(rotation_matrix(g), dtype=np.float64) - np.eye(g.dimension)
    slopes = difference @ plane.T
    rank = np.linalg.matrix_rank(slopes, tol=_TOLERANCE * np.abs(plane).max())
    points, segments = [], []
    for step in _shortest_steps(g, metric) if rank else ():
        offsets = difference @ origin + np.array(g.shift, dtype=np.float64) - step
        if rank == 2:
            points += _points(slopes, offsets, ranges)
        else:
            segments += _segments(slopes, offsets, ranges)
    return points, segments


def _shortest_steps(g: Element, metric: Doubles) -> list[Doubles]:
    """The shortest vectors of P (shift + Z^k). Lengths that differ by rounding count as equal."""
    lattice, shift = projected_coset(g)
    if shift.is_integral():  # g has fixed points, and its branes are their loci
        return [np.zeros(g.dimension)]
    reduced = ReducedLattice(lattice.basis, rounded_to_integers(metric)[0])
    steps = reduced.shortest(shift, slack=reduced.least_norm_bound // 10**9)[1]
    return [np.array(step.fractions(), dtype=np.float64) / lattice.denominator for step in steps]


def _integer_values(slopes: Doubles, offsets: Doubles, ranges: Doubles) -> Doubles:
    """All integer vectors in the box that bounds slopes u + offsets on the rectangle."""
    corners = np.array(list(product(*ranges))) @ slopes.T + offsets
    low, high = np.ceil(corners.min(axis=0) - _TOLERANCE), np.floor(corners.max(axis=0) + _TOLERANCE)
    if np.prod(high - low + 1) > MAX_LISTED:
        raise LimitError(f"more than {MAX_LISTED} branes may meet the plane; narrow it, or pass branes=False")
    return np.array(list(product(*map(np.arange, low, high + 1)))).reshape(-1, len(slopes))


def _on_brane(u: Doubles, slopes: Doubles, offsets: Doubles) -> bool:
    image = slopes @ u + offsets
    return bool(np.abs(image - np.rint(image)).max() <= _TOLERANCE)


def _inside(u: Doubles, ranges: Doubles) -> bool:
    margin = _TOLERANCE * np.ptp(ranges, axis=1)
    return bool((ranges[:, 0] - margin <= u).all() and (u <= ranges[:, 1] + margin).all())


def _points(slopes: Doubles, offsets: Doubles, ranges: Doubles) -> list[Doubles]:
    rows = list(
        max(combinations(range(len(slopes)), 2), key=lambda pair: abs(np.linalg.det(slopes[pair, :])))
    )
    values = _integer_values(slopes[rows], offsets[rows], ranges)
    candidates = np.linalg.solve(slopes[rows], (values - offsets[rows]).T).T
    return [u for u in candidates if _inside(u, ranges) and _on_brane(u, slopes, offsets)]


def _segments(slopes: Doubles, offsets: Doubles, ranges: Doubles) -> list[Doubles]:
    row = int(np.argmax(np.linalg.norm(slopes, axis=1)))
    normal = slopes[row]
    along = np.array([-normal[1], normal[0]]) / np.linalg.norm(normal)
    segments = []
    for (value,) in _integer_values(slopes[[row]], offsets[[row]], ranges):
        foot = normal * (value - offsets[row]) / (normal @ normal)
        if _on_brane(foot, slopes, offsets):
            # The line leaves the rectangle where it first crosses the line of a side.
            sides = [np.sort((ranges[i] - foot[i]) / along[i]) for i in (0, 1) if abs(along[i]) > _TOLERANCE]
            segments.append(foot + np.outer([max(t[0] for t in sides), min(t[1] for t in sides)], along))
    return segments
