"""The shortest closed geodesic of T^k/Γ.

z -> R z + b + n moves the points of its axis by P (b + n), where P projects on the directions that R fixes,
and all others further. So closed geodesics have the lengths of the non-zero vectors of P b + P Z^k.
"""

import math

from rfm_algebra import Group
from rfm_algebra._internal import Lattice, RationalVector, ReducedLattice, projected_coset

from ..._arrays import Doubles
from ..._moduli.integer_forms import rounded_to_integers


def shortest_geodesic(group: Group, metric: Doubles) -> float:
    cosets: dict[Lattice, set[RationalVector]] = {}
    for lattice, shift in map(projected_coset, group):
        if lattice.basis:  # on an orbifold an element may have no axis
            cosets.setdefault(lattice, set()).add(shift)
    form, unit = rounded_to_integers(metric)
    norms = []
    for lattice, shifts in cosets.items():
        reduced = ReducedLattice(lattice.basis, form)
        norms += [reduced.shortest(shift)[0] / lattice.denominator**2 for shift in shifts]
    return math.sqrt(min(norms) * unit)
