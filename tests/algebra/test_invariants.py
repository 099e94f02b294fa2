"""Metrics, forms and homology."""

import pickle
from itertools import combinations

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from manifolds import (
    KLEIN_BOTTLE,
    MANIFOLDS,
    NON_ABELIAN,
    NON_BLOCK_DIAGONAL,
    T6_Z8,
    T7_Z8,
    T7_Z8_METRIC,
    T7_Z8_MODULI,
    THREE_MANIFOLDS,
    manifolds,
    rational_vectors,
    unimodular_matrices,
)

from rfm_algebra import (
    DifferentialForm,
    Group,
    Spectrum,
    betti_numbers,
    casimir_branes,
    casimir_terms,
    change_coordinates,
    first_homology,
    invariant_forms,
    invariant_metric,
    kinetic_terms,
    moduli_space_metric,
    spin_structures,
)
from rfm_algebra._invariants.metric import reference_metric


def test_the_examples_of_casimirrfm():
    assert (len(invariant_metric(T6_Z8).moduli), len(invariant_metric(T7_Z8).moduli)) == (5, 4)
    assert betti_numbers(T7_Z8) == [1, 1, 3, 5, 5, 3, 1, 1]
    R = T7_Z8_MODULI[0]
    assert moduli_space_metric(11, T7_Z8_METRIC, T7_Z8_MODULI) == sympy.diag(
        63 / (2 * R**2), sympy.S(21) / 2, 3, 1
    )


def test_first_homology_of_the_three_manifolds_and_the_klein_bottle():
    found = [str(first_homology(group)) for group in (*THREE_MANIFOLDS.values(), KLEIN_BOTTLE)]
    assert found == ["Z^3", "Z + Z_2 + Z_2", "Z + Z_3", "Z + Z_2", "Z", "Z_4 + Z_4", "Z + Z_2"]


@given(st.data())
def test_invariants_in_any_basis_and_for_any_generators(data):
    group = data.draw(manifolds())
    k = group.dimension
    moved = change_coordinates(
        group, data.draw(unimodular_matrices(k, 1000)), data.draw(rational_vectors(k))
    ).group
    moved = Group([*data.draw(st.lists(st.sampled_from(list(moved)), max_size=2)), *moved.generators], k)
    assert (first_homology(moved), betti_numbers(moved)) == (first_homology(group), betti_numbers(group))
    assert first_homology(moved).rank == betti_numbers(moved)[1]
    metric = invariant_metric(moved)
    # The number of invariant symmetric forms, from the character of the symmetric square.
    squares = sum(g.rotation.trace() ** 2 + (g.rotation**2).trace() for g in group)
    assert len(metric.moduli) == len(metric.matrix.free_symbols) == squares / (2 * len(group))
    assert all(g.rotation.T * metric.matrix * g.rotation == metric.matrix for g in moved.generators)
    average = sum((g.rotation.T * g.rotation for g in moved), sympy.zeros(k)) / len(moved)
    assert metric.matrix.xreplace(metric.reference_point) == average == sympy.Matrix(reference_metric(moved))


@pytest.mark.parametrize("name", MANIFOLDS)
def test_forms_are_invariant_independent_and_as_many_as_the_betti_numbers(name):
    group = MANIFOLDS[name]
    k = group.dimension
    group = change_coordinates(group, np.triu(np.ones((k, k)))).group
    for p, betti in enumerate(betti_numbers(group)):
        forms = invariant_forms(group, p)
        assert len(forms) == betti
        if forms and 1 <= p <= 4:
            arrays = [np.array(form.array().tolist(), dtype=int) for form in forms]
            assert np.linalg.matrix_rank([array.ravel() for array in arrays]) == betti
            for g in group.generators:
                pulled = np.array(arrays)
                for _ in range(p):
                    pulled = np.tensordot(pulled, np.array(g.rotation, dtype=int), axes=(1, 0))
                assert np.array_equal(pulled, arrays)


def test_wedge_and_rescaling():
    a, b, c = (DifferentialForm({(i,): 1}, 3) for i in range(3))
    n = sympy.Symbol("n")
    assert b.wedge(a) == -a.wedge(b) == DifferentialForm({(1, 0): 1}, 3)
    assert (a + b).wedge(a - b).wedge(c / 2).components == {(0, 1, 2): -1}
    assert (n * a, np.int64(2) * a, sum([a, b])) == (a * n, a + a, a + b)
    assert [repr(form) for form in (a.wedge(a), (n + 1) * a - b, invariant_forms(T6_Z8, 0)[0])] == [
        "0",
        "(n + 1) dz1 - dz2",
        "1",
    ]
    assert invariant_forms(T6_Z8, 0)[0].array()[()] == 1


@pytest.mark.parametrize("p", range(5))
def test_hodge_norm_against_minors_of_the_inverse(p):
    keys = list(combinations(range(4), p))
    form = DifferentialForm({key: n - 2 + (n == 2) for n, key in enumerate(keys)}, 4)
    metric = invariant_metric(NON_BLOCK_DIAGONAL)
    point = dict(zip(metric.moduli, (7, 2, 1, 5), strict=True))
    G = metric.matrix.xreplace(point)
    parts = form.components.items()
    expected = sum(x * y * G.inv().extract(list(i), list(j)).det() for i, x in parts for j, y in parts)
    assert form.norm_squared(G) == form.norm_squared(metric).xreplace(point) == expected


def naive_moduli_space_metric(D, G, point):
    steps = [G.xreplace(point).inv() * G.diff(c).xreplace(point) for c in point]
    return sympy.Matrix(
        [[a.trace() * b.trace() / (4 * (D - G.rows - 2)) + (a * b).trace() / 4 for a in steps] for b in steps]
    )


@settings(max_examples=6)
@given(st.data())
def test_moduli_space_metric_in_any_basis(data):
    group = data.draw(st.sampled_from([NON_ABELIAN, NON_BLOCK_DIAGONAL, THREE_MANIFOLDS["G2"], T6_Z8]))
    metric = invariant_metric(
        change_coordinates(group, data.draw(unimodular_matrices(group.dimension))).group
    )
    point = metric.reference_point
    assert moduli_space_metric(11, metric).xreplace(point) == naive_moduli_space_metric(
        11, metric.matrix, point
    )


@pytest.mark.parametrize("k", [3, 5])
def test_moduli_space_metric_of_a_torus(k):
    metric = invariant_metric(Group([], dimension=k))
    point = {c: 9 * value + n % 3 for n, (c, value) in enumerate(metric.reference_point.items())}
    assert moduli_space_metric(10, metric).xreplace(point) == naive_moduli_space_metric(
        10, metric.matrix, point
    )


def test_kinetic_terms_of_the_two_torus():
    V, x, y, dV, dx, dy = sympy.symbols("V x y dV dx dy")
    G = V / y * sympy.Matrix([[1, x], [x, x**2 + y**2]])
    assert kinetic_terms(6, G, [V, x, y]) == dV**2 / V**2 + dx**2 / (2 * y**2) + dy**2 / (2 * y**2)
    assert kinetic_terms(6, sympy.diag(x**2, y**2), ["x", "y"]).coeff(dx * dy) == 1 / (x * y)


def test_everything_prints_in_one_line_and_pickles():
    structures = spin_structures(T6_Z8)
    shown = [T6_Z8, T6_Z8[1], invariant_forms(T6_Z8, 2)[0], casimir_branes(T6_Z8[1])[1], structures[1]]
    shown += [invariant_metric(T6_Z8), first_homology(T6_Z8)]
    terms = casimir_terms(10, T6_Z8, "type-iib", structures[1])
    for value in (*shown, terms, terms[0], Spectrum("type-iib")):
        assert "\n" not in repr(value)
        assert pickle.loads(pickle.dumps(value)) == value
    assert list(pickle.loads(pickle.dumps(structures))) == list(structures)
    for value in (*shown, structures):
        latex = value._repr_latex_()
        assert (latex[0], latex[-1], latex.count("$"), latex.count("{")) == ("$", "$", 2, latex.count("}"))
