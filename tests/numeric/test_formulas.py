"""Closed forms of models: their values where terms cancel, their derivatives and their shape."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy
from scipy.special import kv as bessel_k
from sympy import Rational

from rfm_algebra import (
    Field,
    Group,
    InputError,
    LimitError,
    MetricError,
    PoleError,
    PrecisionWarning,
    casimir_terms,
    catalogue,
    change_coordinates,
    invariant_metric,
    spin_structures,
)
from rfm_numeric import CasimirModel, EpsteinZeta, MassiveEpsteinZeta, closed_form
from rfm_numeric._closed_forms.lerch import lerch

L, R = sympy.symbols("L R", positive=True)
a = sympy.Symbol("a")
CIRCLE, TORUS = Group([], dimension=1), Group([], dimension=2)
KLEIN = Group(["-z1, z2+1/2"])
THIRD_TURN = Group(["-z2, z1-z2, z3+1/3"])


def close(expected, rel=1e-11):
    return pytest.approx(float(expected), rel=rel, abs=0)


def by_every_route(formula, point):
    symbols, values = list(point), list(point.values())
    yield float(formula.subs(point))
    yield float(formula.evalf(subs=point))
    yield sympy.lambdify(symbols, formula)(*map(float, values))
    yield float(sympy.lambdify(symbols, formula, "mpmath")(*map(float, values)))


@pytest.mark.parametrize(("s", "offset"), [(-1, 1), (0, 0.25), (1, 1), (2, 0.125), (11, 0.75)])
def test_lerchs_function_against_its_series(s, offset):
    with mpmath.workdps(30):
        for z in map(mpmath.mpmathify, (1e-60j, 0.3 - 0.2j, -0.8, 0.8, 0.6j)):
            series = mpmath.fsum(z**n / mpmath.mpf(n + offset) ** s for n in range(400))
            assert abs(lerch(z, mpmath.mpf(s), mpmath.mpf(offset)) / series - 1) < 1e-28


def test_a_massive_sum_against_bessel_functions():
    c, h, s, m = (1 / 3, 0), (0.25, 0.125), 2, 6
    direct = 0
    for n in np.ndindex(11, 9):
        x, y = n[0] - 5, n[1] - 4
        r = np.sqrt((x + c[0]) ** 2 + (x + c[0]) * y + 2 * y**2)
        direct += np.exp(2j * np.pi * (h[0] * x + h[1] * y)) * 2 * (m / 2 / r) ** s * bessel_k(s, m * r)
    Z = MassiveEpsteinZeta(["1/3", 0], ["1/4", "1/8"], s, [[1, "1/2"], ["1/2", 2]], m)
    assert complex(Z.evalf()) == pytest.approx(direct, rel=1e-11, abs=0)
    assert complex(Z) == pytest.approx(direct, rel=1e-11, abs=0)
    assert MassiveEpsteinZeta([0], [0], 2, [[1]], L).subs(L, 0) == EpsteinZeta([0], [0], 2, [[1]])


def test_the_nearest_images_of_a_heavy_field_cancel():
    terms = casimir_terms(5, CIRCLE, [Field("scalar", mass=1, wilson_line=["1/4"])], None)
    formula = closed_form(terms, [[L**2]])
    # The images at distance 200, with K_(5/2) written out.
    expected = 200 * np.exp(-200) * (1 + 3 / 200 + 3 / 200**2) / (8 * np.pi**2 * 200**3)
    assert expected == close(4.4479e-94, rel=1e-4)
    for value in [*by_every_route(formula, {L: 100}), float(formula.subs(L, 100.0))]:
        assert value == close(expected)


def test_a_very_heavy_field_keeps_its_digits():
    formula = closed_form(CasimirModel(5, CIRCLE, [Field("scalar", mass=1, wilson_line=[a])], None, [L**2]))
    r = sympy.Integer(10**5)
    expected = r * sympy.exp(-r) * (1 + 3 / r + 3 / r**2) / (8 * sympy.pi**2 * r**3)
    assert abs(formula.evalf(30, subs={L: r / 2, a: Rational(3, 4)}) / expected.evalf(40) - 1) < 1e-29


def test_lambdify_may_name_common_subexpressions():
    model = CasimirModel(6, KLEIN, [Field("scalar", wilson_line=[0, a])], None, [1, 2])
    formula = closed_form(model)
    with pytest.warns(PrecisionWarning, match="cse=True rounds the parts"):
        value, slope = sympy.lambdify(a, [formula, formula.diff(a)], cse=True)(0.1)
    assert (value, slope) == (close(model.potential([0.1])), close(model.gradient([0.1])[0]))


QUARTER, TINY = Rational(1, 4), Rational(1, 2**30)
BOSON_AND_FERMION = [Field("scalar", multiplicity=4), Field("dirac", wilson_line=[a])]
CANCELLING = {
    "heavy, polylogarithms": (
        5,
        CIRCLE,
        [Field("scalar", mass=1, wilson_line=[a])],
        None,
        [L**2],
        90,
        QUARTER,
    ),
    "heavy, Bessel": (4, CIRCLE, [Field("scalar", mass=1, wilson_line=[a])], None, [L**2], 90, QUARTER),
    "heavy, Lerch": (5, Group(["z1+1/2"]), [Field("scalar", mass=1, wilson_line=[a])], None, [L**2], 99, 0.5),
    "heavy, shifted": (6, KLEIN, [Field("scalar", mass=1, wilson_line=[0, a])], None, [9**5, L**2], 99, 0.5),
    "nearly supersymmetric": (4, CIRCLE, BOSON_AND_FERMION, [0], [L**2], 1, TINY),
    "a short periodic circle": (
        11,
        Group([], dimension=3),
        "m-theory",
        [0, 0.5, 0.5],
        [1, L**2, L**2],
        512,
        0,
    ),
}


@pytest.mark.parametrize("case", CANCELLING)
def test_terms_that_cancel(case):
    *arguments, length, line = CANCELLING[case]
    model = CasimirModel(*arguments)
    point = {x: Rational({L: length, a: line}[x]) for x in model.moduli}
    expected, formula = model.potential(point, dps=15), closed_form(model)
    for value in by_every_route(formula, point):
        assert value == close(expected)
    assert sympy.lambdify(model.moduli, 0 - 2 * formula)(*map(float, point.values())) == close(-2 * expected)


@pytest.mark.parametrize("rebuilt", [sympy.expand, sympy.simplify, lambda x: closed_form(sympy.factor(x))])
def test_terms_cancel_in_a_rebuilt_formula(rebuilt):
    model = CasimirModel(*CANCELLING["a short periodic circle"][:-2])
    formula = rebuilt((L + 1) * closed_form(model))
    assert sympy.lambdify(L, formula)(512) == close(513 * model.potential([512], dps=15))


def test_floats_that_subs_has_rounded_get_a_warning():
    formula = closed_form(CasimirModel(*CANCELLING["a short periodic circle"][:-2]))
    with pytest.warns(PrecisionWarning, match="substitute exact numbers"):
        formula.subs(L, 511.3).evalf()


@pytest.mark.parametrize(
    ("field", "spin", "length", "expected"),
    [
        (Field("scalar", mass=5, multiplicity=2, wilson_line=[0, a]), None, 20, 7.2519029e-46),
        (Field("dirac", wilson_line=[0, a]), ["1/2", 0], 16, -1.465e-23),
    ],
)
def test_a_derivative_far_below_the_potential(field, spin, length, expected):
    slope = closed_form(CasimirModel(6, TORUS, [field], spin, [1, L**2])).diff(a)
    assert sympy.lambdify([L, a], slope)(length, 0.2) == close(expected, rel=4e-4 if spin else 1e-7)


MODELS = {
    "blocks": (10, Group(["-z2, z1, z3+1/4"]), "type-iib", [0.5] * 3),
    "a massless line": (6, THIRD_TURN, [Field("scalar", wilson_line=[0, 0, a])], None),
    "a mass and a line": (5, KLEIN, [Field("photon", mass="3/4", wilson_line=[0, a**2])], None),
    "a scale": (
        6,
        TORUS,
        [Field("scalar", mass=2, twist=["1/3", 0])],
        None,
        [[R**2, a * R**2], [a * R**2, R**2]],
    ),
    "one large dimension": (3, KLEIN, [Field("scalar", wilson_line=[0, a]), Field("scalar", mass=1)], None),
    "an orbifold": (5, Group(["-z1, z2"], orbifold=True), [Field("scalar", mass=1, parity=-1)], None),
}


def generic_point(model):
    general = invariant_metric(model.group).reference_point | {a: Rational(1, 8), R: 1}
    return {x: general[x] + Rational(1 + n, 64) for n, x in enumerate(model.moduli)}


@pytest.mark.parametrize("case", MODELS)
def test_values_and_derivatives_agree_with_the_model(case):
    model = CasimirModel(*MODELS[case])
    formula, x, point = closed_form(model), model.moduli, generic_point(model)
    assert formula.free_symbols == set(x)
    jet = [formula, [formula.diff(y) for y in x], sympy.hessian(formula, x)]
    value, gradient, hessian = sympy.lambdify(x, jet)(*map(float, point.values()))
    assert value == close(model.potential(point))
    np.testing.assert_allclose(gradient, model.gradient(point), rtol=1e-9)
    np.testing.assert_allclose(hessian, model.hessian(point), rtol=1e-9)
    assert float(formula.diff(x[0], x[-1]).evalf(subs=point)) == close(model.hessian(point)[0, -1], rel=1e-9)


def test_a_derivative_to_many_digits():
    """Z is homogeneous in G."""
    Z = EpsteinZeta(["1/3", 0], [0, "1/5"], 3, [[L, L / 3], [L / 3, 2 * L]])
    assert abs(Z.diff(L, 2).evalf(40, subs={L: 2}) / Z.evalf(40, subs={L: 2}) - 3).evalf(40) < 1e-38


def test_a_folded_determinant_has_derivatives():
    model = CasimirModel(8, Group([], dimension=5), "scalar", None)
    point, (x, y) = generic_point(model), model.moduli[1:3]
    point = {c: value if value > 1 else value / 8 for c, value in point.items()}
    second = sympy.lambdify(model.moduli, closed_form(model).diff(x, y))(*map(float, point.values()))
    assert second == close(model.hessian(point)[1, 2], rel=1e-9)


def test_derivatives_that_vanish_by_symmetry_are_zero_without_a_warning():
    model = CasimirModel(6, TORUS, [Field("scalar", wilson_line=[0, a])], None)
    slopes = [closed_form(model).diff(x) for x in model.moduli]
    assert sympy.lambdify(model.moduli, slopes)(0, 1, 0, 2)[::2] == [0, 0]


@pytest.mark.parametrize("group", [CIRCLE, TORUS])
def test_a_cusp_has_no_derivative(group):
    k = group.dimension
    formula = closed_form(CasimirModel(k + 1, group, [Field("scalar", wilson_line=[a] * k)], None, [1] * k))
    with pytest.raises(PoleError, match="massless"):
        sympy.lambdify(a, formula.diff(a))(1)


def roots_of_squares(formula):
    roots = [power.base for power in formula.atoms(sympy.Pow) if not power.exp.is_integer]
    return [base for base in roots if base.free_symbols and any(n > 1 for _, n in sympy.factor_list(base)[1])]


def test_a_seven_manifold_shows_its_own_metric():
    group = Group(catalogue.get("cyc7.8.19").generators)
    model = CasimirModel(11, group, "m-theory", spin_structures(group)[-1])
    formula, point = closed_form(model), generic_point(model)
    assert {sympy.ImmutableMatrix(Z.args[3]) for Z in formula.atoms(EpsteinZeta)} == {model.metric}
    assert roots_of_squares(formula) == []
    assert sympy.lambdify(model.moduli, formula)(*point.values()) == close(model.potential(point))


def test_blocks_show_although_the_coordinates_hide_them():
    skew = [[1, 2, 1, 0], [0, 1, 3, 1], [0, 0, 1, 2], [1, 2, 1, 1]]
    group = change_coordinates(Group(["-z2, z1, -z3, z4+1/4"]), skew).group
    model = CasimirModel(8, group, [Field("graviton")], None)
    formula, point = closed_form(model), invariant_metric(group).reference_point
    (widest,) = (Z for Z in formula.atoms(EpsteinZeta) if len(Z.args[0]) == 4)
    assert len(model.metric.connected_components()) == 1
    assert sympy.Matrix(widest.args[3]).is_diagonal()
    assert roots_of_squares(formula) == []
    assert float(formula.subs(point)) == close(model.potential(point))


def test_a_scale_comes_out_of_every_sum():
    shape = sympy.Matrix([[2, -1, 0], [-1, 2, 0], [0, 0, 5]])
    massless = closed_form(CasimirModel(7, THIRD_TURN, [Field("photon")], None, R**2 * shape))
    assert not (massless * R**4).free_symbols
    massive = closed_form(CasimirModel(6, TORUS, [Field("scalar", mass=3)], None, R**2 * shape[:2, :2]))
    assert [Z.args[3:] for Z in massive.atoms(MassiveEpsteinZeta)] == [(((2, -1), (-1, 2)), 3 * R)]


def test_the_root_of_an_exponential_is_taken():
    formula = closed_form(CasimirModel(4, CIRCLE, "scalar", None, [sympy.exp(2 * a)]))
    assert formula == -(sympy.pi**2) * sympy.exp(-3 * a) / 90


def test_a_length_of_unknown_sign_keeps_its_root():
    model = CasimirModel(5, Group([], dimension=3), "scalar", None, [a**2, 1, 2])
    assert float(closed_form(model).subs(a, -2)) == close(model.potential([-2]))


def test_a_metric_that_only_rounding_keeps_from_invariance():
    shape = sympy.Matrix([[2, -1, 0], [-1, 2 + 4e-15, 0], [0, 0, 3]])
    model = CasimirModel(6, THIRD_TURN, "scalar", None, R**2 * shape)
    assert float(closed_form(model).subs(R, 2)) == close(model.potential([2]))
    with pytest.raises(MetricError, match="not invariant"):
        closed_form(CasimirModel(6, THIRD_TURN, "scalar", None, [[2 * R, -1, 0], [-1, 2, 0], [0, 0, 1]]))


def test_a_formula_is_an_ordinary_expression():
    formula = closed_form(CasimirModel(6, KLEIN, "scalar", None, [1, L**2]))
    plain = sympy.Add(*formula.args)
    assert formula == plain == pickle.loads(pickle.dumps(formula)) == closed_form(plain)
    assert (hash(formula), str(formula), formula - plain) == (hash(plain), str(plain), 0)
    assert sympy.solve(formula - a, a) == sympy.solve(plain - a, a)


def test_a_huge_formula_is_refused_with_its_size():
    fields = [Field("scalar", mass=n) for n in range(1, 200)]
    with pytest.raises(LimitError, match=r"about [\d,]+ symbols and numbers, in 199 lattice sums"):
        closed_form(CasimirModel(24, Group([], dimension=20), fields, None))


def test_a_model_has_its_own_metric():
    with pytest.raises(InputError, match="give it to the model"):
        closed_form(CasimirModel(4, CIRCLE, "scalar", None), [[L**2]])
