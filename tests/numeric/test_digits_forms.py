"""Rational forms, whose rows the high-precision path merges, and the compiled arithmetic under it."""

import _thread
import math
import threading
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from rfm_algebra import LimitError
from rfm_numeric._digits import cosets, integrals, lattice_sum, mellin, quadrature_plan

mp = mpmath.MPContext()
mp.dps = 220
S = F(11, 2)


def root_lattice(k, branch=None):
    """A_k; or, with the last root moved to hang from this one, D_k or E_k."""
    gram = 2 * np.eye(k, dtype=int)
    for i, j in [*((i, i + 1) for i in range(k - 2)), (k - 2 if branch is None else branch, k - 1)]:
        gram[i, j] = gram[j, i] = -1
    return gram


def check(result, expected, dps):
    value, bound = map(mp.convert, result)
    assert abs(value - expected) <= bound <= abs(expected) * mp.mpf(10) ** -dps


# From PARI/GP: lfun(lfunqf(G), 11/2), which is 2^s times our sum.
PARI = {
    6: (
        "48.316185609297956168593166579263321645648039127160301613915492519062947"
        "699157055083036555016464164119416698102185564277884306713751052435826645"
        "747495836918498819936243439696660196969645021529514480132469512660778714"
    ),
    8: "102.68204992150655951772275146549576288626819559549731577413875",
}


@pytest.mark.parametrize(("k", "dps"), [(6, 200), (8, 50)])
def test_root_lattices_against_pari_in_a_skew_basis(k, dps):
    change = np.triu(np.arange(k * k).reshape(k, k) % 7 - 3, 1) + np.eye(k, dtype=int)
    metric = change.T @ change @ root_lattice(k) @ change.T @ change
    check(lattice_sum([0] * k, [0] * k, S, metric.tolist(), dps), mp.mpf(PARI[k]) / 2 ** mp.mpf(5.5), dps)


def test_e8_at_an_irrational_scale_is_an_eisenstein_series():
    metric, s = sympy.sqrt(3) / 7 * sympy.Matrix(root_lattice(8, 2)), mp.mpf(-4) / 3
    expected = 240 * (2 * mp.sqrt(3) / 7) ** -s * mp.zeta(s) * mp.zeta(s - 3)
    check(lattice_sum([0] * 8, [0] * 8, F(-4, 3), metric.tolist(), 150), expected, 150)


@pytest.mark.parametrize("s", [S, F(-7, 3), F(300)])
def test_the_hexagonal_lattice_is_a_product_of_l_functions(s):
    x = mp.mpf(s.numerator) / s.denominator
    expected = 6 * mp.zeta(x) * (mp.zeta(x, mp.mpf(1) / 3) - mp.zeta(x, mp.mpf(2) / 3)) / 6**x
    check(lattice_sum([0, 0], [0, 0], s, root_lattice(2).tolist(), 100), expected, 100)


@pytest.mark.parametrize("c", [F(1, 2), F(2, 7), F(1, 10**30)])
def test_squared_tables_give_hurwitz_zeta_over_any_number_of_octaves(c):
    x = mp.mpf(c.numerator) / c.denominator
    check(lattice_sum([c], [0], F(3, 2), [[1]], 100), mp.zeta(3, x) + mp.zeta(3, 1 - x), 100)


@settings(max_examples=15)
@given(st.data())
def test_squaring_tables_changes_nothing(data):
    c, h, gram = data.draw(integer_sums().filter(lambda problem: len(problem[0]) <= 3))
    gram[-1, -1] *= data.draw(st.sampled_from([1, 30]))
    problem = c, h, data.draw(st.sampled_from([F(7, 3), F(-3, 2)])), gram.tolist(), 50
    a, a_bound = map(mp.convert, lattice_sum(*problem))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(quadrature_plan, "_LEAST_OCTAVE", math.inf)
        b, b_bound = map(mp.convert, lattice_sum(*problem))
    assert abs(a - b) <= a_bound + b_bound


def test_the_most_digits():
    with mp.workdps(1020):
        check(lattice_sum([F(1, 2)], [0], F(1), [[F(1)]], 1000), mp.pi**2, 1000)


def test_long_rows_and_huge_sums_from_a_forced_split():
    problem = [F(1, 3)] * 8, [0] * 7 + [F(1, 7)], S, np.eye(8, dtype=int).tolist()
    check(lattice_sum(*problem, 15, F(1, 10**5)), mp.convert(lattice_sum(*problem, 30)[0]), 15)


numbers = st.one_of(st.sampled_from([F(0), F(1, 2), F(1, 3), F(1, 10**20)]), st.floats(0.01, 1).map(F))


@st.composite
def integer_sums(draw):
    k = draw(st.integers(2, 5))
    rows = np.array(draw(st.lists(st.integers(-2, 2), min_size=k * k, max_size=k * k))).reshape(k, k)
    vectors = st.one_of(st.just([F(0)] * k), st.lists(numbers, min_size=k, max_size=k))
    return draw(vectors), draw(vectors), rows @ rows.T + 2 * np.eye(k, dtype=int)


@settings(max_examples=25)
@given(integer_sums())
def test_merging_rows_changes_nothing(problem):
    c, h, gram = problem
    # No row of this metric repeats another, and its sum differs only beyond the digits asked for.
    nudged = gram + np.add.outer(*[np.arange(len(c)) ** 2 + 1] * 2) * F(1, 10**60)
    (a, a_bound), (b, b_bound) = (
        map(mp.convert, lattice_sum(c, h, F(7, 3), G.tolist(), 15)) for G in (gram, nudged)
    )
    assert abs(a - b) <= a_bound + b_bound + 1e-50


@settings(max_examples=30)
@given(integer_sums(), st.sampled_from([0, F(1, 10**8), 5, 10**4]), st.booleans(), st.sampled_from([1, 40]))
def test_a_plan_holds_its_tolerance(problem, mass, moments, stretch):
    c, h, gram = problem
    gram[-1, -1] *= stretch**2
    parts, _ = cosets.split_into_blocks(c, h, tuple(tuple(map(F, row)) for row in gram.tolist()))
    integral = integrals.Integral(parts, F(len(c) + 1, 2), F(mass), moments, None)
    log_error = integral.log_size - 20
    rough, fine = (mellin.integrate(quadrature_plan.Plan(integral, log_error - x), mp, int) for x in (0, 15))
    assert max(map(abs, fine)) <= mp.exp(integral.log_size)
    assert max(abs(x - y) for x, y in zip(rough, fine, strict=True)) <= mp.exp(log_error)


def generic(k):
    basis = np.eye(k) + 0.1 * np.sin(np.arange(k * k) ** 2).reshape(k, k)
    return [F(1 / math.e)] * k, [F(1 / math.pi)] * k, S, [[F(x) for x in row] for row in basis.T @ basis]


def test_absurd_work_is_refused_before_any_sum(monkeypatch):
    monkeypatch.delattr(mellin, "Walk")
    with pytest.raises(LimitError, match="fewer digits"):
        lattice_sum(*generic(7), 300)


def test_ctrl_c_stops_a_walk_in_the_middle(monkeypatch):
    class Interrupted:
        def __init__(self, *arguments, **options):
            self.walk = walk(*arguments, **options)

        def advance(self, schedule):
            threading.Timer(0.05, _thread.interrupt_main).start()
            deeper = np.frombuffer(schedule).copy()
            deeper[0] = 10**6  # would take days
            return self.walk.advance(deeper.tobytes())

    walk = mellin.Walk
    monkeypatch.setattr(mellin, "Walk", Interrupted)
    with pytest.raises(KeyboardInterrupt):
        lattice_sum(*generic(9), 5)
    monkeypatch.undo()
    check(lattice_sum([0], [0], F(1), [[F(1)]], 30), mp.pi**2 / 3, 30)
