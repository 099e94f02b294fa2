"""Reduced bases (Lenstra, Lenstra and Lovász), and the short vectors of a lattice (Fincke and Pohst)."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import gcd

from .elimination import inverse
from .matrices import (
    Matrix,
    Vector,
    apply,
    combination,
    dot,
    identity,
    minus_multiple,
    nearest_quotient,
    transpose,
)
from .rational_vectors import RationalVector


class OverBudgetError(Exception):
    """An enumeration would take more steps than it was allowed."""


class Budget:
    def __init__(self, allowed: int) -> None:
        self.allowed, self.spent = allowed, 0

    def spend(self, steps: int) -> None:
        self.spent += steps
        if self.spent > self.allowed:
            raise OverBudgetError


def reduce_basis(basis: Matrix, metric: Matrix | None = None) -> tuple[Matrix, Matrix]:
    """An LLL-reduced basis, by default in the Euclidean norm, and the matrix T with reduced = T basis."""
    lattice = ReducedLattice(basis, metric)
    return lattice.basis, lattice.change


class ReducedLattice:
    """The lattice of some rows in a positive definite metric, with the LLL-reduced `basis` = `change` rows.

    All is in integers. `minors` has the Gram determinants d_i of the first i vectors. `overlaps[i][j]`, for
    j <= i, is d_(j+1) times the Gram-Schmidt coefficient of vector i along vector j. So the vector with the
    coordinates y has the norm sum_j t_j^2 / (d_j d_(j+1)), with t_j = sum_i y_i overlaps[i][j].
    `delta` is the constant of Lovász's condition, in percent.
    """

    def __init__(self, basis: Matrix, metric: Matrix | None = None, delta: int = 75) -> None:
        size, columns = len(basis), transpose(metric or ())
        rows: list[Sequence[int]] = list(basis)
        change: list[Sequence[int]] = list(identity(size))
        self.minors = minors = [1] * (size + 1)
        self.overlaps = overlaps = [[0] * size for _ in basis]
        i = known = 0
        while i < size:
            overlap = overlaps[i]
            if i == known:
                lowered = combination(enumerate(rows[i]), columns) if columns else rows[i]
                for j in range(i + 1):
                    value = dot(lowered, rows[j])
                    for a in range(j):
                        value = (minors[a + 1] * value - overlap[a] * overlaps[j][a]) // minors[a]
                    overlap[j] = value
                minors[i + 1], known = overlap[i], i + 1
            for j in reversed(range(i)):
                if 2 * abs(overlap[j]) > minors[j + 1]:
                    times = nearest_quotient(overlap[j], minors[j + 1])
                    rows[i] = minus_multiple(rows[i], times, rows[j])
                    change[i] = minus_multiple(change[i], times, change[j])
                    overlap[: j + 1] = minus_multiple(overlap[: j + 1], times, overlaps[j][: j + 1])
            if i and 100 * (minors[i + 1] * minors[i - 1] + overlap[i - 1] ** 2) < delta * minors[i] ** 2:
                rows[i - 1], rows[i] = rows[i], rows[i - 1]
                change[i - 1], change[i] = change[i], change[i - 1]
                self._exchange(i, known)
                i -= 1
            else:
                i += 1
        self.basis: Matrix = tuple(map(tuple, rows))
        self.change: Matrix = tuple(map(tuple, change))

    def _exchange(self, i: int, known: int) -> None:
        """Update the minors, and the overlaps of the first `known` vectors, as i - 1 and i change places."""
        (low, old, high), first, second = self.minors[i - 1 : i + 2], self.overlaps[i - 1], self.overlaps[i]
        shared = second[i - 1]
        first[: i - 1], second[: i - 1] = second[: i - 1], first[: i - 1]
        self.minors[i] = first[i - 1] = (low * high + shared**2) // old
        for row in self.overlaps[i + 1 : known]:
            x, y = row[i - 1], row[i]
            row[i - 1], row[i] = (low * y + shared * x) // old, (high * x - shared * y) // old

    @cached_property
    def to_reduced(self) -> Matrix:
        """Takes coordinates in the given rows to those in the reduced basis."""
        return transpose(inverse(self.change)[0])

    @property
    def least_norm_bound(self) -> int:
        """The least squared Gram-Schmidt length, which no non-zero vector's norm falls short of."""
        return min(high // low for low, high in pairwise(self.minors))

    def shortest(self, offset: RationalVector, slack: int = 0) -> tuple[Fraction, list[RationalVector]]:
        """The least norm of a non-zero vector in the lattice shifted by `offset`, whose coordinates refer to
        the given rows; and all vectors whose norm exceeds that by no more than `slack`."""
        numerators, q = offset
        origin = apply(self.to_reduced, numerators) if q > 1 else numerators
        found: list[tuple[int, Vector]] = []
        least = q * q * sum(high // low + 1 for low, high in pairwise(self.minors))  # above the answer

        def visit(norm: int, y: Vector) -> int:
            nonlocal least
            found.append((norm, y))
            least = min(least, norm)
            return least + q * q * slack

        self._enumerate(origin, q, least, visit)
        columns = transpose(self.basis)
        near = (apply(columns, y) for norm, y in found if norm <= least + q * q * slack)
        return Fraction(least, q * q), [RationalVector.reduced(vector, q) for vector in near]

    def primitive_vectors(self, count: int, budget: Budget) -> list[tuple[int, Vector]]:
        """The norms and vectors of the `count` shortest pairs v, -v that are no multiples of others, and of
        all that tie with the last. One of each pair is given. The rank must be 2 or more."""
        rank, bound, found = len(self.basis), self.minors[1], []

        def visit(norm: int, y: Vector) -> int:
            if gcd(*y) == 1:
                found.append((norm, y))
            return bound

        while True:
            self._enumerate((0,) * rank, 1, bound, visit, budget, one_of_each_pair=True)
            if len(found) >= count:
                break
            found.clear()
            bound += 7 * bound // (5 * rank) + 1  # about doubles the volume of the ball
        last, columns = sorted(norm for norm, _ in found)[count - 1], transpose(self.basis)
        return [(norm, apply(columns, y)) for norm, y in found if norm <= last]

    def _enumerate(
        self,
        origin: Vector,
        q: int,
        bound: int,
        visit: Callable[[int, Vector], int],
        budget: Budget | None = None,
        *,
        one_of_each_pair: bool = False,
    ) -> None:
        """Visit each non-zero y in origin + q Z^rank with a norm up to the bound, which `visit` may lower.

        The last coordinate is fixed first. Each runs outwards from its best value (Schnorr and Euchner).
        """
        rows = [row[j + 1 :] for j, row in enumerate(transpose(self.overlaps))]

        def descend(j: int, tail: Vector, above: int) -> None:
            """`above` is d_(j+1) times the share of the norm that the tail has fixed."""
            nonlocal bound
            if budget:
                budget.spend(1)
            low, high, along = self.minors[j], self.minors[j + 1], dot(rows[j], tail)
            y = origin[j] - q * nearest_quotient(along + high * origin[j], high * q)
            step = q if along + high * y <= 0 else -q
            while (norm := (above * low + (along + high * y) ** 2) // high) <= bound * low:
                if j:
                    descend(j - 1, (y, *tail), norm)
                elif norm:
                    bound = visit(norm, (y, *tail))
                y += step
                if above or not one_of_each_pair:
                    step = -step - q if step > 0 else q - step

        descend(len(rows) - 1, (), 0)
