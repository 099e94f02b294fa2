"""The shifts with which rotations act freely on the torus.

The shifts that obey a group's relations form finitely many families. An action is free if no element of prime
order has a fixed point, and for each such element that is a linear condition modulo its order.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import sympy

from .._elements.element import Element
from .._elements.rotations import Rotation, projected_shift
from .._lattices import Matrix, RationalVector, TorusSolutions, apply, identity, minus_identity, multiply
from .._limits import MAX_LISTED
from .._symbolic import rational_vector
from .._types import MatrixLike

_BLOCK_BYTES = 512


class PrimeElement(NamedTuple):
    """An element whose rotation has prime order."""

    rotation: Rotation
    shift: Matrix  # takes the unknown shifts to this element's


class FreeSolutions:
    """The solutions for which none of the elements has a fixed point, held as one bit for each solution."""

    def __init__(self, solutions: TorusSolutions, elements: Iterable[PrimeElement]) -> None:
        self._solutions = solutions
        free = everything = (1 << solutions.count) - 1
        for rotation, shift in elements:
            # There is a fixed point if P b lies in P Z^k, that is if all these coordinates are integers.
            fixing = everything
            for row in multiply(rotation.projection.coordinates, shift):
                residues = [x * rotation.order // solutions.count for x in apply(solutions.steps, row)]
                fixing &= _zeros(residues, solutions.radices, rotation.order)
            if not (free := free & ~fixing):
                break
        packed = free.to_bytes(free.bit_length() // 8 + 1, "little")
        starts = range(0, len(packed), _BLOCK_BYTES)
        self._blocks = [int.from_bytes(packed[i : i + _BLOCK_BYTES], "little") for i in starts]
        self._before = [0, *accumulate(block.bit_count() for block in self._blocks)]

    def __len__(self) -> int:
        return self._before[-1]

    def __iter__(self) -> Iterator[RationalVector]:
        return map(self.point, range(len(self)))

    def point(self, index: int) -> RationalVector:
        place = bisect_right(self._before, index) - 1
        block, rank = self._blocks[place], index - self._before[place]
        bit = bisect_right(
            range(block.bit_length()), rank, key=lambda n: (block & ((2 << n) - 1)).bit_count()
        )
        return self._solutions.point(8 * _BLOCK_BYTES * place + bit)


def _zeros(coefficients: Sequence[int], radices: Sequence[int], p: int) -> int:
    """A bit for each number, set if the sum of its digits times the coefficients is a multiple of p."""
    by_residue, size = [1] + [0] * (p - 1), 1
    for coefficient, radix in zip(coefficients, radices, strict=True):
        by_residue = [
            sum(by_residue[(residue - digit * coefficient) % p] << (digit * size) for digit in range(radix))
            for residue in range(p)
        ]
        size *= radix
    return by_residue[0]


def allowed_shifts(
    rotation: Element | MatrixLike | str, *, up_to_origin: bool = False
) -> list[tuple[sympy.Rational, ...]]:
    """The shifts b in [0, 1)^k with which a rotation R of order n generates a free action of Z_n.

    These are the b with (1 - R) b and n b integral for which no power has a fixed point. With
    `up_to_origin`, only the first of those that a change of origin takes to each other is listed.

    >>> from rfm_algebra import allowed_shifts
    >>> quarter_turn = [[0, -1, 0], [1, 0, 0], [0, 0, 1]]
    >>> allowed_shifts(quarter_turn)
    [(0, 0, 1/4), (0, 0, 3/4), (1/2, 1/2, 1/4), (1/2, 1/2, 3/4)]
    >>> allowed_shifts(quarter_turn, up_to_origin=True)
    [(0, 0, 1/4), (0, 0, 3/4)]
    """
    turn = rotation if isinstance(rotation, Element) else Element(rotation)
    n, k = turn._rotation.order, turn.dimension
    solutions = TorusSolutions(minus_identity(turn._rotation.matrix) + identity(k, n))
    solutions.require_at_most(MAX_LISTED, "candidate shifts")
    # As R b = b on the torus, the j-th power has the shift j b.
    powers = (n // p for p in sympy.primefactors(n))
    elements = (PrimeElement((turn**j)._rotation, identity(k, j)) for j in powers)
    shifts = sorted(
        FreeSolutions(solutions, elements), key=lambda b: [x * n // b.denominator for x in b.numerators]
    )
    if up_to_origin:
        # A change of origin adds any vector that P kills, so P b modulo P Z^k names the class.
        first: dict[RationalVector, RationalVector] = {}
        for b in shifts:
            first.setdefault(projected_shift(turn._rotation, b).modulo_one(), b)
        shifts = list(first.values())
    return [rational_vector(b.fractions()) for b in shifts]
