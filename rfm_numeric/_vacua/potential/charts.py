"""Coordinates near each of a batch of points, with what a step along each does to the fields."""

from typing import NamedTuple

from ..._arrays import Doubles
from .frames import Frames


class Charts(NamedTuple):
    """Coordinates y with x = point + axes y. If the axes are orthonormal in K, y is in reduced Planck units.

    The directions come in blocks: those of the model, which change the metric and the Wilson lines; that of
    the dilaton; and those of the axions.
    """

    points: Doubles
    frames: Frames
    lines: Doubles  # the fields' Wilson lines, then the gauge fields', each entry as a high and a low part
    axes: Doubles
    changes: Doubles  # dG/dy for the model's directions, followed by the second derivatives by its moduli
    components: Doubles  # the same in the frame
    line_changes: Doubles  # the same for the lines
    axion_changes: Doubles  # exp(a phi / 2) dA/dy in the frame, for the axions' directions
    noise: Doubles  # relative, from rounding
    rates: Doubles  # about the distance per unit of each modulus, in an orthonormal chart; else empty

    @property
    def is_orthonormal(self) -> bool:
        return self.rates.size > 0
