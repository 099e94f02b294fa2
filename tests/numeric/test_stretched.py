"""Scherk-Schwarz tori: long circles with antiperiodic fermions, where bosons and fermions nearly cancel."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lattices import SCALAR
from manifolds import unimodular_matrices

from rfm_algebra import Group
from rfm_numeric import casimir_energy_density, casimir_potential, ewald

pytestmark = pytest.mark.usefixtures("every_variant")


def theta_integral(lengths, odd):
    """M-theory on a rectangular torus with h = 1/2 along direction `odd`, from Jacobi's theta functions.

    V = -256 volume / (2 pi^s) * int t^(s-1) theta_odd(t) prod theta(t) dt, and every term is positive.
    """
    step, n = 0.1, np.arange(-12, 13)[:, None]
    t = np.exp(np.arange(-500, 70) * step)

    def theta(length, shift):
        a = t * length**2
        direct = np.exp(-a * (n + shift) ** 2).sum(0)
        dual = np.sqrt(np.pi / a) * (np.cos(2 * np.pi * n * shift) * np.exp(-(np.pi**2) * n**2 / a)).sum(0)
        return np.where(a > np.pi, direct, dual)

    product = np.prod([theta(2 * x, 0.5) if i == odd else theta(x, 0) for i, x in enumerate(lengths)], axis=0)
    return -128 * np.prod(lengths, dtype=float) * np.pi**-5.5 * step * np.sum(t**5.5 * product)


@given(st.lists(st.sampled_from([1, 1, 2, 3, 10, 30, 100, 1000]), min_size=1, max_size=7), st.data())
def test_any_lengths_in_any_basis(lengths, data):
    k = len(lengths)
    odd = data.draw(st.sampled_from([int(np.argmax(lengths)), k - 1]))
    change = np.array(data.draw(unimodular_matrices(k, largest=50)))
    metric, h = change.T @ np.diag(lengths) ** 2 @ change, change[odd] % 2 / 2
    potential = casimir_potential(11, Group([], dimension=k), "m-theory", h, metric)
    assert potential == pytest.approx(theta_integral(lengths, odd), rel=1e-12, abs=0)


@pytest.mark.parametrize("short", [1, 3, 6])
def test_long_circle_gives_the_lower_dimensional_formula(short):
    """Up to exp(-2 pi L), short circles leave the potential of 128 + 128 fields on one circle."""
    k, length = short + 1, 1000
    s = (11 - short) / 2
    expected = (
        -256 * mpmath.gamma(s) / mpmath.pi**s * (1 - 4**-s) * mpmath.zeta(2 * s) * length ** (1 - 2 * s)
    )
    arguments = (
        11,
        Group([], dimension=k),
        "m-theory",
        [0] * short + [0.5],
        np.diag([1] * short + [length**2]),
    )
    assert casimir_potential(*arguments) == pytest.approx(float(expected), rel=1e-13, abs=0)
    assert casimir_energy_density(*arguments, z=[0.3] * k) == pytest.approx(
        float(expected) / length, rel=1e-13, abs=0
    )


def test_long_circle_beside_supersymmetric_holonomy():
    group = Group(["-z1, -z2, -z3, -z4, z5+1/2, z6; lift 0"])
    arguments = 11, group, "m-theory", [0, 0, 0, 0, 0, 0.5], np.diag([1, 1, 1, 1, 1, 300**2])
    assert casimir_potential(*arguments) == pytest.approx(
        casimir_potential(*arguments, dps=15), rel=1e-12, abs=0
    )


@pytest.mark.parametrize("s", [4, 50])
def test_sum_without_shift_is_that_of_the_short_directions(s):
    metric = np.diag([1, 1, 1, 1e8, 1e8, 1e8, 1e8])
    # The long directions add less than zeta(2 s - 3, Z^4) pi^(3/2) / L^(2 s - 3).
    assert ewald([0] * 7, [0] * 7, s, metric) == pytest.approx(
        ewald([0] * 3, [0] * 3, s, np.eye(3)), rel=1e-12
    )


def test_scalar_on_a_thin_torus():
    potential = casimir_potential(4, Group([], dimension=2), SCALAR, None, [[1, 0], [0, 10**6]])
    assert potential == pytest.approx(
        float(-1000 * mpmath.pi**2 / 90 - mpmath.zeta(3) / (2e6 * mpmath.pi)), rel=1e-14
    )
