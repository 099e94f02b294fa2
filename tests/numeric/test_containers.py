"""Labels, units and masks count, and our own results serve as points."""

import pickle
from collections import namedtuple
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy
from astropy import units as u
from astropy.table import Column, Table
from astropy.utils.masked import Masked

from rfm_algebra import (
    DifferentialForm,
    Element,
    Field,
    Group,
    InputError,
    InputWarning,
    MetricError,
    Spectrum,
    catalogue,
    invariant_metric,
)
from rfm_numeric import CasimirModel, EffectivePotential, casimir_potential, ewald, numerical_gradient

L, a = sympy.symbols("L a", positive=True)
CIRCLE, TORUS = Group([], dimension=1), Group([], dimension=2)
CHARGED = [Field("scalar", wilson_line=[a])]
MODEL = CasimirModel(5, CIRCLE, CHARGED, None, [[L**2]], [L, a])
# -(3 / 4 pi^2 L^4) Re Li_5(i), and Re Li_5(i) = -(15 / 512) zeta(5).
V = 3 / (4 * np.pi**2 * 16) * 15 / 512 * 1.0369277551433699
TWO = 200 * u.cm / (1 * u.m)
RECORDS = np.array([(0.25, 2.0)], dtype=[("a", float), ("L", float)])


@pytest.mark.parametrize(
    "x",
    [
        pd.Series({"a": 0.25, "L": 2}),
        pd.Series({a: "1/4", L: 2}),
        pd.DataFrame({"a": [0.25], "L": [2]}),
        [pd.Series({"a": 0.25, "L": 2}), {"L": 2, "a": 0.25}],
        next(pd.DataFrame({"a": [0.25], "L": [2]}).itertuples(index=False)),
        namedtuple("Point", "a L")(0.25, 2.0),
        RECORDS,
        RECORDS[0],
        Table(RECORDS),
        Table(RECORDS)[0],
        pd.Series([2, 0.25]),
        pd.DataFrame([[2, 0.25]]),
        {"L": TWO, "a": 25 * u.percent},
        [TWO, 0.25],
        [[TWO, Fraction(1, 4)]],
        [200, 25] * u.percent,
        {"L": Column([200], unit="cm/m"), "a": 0.25},
        Masked([200, 25] * u.percent),
        np.ma.array([2, 0.25]),
    ],
    ids=lambda x: type(x).__name__,
)
def test_a_point_in_any_container(x):
    np.testing.assert_allclose(MODEL.potential(x), V, rtol=1e-12)


def test_labels_count_wherever_keys_do():
    x = pd.Series({"a": 0.25, "L": 2})
    assert casimir_potential(5, CIRCLE, CHARGED, None, [[L**2]], x) == pytest.approx(V, rel=1e-12)
    assert CasimirModel(5, CIRCLE, CHARGED, None, [[L**2]], x).moduli == (a, L)
    assert Spectrum([pd.Series({"Type": "Scalar", "Multiplicity": 3})]) == Spectrum(
        [Field("scalar", multiplicity=3)]
    )
    assert DifferentialForm(pd.Series({(0, 1): 2}), 2) == DifferentialForm({(0, 1): 2}, 2)
    assert list(catalogue.flat_manifolds(3, betti=pd.Series({1: 0}))) == [catalogue.get("G6")]
    model = CasimirModel(10, Group([], dimension=3), "type-iib", ["1/2"] * 3)
    values = [
        EffectivePotential(model, quanta=kind({"F3": 5, "H3": 1})).potential([1, 0, 0, 1, 0, 1, 0.5])
        for kind in (dict, pd.Series)
    ]
    assert values[0] == values[1]


def test_differences_hand_the_labels_on():
    x, dx = pd.Series({"a": 0.2, "L": 2}), pd.Series({"L": 1e-4, "a": 1e-5})
    np.testing.assert_allclose(
        numerical_gradient(MODEL.potential, x, dx, False), MODEL.gradient(x)[::-1], rtol=1e-6
    )

    def by_place_and_label(point):
        point = pickle.loads(pickle.dumps(point))
        return point[0] + 3 * point["L"] + np.sum(point**2) + point.sum()

    np.testing.assert_allclose(numerical_gradient(by_place_and_label, x, 1e-3, False), [2.4, 8], rtol=1e-9)


def test_doubtful_labels():
    with pytest.warns(InputWarning, match="by position"):
        assert MODEL.potential(pd.Series({"x": 2, "y": 0.25})) == pytest.approx(V, rel=1e-12)
    with pytest.warns(InputWarning, match="align"):
        MODEL.potential({"L": pd.Series([2, 3]), "a": pd.Series([0.1, 0.2], index=[1, 0])})
    with pytest.raises(MetricError, match="L are left without"):
        MODEL.potential(pd.Series({"a": 0.25, "l": 2}))
    with pytest.raises(InputError, match="a stands twice"):
        MODEL.potential(pd.Series([1, 2], index=["a", "a"]))


READERS = {
    "a mapping's value": lambda x: MODEL.potential({"L": x, "a": 0.25}),
    "a batch": lambda x: MODEL.potential([[x, 0.25]])[0],
    "a metric": lambda x: casimir_potential(5, CIRCLE, "scalar", None, [[x]]),
    "a mass": lambda x: Field("scalar", mass=x),
    "a Wilson line": lambda x: Field("scalar", wilson_line=[x]),
    "a multiplicity": lambda x: Field("scalar", multiplicity=x),
    "a shift": lambda x: Element([[1]], [x]),
    "a form": lambda x: DifferentialForm({(0,): x}, 1),
    "an exponent": lambda x: ewald([0], [0], x, [[1]]),
    "the metric of a sum": lambda x: ewald([0], [0], 2, [[x]]),
    "kappa": lambda x: EffectivePotential(CasimirModel(5, CIRCLE, "scalar", None), kappa=x).potential([1]),
    "a largest mass": lambda x: MODEL.kaluza_klein_levels([2, 0.25], max_mass=x),
}


@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
def test_units_and_masks_of_one_number(read):
    assert read(TWO) == read(2.0)
    for quantity in (2 * u.m, 2 * u.deg):
        with pytest.raises(ValueError, match=f"has the unit {quantity.unit}"):
            read(quantity)
    for masked in (np.ma.masked, np.ma.array(2.0, mask=True), Masked(2.0, mask=True)):
        with pytest.raises(ValueError, match="masked"):
            read(masked)


@pytest.mark.parametrize(
    "read",
    [
        lambda v: Element([[1, 0], [0, 1]], v),
        lambda v: Field("scalar", twist=v),
        lambda v: ewald(v, [0, 0], 2, np.eye(2)),
        lambda v: ewald([0, 0], [0, 0], 2, [v, [0.25, 1]]),
        lambda v: CasimirModel(5, TORUS, "scalar", None, v).potential(),
    ],
)
def test_units_and_masks_of_a_vector(read):
    assert read([50, 25] * u.percent) == read([0.5, 0.25])
    with pytest.raises(ValueError, match="has the unit cm"):
        read([50, 25] * u.cm)
    for masked in (np.ma.array([0.5, 0.25], mask=[0, 1]), Masked([0.5, 0.25], mask=[False, True])):
        with pytest.raises(ValueError, match="masked"):
            read(masked)


def test_a_critical_point_is_a_point():
    general, by_length = (CasimirModel(5, CIRCLE, "scalar", None, G) for G in (None, [[L**2]]))
    point = EffectivePotential(general, [{(0,): "1/100"}]).critical_point([100])
    (c1,) = point.moduli
    assert general.kaluza_klein_levels(point, 2)[1].mass == pytest.approx(2 * np.pi / c1**0.5, rel=1e-13)
    assert list(general.potential([point, point])) == list(general.potential([[c1], [c1]]))
    assert by_length.gradient(point) == pytest.approx(by_length.gradient([c1**0.5]), rel=1e-12)
    # The same name with another meaning.
    rescaled = CasimirModel(5, CIRCLE, "scalar", None, [[4 * sympy.Symbol("c1")]])
    assert rescaled.potential(point) == pytest.approx(general.potential([c1]), rel=1e-12)
    with pytest.raises(MetricError, match="a are left without"):
        MODEL.potential(point)
    with pytest.raises(MetricError, match="1-manifold"):
        CasimirModel(5, TORUS, "scalar", None).potential(point)


def test_an_invariant_metric_is_a_point():
    group, (x, y) = Group(["-z2, z1-z2, z3+1/3"]), sympy.symbols("x y", real=True)
    G = [[2, -1, 0], [-1, 2, 0], [0, 0, 9]]
    expected = casimir_potential(6, group, "scalar", None, G)
    plane = sympy.Matrix([[2, -1], [-1, 2]])
    families = [
        invariant_metric(group),
        sympy.diag((x + y) * plane, x - y),
        sympy.diag(sympy.exp(x) * plane, L**2),
    ]
    for family in families:
        model = CasimirModel(6, group, "scalar", None, family)
        for metric in (G, np.array(G, float), sympy.Matrix(G), [G, G]):
            np.testing.assert_allclose(model.potential(metric), expected, rtol=1e-12)
        with pytest.raises(MetricError, match="none of the model's"):
            model.potential(np.eye(3))
    with pytest.raises(MetricError, match="positive symbols"):
        CasimirModel(6, group, "scalar", None, sympy.diag(L * plane, x**2)).potential(G)


def test_a_square_array_stays_a_batch_where_it_can_be_one():
    klein = CasimirModel(5, ["-z1, z2+1/2"], "scalar", None)
    assert klein.potential([[2, 1], [1, 2]]).shape == (2,)
