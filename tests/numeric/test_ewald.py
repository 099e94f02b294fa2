"""`ewald` against closed forms, a direct sum and its own symmetries, on every build of the inner loops."""

import cmath
import itertools
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lattices import INDEPENDENT_VALUES, agree, generic_metric, lattice_sums, vectors
from manifolds import unimodular_matrices

from rfm_numeric import ewald

pytestmark = pytest.mark.usefixtures("every_variant")
# Random sums include some that vanish by symmetry; these tests compare within the error bounds.
may_cancel = pytest.mark.filterwarnings("ignore::rfm_algebra.PrecisionWarning")
zeta = mpmath.zeta

E8 = 2 * np.eye(8)
for i, j in [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (4, 7)]:
    E8[i, j] = E8[j, i] = -1


def beta(s):
    return mpmath.dirichlet(s, [0, 1, 0, -1])


CLOSED_FORMS = {
    "Z": (np.eye(1), lambda s: 2 * zeta(2 * s)),
    "Z2": (np.eye(2), lambda s: 4 * zeta(s) * beta(s)),
    "hexagonal": ([[1, 0.5], [0.5, 1]], lambda s: 6 * zeta(s) * mpmath.dirichlet(s, [0, 1, -1])),
    "Z4": (np.eye(4), lambda s: 8 * (1 - 4 ** (1 - s)) * zeta(s) * zeta(s - 1)),
    "Z6": (np.eye(6), lambda s: 16 * zeta(s - 2) * beta(s) - 4 * zeta(s) * beta(s - 2)),
    "Z8": (np.eye(8), lambda s: 16 * (1 - 2 ** (1 - s) + 4 ** (2 - s)) * zeta(s) * zeta(s - 3)),
    "E8": (E8, lambda s: 240 * 2**-s * zeta(s) * zeta(s - 3)),
}


def bounded(*arguments, **options):
    return ewald(*arguments, return_error=True, **options)


@pytest.mark.parametrize("name", CLOSED_FORMS)
@pytest.mark.parametrize("s", [-2.25, 0.25, 2.75, 5.5, 7, 50])
def test_closed_forms(name, s):
    metric, formula = CLOSED_FORMS[name]
    origin = [0] * len(metric)
    with mpmath.workdps(30):
        expected = float(formula(mpmath.mpf(s)))
    assert ewald(origin, origin, s, metric) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("centre", [-3, -2.5, -1, -0.5, 0, 0.5, 1, 1.5, 2, 5.5])
@pytest.mark.parametrize("offset", [-1e-9, 0, 1e-9])
@may_cancel
def test_orders_at_which_the_gamma_function_changes_form(centre, offset):
    s = centre + offset
    with mpmath.workdps(50):
        expected = float(12 ** mpmath.mpf(s) * beta(2 * mpmath.mpf(s) - 1))
    value, error = bounded(["1/6"] * 3, [0.5] * 3, s, np.eye(3))
    assert abs(value - expected) <= error + 1e-40 < 1e-12 * max(abs(expected), 1)


@pytest.mark.parametrize("s", [1 - 1e-9, 1 + 1e-9])
def test_beside_the_pole(s):
    with mpmath.workdps(50):
        expected = float(4 * zeta(s) * beta(mpmath.mpf(s)))
    assert ewald([0, 0], [0, 0], s, np.eye(2)) == pytest.approx(expected, rel=1e-13)


def test_madelung_constant():
    assert ewald([0, 0, 0], [0.5] * 3, 0.5, np.eye(3), eps=1e-14) == pytest.approx(
        -1.7475645946331822, rel=1e-14
    )


def test_special_values():
    metric = generic_metric(2, 0)
    assert ewald([0, 0], [0.3, 0.1], 0, metric) == -1
    assert ewald([1, 0], [0.25, 0.1], 0, metric) == 1j
    assert ewald([0.2, 0], [0, 0], 0, metric) == 0
    assert ewald([0, 0], [0, 0], -3, metric) == 0
    assert bounded([0.5, 0], [0.5, 0.5], 3, metric) == (0, 0)


@pytest.mark.parametrize(
    "case", INDEPENDENT_VALUES["ewald"], ids=lambda case: f"{len(case['c'])}-{case['s']}"
)
def test_independent_values(case):
    assert ewald(case["c"], case["h"], case["s"], case["metric"]) == pytest.approx(
        complex(*case["value"]), rel=1e-11
    )


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_direct_sum(k):
    c, h = np.random.default_rng(k).uniform(-1, 1, (2, k))
    metric, n = generic_metric(k, k), np.array(list(itertools.product(range(-7, 8), repeat=k)))
    expected = np.sum(np.exp(2j * np.pi * n @ h) * np.einsum("ni,ij,nj->n", n + c, metric, n + c) ** -14)
    assert ewald(c, h, 14, metric) == pytest.approx(expected, rel=1e-12)


def test_integer_vectors_as_floats_in_a_skewed_basis():
    value = ewald([3.0, -2.0], [1.0, 5.0], 2, [[1, 1e5], [1e5, 1e10 + 1]])
    assert value == pytest.approx(6.02681203969194, rel=1e-14)


def test_skewed_basis_whose_inverse_has_entries_beyond_doubles():
    change = np.eye(7) + np.triu(np.full((7, 7), 997), 1)
    c, h = np.arange(7) % 2 / 2, np.arange(7) / 8
    inverse_c = np.linalg.solve(change % 2, c) % 1
    assert (change @ inverse_c % 1 == c).all()
    factor = cmath.exp(2j * math.pi * (h @ (c - change @ inverse_c) % 1))
    expected = factor * ewald(c, h, 5.5, np.eye(7))
    assert ewald(inverse_c, change.T @ h, 5.5, change.T @ change) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("tiny", [1e-16, 1e-100, 1e-300])
def test_tiny_phase(tiny):
    assert ewald([0, 0], [tiny, 0], 11, np.eye(2)) == pytest.approx(float(4 * zeta(11) * beta(11)), rel=1e-13)


@pytest.mark.parametrize("tiny", [1e-16, -1e-16, 1e-60])
def test_tiny_shift(tiny):
    assert ewald([tiny, 0], [0, 0], 2, np.eye(2)) == pytest.approx(tiny**-4, rel=1e-13)
    assert ewald([tiny, 0], [0, 0], -1.5, np.eye(2)) == pytest.approx(
        float(4 * zeta(-1.5) * beta(-1.5)), rel=1e-12
    )


@given(st.data())
@may_cancel
def test_change_of_basis_and_cell(data):
    c, h, s, metric = data.draw(lattice_sums())
    change = np.array(data.draw(unimodular_matrices(len(c), largest=1000)))
    n, m = np.random.default_rng(0).integers(-(10**9), 10**9, (2, len(c)))
    value, error = bounded(change @ c, h, s, metric)
    moved = bounded(c + n, change.T @ h + m, s, change.T @ metric @ change)
    assert agree((value * cmath.exp(-2j * math.pi * ((change.T @ h % 1) @ n % 1)), error * 1.1), moved)


@given(lattice_sums(longest=30), st.sampled_from([2.0**-66, 3, 2.0**66]))
@may_cancel
def test_scale(arguments, scale):
    c, h, s, metric = arguments
    value, error = bounded(c, h, s, metric)
    assert agree((value * scale**-s, error * 1.1 * scale**-s), bounded(c, h, s, scale * metric))


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_extreme_scales(scale):
    expected = float(4 * zeta(5.5) * beta(5.5)) * scale**-5.5
    assert ewald([0, 0], [0, 0], 5.5, scale * np.eye(2)) == pytest.approx(expected, rel=1e-13, abs=0)


@given(lattice_sums(largest_k=5, longest=4), st.floats(0.3, 6))
@may_cancel
def test_split(arguments, alpha):
    assert agree(bounded(*arguments), bounded(*arguments, alpha=alpha))


@given(lattice_sums(largest_k=5, longest=20), st.data())
@may_cancel
def test_batch_equals_single_calls(arguments, data):
    first, h, s, metric = arguments
    k = len(h)
    shifts = np.vstack([first, data.draw(vectors(k)), np.random.default_rng(k).uniform(-2, 2, (38, k))])
    values, errors = zip(*(bounded(c, h, s, metric) for c in shifts), strict=True)
    assert agree(bounded(shifts, h, s, metric), (np.array(values), np.array(errors)))


@pytest.mark.parametrize("h", [[0] * 6, [0.5, 0, 0, 0.5, 0, 0.5], [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]])
def test_batch_in_six_dimensions(h):
    shifts, metric = np.random.default_rng(1).random((2, 20, 6)), generic_metric(6, 6)
    values = ewald(shifts, h, 5, metric)
    assert values.shape == (2, 20)
    assert values.ravel() == pytest.approx([ewald(c, h, 5, metric) for c in shifts.reshape(-1, 6)], rel=2e-12)
