"""A potential as one integral, with all that its terms share listed once.

With the Schwinger parameter t, V is the integral over log t of t^((D - k)/2) times the sum over products of
weight exp(-mass^2 / (4 pi t)) times the product's factors.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from rfm_algebra import Group
from rfm_algebra._internal import Term

from .._arrays import Doubles
from .factors import Factor
from .glue import products
from .invariant_blocks import Block, Unsuited, splitting

_MAX_EXPONENT = 20
_MAX_POINTS = 2e5
# Rough microseconds for a value: only their ratios matter. Derivatives add less here than in the kernel.
_FACTOR_OVERHEAD, _SHELL, _KERNEL_OVERHEAD, _KERNEL_POINT = 0.6, 0.02, 5, 0.007
_ADVANTAGE = (1, 2, 4)

# The sum of some terms at a metric, with its truncation bound and its rounding allowance.
SumOfSome = Callable[[Sequence[Term], Doubles], tuple[float, float, float]]


class NumericTerm(NamedTuple):
    exact: Term
    coefficient: float
    mass: float
    line: int  # its place among the lines of a geometry, or -1


@cache
def _points(dimension: int) -> float:
    """On either side of a round lattice, at the default eps."""
    return (13 * math.pi) ** (dimension / 2) / math.gamma(dimension / 2 + 1)


class Plan:
    """Blocks, factors and masses are referred to by their places."""

    def __init__(
        self, terms: Sequence[NumericTerm], group: Group, line_count: int, kernel_sum: SumOfSome
    ) -> None:
        if not terms or max(term.exact.s for term in terms) > _MAX_EXPONENT:
            raise Unsuited
        first = terms[0].exact
        self.dimension, self.line_count = group.dimension, line_count
        self.large_dimensions = int(2 * first.s) - len(first.basis)
        if not self.large_dimensions:  # the free energy of a closed space, whose sums can have poles
            raise Unsuited
        self.blocks: dict[tuple[Block, int], int] = {}  # with their lines
        self.factors: dict[tuple[Factor, int], int] = {}  # with their blocks
        self.masses = {0.0: 0}
        self.s = 0.0
        split = splitting(group)
        weights: dict[tuple[int, tuple[int, ...]], list[float]] = {}
        powers: dict[Block, list[Term]] = {}
        for term, coefficient, mass, line in terms:
            block, *others = split.parts(term.basis)
            if not (others or mass) and line < 0 and len(block.direct) == 1:
                powers.setdefault(block, []).append(term)
                continue
            self.s = max(self.s, float(term.s))
            for factors, weight in products(split, term._replace(coefficient=1, mass=0)).items():
                places = tuple(self._place(factor, line if factor.twist else -1) for factor in factors)
                key = self.masses.setdefault(mass, len(self.masses)), places
                weights.setdefault(key, []).append(-coefficient * weight / 2)
        self._kernel_time = _KERNEL_OVERHEAD + sum(
            _KERNEL_OVERHEAD + _KERNEL_POINT * _points(len(t.exact.basis)) for t in terms
        )
        self.cosets = [factor.cosets() for factor, _ in self.factors]
        # The weight, the sum of the absolute values that it came from, the mass and the factors.
        self.products = [
            (math.fsum(parts), math.fsum(map(abs, parts)), *key) for key, parts in weights.items()
        ]

        # Without mass or line, the terms of a single modulus x add up to a multiple of x^(-(D - k)/2).
        self.powers = []
        metric = np.array(split.reference, dtype=np.float64)
        for block, scaling in powers.items():
            unit = float(block.reading[0] @ metric.ravel()) ** (self.large_dimensions / 2)
            place = self.blocks.setdefault((block, -1), len(self.blocks))
            self.powers.append((place, *(unit * x for x in kernel_sum(scaling, metric))))

    def pays(self, order: int) -> bool:
        """Whether a round metric takes longer in the kernel, for derivatives of this order."""
        shells = [4 * _points(len(f.lattice)) / len(f.block.symmetries) for f, _ in self.factors]
        return (
            sum(_FACTOR_OVERHEAD + _SHELL * count for count in shells) < self._kernel_time * _ADVANTAGE[order]
        )

    def affordable_points(self, order: int) -> float:
        """A metric so stretched or skewed that all factors together have more is declined."""
        usual = sum(2 * _points(len(factor.lattice)) for factor, _ in self.factors)
        return max(4 * usual, min(2 * self._kernel_time * _ADVANTAGE[order] / _SHELL, _MAX_POINTS))

    def _place(self, factor: Factor, line: int) -> int:
        block = self.blocks.setdefault((factor.block, line), len(self.blocks))
        return self.factors.setdefault((factor, block), len(self.factors))
