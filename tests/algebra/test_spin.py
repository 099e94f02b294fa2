"""Lifts, spin structures and spinor traces against explicit gamma matrices."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
import sympy
from gamma_matrices import gamma_matrices, orthonormal_frame, spin_matrix
from hypothesis import given
from hypothesis import strategies as st
from manifolds import (
    HALF,
    KLEIN_BOTTLE,
    SMALL_SPIN_MANIFOLDS,
    T6_Z8,
    T7_Z8,
    THREE_MANIFOLDS,
    manifolds,
    rational_vectors,
    unimodular_matrices,
    without_lifts,
)

from rfm_algebra import (
    Element,
    Group,
    SpinStructure,
    catalogue,
    change_coordinates,
    first_homology,
    mapping_torus,
    spin_structures,
    trace_rs,
    trace_spinor,
)

POINT_GROUPS = [
    Group(["-z2, z1, z3", "z3, z1, z2"]),
    Group(["z2, z3, z4, z5, z1", "z2, z1, z4, z3, z5", "-z1, -z2, z3, z4, z5"]),
    Group(["-z2, z1, -z4, z3", "-z3, z4, z1, -z2", "z1, z2, -z3, -z4"]),
    Group(["z1-z2, z1, -z3, -z4, -z5, -z6", "z2, z1, z4, z3, z5, z6"]),
]
SPIN_MANIFOLDS = {**SMALL_SPIN_MANIFOLDS, "T6/Z8": without_lifts(T6_Z8)}


@given(st.data())
def test_lifts_multiply_as_gamma_matrices_do(data):
    group = data.draw(st.sampled_from(POINT_GROUPS))
    g, h = (group[data.draw(st.integers(0, len(group) - 1))] for _ in range(2))
    Q = sympy.Matrix(data.draw(unimodular_matrices(group.dimension)))
    g, h = (Element(Q * x.rotation * Q.inv(), None, x.spin_lift) for x in (g, h))
    frame = orthonormal_frame(Group([g, h]))
    assert np.allclose(
        spin_matrix(g * h, frame), spin_matrix(g, frame) @ spin_matrix(h, frame), rtol=0, atol=1e-8
    )
    assert np.allclose(
        spin_matrix(g.inverse(), frame), np.linalg.inv(spin_matrix(g, frame)), rtol=0, atol=1e-8
    )
    assert np.isclose(
        float(trace_spinor(g, g.dimension + 2)), np.trace(spin_matrix(g, frame)), rtol=0, atol=1e-8
    )


@pytest.mark.parametrize("name", SPIN_MANIFOLDS)
def test_spin_structures_against_a_search_with_gamma_matrices(name):
    group = SPIN_MANIFOLDS[name]
    k, frame, generators = group.dimension, orthonormal_frame(group), group.generators
    standard = [spin_matrix(g, frame) for g in generators]
    one = np.eye(len(gamma_matrices(k)[0]))
    words = {g: group.word(g) for g in group}
    edges = [
        (
            g,
            j,
            h,
            np.array(sympy.Matrix((g * generators[j]).shift) - sympy.Matrix(h.shift), dtype=int).ravel(),
        )
        for g, h, j in group.cayley_graph().edges(data="generator")
    ]
    found = []
    for bits in product((0, 1), repeat=k + len(generators)):
        h = np.array(bits[:k])
        if any(((h @ np.array(g.rotation, dtype=int) - h) % 2).any() for g in generators):
            continue
        lifts = [(-1) ** bit * matrix for bit, matrix in zip(bits[k:], standard, strict=True)]
        image = {g: reduce(np.matmul, [lifts[j] for j in word], one) for g, word in words.items()}
        if all(
            np.allclose(image[g] @ lifts[j], (-1) ** (h @ n % 2) * image[end], rtol=0, atol=1e-8)
            for g, j, end, n in edges
        ):
            constant = 0 if h.any() else np.linalg.matrix_rank(sum(image.values()), tol=1e-6)
            found.append((bits, constant))
    listed = [
        (tuple(2 * x for x in spin.h + spin.lifts), spin.parallel_spinors) for spin in spin_structures(group)
    ]
    assert listed == found


def test_counts_for_the_three_manifolds():
    assert [len(spin_structures(group)) for group in THREE_MANIFOLDS.values()] == [8, 8, 2, 4, 2, 4]
    assert (len(spin_structures(KLEIN_BOTTLE)), spin_structures(KLEIN_BOTTLE).general_form) == (0, None)


@pytest.mark.parametrize(("k", "spin_manifolds"), [(4, 24), (5, 88)])
def test_counts_of_lutowski_and_putrycz(k, spin_manifolds):
    """arXiv:1411.7799. A spin manifold has as many spin structures as H^1(M, Z_2) has elements."""
    counts = [(group, len(spin_structures(group))) for group in catalogue.flat_manifolds(k, orientable=True)]
    spin = [(first_homology(group), count) for group, count in counts if count]
    assert len(spin) == spin_manifolds
    assert all(count == 2 ** (rank + sum(n % 2 == 0 for n in torsion)) for (rank, torsion), count in spin)


def test_general_form():
    h1, h2, h3, h5 = sympy.symbols("h1 h2 h3 h5")
    assert spin_structures(T7_Z8).general_form == (h1, h1, h3, h3, h3, h3, 0)
    assert spin_structures(T6_Z8).general_form == (h1, h1, h1, h1, h5, 0)
    assert spin_structures(THREE_MANIFOLDS["G2"]).general_form == (h1, h2, HALF)


@given(st.data())
def test_spin_structures_in_any_basis_and_for_any_generators(data):
    group = data.draw(manifolds(SPIN_MANIFOLDS))
    k = group.dimension
    change = change_coordinates(
        group, data.draw(unimodular_matrices(k, 1000)), data.draw(rational_vectors(k))
    )
    extra = data.draw(st.lists(st.sampled_from(list(change.group)), max_size=2))
    structures = spin_structures(Group([*(g**3 for g in extra), *change.group.generators], k))
    carried = {change.spin(spin): spin for spin in spin_structures(group)}
    assert set(structures) == set(carried)
    assert len(structures) == len(carried)
    for spin in structures:
        assert spin.parallel_spinors == carried[spin].parallel_spinors
        assert len(spin.vanishing_elements) == len(carried[spin].vanishing_elements)
    form = sympy.Matrix(structures.general_form)
    symbols = list(form.free_symbols)
    values = (
        dict(zip(symbols, map(sympy.S, row), strict=True)) for row in product((0, HALF), repeat=len(symbols))
    )
    assert {tuple(x % 1 for x in form.xreplace(row)) for row in values} == {spin.h for spin in structures}


@pytest.mark.parametrize("name", SPIN_MANIFOLDS)
def test_kaluza_klein_multiplicities_are_natural_numbers(name):
    """The modes of momentum p, up to the group, number the average of trace * e(-p.b) over p's stabiliser."""
    group = SPIN_MANIFOLDS[name]
    k = group.dimension
    momenta = np.array(list(product((-1, 0, 1, 2), repeat=k)))
    for spin in spin_structures(group):
        p = momenta + np.array(spin.h, dtype=float)
        fixed = np.array([(p @ np.array(g.rotation, dtype=float) == p).all(axis=1) for g in group])
        phases = np.exp([-2j * np.pi * p @ np.array(g.shift, dtype=float) for g in group])
        lifted = [Element(g.rotation, g.shift, spin.lift(g)) for g in group]
        for traces in [trace_spinor(g, 10, weyl=True) for g in lifted], [trace_rs(g, 11) for g in lifted]:
            modes = np.array(traces, dtype=float) @ (fixed * phases) / fixed.sum(axis=0)
            assert np.allclose(modes, np.abs(modes).round(), rtol=0, atol=1e-8)
            assert modes.real.max() > 0.5


def test_vanishing_elements_of_the_notebook_example():
    spin = SpinStructure(T7_Z8, [HALF] * 6 + [0])
    assert spin.vanishing_elements == tuple(T7_Z8)[1:]
    assert SpinStructure(T7_Z8, [0] * 7).vanishing_elements == ()


def test_high_dimensions_are_solved_and_not_searched():
    assert len(spin_structures(Group([], dimension=24))) == 2**24
    assert spin_structures(Group([], dimension=24))[-1].h == (HALF,) * 24
    turn = sympy.diag(*[sympy.Matrix([[0, -1], [1, -1]])] * 6)
    # The weights (+-1, ..., +-1) / 2 of six planes, turned by a third each, that stay put: 1 + 20 + 1.
    assert [spin.parallel_spinors for spin in spin_structures(mapping_torus(turn))] == [22, 0]


def test_lists_of_spin_structures_compare_by_content():
    free, chosen = spin_structures(["-z1, -z2, z3+1/2"]), spin_structures(["-z1, -z2, z3+1/2; lift 0"])
    assert {free, spin_structures(["-z1, -z2, z3+1/2"])} == {free}
    assert chosen not in (free, spin_structures(["-z1, -z2, z3+1/2; lift 1/2"]))
