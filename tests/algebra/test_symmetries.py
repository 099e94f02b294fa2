"""A manifold's symmetries against `normalized_by`, and their action against changes of coordinates."""

import networkx
import pytest

from rfm_algebra import Group, catalogue, change_coordinates, spin_structures
from rfm_algebra._internal import spin_permutations, symmetries

SKEW = [[1, 7, 0], [0, 1, 0], [-5, 3, 1]]


@pytest.mark.parametrize(
    ("group", "orbits"),
    [
        (catalogue.get("T3"), 2),  # the periodic spin structure, and all others
        (change_coordinates(catalogue.get("G6"), SKEW).group, 1),
        (Group(["-z1, -z2, z3+1/2; lift 1/2"]), 2),
        (Group(["-z1, -z2, z3+1/6"]), 2),  # with pure translations
        (catalogue.get("m7.8.3.4.34.1"), None),
    ],
    ids=str,
)
def test_symmetries_pull_spin_structures_back(group, orbits):
    maps, structures = symmetries(group), list(spin_structures(group))
    permutations = spin_permutations(structures, maps)
    assert permutations[0] == tuple(range(len(structures)))
    for (Q, q), places in list(zip(maps, permutations, strict=True))[::7]:
        assert group.normalized_by(Q, q.fractions())
        change = change_coordinates(group, Q, q.fractions())
        moved = [change.spin(spin) for spin in structures]
        assert places == tuple(moved.index(spin) if spin in moved else None for spin in structures)
    if orbits:
        edges = [pair for places in permutations for pair in enumerate(places) if pair[1] is not None]
        assert networkx.number_connected_components(networkx.Graph(edges)) == orbits
