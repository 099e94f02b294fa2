"""A lattice sum's orthogonal blocks, each in a reduced basis and in Gram-Schmidt form."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

from rfm_algebra._internal import RationalVector, ReducedLattice, hermite, identity, over_one_denominator

from .gram_matrices import (
    Basis,
    Gram,
    Rows,
    Vector,
    checked_blocks,
    dot,
    log,
    reduced_factors,
    submatrix,
    with_unit_diagonal,
)

# Each class keeps one sum in memory.
_MAX_CLASSES = 2**16


class Merge(NamedTuple):
    """The later coordinates n move the first ones by rows^T n / denominator.

    With the whole moves, these span a lattice whose Hermite basis has the diagonal pivots / denominator.
    Modulo 1 they fall into so many classes.
    """

    rows: Basis
    denominator: int
    pivots: list[int]
    classes: int


@dataclass(frozen=True, eq=False)
class Form:
    """q(v) = sum of heights_i (L^T v)_i^2, where `lower` has the rows of L below its unit diagonal."""

    lower: Rows
    heights: list[Fraction]

    @cached_property
    def log_heights(self) -> list[float]:
        return [log(d) for d in self.heights]

    @cached_property
    def moves(self) -> list[Rows]:
        """For each number of first basis vectors, the later ones projected onto their span.

        For the metric [[A, B], [B^T, C]] that is B^T A^-1. Each follows from the last by one elimination.
        """
        found: list[Rows] = [[[] for _ in self.lower]]
        for count in range(len(self.lower)):
            first, *later = found[-1]
            factors = [row[count] for row in self.lower[count + 1 :]]
            pairs = zip(later, factors, strict=True)
            found.append([[*(x - f * y for x, y in zip(row, first, strict=True)), f] for row, f in pairs])
        return found

    @cached_property
    def inverse(self) -> Rows:
        """The rows of L^-1 below its diagonal: Gram-Schmidt takes its projection off each basis vector."""
        return [[-x for x in rows[0]] for rows in self.moves[:-1]]

    @cached_property
    def reciprocal(self) -> "Form":
        """The inverse form with its coordinates reversed, which is as well reduced as this one."""
        order = range(len(self.heights) - 1, -1, -1)
        lower = [[self.inverse[j][i] for j in order if j > i] for i in order]
        return Form(lower, [1 / self.heights[i] for i in order])

    def part(self, start: int, stop: int) -> "Form":
        """The form on these coordinates, projected away from the earlier ones."""
        if stop - start == len(self.heights):
            return self
        return Form([row[start:] for row in self.lower[start:stop]], self.heights[start:stop])

    @cached_property
    def merges(self) -> dict[int, Merge]:
        """For each number of first coordinates whose moves fall into few classes, those classes."""
        found = {}
        for count in range(1, len(self.heights)):
            if all(row[count - 1].denominator <= _MAX_CLASSES for row in self.lower[count:]):
                rows, denominator = over_one_denominator(self.moves[count])
                if denominator <= _MAX_CLASSES:
                    basis = hermite([*rows, *identity(count, denominator)])
                    pivots = [row[i] for i, row in enumerate(basis)]
                    if (classes := denominator**count // math.prod(pivots)) <= _MAX_CLASSES:
                        found[count] = Merge(rows, denominator, pivots, classes)
        return found


@dataclass(frozen=True, eq=False)
class Coset:
    """The vectors n + shift, for integer n."""

    form: Form
    shift: Vector

    @cached_property
    def centres(self) -> list[Fraction]:
        """L^T shift."""
        columns = zip(*with_unit_diagonal(self.form.lower), strict=True)
        return [dot(column, self.shift) for column in columns]

    @cached_property
    def norm_floor(self) -> Fraction:
        """A lower bound on q, which is zero only if the shift is integral.

        Rounding one coordinate after another gives one vector. Any other first departs from it at some
        coordinate, and there pays at least for the second-nearest integer.
        """
        norm, departures, centres = Fraction(0), [], self.centres
        for i in reversed(range(len(centres))) if any(self.shift) else ():
            n, height = -round(centres[i]), self.form.heights[i]
            y = abs(n + centres[i])
            departures.append(norm + height * (1 - y) ** 2)
            norm += height * y**2
            centres = [x + n * mu for x, mu in zip(centres, self.form.lower[i], strict=False)]
        return min([norm, *departures])

    @cached_property
    def least_norm(self) -> Fraction:
        """The least q that is not zero."""
        factor = with_unit_diagonal(self.form.lower)
        scaled = [[x * d for x, d in zip(row, self.form.heights, strict=True)] for row in factor]
        gram, denominator = over_one_denominator([dot(a, b) for b in factor] for a in scaled)
        norm, _ = ReducedLattice(identity(len(gram)), gram).shortest(RationalVector.of(self.shift))
        return norm / denominator

    @property
    def distance_squared(self) -> Fraction:
        """The least q, zero included."""
        return self.least_norm if any(self.shift) else Fraction(0)


class Block:
    """An orthogonal summand, with shift and phase in [-1/2, 1/2]. `basis` is in the sum's own coordinates."""

    def __init__(self, coset: Coset, phase: Vector, basis: Basis):
        self.coset, self.phase, self.basis, self.size = coset, phase, basis, len(phase)
        self._parts: dict[int, tuple[Coset, Coset]] = {}

    def parts(self, dense: int) -> tuple[Coset, Coset]:
        """The momenta k - phase of the first `dense` directions, reversed; and the projection of the rest."""
        if dense not in self._parts:
            form, shift = self.coset.form, self.coset.shift
            self._parts[dense] = (
                Coset(form.part(0, dense).reciprocal, tuple(-h for h in self.phase[:dense])[::-1]),
                Coset(form.part(dense, self.size), shift[dense:]) if dense else self.coset,
            )
        return self._parts[dense]

    def vanishes(self) -> bool:
        """Whether n + c -> -(n + c) turns the sum into its negative."""
        halves = all(x.denominator <= 2 for x in self.coset.shift + self.phase)
        return halves and dot(self.coset.shift, self.phase).denominator == 4


@lru_cache(maxsize=64)
def _reduced_blocks(gram: Gram) -> list[tuple[Form, Basis, Basis]]:
    """Each block's form, its basis and the dual basis."""
    blocks: list[tuple[Form, Basis, Basis]] = []
    for indices in checked_blocks(gram):
        *bases, lower, heights = reduced_factors(submatrix(gram, indices))
        basis, dual = (
            [[row[indices.index(i)] if i in indices else 0 for i in range(len(gram))] for row in rows]
            for rows in bases
        )
        for inner in checked_blocks(lower):
            form = Form([[lower[i][j] for j in inner if j < i] for i in inner], [heights[i] for i in inner])
            blocks.append((form, [basis[i] for i in inner], [dual[i] for i in inner]))
    return blocks


def split_into_blocks(shift: Vector, phase: Vector, gram: Gram) -> tuple[list[Block], Fraction]:
    """Blocks and an angle, in turns, with theta = e(angle) times the product of the blocks' thetas."""
    blocks, angle = [], Fraction(0)
    for form, basis, dual in _reduced_blocks(gram):
        c, h = [dot(row, shift) for row in dual], [dot(row, phase) for row in basis]
        angle -= dot(h, map(round, c))
        near_c, near_h = (tuple(x - round(x) for x in v) for v in (c, h))
        blocks.append(Block(Coset(form, near_c), near_h, basis))
    return blocks, angle
