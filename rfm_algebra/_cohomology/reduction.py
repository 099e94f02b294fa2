"""The homology of a sparse chain complex: cancel cells in pairs, then take Smith forms of the little left."""

from collections import defaultdict
from heapq import heapify, heappop, heappush
from itertools import pairwise
from typing import NamedTuple

from .._lattices import integer_kernel, invariant_factors, transpose

Chain = dict[int, int]
Step = tuple[int, list[tuple[int, int]]]  # a cell, and each other cell with the multiple of it that it lost


class Degree(NamedTuple):
    rank: int
    torsion: tuple[int, ...]
    cycles: list[Chain]  # they generate the homology, but need not be independent in it


def homology(boundaries: list[dict[int, Chain]]) -> list[Degree]:
    """`boundaries[p]` maps each p-cell to its boundary, and is used up."""
    steps: list[list[Step]] = [[], *(_cancel(rows, below) for below, rows in pairwise(boundaries))]
    factors, cycles = [], []
    for rows, taken in zip(boundaries, steps, strict=True):
        bounded = [cell for cell, row in rows.items() if row]
        facets = {facet for cell in bounded for facet in rows[cell]}
        matrix = [[rows[cell].get(facet, 0) for facet in facets] for cell in bounded]
        factors.append(invariant_factors(matrix))
        kernel = integer_kernel(transpose(matrix)) if matrix else ()
        closed = [{cell: 1} for cell, row in rows.items() if not row]
        closed += [dict(zip(bounded, vector, strict=True)) for vector in kernel]
        cycles.append([_restored(chain, taken) for chain in closed])
    return [
        Degree(len(closed) - len(above), tuple(n for n in above if n > 1), closed)
        for closed, above in zip(cycles, [*factors[1:], []], strict=True)
    ]


def _cancel(rows: dict[int, Chain], below: dict[int, Chain]) -> list[Step]:
    """Remove each cell that has a facet with coefficient 1 or -1, together with that facet.

    Short boundaries go first, which keeps the others short. Facets that are no longer among the cells `below`
    have been cancelled against their own facets, and drop out.
    """
    holders: dict[int, set[int]] = defaultdict(set)
    for cell, row in rows.items():
        rows[cell] = {facet: x for facet, x in row.items() if x and facet in below}
        for facet in rows[cell]:
            holders[facet].add(cell)
    queue = [(len(row), cell) for cell, row in rows.items() if row]
    heapify(queue)
    steps: list[Step] = []
    while queue:
        length, cell = heappop(queue)
        row = rows.get(cell, {})
        if len(row) != length:
            continue
        units = [facet for facet, x in row.items() if x in (1, -1)]
        if not units:
            continue
        pivot = min(units, key=lambda facet: len(holders[facet])) if length > 1 else units[0]
        del rows[cell], below[pivot]
        for facet in row:
            holders[facet].remove(cell)
        unit, changed = row.pop(pivot), []
        for other in holders.pop(pivot):
            target = rows[other]
            times = target.pop(pivot) * unit
            for facet, x in row.items():
                if value := target.get(facet, 0) - times * x:
                    target[facet] = value
                    holders[facet].add(other)
                else:
                    del target[facet]
                    holders[facet].remove(other)
            changed.append((other, times))
            if target:
                heappush(queue, (len(target), other))
        steps.append((cell, changed))
    return steps


def _restored(chain: Chain, steps: list[Step]) -> Chain:
    """A chain of the cells that are left, in the cells as they were."""
    for cell, changed in reversed(steps):
        if x := sum([times * chain[other] for other, times in changed if other in chain]):
            chain[cell] = -x
    return chain
