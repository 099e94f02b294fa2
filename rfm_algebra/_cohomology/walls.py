"""Families of parallel hyperplanes that a space group permutes, chosen to cut the torus into few cells.

A family is {z : covector . z - offset is an integer}. The orbit of one family is a block, and the blocks'
covectors span independent spaces. Any choice gives the right homology: all the care here is for speed.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import comb, isqrt, prod
from typing import NamedTuple

from .._groups.cayley_table import CayleyTable
from .._lattices import (
    Matrix,
    Vector,
    apply,
    determinant,
    dot,
    echelon_basis,
    hermite,
    identity,
    integer_kernel,
    invariant_factors,
    kernel_modulo,
    kernel_within,
    minus_identity,
    multiply,
    negated,
    reduce_basis,
    saturated,
    transpose,
)


class Block(NamedTuple):
    """An orbit of families. The first `rank` covectors are independent."""

    covectors: Matrix
    offsets: tuple[Fraction, ...]
    rank: int


def choose_blocks(table: CayleyTable) -> list[Block]:
    """Blocks whose covectors span all directions, for a group without pure translations."""
    columns = [column for matrix in table.matrices for column in transpose(matrix)]
    metric = multiply(transpose(columns), columns)  # invariant, on covectors
    blocks: list[Block] = []
    rest = identity(table.dimension)
    while rest:
        # Covectors that many rotations keep up to a sign have short orbits. One descent finds a part of the
        # representation that is small enough to search through.
        for matrix in table.matrices[1:]:
            rest = next(_eigenspaces(rest, matrix), rest)
        part = hermite(row for matrix in table.matrices for row in multiply(rest, matrix))
        choices = [_blocks_in(space, table, metric) for space in _least_spaces(saturated(part), table)]
        blocks += choices[0] if len(choices) == 1 else min(choices, key=_cost)
        rest = integer_kernel(multiply(_covectors(blocks), metric))
    return blocks


def most_cells(blocks: list[Block]) -> int:
    """An upper bound on the number of cells of the torus, exact if all cells are cubes.

    A vertex is where `rank` walls meet, and in general position there are 2^rank cells to each. Independent
    covectors give |determinant| vertices. Cauchy and Binet's formula sums the squares, which bounds the sum.
    """
    total = prod(invariant_factors(_covectors(blocks)))
    for block in blocks:
        in_own_lattice = hermite(transpose(block.covectors))
        index = prod(invariant_factors(in_own_lattice))
        squares = determinant(multiply(in_own_lattice, transpose(in_own_lattice))) // index**2
        total *= min(squares, isqrt(comb(len(block.covectors), block.rank) * squares)) << block.rank
    return total


def _cost(blocks: list[Block]) -> tuple[int, int]:
    return sum(block.rank for block in blocks), most_cells(blocks)


def _covectors(blocks: list[Block]) -> list[Vector]:
    return [covector for block in blocks for covector in block.covectors]


def _eigenspaces(space: Matrix, matrix: Matrix) -> Iterator[Matrix]:
    """The proper sublattices of covectors on which the matrix is 1 or -1."""
    for sign in (1, -1) if len(space) > 1 else ():
        part = kernel_within(minus_identity(transpose(matrix), sign), space)
        if len(part) == len(space):
            return
        if part:
            yield hermite(part)


def _least_spaces(part: Matrix, table: CayleyTable) -> Iterator[Matrix]:
    """The intersections of eigenspaces that hold no smaller one, up to the action of the group."""
    distinct = {multiply(part, matrix): matrix for matrix in table.matrices}.values()
    spaces, seen = [part], {part}
    for space in spaces:
        smaller = [found for matrix in distinct for found in _eigenspaces(space, matrix)]
        if not smaller:
            yield space
        for found in smaller:
            if found not in seen:
                spaces.append(found)
                seen |= {hermite(multiply(found, matrix)) for matrix in distinct}


def _blocks_in(space: Matrix, table: CayleyTable, metric: Matrix) -> list[Block]:
    """Independent orbits of short covectors of a least space, all of whose covectors have one stabiliser."""
    # An element that keeps the covector must move its walls by whole steps.
    q = table.denominator
    steps = {
        tuple([x % q for x in apply(space, shift)])
        for matrix, shift in zip(table.matrices, table.shifts, strict=True)
        if multiply(space[:1], matrix) == space[:1]
    }
    allowed = kernel_modulo(hermite([*steps, *identity(len(space), q)]), q)
    blocks: list[Block] = []
    for covector in reduce_basis(multiply(allowed, space), metric)[0]:
        block = _orbit(covector, table)
        if len(hermite(_covectors([*blocks, block]))) == block.rank + sum(b.rank for b in blocks):
            blocks.append(block)
    return blocks


def _orbit(covector: Vector, table: CayleyTable) -> Block:
    """The images of a family. If elements reverse it, their mirrors must lie on its walls or midway."""
    steps: dict[Vector, Fraction] = {}  # covector . g(z) = image . z + step
    offsets: list[Fraction] = []
    for matrix, shift in zip(table.matrices, table.shifts, strict=True):
        image, step = apply(transpose(matrix), covector), Fraction(dot(covector, shift), table.denominator)
        if image == negated(covector):
            offsets = [step / 2, (step + 1) / 2]
        elif negated(image) not in steps:
            steps[image] = step
    images = list(steps)
    basis = [images[j] for j in echelon_basis(transpose(images))]
    covectors = (*basis, *(image for image in images if image not in basis))
    # Walls that meet leave fewer cells. Those of a relation r do if r . (offset - steps) is an integer.
    relations = [
        (sum(r), sum(x * steps[image] for x, image in zip(r, covectors, strict=True)))
        for r in integer_kernel(transpose(covectors))
    ]
    offsets = offsets or [Fraction(y + n, x) for x, y in relations for n in range(abs(x))] or [Fraction(0)]
    offset = min(offsets, key=lambda offset: sum((x * offset - y) % 1 > 0 for x, y in relations))
    return Block(covectors, tuple((offset - steps[image]) % 1 for image in covectors), len(basis))
