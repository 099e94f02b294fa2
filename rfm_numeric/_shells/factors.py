"""The theta function of one coset of a lattice in one block, on its direct side and on its dual side."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import Literal, NamedTuple

from rfm_algebra._internal import Matrix, RationalVector, apply, inverse, transpose

from .invariant_blocks import MAX_INTEGER, Block

lattice_inverse = lru_cache(maxsize=1024)(inverse)  # many factors share a lattice


class Coset(NamedTuple):
    """The points unit v, for v = offset + n basis, with the weights cos 2 pi (angle + slope.v).

    The basis is upper triangular and whole. So is the offset, but for a fine twist.
    """

    basis: Sequence[Sequence[float]]
    offset: Sequence[float]
    unit: float
    slope: Sequence[float]
    angle: float
    is_mirrored: bool  # whether -v is a point like v


class Twist(NamedTuple):
    phase: RationalVector
    angle: Fraction


class Factor(NamedTuple):
    """covolume t^(m/2) times the sum of exp(-pi t |y|^2) over y = (n + shift) lattice / denominator.

    A twisted factor has the weights cos 2 pi (angle + phase.n + a.y), with the Wilson line a if there is one.
    """

    block: Block
    lattice: Matrix  # upper triangular, in the block's basis
    denominator: int
    shift: RationalVector
    twist: Twist | None = None
    points: Literal["all", "origin", "others"] = "all"

    def covolume(self) -> float:
        """Over that of the block's basis."""
        return math.prod(row[i] for i, row in enumerate(self.lattice)) / self.denominator ** len(self.lattice)

    def cosets(self) -> tuple[Coset, Coset]:
        """By Poisson's formula the factor is also the sum of cos 2 pi (angle + u.shift) exp(-pi |u|^2 / t)
        over u in Z^m - phase, in the dual basis. Reversed coordinates make that basis upper triangular."""
        shift, (adjugate, index) = self.shift, lattice_inverse(self.lattice)
        phase = slope = RationalVector.zero(len(self.lattice))
        angle = direct_angle = 0.0
        if self.twist:
            phase = _centred(self.twist.phase)
            slope = phase.mapped(adjugate, index)
            angle, direct_angle = (
                float(x - round(x)) for x in (self.twist.angle, self.twist.angle - phase.dot(shift))
            )
        dual = tuple(row[::-1] for row in transpose(adjugate)[::-1])
        dual_slope = _backwards(shift.mapped(transpose(self.lattice), index))
        return (
            self._coset(self.lattice, (1, self.denominator), shift, slope, direct_angle),
            self._coset(dual, (self.denominator, index), _backwards(phase.negated()), dual_slope, angle),
        )

    def _coset(
        self, basis: Matrix, unit: tuple[int, int], shift: RationalVector, slope: RationalVector, angle: float
    ) -> Coset:
        """From the points unit[0] / unit[1] w, for w = (n + shift) basis, with the phase angle + slope.w."""
        divisor = math.gcd(*chain(*basis))
        scale = shift.denominator if shift.denominator <= MAX_INTEGER else 1
        offset = (
            apply(transpose(basis), _centred(shift).numerators) if any(shift.numerators) else shift.numerators
        )
        return Coset(
            [[x // divisor * scale for x in row] for row in basis],
            [x // divisor * scale / shift.denominator for x in offset],
            unit[0] * divisor / (unit[1] * scale),
            [x * divisor / (slope.denominator * scale) for x in slope.numerators],
            angle,
            self.twist is None and shift.denominator <= 2,
        )


def _centred(vector: RationalVector) -> RationalVector:
    numerators, d = vector
    return RationalVector(tuple([(x + d // 2) % d - d // 2 for x in numerators]), d)


def _backwards(vector: RationalVector) -> RationalVector:
    return RationalVector(vector.numerators[::-1], vector.denominator)
