"""Where a picture of an orbifold leaves out the density, which diverges on the fixed loci."""

from collections.abc import Sequence

import numpy as np

from rfm_algebra import Element, PoleError
from rfm_algebra._internal import rotation_matrix

from .._arrays import Array, Doubles
from .._casimir.fixed_points import is_fixed

# A place is left out if an element moves it by less than this share of the picture's shorter side.
_MARGIN = 1 / 20
_PARALLEL = 1e-12  # a locus at a smaller angle to the plane does not cross it


def near_loci(
    elements: Sequence[Element], metric: Doubles, places: Doubles, plane: Doubles, ranges: Doubles
) -> Array:
    """For each row z of `places`, whether it is on or close to the fixed points of one of the elements."""
    sides = np.minimum(np.ptp(ranges, axis=1), 1)[:, None] * plane
    least = _MARGIN**2 * (sides @ metric @ sides.T).diagonal().min()
    near = np.zeros(len(places), dtype=bool)
    for g in elements:
        difference, on_locus = np.array(rotation_matrix(g)) - np.eye(g.dimension), is_fixed(g, places)
        if np.abs(difference @ plane.T).max() > _PARALLEL * np.abs(plane).max():
            steps = places @ difference.T + np.array(g.shift, dtype=np.float64)
            steps -= np.rint(steps)
            near |= on_locus | (((steps @ metric) * steps).sum(axis=1) < least)
        elif on_locus.any():
            raise PoleError(
                f"the whole plane lies on a fixed locus of the orbifold, that of {str(g).partition(';')[0]}, "
                "where the density diverges; move it off with `origin`"
            )
    return near
