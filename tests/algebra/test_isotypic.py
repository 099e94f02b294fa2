"""Isotypic components against character theory, and in any basis."""

from itertools import combinations

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from manifolds import MANIFOLDS, manifolds, unimodular_matrices

from rfm_algebra import Group, change_coordinates, invariant_metric
from rfm_algebra._invariants.determinants import determinant
from rfm_algebra._invariants.isotypic import blocks_of_family, isotypic_components

DIMENSIONS = {
    "G1": [3],
    "G2": [1, 2],
    "G6": [1, 1, 1],  # three characters with the same values, on different elements
    "non-abelian": [1, 1, 2],
    "non-block-diagonal": [2, 2],
    "T7/Z8": [1, 2, 4],
}


@pytest.mark.parametrize("name", DIMENSIONS)
def test_dimensions(name):
    assert sorted(map(len, isotypic_components(MANIFOLDS[name]))) == DIMENSIONS[name]


@given(st.data(), manifolds())
def test_components_are_orthogonal_in_every_invariant_metric_and_any_basis(data, original):
    group = change_coordinates(original, data.draw(unimodular_matrices(original.dimension))).group
    components = [sympy.Matrix(basis) for basis in isotypic_components(group)]
    assert sorted(basis.rows for basis in components) == sorted(map(len, isotypic_components(original)))
    assert sympy.Matrix.vstack(*components).det() != 0
    G = invariant_metric(group).matrix
    for i, first in enumerate(components):
        assert all((first * G * second.T).expand().is_zero_matrix for second in components[:i])
        assert not i or any(g.rotation * first.T != first.T for g in group)  # only the first may be fixed


@settings(max_examples=8)
@given(unimodular_matrices(7))
def test_a_family_without_its_group_splits_in_any_basis(change):
    group = change_coordinates(MANIFOLDS["T7/Z8"], change).group
    general = invariant_metric(group)
    slopes = [general.matrix.diff(c) for c in general.moduli]
    slopes = [B * sympy.ilcm(*(x.q for x in B)) for B in slopes]
    found = blocks_of_family([tuple(tuple(map(int, row)) for row in B.tolist()) for B in slopes])
    blocks = list(map(sympy.Matrix, found))
    assert len(blocks) >= 3  # a plane with a single modulus may split further
    assert sympy.Matrix.vstack(*blocks).det() != 0
    assert all((a * B * b.T).is_zero_matrix for a, b in combinations(blocks, 2) for B in slopes)


def test_a_fixed_space_cuts_through_a_component():
    parts = isotypic_components(MANIFOLDS["non-abelian"], ((1, 1, 0, 0), (0, 0, 0, 1)))
    assert parts == (((0, 0, 0, 1),), ((1, 1, 0, 0),))


def test_only_a_large_block_of_a_determinant_is_left_unexpanded():
    general, x = invariant_metric(Group([], dimension=5)).matrix, sympy.Symbol("x")
    assert determinant(sympy.ImmutableMatrix(sympy.diag(general, x)), lambda block: block.rows) == 5 * x
