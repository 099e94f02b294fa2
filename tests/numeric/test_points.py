"""A point's doubles are right however its formulas are written, and nothing is shared with the caller."""

import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import cosh, exp, log, sinh, sqrt, tanh

from rfm_algebra import Field, Group, InputWarning, LimitError, MetricError, PoleError
from rfm_numeric import CasimirModel, casimir_potential, ewald
from rfm_numeric._moduli.programs import Program

u, x = sympy.symbols("u x")
CIRCLE, TORUS = Group([], dimension=1), Group([], dimension=2)
QUARTER_TURN = Group(["-z2, z1, z3+1/4"])


def circle(length_squared):
    return CasimirModel(4, CIRCLE, "scalar", None, [[length_squared]])


@pytest.mark.parametrize(
    ("written", "tame", "value"),
    [
        (1 - tanh(u) ** 2, cosh(u) ** -2, 18.0),
        (1 - tanh(u) ** 2, cosh(u) ** -2, 7.0),
        (1 - tanh(u) ** 2, cosh(u) ** -2, 150.0),
        (cosh(u) - sinh(u), exp(-u), 17.5),
        (1 - sympy.cos(u), 2 * sympy.sin(u / 2) ** 2, 3e-7),
        (sqrt(1 + u**2) - u, 1 / (sqrt(1 + u**2) + u), 1e7),
        (1 - sympy.erf(u), sympy.erfc(u), 5.5),
        (u**2 - 2 * u + 1, (u - 1) ** 2, 1 + 2**-25 + 2**-50),
        (exp(log(1 + exp(-u)) * exp(u)), exp(1 - exp(-u) / 2), 30.0),
        (sympy.Piecewise((cosh(u) - sinh(u), u > 0), (1, True)), exp(-u), 17.5),
    ],
    ids=str,
)
def test_a_formula_that_cancels_gives_the_right_numbers(written, tame, value):
    V = -(sympy.pi**2) / 90 * tame ** sympy.Rational(-3, 2)
    expected = [float(V.diff(u, n).subs(u, sympy.Rational(value)).evalf(30)) for n in range(3)]
    model = circle(written)
    found = model.potential([value]), model.gradient([value])[0], model.hessian([value])[0, 0]
    np.testing.assert_allclose(found, expected, rtol=1e-11)
    np.testing.assert_allclose(model.potential([[value]] * 3), expected[0], rtol=1e-12)
    assert casimir_potential(4, CIRCLE, "scalar", None, [[written]], {u: value}) == pytest.approx(
        expected[0], 1e-12
    )
    assert float(model.potential([value], dps=15)) == pytest.approx(expected[0], rel=1e-12)


OVERFLOWS = exp(1000 * u) - exp(999 * u)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        (sympy.Max(1, log(OVERFLOWS)), 1000 + math.log1p(-1 / math.e)),
        (sympy.Min(2000, log(OVERFLOWS)), 1000 + math.log1p(-1 / math.e)),
        (2 + sympy.Heaviside(-OVERFLOWS), 2),
        (sympy.Piecewise((2, OVERFLOWS > 0), (3, True)), 2),
    ],
    ids=str,
)
def test_a_comparison_beyond_the_range_of_doubles_takes_the_right_branch(formula, value):
    assert circle(formula).potential([1.0]) == pytest.approx(-(math.pi**2) / 90 * value**-1.5, rel=1e-12)


def test_a_branch_that_is_not_taken_need_not_have_a_value(monkeypatch):
    model = circle(sympy.Piecewise((4, u < 0), (sqrt(u), log(u) < 1), (3, True)))
    monkeypatch.setattr("rfm_numeric._moduli.formulas.Formulas.exact", None)
    assert model.potential([-1.0]) == pytest.approx(-(math.pi**2) / 720, rel=1e-12)


def test_one_entry_of_several_cancels():
    written = CasimirModel(6, TORUS, "scalar", None, sympy.diag(cosh(u) + sinh(u), cosh(u) - sinh(u)))
    tame = CasimirModel(6, TORUS, "scalar", None, sympy.diag(exp(u), exp(-u)))
    points = [[0.5], [6.0], [15.0], [-25.0]]
    for method in ("potential", "gradient", "hessian"):
        np.testing.assert_allclose(
            getattr(written, method)(points), getattr(tame, method)(points), rtol=1e-11
        )


def test_a_linear_formula_cancels_too():
    c = 1 + 2.0**-40
    assert circle(3 * u - x / 3).potential([c / 9, 1.0]) == pytest.approx(
        -(math.pi**2) / 90 * float(3 * sympy.Rational(c / 9) - sympy.Rational(1, 3)) ** -1.5, rel=1e-12
    )


def test_an_exact_number_that_cancels_beyond_evalf():
    assert ewald([0], [0], 0.25, [[1 - tanh(200) ** 2]]).real == pytest.approx(
        2 * float(mpmath.zeta(0.5)) * math.cosh(200) ** 0.5, rel=1e-12
    )


def test_ordinary_formulas_stay_in_doubles(monkeypatch):
    model = circle(x**2 * exp(u - 2 * x) * cosh(u) / sqrt(2) + sympy.besselk(2, x))
    monkeypatch.setattr("rfm_numeric._moduli.formulas.Formulas.exact", None)
    assert np.isfinite(model.hessian(np.random.default_rng(0).uniform(0.5, 2, (20, 2)))).all()


@given(st.floats(0.1, 30))
def test_the_estimate_of_a_formula_s_error_is_not_far_too_small(value):
    formulas = [1 - tanh(u) ** 2, sympy.sin(u**5), exp(u**2 / 3), sympy.besselj(1, u), sympy.zeta(2 + u) - 1]
    for formula, (found, error) in zip(
        formulas, Program(formulas, [u]).at(np.array([[value]]))[:, 0].T, strict=True
    ):
        assert abs(found - formula.subs(u, sympy.Rational(value)).evalf(50)) <= 8 * error


@pytest.mark.parametrize(
    "sawtooth",
    [
        sympy.Mod(x, 1),
        sympy.frac(x),
        x - sympy.floor(x),
        1 + x - sympy.ceiling(x),
        abs(1 - x),
        sympy.Max(x - 1, 0),
    ],
    ids=str,
)
def test_derivatives_between_jumps_and_kinks(sawtooth):
    model, smooth = circle(1 + sawtooth**2), circle(1 + (x - 1) ** 2)
    assert model.gradient([1.3])[0] == pytest.approx(0.0795670947, rel=1e-9)
    assert model.hessian([1.3])[0, 0] == pytest.approx(smooth.hessian([1.3])[0, 0], rel=1e-12)


def test_a_derivative_at_a_jump_is_refused():
    with pytest.raises(ValueError, match="a derivative of the metric"):
        circle(1 + sympy.Mod(x, 1)).gradient([2.0])


@pytest.mark.parametrize(
    ("metric", "method", "complaint"),
    [
        ([[1, x, 0], [0, 1, 0], [0, 0, 1]], "gradient", "not symmetric"),
        ([[1 + x, 0, 0], [0, 1, 0], [0, 0, 1]], "gradient", "not invariant under generator 0"),
        ([[1 + x**2, 0, 0], [0, 1, 0], [0, 0, 1]], "hessian", "not invariant under generator 0"),
    ],
)
def test_a_derivative_that_leaves_the_allowed_metrics_warns(metric, method, complaint):
    with pytest.warns(InputWarning, match=complaint):
        getattr(CasimirModel(7, QUARTER_TURN, "scalar", None, metric), method)([0])


def test_an_invariant_family_that_does_not_look_it_does_not_warn():
    hidden = CasimirModel(7, QUARTER_TURN, "scalar", None, sympy.diag(cosh(x) ** 2, 1 + sinh(x) ** 2, 1))
    plain = CasimirModel(7, QUARTER_TURN, "scalar", None, sympy.diag(cosh(x) ** 2, cosh(x) ** 2, 1))
    assert hidden.hessian([0.4]) == pytest.approx(plain.hessian([0.4]), rel=1e-12)


def test_a_metric_typed_in_decimals_is_told_its_fractions():
    G = [[0.666667, -0.333333, 0], [-0.333333, 0.666667, 0], [0, 0, 1]]
    advice = r"2/3 for 0.666667 and -1/3 for -0.333333.*\[\[c1, -c1/2, 0\], \[-c1/2, c1, 0\], \[0, 0, c2\]\]"
    with pytest.raises(MetricError, match=advice):
        casimir_potential(7, ["-z2, z1-z2, z3+1/3"], "scalar", None, G)


@pytest.mark.parametrize("container", [list, np.array, sympy.Matrix, lambda h: [[x] for x in h], iter])
def test_nothing_that_goes_in_or_comes_out_is_shared(container):
    h, G = container([0, 0, 0.5]), np.eye(3)
    model = CasimirModel(11, QUARTER_TURN, "m-theory", h, G)
    if container is not iter:
        h[2] = h[0]
    G[2, 2] = 5
    for copy in (model, pickle.loads(pickle.dumps(model))):
        assert sum(copy.contributions().values()) == pytest.approx(-695.441853, rel=1e-9)
        assert copy.potential() == pytest.approx(-695.441853, rel=1e-9)
    shares = list(CasimirModel(7, QUARTER_TURN, "scalar", None).contributions(np.ones((2, 2))).values())
    assert not np.shares_memory(shares[1], shares[3])


@pytest.mark.parametrize("kinked", [abs(x), sympy.Max(x, 0), abs(x - 1) + abs(x)], ids=str)
def test_a_gradient_at_a_kink_warns_and_the_hessian_is_refused(kinked):
    with pytest.warns(InputWarning, match="kink at x = 0"):
        circle(1 + kinked).gradient([0])
    with pytest.raises(MetricError, match="kink or a jump"), pytest.warns(InputWarning):
        circle(1 + kinked).hessian([0])
    assert circle(1 + x * kinked).gradient([0]).shape == (1,)  # smooth enough: no warning


def test_a_derivative_may_underflow():
    assert not circle(1 + exp(-(x**2))).hessian([40]).any()


def test_formulas_beyond_reach_are_refused_at_once():
    with pytest.raises(LimitError, match="exponent"):
        circle(x**x**x).potential([100])
    with pytest.raises(MetricError, match="differentiate zeta"):
        circle(sympy.zeta(x)).gradient([2.5])


def test_a_metric_may_be_its_diagonal_but_no_stack_of_matrices():
    arguments = 7, QUARTER_TURN, "scalar", None
    assert casimir_potential(*arguments, [1, 1, 4]) == casimir_potential(*arguments, np.diag([1, 1, 4]))
    with pytest.raises(MetricError, match="3 x 3"):
        casimir_potential(*arguments, [np.eye(3)] * 3)


def test_a_massless_mode_is_seen_through_a_twist():
    third, field = sympy.Rational(1, 3), Field("scalar", twist=["1/3"], wilson_line=[x])
    twisted, plain = (
        CasimirModel(3, CIRCLE, [f], None, [[1]]) for f in (field, Field("scalar", wilson_line=[x]))
    )
    with pytest.raises(PoleError):
        twisted.hessian([-third])
    near = [[sympy.Rational(a) + third] for a in (-1 / 3, 2 / 3 + 1e-9)]
    np.testing.assert_allclose(twisted.hessian([[-1 / 3], [2 / 3 + 1e-9]]), plain.hessian(near), rtol=1e-11)


def test_digits_take_terms_beyond_the_range_of_doubles():
    field = Field("scalar", wilson_line=["1e-300"])
    V = casimir_potential(4, CIRCLE, [field], None, [[1]], dps=20)
    assert float(V) == pytest.approx(-(math.pi**2) / 90, rel=1e-15)
