"""Potentials and densities on the high-precision path."""

from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy

from rfm_algebra import Element, Group, MetricError
from rfm_algebra._terms.assembly import density_terms, potential_terms
from rfm_numeric._digits import sum_terms

mp = mpmath.MPContext()
mp.dps = 100
CIRCLE = Group([], dimension=1)
Z8_ROTATION = sympy.diag(sympy.Matrix([[0, 0, 0, -1], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]]), 1, 1)
T6_Z8 = Group([Element(Z8_ROTATION, [0, 0, 0, 0, 0, "1/8"], "1/2")])
UNIT = np.eye(6, dtype=int).tolist()


def check(result, expected, dps):
    value, bound = result
    assert type(value) is type(bound) is mpmath.mpf
    assert abs(mp.convert(value) - expected) <= bound <= abs(expected) * mp.mpf(10) ** -dps


def test_circle_of_irrational_length():
    metric = [[sympy.exp(sympy.Rational(2, 3))]]
    check(sum_terms(potential_terms(4, CIRCLE, "scalar", None), metric, 50), -(mp.pi**2) / 90 / mp.e, 50)
    density = sum_terms(density_terms(4, CIRCLE, "scalar", None), metric, 50, [sympy.sqrt(2)])
    check(density, -(mp.pi**2) / 90 / mp.cbrt(mp.e) ** 4, 50)


def test_supersymmetry_gives_an_exact_zero_but_still_needs_a_metric():
    terms = potential_terms(11, CIRCLE, "m-theory", [0])
    assert sum_terms(terms, [[F(2)]], 30) == (0, 0)
    with pytest.raises(MetricError):
        sum_terms(terms, [[F(-2)]], 30)


@pytest.mark.parametrize(
    ("h", "expected"), [([0] * 6, -100677.56547561054), (["1/2"] * 4 + [0, 0], -51872.62751988705)]
)
def test_type_iib_on_t6_z8(h, expected):
    value, _ = sum_terms(potential_terms(10, T6_Z8, "type-iib", h), UNIT, 20)
    assert float(value) == pytest.approx(expected, rel=1e-12)


def test_density_of_type_iib_on_t6_z8():
    terms = density_terms(10, T6_Z8, "type-iib", [0] * 6)
    z = [F(n, 10) for n in (1, 2, 3, 4, 0, 0)]
    value, bound = sum_terms(terms, UNIT, 20, z)
    assert float(value) == pytest.approx(-3650.8636421156543, rel=1e-12)
    image, image_bound = sum_terms(terms, UNIT, 20, list(T6_Z8.generators[0](z)))
    assert abs(value - image) <= bound + image_bound


@pytest.mark.parametrize("short", [1, 3, 6])
def test_a_long_circle_over_a_small_skew_torus(short):
    # Up to exp(-1000 pi), M-theory on the small torus is 128 + 128 massless fields in 11 - short dimensions.
    k, s = short + 1, mp.mpf(11 - short) / 2
    metric = (np.eye(k, dtype=int) + 1).tolist()
    metric[-1][-1] = 10**6 + F(short, k)
    terms = potential_terms(11, Group([], dimension=k), "m-theory", [0] * short + ["1/2"])
    expected = -256 * mp.gamma(s) / mp.pi**s * (1 - 4**-s) * mp.zeta(2 * s) * 1000 ** (1 - 2 * s)
    check(sum_terms(terms, metric, 40), expected, 40)


def test_terms_that_cancel_to_60_digits():
    (term,) = potential_terms(4, CIRCLE, "scalar", None)
    nearly_opposite = term._replace(coefficient=-term.coefficient * (1 - sympy.sqrt(2) / 10**60))
    check(sum_terms([term, nearly_opposite], [[F(1)]], 30), -(mp.pi**2) / 90 * mp.sqrt(2) / 10**60, 30)
