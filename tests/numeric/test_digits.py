"""The high-precision lattice sum, against closed forms, a naive Ewald sum, and its own invariances."""

import itertools
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from rfm_algebra import InputError, LimitError, MetricError, PoleError
from rfm_numeric._digits import lattice_sum

mp = mpmath.MPContext()
mp.dps = 130
HALF = F(1, 2)
HEXAGONAL = [[F(1), HALF], [HALF, F(1)]]


def real(x):
    return mp.mpf(x.numerator) / x.denominator


def turn(x):
    return mp.expjpi(2 * real(F(x) % 1))


def beta(s):
    return mp.dirichlet(s, [0, 1, 0, -1])


def diagonal(*lengths):
    return np.diag(np.array([F(x) ** 2 for x in lengths], dtype=object)).tolist()


def sheared(lengths, seed=0):
    """A metric without orthogonal blocks, whose Gram-Schmidt lengths are given."""
    rng, k = random.Random(seed), len(lengths)
    rows = [[F(rng.randint(-40, 40), 101) if j < i else F(i == j) for j in range(k)] for i in range(k)]
    basis = np.array(rows, dtype=object) * np.array([F(x) for x in lengths], dtype=object)
    return (basis @ basis.T).tolist()


def check(result, expected, dps, slack=0):
    """The bound holds, and is small enough to vouch for dps digits."""
    value, bound = map(mp.convert, result)
    assert abs(value - expected) <= bound + slack
    assert bound <= abs(expected) * mp.mpf(10) ** -dps


CLOSED_FORMS = {
    "Z^2": (diagonal(1, 1), lambda s: 4 * mp.zeta(s) * beta(s)),
    "Z^4": (diagonal(*[1] * 4), lambda s: 8 * (1 - 4 ** (1 - s)) * mp.zeta(s) * mp.zeta(s - 1)),
    "Z^6": (diagonal(*[1] * 6), lambda s: 16 * mp.zeta(s - 2) * beta(s) - 4 * mp.zeta(s) * beta(s - 2)),
    "hexagonal": (HEXAGONAL, lambda s: 6 * mp.zeta(s) * mp.dirichlet(s, [0, 1, -1])),
    "D4": (
        [[2, -1, 0, 0], [-1, 2, -1, -1], [0, -1, 2, 0], [0, -1, 0, 2]],
        lambda s: 24 * 2**-s * (1 - 2 ** (1 - s)) * mp.zeta(s) * mp.zeta(s - 1),
    ),
}


@pytest.mark.parametrize("s", [F(11, 2), F(1, 3), F(-7, 2)], ids=str)
@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms_to_50_digits(name, s):
    metric, formula = CLOSED_FORMS[name]
    zero = [F(0)] * len(metric)
    check(lattice_sum(zero, zero, s, metric, 50), formula(real(s)), 50)


@pytest.mark.parametrize("s", [F(11, 2), F(3, 2), F(1, 2)], ids=str)
def test_shifted_alternating_cubic_sum_to_50_digits(s):
    result = lattice_sum([F(1, 6)] * 3, [HALF] * 3, s, diagonal(1, 1, 1), 50)
    check(result, 12 ** real(s) * beta(2 * real(s) - 1), 50)


@pytest.mark.parametrize(
    "s",
    [n + F(e, 10**9) for n, e in [(1, 1), (1, -1), (0, 1), (-2, 1), (HALF, -1), (50, 0), (-50.5, 0)]],
    ids=str,
)
def test_awkward_exponents(s):
    expected = CLOSED_FORMS["hexagonal"][1](real(F(s)))
    check(lattice_sum([0, 0], [0, 0], F(s), HEXAGONAL, 30), expected, 30)


@pytest.mark.parametrize("dps", [1, 5, 120])
def test_few_and_many_digits(dps):
    check(lattice_sum([0], [0], F(2), [[F(1)]], dps), mp.pi**4 / 45, dps)


def naive_ewald(c, h, s, metric, reaches):
    """Ewald's formula at alpha = pi, with one incomplete gamma function for each point of a box."""
    k, s = len(c), real(s)
    G = np.array(metric, dtype=object)
    inverse = np.array([[F(x.p, x.q) for x in row] for row in sympy.Matrix(metric).inv().tolist()])
    volume = mp.sqrt(real(F(sympy.Matrix(metric).det())))

    def decay(a, norm):
        x = mp.pi * real(norm)
        return -1 / a if x == 0 else 0 if x > 70 else mp.gammainc(a, x) / x**a

    total = 0
    with mp.workdps(36):
        for n in map(np.array, itertools.product(*(range(-r, r + 1) for r in reaches))):
            v, w = n.astype(object) + c, n.astype(object) - h
            total += turn(n.astype(object) @ h) * decay(s, v @ G @ v)
            total += turn(w @ c) * decay(mp.mpf(k) / 2 - s, w @ inverse @ w) / volume
        return total * mp.pi**s / mp.gamma(s)


@pytest.mark.parametrize(
    ("c", "h", "s", "lengths"),
    [
        ([F(0.3), F(0.71)], [F(0.15), F(0.6)], F(2.7), [1, 1.2]),
        ([F(0.3), F(0.71)], [F(0.15), F(0.6)], F(-1.3), [0.4, 2.5]),
        ([F(0), F(0)], [F(1, 3), F(1, 5)], F(0.8), [0.5, 2]),
        ([F(1e-16), F(0)], [F(0), F(0)], F(-0.3), [1, 1]),
        ([F(0), F(0)], [F(1e-16), F(0)], F(1.25), [1, 1]),
        ([F(0.2), F(0)], [F(1e-16), F(0)], F(0.25), [1, 1]),
    ],
)
def test_against_naive_ewald(c, h, s, lengths):
    metric = sheared(lengths)
    expected = naive_ewald(c, h, s, metric, [round(2 + 5 * max(x, 1 / x)) for x in lengths])
    check(lattice_sum(c, h, s, metric, 22), expected, 22, slack=1e-28)


fractions = st.one_of(st.sampled_from([F(0), HALF]), st.fractions(-2, 2, max_denominator=30))
exponents = st.fractions(-4, 8, max_denominator=7).filter(lambda s: s.denominator > 2)


@st.composite
def sums(draw, lengths=(1, 1.5, 6, 15)):
    k = draw(st.integers(1, 4))
    c, h = (draw(st.lists(fractions, min_size=k, max_size=k)) for _ in range(2))
    sizes = sorted(draw(st.lists(st.sampled_from(lengths), min_size=k, max_size=k)))
    return c, h, draw(exponents), sheared(sizes, draw(st.integers(0, 99)))


def agree(first, second, factor=1):
    (a, a_bound), (b, b_bound) = map(mp.convert, first), map(mp.convert, second)
    assert abs(a - factor * b) <= a_bound + abs(factor) * b_bound
    assert a_bound <= 1e-12 * abs(a) or a == 0


@settings(max_examples=10)
@given(sums(), st.randoms(use_true_random=False), st.sampled_from([F(10) ** -20, F(3), F(10) ** 20]))
def test_basis_origin_and_scale_do_not_matter(problem, rng, scale):
    c, h, s, metric = problem
    k = len(c)
    U = sympy.eye(k)
    for i, j in itertools.permutations(range(k), 2):
        U[i, :] += rng.randint(-9, 9) * U[j, :]
    basis, dual = (
        np.array([[int(x) for x in row] for row in M.tolist()], dtype=object) for M in (U, U.inv().T)
    )
    move = np.array([rng.randint(-(10**6), 10**6) for _ in c], dtype=object)
    other = list(dual @ (c + move)), list(basis @ h + move), s, (scale * basis @ metric @ basis.T).tolist()
    agree(lattice_sum(*problem, 12), lattice_sum(*other, 20), turn(move @ h) * real(scale) ** real(s))


@settings(max_examples=10)
@given(sums())
def test_functional_equation(problem):
    c, h, s, metric = problem
    inverse = [[F(x.p, x.q) for x in row] for row in sympy.Matrix(metric).inv().tolist()]
    dual_s = F(len(c), 2) - s
    factor = mp.pi ** real(s - dual_s) * mp.gamma(real(dual_s)) / mp.gamma(real(s)) * turn(-np.dot(c, h))
    dual = lattice_sum([-x for x in h], c, dual_s, inverse, 15)
    agree(lattice_sum(*problem, 15), dual, factor / mp.sqrt(real(F(sympy.Matrix(metric).det()))))


@settings(max_examples=8)
@given(sums(lengths=(1, 1.5, 4)), st.sampled_from([F(1, 2), F(3)]))
def test_the_split_does_not_matter(problem, alpha):
    agree(lattice_sum(*problem, 12), lattice_sum(*problem, 12, alpha))


def test_resumming_some_directions_agrees_with_resumming_all_or_none():
    problem = [F(0.1), F(0.7), F(0.3), HALF], [F(0.02), 0, F(0.4), F(0.3)], F(11, 2), sheared([1, 1, 12, 12])
    agree(lattice_sum(*problem, 15), lattice_sum(*problem, 15, F(1, 4)))


def test_the_bound_is_not_far_above_the_error():
    value, bound = lattice_sum([0, 0], [0, 0], F(11, 2), HEXAGONAL, 30)
    assert 1e-8 < abs(mp.convert(value) - CLOSED_FORMS["hexagonal"][1](mp.mpf(5.5))) / bound < 1


def test_a_sum_that_cancels_to_70_digits_keeps_its_own():
    # Resummed along the short circle, each row is a sum of Bessel functions.
    rows = [(mp.mpf(2 * k + 1) / 2, 25 * (2 * n + 1)) for k in range(2) for n in range(2)]
    expected = 4 * mp.fsum(
        2 * mp.pi**2 * (k / y) ** 1.5 * mp.besselk(1.5, 2 * mp.pi * k * y) for k, y in rows
    )
    check(lattice_sum([0, HALF], [HALF, 0], F(2), diagonal(1, 50), 20), expected, 20)


def test_irrational_input():
    s, scale = sympy.sqrt(7), sympy.cosh(1)
    skew = sympy.Matrix([[1, 10**30], [0, 1]])
    metric = (scale * skew.T * sympy.Matrix(HEXAGONAL) * skew).tolist()
    hidden_one = sympy.cos(1) ** 2 + sympy.sin(1) ** 2
    expected = mp.cosh(1) ** -mp.sqrt(7) * CLOSED_FORMS["hexagonal"][1](mp.sqrt(7))
    check(lattice_sum([hidden_one, 0], [0, 0], s, metric, 40), expected, 40)
    tiny = mp.sqrt(2) / 10**90
    expected = mp.zeta(3, tiny) + mp.zeta(3, 1 - tiny)
    check(lattice_sum([5 + sympy.sqrt(2) / 10**90], [0], F(3, 2), [[F(1)]], 30), expected, 30)


def test_exact_values():
    assert lattice_sum([HALF, F(1, 3)], [HALF, 0], F(2), diagonal(1, 2), 30) == (0, 0)
    assert lattice_sum([F(1, 3), 0], [0, 0], F(-2), HEXAGONAL, 30) == (0, 0)
    assert lattice_sum([F(1, 3), 0], [0, 0], F(0), HEXAGONAL, 30) == (0, 0)
    assert lattice_sum([F(2), 0], [F(5), 0], F(0), HEXAGONAL, 30) == (-1, 0)
    check(lattice_sum([F(3)], [F(1, 7)], F(0), [[F(1)]], 30), -turn(F(-3, 7)), 30)


def test_a_zero_by_a_hidden_symmetry_comes_with_a_bound():
    value, bound = lattice_sum([F(1, 3)] * 2, [F(1, 3), F(2, 3)], F(3), HEXAGONAL, 15)
    assert value == 0
    assert 0 < bound < 1e-30


@pytest.mark.parametrize(
    ("error", "s", "metric"),
    [
        (PoleError, F(1), HEXAGONAL),
        (MetricError, F(2), [[1, 2], [2, 1]]),
        (MetricError, F(0), [[1, 1], [1, 1]]),
        *((MetricError, F(2), [[1, sympy.sqrt(n)], [sympy.sqrt(n), n]]) for n in (2, 3, 5, 7)),
        (InputError, F(2), [[sympy.Function("f")(1)]]),
        (LimitError, F(2), [[sympy.exp(10**9)]]),
        (LimitError, F(10**400), HEXAGONAL),
        (LimitError, F(8), sheared([1] * 14)),
        (LimitError, F(40), (np.eye(60, dtype=int) + 1).tolist()),
    ],
)
def test_refusals(error, s, metric):
    with pytest.raises(error):
        lattice_sum([0] * len(metric), [0] * len(metric), s, metric, 30)


def test_global_precision_is_neither_read_nor_written(monkeypatch):
    def guarded(context, value):
        assert context is not mpmath.mp
        precision.fset(context, value)

    precision = mpmath.MPContext.prec
    with mpmath.workdps(3), monkeypatch.context() as patch, ThreadPoolExecutor(3) as pool:
        patch.setattr(mpmath.MPContext, "prec", property(precision.fget, guarded))
        digits = [20, 60, 40]
        results = list(pool.map(lambda dps: lattice_sum([0], [0], F(2), [[sympy.sqrt(2)]], dps), digits))
    for result, dps in zip(results, digits, strict=True):
        assert tuple(map(type, result)) == (mpmath.mpc, mpmath.mpf)
        check(result, mp.pi**4 / 90, dps)


def test_sympy_is_not_loaded():
    program = "import sys, rfm_numeric._digits; sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
