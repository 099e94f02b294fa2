"""Subspaces that every invariant metric keeps orthogonal, and the few numbers that fix a metric on each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import chain

import numpy as np

from rfm_algebra import Group
from rfm_algebra._internal import (
    Matrix,
    echelon_basis,
    holonomy_matrices,
    integer_metric,
    inverse,
    isotypic_components,
    multiply,
    reduce_basis,
)

from .._arrays import Array, Doubles

# With entries below this, 64-bit integers and doubles hold all that is done to them.
MAX_INTEGER = 2**14
_MAX_RANK = 8
_MAX_RANK_WITHOUT_SYMMETRY = 4


class Unsuited(Exception):
    """The terms are left to the kernel: their numbers, their blocks or their glue are too large."""


def require_small(*rows: Sequence[int]) -> None:
    if max(map(abs, chain(*rows))) > MAX_INTEGER:
        raise Unsuited


def small(rows: Sequence[Sequence[int]]) -> Array:
    require_small(*rows)
    return np.array(rows, dtype=np.int64)


def lowest_terms(rows: Sequence[Sequence[int]], denominator: int) -> tuple[Matrix, int]:
    divisor = math.gcd(denominator, *chain(*rows))
    if divisor == 1:
        return tuple(map(tuple, rows)), denominator
    return tuple([tuple([x // divisor for x in row]) for row in rows]), denominator // divisor


@dataclass(frozen=True, eq=False)
class Block:
    """The metric here is the sum of x_i direct[i], with x = reading @ G.ravel(). Its inverse Q, with rows and
    columns reversed, is the sum of y_i dual[i], with y = pairing @ [tr(Q B) for B in direct]."""

    basis: Matrix  # of the integer vectors in the subspace, the shortest last
    projection: tuple[Matrix, int]  # takes a column to its part here, in that basis; with a denominator
    is_fixed: bool  # whether every rotation leaves it alone, so that Wilson lines lie along it
    direct: Array
    dual: Array
    reading: Doubles
    pairing: Doubles
    symmetries: Array  # the rotations that keep the subspace, and their negatives, acting on rows


def _span(matrices: Array) -> tuple[Array, list[tuple[int, int]]]:
    """A basis in whole numbers of the span of symmetric matrices, and for each an entry that it alone has."""
    size = matrices.shape[-1]
    places = [(i, i) for i in range(size)] + [(i, j) for i in range(size) for j in range(i + 1, size)]
    basis = echelon_basis(matrices.reshape(-1, size * size)[:, [i * size + j for i, j in places]].tolist())
    entries = [[places.index((min(i, j), max(i, j))) for j in range(size)] for i in range(size)]
    return small(list(basis.values()))[:, entries], [places[column] for column in basis]


class Splitting:
    """The blocks of a group: its rational isotypic components, and their parts in the span of a term."""

    def __init__(self, group: Group) -> None:
        k = group.dimension
        stacked = small([row for rotation in holonomy_matrices(group) for row in rotation])
        self._group, self._transposes = group, stacked.reshape(-1, k, k).swapaxes(1, 2)
        self.reference = integer_metric(group)
        self._block, self.parts = cache(self._new_block), cache(self._parts)

    def _parts(self, span: Matrix) -> list[Block]:
        """The blocks in the span of these rows, the fixed one first."""
        return list(map(self._block, isotypic_components(self._group, span)))

    def _new_block(self, basis: Matrix) -> Block:
        rank, k = len(basis), self._group.dimension
        if rank > _MAX_RANK:
            raise Unsuited
        basis = reduce_basis(basis, self.reference)[0][::-1] if rank > 1 else basis
        vectors = small(basis)
        images = vectors @ self._transposes
        flat = images.reshape(len(images), -1)
        if np.abs(flat).max() > MAX_INTEGER:
            raise Unsuited
        # restricted[a k + b] is the metric e_a e_b^T + e_b e_a^T on the block, summed over the rotations.
        halves = (flat.T @ flat).reshape(rank, k, rank, k).transpose(1, 3, 0, 2).reshape(-1, rank, rank)
        restricted, count = halves + halves.swapaxes(1, 2), 2 * len(images)
        # The blocks are orthogonal in the reference metric.
        adjugate, determinant = inverse(halves[:: k + 1].sum(axis=0).tolist())
        projection = lowest_terms(multiply(adjugate, multiply(basis, self.reference)), determinant)
        own = basis, projection, bool((images == vectors).all())
        if rank == 1:
            one = np.ones((1, 1, 1), dtype=np.int64)
            return Block(
                *own, one, one, restricted.reshape(1, -1) / count, np.ones((1, 1)), one * [[[1]], [[-1]]]
            )
        direct, pivots = _span(restricted)
        if len(direct) > rank > _MAX_RANK_WITHOUT_SYMMETRY:
            raise Unsuited  # a large block has few shells only if it has few moduli
        # The inverses of invariant metrics are the matrices g^-1 B g^-1, for any one invariant g.
        dual, sandwich = direct, np.array(adjugate, dtype=object)
        if 2 * len(direct) < rank * (rank + 1):
            dual = _span((sandwich @ direct.astype(object) @ sandwich)[:, ::-1, ::-1])[0]
        overlaps = direct.reshape(len(direct), -1) @ dual[:, ::-1, ::-1].reshape(len(dual), -1).T
        numerators, denominator = inverse(overlaps.tolist())
        pairing = np.array([[x / denominator for x in row] for row in numerators])
        # Entries of the averaged metric, so that rounding which breaks invariance has no effect.
        reading = np.array(
            [restricted[:, i, j] / (count * form[i, j]) for form, (i, j) in zip(direct, pivots, strict=True)]
        )
        actions = images @ small(projection[0]).T // projection[1]
        actions = actions[(actions @ vectors == images).all(axis=(1, 2))]
        distinct = {action.tobytes(): action for action in np.concatenate([actions, -actions])}
        return Block(*own, direct, dual, reading, pairing, np.array(list(distinct.values())))


splitting = lru_cache(maxsize=64)(Splitting)
