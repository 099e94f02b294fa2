"""Subspaces that every invariant metric keeps orthogonal, and the few numbers that fix a metric on each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from rfm_algebra import Group
from rfm_algebra._internal import (
    Matrix,
    echelon_basis,
    holonomy_matrices,
    image_and_kernel,
    inverse,
    isotypic_components,
    reduce_basis,
    transpose,
)

from .._arrays import Array, Doubles

# With entries below this, 64-bit integers and doubles hold all that is done to them.
MAX_INTEGER = 2**14
_MAX_RANK = 8
_MAX_RANK_WITHOUT_SYMMETRY = 4


class Unsuited(Exception):
    """The terms are left to the kernel: their numbers, their blocks or their glue are too large."""


def small(integers: Sequence[Sequence[Sequence[int]] | Sequence[int] | int] | Array) -> Array:
    array = np.asarray(integers)
    if np.abs(array).max() > MAX_INTEGER:
        raise Unsuited
    return array.astype(np.int64, copy=False)


def _matrix(array: Array) -> Matrix:
    return tuple(map(tuple, array.tolist()))


@dataclass(frozen=True, eq=False)
class Block:
    """The metric here is the sum of x_i direct[i], with x = reading @ G.ravel(). Its inverse Q, with rows and
    columns reversed, is the sum of y_i dual[i], with y = pairing @ [tr(Q B) for B in direct]."""

    basis: Matrix  # of the integer vectors in the subspace, the shortest last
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
    rows, columns = zip(*places, strict=True)
    basis = echelon_basis(matrices[:, rows, columns].tolist())
    result = np.zeros((len(basis), size, size), dtype=np.int64)
    result[:, rows, columns] = result[:, columns, rows] = small(list(basis.values()))
    return result, [places[column] for column in basis]


class Splitting:
    """The blocks of a group: its rational isotypic components, and their parts in the span of a term."""

    def __init__(self, group: Group) -> None:
        self._group, self._rotations = group, small(holonomy_matrices(group))
        # averages[a, b] is the sum over the rotations of R^T E R, with E = e_a e_b^T + e_b e_a^T.
        halves = np.tensordot(self._rotations, self._rotations, (0, 0)).transpose(0, 2, 1, 3)
        self._averages = halves + halves.transpose(1, 0, 2, 3)
        self._largest_average = int(np.abs(self._averages).max())
        self.reference: Array = np.trace(halves)  # an invariant metric
        self._block, self.parts = cache(self._new_block), cache(self._parts)

    def _parts(self, span: Matrix) -> list[Block]:
        """The blocks in the span of these rows, the fixed one first."""
        return list(map(self._block, isotypic_components(self._group, span)))

    def _new_block(self, basis: Matrix) -> Block:
        rank, k = len(basis), self._group.dimension
        if rank > _MAX_RANK:
            raise Unsuited
        basis = reduce_basis(basis, _matrix(self.reference))[0][::-1] if rank > 1 else basis
        vectors = small(basis)
        if self._largest_average * int(np.abs(vectors).sum()) ** 2 * k > 2**53:
            raise Unsuited
        restricted = vectors @ self._averages @ vectors.T
        images = vectors @ self._rotations.transpose(0, 2, 1)
        is_fixed, count = bool((images == vectors).all()), 2 * len(self._rotations)
        if rank == 1:
            one = np.ones((1, 1, 1), dtype=np.int64)
            reading = restricted.reshape(1, -1) / count
            return Block(basis, is_fixed, one, one, reading, np.ones((1, 1)), np.concatenate([one, -one]))
        direct, pivots = _span(restricted.reshape(k * k, rank, rank))
        if len(direct) > rank > _MAX_RANK_WITHOUT_SYMMETRY:
            raise Unsuited  # a large block has few shells only if it has few moduli
        # The inverses of invariant metrics are the matrices g^-1 B g^-1, for any one invariant g.
        gram = np.trace(restricted)
        adjugate = np.array(inverse(_matrix(gram // np.gcd.reduce(gram, axis=None)))[0], dtype=object)
        dual = _span((adjugate @ direct.astype(object) @ adjugate)[:, ::-1, ::-1])[0]
        overlaps = direct.reshape(len(direct), -1) @ dual[:, ::-1, ::-1].reshape(len(dual), -1).T
        numerators, denominator = inverse(_matrix(overlaps))
        pairing = np.array([[x / denominator for x in row] for row in numerators])
        # Entries of the averaged metric, so that rounding which breaks invariance has no effect.
        reading = np.array(
            [
                restricted[:, :, i, j].ravel() / (count * form[i, j])
                for form, (i, j) in zip(direct, pivots, strict=True)
            ]
        )
        actions = images @ small(transpose(image_and_kernel(basis)[1]))
        actions = small(actions[(actions @ vectors == images).all(axis=(1, 2))])
        symmetries = np.array(list(dict.fromkeys(map(_matrix, np.concatenate([actions, -actions])))))
        return Block(basis, is_fixed, direct, dual, reading, pairing, symmetries)


splitting = lru_cache(maxsize=64)(Splitting)
