"""theta(t) = sum over n of e(h.n) exp(-t q(n + c)), with Poisson resummation of its dense directions.

Write a block's metric as [[A, B], [B^T, C]], with A on the first p (dense) directions. With v = n_2 + c_2,

    theta(t) = (pi/t)^(p/2) / sqrt(det A) * sum over k in Z^p and n_2 of
               e(h_2.n_2 + (k - h_1).(c_1 + A^-1 B v)) exp(-t v^T (C - B^T A^-1 B) v - pi^2/t A^-1[k - h_1]).
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from .cosets import Block, Merge
from .gram_matrices import dot

# Nothing outside a block moves it.
_WHOLE_BLOCK = Merge([], 1, [], 1)


class Choice(NamedTuple):
    """How a block is summed: so many directions resummed, and the sums over some first levels kept."""

    dense: int
    merges: dict[int, Merge]


class Level(NamedTuple):
    """One coordinate n of the series. It contributes e(slope n) exp(-rate (n + centre)^2).

    The rate is t height, or pi^2 / (t height) if it is resummed. Centre and slope are a constant, followed by
    a coefficient for each later coordinate of the block.
    """

    direction: int  # among the Gram-Schmidt vectors of all blocks
    resummed: bool
    height: Fraction
    shift: Fraction
    centre: list[Fraction]
    slope: list[Fraction]
    merge: Merge | None


class Series:
    """The sum above over all blocks at once, as e(angle) times a sum over levels, the innermost first."""

    def __init__(self, blocks: Sequence[Block], choices: Sequence[Choice]):
        self.levels: list[Level] = []
        self.angle = Fraction(0)
        for block, choice in zip(blocks, choices, strict=True):
            self._add(block, choice)
        self.dense = sum(level.resummed for level in self.levels)
        # Where n + shift -> -(n + shift) conjugates each term, this angle makes the sum real.
        self.mirror_angle = None
        if all(level.shift.denominator <= 2 and not any(level.slope[1:]) for level in self.levels):
            self.mirror_angle = dot((x.slope[0] for x in self.levels), (x.shift for x in self.levels))

    def _add(self, block: Block, choice: Choice) -> None:
        form, c, h = block.coset.form, block.coset.shift, block.phase
        dense, size, start = choice.dense, block.size, len(self.levels)
        reciprocal, direct = block.parts(dense)
        moves = [row[::-1] for row in form.moves[dense]]
        slopes = []
        for i, offset in enumerate(c[:dense][::-1]):
            column = [row[i] for row in moves]
            offset += dot(column, direct.shift)
            self.angle += offset * reciprocal.shift[i]
            slopes.append([offset, *[Fraction(0)] * (dense - i - 1), *column])
        slopes += [[x + dot(row, reciprocal.shift)] for x, row in zip(h[dense:], moves, strict=True)]
        merges = choice.merges | {size: _WHOLE_BLOCK}
        for coset, directions in (reciprocal, range(dense)[::-1]), (direct, range(dense, size)):
            for i, direction in enumerate(directions):
                place = len(self.levels) - start
                level = Level(
                    start + direction,
                    coset is reciprocal,
                    form.heights[direction],
                    coset.shift[i],
                    [coset.centres[i], *(row[i] for row in coset.form.lower[i + 1 :])],
                    [x and x % 1 for x in slopes[place]],
                    merges.get(place + 1),
                )
                self.levels.append(level)
