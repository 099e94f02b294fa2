"""Wilson lines as moduli of the effective potential."""

import math
import pickle
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy

from rfm_algebra import BoundaryConditionError, Field, Group, InputError, PrecisionWarning
from rfm_numeric import CasimirModel, EffectivePotential
from rfm_numeric._cli.vacuum_results import find_vacua, vacuum_facts
from rfm_numeric._model_files import read_model

a, b, L, u = sympy.symbols("a b L u")
CIRCLE, TORUS = Group([], dimension=1), Group([], dimension=2)
FILES = Path(__file__).parent / "model_files"


def hosotani(charge=1, kappa=1, g="1/5"):
    model = CasimirModel(5, CIRCLE, [Field("dirac", wilson_line=[charge * a])], [0], [L**2], [L, a])
    return EffectivePotential(model, {(0,): 0.01}, kappa, gauge_fields=[([a], g)])


@pytest.mark.parametrize(("charge", "kappa"), [(1, 1), (2, 3)])
def test_the_mass_of_the_line_on_a_circle(charge, kappa):
    """V_Casimir = 3 / (pi^2 L^4) sum of cos(2 pi n q a) / n^5, and K = (2 pi kappa / (g L))^2."""
    point = hosotani(charge, kappa).critical_point([20, 0.45 / charge])
    size, line = point.moduli
    curvature = 12 * charge**2 * float(mpmath.altzeta(3)) / size**4 * kappa**4 / size**2
    assert line == pytest.approx(0.5 / charge, rel=1e-12)
    assert point.masses_squared[1] == pytest.approx(
        curvature * (size / (10 * math.pi * kappa)) ** 2, rel=1e-10
    )
    assert point.mass_fields == ({"metric": 1}, {"Wilson lines": 1})
    assert (point.is_stable, point.slope_across_slice) == (False, None)
    lightest = math.pi / size * kappa / math.sqrt(size)
    assert point.kaluza_klein_mass_over_hubble == pytest.approx(
        lightest / point.hubble_squared**0.5, rel=1e-9
    )


def test_a_line_at_a_whole_turn_leaves_a_mode_without_momentum():
    model = CasimirModel(5, CIRCLE, [Field("scalar", multiplicity=2, wilson_line=[a])], None, [L**2], [L, a])
    point = EffectivePotential(model, {(0,): 0.01}, gauge_fields=[([a], 1)]).critical_point([20, 0.9])
    size = point.moduli[0]
    assert point.moduli[1] == pytest.approx(1, rel=1e-12)
    expected = 2 * math.pi / size**1.5 / point.hubble_squared**0.5
    assert point.kaluza_klein_mass_over_hubble == pytest.approx(expected, rel=1e-9)


def test_exact_moduli_keep_their_distance_from_a_half_turn():
    """In doubles the line would be 1/2, where its slope vanishes."""
    V, step = hosotani(), sympy.Rational(1, 10**20)
    expected = V.hessian([20, 0.5])[1, 1] * 1e-20
    assert V.gradient([20, sympy.S.Half + step])[1] == pytest.approx(expected, rel=1e-10)


def test_slope_and_masses_against_the_christoffel_symbols_of_k():
    """Two U(1)s, whose lines are curved and share a modulus with the metric."""
    G = sympy.Matrix([[L**2, u * L], [u * L, 2 + u**2]])
    A, B, x = sympy.Matrix([a * u, sympy.sin(a)]), sympy.Matrix([b**2, b + a]), [L, u, a, b]
    fields = [Field("scalar", mass=0.3, wilson_line=list(A - 2 * B)), Field("scalar", wilson_line=list(B))]
    model = CasimirModel(6, TORUS, fields, None, G, x)
    V = EffectivePotential(model, {(0, 1): 0.4}, 0.5, gauge_fields=[(list(A), 3), (list(B), 7)])
    inverse = G.adjugate() / G.det()
    X = [inverse * G.diff(c) for c in x]
    K = sympy.Matrix(4, 4, lambda i, j: (X[i] * X[j]).trace() / 4 + X[i].trace() * X[j].trace() / 8)
    for line, g in (A, 3), (B, 7):
        K += (math.pi / g) ** 2 * line.jacobian(x).T * inverse * line.jacobian(x)
    at, metric = np.array([1.1, 0.3, 0.2, 0.37]), sympy.lambdify([x], K)
    slopes = np.array([metric(at + 1e-20j * step).imag / 1e-20 for step in np.eye(4)])
    raised = np.linalg.solve(metric(at), V.gradient(at))
    turn = slopes @ raised
    hessian = V.hessian(at) - (turn + turn.T - np.tensordot(raised, slopes, 1)) / 2
    expected = np.sort(np.linalg.eigvals(np.linalg.solve(metric(at), hessian)))
    assert V.masses_squared(at) == pytest.approx(expected, rel=1e-9)
    assert V.slope(at) * abs(V.potential(at)) == pytest.approx(math.sqrt(raised @ V.gradient(at)), rel=1e-11)
    assert pickle.loads(pickle.dumps(V)).slope(at) == V.slope(at)


def on_torus(line, metric=None):
    model = CasimirModel(6, TORUS, [Field("dirac", wilson_line=[2 * x for x in line])], [0, 0], metric)
    return EffectivePotential(model, {(0, 1): 1e-2}, gauge_fields=[(line, 0.3)])


def test_the_verdict_covers_the_lines_and_metrics_across_a_slice():
    point = on_torus([a, a], [L**2, L**2]).critical_point({L: 300, a: 0.24})
    whole = on_torus([a, b]).critical_point({"c1": 1e5, "c2": 0, "c3": 1e5, a: 0.24, b: 0.24})
    assert (point.slope_across_slice, len(whole.moduli)) == (0, 5)
    masses = whole.masses_squared_over_hubble_squared
    assert point.all_masses_squared_over_hubble_squared == pytest.approx(masses, rel=1e-8)


def test_a_line_that_is_held_off_its_extremum_is_no_vacuum():
    V = on_torus([a, sympy.Rational(1, 5)])
    point = V.critical_point({"c1": 1e5, "c2": 0, "c3": 1e5, a: 0.24})
    whole = on_torus([a, b]).slope(dict(zip(point.names, point.moduli, strict=True)) | {b: 0.2})
    assert (point.stability, point.slope_across_slice) == ("not critical", pytest.approx(whole, rel=1e-8))


@pytest.mark.parametrize(
    ("gauge_fields", "error", "cause"),
    [
        (([0, a], 1), InputError, "list of pairs"),
        ({"g": 1}, InputError, "list of pairs"),
        ([([0, a], 0)], InputError, "positive number"),
        ([([0, a], b)], InputError, "coupling"),
        ([([a], 1)], InputError, "gauge field 0.*length 2"),
        ([([a, a], 1)], BoundaryConditionError, "not invariant"),
        ([([0, b], 1)], InputError, "in the model's moduli"),
        ([([0, 0.5], 1)], InputError, "in the model's moduli"),
        ([([0, a**2], 1)], InputError, "constant charges"),
        ([], InputError, "gauge coupling"),
    ],
)
def test_refusals(gauge_fields, error, cause):
    klein = CasimirModel(5, ["-z1, z2+1/2"], [Field("scalar", wilson_line=[0, a])], None)
    with pytest.raises(error, match=cause):
        EffectivePotential(klein, gauge_fields=gauge_fields)


def test_model_files_free_lines_and_axions():
    file = read_model(FILES / "version_1_gauge_fields.toml")
    facts = vacuum_facts(file, *find_vacua(file, None, 0))
    (found,), expected = facts["critical_points"], hosotani().critical_point([20, 0.45])
    assert facts["gauge_fields"] == [{"wilson_line": ["a"], "coupling": 0.2}]
    assert found["all_masses_squared_over_hubble_squared"] == pytest.approx(
        expected.masses_squared_over_hubble_squared, rel=1e-10
    )
    file = read_model(FILES / "version_1_axions.toml")
    (found,) = vacuum_facts(file, *find_vacua(file, None, 0))["critical_points"]
    assert (found["stability"], found["moduli"]["C0_1"]) == ("unstable", pytest.approx(-1, rel=1e-10))
    assert found["energy"] == pytest.approx(0.01653766751285262, rel=1e-9)


def test_a_derivative_along_a_line_keeps_its_digits_far_below_the_potential():
    fields = [Field("dirac", wilson_line=[0, a])]
    model = CasimirModel(6, TORUS, fields, ["1/2", 0], [1, L**2], [L, a])
    V, x = EffectivePotential(model, {(0, 1): 1}, gauge_fields=[([0, a], 1)]), [16, 0.2]
    slope, curvature = model.gradient(x)[1], model.hessian(x)[1]
    assert slope == pytest.approx(-1.465e-23, rel=1e-3)
    # The Einstein frame divides by L^2.
    assert V.gradient([x, x])[:, 1] == pytest.approx([slope / 16**2] * 2, rel=1e-11)
    assert V.hessian(x)[1] == pytest.approx((curvature - [2 * slope / 16, 0]) / 16**2, rel=1e-11)
    level = EffectivePotential(
        model, V.fluxes, gauge_fields=V.gauge_fields, extra_terms=V.gradient(x)[0] * 16**2 * L
    )
    with pytest.warns(PrecisionWarning, match="far below the others"):
        level.masses_squared(x)
