"""Eta invariants against the spectral asymmetry from explicit matrices, and under changes of coordinates."""

from itertools import combinations, product

import numpy as np
import pytest
import scipy.linalg
import sympy
from gamma_matrices import gamma_matrices, orthonormal_frame, spin_matrix
from hypothesis import given, settings
from hypothesis import strategies as st
from manifolds import KLEIN_BOTTLE, rational_vectors, unimodular_matrices

from rfm_algebra import (
    Element,
    Group,
    GroupError,
    InputError,
    catalogue,
    change_coordinates,
    dirac_eta,
    mapping_torus,
    pin_structures,
    signature_eta,
    spin_structures,
)

NAMES = ["G2", "G3", "G4", "G5", "G6", "cyc7.12.77", "cyc7.10.10", "mapping-torus.7", "mapping-torus.3.3.3"]
GROUPS = [
    *map(catalogue.get, NAMES),
    Group(["-z2, z1-z2, z3+1/6"]),  # with pure translations
    Group(["-z2, z1, z3+1/4", "z1+1/2, z2+1/2, z3"]),
]


def asymmetry(group, h, trace):
    """The sum over the spectrum of sign(lambda), cut off smoothly. `trace(g, unit)` is that of g times the
    sign of the operator, on the torus's modes whose momentum has this direction in an orthonormal frame."""
    frame, total = orthonormal_frame(group), 0
    steps = np.arange(-4000, 4001) / 2
    cutoff = np.sign(steps) * np.exp(-((steps / 1000) ** 8))
    for g in group:
        fixed = (g.rotation.T - sympy.eye(g.dimension)).nullspace()
        u = np.array(fixed[0] * sympy.ilcm(*(x.q for x in fixed[0])), dtype=float).ravel()
        unit = np.linalg.solve(frame.T, u)
        weight = trace(g, unit / np.linalg.norm(unit))
        assert len(fixed) == 1 or abs(weight) < 1e-9
        momenta = np.outer(steps, u)
        allowed = ((momenta - np.array(h, dtype=float)) % 1 == 0).all(axis=1)
        phases = np.exp(-2j * np.pi * momenta @ np.array(g.shift, dtype=float))
        total += weight * (cutoff * phases)[allowed].sum()
    return total / len(group)


@pytest.mark.parametrize("group", GROUPS, ids=str)
def test_dirac_against_gamma_matrices(group):
    k, frame = group.dimension, orthonormal_frame(group)
    gamma = gamma_matrices(k)
    # The other representation has -gamma, and the same lifts.
    gamma = gamma * np.linalg.multi_dot(gamma)[0, 0] / 1j ** (k // 2)
    lifts = {g: spin_matrix(Element(g.rotation), frame) for g in group}
    for spin in spin_structures(group):

        def trace(g, unit, spin=spin):
            return (-1) ** int(2 * spin.lift(g)) * np.trace(lifts[g] @ np.tensordot(unit, gamma, 1))

        assert asymmetry(group, spin.h, trace) == pytest.approx(float(dirac_eta(spin)), abs=1e-7)


@pytest.mark.parametrize("group", GROUPS, ids=str)
def test_signature_against_the_curl(group):
    k, frame = group.dimension, orthonormal_frame(group)
    keys = list(combinations(range(k), k // 2))
    curl = np.zeros((k, len(keys), len(keys)))  # *(dx^j ^ dx^right) along dx^left
    for (a, left), (b, right) in product(enumerate(keys), repeat=2):
        if not set(left) & set(right):
            (j,) = set(range(k)) - {*left, *right}
            curl[j, a, b] = np.linalg.det(np.eye(k)[[j, *right, *left]])

    def trace(g, unit):
        R, rows = frame @ np.array(g.rotation, dtype=float) @ np.linalg.inv(frame), np.array(keys)
        on_forms = np.linalg.det(R[rows[:, None, :, None], rows[None, :, None, :]])
        return np.trace(on_forms @ np.tensordot(1j * unit, curl, 1))

    assert asymmetry(group, [0] * k, trace) == pytest.approx(float(signature_eta(group)), abs=1e-7)


@settings(max_examples=25)
@given(st.sampled_from(GROUPS), st.data())
def test_only_the_orientation_of_the_coordinates_counts(group, data):
    Q, q = data.draw(unimodular_matrices(group.dimension, 50)), data.draw(rational_vectors(group.dimension))
    for matrix in Q, [[-x for x in Q[0]], *Q[1:]]:
        change, sign = change_coordinates(group, matrix, q), sympy.Matrix(matrix).det()
        assert signature_eta(change.group) == sign * signature_eta(group)
        for spin in spin_structures(group)[-3:]:
            assert dirac_eta(change.spin(spin)) == sign * dirac_eta(spin)


def test_three_manifolds_have_the_known_values():
    def values(name):
        manifold = catalogue.get(name)
        return abs(signature_eta(manifold)), sorted(abs(dirac_eta(x)) for x in spin_structures(manifold))

    third, half = sympy.Rational(1, 3), sympy.S.Half
    assert values("G2") == (0, [0] * 6 + [1, 1])
    assert values("G3") == (2 * third, [2 * third, 4 * third])
    assert values("G4") == (1, [0, 0, half, 3 * half])
    assert values("G5") == (4 * third, [third, 5 * third])


def test_eleven_dimensions_against_a_product_over_the_planes():
    """Five planes turn by a third. Both g and g^2 give -cot(pi u.b) times the product of 2 sin(theta)."""
    group = mapping_torus(scipy.linalg.block_diag(*[[[0, -1], [1, -1]]] * 5))
    assert signature_eta(group) == -2 * (2 * sympy.sin(2 * sympy.pi / 3)) ** 5 * sympy.cot(sympy.pi / 3) / 3


@pytest.mark.parametrize("name", ["T1", "T3", "mapping-torus.3.1", "mapping-torus.5"])
def test_symmetric_spectra(name):
    manifold = catalogue.get(name)
    assert {signature_eta(manifold), *map(dirac_eta, spin_structures(manifold))} == {0}


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: signature_eta(KLEIN_BOTTLE), GroupError, "not orientable"),
        (lambda: dirac_eta(pin_structures(KLEIN_BOTTLE, 1)[0]), GroupError, "not orientable"),
        (lambda: signature_eta(Group(["-z1, -z2, z3"], orbifold=True)), GroupError, "orbifold"),
        (lambda: dirac_eta([0, 0, 0]), InputError, "one spin structure"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()
