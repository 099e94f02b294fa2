"""From derivatives along straight lines in the metric and the Wilson lines to derivatives by the moduli."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Doubles
from .jets import Jet
from .rounded import Geometry


class Directions:
    """The directions to differentiate along: one for each modulus, then one for each of the `pairs` of moduli
    whose second derivative does not vanish. `hessian_size` of them need second derivatives."""

    def __init__(self, pairs: Sequence[tuple[int, int]], hessian_size: int) -> None:
        self.pairs, self.hessian_size = np.array(pairs, dtype=np.intp).reshape(-1, 2).T, hessian_size

    def by_pair(self, values: Doubles) -> Doubles:
        """A value for each pair, along the last axis, as a symmetric matrix."""
        matrices = np.zeros((*values.shape[:-1], self.hessian_size, self.hessian_size))
        i, j = self.pairs
        matrices[..., i, j] = matrices[..., j, i] = values
        return matrices

    def chain_rule(self, straight: Jet) -> Jet:
        """f_ij = f''(G_i, G_j) + f'(G_ij)."""
        if not self.pairs.size:
            return straight
        n = self.hessian_size
        bent = self.by_pair(straight.first[..., n:])
        return Jet(straight.value, straight.first[..., :n], straight.second + bent)

    def products(self, rates: Doubles, order: int) -> Doubles:
        """The derivatives by the moduli of a function whose logarithm has these slopes, over its value."""
        leading = rates[..., : self.hessian_size]
        return self.chain_rule(Jet(np.ones(()), rates, leading[..., :, None] * leading[..., None, :]))[order]


class Tangents(Directions):
    """With the change of the geometry along each direction, for a batch of points."""

    def __init__(self, changes: Geometry, pairs: Sequence[tuple[int, int]], hessian_size: int) -> None:
        super().__init__(pairs, hessian_size)
        self.changes = changes
