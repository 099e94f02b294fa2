import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from multiprocessing import get_context

import mpmath
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose, assert_array_equal

from rfm_algebra import InputError
from rfm_numeric import numerical_gradient, numerical_hessian

X = [0.3, -0.7, 2.0]
SYMBOLS = sympy.symbols("x y z")
FORMULA = -sympy.exp(SYMBOLS[0] * SYMBOLS[1]) * SYMBOLS[2] ** 3
AT_X = dict(zip(SYMBOLS, X, strict=True))
GRADIENT = np.array([FORMULA.diff(x).subs(AT_X) for x in SYMBOLS], dtype=float)
HESSIAN = np.array(sympy.hessian(FORMULA, SYMBOLS).subs(AT_X), dtype=float)


def V(x):
    return -math.exp(x[0] * x[1]) * x[2] ** 3


@pytest.mark.parametrize("dx", [1e-4, [1e-4, 2e-4, 3e-4], np.full(3, 1e-4), Fraction(1, 10**4), "1e-4"])
def test_against_symbolic_derivatives(dx):
    assert_allclose(numerical_gradient(V, X, dx, normalized=False), GRADIENT, rtol=1e-7)
    assert_allclose(numerical_gradient(V, X, dx), GRADIENT / V(X), rtol=1e-7)
    assert_allclose(numerical_hessian(V, X, dx), HESSIAN, rtol=1e-6)


def test_each_direction_has_its_own_step():
    # The central difference of x^3 at 0 is dx^2, and the second difference of x^4 is 2 dx^2.
    assert_array_equal(numerical_gradient(lambda x: sum(x**3), [0, 0], [0.5, 2], False), [0.25, 4])
    assert_array_equal(numerical_hessian(lambda x: sum(x**4), [0, 0], [0.5, 2]), np.diag([0.5, 8]))


@pytest.mark.parametrize(
    "x", [(1, 2), np.array([1, 2]), np.float32([1, 2]), sympy.Matrix([1, 2]), [Fraction(1), sympy.Float(2)]]
)
def test_any_kind_of_point(x):
    assert_allclose(numerical_gradient(np.prod, x), [1, 0.5])


def test_a_mapping_is_passed_on_as_one():
    assert_allclose(numerical_gradient(FORMULA.subs, AT_X, normalized=False), GRADIENT, rtol=1e-7)
    steps = {"b": 2, "a": 0.5}
    gradient = numerical_gradient(lambda x: x["a"] ** 3 + x["b"] ** 3, {"a": 0, "b": 0}, steps, False)
    assert_array_equal(gradient, [0.25, 4])


def test_rounded_steps_do_not_spoil_the_quotient():
    assert_array_equal(numerical_gradient(lambda x: x[0], [2.0**30], normalized=False), [1])
    assert_array_equal(numerical_hessian(lambda x: x[0], [2.0**30]), [[0]])


def test_mpmath_numbers_keep_their_digits():
    with mpmath.workdps(60):
        x, exponential = [mpmath.mpf(1) / 3, 2], lambda x: mpmath.exp(x[0] * x[1])
        assert abs(numerical_gradient(exponential, x, 1e-20)[1] - x[0]) < 1e-38
        assert abs(numerical_hessian(exponential, x, 1e-15)[0, 0] / exponential(x) - 4) < 1e-28


def test_long_values_help_at_float_points():
    def precise(x):
        with mpmath.workdps(50):
            return mpmath.exp(x[0])

    assert_allclose(numerical_hessian(precise, [1], 1e-9), [[math.e]], rtol=1e-14)


def test_executors_give_the_same_numbers():
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(1, get_context("spawn")) as processes:
        assert_array_equal(numerical_gradient(V, X, executor=threads), numerical_gradient(V, X))
        assert_array_equal(
            numerical_hessian(math.prod, X, executor=processes), numerical_hessian(math.prod, X)
        )


def test_a_function_may_overwrite_its_argument():
    def destructive(x):
        value, x[:] = V(x), 0
        return value

    assert_array_equal(numerical_hessian(destructive, X), numerical_hessian(V, X))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((sum, [1, -1]), "normalized=False"),
        ((sum, []), "empty"),
        ((sum, 1.0), "must be a list"),
        ((sum, [1, math.nan]), "entry 1 of x"),
        ((sum, [1, 2], [1e-4]), "length 2"),
        ((sum, [1, 2], {"a": 1}), "same keys"),
        ((sum, [1, 2], 0), "positive"),
        ((sum, [1, 2], -1e-4), "positive"),
        ((sum, [1e20]), "large enough"),
        ((sum, [10**400]), "too large"),
        ((FORMULA, X), "must be a function"),
        ((lambda x: math.inf, [1]), "finite real number"),
        ((lambda x: mpmath.nan, [1]), "finite real number"),
        ((lambda x: np.complex128(1j), [1]), "finite real number"),
        ((lambda x: x, [1, 2]), "one finite real number"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        numerical_gradient(*arguments)
