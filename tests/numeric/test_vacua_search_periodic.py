"""Searches in which axions or Wilson lines are moduli."""

import math

import numpy as np
import pytest
import sympy
from executors import Inline
from manifolds import T7_Z8, T7_Z8_H

from rfm_algebra import Field, Group, InputWarning, SpinStructure
from rfm_numeric import CasimirModel, EffectivePotential, census
from rfm_numeric._vacua.potential.balance import Balance

Z4 = ["-z2, z1, z3+1/4, z4"]
G4 = {"G4": [0, 0, 0, 0, 1]}


def energies(points):
    return [point.energy for point in points]


@pytest.mark.parametrize("g7", [0, 3, 1000])
def test_flat_axions_and_an_absorbed_flux_leave_the_points_of_the_theory_without_them(g7):
    model = CasimirModel(11, T7_Z8, "m-theory", T7_Z8_H)
    V = EffectivePotential(model, quanta=G4 | {"G7": [g7]}, axions=True)
    points = V.search(6)
    assert energies(points) == pytest.approx([2.66369394e-11, 7.13372171e-9], rel=1e-8, abs=0)
    assert [point.flat_directions for point in points] == [5, 5]
    assert V.critical_point([36, 21, 0, 494] + [0] * 6).energy == pytest.approx(
        points[0].energy, rel=1e-10, abs=0
    )


def test_quanta_that_differ_by_a_period_have_the_same_points():
    """C0 -> C0 + 7 takes F3 to F3 - 7 H3."""
    model = CasimirModel(10, Z4, "type-iib", ["1/2"] * 4)
    first, second = (
        EffectivePotential(model, quanta={"H3": [1, 0], "F3": [n, 1]}, axions=True).search(8) for n in (0, 7)
    )
    assert first[0].energy == pytest.approx(2.58401055e-4, rel=1e-8, abs=0)
    assert energies(first[:3]) == pytest.approx(energies(second[:3]), rel=1e-10, abs=0)
    assert (np.diff(energies(first)) > 1e-8).all()
    assert {point.stability for point in first + second} == {"unstable"}


def test_an_extra_term_gives_a_flat_axion_a_minimum_and_a_maximum_at_one_metric():
    R, axion = sympy.symbols("R C3_1")
    model = CasimirModel(11, Group([], dimension=3), "m-theory", [0, 0, 0], R**2 * sympy.eye(3))
    shape = ((R - 1) ** 2 + 1) * (2 + sympy.cos(2 * sympy.pi * axion))
    V = EffectivePotential(
        model, quanta={}, axions=True, extra_terms=shape * sympy.Symbol("volume") ** sympy.Rational(4, 3)
    )
    assert energies(V.search(8)) == pytest.approx([1, 3], rel=1e-10, abs=0)


def test_induced_fluxes_hide_no_runaway_and_no_instability():
    type_iib, m_theory = (
        CasimirModel(10, Z4, "type-iib", ["1/2"] * 4),
        CasimirModel(11, T7_Z8, "m-theory", T7_Z8_H),
    )
    with pytest.warns(InputWarning, match="the dilaton runs away to strong coupling"):
        assert EffectivePotential(type_iib, quanta={"H3": [1, 0]}, axions=True).search() == []
    with pytest.warns(InputWarning, match="no stable vacuum"):
        assert EffectivePotential(m_theory, quanta=G4, axions=True).search(stable=True) == []


def test_small_fluxes_correct_the_balance_and_large_ones_end_it():
    rates = np.array([[-18.0, 0], [-14, -1], [-14, 1], [-18, 0], [-22, 1]])
    values = np.array([[-2, 1, 1, 0, 0], [-2, 1, 1.2, 0.01, 0.01], [-2, 1, 1, 1, 1], [2, 1, 1, 0, 0]])
    with np.errstate(all="ignore"):
        shifts, is_balanced = Balance(rates, axions=True).shifts(values)
    assert is_balanced.tolist() == [True, True, False, False]
    assert np.abs((values * np.exp(shifts @ rates.T) @ rates)[:2]).max() < 1e-11


@pytest.mark.parametrize("coupling", [0.002, 0.2, 20])
def test_a_wilson_line_is_searched_over_its_period_however_long(coupling):
    """A periodic Dirac field has a negative energy at a = 1/2. Its size follows from V = -A/L^6 + B/L^3."""
    a = sympy.Symbol("a")
    model = CasimirModel(5, Group([], dimension=1), [Field("dirac", wilson_line=[a])], [0])
    V = EffectivePotential(model, {(0,): 0.01}, gauge_fields=[([a], coupling)])
    (point,) = V.search(8)
    A, B = 4 * 15 / 16 * 3 * float(sympy.zeta(5)) / (4 * math.pi**2), 0.01**2 / 4
    assert point.moduli[point.names.index("a")] % 1 == pytest.approx(0.5, rel=1e-7, abs=0)
    assert point.energy == pytest.approx(B**2 / (4 * A), rel=1e-10, abs=0)


def test_a_census_with_axions_has_only_points_of_the_whole_theory(tmp_path):
    options = {"spectrum": "type-iib", "flux": ["H3", "F3"], "fluxes": 2, "starts": 1, "client": Inline()}
    rows = census(Group(Z4), tmp_path / "axions.csv", axions=True, **options)
    found = [row for row in rows if row["energy"] is not None]
    assert found
    assert {row["stable"] for row in found} == {False}
    row = found[-1]
    model = CasimirModel(10, Z4, "type-iib", SpinStructure(Z4, row["h"], row["lifts"]))
    assert EffectivePotential(model, quanta=row["quanta"], axions=True).slope(row["moduli"]) < 1e-8
