"""The starts that a search gives up: hopeless ones, and those about to find a point that another has found.

Only starts whose size is balanced by formula are judged. Others may still be far from the right size, where
the gradient hardly changes.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..._arrays import Doubles
from ..batches import Flags, chosen
from ..potential.geometry import Charts, ModuliSpace
from .iterates import Iterates

# A start is hopeless if its next step promises less than this share of the squared residual,
_LEAST_PROMISE = 0.02
# or if so many steps have left this share of the residual,
_PATIENCE, _SLOWEST = 4, 0.8
# or if it has come so far, in reduced Planck units,
_LONGEST_PATH = 10
# unless its residual is as small as this.
_NEARLY_CRITICAL = 0.05
# A case shows promise if some start gets below this residual. A runaway has about 3.
_PROMISING = 1.0


class _Claim(NamedTuple):
    energy: float
    masses: Doubles
    distance: float


class Triage:
    def __init__(self, space: ModuliSpace, centre: Charts) -> None:
        self._space, self._centre = space, centre
        self._claims: dict[int, list[_Claim]] = defaultdict(list)
        self.promising_cases: set[int] = set()

    def is_hopeless(self, here: Iterates, promised: Doubles, residuals: Doubles, travelled: Doubles) -> Flags:
        """`residuals` are those after the last steps."""
        self.promising_cases.update(here.cases[here.residual < _PROMISING].tolist())
        is_stuck = promised < _LEAST_PROMISE * here.residual**2
        is_slow = here.residual > _SLOWEST * residuals[:, -1 - _PATIENCE]
        is_astray = is_stuck | is_slow | (travelled > _LONGEST_PATH)
        return here.expansions.is_balanced & is_astray & (here.residual > _NEARLY_CRITICAL)

    def is_twin(self, here: Iterates, is_close: Flags) -> Flags:
        """For rows that are close to their critical points, before the costly last steps: whether one with
        the same energy and masses is on its way, no further from the centre."""
        twins, rows = np.zeros_like(is_close), np.flatnonzero(is_close & here.expansions.is_balanced)
        if len(rows):
            close = chosen(here, rows)
            distances = self._space.distances(self._centre, close.charts).round(2)
            masses, energies = np.linalg.eigvalsh(close.hessian), close.expansions.energies()
            for n in np.argsort(distances, kind="stable"):
                claims = self._claims[int(close.cases[n])]
                twins[rows[n]] = any(
                    math.isclose(other.energy, energies[n], rel_tol=1e-6)
                    and other.distance < distances[n] + 0.1
                    and (np.abs(other.masses - masses[n]) < np.abs(masses[n]) / 100).all()
                    for other in claims
                )
                if not twins[rows[n]]:
                    claims.append(_Claim(energies[n], masses[n], distances[n]))
        return twins
