"""A term's lattice in a basis that a reader recognises: the torus's own, or one in which blocks show.

Where bosons and fermions cancel on every other point, the term sums over a sublattice, whose bases all mix
the blocks. It is the mean of the sums over the whole lattice with each character of the quotient.
"""

import math
from fractions import Fraction
from itertools import combinations, product
from random import Random
from typing import NamedTuple

import numpy as np
import sympy

from rfm_algebra._internal import (
    Matrix,
    Term,
    determinant,
    hermite,
    integer_metric,
    inverse,
    isotypic_components,
    multiply,
    reduce_basis,
    transpose,
)

from .._arrays import Array
from .metrics import SymbolicMetric

_MOST_CHARACTERS = 4
_MOST_COMPONENTS = 8  # whose subsets are tried


class _Choice(NamedTuple):
    basis: Matrix  # over the term's denominator
    old_basis: Array  # in this one, as integers
    characters: list[Array]  # the phases in this basis that are trivial on the old lattice


class Bases:
    """For one group and one symbolic metric."""

    def __init__(self, metric: SymbolicMetric) -> None:
        self._group, self._choices = metric.group, dict[Matrix, _Choice]()
        # With a random number for each monomial, an entry in any basis is 0 only if it is so for all moduli.
        random, (_, parts, _) = Random(0), metric.linear_parts
        self._generic = np.sum([random.getrandbits(60) * part for part in parts], axis=0).tolist()

    def rewritten(self, term: Term) -> list[Term]:
        """Terms that add up to this one. The covolume makes up for the mean over the characters."""
        if len(term.basis) == 1:
            return [term]
        if term.basis not in self._choices:
            self._choices[term.basis] = self._best(term.basis)
        basis, old_basis, characters = self._choices[term.basis]
        shift = np.array(term.shift, dtype=object) @ old_basis
        phase = _inverse(old_basis.tolist()) @ np.array(term.phase, dtype=object)
        return [
            term._replace(
                basis=basis,
                shift=tuple(shift % 1),
                phase=tuple((phase + character) % 1),
                angle=(term.angle - (phase + character) @ (shift // 1)) % 1,
            )
            for character in characters
        ]

    def _best(self, basis: Matrix) -> _Choice:
        """Of those with the most blocks, the first."""
        k, spacings = len(basis[0]), [math.gcd(*column) for column in transpose(basis)]
        along_axes = tuple(tuple(x * (i == j) for j in range(k)) for i, x in enumerate(spacings) if x)
        lattices = [basis, hermite(basis)]
        if len(along_axes) == len(basis):
            lattices.insert(0, along_axes)
        candidates = [*lattices, *map(self._split, lattices[:-1])]
        return max(filter(None, (_choice(basis, new) for new in candidates)), key=self._block_count)

    def _block_count(self, choice: _Choice) -> int:
        gram = multiply(multiply(choice.basis, self._generic), transpose(choice.basis))
        return len(sympy.Matrix(gram).connected_components())

    def _split(self, basis: Matrix) -> Matrix:
        """A basis that follows the holonomy's isotypic components as far as the lattice is a direct sum."""
        components = isotypic_components(self._group, basis)
        if not 1 < len(components) <= _MOST_COMPONENTS:
            return basis
        adapted = tuple(row for component in components for row in component)
        owners = np.repeat(range(len(components)), list(map(len, components)))
        there, back = _coordinates(basis, adapted), _coordinates(adapted, basis)
        rows, left = list[tuple[int, ...]](), set(range(len(components)))
        for size in range(1, len(components) + 1):
            for chosen in combinations(sorted(left), size):
                projector = there[:, np.isin(owners, chosen)] @ back[np.isin(owners, chosen)]
                if left.issuperset(chosen) and not (projector % 1).any():
                    left.difference_update(chosen)
                    part = hermite(multiply((projector // 1).tolist(), basis))
                    rows += reduce_basis(part, integer_metric(self._group))[0]
        return tuple(rows)


def _inverse(matrix: Matrix) -> Array:
    numerators, denominator = inverse(matrix)
    return np.array(numerators, dtype=object) * Fraction(1, denominator)


def _coordinates(rows: Matrix, basis: Matrix) -> Array:
    """The rational T with rows = T basis."""
    columns = transpose(basis)
    return np.array(multiply(rows, columns), dtype=object) @ _inverse(multiply(basis, columns))


def _choice(old: Matrix, new: Matrix) -> _Choice | None:
    """None unless the characters are few, and are signs, with which equal sums merge exactly."""
    old_basis = _coordinates(old, new) // 1
    index = abs(determinant(old_basis.tolist()))
    if index > _MOST_CHARACTERS or (2 * (dual := _inverse(old_basis.tolist())) % 1).any():
        return None
    generators = {tuple(column % 1) for column in dual.T}
    characters = {tuple(np.add(a, b) % 1) for a, b in product(generators, repeat=2)} | generators
    return _Choice(new, old_basis, [np.array(x, dtype=object) for x in sorted(characters)])
