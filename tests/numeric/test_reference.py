"""The plain reference against known values; then the kernel, the prepared route and dps against it."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from manifolds import KLEIN_BOTTLE, THREE_MANIFOLDS, rational_vectors, unimodular_matrices

import rfm_numeric
from rfm_algebra import (
    Field,
    Group,
    InputError,
    LimitError,
    MetricError,
    PoleError,
    PrecisionWarning,
    change_coordinates,
    invariant_metric,
    pin_structures,
)
from rfm_numeric import CasimirModel, ewald, reference
from rfm_numeric._casimir.model import prepared
from rfm_numeric._moduli.point import Point

a = sympy.Symbol("a")
CIRCLE, TORUS = Group([], dimension=1), Group([], dimension=2)
CUBE = Group(["-z1, z2, z3", "z1, -z2, z3", "z1, z2, -z3"], orbifold=True)


def test_it_is_an_attribute_of_the_package():
    assert rfm_numeric.__getattr__("reference") is reference


def test_sums_with_closed_forms():
    with mpmath.workdps(40):
        s = mpmath.mpf("1.3")
        square = 4 * mpmath.zeta(s) * mpmath.dirichlet(s, [0, 1, 0, -1])
        assert abs(reference.ewald([0, 0], [0, 0], "1.3", [[13, 8], [8, 5]], dps=30) / square - 1) < 1e-30
        hurwitz = mpmath.zeta(-2 * s, 0.25) + mpmath.zeta(-2 * s, 0.75)
        assert abs(reference.ewald([0.25], [0], -s, [[1]], dps=30) / hurwitz - 1) < 1e-30
    madelung = reference.ewald([0, 0, 0], [0.5] * 3, 0.5, np.eye(3))
    assert complex(madelung) == pytest.approx(-1.7475645946331822, rel=1e-15, abs=0)
    assert [reference.ewald([0], [0], s, [[1]]) for s in (0, -2)] == [-1, 0]


@pytest.mark.parametrize("mass", [Fraction(1, 2), 7, 8, 40])
def test_both_sums_of_a_massive_field_give_the_polylogarithms(mass):
    """In D = 5 on a unit circle; the two methods meet between 7 and 8."""
    field = Field("scalar", mass=mass, wilson_line=[a])
    found = reference.casimir_potential(5, CIRCLE, [field], None, [[1]], {a: "1/5"}, dps=25)
    with mpmath.workdps(60):
        m = mpmath.mpf(float(mass))
        z = mpmath.expjpi(mpmath.mpf(2) / 5) * mpmath.exp(-m)
        series = m**2 * mpmath.polylog(3, z) + 3 * m * mpmath.polylog(4, z) + 3 * mpmath.polylog(5, z)
        assert abs(found / (-series.real / (4 * mpmath.pi**2)) - 1) < 1e-25


@pytest.mark.parametrize(
    ("group", "field", "energy"),
    [
        (Group(["-z1"], orbifold=True), Field("photon", parity=-1), -(np.pi**2) / 720),
        (CUBE, Field("photon", parity=-1), 0.0916574270),  # Lukosz's conducting cube
        (CUBE, Field("scalar", parity=-1), -0.0157321825),
    ],
)
def test_cavities(group, field, energy):
    found = reference.casimir_potential(4, group, [field], None, 4 * np.eye(group.dimension), dps=10)
    assert float(found) == pytest.approx(energy, rel=0, abs=6e-11)


def test_it_adds_digits_where_bosons_and_fermions_cancel_and_warns_if_none_is_left():
    found = reference.casimir_potential(11, TORUS, "m-theory", [0, "1/2"], [[1, 0], [0, 400]])
    expected = -2.00774819647e-26 * 50**9  # that of L = 1000, as V falls like L^-9
    assert float(found) == pytest.approx(expected, rel=1e-11, abs=0)
    with pytest.warns(PrecisionWarning, match="fewer than 15 digits"):
        assert reference.casimir_potential(11, CIRCLE, "m-theory", [0], [[1]]) == 0


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([0] * 14, [0] * 14, 8, np.eye(14)), LimitError, "would take hours"),
        (([0, 0], [0, 1], 1, np.eye(2)), PoleError, "pole"),
        (([0, 0], [0, 0], 2, [[1, 2], [2, 1]]), MetricError, "positive definite"),
        (([0, 0], [0, 0], 2, [[1, 0.1], [0, 1]]), MetricError, "symmetric"),
        (([0], [0, 0], 2, np.eye(2)), InputError, "length 2"),
        (([np.nan], [0], 2, [[1]]), InputError, "finite real"),
        (([0], [0], 2j, [[1]]), InputError, "finite real"),
        (([0], [0], 2, [[a]]), InputError, "a value for each symbol"),
    ],
)
def test_refusals(arguments, error, message):
    with pytest.raises(error, match=message):
        reference.ewald(*arguments)


def test_a_metric_must_be_invariant():
    with pytest.raises(MetricError, match="invariant"):
        reference.casimir_potential(4, KLEIN_BOTTLE, "scalar", None, [[1, 0.1], [0.1, 1]])


@settings(max_examples=8)
@given(st.data(), st.sampled_from([1, 2, 2]), st.integers(-12, 24).map(lambda n: n / 4 + 0.125))
def test_ewald_in_doubles_and_to_digits(data, k, s):
    basis = np.array(data.draw(unimodular_matrices(k)))
    lengths = data.draw(st.lists(st.integers(2, 40), min_size=k, max_size=k))
    G = basis @ (np.diag(lengths) + 1) @ basis.T / 8
    c, h = ([x + Fraction(1, 17) for x in data.draw(rational_vectors(k))] for _ in range(2))
    expected = reference.ewald(c, h, s, G, dps=22)
    for accuracy, relative in ({"eps": 1e-4}, 1e-4), ({"eps": 1e-11}, 1e-11), ({"dps": 20}, 1e-20):
        value, bound = ewald(c, h, s, G, return_error=True, **accuracy)
        with mpmath.workdps(30):
            assert abs(value - expected) <= min(bound + 1e-22 * abs(expected), relative * abs(expected))


THIRD_TURN = Group(["-z2, z1-z2, z3+1/3"])
# A group, a field's options, its spin structure and the direction of its Wilson line.
SETTINGS = [
    (CIRCLE, {"type": "dirac"}, ["1/2"], [1]),
    (TORUS, {"type": "photon", "twist": ["1/3", "1/2"]}, None, [1, 2]),
    (KLEIN_BOTTLE, {"type": "scalar", "parity": -1, "generator_phases": ["1/2"]}, None, [0, 1]),
    (KLEIN_BOTTLE, {"type": "dirac"}, pin_structures(KLEIN_BOTTLE, -1)[1], [0, 1]),
    (Group(["-z1, z2"], orbifold=True), {"type": "scalar", "parity": -1}, None, [0, 1]),
    (Group(["-z2, z1-z2", "z2, z1"], orbifold=True), {"type": "photon"}, None, [0, 0]),
]


def routes(model, point, order, eps):
    """The jets of the kernel and of the prepared route, with their bounds on the value."""
    terms, point = prepared(model).terms, Point(prepared(model).family, [point])
    geometry = point.geometry(0)
    tangents = point.tangents(geometry, order)
    n = len(model.moduli) * (order > 0)
    sums, first, second = np.zeros((1, 3)), np.zeros((1, n)), np.zeros((1, *[tangents.hessian_size] * 2))
    inputs = [part.doubles for part in (*geometry, *tangents.changes)]
    if terms.shells.fill(inputs, eps, (sums, first, second)):
        assert order == 2 >= model.D - model.group.dimension  # the one case that they may decline
    else:
        yield *sums[0], first[0].copy(), second[0].copy()
    if order:
        yield (
            *terms.kernel.derivatives(geometry, tangents.changes, 0, eps, first[0], second[0]),
            first[0],
            second[0],
        )
    else:
        yield *terms.kernel.value(geometry, 0, eps), None, None


def assert_every_path_agrees(D, group, fields, spin, seed, derivatives):
    model, random = CasimirModel(D, group, fields, spin), np.random.default_rng(seed)
    frames = (np.eye(group.dimension) + random.uniform(-0.2, 0.2, [group.dimension] * 2)) @ np.array(
        [g.rotation.tolist() for g in group], dtype=float
    )
    G, entries = (frames.swapaxes(1, 2) @ frames).mean(axis=0).ravel(), list(model.metric)
    point = np.array(
        [G[entries.index(x)] if x in entries else random.uniform(0.05, 0.2) for x in model.moduli]
    )
    direction, step = (
        random.integers(1, 4, len(point)) * random.choice([-1, 1], len(point)),
        Fraction(1, 10**7),
    )

    def V(steps):
        moved = [Fraction(x) + steps * step * int(d) for x, d in zip(point, direction, strict=True)]
        moduli = dict(zip(model.moduli, moved, strict=True))
        digits = 21 if derivatives else 17
        return reference.casimir_potential(
            D, group, fields, spin, invariant_metric(group), moduli, dps=digits
        )

    with mpmath.workdps(40):
        centre = V(0)
        digits, bound = model.potential(point, dps=16, return_error=True)
        assert abs(digits - centre) <= min(bound + 1e-17 * abs(centre), 1e-16 * abs(centre))
        for eps in (1e-3, 1e-11):
            assert abs(model.potential(point, eps=eps) - centre) <= eps * abs(centre)
            for value, truncation, rounding, *_ in routes(model, point, 0, eps):
                assert abs(value - centre) <= truncation + rounding
        if not derivatives:
            return
        above, below = V(1), V(-1)
        slope, curvature = float((above - below) / 2 * 10**7), float((above - 2 * centre + below) * 10**14)
    found = [jet[3:] for jet in routes(model, point, 2, 1e-11)] + [
        (model.gradient(point), model.hessian(point))
    ]
    for gradient, hessian in found:  # the differences themselves err by about (step * 30)^2
        size = np.abs(direction)
        assert abs(gradient @ direction - slope) <= 1e-10 * (np.abs(gradient) @ size)
        assert abs(direction @ hessian @ direction - curvature) <= 1e-10 * (size @ np.abs(hessian) @ size)


@pytest.mark.parametrize("seed", range(2 * len(SETTINGS)))
def test_values_bounds_and_derivatives_of_every_path(seed):
    """Each setting without a mass and with one, in 1 to 5 large dimensions, at a random metric and line."""
    group, options, spin, line = SETTINGS[seed // 2]
    large, mass = 1 + 3 * seed % 5, [0, 2, 0, "1/5"][seed % 4]
    fields = [Field(**options, mass=mass, wilson_line=[a * x for x in line])]
    assert_every_path_agrees(group.dimension + large, group, fields, spin, seed, derivatives=True)


@pytest.mark.parametrize(
    ("D", "group", "fields", "spin"),
    [
        (11, THREE_MANIFOLDS["G4"], "m-theory", [0, 0, "1/2"]),
        (4, THREE_MANIFOLDS["G6"], [Field("photon")], None),
        (6, THIRD_TURN, [Field("scalar", twist=["1/3", "1/3", "3/5"], generator_phases=["1/5"])], None),
        (6, THIRD_TURN, [Field("gravitino", wilson_line=[0, 0, a + sympy.Rational(1, 7)])], [0, 0, "1/2"]),
        (5, TORUS, [Field("scalar", mass=12, wilson_line=[a, sympy.sqrt(2)])], None),
        (7, change_coordinates(["z2, z1, z3+1/2"], [[1, 2, 0], [0, 1, 1], [1, 2, 1]]).group, "scalar", None),
    ],
)
def test_values_in_three_dimensions_and_of_a_heavy_field(D, group, fields, spin):
    assert_every_path_agrees(D, group, fields, spin, 0, derivatives=False)
