import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from manifolds import HALF, T7_Z8, manifolds, rational_vectors, unimodular_matrices

from rfm_algebra import Element, casimir_branes, change_coordinates
from rfm_algebra._lattices import hermite

QUARTER_TURN = [[0, -1, 0], [1, 0, 0], [0, 0, 1]]


@st.composite
def elements(draw, number=1):
    """Elements of one space group, in a skewed basis and about another origin."""
    group = draw(manifolds())
    k = group.dimension
    moved = change_coordinates(group, draw(unimodular_matrices(k, 20)), draw(rational_vectors(k))).group
    return [draw(st.sampled_from(list(moved))) for _ in range(number)]


def affine(g):
    return sympy.Matrix([[g.rotation, sympy.Matrix(g.shift)], [sympy.zeros(1, g.dimension), sympy.ones(1)]])


@given(elements(3))
def test_products_are_those_of_affine_matrices_and_associative_in_spin(triple):
    f, g, h = triple
    assert affine(g * h) == affine(g) * affine(h)
    assert (f * g) * h == f * (g * h)
    z = sympy.symbols(f"x:{g.dimension}")
    assert (g * h)(z) == g(h(z))


@given(elements(), st.integers(-9, 9), st.integers(-9, 9))
def test_powers_and_inverse(single, m, n):
    (g,) = single
    assert g**m * g**n == g ** (m + n)
    assert g * g.inverse() == g.inverse() * g == Element(sympy.eye(g.dimension))


@given(elements())
def test_order_is_the_first_power_that_is_a_lattice_translation(single):
    (g,) = single
    powers = ((n, g**n) for n in range(1, 100))
    trivial = (
        n for n, p in powers if p.rotation == sympy.eye(g.dimension) and not any(p.mod_lattice().shift)
    )
    assert g.order() == next(trivial)


@given(elements())
def test_text_affine_matrix_and_pickle_give_the_element_back(single):
    (g,) = single
    for copy in Element(str(g)), Element.from_affine(affine(g), g.spin_lift), pickle.loads(pickle.dumps(g)):
        assert (copy, hash(copy), copy.spin_lift) == (g, hash(g), g.spin_lift)


def test_a_huge_power_keeps_its_shift_and_sign():
    assert Element(QUARTER_TURN, [0, 0, "1/4"], 0) ** (8 * 10**20 + 4) == Element(
        np.eye(3), [0, 0, 2 * 10**20 + 1], HALF
    )


@pytest.mark.parametrize(
    "text",
    ["-z2, z1, z3+1/4", "(\u2212y, x, z + 0.25)", "[-Z_2, +1*z1, 1/4 + z3]", "-x2,x1,2 x3 - x3 + 1/8 + 1/8"],
)
def test_coordinate_form(text):
    assert Element(text) == Element(QUARTER_TURN, [0, 0, Fraction(1, 4)])


def test_a_triple_works_in_products():
    g, triple = Element(QUARTER_TURN, [0, 0, 0.25], 0), (QUARTER_TURN, [0, 0, 0.25], 0)
    assert g * triple == triple * g == g**2


def test_elements_are_immutable():
    with pytest.raises(AttributeError):
        Element("z1").shift = (1,)


def test_branes_of_the_notebook_example():
    branes = [casimir_branes(g) for g in (*list(T7_Z8)[1:], T7_Z8[0])]
    assert [len(found) for found in branes] == [4, 16, 4, 16, 4, 16, 4, 1]
    assert [found[0].dimension for found in branes] == [1, 1, 1, 3, 1, 1, 1, 7]


def test_a_brane_along_a_diagonal_is_one_brane():
    (brane,) = casimir_branes("z2, z1")
    assert (brane.point, brane.directions) == ((0, 0), ((1, 1),))


@given(st.data())
def test_branes_are_fixed_distinct_and_as_many_in_any_basis(data):
    group = data.draw(manifolds())
    g, k = data.draw(st.sampled_from(list(group))), group.dimension
    moved = change_coordinates(group, data.draw(unimodular_matrices(k, 1000))).element(g)
    branes, step = casimir_branes(moved), moved.rotation - sympy.eye(k)
    assert len(branes) == len(casimir_branes(g))
    assert branes[0].dimension == len(step.nullspace())
    assert all((step * sympy.Matrix(direction)).is_zero_matrix for direction in branes[0].directions)
    assert all(x.is_integer for brane in branes for x in step * sympy.Matrix(brane.point))
    # Two points lie on one brane if their difference is invariant up to a lattice vector.
    steps = hermite(step.T.tolist())
    jumps = [list(step * sympy.Matrix(brane.point)) for brane in branes]
    assert all(
        hermite([*steps, [a - b for a, b in zip(jumps[0], jump, strict=True)]]) != steps for jump in jumps[1:]
    )
