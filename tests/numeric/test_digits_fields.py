"""Masses and Wilson lines on the high-precision path, against sums of Bessel functions and closed forms."""

import itertools
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy

from rfm_algebra import LimitError
from rfm_algebra._internal import DensityTerm, Term
from rfm_numeric._digits import sum_terms, term_moments

mp = mpmath.MPContext()
mp.dps = 70
HALF = F(1, 2)
SKEW = [[F(1), F(3, 11)], [F(3, 11), F(6, 5)]]
STILL = ((F(0),) * 2,) * 2


def real(x):
    return mp.mpf(sympy.sympify(x).evalf(mp.dps))


def torus_term(s, shift, phase=None, mass=0, line=None):
    unit = tuple(map(tuple, np.eye(len(shift), dtype=int).tolist()))
    shift, phase = (tuple(map(F, v)) for v in (shift, phase or [0] * len(shift)))
    line = line and tuple(map(sympy.sympify, line))
    return Term(sympy.S.One, F(s), unit, 1, shift, phase, F(0), sympy.sympify(mass), line)


def check(result, expected, dps):
    value, bound = map(mp.convert, result)
    assert abs(value - expected) <= bound <= abs(expected) * mp.mpf(10) ** -dps


def image(s, mass, r):
    return (mass / (2 * mp.pi * r)) ** s * mp.besselk(s, mass * r)


def images(term, metric, reach):
    """The phase, place and distance of every image in a box."""
    G = mp.matrix([[real(x) for x in row] for row in metric])
    basis = mp.matrix(term.basis) / term.denominator
    shift, phase = (mp.matrix([real(x) for x in v]) for v in (term.shift, term.phase))
    line = mp.matrix([real(x) for x in term.wilson_line or [0] * len(metric)])
    for n in map(mp.matrix, itertools.product(range(-reach, reach + 1), repeat=len(shift))):
        y = basis.T * (n + shift)
        if r := mp.sqrt(mp.fdot(y, G * y)):
            yield mp.cospi(2 * (real(term.angle) + mp.fdot(phase, n) + mp.fdot(line, y))), y, r


def bessel_sum(term, metric, reach):
    s, mass = real(term.s), real(term.mass)
    return -mp.fsum(phase * image(s, mass, r) for phase, _, r in images(term, metric, reach))


@pytest.mark.parametrize("mass", ["1e-8", "1/1000", "sqrt(2)", "40", "700"])
@pytest.mark.parametrize("line", [0, sympy.sqrt(2) / 7, F(0.3)])
def test_circle_in_three_dimensions(mass, line):
    term = torus_term(F(3, 2), [0], mass=sympy.sympify(mass, rational=True), line=[line])
    m = real(term.mass)
    x = mp.exp(-m) * mp.expjpi(2 * real(line))
    # mpmath's polylogarithm has an absolute tolerance.
    cubic, square = (
        mp.polylog(p, x) if m < 30 else mp.fsum(x**n / n**p for n in range(1, 6)) for p in (3, 2)
    )
    check(sum_terms([term], [[F(1)]], 30), -(cubic + m * square).real / (2 * mp.pi), 30)


@pytest.mark.parametrize("mass", [30, 300])
@pytest.mark.parametrize("shift", [[0, 0], [F(1, 3), HALF]])
def test_skew_torus_against_bessel_functions(mass, shift):
    term = torus_term(F(5, 2), shift, [F(1, 5), 0], mass, [sympy.pi, F(0.1)])._replace(angle=F(1, 7))
    check(sum_terms([term], SKEW, 25), bessel_sum(term, SKEW, 4) * mp.sqrt(real(F(681, 605))), 25)


def test_a_line_acts_on_a_projected_lattice_and_on_a_moved_shift():
    term = torus_term(F(7, 2), [F(1, 3), 0], [HALF, 0], 70, [sympy.sqrt(3), F(1, 9)])
    term = term._replace(basis=((1, 1), (0, 2)), denominator=2)
    slope, z = ((F(1), F(-1)), (F(0), F(2))), [F(1, 5), F(1, 7)]
    moved = term._replace(shift=(F(1, 3) + z[0] - z[1], 2 * z[1]))
    check(sum_terms([DensityTerm(term, slope)], SKEW, 20, z), bessel_sum(moved, SKEW, 4), 20)


@pytest.mark.parametrize("mass", [F(1, 10**8), 1, 200])
@pytest.mark.parametrize("shift", [0, HALF])
def test_small_skew_torus_leaves_its_zero_mode(mass, shift):
    # Two fields with different phases along the long circle, so that the small torus alone adds nothing.
    metric = [[F(2, 10**12), F(1, 10**12), 0], [F(1, 10**12), F(3, 10**12), 0], [0, 0, F(1)]]
    terms = [torus_term(F(5, 2), [0, 0, shift], [0, 0, h], mass) for h in (0, HALF)]
    terms[1] = terms[1]._replace(coefficient=-sympy.S.One, angle=F(1, 3) if shift else F(0))
    circle = [t._replace(s=F(3, 2), basis=((1,),), shift=t.shift[2:], phase=t.phase[2:]) for t in terms]
    check(sum_terms(terms, metric, 20), mp.convert(sum_terms(circle, [[F(1)]], 40)[0]), 20)


def test_masses_far_beyond_the_range_of_doubles():
    for shift in [0, 0], [HALF, F(2, 5)]:
        term = torus_term(3, shift, [F(1, 7), 0], sympy.sqrt(2) * 10**9)
        check(sum_terms([DensityTerm(term, STILL)], SKEW, 30, [0, 0]), bessel_sum(term, SKEW, 1), 30)


@pytest.mark.parametrize("mass", [0, F(1, 10**8), 3])
@pytest.mark.parametrize("length", [300, 10**6])
def test_a_line_on_a_short_circle_is_a_mass_on_the_long_one(length, mass):
    term = torus_term(F(5, 2), [0, HALF], mass=mass, line=[sympy.sqrt(2) / 5, 0])
    lightest = mp.hypot(real(mass), 2 * mp.pi * mp.sqrt(2) / 5)
    expected = -2 * length * image(2, lightest, mp.mpf(length) / 2)
    check(sum_terms([term], [[F(1), 0], [0, F(length**2)]], 30), expected, 30)


@pytest.mark.parametrize("mass", [F(1, 10**8), 2])
def test_circle_with_one_large_dimension(mass):
    m = real(mass)
    if m < 1:
        # The zero mode gives m/2. The next term is of order m^4.
        expected = -mp.pi / 6 + m / 2 + m**2 / (4 * mp.pi) * (mp.log(m / (4 * mp.pi)) + mp.euler - 0.5)
    else:
        with mp.workdps(40):
            expected = mp.quad(lambda p: mp.log1p(-mp.exp(-mp.hypot(p, m))), [0, 4, 20, 100]) / mp.pi
    check(sum_terms([torus_term(1, [0], mass=mass)], [[F(1)]], 25), expected, 25)


def test_a_heavy_field_is_dropped_beside_a_light_one_and_refused_alone():
    light, heavy = torus_term(2, [0]), torus_term(2, [0], mass=10**40)
    check(sum_terms([light, heavy], [[F(1)]], 30), -(mp.pi**2) / 90, 30)
    with pytest.raises(LimitError, match="so heavy"):
        sum_terms([heavy], [[F(1)]], 30)


def test_moments_against_bessel_functions():
    term = torus_term(F(5, 2), [F(1, 3), 0], [F(1, 5), F(1, 4)], 70, [sympy.sqrt(3), 0])
    term = term._replace(basis=((1, 1), (0, 2)), denominator=2)
    found = term_moments(DensityTerm(term, STILL), SKEW, 20, [0, 0])
    check((found.value, found.value_bound), bessel_sum(term, SKEW, 4), 19)
    expected = -sum(phase * image(3.5, 70, r) * y * y.T for phase, y, r in images(term, SKEW, 4))
    for i, j in np.ndindex(2, 2):
        check((found.second[i][j], found.second_bound[i][j]), expected[i, j], 17)


@pytest.mark.parametrize("mass", [0, 3])
@pytest.mark.parametrize(
    ("shift", "phase"),
    [
        ([0, 0, 0], [0, 0, 0]),
        ([0, HALF, 0], [F(1, 3), 0, 0]),
        ([F(0.3), F(1, 7), F(0.6)], [0, F(0.01), F(0.4)]),
    ],
)
@pytest.mark.parametrize(
    "metric",
    [
        [[2, 1, 0], [1, 2, 1], [0, 1, 2]],
        [[3, 0, 1], [0, 1, 0], [1, 0, 5]],
        [[1, 0.3, 0.2], [0.3, 1.1, 0.4], [0.2, 0.4, 900]],
    ],
    ids=["A3", "blocks", "stretched"],
)
def test_moments_are_the_derivatives_along_the_metric(metric, shift, phase, mass):
    term = DensityTerm(torus_term(F(5, 2), shift, phase, mass)._replace(angle=F(1, 9)), ((F(0),) * 3,) * 3)
    metric = np.array([[F(x) for x in row] for row in metric])
    change, step = np.array([[2, 3, -5], [3, 7, 11], [-5, 11, 13]]), F(1, 10**10)
    up, down = (
        mp.convert(sum_terms([term], (metric + x * change).tolist(), 28, [0] * 3)[0]) for x in (step, -step)
    )
    found = term_moments(term, metric.tolist(), 20, [0] * 3)
    slope = -mp.pi * mp.fdot(change.ravel().tolist(), np.ravel(found.second))
    assert abs(slope * 2 * real(step) / (up - down) - 1) < 1e-14
    assert abs(2 * mp.convert(found.value) / (up + down) - 1) < 1e-14


def test_moments_of_a_potential_carry_the_volume():
    found = term_moments(torus_term(2, [0])._replace(basis=((3, 4),)), [[F(1), 0], [0, F(1)]], 30)
    value = -(mp.pi**2) / 90 / 125
    check((found.value, found.value_bound), value, 30)
    check((found.second[0][1], found.second_bound[0][1]), 2 / mp.pi * value * 12 / 25, 29)
