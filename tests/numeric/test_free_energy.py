"""The free energy against sums over modes, closed forms, and the potential with one more circle."""

import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from manifolds import HANTZSCHE_WENDT, KLEIN_BOTTLE
from orbifolds import CUBE, HEXAGONAL, INTERVAL, THIRD_TURN

from rfm_algebra import Field, Group, InputError, MetricError, PoleError, change_coordinates
from rfm_numeric import CasimirModel, ewald

CIRCLE, TORUS = Group([], dimension=1), Group([], dimension=2)
a = sympy.Symbol("a")


def over_modes(model, T):
    """Each state is a free gas in the large dimensions. Its series in Boltzmann factors has Bessel terms."""
    d, total = model.D - model.group.dimension, 0.0
    for level in model.kaluza_klein_levels(max_mass=40 * T):
        for sign, states in (1, level.bosons), (-1, level.fermions):
            m = level.mass
            if d == 1 and (m or sign < 0):
                total += sign * states * T * np.log1p(-sign * np.exp(-m / T))
            elif d > 1 and not m:
                series = mpmath.zeta(d) if sign > 0 else mpmath.altzeta(d)
                total -= states * float(mpmath.gamma(d / 2) * series) * (T / np.pi**0.5) ** d
            elif d > 1 and states:
                for n in range(1, int(40 * T / m) + 2):
                    bessel = float(mpmath.besselk(d / 2, n * m / T))
                    total -= 2 * states * sign ** (n + 1) * (m * T / (2 * np.pi * n)) ** (d / 2) * bessel
    return model.potential() + total


MODELS = {
    "closed circle": (2, CIRCLE, "scalar", None, [3]),
    "closed Klein bottle": (3, KLEIN_BOTTLE, [Field("scalar", parity=-1), Field("photon")], None, [2, 3]),
    "closed, with a fermion's zero modes": (
        4,
        Group([], dimension=3),
        [Field("dirac")],
        [0, 0, 0],
        [1, 2, 3],
    ),
    "closed, bosons and fermions": (
        3,
        TORUS,
        [Field("scalar", multiplicity=2), Field("dirac")],
        [0, 0],
        HEXAGONAL,
    ),
    "closed, light": (4, HANTZSCHE_WENDT, [Field("photon", mass="1/1000")], None, [2, 3, 4]),
    "closed, twisted": (3, TORUS, [Field("scalar", multiplicity=2, twist=["1/3", 0])], None, HEXAGONAL),
    "conducting cube": (4, CUBE, [Field("photon", parity=-1)], None, [4, 4, 4]),
    "graviton in a cube": (4, CUBE, [Field("graviton")], None, [4, 5, 6]),
    "closed cone, massive": (
        3,
        THIRD_TURN,
        [Field("dirac", mass=1, twist=[0, 0], generator_phases=["1/6"])],
        None,
        HEXAGONAL,
    ),
    "closed cone, massless": (
        3,
        THIRD_TURN,
        [Field("dirac", twist=[0, 0], generator_phases=["1/6"])],
        None,
        HEXAGONAL,
    ),
    "plates": (4, INTERVAL, [Field("photon", parity=-1)], None, [4]),
    "two large dimensions": (4, THIRD_TURN, [Field("scalar", mass=2), Field("photon")], None, HEXAGONAL),
    "M-theory": (11, ["-z2, z1, z3+1/4"], "m-theory", [0, 0, "1/2"], [1, 1, 1]),
}


@pytest.mark.parametrize("name", MODELS)
def test_against_the_sum_over_modes(name):
    model = CasimirModel(*MODELS[name])
    value, bound = model.free_energy(temperature=0.5, return_error=True)
    assert value == pytest.approx(over_modes(model, 0.5), rel=2e-11)
    assert abs(value - model.free_energy(temperature=0.5, dps=17)) <= bound < 1e-10 * abs(value)


@pytest.mark.parametrize("T", [Fraction(1, 1000), Fraction(1, 3), 7, 1000])
def test_the_closed_circle_is_dedekinds_eta(T):
    model = CasimirModel(2, CIRCLE, "scalar", None, [1])
    with mpmath.workdps(50):
        t = mpmath.mpf(T.numerator) / T.denominator
        y = max(t, 1 / t)  # eta(i y) = eta(i / y) / sqrt(y)
        exact = 2 * t * (-mpmath.pi * y / 12 + mpmath.log(mpmath.qp(mpmath.exp(-2 * mpmath.pi * y))))
        exact += t * mpmath.log(t) * (t > 1)
    digits, bound = model.free_energy(temperature=T, dps=35, return_error=True)
    assert abs(mpmath.fsub(digits, exact, exact=True)) <= bound <= abs(exact) * 1e-35
    assert model.free_energy(temperature=T) == pytest.approx(float(exact), rel=1e-12)


@pytest.mark.parametrize(
    "name", ["closed Klein bottle", "closed, light", "conducting cube", "plates", "M-theory"]
)
@pytest.mark.parametrize("T", [1e-3, 1e3])
def test_eps_holds_at_the_extremes(name, T):
    model = CasimirModel(*MODELS[name])
    value, bound = model.free_energy(temperature=T, return_error=True)
    assert abs(value - model.free_energy(temperature=T, dps=16)) <= min(bound, 1e-12 * abs(value))


@pytest.mark.parametrize("exponent", [30, 100])
def test_a_tiny_mass_adds_the_zero_mode_of_a_closed_space(exponent):
    light = CasimirModel(3, KLEIN_BOTTLE, [Field("scalar", mass=f"1e-{exponent}")], None, [1, 2])
    massless = CasimirModel(3, KLEIN_BOTTLE, "scalar", None, [1, 2]).free_energy(temperature=2)
    expected = massless + 2 * np.log(10.0**-exponent / 2)
    assert light.free_energy(temperature=2) == pytest.approx(expected, rel=1e-12)
    assert float(light.free_energy(temperature=2, dps=14)) == pytest.approx(expected, rel=1e-12)


def test_the_limits_are_the_potential_and_the_black_body():
    model = CasimirModel(*MODELS["M-theory"])
    assert model.free_energy(temperature=0) == model.potential()
    assert model.free_energy(temperature=1e-3) == pytest.approx(model.potential(), rel=1e-12)
    black_body = -128 * float(mpmath.gamma(5.5) * (mpmath.zeta(11) + mpmath.altzeta(11))) / np.pi**5.5 / 4
    assert model.free_energy(temperature=1e3) == pytest.approx(black_body * 1e33, rel=1e-12)
    cube = CasimirModel(*MODELS["conducting cube"])
    assert cube.free_energy(temperature=1e3) == pytest.approx(-(np.pi**2) / 45 * 1e12, rel=1e-5)


def test_supersymmetry_leaves_the_radiation_of_the_zero_modes():
    model = CasimirModel(11, Group([], dimension=7), "m-theory", [0] * 7, [1] * 7)
    assert model.free_energy(temperature=1e-3) == pytest.approx(-240 * np.pi**2 / 90 * 1e-12, rel=1e-12)


@pytest.mark.parametrize("T", [1e-3, 0.1])
def test_a_supersymmetric_closed_space_keeps_its_digits(T):
    def model(h):
        fields = [Field("scalar", multiplicity=16, twist=h), Field("weyl")]
        return CasimirModel(10, Group([], dimension=9), fields, h, [100] + [1] * 8)

    # The modes along the long circle have masses n pi / 10, for even n or with the twist for odd n.
    m = np.pi / 10 * np.arange(1, 40)
    pairs = -64 * T * np.arctanh(np.exp(-m / T))
    assert model([0] * 9).free_energy(temperature=T) == pytest.approx(
        -16 * T * np.log(2) + pairs[1::2].sum(), rel=1e-12
    )
    assert model(["1/2"] + [0] * 8).free_energy(temperature=T) == pytest.approx(pairs[::2].sum(), rel=1e-11)


@pytest.mark.parametrize("D", [3, 5])
def test_a_wilson_line_as_a_modulus_is_a_twist(D):
    def model(line):
        return CasimirModel(
            D, KLEIN_BOTTLE, [Field("scalar", multiplicity=2, wilson_line=[0, line])], None, [1, 2]
        )

    lines = [
        0,
        1e-7,
        0.3,
        1,
        2,
    ]  # a zero mode at 0 and 2; at 1 the torus has one, which the group projects out
    expected = [
        over_modes(model(line), 0.6) if D == 3 else model(line).free_energy(temperature=0.6) for line in lines
    ]
    assert model(a).free_energy({a: lines}, temperature=0.6) == pytest.approx(expected, rel=1e-11)
    assert float(model(a).free_energy([2], temperature=0.6, dps=15)) == pytest.approx(expected[0], rel=1e-11)


def test_other_coordinates_and_other_units():
    change = change_coordinates(CUBE, [[1, 2, 0], [0, 1, -3], [1, 2, 1]], ["1/7", "2/5", 0])
    fields = [Field("photon"), Field("scalar", parity=-1)]
    plain = CasimirModel(4, CUBE, fields, None, [4, 5, 6]).free_energy(temperature=0.8)
    moved = CasimirModel(4, change.group, fields, None, 100 * change.metric(sympy.diag(4, 5, 6)))
    assert 10 * moved.free_energy(temperature=0.08) == pytest.approx(plain, rel=1e-11)


def test_points_and_temperatures_broadcast():
    T = sympy.Symbol("T")
    model = pickle.loads(pickle.dumps(CasimirModel(5, KLEIN_BOTTLE, "scalar", None, [T**2, 1])))
    points, temperatures = [[1], [2], [3]], np.array([0, 0.5])
    values, bounds = model.free_energy(points, temperature=temperatures[:, None], return_error=True)
    one_by_one = [[model.free_energy(x, temperature=t) for x in points] for t in temperatures]
    assert {type(value) for row in one_by_one for value in row} == {float}
    assert values.shape == bounds.shape == (2, 3)
    np.testing.assert_allclose(values, one_by_one, rtol=1e-12, atol=0)
    digits = model.free_energy([2], temperature=[0, "1/2", sympy.sqrt(2) / 8**0.5], dps=15)
    np.testing.assert_allclose(digits.astype(float), values[[0, 1, 1], 1], rtol=1e-12, atol=0)
    assert model.free_energy([1], temperature=[]).shape == (0,)


@pytest.mark.parametrize(
    ("x", "T", "error", "cause"),
    [
        ([1, 1], -1, InputError, "positive or 0, not -1"),
        ([1, 1], [1, "-1/2"], InputError, "positive or 0, not -1/2"),
        ([1, 1], np.nan, InputError, "temperature holds a NaN"),
        ([1, 1], None, InputError, "temperature must be made of real numbers"),
        ([[1, 1]] * 3, [1, 2], InputError, "do not broadcast"),
        ([1, -1], 1, MetricError, "positive definite"),
    ],
)
def test_refusals(x, T, error, cause):
    with pytest.raises(error, match=cause):
        CasimirModel(4, KLEIN_BOTTLE, "scalar", None).free_energy(x, temperature=T)


@pytest.mark.parametrize("options", [{}, {"dps": 10}])
@pytest.mark.parametrize("c", [[0, 0], [[0, 0], [0.5, 0]]])
def test_a_bare_lattice_sum_still_has_its_pole(c, options):
    with pytest.raises(PoleError):
        ewald(c, [0, 0], 1, [[1, 0], [0, 1]], **options)
