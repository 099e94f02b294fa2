"""From a group to its homology and the volumes of its cycles."""

from typing import NamedTuple

from .._errors import LimitError
from .._groups.group import Group
from .._lattices import Matrix
from .._lattices.exterior import Indices
from .quotient import Quotient
from .reduction import homology
from .walls import choose_blocks, most_cells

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


def cycles_of(group: Group) -> Cycles:
    """For a group that acts freely and has no pure translations."""
    table = group._table
    blocks = choose_blocks(table)
    if (cells := most_cells(blocks)) > MAX_CELLS:
        raise LimitError(
            f"the homology of this group needs up to {cells} cells on the torus; the limit is {MAX_CELLS}. "
            "betti_numbers, first_homology and invariant_forms have no such limit"
        )
    needed = sorted({j for _, j in table.parents})
    quotient = Quotient(blocks, [group.generators[j] for j in needed])
    degrees = homology(quotient.boundaries)
    return Cycles(
        [degree.rank for degree in degrees],
        [degree.torsion for degree in degrees],
        [[quotient.volume(cycle) for cycle in degree.cycles] for degree in degrees],
        quotient.scale,
        tuple(covector for block in blocks for covector in block.covectors[: block.rank]),
    )
