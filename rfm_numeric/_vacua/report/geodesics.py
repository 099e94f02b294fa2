"""The shortest closed geodesic of T^k/Γ.

z -> R z + b + n moves the points of its axis by P (b + n), where P projects on the directions that R fixes,
and all others further. So closed geodesics have the lengths of the non-zero vectors of P b + P Z^k.
"""

import math

from rfm_algebra import Group
from rfm_algebra._internal import Lattice, RationalVector, projected_coset

from ..._arrays import Doubles
from ..._moduli.nearest import ReducedLattice


def shortest_geodesic(group: Group, metric: Doubles) -> float:
    cosets: dict[Lattice, set[RationalVector]] = {}
    for lattice, shift in map(projected_coset, group):
        cosets.setdefault(lattice, set()).add(shift)
    best = math.inf
    for lattice, shifts in cosets.items():  # the torus first, whose shortest vector bounds the other searches
        reduced = ReducedLattice(lattice, metric)
        for shift in shifts:
            best = min(best, reduced.shortest(shift, best)[0])
    return math.sqrt(best)
