"""Masses, Wilson lines and moments in the kernel, against sums of Bessel functions and closed forms."""

import itertools
import math
from fractions import Fraction
from unittest.mock import Mock

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from lattices import generic_metric, vectors
from scipy.linalg import block_diag
from scipy.special import kv

from rfm_algebra import LimitError, PoleError
from rfm_algebra._terms.term import DensityTerm, Term
from rfm_numeric._digits import sum_terms, term_moments
from rfm_numeric._kernel import threads
from rfm_numeric._kernel.compiled import (
    PreparedTerm,
    add_shifted_moments,
    add_shifted_sums,
    derivatives,
    potential,
)

EPS = 1e-13


def term(s, shift, phase=None, mass=0.0, angle=0.0, coefficient=1, basis=None, denominator=1):
    """It stands for coefficient times the sum of A_s."""
    k = len(shift)
    basis = np.eye(k) if basis is None else np.array(basis, float)
    phase = np.zeros(k) if phase is None else np.array(phase, float)
    weight = coefficient * math.gamma(s) / (2 * math.pi**s)
    shift = np.array(shift, float)
    return PreparedTerm(*basis.shape, basis, denominator, shift, phase, s, angle, weight, mass)


def jet(terms, metric, line, metric_changes, line_changes, order=2):
    metric, line, changes, line_changes = (
        np.array(x, float) for x in (metric, line, metric_changes, line_changes)
    )
    count = len(changes)
    size = count if order == 2 else 0
    first, second = np.zeros(count), np.zeros((size, size))
    arguments = tuple(terms), len(metric), metric, EPS, changes, count, size, first, second
    return derivatives(*arguments, line=line, line_changes=line_changes)[0], first, second


def images(s, mass, shift, phase, angle, metric, line, reach):
    """The points in a box with their phases in radians, and A_s, A_(s+1) and A_(s+2) there."""
    n = np.array(list(itertools.product(range(-reach, reach + 1), repeat=len(shift)))) - np.round(shift)
    n = n[(n + shift).any(axis=1)]
    y = n + shift
    r = np.sqrt(np.einsum("ni,ij,nj->n", y, metric, y))
    weights = [(mass / (2 * np.pi * r)) ** order * kv(order, mass * r) for order in (s, s + 1, s + 2)]
    return y, 2 * np.pi * (angle + n @ phase + y @ line), weights


def naive_jet(points, metric, changes, line_changes):
    y, radians, (A, A1, A2) = points
    norm = -np.pi * np.einsum("ni,dij,nj->dn", y, changes, y)
    turn, wave = 2j * np.pi * line_changes @ y.T, np.exp(1j * radians)
    value, first = (wave @ A).real, ((norm * A1 + turn * A) @ wave).real
    mixed = (norm * A1 * wave) @ turn.T
    second = ((norm * A2 * wave) @ norm.T + mixed + mixed.T + (turn * A * wave) @ turn.T).real
    relative = np.linalg.solve(metric, changes)
    slope = np.trace(relative, axis1=1, axis2=2) / 2
    curvature = np.outer(slope, slope) - np.einsum("aij,bji->ab", relative, relative) / 2
    second += np.outer(slope, first) + np.outer(first, slope) + curvature * value
    return [x * np.sqrt(np.linalg.det(metric)) for x in (value, first + slope * value, second)]


@st.composite
def massive_sums(draw):
    k = draw(st.integers(1, 3))
    lengths = np.array(draw(st.lists(st.sampled_from([1, 1, 2, 5]), min_size=k, max_size=k)))
    seed = draw(st.integers(0, 1000))
    metric = generic_metric(k, seed, lengths) if seed % 3 else np.diag(lengths**2.0)
    s, mass = (k + draw(st.integers(1, 4))) / 2, draw(st.sampled_from([5.0, 11.0, 40.0]))
    angle = draw(st.sampled_from([0, 0.25, 0.1]))
    return s, mass, draw(vectors(k)), draw(vectors(k)), angle, metric, draw(vectors(k))


@pytest.mark.usefixtures("every_variant")
@given(massive_sums())
def test_massive_jets_are_sums_of_bessel_functions(case):
    s, mass, shift, phase, angle, metric, line = case
    k, random = len(shift), np.random.default_rng(0)
    changes = random.uniform(-1, 1, (3, k, k)) * np.sqrt(np.outer(metric.diagonal(), metric.diagonal()))
    changes, line_changes = changes + changes.transpose(0, 2, 1), random.uniform(-1, 1, (3, k))
    changes[0], line_changes[1] = 0, 0
    points = images(*case, reach=14)
    size = points[2][0].sum() * np.sqrt(np.linalg.det(metric))
    terms = (term(s, shift, phase, mass, angle),)

    expected = naive_jet(points, metric, changes, line_changes)
    value, truncation, rounding = potential(terms, k, metric, EPS, line=line)
    assert abs(value - expected[0]) <= truncation + rounding <= 10 * EPS * size
    rate = 10 + mass * np.sqrt(metric.max())
    for moving in (line_changes, 0 * line_changes):
        found = jet(terms, metric, line, changes, moving)
        for order, exact in enumerate(naive_jet(points, metric, changes, moving)):
            assert found[order] == pytest.approx(exact, rel=0, abs=EPS * size * rate**order)


@given(massive_sums(), st.integers(0, 1))
def test_moments_are_sums_of_bessel_functions(case, sheared):
    s, mass, shift, phase, angle, metric, line = case
    k, basis = len(shift), np.eye(len(shift))
    basis[-1, 0] += 2 * sheared
    inverse = np.linalg.inv(basis / 2)
    y, radians, (A, A1, _) = images(*case, reach=14)
    y, ambient = y @ basis / 2, inverse @ metric @ inverse.T
    sums, moments, bounds = np.zeros(4), np.zeros((k, k)), np.zeros(2)
    prepared = term(s, shift, phase, mass, angle, basis=basis, denominator=2)
    origin = np.zeros((k, k)), ambient, np.zeros(k), 1, 1e-8
    add_shifted_moments(prepared, *origin, sums, moments, bounds, inverse @ line)
    lengths = np.sqrt(np.linalg.inv(ambient).diagonal())
    assert abs(sums[0] - np.cos(radians) @ A) <= sums[2] + sums[3]
    errors = np.abs(moments - (y.T * np.cos(radians) * A1) @ y)
    assert (errors <= bounds.sum() * np.outer(lengths, lengths)).all()
    assert bounds.sum() <= 1e-7 * np.einsum("n,ni,ij,nj", A1, y, ambient, y)


@settings(max_examples=25)
@given(st.data())
def test_moments_multiply_over_orthogonal_blocks(data):
    """Against many digits. The blocks may repeat, and the basis mixes them."""
    sizes = data.draw(st.sampled_from([(1, 1, 1, 1), (2, 1, 2), (3, 1), (1, 2, 1)]))
    lengths = [data.draw(st.sampled_from([1, 1, 6])) for _ in sizes]
    metric = block_diag(*(generic_metric(n, n, np.full(n, L)) for n, L in zip(sizes, lengths, strict=True)))
    metric, k = np.round(256 * metric) / 256, sum(sizes)
    entries = st.lists(st.sampled_from([0, 0, 0.5, 0.125, 0.3]), min_size=k, max_size=k)
    shift, phase = (data.draw(st.just([0] * k) | entries) for _ in range(2))
    mass, eps = data.draw(st.sampled_from([0, 0, 2])), data.draw(st.sampled_from([1e-4, 1e-13]))
    basis = np.eye(k, dtype=int)[::-1] + np.eye(k, k, 1, dtype=int)[::-1]
    exact = [tuple(map(Fraction, vector)) for vector in (shift, phase)]
    exact = Term(
        -sympy.S.One, Fraction(9, 2), tuple(map(tuple, basis.tolist())), 1, *exact, Fraction(1, 8), mass
    )
    expected = term_moments(DensityTerm(exact, ()), [list(map(Fraction, row)) for row in metric], 17, [0] * k)

    sums, moments, bounds = np.zeros(4), np.zeros((k, k)), np.zeros(2)
    prepared = term(4.5, shift, phase, mass, 0.125, basis=basis)
    add_shifted_moments(prepared, np.zeros((k, k)), metric, np.zeros(k), 1, eps, sums, moments, bounds)
    scales = np.sqrt(np.linalg.inv(metric).diagonal())
    errors = np.abs(moments - np.array(expected.second, dtype=float)) - np.array(
        expected.second_bound, dtype=float
    )
    assert abs(sums[0] - expected.value) <= sums[2] + sums[3] + expected.value_bound
    assert (errors <= bounds.sum() * np.outer(scales, scales)).all()


def test_a_ladder_with_moments_is_summed_in_slices(monkeypatch):
    """A mass below all scales takes the quadrature, and leaves pi r^2 A_(s+1) = s A_s."""
    monkeypatch.setattr(threads, "run_in_pool", pool := Mock(wraps=threads.run_in_pool))
    metric, sums, moments = generic_metric(12, 1), np.zeros(4), np.zeros((12, 12))
    prepared, bounds = term(8, np.full(12, 0.2), mass=1e-9), np.zeros(2)
    add_shifted_moments(prepared, np.zeros((12, 12)), metric, np.zeros(12), 1, 1e-8, sums, moments, bounds)
    assert abs((moments * metric).sum() - 8 / np.pi * sums[0]) <= 12 * bounds.sum() <= 1e-6 * sums[0]
    assert pool.called


@pytest.mark.parametrize("lengths", [(1, 1, 1), (1, 1, 40), (1, 30, 900)])
@pytest.mark.parametrize("s", [2, 5.5])
def test_massless_moments_have_the_trace_of_the_sum(s, lengths):
    """pi r^2 A_(s+1) = s A_s. On a grid, which threads share."""
    metric, points = generic_metric(3, 5, np.array(lengths)), np.random.default_rng(1).random((50, 3))
    arguments = term(s, [0, 0, 0.5], [0, 0, 0.25]), np.diag([1.0, 1, 0]), metric, points, 50
    sums, moments, bounds, plain = (
        np.zeros((50, 4)),
        np.zeros((50, 3, 3)),
        np.zeros((50, 2)),
        np.zeros((50, 4)),
    )
    add_shifted_moments(*arguments, 1e-9, sums, moments, bounds)
    add_shifted_sums(*arguments, 1e-15, 0, plain)
    errors = np.abs(np.einsum("nij,ij->n", moments, metric) - s / np.pi * plain[:, 0])
    assert (errors <= 3 * bounds.sum(axis=1)).all()
    assert (bounds.sum(axis=1) <= 1e-7 * np.abs(plain[:, 0])).all()


@pytest.mark.parametrize("mass_length", [1e-8, 1e-3, 1, 30, 690])
@pytest.mark.parametrize(("s", "shift", "long"), [(1.5, 0, 1), (3, 0.5, 1), (1.5, 0.5, 50), (5.5, 0, 1000)])
def test_every_mass_to_eps(s, shift, long, mass_length):
    metric = generic_metric(2, 3, np.array([1, long]))
    mass = mass_length / (shift * long or 1) / 1.2
    value, truncation, rounding = potential((term(s, [0, shift], mass=mass),), 2, metric, EPS)
    exact = sympy.S.NegativeOne, Fraction(s), ((1, 0), (0, 1)), 1, (Fraction(0), Fraction(shift))
    exact = Term(*exact, (Fraction(0),) * 2, Fraction(0), sympy.Rational(mass))
    expected, _ = sum_terms([exact], [list(map(Fraction, row)) for row in metric], 17)
    assert abs(value - expected) <= truncation + rounding
    assert truncation + rounding / 16 <= EPS * value


@pytest.mark.parametrize("length", [1e-12, 1, 1e60])
@pytest.mark.parametrize("mass_length", [700, 740, 800, 999, 1001, 1e5, 1e200])
def test_underflow_stays_within_the_bound(mass_length, length):
    mass, metric = mass_length / length, np.array([[length**2]], float)
    heavy, light = term(4, [0], mass=mass), term(1, [0])
    r = mpmath.sqrt(metric[0, 0])
    expected = 2 * r * (mass / (2 * mpmath.pi * r)) ** 4 * mpmath.besselk(4, mass * r)
    value, truncation, rounding = potential((heavy,), 1, metric, EPS)
    assert abs(value - expected) <= truncation + rounding <= 1e-11 * expected + 1e-320
    assert potential((heavy, light), 1, metric, EPS)[0] == pytest.approx(math.pi / 6 / length, rel=EPS)


def circle(s, a, order):
    """The derivative of the sum of e(a n) A_s(n)."""
    series = mpmath.polylog(2 * s - order, mpmath.expjpi(2 * mpmath.mpf(a))) * (2j * mpmath.pi) ** order
    return float((mpmath.gamma(s) / mpmath.pi**s * series).real)


@pytest.mark.parametrize("a", [0.3, 0.5, 0.02, 1e-3, -1e-9, 1 + 2**-52, 1e-40])
@pytest.mark.parametrize("s", [1, 1.5, 2, 2.5])
def test_a_line_on_a_circle(s, a):
    with mpmath.workdps(100):
        expected = [circle(s, a, order) for order in range(3)]
    value, first, second = jet([term(s, [0])], [[1]], [a], [[[0]], [[2]]], [[1], [0]])
    assert value == pytest.approx(expected[0], rel=1e-12)
    assert first[0] == pytest.approx(expected[1], abs=1e-12)
    assert second[0] == pytest.approx([expected[2], (1 - 2 * s) * expected[1]], rel=1e-11, abs=1e-12)


def test_a_massless_mode_makes_derivatives_diverge_in_few_large_dimensions():
    def along_line(s, order, mass=0.0):
        return jet([term(s, [0], [0.25], mass)], [[1]], [1.75], [[[0]]], [[1]], order)

    for s, order in [(1, 1), (1, 2), (1.5, 2)]:
        with pytest.raises(PoleError, match="massless at this Wilson line"):
            along_line(s, order)
    assert along_line(1.5, 1)[1] == pytest.approx([0], abs=1e-14)
    assert along_line(2, 2)[2].item() == pytest.approx(-4 * math.pi**2 / 6, rel=1e-12)
    # For s = 1 the modes add -2 pi sqrt((mass / 2)^2 + pi^2 a^2) to pi (2 a^2 + 1/3) / 2.
    assert along_line(1, 2, 1e-8)[2].item() == pytest.approx(2 * math.pi * (1 - math.pi / 1e-8), rel=1e-12)
    _, first, second = jet([term(1, [0])], [[1]], [0], [[[2]], [[0]]], [[0], [0]])
    assert (first[0], second[0, 0]) == pytest.approx((-math.pi / 6, math.pi / 2), rel=1e-12)


@pytest.mark.parametrize("offset", [0, 2**-52, 1e-7, 0.01])
@pytest.mark.parametrize("s", [1.5, 2])
def test_a_mode_that_cancels_between_terms_does_no_harm(s, offset):
    """The two cosets of a lattice, with opposite signs, make a twist by a half."""
    metric, line = generic_metric(2, 1), [1 + offset, offset / 2]
    directions = [np.zeros((2, 2)), np.zeros((2, 2)), [[1, 0.5], [0.5, 0]]], [[1, 0], [0, 1], [0, 0]]
    cosets = [term(s, [c, 0], coefficient=0.5 - 2 * c, basis=[[2, 0], [0, 1]]) for c in (0, 0.5)]
    whole = jet([term(s, [0, 0], [0.5, 0])], metric, line, *directions)
    for found, expected in zip(jet(cosets, metric, line, *directions), whole, strict=True):
        assert found == pytest.approx(expected, rel=1e-11, abs=1e-11)


@pytest.mark.parametrize(("s", "mass"), [(1.5, 0), (2, 0), (1.5, 1e-3), (3, 0.1)])
@pytest.mark.parametrize("line", [(0.2, 0.37), (2e-3, -1e-3)])
def test_mixed_derivatives_are_those_of_the_values(s, mass, line):
    metric, terms = generic_metric(2, 7, np.array([1, 3])), (term(s, [0.25, 0], mass=mass),)
    change, step, line_change = np.array([[1, 0.5], [0.5, -2]]), 1e-6, np.array([1, 2.0])
    directions = [change, 0 * change], [[0, 0], line_change]
    _, first, second = jet(terms, metric, line, *directions)
    for i, (dG, da) in enumerate(zip(*map(np.array, directions), strict=True)):
        ahead, behind = (jet(terms, metric + t * dG, line + t * da, *directions) for t in (step, -step))
        assert first[i] == pytest.approx((ahead[0] - behind[0]) / (2 * step), rel=1e-6)
        assert second[i] == pytest.approx((ahead[1] - behind[1]) / (2 * step), rel=2e-6)


@pytest.mark.parametrize(("long", "mass"), [(1000, 0), (1000, 1e-3), (30, 3), (4, 40)])
def test_a_line_round_a_long_circle_is_felt_to_eps(long, mass):
    """It is far below V. Without winding round the short circle, A_s sums to A_(s - 1/2)."""
    s, a, metric = 3, 0.3, np.diag([1.0, long**2])
    _, first, second = jet([term(s, [0, 0], mass=mass)], metric, [0, a], [0 * metric], [[0, 1]])
    if mass:
        n = np.arange(1, 60)
        masses = np.hypot(mass, 2 * np.pi * np.arange(-30, 31))[:, None]
        weights = 2 * ((masses / (2 * np.pi * long * n)) ** (s - 0.5) * kv(s - 0.5, masses * long * n)).sum(
            axis=0
        )
        expected = [(weights @ (np.exp(2j * np.pi * a * n) * (2j * np.pi * n) ** j)).real for j in (1, 2)]
    else:
        expected = [circle(s - 0.5, a, j) * long ** (1 - 2 * s) for j in (1, 2)]
    assert [first.item(), second.item()] == pytest.approx(long * np.array(expected), rel=1e-12, abs=0)


def test_absurd_lines_are_refused():
    with pytest.raises(LimitError, match="turns"):
        potential((term(2, [0]),), 1, np.eye(1), EPS, line=np.array([1e20]))
