"""Betti numbers and integer homology."""

from typing import NamedTuple

from .. import _latex
from .._groups.group import as_group, require_free
from .._lattices import invariant_factors
from .._types import GroupLike
from .manifold_cycles import manifold_cycles


@_latex.typeset(_latex.homology)
class Homology(NamedTuple):
    """The abelian group Z^rank + Z_t1 + Z_t2 + ..., where each entry of `torsion` divides the next.

    >>> from rfm_algebra import first_homology
    >>> homology = first_homology(["-z1, -z2, z3+1/2"])
    >>> homology.rank, homology.torsion, str(homology)
    (1, (2, 2), 'Z + Z_2 + Z_2')
    """

    rank: int
    torsion: tuple[int, ...]

    def __str__(self) -> str:
        free = ["Z" if self.rank == 1 else f"Z^{self.rank}"] if self.rank else []
        return " + ".join(free + [f"Z_{n}" for n in self.torsion]) or "0"


def first_homology(group: GroupLike) -> Homology:
    """H_1(T^k/Γ, Z): the space group made abelian.

    With fixed points that is not the homology of the quotient, and an `orbifold` is refused.

    >>> from rfm_algebra import first_homology
    >>> first_homology(["z1+1/2, -z2, -z3", "-z1, z2+1/2, -z3+1/2"])
    Homology(rank=0, torsion=(4, 4))
    """
    group = as_group(group)
    if group.orbifold:
        require_free(group, "integer homology")
    factors = invariant_factors(group._table.relations)
    rank = group.dimension + len(group.generators) - len(factors)
    return Homology(rank, tuple(n for n in factors if n > 1))


def homology_groups(group: GroupLike) -> list[Homology]:
    """H_0, ..., H_k of the manifold T^k/Γ over the integers, for k up to 12.

    The cohomology group H^p has the rank of H_p and the torsion of H_(p - 1).

    >>> from rfm_algebra import homology_groups
    >>> [str(homology) for homology in homology_groups(["-z1, z2+1/2, z3"])]
    ['Z', 'Z^2 + Z_2', 'Z + Z_2', '0']
    """
    cycles = manifold_cycles(as_group(group))
    return list(map(Homology, cycles.ranks, cycles.torsion))


def betti_numbers(group: GroupLike) -> list[int]:
    """b_0, ..., b_k of T^k/Γ: the numbers of invariant constant forms.

    >>> from rfm_algebra import betti_numbers
    >>> betti_numbers(["-z2, z1, z3+1/4"])
    [1, 1, 1, 1]
    """
    rotations = as_group(group)._table.rotations
    by_degree = zip(*(rotation.exterior_traces for rotation in rotations), strict=True)
    return [sum(traces) // len(rotations) for traces in by_degree]
