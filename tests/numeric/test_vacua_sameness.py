"""When two critical points are one vacuum."""

import math

import pytest

from rfm_numeric._vacua.sameness import Signature, is_same_vacuum

POINT = Signature(5.397591234e-11, [-102.8, -12.0, 36.6], 3.418612)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"energy": 5.397591235e-11, "masses": [-102.80001, -12.0, 36.6]}, True),
        ({"energy": 5.39759e-11}, False),
        ({"energy": 5.39759e-11, "error": 1e-5}, True),
        ({"energy": 5.4e-11, "masses": [-103, -12, 36.6], "geodesic": 3.42, "error": 1e-2}, True),
        ({"masses": [-102.8, -12.0, 37.6]}, False),
        ({"masses": [-102.8, -12.0]}, False),
        ({"geodesic": 3.43}, False),
        ({"flat_directions": 1}, False),
    ],
)
def test_points_agree_to_the_digits_that_they_have(change, expected):
    other = POINT._replace(**change)
    assert is_same_vacuum(POINT, other) == is_same_vacuum(other, POINT) == expected


def test_a_flat_valley_is_one_vacuum_until_a_tachyon_appears():
    valley = Signature(-1.0, [0, 2.0], 1.0, flat_directions=1)
    assert is_same_vacuum(valley, valley._replace(masses=[0, 5.0], geodesic=7.0))
    assert not is_same_vacuum(valley, valley._replace(masses=[-1.0, 0]))


def test_minkowski_points_may_have_infinite_ratios():
    minimum = Signature(0.0, [math.inf, math.inf], 1.0)
    assert is_same_vacuum(minimum, minimum)
    assert not is_same_vacuum(minimum, minimum._replace(masses=[-math.inf, math.inf]))
