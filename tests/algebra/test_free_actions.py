"""`free_actions` against a search, the catalogue and CARAT's counts."""

import pickle
from itertools import product

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from manifolds import unimodular_matrices

from rfm_algebra import (
    Element,
    Group,
    GroupError,
    InputError,
    LimitError,
    allowed_shifts,
    catalogue,
    change_coordinates,
    finite_order_matrices,
    first_homology,
    free_actions,
)

HALF_TURNS = ["z1, -z2, -z3", "-z1, z2, -z3"]

# The sums of the lengths of CARAT's orbits of torsion-free extensions.
CARAT_COUNTS = [
    (["-z1, -z2, z4, z3, -z6+z7, z6, z5+z6", "-z1, -z2, z3, -z4, z5, -z5-z6+z7, z7"], 36),
    (["z1, -z2, z3, -z4-z6-z7, -z5+z6+z7, z7, z6", "z1, -z2, -z3+z6+z7, -z4-z5-z6, z4+z6+z7, z6, z7"], 104),
    (["z2, z1, -z5+z7, z6, z5, z4, -z3", "z1, -z2, z3+z5, -z4, -z5, -z6, -z5+z7"], 5),
    (
        [
            "-z1, -z2, -z3, z4, z5, -z4-z5-z6+z7, z7",
            "-z1, z2, -z3, -z4-z5-z6, z5, z6, z5+z6-z7",
            "z1, -z2, -z3, z5-z7, -z5, z6, -z4-z5",
        ],
        72,
    ),
]


def sign_changes(k, count):
    """The i-th rotation keeps the coordinate i and reverses all others."""
    return [np.diag([1 if i == j else -1 for j in range(k)]) for i in range(count)]


@pytest.mark.parametrize(
    "signs",
    [[(1, -1, -1), (-1, 1, -1)], [(1, 1, -1), (1, -1, 1)], [(1, 1, -1, -1), (1, -1, 1, -1)], [(1, 1, -1)]],
)
def test_diagonal_groups_against_a_search(signs):
    """The classes have shifts 0 or 1/2. Moving the origin by 1/4 along an axis changes them if some rotation
    reverses it, so each such axis doubles the number of solutions."""
    k, matrices = len(signs[0]), [np.diag(row) for row in signs]
    shifts = product(product([0, "1/2"], repeat=k), repeat=len(signs))
    free = sum(Group(list(zip(matrices, b, strict=True))).acts_freely() for b in shifts)
    assert len(free_actions(matrices)) * 2 ** int((np.min(signs, axis=0) < 0).sum()) == free > 0


def test_every_four_manifold_is_found_from_its_rotations():
    by_rotations = {}
    for manifold in catalogue.flat_manifolds(4):
        by_rotations.setdefault(tuple(g.rotation for g in manifold.generators), []).append(manifold)
    for manifolds in by_rotations.values():
        groups = list(free_actions(manifolds[0]))
        assert all(group.acts_freely() and len(group) == len(manifolds[0]) for group in groups)
        assert set(map(first_homology, groups)) == {manifold.homology for manifold in manifolds}


@pytest.mark.parametrize(("rotations", "count"), CARAT_COUNTS)
def test_counts_from_carat(rotations, count):
    assert len(free_actions(rotations)) == count


def test_one_rotation_has_the_classes_of_allowed_shifts():
    for _, matrix in finite_order_matrices(5):
        assert len(free_actions(matrix)) == len(allowed_shifts(matrix, up_to_origin=True))


@settings(max_examples=15)
@given(st.sampled_from(catalogue.noncyclic_manifolds(5)), unimodular_matrices(5, largest=100), st.data())
def test_the_count_depends_on_neither_basis_nor_generators(manifold, change, data):
    other = change_coordinates(manifold, change).group
    generators = [*data.draw(st.lists(st.sampled_from(list(other)), max_size=3)), *other.generators[::-1]]
    actions = free_actions(generators)
    assert len(actions) == len(free_actions(manifold))
    assert [g.rotation for g in actions[-1].generators] == [g.rotation for g in generators]
    assert (actions[-1].acts_freely(), len(actions[-1])) == (True, len(manifold))


def test_a_long_sequence_is_not_built():
    # The shift of a half turn in one plane is free unless it vanishes along all 20 fixed directions.
    actions = free_actions(np.diag([-1, -1] + [1] * 20))
    assert len(actions) == 2**20 - 1
    assert len({group.generators for group in actions[4094:4098] + actions[-2:]}) == 6
    assert actions[-1].generators[0].shift[2:] == (sympy.S.Half,) * 20
    with pytest.raises(IndexError, match="1048575"):
        actions[2**20]


@pytest.mark.parametrize(
    "spelling",
    [
        lambda matrices: np.array(matrices),
        lambda matrices: map(sympy.Matrix, matrices),
        lambda matrices: (iter(matrix) for matrix in matrices),
        lambda matrices: [Element(matrix, ["1/3", 0, 0], 0) for matrix in matrices],
        lambda matrices: [(matrix, [0, 0, 0]) for matrix in matrices],
        lambda matrices: Group(list(map(Element, matrices))),
    ],
)
def test_rotations_in_any_form(spelling):
    actions = free_actions(spelling([matrix.tolist() for matrix in sign_changes(3, 2)]))
    assert list(actions) == list(pickle.loads(pickle.dumps(free_actions(HALF_TURNS))))


def test_the_torus_and_rotations_without_an_axis():
    torus = Group([], dimension=3)
    assert list(free_actions(np.eye(3))) == list(free_actions(torus)) == [torus]
    assert list(free_actions([*sign_changes(7, 6), -np.eye(7)])) == []


@pytest.mark.parametrize(
    ("rotations", "error", "message"),
    [
        ([], InputError, "at least one"),
        (3, InputError, "list"),
        ([[[1, 1], [0, 1]]], GroupError, "infinite order"),
        (["-z1, z2", "z1, -z2, z3"], InputError, "dimension"),
        (sign_changes(7, 6), LimitError, f"{2**35} classes"),
        (sign_changes(24, 13), LimitError, "coefficients"),
    ],
)
def test_refusals(rotations, error, message):
    with pytest.raises(error, match=message):
        free_actions(rotations)
