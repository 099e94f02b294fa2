"""The subspaces that every invariant metric keeps orthogonal: the holonomy's rational isotypic components.

Let P_g be the sum of the powers of a rotation g, a multiple of the projector on its fixed space. The sum of
P_g over a conjugacy class commutes with the group. On a component of dimension d, in which g fixes f
dimensions, it is the whole number |class| order(g) f / d. By Artin's induction theorem these numbers tell
all components apart.
"""

from functools import lru_cache

from .._groups.group import Group
from .._lattices import Matrix, apply, hermite, identity, kernel_within, minus_identity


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
            rows = zip(*(rotation._power_sum for rotation in rotations), strict=True)
            class_sum = tuple(tuple(map(sum, zip(*row, strict=True))) for row in rows)
            largest[class_sum] = len(rotations) * order
    spaces = [identity(group.dimension)]
    for class_sum, value in largest.items():
        spaces = [part for space in spaces for part in _eigenspaces(class_sum, value, space)]

    def is_moved(space: Matrix) -> bool:
        return any(apply(matrix, space[0]) != space[0] for matrix in table.matrices)

    return tuple(sorted(map(hermite, spaces), key=lambda space: (is_moved(space), space)))


def _eigenspaces(matrix: Matrix, largest: int, space: Matrix) -> list[Matrix]:
    """Within an invariant space. In an abelian group only the first two candidates are eigenvalues."""
    if len(space) == 1:
        return [space]
    parts: list[Matrix] = []
    fractions = ((f, d) for d in range(1, len(space) + 1) for f in range(d, -1, -1))
    for value in dict.fromkeys(largest * f // d for f, d in fractions if largest * f % d == 0):
        if part := kernel_within(minus_identity(matrix, value), space):
            parts.append(part)
        if sum(map(len, parts)) == len(space):
            break
    return parts


@lru_cache(maxsize=1024)
def _parts_within(components: tuple[Matrix, ...], span: Matrix) -> tuple[Matrix, ...]:
    normals = kernel_within(span, identity(len(span[0])))
    return tuple(hermite(part) for space in components if (part := kernel_within(normals, space)))
