"""Casimir terms against the defining sums, with nothing merged or cancelled.

D is large here, so that sums over a small box have converged.
"""

import math
from fractions import Fraction
from functools import cache
from itertools import product

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from manifolds import (
    HALF,
    KLEIN_BOTTLE,
    MANIFOLDS,
    NON_ABELIAN,
    SMALL_SPIN_MANIFOLDS,
    T6_Z8,
    T7_Z8,
    T7_Z8_H,
    THREE_MANIFOLDS,
    manifolds,
    rational_vectors,
    unimodular_matrices,
    without_lifts,
)

from rfm_algebra import (
    Element,
    Field,
    Group,
    Spectrum,
    casimir_terms,
    change_coordinates,
    primitive_cell,
    spin_structures,
    trace_bosons,
    trace_fermions,
)
from rfm_algebra._invariants.metric import reference_metric
from rfm_algebra._lattices import reduce_basis
from rfm_algebra._terms.amplitudes import Summand, is_zero
from rfm_algebra._terms.assembly import (
    density_terms,
    potential_terms,
    reduced_terms,
    terms_by_element,
    traced_terms,
)

D = 24
# As many bosons as fermions, so that the identity's sums cancel on a sublattice.
BALANCED = Spectrum([Field("scalar", multiplicity=2**11 - 22), Field("form", rank=1), Field("spinor")])
TWISTED = [
    (THREE_MANIFOLDS["G3"], [Field("scalar", twist=["1/3", "1/3", "3/5"], generator_phases=["1/5"])], None),
    (THREE_MANIFOLDS["G2"], [Field("spinor", twist=[0, HALF, "1/6"], generator_phases=["1/3"])], None),
    (THREE_MANIFOLDS["G4"], [Field("graviton", generator_phases=["1/4"]), Field("gravitino")], [0, 0, HALF]),
    (NON_ABELIAN, [Field("form", rank=2, twist=[0, 0, 0, "2/7"], generator_phases=[0, "1/7"])], None),
    (
        KLEIN_BOTTLE,
        [Field("graviton"), Field("form", rank=1, twist=[HALF, "1/3"], generator_phases=["2/3"])],
        None,
    ),
    (
        Group(["z1+1/3, z2"]),
        [
            Field("scalar", multiplicity=2**11),
            Field("spinor", twist=["1/4", "1/3"], generator_phases=["5/12"]),
        ],
        None,
    ),
    (
        Group([], dimension=2),
        [
            Field("scalar", multiplicity=2**10, twist=[0, "1/3"]),
            Field("scalar", multiplicity=2**10, twist=[0, "2/3"]),
            Field("scalar", twist=[0.2371, 1 / math.pi]),
            Field("spinor"),
        ],
        [HALF, 0],
    ),
]
MODELS = TWISTED + [
    (group, BALANCED, spin)
    for group in SMALL_SPIN_MANIFOLDS.values()
    for spin in spin_structures(group)[::-3]
]


def floats(value):
    return np.array(value, dtype=float)


@cache
def box(k):
    radius = {1: 30, 2: 12, 3: 7, 4: 5}[k]
    return np.array(list(product(range(-radius, radius + 1), repeat=k)))


def direct_sum(points, turns, G, s):
    """-Gamma(s) / (2 pi^s) times the sum of e(turns) / |point|^(2 s)."""
    norms = ((points @ G) * points).sum(axis=1)
    keep = norms > 1e-12
    return -math.gamma(s) / (2 * math.pi**s) * (np.exp(2j * np.pi * turns[keep]) / norms[keep] ** s).sum()


def value(term, G, offset=None):
    basis, n = floats(term.basis) / term.denominator, box(len(term.basis))
    shift = floats(term.shift) + (0 if offset is None else offset)
    n, g = n - shift.round(), basis @ G @ basis.T
    total = direct_sum(n + shift, n @ floats(term.phase) + float(term.angle), g, float(term.s)).real
    return float(term.coefficient) * total * (math.sqrt(np.linalg.det(g)) if offset is None else 1)


def characters(group, spectrum, spin, g):
    """(character of g, h) for each field, straight from the definitions."""
    for field in spectrum:
        turns = sum(float(field.generator_phases[j]) for j in group.word(g)) if field.generator_phases else 0
        if field.type in ("spinor", "gravitino"):
            lifted = Element(g.rotation, g.shift, spin.lift(g)) if hasattr(spin, "lift") else g
            trace, h = -trace_fermions([field], lifted, D), field.twist or getattr(spin, "h", spin)
        else:
            trace, h = trace_bosons([field], g, D), field.twist or [0] * g.dimension
        yield float(trace) * np.exp(2j * np.pi * turns), floats(h)


def naive_integral(g, h, G):
    """An element's sum integrated over the torus: project, and integrate across in closed form."""
    k, order, n = g.dimension, Element(g.rotation).order(), box(g.dimension)
    total = sum(np.linalg.matrix_power(np.array(g.rotation, dtype=int), j) for j in range(order))
    projected, first = np.unique(n @ total.T, axis=0, return_index=True)
    killed = n[~(n @ total.T).any(axis=1)]
    if not np.allclose(killed @ h, (killed @ h).round(), rtol=0, atol=1e-8):
        return 0
    m = np.linalg.matrix_rank(total)
    # The covolume of P Z^k is that of Z^k over that of the kernel, whose short vectors here hold a basis.
    basis = []
    for vector in sorted(killed, key=lambda v: v @ G @ v):
        if np.linalg.matrix_rank([*basis, vector]) > len(basis):
            basis.append(vector)
        if len(basis) == k - m:
            break
    basis = floats(basis).reshape(k - m, k)
    covolume = math.sqrt(np.linalg.det(G) / np.linalg.det(basis @ G @ basis.T))
    return covolume * direct_sum(
        (projected + total @ floats(g.shift)) / order, n[first] @ h, G, (D - k + m) / 2
    )


def generic_metric(group):
    k = group.dimension
    start = np.eye(k) + 0.05 * np.add.outer(np.arange(k), np.arange(k))
    return sum(floats(g.rotation).T @ start @ floats(g.rotation) for g in group) / len(group)


@pytest.mark.parametrize(("group", "spectrum", "spin"), MODELS)
def test_potential_and_shares(group, spectrum, spin):
    G = generic_metric(group)
    parts = np.array(
        [[chi * naive_integral(g, h, G) for chi, h in characters(group, spectrum, spin, g)] for g in group]
    )
    shares, sizes = parts.sum(axis=1), np.abs(parts).sum(axis=1) + 1e-3
    arguments = D, group, spectrum, spin
    total = sum(value(term, G) for term in potential_terms(*arguments))
    assert abs(len(group) * total - shares.sum()) <= 1e-9 * sizes.sum()
    for terms, share, size in zip(terms_by_element(*arguments), shares, sizes, strict=True):
        assert abs(len(group) * sum(value(term, G) for term in terms) - share.real) <= 1e-9 * size
    if hasattr(spin, "lift"):
        for g, share, size in zip(group, shares, sizes, strict=True):
            other = Element(g.rotation, [b + j - 1 for j, b in enumerate(g.shift)])
            real, imaginary = traced_terms(D, other, spectrum, spin)
            assert abs(sum(value(term, G) for term in real) - share) <= 1e-9 * size
            assert imaginary == ()


@pytest.mark.parametrize(("group", "spectrum", "spin"), MODELS)
def test_density(group, spectrum, spin):
    k, G = group.dimension, generic_metric(group)
    z, n = np.array([0.13, 0.37, 0.21, 0.08][:k]), box(k)
    parts = np.array(
        [
            [
                chi * direct_sum(floats(g.rotation) @ z + floats(g.shift) + n - z, n @ h, G, D / 2)
                for chi, h in characters(group, spectrum, spin, g)
            ]
            for g in group
        ]
    )
    for chosen, rows in (None, parts), ([group[0]], parts[:1]), (-1, parts[-1:]):
        terms = density_terms(D, group, spectrum, spin, chosen)
        total = sum(value(term, G, floats(slope) @ z) for term, slope in terms)
        assert abs(total - rows.sum().real) <= 1e-9 * np.abs(rows).sum()


def test_a_lone_element_has_a_complex_sum():
    g, h = Element("z3, z1, z2, z4+1/3"), ["1/5", "1/5", "1/5", "1/7"]
    G = generic_metric(Group([g]))
    real, imaginary = (sum(value(term, G) for term in terms) for terms in reduced_terms(D, g, h))
    assert complex(real, imaginary) == pytest.approx(naive_integral(g, floats(sympy.S(h)), G), rel=1e-9)
    assert abs(imaginary) > 1e-9 * abs(real)


def test_traced_sums_with_a_bare_h_use_the_elements_own_lifts():
    for spin in spin_structures(T6_Z8):
        assert [traced_terms(10, g, "type-iib", spin.h) for g in T6_Z8] == [
            traced_terms(10, g, "type-iib", spin) for g in T6_Z8
        ]


def test_delta_h():
    assert [reduced_terms(11, g, T7_Z8_H) == ((), ()) for g in T7_Z8] == [False] + [True] * 7


@pytest.mark.parametrize("name", [name for name in MANIFOLDS if name != "Klein bottle"])
def test_no_terms_are_left_exactly_when_supersymmetry_is(name):
    group = without_lifts(MANIFOLDS[name])
    for spin, (dimension, theory) in product(spin_structures(group), [(11, "m-theory"), (10, "type-iib")]):
        assert (not casimir_terms(dimension, group, theory, spin)) == (spin.parallel_spinors > 0)
        assert (not density_terms(dimension, group, theory, spin)) == (spin.parallel_spinors > 0)


@given(st.lists(st.sampled_from([0, HALF]), min_size=1, max_size=9).filter(any))
def test_scherk_schwarz_is_one_positive_sum(h):
    (term,) = potential_terms(11, Group([], dimension=len(h)), "m-theory", h)
    assert (term.coefficient, term.angle, any(term.phase), any(term.shift)) == (128, 0, False, True)


def test_equal_terms_merge_and_odd_ones_vanish():
    assert len(potential_terms(11, T7_Z8, "scalar", None)) == 5  # g^n with g^-n
    assert len(potential_terms(11, NON_ABELIAN, "scalar", None)) == 3  # conjugates
    assert reduced_terms(5, "z1+1/2", [HALF]) == ((), ())
    assert len(density_terms(11, T7_Z8, "scalar", None)) == 5


@given(st.data())
def test_potential_in_any_basis(data):
    group = data.draw(manifolds(SMALL_SPIN_MANIFOLDS))
    k, spin = group.dimension, data.draw(st.sampled_from(list(spin_structures(group))))
    Q = data.draw(unimodular_matrices(k, 1000))
    change = change_coordinates(group, Q, data.draw(rational_vectors(k)))
    G, back = floats(reference_metric(group)), change.matrix.inv().T
    expected = [value(term, G) for term in potential_terms(D, group, BALANCED, spin)]
    found = []
    for term in potential_terms(D, change.group, BALANCED, change.spin(spin)):
        # Back to the old coordinates and a short basis there, in which a small box will do.
        basis, T = map(
            sympy.Matrix, reduce_basis(tuple(map(tuple, (sympy.Matrix(term.basis) * back).tolist())))
        )
        shift, phase = T.inv().T * sympy.Matrix(term.shift), T * sympy.Matrix(term.phase)
        whole = shift.applyfunc(sympy.floor)
        angle = (term.angle - phase.dot(whole)) % 1
        found.append(
            value(
                term._replace(
                    basis=basis.tolist(), shift=list(shift - whole), phase=[x % 1 for x in phase], angle=angle
                ),
                G,
            )
        )
    assert abs(sum(found) - sum(expected)) <= 1e-9 * sum(map(abs, expected))


def test_potential_on_the_primitive_lattice():
    group = MANIFOLDS["with translations"]
    change, G = primitive_cell(group), sympy.Matrix(reference_metric(group))
    for spin in spin_structures(group):
        before = sum(value(term, floats(G)) for term in potential_terms(D, group, BALANCED, spin))
        terms = potential_terms(D, change.group, BALANCED, change.spin(spin))
        assert sum(value(term, floats(change.metric(G))) for term in terms) == pytest.approx(before, rel=1e-9)


def test_a_spin_structure_serves_any_generators_of_its_group():
    a, b = NON_ABELIAN.generators
    other, G = Group([b * a, a.inverse(), b**3]), generic_metric(NON_ABELIAN)
    for spin in spin_structures(NON_ABELIAN):
        found, expected = (
            sum(value(term, G) for term in potential_terms(D, group, BALANCED, spin))
            for group in (other, NON_ABELIAN)
        )
        assert found == pytest.approx(expected, rel=1e-9)


angles = st.sampled_from([24, 30, 35, 10**30 + 57]).flatmap(
    lambda q: st.integers(0, 40).map(lambda p: Fraction(p, q))
)
GAUSS_SUMS = {
    2: [(Fraction(1, 8), 1), (Fraction(7, 8), 1)],
    3: [(Fraction(1, 12), 1), (Fraction(11, 12), 1)],
    5: [(Fraction(0), 1), (Fraction(1, 5), 2), (Fraction(4, 5), 2)],
    6: [(Fraction(n, 24), 1) for n in (1, 5, 19, 23)],
}


@st.composite
def vanishing_sums(draw):
    summands = []
    for n, angle, weight in draw(
        st.lists(st.tuples(st.integers(2, 9), angles, st.integers(-3, 3)), max_size=3)
    ):
        summands += [Summand(angle + Fraction(j, n), 1, weight) for j in range(n)]
    radicand, angle = draw(st.sampled_from(list(GAUSS_SUMS))), draw(angles)
    return (
        *summands,
        Summand(angle, radicand, -1),
        *(Summand(angle + a, 1, w) for a, w in GAUSS_SUMS[radicand]),
    )


@given(
    vanishing_sums(),
    st.lists(st.builds(Summand, angles, st.sampled_from([1, 2, 7]), st.integers(-2, 2)), max_size=3),
)
def test_the_zero_test_is_exact(vanishing, extra):
    assert is_zero(vanishing)
    with mpmath.workdps(200):
        size = abs(
            sum(
                w * mpmath.sqrt(r) * mpmath.expjpi(mpmath.mpf(2 * a.numerator) / a.denominator)
                for a, r, w in extra
            )
        )
        assert is_zero(vanishing + tuple(extra)) == (size < mpmath.mpf(10) ** -190)
