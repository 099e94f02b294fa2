"""Closed forms of effective potentials, against the compiled potential and against formulas by hand."""

import numpy as np
import pytest
import sympy
from sympy import Rational, pi

from rfm_algebra import (
    Field,
    Group,
    InputError,
    InputWarning,
    LimitError,
    Spectrum,
    catalogue,
    invariant_metric,
    quantised_forms,
    spin_structures,
)
from rfm_numeric import CasimirModel, EffectivePotential, closed_form

N, R = sympy.symbols("N R", positive=True)
a, volume = sympy.symbols("a volume")
HALF_TURN = Group(["-z1, -z2, z3+1/2"])
TORUS = CasimirModel(10, Group([], dimension=3), "type-iib", ["1/2"] * 3, [R**2] * 3)


def potentials():
    yield EffectivePotential(
        CasimirModel(7, HALF_TURN, "scalar", None),
        [{(0, 1): 0.3}, {(2,): sympy.sqrt(2)}],
        "3/2",
        extra_terms=[volume / 7 + sympy.Symbol("c1") * volume ** Rational(-1, 3)],
    )
    yield EffectivePotential(
        CasimirModel(10, Group(["-z2, z1, z3, z4+1/4"]), "type-iia", [0, 0, "1/2", "1/2"]),
        kappa=2,
        quanta={"F0": [1], "F2": [2, -1], "F4": [3]},
        axions=True,
    )
    yield EffectivePotential(TORUS, quanta={"H3": [2], "F3": [1]}, axions=True)
    charged = CasimirModel(5, Group([], dimension=1), [Field("scalar", mass=1, wilson_line=[a])], None)
    yield EffectivePotential(charged, [{(0,): "1/10"}], gauge_fields=[([a], 2)])
    in_ten = CasimirModel(10, Group([], dimension=4), list(Spectrum("m-theory")), ["1/2"] * 4, [R**2] * 4)
    yield EffectivePotential(in_ten, quanta={"G4": [1]})


@pytest.mark.parametrize("number", range(5))
def test_values_and_derivatives_agree_with_the_potential(number):
    potential = list(potentials())[number]
    formula, x = closed_form(potential), potential.moduli
    reference = invariant_metric(potential.model.group).reference_point | {R: 1}
    point = [float(reference.get(y, 0)) + 0.03 * (n + 2) for n, y in enumerate(x)]
    assert not formula.atoms(sympy.Float)
    slopes = [formula.diff(y) for y in x]
    value, gradient, row = sympy.lambdify(x, [formula, slopes, [y.diff(x[0]) for y in slopes]])(*point)
    np.testing.assert_allclose(value, potential.potential(point), rtol=1e-11)
    for found, expected in (gradient, potential.gradient(point)), (row, potential.hessian(point)[0]):
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-13 * np.abs(expected).max())


def test_g7_fixes_the_size_of_a_seven_manifold():
    group = catalogue.get("cyc7.8.19")
    general = invariant_metric(group)
    shape = general.matrix.subs(general.reference_point)
    model = CasimirModel(11, group, "m-theory", spin_structures(group)[-1], R**2 * shape)
    potential = EffectivePotential(model, quanta={"G7": [1000]})
    V = closed_form(potential, quanta={"G7": [N]})
    # A 7-form with the period N l^6 has |F|^2 = (N l^6 / Vol)^2, and Vol = R^7 / 8.
    flux = (4 * pi) ** Rational(4, 3) * N**2 / (4 * (R**7 / 8) ** 3)
    assert V.coeff(N**2) * N**2 == flux
    assert not (V.subs(N, 0) * R**18).free_symbols
    (radius,) = sympy.solve(V.diff(R), R)
    assert not (radius / N ** Rational(2, 3)).free_symbols
    size = float(radius.subs(N, 1000))
    np.testing.assert_allclose(size, potential.critical_point([1.1 * size]).moduli[0], rtol=1e-9)


def test_symbols_take_the_place_of_the_quanta_that_are_named():
    group = catalogue.get("cyc7.8.20")
    model = CasimirModel(11, group, "m-theory", spin_structures(group)[-1])
    integers = list(range(1, len(quantised_forms(group, 4)) + 1))
    symbols = sympy.symbols(f"n:{len(integers)}")
    potential = EffectivePotential(model, quanta={"G4": integers, "G7": [5]}, axions=True)
    formula = closed_form(potential, {"G4": symbols})
    reference = invariant_metric(group).reference_point
    point = [float(reference.get(y, 0)) + 0.01 * (n + 2) for n, y in enumerate(potential.moduli)]
    value = sympy.lambdify([*symbols, *potential.moduli], formula)(*integers, *point)
    np.testing.assert_allclose(value, potential.potential(point), rtol=1e-11)


def test_symbols_may_come_as_the_components_of_a_form():
    potential = EffectivePotential(TORUS, quanta={"H3": [2]})
    assert closed_form(potential, quanta={"H3": {(1, 0, 2): -N}}).subs(N, 2) == closed_form(potential)


def test_quanta_that_make_no_sense():
    potential = EffectivePotential(TORUS, quanta={"H3": [2]})
    for quanta, reason in [
        ({"G4": [N]}, "no flux"),
        ({"H3": [N, N]}, "one integer for each form"),
        ({"F1": [N, "1/2", 0]}, "no integer"),
        ({"H3": R}, "is a modulus"),
        ([N], "must map names"),
        ({"H3": {(0, 1, 2): N, (1, 0, 2): -N}}, "repeats an index or a component"),
    ]:
        with pytest.raises(InputError, match=reason):
            closed_form(potential, quanta=quanta)
    with pytest.raises(InputError, match="which has none"):
        closed_form(EffectivePotential(TORUS), quanta={"H3": [N]})
    with pytest.raises(InputError, match="only with an EffectivePotential"):
        closed_form(TORUS, quanta={"H3": [N]})


def test_a_bianchi_identity_restricts_the_symbols():
    model = CasimirModel(10, Group([], dimension=3), "type-iia", ["1/2"] * 3, [R**2] * 3)
    potential = EffectivePotential(model, quanta={"H3": [2]})
    with pytest.warns(InputWarning, match=r"H3 \^ F0 = 2\*N"):
        closed_form(potential, quanta={"F0": N})
    with pytest.raises(InputError, match="Bianchi"):
        closed_form(potential, quanta={"F0": 1})


def test_a_huge_flux_energy_is_refused_with_its_size():
    model = CasimirModel(16, Group([], dimension=12), {}, None)
    with pytest.raises(LimitError, match=r"[\d,]+ symbols and numbers, in the metric's minors"):
        closed_form(EffectivePotential(model, [{(0,): 1}]))
