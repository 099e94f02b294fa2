"""Places on an orbifold's fixed loci. They are their own images, so that local quantities diverge there."""

from typing import Any

import numpy as np

from rfm_algebra import Element, Group, PoleError
from rfm_algebra._internal import chosen_positions, rotation_matrix

from .._arrays import Array, as_rows, close_fraction, vectors
from .._kernel.limits import UNIT_ROUNDOFF

_DIGITS = 200  # to which an irrational coordinate is taken


def is_fixed(g: Element, places: Array) -> Array:
    """For each row z, whether (R - 1) z + shift is integral: exactly, or within the rounding of doubles."""
    difference = np.array(rotation_matrix(g)) - np.eye(g.dimension, dtype=int)
    if places.dtype == object:
        z = np.frompyfunc(lambda x: close_fraction(x, _DIGITS), 1, 1)(places)
        doubt = np.frompyfunc(lambda x, y: 0 if x is y else abs(y) / 10**_DIGITS, 2, 1)(places, z)
        steps = z @ difference.T + [close_fraction(x) for x in g.shift]
    else:
        doubt = 4 * UNIT_ROUNDOFF * np.abs(places)
        steps = places @ difference.T + np.array(g.shift, dtype=np.float64)
    with np.errstate(invalid="ignore"):  # the sums refuse what is not finite
        misses = np.abs(steps - (2 * steps + 1) // 2)
    return (misses <= doubt @ np.abs(difference.T)).all(axis=1).astype(bool)


def refuse_fixed_points(group: Group, elements: Any, z: Any) -> None:
    """Refuse the places z that one of the chosen elements fixes."""
    if not group.orbifold or group.acts_freely():
        return
    places = as_rows(vectors(z, "z", group.dimension, many=True))
    for g in (group[position] for position in chosen_positions(group, elements) if position):
        for row in np.flatnonzero(is_fixed(g, places))[:1]:
            raise PoleError(
                f"z = ({', '.join(map(str, places[row]))}) lies on a fixed locus of the orbifold, that of "
                f"{str(g).partition(';')[0]}, where the energy density and the stress tensor diverge; "
                "take a place off the fixed loci"
            )
