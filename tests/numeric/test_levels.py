"""Kaluza-Klein levels against a naive count, arithmetic formulas, Betti numbers and the potential."""

import math
import pickle
from collections import defaultdict
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from manifolds import (
    HALF,
    HANTZSCHE_WENDT,
    KLEIN_BOTTLE,
    MANIFOLDS,
    NON_ABELIAN,
    SMALL_SPIN_MANIFOLDS,
    T7_Z8,
    T7_Z8_H,
    THREE_MANIFOLDS,
    manifolds,
    rational_vectors,
    unimodular_matrices,
)

from rfm_algebra import (
    Element,
    Field,
    Group,
    InputError,
    LimitError,
    MetricError,
    Spectrum,
    betti_numbers,
    change_coordinates,
    pin_structures,
    spin_structures,
    trace_bosons,
    trace_fermions,
)
from rfm_algebra._invariants.metric import reference_metric
from rfm_numeric import CasimirModel
from rfm_numeric._levels import Tower

UNIT = 4 * math.pi**2


def torus(k):
    return Group([], dimension=k)


def floats(value):
    return np.array(value, dtype=float)


def generic_metric(group):
    k = group.dimension
    start = np.eye(k) + np.sqrt(np.add.outer(np.arange(k), np.arange(k)) + 2) / 17
    return sum(floats(g.rotation).T @ start @ floats(g.rotation) for g in group) / len(group)


def table(D, group, spectrum, spin, metric, x=None, **request):
    levels = CasimirModel(D, group, spectrum, spin, metric).kaluza_klein_levels(x, **request)
    return [(level.mass_squared / UNIT, level.bosons, level.fermions) for level in levels]


def assert_same(found, expected, rtol=1e-12):
    assert [row[1:] for row in found] == [tuple(row[1:]) for row in expected]
    assert [row[0] for row in found] == pytest.approx([row[0] for row in expected], rel=rtol, abs=0)


def naive_table(D, group, spectrum, spin, metric, count):
    """The defining formula in floats, over a box of momenta."""
    k, states = group.dimension, defaultdict(lambda: np.zeros(2, complex))
    for field in Spectrum(spectrum):
        fermion = field in Spectrum(spectrum).fermions
        line = floats(field.wilson_line or [0] * k)
        p = floats(list(product(range(-4, 5), repeat=k))) + line
        p += floats(field.twist or (spin.h if fermion else [0] * k))
        squares = (p @ np.linalg.inv(metric) * p).sum(axis=1) + float(field.mass) ** 2 / UNIT
        p, squares = p[squares < 6], squares[squares < 6]
        for g in group:
            if fermion:
                trace = trace_fermions([field], Element(g.rotation, g.shift, spin.lift(g)), D)
            else:
                trace = trace_bosons([field], g, D)
            turns = sum(float(field.generator_phases[j]) for j in group.word(g) if field.generator_phases)
            phases = np.exp(2j * np.pi * (turns + (line - p) @ floats(g.shift)))
            fixed = np.abs(p @ floats(g.rotation) - p).max(axis=1) < 1e-9
            for square, phase in zip(squares[fixed], phases[fixed], strict=True):
                states[round(square, 9)][int(fermion)] += float(trace) * phase / len(group)
    assert all(np.allclose(n, n.real.round(), rtol=0, atol=1e-8) for n in states.values())
    rows = [(square, *n.real.round().astype(int)) for square, n in sorted(states.items())]
    return [row for row in rows if any(row[1:])][:count]


G3, G4 = THREE_MANIFOLDS["G3"], THREE_MANIFOLDS["G4"]
AMPHIDICOSM = Group(["-z1, z2, z3+1/2", "z1+1/2, -z2, z3"])
SKEW_TRANSLATIONS = Group(["-z1, -z2, z3+1/2", "z1+1/2, z2+1/2, z3"])
MIXED = [
    Field("graviton", mass=3),
    Field("form", rank=2, parity=-1),
    Field("dirac", mass=3),
    Field("gravitino"),
]
CASES = [
    *((11, group, "m-theory", spin_structures(group)[-1]) for group in SMALL_SPIN_MANIFOLDS.values()),
    *(
        (8, group, MIXED, spin)
        for group in (KLEIN_BOTTLE, AMPHIDICOSM)
        for sign in (1, -1)
        for spin in pin_structures(group, sign)[-1:]
    ),
    (6, G3, [Field("vector", twist=["1/3", "1/3", "3/5"], generator_phases=["1/5"])], None),
    (10, G4, [Field("weyl", wilson_line=[0, 0, 0.2718281828]), Field("scalar")], spin_structures(G4)[1]),
    (7, NON_ABELIAN, [Field("form", rank=2, mass=1, wilson_line=[0, 0, 0, sympy.sqrt(2) / 5])], None),
    (
        6,
        SKEW_TRANSLATIONS,
        [Field("dirac", wilson_line=[0, 0, sympy.sqrt(3)])],
        spin_structures(SKEW_TRANSLATIONS)[-1],
    ),
    (6, SKEW_TRANSLATIONS, [Field("vector", twist=[0, 0, "1/5"], generator_phases=["1/10", "1/2"])], None),
    (4, G4, [Field("photon"), Field("weyl")], spin_structures(G4)[0]),
]


@pytest.mark.parametrize(("D", "group", "spectrum", "spin"), CASES)
def test_against_the_defining_formula(D, group, spectrum, spin):
    arguments = D, group, spectrum, spin, generic_metric(group)
    assert_same(table(*arguments, count=6), naive_table(*arguments, 6), rtol=1e-8)


def test_sums_of_four_and_eight_squares():
    """Jacobi's formulas, with many more modes than could be listed."""
    four = [8 * sum(d for d in sympy.divisors(n) if d % 4) for n in range(1, 200)]
    eight = [16 * sum((-1) ** (n + d) * d**3 for d in sympy.divisors(n)) for n in range(1, 200)]
    for k, counts in (4, four), (8, eight):
        expected = [(n, states, 0) for n, states in enumerate([1, *counts])]
        assert_same(table(10, torus(k), "scalar", None, np.eye(k), count=200), expected)


@pytest.mark.parametrize("group", MANIFOLDS.values(), ids=MANIFOLDS)
def test_massless_forms_follow_from_the_betti_numbers(group):
    """A harmonic q-form leaves a (p - q)-form of the large dimensions."""
    D, betti = 11, betti_numbers(group)
    for p in 1, 2, 3, 4:
        states = sum(b * math.comb(D - group.dimension - 2, p - q) for q, b in enumerate(betti[: p + 1]))
        assert table(D, group, [Field("form", rank=p)], None, reference_metric(group), count=1) == [
            (0, states, 0)
        ]


@pytest.mark.parametrize(
    ("D", "group", "theory"),
    [
        (11, Group(["-z2, z1-z2, -z4, z3-z4, z5+1/3"]), "m-theory"),
        (10, Group(["-z1, -z2, -z3, -z4, z5+1/2"]), "IIB"),
        (11, KLEIN_BOTTLE, "m-theory"),
        (10, KLEIN_BOTTLE, "IIA"),
    ],
)
def test_supersymmetry_pairs_every_level(D, group, theory):
    structures = pin_structures(group, 1)
    assert {spin.parallel_spinors > 0 for spin in structures[:4]} == {True, False} or group.dimension == 5
    for spin in (*structures[:3], structures[-1]):
        levels = table(D, group, theory, spin, generic_metric(group), count=40)
        assert all(bosons == fermions for _, bosons, fermions in levels) == (spin.parallel_spinors > 0)


def test_tetra_and_didi_are_isospectral():
    didi, metric = Group(["-z1, -z2, z3+1/2", "z1+1/2, -z2+1/2, -z3"]), np.diag([1, 1, 4])
    tetra, other = (table(4, group, "scalar", None, metric, count=400) for group in (G4, didi))
    assert tetra == other
    assert tetra != table(4, THREE_MANIFOLDS["G2"], "scalar", None, metric, count=400)


@pytest.mark.parametrize(
    ("group", "spin"), [(HANTZSCHE_WENDT, spin_structures(HANTZSCHE_WENDT)[0]), (T7_Z8, T7_Z8_H)]
)
def test_weyls_law(group, spin):
    k, radius = group.dimension, 17.3
    levels = table(11, group, "m-theory", spin, np.eye(k), max_mass=2 * math.pi * radius)
    expected = 128 * math.pi ** (k / 2) / math.gamma(k / 2 + 1) * radius**k / len(group)
    assert np.sum(levels, axis=0)[1:] == pytest.approx([expected, expected], rel=0.01)


def test_the_levels_add_up_to_the_potential():
    """A difference of two spin structures has no divergence: V = -1/2 integral of the heat trace."""
    D, metric, (first, *_, last) = 8, np.diag([1, 1, 16]), spin_structures(G4)
    fields, t = [Field("dirac", mass=2)], np.exp(np.arange(-4.8, 3, 0.05))
    traces, potentials = [], []
    for spin in first, last:
        model = CasimirModel(D, G4, fields, spin, metric)
        squares, states = floats(
            [(x.mass_squared, x.fermions) for x in model.kaluza_klein_levels(max_mass=60)]
        ).T
        traces.append(np.exp(-np.outer(t, squares)) @ states)
        potentials.append(model.potential())
    integral = 0.05 * ((traces[0] - traces[1]) * (4 * np.pi * t) ** (-(D - 3) / 2)).sum() / 2
    assert integral == pytest.approx(potentials[0] - potentials[1], rel=1e-4)


@settings(max_examples=12)
@given(manifolds(SMALL_SPIN_MANIFOLDS), st.booleans(), st.data())
def test_any_basis_and_origin(group, rounded, data):
    k, spin = group.dimension, spin_structures(group)[-1]
    change = change_coordinates(group, data.draw(unimodular_matrices(k, 9)), data.draw(rational_vectors(k)))
    metric = sympy.Matrix(reference_metric(group)) * sympy.Rational(11, 7)
    skewed = floats(change.metric(metric)) if rounded else change.metric(metric)
    expected = table(11, group, "m-theory", spin, metric, count=25)
    assert_same(table(11, change.group, "m-theory", change.spin(spin), skewed, count=25), expected, rtol=1e-8)


@pytest.mark.parametrize("length", [1.2345e4, 1.2345e9, 1.2345e40])
def test_a_dense_tower_far_above_zero(length):
    metric, spin = np.diag([length**2, 1.1, 1.7]), [0, HALF, 0]
    expected = [(0.25 / 1.1 + (n / length) ** 2, 0, 64 if n else 32) for n in range(50)]
    assert_same(table(11, torus(3), [Field("majorana")], spin, metric, count=50), expected)


def test_many_pure_translations():
    found = table(5, ["-z1, z2+1/2000"], "scalar", None, np.diag([1, 10**6]), count=30)
    assert_same(found, table(5, KLEIN_BOTTLE, "scalar", None, np.eye(2), count=30))


def test_coincidences():
    def multiplicities(metric, fields="scalar", x=None):
        return [bosons for _, bosons, _ in table(6, torus(2), fields, None, metric, x, count=4)]

    R = sympy.Symbol("R")
    assert multiplicities([[1, 0], [0, 1 + Fraction(1, 10**40)]]) == [1, 2, 2, 4]
    assert multiplicities([[1, 0], [0, 1 + 1e-9]]) == [1, 2, 2, 4]
    assert multiplicities(np.diag([1, 9]) * 1.1**2) == [1, 2, 2, 4]
    assert multiplicities([[0.1 * 3, 0], [0, 0.3]]) == [1, 4, 4, 4]
    assert multiplicities(sympy.Matrix([[2, 1], [1, 2]]) * R / sympy.sqrt(3), x=[0.7]) == [1, 6, 6, 6]
    for pi in math.pi, sympy.pi:
        assert multiplicities(np.eye(2), [Field("scalar"), Field("scalar", mass=2 * pi)]) == [1, 5, 8, 4]


def test_a_metric_formula_that_cancels():
    u = sympy.Symbol("u")
    metric = [[sympy.cosh(u), sympy.sinh(u)], [sympy.sinh(u), sympy.cosh(u)]]
    assert_same(
        table(5, torus(2), "scalar", None, metric, [60], count=2), [(0, 1, 0), (2 * math.exp(-60), 2, 0)]
    )


def test_a_wilson_line_as_a_modulus():
    fields = [Field("scalar", multiplicity=2, wilson_line=[10 * sympy.Symbol("a")])]
    assert_same(table(5, torus(1), fields, None, [[1]], [0.03], count=2), [(0.09, 2, 0), (0.49, 2, 0)])
    assert table(5, torus(1), fields, None, [[1]], [0.1], count=1) == [(0, 2, 0)]


def test_each_field_apart_and_up_to_a_mass():
    model = CasimirModel(11, G4, "m-theory", spin_structures(G4)[1], generic_metric(G4))
    levels = model.kaluza_klein_levels(count=30)
    assert model.kaluza_klein_levels() == levels[:10]
    assert all(model.kaluza_klein_levels(max_mass=levels[n].mass) == levels[: n + 1] for n in (0, 7, 29))
    assert model.kaluza_klein_levels(count=3, max_mass=1e6) == levels[:3]
    for index, field in enumerate(model.spectrum):
        apart = model.kaluza_klein_levels(count=5, field=field)
        expected = [(level.mass, level.by_field[field]) for level in levels if field in level.by_field]
        assert [(level.mass, level.bosons + level.fermions) for level in apart] == expected[:5]
        assert model.kaluza_klein_levels(count=5, field=index) == apart
    assert pickle.loads(pickle.dumps(levels)) == levels


def test_the_lightest_mode_with_a_momentum():
    for D, group, spectrum, spin in CASES[:9]:
        metric = generic_metric(group)
        lightest = next(row[0] for row in table(D, group, spectrum, spin, metric) if row[0])
        found = Tower(D, group, Spectrum(spectrum), spin).lightest_mass(metric)
        assert found**2 / UNIT == pytest.approx(lightest, rel=1e-13)
    massive = Tower(4, torus(1), Spectrum([Field("scalar", mass=3)]), None)
    assert massive.lightest_mass(np.eye(1)) == pytest.approx(math.hypot(3, 2 * math.pi), rel=1e-14)


def test_zero_modes_of_a_closed_space_are_never_negative():
    assert table(4, HANTZSCHE_WENDT, [Field("photon")], None, np.eye(3), count=1)[0][0] > 0


@pytest.mark.parametrize(
    ("request_", "error", "cause"),
    [
        ({"count": 10**6}, LimitError, "100000 levels"),
        ({"max_mass": 1e9}, LimitError, "limit"),
        ({"count": -1}, InputError, "at least 0"),
        ({"max_mass": -1}, InputError, "positive"),
        ({"max_mass": math.nan}, InputError, "finite"),
        ({"field": Field("graviton")}, InputError, "no field"),
        ({"field": 1}, InputError, "no field"),
        ({"field": -1}, InputError, "no field -1"),
        ({"field": "scalar"}, InputError, r"no field 'scalar'; give one of \[Field"),
        ({"x": [[1, 0, 1], [2, 0, 1]]}, InputError, "batch"),
        ({"x": [1, 2, 1]}, MetricError, "positive definite"),
    ],
)
def test_refusals(request_, error, cause):
    with pytest.raises(error, match=cause):
        CasimirModel(5, torus(2), "scalar", None).kaluza_klein_levels(**{"x": [1, 0, 1]} | request_)


def test_half_a_state_is_refused():
    with pytest.raises(InputError, match="even multiplicity"):
        table(2, torus(1), [Field("majorana-weyl", wilson_line=[0.3])], [0], [[1]])
