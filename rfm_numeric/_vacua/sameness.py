"""When two critical points are the same vacuum.

One vacuum has many coordinates: other bases of the lattice, axions shifted by a period, and every place in a
flat valley. So points are compared by what does not depend on those.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .._arrays import Doubles

_COARSEST = 0.05  # masses and lengths are compared at least so closely, whatever the errors


class Signature(NamedTuple):
    """What tells the vacua of one manifold apart. What is left out is not compared."""

    energy: float
    masses: Sequence[float] | Doubles = ()  # m^2, ascending, in any one unit
    geodesic: float = 0.0
    flat_directions: int = 0
    error: float = 1e-8  # of the energy, relative
    # Larger, as V is stationary at a critical point while masses and lengths are not.
    mass_error: float = 1e-3


def is_same_vacuum(a: Signature, b: Signature) -> bool:
    """Masses and lengths may change along a flat valley, so there only a tachyon tells two points apart."""
    error = max(a.error, b.error)
    alike = a.flat_directions == b.flat_directions and len(a.masses) == len(b.masses)
    if not (alike and math.isclose(a.energy, b.energy, rel_tol=error)):
        return False
    if a.flat_directions:
        return bool((a.masses[0] < 0) == (b.masses[0] < 0))
    tolerance = min(max(error, a.mass_error, b.mass_error), _COARSEST)
    largest = max((abs(mass) for mass in a.masses if math.isfinite(mass)), default=0)
    return math.isclose(a.geodesic, b.geodesic, rel_tol=tolerance) and all(
        x == y or abs(x - y) <= tolerance * largest for x, y in zip(a.masses, b.masses, strict=True)
    )
