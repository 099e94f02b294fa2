"""The cycles of any flat manifold within the limits, found once for each group."""

from functools import lru_cache
from typing import NamedTuple

from .._cohomology.quotient import Quotient
from .._cohomology.reduction import homology
from .._cohomology.walls import choose_blocks, most_cells
from .._errors import LimitError
from .._groups.group import Group, require_free
from .._lattices import Indices, Matrix, identity, multiply
from .coordinates import primitive_cell

MAX_HOMOLOGY_DIMENSION = 12
MAX_HOMOLOGY_HOLONOMY = 512
MAX_CELLS = 3_000_000  # of the covering torus; m7.9.2.2.4.1 has the most of any entry, up to 2.5 million


class Cycles(NamedTuple):
    """By degree: the homology, and the p-vectors of cycles that generate it.

    The p-vectors are multiplied by `scale`, and written in the coordinates `coordinates` z.
    """

    ranks: list[int]
    torsion: list[tuple[int, ...]]
    volumes: list[list[dict[Indices, int]]]
    scale: int
    coordinates: Matrix


@lru_cache(maxsize=512)
def manifold_cycles(group: Group) -> Cycles:
    """Groups that compare equal share the result, which must not be changed."""
    rotations = len(group._table.holonomy)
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
    table, change = group._table, identity(group.dimension)
    if rotations < len(group):  # there are pure translations
        cell = primitive_cell(group)
        table, change = cell.group._table, cell._matrix
    blocks = choose_blocks(table)
    if (cells := most_cells(blocks)) > MAX_CELLS:
        raise LimitError(
            f"the homology of this group needs up to {cells} cells on the torus; the limit is {MAX_CELLS}. "
            + others
        )
    quotient = Quotient(blocks, [table.generators[j] for j in sorted({j for _, j in table.parents})])
    degrees = homology(quotient.boundaries)
    return Cycles(
        [degree.rank for degree in degrees],
        [degree.torsion for degree in degrees],
        [[quotient.volume(cycle) for cycle in degree.cycles] for degree in degrees],
        quotient.scale,
        multiply((covector for block in blocks for covector in block.covectors[: block.rank]), change),
    )
