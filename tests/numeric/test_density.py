import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lattices import SCALAR
from manifolds import (
    KLEIN_BOTTLE,
    NON_BLOCK_DIAGONAL,
    SMALL_SPIN_MANIFOLDS,
    T6_Z8,
    T6_Z8_H,
    manifolds,
    rational_vectors,
)

from rfm_algebra import Group, InputError, invariant_metric, spin_structures
from rfm_numeric import CasimirModel, casimir_energy_density

SWAP = Group(["z2, z1, z3+1/2"])


def model_at_reference(group, spectrum, spin, D=11):
    return CasimirModel(D, group, spectrum, spin), invariant_metric(group).reference_point


@given(manifolds(SMALL_SPIN_MANIFOLDS), st.data())
@pytest.mark.filterwarnings("ignore::rfm_algebra.PrecisionWarning")
def test_same_at_equivalent_points(group, data):
    model, x = model_at_reference(group, "m-theory", data.draw(st.sampled_from(spin_structures(group))))
    z = data.draw(rational_vectors(group.dimension))
    values, errors = model.energy_density(x, [g(z) for g in group], return_error=True)
    assert np.all(np.abs(values - values[0]) <= errors + errors[0])
    assert errors.max() <= 1e-10 * abs(model.energy_density(x, z, part="bosons"))


@pytest.mark.parametrize(
    ("D", "group", "spectrum", "varying", "steps"),
    [
        (4, KLEIN_BOTTLE, SCALAR, 1, 64),
        (6, SWAP, SCALAR, 1, 64),
        (11, NON_BLOCK_DIAGONAL, "m-theory", 2, 128),
    ],
)
@pytest.mark.usefixtures("every_variant")
def test_integral_is_the_potential(D, group, spectrum, varying, steps):
    """The density is constant along the fixed directions, and periodic and analytic across them."""
    spin = None if spectrum is SCALAR else spin_structures(group)[-1]
    model, x = model_at_reference(group, spectrum, spin, D)
    grid = np.zeros((steps**varying, group.dimension))
    grid[:, :varying] = list(itertools.product(np.arange(steps) / steps, repeat=varying))
    volume = float(model.metric.subs(x).det()) ** 0.5 / len(group)
    assert volume * model.energy_density(x, grid, eps=1e-10).mean() == pytest.approx(
        model.potential(x), rel=1e-9
    )


def test_direct_sum_on_the_klein_bottle():
    n, z = np.array(list(itertools.product(range(-40, 41), repeat=2))), np.array([0.1, 0.7])
    distances = np.concatenate(
        [np.sum(n**2, axis=1), np.sum((n + np.array([-z[0], z[1] + 0.5]) - z) ** 2, axis=1)]
    )
    expected = -120 / (2 * np.pi**6) * np.sum(distances[distances > 0] ** -6.0)
    assert casimir_energy_density(12, KLEIN_BOTTLE, SCALAR, None, np.eye(2), z=z) == pytest.approx(
        expected, rel=1e-13
    )


def test_elements_and_parts_add_up():
    model, x = model_at_reference(T6_Z8, "type-iib", T6_Z8_H, D=10)
    z = [0.1, 0.2, 0.3, 0.4, 0, 0]
    whole = model.energy_density(x, z)
    assert sum(model.energy_density(x, z, elements=[g]) for g in T6_Z8) == pytest.approx(whole, rel=1e-11)
    assert sum(model.energy_density(x, z, part=p) for p in ("bosons", "Fermions")) == pytest.approx(
        whole, rel=1e-11
    )
    assert model.energy_density(x, z, part="bosons") == casimir_energy_density(
        10, T6_Z8, model.spectrum.bosons, None, np.eye(6), z=z
    )


def test_grid_keeps_its_shape_and_equals_single_points():
    model, x = model_at_reference(T6_Z8, "type-iib", T6_Z8_H, D=10)
    grid = np.random.default_rng(0).uniform(-1, 2, (5, 8, 6))
    expected = [[model.energy_density(x, z, eps=1e-11) for z in row] for row in grid]
    assert model.energy_density(x, grid, eps=1e-11) == pytest.approx(np.array(expected), rel=2e-11)


def test_digits_for_an_array_of_points():
    arguments, z = (4, KLEIN_BOTTLE, SCALAR, None, np.eye(2)), [[0, 0], ["1/3", 0]]
    values = casimir_energy_density(*arguments, z=z, dps=20)
    assert values.astype(float) == pytest.approx(casimir_energy_density(*arguments, z=z), rel=1e-13)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"z": [0, 0, 0]}, "length 2"),
        ({"z": [np.nan, 0]}, "NaN"),
        ({"z": [0, 0], "part": "boson"}, "bosons"),
        ({"z": [0, 0], "elements": [5]}, "no element 5"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(InputError, match=cause):
        CasimirModel(4, KLEIN_BOTTLE, SCALAR, None).energy_density([1, 1], **options)
