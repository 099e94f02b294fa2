"""Any formula in a model file gives a result or a refusal, and those that people write give results."""

from contextlib import suppress

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import k0, k1

from rfm_algebra import Group, InputError, LimitError, RFMError
from rfm_numeric import CasimirModel, EffectivePotential
from rfm_numeric._model_files.formula_parser import FUNCTIONS, ParsedFormula
from rfm_numeric._model_files.reader import parse_model
from rfm_numeric._moduli import costly_arguments
from rfm_numeric._moduli.bessel import bessel_k

R = sympy.Symbol("R")
CIRCLE = CasimirModel(5, Group([], dimension=1), "scalar", None, [[R**2]])


def nested(opening, depth):
    return opening * depth + "R" + ")" * (opening.count("(") * depth)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (nested("tanh(", 12), "nesting of hyperbolic"),
        (nested("tanh(", 150), "nesting of hyperbolic"),
        (nested("besselk(1,", 8), "nesting of hyperbolic and Bessel"),
        (nested("sin(", 150), "nesting of functions"),
        ("R^" * 100 + "R", "nesting of functions"),
        (nested("R*(1+", 100), "second derivative"),
        ("*".join(f"sin({i}*R)" for i in range(1, 90)), "second derivative"),
        ("(R^1000)^1000", "exponent"),
        ("besselk(999, 1000*R)", "Bessel order"),
        ("besselk(2, 1e999)", "argument"),
        ("sinh(tanh(R^1000))", "terms inside tanh"),
    ],
    ids=lambda text: text[:20],
)
def test_costly_formulas_are_refused(text, cause):
    with pytest.raises(LimitError, match=cause):
        ParsedFormula(text, "a formula").at({"R": R})


@pytest.mark.parametrize("text", ["besselk(3/2, -1)", "1/log(1)", "log(-2)*R", "(-8)^(1/3)"])
def test_formulas_without_a_real_value_are_refused(text):
    with pytest.raises(InputError, match="no real and finite value"):
        ParsedFormula(text, "a formula").at({"R": R})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("12^0.7654321*R", lambda x: 12 ** mpmath.mpf("0.7654321") * x),
        ("(12*R)^0.7654321", lambda x: (12 * x) ** mpmath.mpf("0.7654321")),
        ("R*R^(1/R)", lambda x: x ** (1 + 1 / x)),
        ("exp(log(12*R)/R)", lambda x: (12 * x) ** (1 / x)),
    ],
)
def test_high_roots_are_not_written_out(text, expected):
    model = CasimirModel(5, CIRCLE.group, "scalar", None, [[ParsedFormula(text, "a formula").at({"R": R})]])
    with mpmath.workdps(40):
        exact = -3 * mpmath.zeta(5) / (4 * mpmath.pi**2 * expected(mpmath.mpf(1.37)) ** 2)
        assert abs(model.potential([1.37], dps=30) / exact - 1) < 1e-29
    assert model.potential([1.37]) == pytest.approx(float(exact), rel=1e-13)


def test_a_tower_is_refused_where_it_grows_too_tall():
    potential = EffectivePotential(
        CIRCLE, extra_terms=ParsedFormula(nested("exp(", 4), "a formula").at({"R": R})
    )
    assert np.isfinite(potential.potential([0.1]))
    with pytest.raises(LimitError, match="argument beyond"):
        potential.potential([5])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("tanh(sinh((R - 1)^2 / 2))", lambda r: mpmath.tanh(mpmath.sinh((r - 1) ** 2 / 2))),
        (
            "exp(-sqrt(1 + (log(R) / cosh(R))^2))",
            lambda r: mpmath.exp(-mpmath.hypot(1, mpmath.log(r) / mpmath.cosh(r))),
        ),
        (
            " + ".join(f"besselk(2, {n}*R) / {n}^2" for n in range(1, 30)),
            lambda r: sum(mpmath.besselk(2, n * r) / n**2 for n in range(1, 30)),
        ),
        (nested("R*(1+", 12), lambda r: sum(r**n for n in range(1, 14))),
    ],
    ids=["hyperbolic", "nested", "Bessel sum", "Horner"],
)
def test_formulas_that_people_write_are_read(text, value):
    expression = ParsedFormula(text, "a formula").at({"R": R})
    assert float(expression.subs(R, 1.5)) == pytest.approx(float(value(1.5)), rel=1e-13)


@pytest.mark.parametrize("order", [0, 1e-30, -2, 2 + 2**-40, 0.5, 7.3, 100])
def test_the_bessel_function_against_mpmath(order):
    with mpmath.workdps(25):
        for x in map(mpmath.mpmathify, (1e-20, 0.7, 9.9, 10, 1e12, -3, 2 - 1j)):
            expected = mpmath.besselk(order, x)
            assert abs(bessel_k(mpmath.mp, mpmath.mpf(order), x) / expected - 1) < 1e-24


@pytest.mark.parametrize(
    ("text", "expected"),
    [("R * besselk(besselk(1/3, 1000), tanh(pi))", k0(np.tanh(np.pi))), ("besselk(0, 50*R)", -50 * k1(50))],
)
def test_bessel_functions_avoid_the_limits_that_take_mpmath_minutes(text, expected, monkeypatch):
    for context in mpmath.mp, costly_arguments._MP:
        monkeypatch.setattr(context, "hypercomb", None)
    slope = ParsedFormula(text, "a formula").at({"R": R}).diff(R).subs(R, 1)
    assert float(slope.evalf(200)) == pytest.approx(expected, rel=1e-13)


FORMULAS = st.recursive(
    st.sampled_from(
        ["R"] * 6 + ["0", "2", "pi", "1/3", "(-1)", "1000", "1e99", "1e-99", "10^900", "(R-3/2)"]
    ),
    lambda inner: (
        st.builds("{}({})".format, st.sampled_from(list(FUNCTIONS)), inner)
        | st.builds("besselk({}, {})".format, st.sampled_from(["0", "1/2", "R"]), inner)
        | st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner)
    ),
    max_leaves=5,
)


@settings(max_examples=120)
@given(FORMULAS | st.text("R1.e+-*/^(), \u2212\0#'", max_size=12))
@pytest.mark.filterwarnings("ignore::rfm_algebra.InputWarning", "ignore::rfm_algebra.PrecisionWarning")
def test_any_extra_term_gives_a_hessian_or_a_refusal(text):
    with suppress(RFMError):
        term = ParsedFormula(text, "a formula").at({"R": R})
        assert np.isfinite(EffectivePotential(CIRCLE, extra_terms=term).hessian([1.5])).all()


KLEIN = 'format_version = 1\nspacetime_dimension = 5\ngenerators = ["-z1, z2+1/2"]\n'


@pytest.mark.parametrize(
    ("pin", "parity", "sign"),
    [("Pin+", "even", 1), ("pin\u2212", "Odd", -1), ("Pin^-", "-", -1), ("Pin plus", "+1", 1)],
)
def test_signs_as_words(pin, parity, sign):
    def model(pin, parity):
        fields = f'fields = [{{type = "dirac"}}, {{type = "photon", parity = {parity}}}]'
        h = '["1/2", 0]' if sign > 0 else '[0, "1/2"]'
        return parse_model(KLEIN + f"h = {h}\npin = {pin}\n{fields}").model

    in_words, in_numbers = model(f'"{pin}"', f'"{parity}"'), model(sign, sign)
    assert (in_words.spin, in_words.spectrum) == (in_numbers.spin, in_numbers.spectrum)
    with pytest.raises(InputError, match='"even" or "odd"'):
        model(sign, '"Pin+"')
