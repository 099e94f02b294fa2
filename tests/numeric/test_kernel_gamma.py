import mpmath
import pytest

from rfm_numeric._kernel.compiled import scaled_upper_gamma

ORDERS = [
    -100,
    -20.5,
    -20,
    -3,
    -1 - 1e-9,
    -1,
    -0.5 - 1e-9,
    -0.5,
    -1e-9,
    0,
    1e-9,
    0.3,
    0.5,
    1,
    1 + 1e-9,
    5.5,
    11,
    50,
]
ARGUMENTS = [1e-5, 0.3, 1 - 1e-9, 1, 1.7, 4, 7.9, 12, 50, 300]


@pytest.mark.parametrize("a", ORDERS)
def test_matches_mpmath(a):
    with mpmath.workdps(300):  # mpmath loses hundreds of digits at large negative orders
        for x in ARGUMENTS:
            expected = mpmath.gammainc(a, x) / mpmath.mpf(x) ** a
            if expected < 1e300:
                assert abs(scaled_upper_gamma(a, x) / expected - 1) < 2.0**-53 * (24 + 2 * max(a, 0)), x


@pytest.mark.parametrize("a", [-7, -1, -0.6, -0.25])
def test_negative_orders_are_finite_at_zero(a):
    assert scaled_upper_gamma(a, 0) == pytest.approx(-1 / a, rel=1e-15)
