"""Blocks: the subspaces that every metric of a family keeps orthogonal.

If B X is symmetric for every metric B, the primary subspaces of X are orthogonal in all of them. A group
gives such operators X at once. For a family that comes without its group they are solved for.

Let P_g be the sum of the powers of a rotation g, a multiple of the projector on its fixed space. The sum of
P_g over a conjugacy class is such an X. On a rational isotypic component of dimension d, in which g fixes f
dimensions, it is the whole number |class| order(g) f / d. By Artin's induction theorem these numbers tell
all components apart.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import combinations, product

import sympy
from sympy.polys.matrices import DM

from .._groups.group import Group
from .._lattices import (
    Matrix,
    apply,
    hermite,
    identity,
    kernel_within,
    minus_identity,
    null_space,
    square_matrix,
)


def isotypic_components(group: Group, span: Matrix | None = None) -> tuple[Matrix, ...]:
    """For each component the Hermite basis of its integer vectors; first the one that all rotations fix.

    With a `span`, whose rows span the fixed space of a rotation, each is cut down to its part in there.
    """
    components = _components(group)
    return components if span is None or len(span) == group.dimension else _parts_within(components, span)


@lru_cache(maxsize=256)
def _components(group: Group) -> tuple[Matrix, ...]:
    """The common eigenspaces of the class sums, in an order that does not depend on the generators."""
    table, largest = group._table, {}
    for members in table.real_classes:
        rotations = {table.rotations[i].matrix: table.rotations[i] for i in members}.values()
        if (order := table.rotations[members[0]].order) > 1:
            rows = zip(*(rotation.power_sum for rotation in rotations), strict=True)
            class_sum = tuple(tuple(map(sum, zip(*row, strict=True))) for row in rows)
            largest[class_sum] = len(rotations) * order
    spaces = [identity(group.dimension)]
    for class_sum, value in largest.items():
        spaces = [part for space in spaces for part in _eigenspaces(class_sum, value, space)]

    def is_moved(space: Matrix) -> bool:
        return any(apply(g._rotation.matrix, space[0]) != space[0] for g in group.generators)

    return tuple(sorted(map(hermite, spaces), key=lambda space: (is_moved(space), space)))


def _eigenspaces(class_sum: Matrix, largest: int, space: Matrix) -> list[Matrix]:
    """Within an invariant space. In an abelian group only the first two candidates are eigenvalues."""
    fractions = ((f, d) for d in range(1, len(space) + 1) for f in range(d, -1, -1))
    values = dict.fromkeys(largest * f // d for f, d in fractions if largest * f % d == 0)
    return _primary_subspaces((minus_identity(class_sum, value) for value in values), space)


def _primary_subspaces(factors: Iterable[Matrix], space: Matrix) -> list[Matrix]:
    """The kernels of coprime polynomials in one operator, until they fill a space that it keeps."""
    if len(space) == 1:
        return [space]
    parts: list[Matrix] = []
    for factor in factors:
        if part := kernel_within(factor, space):
            parts.append(part)
        if sum(map(len, parts)) == len(space):
            break
    return parts


@lru_cache(maxsize=1024)
def _parts_within(components: tuple[Matrix, ...], span: Matrix) -> tuple[Matrix, ...]:
    normals = kernel_within(span, identity(len(span[0])))
    return tuple(hermite(part) for space in components if (part := kernel_within(normals, space)))


def blocks_of_family(metrics: Sequence[Matrix]) -> list[Matrix]:
    """For the family that these symmetric matrices span, the Hermite basis of each block."""
    k = len(metrics[0])
    equations = (  # entry (i, j) of B X is entry (j, i)
        {m * k + j: B[i][m] for m in range(k)} | {m * k + i: -B[j][m] for m in range(k)}
        for B, (i, j) in product(metrics, combinations(range(k), 2))
    )
    generic = [0] * k**2
    for n, solution in enumerate(null_space(equations, k**2).values(), start=1):
        for place, x in solution.items():
            generic[place] += (n**3 + n) * x  # any irregular weights will do
    X = DM(list(map(list, square_matrix(generic))), sympy.ZZ)
    powers = (X.eval_poly(factor) ** n for factor, n in X.charpoly_factor_list())
    factors = (square_matrix(list(map(int, power.to_list_flat()))) for power in powers)
    return list(map(hermite, _primary_subspaces(factors, identity(k))))
