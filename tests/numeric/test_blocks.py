"""Lattices with orthogonal blocks, whose theta functions multiply, against the Ewald split of the whole."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lattices import agree, generic_metric, vectors
from scipy.linalg import block_diag

from rfm_numeric import ewald
from rfm_numeric._kernel.compiled import lattice_sum


@st.composite
def block_sums(draw):
    """In a basis that hides the blocks."""
    sizes = draw(st.sampled_from([(1,) * 6, (2, 2, 2), (1, 2, 3), (4, 1, 1), (3, 3)]))
    seeds = draw(st.lists(st.integers(0, 2), min_size=len(sizes), max_size=len(sizes)))
    metric = block_diag(*map(generic_metric, sizes, seeds))
    random = np.random.default_rng(draw(st.integers(0, 100)))
    change = random.permutation(np.eye(6) + np.triu(random.integers(-1, 2, (6, 6)), 1))
    s = draw(st.sampled_from([3.25, 3.5, 5.5, 20]))
    return draw(vectors(6)), draw(vectors(6)), s, change.T @ metric @ change


@pytest.mark.usefixtures("every_variant")
@given(block_sums(), st.sampled_from([1e-5, 1e-13]))
def test_products_agree_with_the_split(arguments, eps):
    by_blocks, by_split = lattice_sum(6, *arguments, eps, 0), lattice_sum(6, *arguments, 1e-14, 3)
    assert agree(
        *((value, truncation + rounding) for value, truncation, rounding, _ in (by_blocks, by_split))
    )
    assert by_blocks[3] <= max(by_split[3] / 4, 4000)  # with fewer points the split may be quicker


def test_twenty_four_squares():
    """Z^24 has the theta function theta_3^24."""
    integral = mpmath.quad(
        lambda t: t**19 * (mpmath.jtheta(3, 0, mpmath.exp(-t)) ** 24 - 1 if t < 9 else shells(t)),
        [0.01, 1, 4, 9, 20, 40, 100],
    )
    expected = float(integral / mpmath.gamma(20))
    assert ewald([0] * 24, [0] * 24, 20, np.eye(24)) == pytest.approx(expected, rel=1e-12)


def shells(t):
    return mpmath.expm1(24 * mpmath.log1p(2 * mpmath.exp(-t) + 2 * mpmath.exp(-4 * t)))


def test_rounding_noise_does_not_hide_the_blocks():
    rotation, _ = np.linalg.qr(np.random.default_rng(0).normal(size=(7, 7)))
    arguments = 7, np.full(7, 0.1), np.full(7, 0.2), 5.5
    exact, noisy = (lattice_sum(*arguments, G, 1e-13, 0) for G in (np.eye(7), rotation.T @ rotation))
    assert noisy[0] == pytest.approx(exact[0], rel=1e-13)
    assert noisy[3] < 200


def test_a_sum_far_below_its_largest_term_keeps_its_digits():
    """Antiperiodic on the short circle and half way along the long one, it is about exp(-pi L / 2)."""
    long = 100
    with mpmath.workdps(20):
        expected = 4 * mpmath.sqrt(2 * mpmath.pi) * (2 * mpmath.pi / long) ** 1.5 / 2
        expected *= mpmath.besselk(1.5, mpmath.pi * long / 2)
    assert ewald([0, 0.5], [0.5, 0], 2, np.diag([1, long**2])) == pytest.approx(
        float(expected), rel=1e-12, abs=0
    )
