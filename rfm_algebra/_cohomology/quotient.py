"""The chain complex of the manifold: orbits of the torus's cells, which are products of the blocks' cells.

The periods of all blocks span a lattice P that holds Z^k. A cell of the torus is a shape, which is a cell of
each block's arrangement, in a position, which is an element of P / Z^k.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, product
from math import prod

from .._elements.element import Element
from .._lattices import (
    Indices,
    Matrix,
    Vector,
    apply,
    divide,
    dot,
    hermite,
    identity,
    negated,
    saturated,
    transpose,
)
from .arrangement import Arrangement, Placed, arrangement_of
from .walls import Block


class Positions:
    """The integer vectors modulo a lattice of full rank, numbered. A map of them is a list."""

    def __init__(self, lattice: Matrix) -> None:
        self._lattice = hermite(lattice)
        vectors = product(*(range(row[i]) for i, row in enumerate(self._lattice)))
        self._numbers = {vector: n for n, vector in enumerate(vectors)}
        self._translations = {(0,) * len(lattice): list(range(len(self)))}

    def __len__(self) -> int:
        return len(self._numbers)

    def _number(self, vector: Sequence[int]) -> int:
        return self._numbers[divide(vector, self._lattice)[1]]

    def linear_map(self, matrix: Matrix) -> list[int]:
        return [self._number(apply(matrix, vector)) for vector in self._numbers]

    def translation(self, vector: Vector) -> list[int]:
        """Put together from those by unit vectors, since to compose lists is quick."""
        if vector not in self._translations:
            rest = divide(vector, self._lattice)[1]
            if rest != vector:
                found = self.translation(rest)
            elif sum(rest) == 1:
                found = [self._number([x + y for x, y in zip(v, rest, strict=True)]) for v in self._numbers]
            else:
                i = rest.index(max(rest))
                part = (rest[i] + 1) // 2
                first = self.translation(tuple([part * x for x in identity(len(rest))[i]]))
                second = self.translation((*rest[:i], rest[i] - part, *rest[i + 1 :]))
                found = [second[n] for n in first]
            self._translations[vector] = found
        return self._translations[vector]


class Quotient:
    """`boundaries[p]` maps each p-cell of the manifold to its facets with their coefficients.

    Cells are named by the number shape * positions + position of one cell of the torus above them.
    """

    def __init__(self, blocks: list[Block], generators: Sequence[Element]) -> None:
        self._blocks = blocks
        self._arrangements = [_arrangement(block) for block in blocks]
        self._starts = [0, *accumulate(block.rank for block in blocks)]
        self._dimension = self._starts[-1]
        self._shapes = list(product(*(range(len(a.cells)) for a in self._arrangements)))
        self._strides = [prod(len(a.cells) for a in self._arrangements[b + 1 :]) for b in range(len(blocks))]
        self._positions = Positions(
            tuple(
                self._in_periods([apply(b.covectors, z) for b in blocks]) for z in identity(self._dimension)
            )
        )
        self.scale = prod(arrangement.scale for arrangement in self._arrangements)
        self.boundaries = self._boundaries(*self._orbits(generators))

    def _in_periods(self, steps: list[Vector]) -> Vector:
        """A translation by these steps of each block's u, in the basis of P."""
        pairs = zip(steps, self._arrangements, strict=True)
        return tuple([x for step, arrangement in pairs for x in divide(step, arrangement.periods)[0]])

    def _padded(self, b: int, part: Vector) -> Vector:
        return (0,) * self._starts[b] + part + (0,) * (self._dimension - self._starts[b + 1])

    def _action(self, g: Element) -> tuple[list[int], list[int]]:
        """The image of each cell of the torus, and the sign that each shape gets."""
        size, columns = len(self._positions), []
        images: list[Placed] = [(0, (), 1)]
        for b, (block, arrangement) in enumerate(zip(self._blocks, self._arrangements, strict=True)):
            linear, factors = arrangement.action(_symmetry(block, g))
            columns += [self._padded(b, row) for row in linear]
            images = [
                (shape * len(factors) + number, shift + translation, sign * turned)
                for shape, shift, sign in images
                for number, translation, turned in factors
            ]
        rotated, targets = self._positions.linear_map(transpose(columns)), []
        for shape, shift, _ in images:
            start, translated = shape * size, self._positions.translation(shift)
            targets += [start + translated[n] for n in rotated]
        return targets, [sign for _, _, sign in images]

    def _orbits(self, generators: Sequence[Element]) -> tuple[list[int], list[int]]:
        """For each cell of the torus, the first of its orbit and the sign between the two."""
        size, actions = len(self._positions), [self._action(g) for g in generators]
        firsts, signs = list(range(size * len(self._shapes))), [1] * (size * len(self._shapes))
        for first, known in enumerate(firsts):
            orbit = [first] if known == first else []
            for cell in orbit:
                for targets, turned in actions:
                    if firsts[image := targets[cell]] != first:
                        firsts[image], signs[image] = first, signs[cell] * turned[cell // size]
                        orbit.append(image)
        return firsts, signs

    def _boundaries(self, firsts: list[int], signs: list[int]) -> list[dict[int, dict[int, int]]]:
        size = len(self._positions)
        moves = [
            [
                [
                    ((number - n) * stride, self._positions.translation(self._padded(b, translation)), sign)
                    for number, translation, sign in cell.facets
                ]
                for n, cell in enumerate(arrangement.cells)
            ]
            for b, (arrangement, stride) in enumerate(zip(self._arrangements, self._strides, strict=True))
        ]
        boundaries: list[dict[int, dict[int, int]]] = [{} for _ in range(self._dimension + 1)]
        last = -1
        for cell in [cell for cell, first in enumerate(firsts) if cell == first]:
            shape, position = divmod(cell, size)
            if shape != last:  # Leibniz's rule
                last, degree, facets = shape, 0, []
                for b, n in enumerate(self._shapes[shape]):
                    parity = -1 if degree % 2 else 1
                    facets += [((shape + step) * size, moved, parity * s) for step, moved, s in moves[b][n]]
                    degree += self._arrangements[b].cells[n].degree
            row: dict[int, int] = {}
            for start, moved, sign in facets:
                facet = start + moved[position]
                row[firsts[facet]] = row.get(firsts[facet], 0) + sign * signs[facet]
            boundaries[degree][cell] = row
        return boundaries

    def volume(self, chain: dict[int, int]) -> dict[Indices, int]:
        """The p-vector of a chain times `scale`, in the coordinates that the blocks' first covectors give."""
        size = len(self._positions)
        sums: dict[tuple[int, Indices], int] = {}
        for cell, x in chain.items():
            sums[cell // size, ()] = sums.get((cell // size, ()), 0) + x
        for b in reversed(range(len(self._blocks))):  # each step turns the shapes' last factor into indices
            cells, start, earlier, sums = self._arrangements[b].cells, self._starts[b], sums, {}
            for (shape, later), x in earlier.items():
                rest, n = divmod(shape, len(cells))
                for indices, y in cells[n].volume.items() if x else ():
                    key = rest, (*[start + i for i in indices], *later)
                    sums[key] = sums.get(key, 0) + x * y
        return {indices: x for (_, indices), x in sums.items() if x}


def _arrangement(block: Block) -> Arrangement:
    """The flat of the values u = covectors z - offsets, by its point whose first entries vanish."""
    periods = saturated(transpose(block.covectors))
    point = [-offset for offset in block.offsets]
    for i, row in enumerate(periods):
        point = [x - point[i] * Fraction(y, row[i]) for x, y in zip(point, row, strict=True)]
    return arrangement_of(periods, tuple(point))


def _symmetry(block: Block, g: Element) -> list[tuple[int, int, int]]:
    """For each j, the (s, i, n) with u_j(g z) = s u_i(z) + n."""
    places = {f: (1, i) for i, f in enumerate(block.covectors)}
    places |= {negated(f): (-1, i) for i, f in enumerate(block.covectors)}
    columns, shift, symmetry = transpose(g._rotation.matrix), g._shift, []
    for covector, offset in zip(block.covectors, block.offsets, strict=True):
        s, i = places[apply(columns, covector)]
        steps = Fraction(dot(covector, shift.numerators), shift.denominator) - offset + s * block.offsets[i]
        symmetry.append((s, i, int(steps)))
    return symmetry
