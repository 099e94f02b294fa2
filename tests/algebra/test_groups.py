import pickle
from itertools import product

import networkx
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from manifolds import (
    HALF,
    HANTZSCHE_WENDT,
    KLEIN_BOTTLE,
    MANIFOLDS,
    NON_ABELIAN,
    T7_Z8,
    WITH_TRANSLATIONS,
    manifolds,
    rational_vectors,
    unimodular_matrices,
)
from sympy.abc import x

from rfm_algebra import (
    Element,
    Group,
    Normalizes,
    allowed_shifts,
    change_coordinates,
    companion_matrix,
    finite_order_matrices,
    first_homology,
    mapping_torus,
    primitive_cell,
    spin_structures,
)

OCTAHEDRAL = Group(["-z2, z1, z3", "z3, z1, z2"])


def isometry(g):
    return g.rotation, g.mod_lattice().shift


@pytest.mark.parametrize("group", [*MANIFOLDS.values(), OCTAHEDRAL], ids=[*MANIFOLDS, "octahedral"])
def test_a_group_lists_true_products_by_shortest_words(group):
    graph = group.cayley_graph()
    distances = networkx.shortest_path_length(graph, group[0])
    assert len({isometry(g) for g in group}) == len(group) == len(graph)
    assert group[0] == Element(sympy.eye(group.dimension))
    for g in group:
        word, element = group.word(g), group[0]
        for j in word:
            element = element * group.generators[j]
        assert (element, len(word)) == (g, distances[g])
    for g, h, j in graph.edges(data="generator"):
        assert isometry(g * group.generators[j]) == isometry(h)
    assert graph.number_of_edges() == len(group) * len(group.generators)


@pytest.mark.parametrize("group", [NON_ABELIAN, OCTAHEDRAL, HANTZSCHE_WENDT])
def test_conjugacy_classes_against_all_conjugates(group):
    naive = {frozenset(isometry(h * g * h.inverse()) for h in group) for g in group}
    assert {frozenset(map(isometry, members)) for members in group.conjugacy_classes()} == naive


def test_structure():
    groups = T7_Z8, HANTZSCHE_WENDT, NON_ABELIAN, Group([], dimension=2), Group(["-z1, z2", "z1, z2+1/3"])
    assert [group.is_abelian() for group in groups] == [True, True, False, True, True]
    assert [group.is_cyclic() for group in groups] == [True, False, False, True, True]
    assert (len(OCTAHEDRAL), len(WITH_TRANSLATIONS), len(WITH_TRANSLATIONS.holonomy())) == (24, 6, 3)
    assert (KLEIN_BOTTLE.is_orientable(), NON_ABELIAN.is_orientable()) == (False, True)


def test_freeness():
    assert all(group.acts_freely() for group in MANIFOLDS.values())
    assert not Group(["-z2, z1, z3+1/2"]).acts_freely()  # the generator is free, but not its square
    assert not Group(["z2+1/2, z1+1/2"]).acts_freely()  # a glide along the diagonal by half a projected step
    assert not Group(["-z1+1/2, -z2"]).acts_freely()


def test_equal_groups_compare_equal():
    a, b = HANTZSCHE_WENDT.generators
    other = Group([a * b, b.inverse(), a**3, a**2])
    assert (other, hash(other)) == (HANTZSCHE_WENDT, hash(HANTZSCHE_WENDT))
    assert Group([a]) != HANTZSCHE_WENDT
    assert Group(["-z2, z1, z3+1/4"]) != Group(["-z2, z1, z3+3/4"])
    assert "z1+1/3, z2, z3" not in HANTZSCHE_WENDT
    assert "z1" not in HANTZSCHE_WENDT


def test_pickling_keeps_open_lifts_open():
    copy = pickle.loads(pickle.dumps(NON_ABELIAN))
    assert list(copy) == list(NON_ABELIAN)
    assert list(spin_structures(copy)) == list(spin_structures(NON_ABELIAN))


def test_normalizer():
    assert T7_Z8.normalized_by(sympy.diag(1, 1, 1, -1, 1, -1, 1), [0] * 7) is Normalizes.POINT_GROUP
    turn = Group(["-z2, z1, z3+1/4"])
    assert turn.normalized_by(sympy.eye(3), [HALF, HALF, "1/7"]) is Normalizes.SPACE_GROUP
    assert turn.normalized_by(sympy.eye(3), [HALF, 0, 0]) is Normalizes.POINT_GROUP
    assert turn.normalized_by([[1, 1, 0], [0, 1, 0], [0, 0, 1]], [0, 0, 0]) is Normalizes.NOTHING
    assert all(NON_ABELIAN.normalized_by(g.rotation, g.shift) for g in NON_ABELIAN)


def test_companion_matrix():
    p = x**3 + 2 * x**2 + 3 * x + 5
    assert companion_matrix(p, x).tolist() == [[0, 0, -5], [1, 0, -3], [0, 1, -2]]
    assert companion_matrix(sympy.Poly(2 * p), x).charpoly(x).as_expr() == p


def test_finite_order_matrices():
    assert [len(finite_order_matrices(k)) for k in range(1, 9)] == [2, 6, 10, 24, 38, 78, 118, 224]
    found = finite_order_matrices(7)
    assert sum(order == 8 for order, _ in found) == 6
    assert len({tuple(matrix.charpoly().all_coeffs()) for _, matrix in found}) == 118
    assert all(Element(matrix).order() == order for order, matrix in found)


def test_mapping_tori_are_flat_manifolds():
    for order, matrix in finite_order_matrices(4):
        group = mapping_torus(matrix)
        assert (group.dimension, len(group), group.acts_freely()) == (5, order, True)
        assert group.is_orientable() == (matrix.det() == 1)


def test_allowed_shifts_of_the_notebook_example():
    rotation = T7_Z8.generators[0].rotation
    expected = {
        (a, a, b, b, b, b, sympy.Rational(p, 8)) for a in (0, HALF) for b in (0, HALF) for p in (1, 3, 5, 7)
    }
    assert sorted(allowed_shifts(rotation)) == sorted(expected)
    assert allowed_shifts(rotation, up_to_origin=True) == sorted(expected)[:4]


@pytest.mark.parametrize(
    "text", ["z2, z1, z3", "z2, z1", "-z2, z1, z3", "z3, z1, z2, z4", "-z1, -z2", "z1, z2"]
)
def test_allowed_shifts_against_a_search(text):
    rotation, n = Element(text).rotation, Element(text).order()
    grid = product([sympy.Rational(j, n) for j in range(n)], repeat=rotation.rows)
    invariant = [b for b in grid if tuple(y % 1 for y in Element(rotation)(b)) == b]
    assert allowed_shifts(rotation) == [b for b in invariant if Group([(rotation, b)]).acts_freely()]


@given(st.data())
def test_a_change_of_coordinates_conjugates(data):
    group = data.draw(manifolds())
    k = group.dimension
    Q, q = sympy.Matrix(data.draw(unimodular_matrices(k, 1000))), data.draw(rational_vectors(k))
    change = change_coordinates(group, Q, q)
    z = sympy.Matrix(sympy.symbols(f"x:{k}"))
    for old, new in zip(group, change.group, strict=True):
        assert sympy.Matrix(new(Q * z + sympy.Matrix(q))) == Q * sympy.Matrix(old(z)) + sympy.Matrix(q)
        assert change.element(old) == new  # the lift of a product is the product of the carried lifts
    assert change.group.acts_freely()


@pytest.mark.parametrize(
    "group", [WITH_TRANSLATIONS, Group(["-z1, -z2, z3+1/2", "z1+1/2, z2+1/2, z3"]), NON_ABELIAN]
)
def test_primitive_cell(group):
    change = primitive_cell(group)
    assert len(change.group) == len(group.holonomy()) == len(group) / abs(change.matrix.det())
    assert first_homology(change.group) == first_homology(group)
    assert {change.spin(spin) for spin in spin_structures(group)} == set(spin_structures(change.group))
