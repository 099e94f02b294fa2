"""The cycles of any flat manifold within the limits, found once for each group."""

from functools import lru_cache

from .._cohomology import Cycles, cycles_of
from .._errors import LimitError
from .._groups.group import Group, require_free
from .._lattices import multiply
from .coordinates import primitive_cell

MAX_HOMOLOGY_DIMENSION = 12
MAX_HOMOLOGY_HOLONOMY = 512


@lru_cache(maxsize=512)
def manifold_cycles(group: Group) -> Cycles:
    """Groups that compare equal share the result, which must not be changed."""
    rotations = len(set(group._table.matrices))
    others = "betti_numbers, first_homology and invariant_forms have no such limit"
    if group.dimension > MAX_HOMOLOGY_DIMENSION:
        raise LimitError(
            f"integer homology and quantised forms are found up to the limit k = {MAX_HOMOLOGY_DIMENSION}, "
            f"where all holonomy groups are solvable, not for k = {group.dimension}; {others}"
        )
    if rotations > MAX_HOMOLOGY_HOLONOMY:
        raise LimitError(
            f"integer homology and quantised forms are found up to the limit of {MAX_HOMOLOGY_HOLONOMY} "
            f"rotations, but the group has {rotations}; {others}"
        )
    require_free(group, "integer homology, and with it the quantisation of forms,")
    if rotations == len(group):
        return cycles_of(group)
    change = primitive_cell(group)
    cycles = cycles_of(change.group)
    return cycles._replace(coordinates=multiply(cycles.coordinates, change._matrix))
