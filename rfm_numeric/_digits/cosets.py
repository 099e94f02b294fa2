"""A lattice sum's orthogonal blocks, each in a reduced basis and in Gram-Schmidt form."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

from rfm_algebra._internal import hermite, identity, over_one_denominator

from .gram_matrices import Basis, Gram, Rows, Vector, dot, log, orthogonal_blocks, reduced_factors, submatrix

# Each class keeps one sum in memory.
_MAX_CLASSES = 2**16


class Merge(NamedTuple):
    """The later coordinates n move the first ones by rows^T n / denominator.

    With the whole moves, these span a lattice whose Hermite basis has the diagonal pivots / denominator.
    """

    rows: Basis
    denominator: int
    pivots: list[int]

    @property
    def classes(self) -> int:
        """How many moves there are modulo 1."""
        return math.prod(self.denominator // pivot for pivot in self.pivots)


@dataclass(frozen=True, eq=False)
class Form:
    """q(v) = sum of heights_i (L^T v)_i^2, where `lower` has the rows of L below its unit diagonal."""

    lower: Rows
    heights: list[Fraction]

    @cached_property
    def log_heights(self) -> list[float]:
        return [log(d) for d in self.heights]

    @cached_property
    def inverse(self) -> Rows:
        """L^-1, whose rows are the Gram-Schmidt vectors."""
        rows: Rows = []
        for i, row in enumerate(self.lower):
            entries = [-dot(row[j:], (above[j] for above in rows[j:])) for j in range(i)]
            rows.append(entries + [Fraction(j == i) for j in range(i, len(self.lower))])
        return rows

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

    def moves(self, count: int) -> Rows:
        """Each later basis vector, projected onto the first `count`: B^T A^-1 for [[A, B], [B^T, C]]."""
        columns = [[row[j] for row in self.inverse[j:count]] for j in range(count)]
        return [[dot(row[j:count], columns[j]) for j in range(count)] for row in self.lower[count:]]

    @cached_property
    def merges(self) -> dict[int, Merge]:
        """For each number of first coordinates whose moves fall into few classes, those classes."""
        found = {}
        for count in range(1, len(self.heights)):
            if all(row[count - 1].denominator <= _MAX_CLASSES for row in self.lower[count:]):
                rows, denominator = over_one_denominator(self.moves(count))
                if denominator <= _MAX_CLASSES:
                    basis = hermite([*rows, *([denominator * x for x in row] for row in identity(count))])
                    found[count] = Merge(rows, denominator, [row[i] for i, row in enumerate(basis)])
        return {count: merge for count, merge in found.items() if merge.classes <= _MAX_CLASSES}


@dataclass(frozen=True, eq=False)
class Coset:
    """The vectors n + shift, for integer n."""

    form: Form
    shift: Vector

    @cached_property
    def centres(self) -> list[Fraction]:
        """L^T shift."""
        lower = self.form.lower
        return [
            c + dot((row[i] for row in lower[i + 1 :]), self.shift[i + 1 :]) for i, c in enumerate(self.shift)
        ]

    def _moved(self, centres: Sequence[Fraction], n: int) -> list[Fraction]:
        """The centres of the earlier coordinates once the last is n."""
        row = self.form.lower[len(centres) - 1]
        return [x + n * mu for x, mu in zip(centres, row, strict=False)] if n else list(centres[:-1])

    @cached_property
    def norm_floor(self) -> Fraction:
        """A lower bound on q, which is zero only if the shift is integral.

        Rounding one coordinate after another gives one vector. Any other first departs from it at some
        coordinate, and there pays at least for the second-nearest integer.
        """
        norm, departures, centres = Fraction(0), [], self.centres
        for height in reversed(self.form.heights) if any(self.shift) else ():
            n = -round(centres[-1])
            y = abs(n + centres[-1])
            departures.append(norm + height * (1 - y) ** 2)
            norm += height * y**2
            centres = self._moved(centres, n)
        return min([norm, *departures])

    @cached_property
    def least_norm(self) -> Fraction:
        """The least q that is not zero, by Schnorr and Euchner's search."""
        heights = self.form.heights
        best = sum(heights, heights[0])

        def search(centres: Sequence[Fraction], norm: Fraction) -> None:
            nonlocal best
            if not centres:
                best = norm or best
                return
            nearest = -round(centres[-1])
            for j in itertools.count():
                n = nearest + (j + 1) // 2 * (-1) ** (j + (nearest + centres[-1] < 0))
                if (total := norm + heights[len(centres) - 1] * (n + centres[-1]) ** 2) >= best:
                    return
                search(self._moved(centres, n), total)

        search(self.centres, Fraction(0))
        return best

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
    for indices in orthogonal_blocks(gram):
        *bases, lower, heights = reduced_factors(submatrix(gram, indices))
        basis, dual = (
            [[row[indices.index(i)] if i in indices else 0 for i in range(len(gram))] for row in rows]
            for rows in bases
        )
        for inner in orthogonal_blocks(lower):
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
