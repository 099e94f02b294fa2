"""A term's lattice in a basis that a reader recognises: the torus's own, or one in which blocks show.

Where bosons and fermions cancel on every other point, the term sums over a sublattice, whose bases all mix
the blocks. It is the mean of the sums over the whole lattice with each character of the quotient.
"""

import math
import operator
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache, partial
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from rfm_algebra import Group
from rfm_algebra._internal import (
    Matrix,
    Term,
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


class _NewBasis(NamedTuple):
    basis: Matrix  # over the term's denominator
    old_basis: Array  # in this one, as integers
    old_dual: Array  # its inverse, which takes phases to this basis
    characters: Array  # the phases in this basis that are trivial on the old lattice


def in_recognisable_bases(terms: Iterable[Term], metric: SymbolicMetric) -> Iterator[Term]:
    """Terms with the same sum. The covolume makes up for the mean over the characters."""
    best = cache(partial(_with_most_blocks, metric))
    for term in terms:
        if len(term.basis) == 1:
            yield term
            continue
        basis, old_basis, old_dual, characters = best(term.basis)
        shift = np.array(term.shift, dtype=object) @ old_basis
        for phase in characters + old_dual @ np.array(term.phase, dtype=object):
            angle = (term.angle - phase @ (shift // 1)) % 1
            yield term._replace(basis=basis, shift=tuple(shift % 1), phase=tuple(phase % 1), angle=angle)


def _with_most_blocks(metric: SymbolicMetric, basis: Matrix) -> _NewBasis:
    """Among equals, the torus's own axes come first."""
    k, spacings = len(basis[0]), [math.gcd(*column) for column in transpose(basis)]
    along_axes = tuple(tuple(x * (i == j) for j in range(k)) for i, x in enumerate(spacings) if x)
    lattices = dict.fromkeys([along_axes, basis] if len(along_axes) == len(basis) else [basis])
    adapted = (_adapted(metric.group, lattice) for lattice in lattices)
    candidates = sorted(
        dict.fromkeys([*lattices, hermite(basis), *adapted]), key=metric.block_count, reverse=True
    )
    return next(filter(None, (_changed(basis, new) for new in candidates)))


def _adapted(group: Group, basis: Matrix) -> Matrix:
    """A basis that follows the holonomy's isotypic components as far as the lattice is a direct sum."""
    components = isotypic_components(group, basis)
    if not 1 < len(components) <= _MOST_COMPONENTS:
        return basis
    adapted = tuple(row for component in components for row in component)
    owners = np.repeat(range(len(components)), list(map(len, components)))
    (there, p), (back, q) = _coordinates(basis, adapted), _coordinates(adapted, basis)
    rows, left = list[tuple[int, ...]](), set(range(len(components)))
    for size in range(1, len(components) + 1):
        for chosen in filter(left.issuperset, combinations(sorted(left), size)):
            projector = there[:, (inside := np.isin(owners, chosen))] @ back[inside]  # over p q
            if not (projector % (p * q)).any():
                left.difference_update(chosen)
                part = hermite(multiply((projector // (p * q)).tolist(), basis))
                rows += reduce_basis(part, integer_metric(group))[0]
    return tuple(rows)


def _coordinates(rows: Matrix, basis: Matrix) -> tuple[Array, int]:
    """The T with rows = T basis, as numerators and their denominator."""
    columns = transpose(basis)
    numerators, denominator = inverse(multiply(basis, columns))
    return np.array(multiply(multiply(rows, columns), numerators), dtype=object), denominator


def _changed(old: Matrix, new: Matrix) -> _NewBasis | None:
    """None unless the characters are few, and are signs, with which equal sums merge exactly."""
    old_basis = operator.floordiv(*_coordinates(old, new))
    numerators, index = inverse(old_basis.tolist())
    dual = np.array(numerators, dtype=object) * Fraction(1, index)
    generators = {tuple(column % 1) for column in dual.T}
    if index > _MOST_CHARACTERS or any(x.denominator > 2 for phase in generators for x in phase):
        return None
    characters = {tuple(np.add(a, b) % 1) for a, b in product(generators, repeat=2)} | generators
    return _NewBasis(new, old_basis, dual, np.array(sorted(characters), dtype=object))
