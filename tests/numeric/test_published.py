"""The outputs of CasimirRFM's template notebook and paper. Its sums are good to about five digits, and its
potentials and densities have the opposite sign."""

import numpy as np
import pytest
from lattices import SCALAR
from manifolds import T6_Z8, T6_Z8_H, T7_Z8, T7_Z8_H, T7_Z8_METRIC, T7_Z8_MODULI

from rfm_algebra import Group
from rfm_numeric import (
    CasimirModel,
    casimir_potential,
    numerical_gradient,
    numerical_hessian,
    reduced_lattice_sum,
    traced_sum,
)

POWERS = [T7_Z8.generators[0] ** n for n in (1, 2, 3, 4, 5, 6, 7, 0)]
UNIT = np.eye(7)
MODEL = CasimirModel(11, T7_Z8, "m-theory", T7_Z8_H, T7_Z8_METRIC, T7_Z8_MODULI)
SADDLE = [-0.457, 0.0396, 0]


def five_digits(expected):
    return pytest.approx(expected, rel=5e-5, abs=0)


def at_unit_radius(shape):
    return MODEL.potential([1, *shape])


def test_a_periodic_scalar_on_a_circle_has_negative_energy():
    assert casimir_potential(4, Group([], dimension=1), SCALAR, None, [[1]]) == pytest.approx(
        -(np.pi**2) / 90, rel=1e-14
    )


@pytest.mark.parametrize(("h", "expected"), [([0] * 6, -100677.565476), (T6_Z8_H, -51872.62752)])
def test_type_iib_potentials_with_true_spin_lifts(h, expected):
    assert casimir_potential(10, T6_Z8, "type-iib", h, np.eye(6)) == pytest.approx(expected, rel=1e-11)


def test_the_papers_maximum_is_a_minimum():
    model = CasimirModel(10, T6_Z8, "type-iib", [0] * 6)
    assert model.gradient([1, 0, 1, 0, 1])[3] == pytest.approx(0, abs=1e-8)
    assert model.hessian([1, 0, 1, 0, 1])[3, 3] > 0


def test_reduced_sums():
    periodic = [25805.555, 810.008, 114.695, 163.313, 114.695, 810.008, 25805.555, 17.1906]
    assert [reduced_lattice_sum(11, g, [0] * 7, UNIT) for g in POWERS] == five_digits(periodic)
    assert [reduced_lattice_sum(11, g, T7_Z8_H, UNIT) for g in POWERS] == five_digits([0] * 7 + [-9.3106])


def test_m_theory_traced_sums_and_potential():
    expected = [206444.44, 0, 917.564, 0, 917.564, 0, 206444.44, 3392.16]
    assert [traced_sum(11, g, "m-theory", T7_Z8_H, UNIT) for g in POWERS] == five_digits(expected)
    assert casimir_potential(11, T7_Z8, "m-theory", T7_Z8_H, UNIT) == five_digits(-2521.793)


def test_type_iib_with_a_twisted_scalar():
    """The notebook's potential, 438.99, contradicts its own traced sums."""
    spectrum = {
        "Bosons": [
            {"Type": "Graviton"},
            {"Type": "Scalar"},
            {"Type": "Scalar", "TwistedBoundaryConditions": T7_Z8_H},
            {"Type": "Form", "Rank": 2, "Multiplicity": 2},
            {"Type": "Form", "Rank": 4, "SelfDual": True},
        ],
        "Fermions": [
            {"Type": "Spinor", "Weyl": True, "Multiplicity": 2},
            {"Type": "Gravitino", "Weyl": True, "Multiplicity": 2},
        ],
    }
    expected = [37064.8, -335.59, 521.09, -110.06, 521.09, -335.59, 37064.8, 3620.8]
    assert [traced_sum(10, g, spectrum, T7_Z8_H, UNIT) for g in POWERS] == five_digits(expected)
    assert casimir_potential(10, T7_Z8, spectrum, T7_Z8_H, UNIT) == five_digits(-382.384)


def test_m_theory_density():
    assert MODEL.energy_density([10.3, *SADDLE], [[0] * 7, [0.25] * 7]) == five_digits(
        [-4.15320e-8, -1.51003e-8]
    )


@pytest.mark.parametrize(
    ("shape", "expected"), [([0, 0, 0], [11.8657, 0, 0]), (SADDLE, [-4.7999, 2.3997, 0])]
)
def test_normalized_gradient(shape, expected):
    analytic = MODEL.gradient([1, *shape])[1:] / at_unit_radius(shape)
    assert analytic == pytest.approx(expected, rel=5e-5, abs=1e-12)
    # Central differences with a step of 1e-4 are off by its square.
    assert numerical_gradient(at_unit_radius, shape) == pytest.approx(expected, rel=5e-5, abs=1e-8)


def test_hessian():
    expected = -np.array([[9040.8, -3428.7, 0], [-3428.7, 18005.7, 0], [0, 0, -654.52]])
    for hessian in (MODEL.hessian([1, *SADDLE])[1:, 1:], numerical_hessian(at_unit_radius, SADDLE)):
        assert hessian == pytest.approx(expected, rel=5e-5, abs=1e-3)
