"""Frames, and forms as vectors, against NumPy's determinants and the exact forms."""

from itertools import combinations

import numpy as np
import pytest

from rfm_algebra import DifferentialForm, MetricError
from rfm_algebra._internal import Product
from rfm_numeric._vacua.potential.form_vectors import LEFT, RESULT, RIGHT, form_space, wedges
from rfm_numeric._vacua.potential.frames import Frames, orthonormalised


def random_metrics(random, k):
    roots = random.normal(size=(3, k, k + 2)) * np.exp(random.normal(0, 3, (3, k, 1)))
    return roots @ roots.swapaxes(1, 2)


def minors(matrix, p):
    keys = [list(key) for key in combinations(range(len(matrix)), p)]
    return np.array([[np.linalg.det(matrix[rows][:, columns]) for columns in keys] for rows in keys])


@pytest.mark.parametrize("k", [1, 2, 7, 24])
def test_frames_are_cholesky_s(k):
    metrics = random_metrics(np.random.default_rng(k), k)
    frames, lengths = Frames.of(metrics), np.sqrt(metrics.diagonal(0, 1, 2))[:, None]
    expected = np.linalg.cholesky(metrics).swapaxes(1, 2)
    np.testing.assert_allclose(frames.coframes / lengths, expected / lengths, rtol=0, atol=1e-13)
    np.testing.assert_allclose(frames.coframes @ frames.vectors, [np.eye(k)] * 3, rtol=0, atol=1e-13)
    np.testing.assert_allclose(2 * frames.log_covolume, np.linalg.slogdet(metrics)[1], rtol=0, atol=1e-11)


@pytest.mark.parametrize("metric", [[[1, 2], [2, 1]], [[1, 1], [1, 1]], [[0, 0], [0, 1]]])
def test_frames_need_a_positive_definite_metric(metric):
    with pytest.raises(MetricError, match="positive definite"):
        Frames.of(np.array([np.eye(2), metric]))


def test_vectors_become_orthonormal_unless_they_are_dependent():
    vectors = np.random.default_rng(0).normal(size=(2, 3, 5)) * [[1e-40], [1], [1e40]]
    vectors[1, 2] = 1e40 * vectors[1, 1]
    mixing, _, growth = orthonormalised(vectors)
    units = mixing[0].T @ vectors[0]
    np.testing.assert_allclose(units @ units.T, np.eye(3), rtol=0, atol=1e-14)
    assert growth[0] < 10
    assert not growth[1] < 1e14


@pytest.mark.parametrize(("k", "degrees"), [(1, (0, 1)), (4, (2, 2, 4)), (6, (3, 0, 5, 1))])
def test_forms_change_to_a_frame_with_its_minors(k, degrees):
    random, space = np.random.default_rng(k), form_space(k, *degrees)
    frames, forms = Frames.of(random_metrics(random, k)), random.normal(size=(3, 2, space.size))
    found = space.in_frames(forms, frames)
    for row, frame in enumerate(frames.vectors):
        for p, own in zip(degrees, space.slices, strict=True):
            expected = forms[row, :, own] @ minors(frame, p)
            np.testing.assert_allclose(found[row, :, own], expected, rtol=0, atol=1e-12 * abs(expected).max())


@pytest.mark.parametrize(("k", "p", "q"), [(3, 0, 2), (5, 1, 3), (7, 3, 4), (6, 2, 2)])
def test_wedge_products_are_the_exact_ones_whichever_slot_is_left(k, p, q):
    random, space = np.random.default_rng(k), form_space(k, q, p + q)
    left, right = (
        DifferentialForm({key: int(random.integers(1, 9)) for key in combinations(range(k), n)}, k)
        for n in (p, q)
    )
    product = wedges(k, [Product("A", "F", "G", -1)], {"A": p}, {"F": q, "G": p + q})
    A, F = form_space(k, p).vector(left.components), space.vector(right.components)
    expected, dual = -space.vector(left.wedge(right).components, 1), random.integers(1, 9, space.size) * 1.0
    assert (product.contracted(LEFT, A[None], RIGHT, F[None, None]) == expected).all()
    assert (product.contracted(RIGHT, F[None], LEFT, A[None, None]) == expected).all()
    assert product.contracted(RESULT, dual[None], LEFT, A[None, None])[0, 0] @ F == dual @ expected
    assert product.contracted(RIGHT, F[None], RESULT, dual[None, None])[0, 0] @ A == dual @ expected
