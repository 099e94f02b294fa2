"""The theta series of a shifted lattice: how many points have each norm.

Coordinates are fixed one at a time, as Fincke and Pohst do. Partial points that leave the same coset of the
remaining lattice and have the same norm so far are counted together, so that a lattice with highly degenerate
levels, like Z^7, takes far fewer steps than it has points.
"""

from math import isqrt

from .matrices import apply, transpose
from .rational_vectors import RationalVector
from .short_vectors import Budget, ReducedLattice

# What it costs to move a coset on, in steps of moving one norm.
_STEPS_PER_COSET = 24

CountsByNorm = dict[int, int]
# The Gram-Schmidt coordinates of a point of the coset, and that point's label.
Coset = tuple[tuple[int, ...], int]


class ThetaSeries:
    """The points y = n + offset, for integer n in the rows that the lattice was given.

    Norms are those of `scale` y, which must be integral. A point's label is n . steps modulo 1, in units of
    1 / steps.denominator.
    """

    def __init__(
        self, lattice: ReducedLattice, offset: RationalVector, steps: RationalVector, scale: int
    ) -> None:
        self._minors, self._period = lattice.minors, steps.denominator
        self._steps = apply(lattice.change, steps.numerators)
        self._columns = [[scale * x for x in row[: i + 1]] for i, row in enumerate(lattice.overlaps)]
        origin = [x * scale // offset.denominator for x in apply(lattice.to_reduced, offset.numerators)]
        self._origin = apply(transpose(lattice.overlaps), origin)

    def counts(self, bound: int, budget: Budget) -> dict[int, CountsByNorm]:
        """For each label, the number of points of each norm up to the bound."""
        cosets: dict[Coset, CountsByNorm] = {(self._origin, 0): {0: 1}} if bound >= 0 else {}
        for i in reversed(range(len(self._columns))):
            cosets = self._with_coordinate(i, cosets, bound, budget)
        first = self._minors[min(1, len(self._columns))]  # of rank 0 if an element fixes momentum 0 alone
        return {label: {x // first: n for x, n in counts.items()} for (_, label), counts in cosets.items()}

    def _with_coordinate(
        self, i: int, cosets: dict[Coset, CountsByNorm], bound: int, budget: Budget
    ) -> dict[Coset, CountsByNorm]:
        """The norms so far come multiplied by d_(i+1) d_(i+2), and leave multiplied by d_i d_(i+1)."""
        low, high = self._minors[i : i + 2]
        higher = self._minors[min(i + 2, len(self._columns))]
        limit, period, step = low * high * bound, self._period, self._steps[i]
        *column, stride = self._columns[i]
        found: dict[Coset, CountsByNorm] = {}
        for ((*point, along), label), counts in cosets.items():
            norms = sorted([(norm // higher * low, n) for norm, n in counts.items()])
            reach = isqrt(limit - norms[0][0])
            first, last = -((reach + along) // stride), (reach - along) // stride
            budget.spend((last - first + 1) * (len(norms) + _STEPS_PER_COSET) + _STEPS_PER_COSET)
            for n in range(first, last + 1):
                if i:
                    coset = self._reduced(
                        [x + n * y for x, y in zip(point, column, strict=True)], label + n * step
                    )
                else:
                    coset = (), (label + n * step) % period
                square, target = (along + n * stride) ** 2, found.setdefault(coset, {})
                for norm, number in norms:
                    if (total := norm + square) > limit:
                        break
                    target[total] = target.get(total, 0) + number
        return found

    def _reduced(self, point: list[int], label: int) -> Coset:
        """The one point of the coset whose Gram-Schmidt coordinates lie in [0, 1)."""
        for i in range(len(point) - 1, -1, -1):
            column = self._columns[i]
            if n := point[i] // column[i]:
                label -= n * self._steps[i]
                for j, x in enumerate(column):
                    point[j] -= n * x
        return tuple(point), label % self._period
