import pickle

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Rational, pi, zeta

from rfm_algebra import (
    Element,
    Field,
    Group,
    InputError,
    LimitError,
    MetricError,
    PoleError,
    PrecisionWarning,
    casimir_terms,
    invariant_metric,
    spin_structures,
)
from rfm_numeric import CasimirModel, EpsteinZeta, casimir_potential, closed_form
from rfm_numeric._digits import sum_terms

L, t = sympy.symbols("L t", positive=True)
CIRCLE = Group([], dimension=1)
THIRD_TURN = Group([Element([[0, -1, 0], [1, -1, 0], [0, 0, 1]], [0, 0, "1/3"])])
QUARTER_TURN = Group([Element([[0, -1, 0], [1, 0, 0], [0, 0, 1]], [0, 0, "1/4"])])
PERMUTATION = Group([Element([[0, 0, 1, 0], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1]], [0, 0, 0, "1/3"])])


def twisted(h, phases=()):
    return {"Bosons": [{"Type": "Scalar", "TwistedBoundaryConditions": h, "GeneratorPhases": list(phases)}]}


def assert_digits(got, expected, digits):
    assert abs(got - expected) <= abs(expected) * Rational(1, 10 ** (digits - 1))


def test_circles():
    assert closed_form(casimir_terms(4, CIRCLE, "scalar", None), [[L**2]]) == -(pi**2) / (90 * L**3)
    assert closed_form(casimir_terms(4, CIRCLE, twisted(["1/2"]), None), [[L**2]]) == 7 * pi**2 / (720 * L**3)
    assert closed_form(casimir_terms(3, CIRCLE, "scalar", None), [[L**2]]) == -zeta(3) / (2 * pi * L**2)


def test_supersymmetry_gives_zero():
    assert closed_form(casimir_terms(11, Group([], dimension=3), "m-theory", [0, 0, 0])) is sympy.S.Zero


@pytest.mark.parametrize("h", ["1/3", "1/4", "1/6", "2/5", "5/24", "7/101", "1/1000003"])
def test_a_twisted_circle_gives_a_bernoulli_polynomial(h):
    form = closed_form(casimir_terms(4, CIRCLE, twisted([h]), None), [[1]])
    assert not form.has(EpsteinZeta)
    assert_digits(form.evalf(30), (pi**2 / 3 * sympy.bernoulli(4, Rational(h))).evalf(40), 30)


@pytest.mark.parametrize(
    ("D", "group", "spectrum", "spin"),
    [
        (10, QUARTER_TURN, "type-iib", [0, 0, "1/2"]),
        (11, PERMUTATION, "scalar", None),
        (6, THIRD_TURN, twisted([0, 0, "3/5"], ["1/5"]), None),
        (7, THIRD_TURN, twisted([0, 0, "3/29"], ["1/29"]), None),
        (7, PERMUTATION, twisted(["1/7", "1/7", "1/7", "3/5"], ["1/5"]), None),
    ],
)
def test_the_general_form_evaluates_to_the_sum_of_the_terms(D, group, spectrum, spin):
    terms, metric = casimir_terms(D, group, spectrum, spin), invariant_metric(group)
    point = {c: value + Rational(1, 7 + n) for n, (c, value) in enumerate(metric.reference_point.items())}
    expected, _ = sum_terms(terms._terms, metric.matrix.subs(point).tolist(), 20)
    assert_digits(closed_form(terms).subs(point).evalf(17), sympy.Float(expected, 20), 17)


def test_the_size_of_a_torus_comes_out():
    form = closed_form(casimir_terms(6, Group([], dimension=2), "scalar", None), L**2 * sympy.eye(2))
    assert form == -EpsteinZeta([0, 0], [0, 0], 3, sympy.eye(2)) / (pi**3 * L**4)
    assert_digits(form.evalf(50, subs={L: 1}), (-zeta(3) / 8).evalf(60), 50)


def test_a_large_determinant_stays_folded_until_it_is_a_number():
    torus = Group([], dimension=6)
    form = closed_form(casimir_terms(10, torus, "scalar", None))
    assert len(str(form)) < 1000
    point = {c: 4 * value for c, value in invariant_metric(torus).reference_point.items()}
    cubic = 16 * zeta(3) * 5 * pi**5 / 1536 - 4 * zeta(5) * pi**3 / 32
    value = pickle.loads(pickle.dumps(form)).evalf(30, subs=point)
    assert_digits(value, (-12 / pi**5 * cubic / 2**4).evalf(40), 30)


def test_printing():
    Z = EpsteinZeta([0, "1/2"], [0, 0], Rational(5, 2), [[1, 0], [0, t]])
    assert str(Z) == "EpsteinZeta((0, 1/2), (0, 0), 5/2, ((1, 0), (0, t)))"
    assert sympy.latex(Z) == (
        r"Z\left[\begin{smallmatrix}0, \frac{1}{2} \\ 0, 0\end{smallmatrix}\right]"
        r"\left(\frac{5}{2}; \left[\begin{matrix}1 & 0\\0 & t\end{matrix}\right]\right)"
    )
    assert "EpsteinZeta" in sympy.pretty(Z**2)


def test_it_behaves_as_an_expression():
    Z = EpsteinZeta([0, 0], np.zeros(2, dtype=int), L, sympy.diag(1, t))
    assert Z.free_symbols == {L, t}
    assert Z.evalf() == Z.func(*Z.args) == pickle.loads(pickle.dumps(Z)) == Z
    assert sympy.simplify((t * Z + Z) / (t + 1)) == Z
    assert_digits(Z.subs({L: 2, t: 1}).evalf(80), (2 * pi**2 * sympy.Catalan / 3).evalf(90), 80)
    assert float(Z.subs({L: 2.0, t: 1.0})) == pytest.approx(6.02681203969194, rel=1e-14)


def test_long_floats_keep_their_digits():
    with mpmath.workdps(60):
        root = mpmath.sqrt(2)
    assert_digits(EpsteinZeta([0], [0], 2, [[root]]).evalf(50), (pi**4 / 90).evalf(60), 50)
    form = closed_form(casimir_terms(3, CIRCLE, "scalar", None), [[root]])
    assert_digits(form.evalf(50), (-zeta(3) / (2 * pi * sympy.sqrt(2))).evalf(60), 50)


def test_a_small_imaginary_part_has_all_its_digits():
    c = Rational(1, 10**6)
    # All but the term n = 0, which is real and 10^24 times as large.
    classes = [(zeta(4, (r + c) / 3) + zeta(4, 1 - (r + c) / 3)) / 81 for r in (1, 2)]
    expected = (sympy.sqrt(3) / 2 * (classes[0] - classes[1])).evalf(40)
    assert_digits(sympy.im(EpsteinZeta([c], ["1/3"], 2, [[1]]).evalf(15)), expected, 15)


def test_a_vanishing_sum_warns():
    with pytest.warns(PrecisionWarning):
        assert EpsteinZeta(["1/3", "1/3"], ["1/3", "2/3"], 3, [[2, 1], [1, 2]]).evalf(5) == 0


@pytest.mark.parametrize(
    ("error", "call"),
    [
        (InputError, lambda: closed_form([])),
        (InputError, lambda: closed_form(casimir_terms(5, THIRD_TURN, "scalar", None), [[1]])),
        (MetricError, lambda: closed_form(casimir_terms(5, THIRD_TURN, "scalar", None), t * sympy.eye(3))),
        (MetricError, lambda: closed_form(casimir_terms(4, CIRCLE, "scalar", None), [[-1]])),
        (InputError, lambda: EpsteinZeta([0], [0, 0], 2, [[1]])),
        (InputError, lambda: EpsteinZeta([0], [0], "x + 1", [[1]])),
        (InputError, lambda: EpsteinZeta([float("nan")], [0], 2, [[1]])),
        (InputError, lambda: EpsteinZeta([0], [0], 2 + sympy.I, [[1]]).evalf()),
        (MetricError, lambda: EpsteinZeta([0, 0], [0, 0], 2, [[1, t], [0, 1]])),
        (MetricError, lambda: EpsteinZeta([0], [0], 2, [[-1]]).evalf()),
        (PoleError, lambda: EpsteinZeta([0], [0], "1/2", [[1]]).evalf()),
        (LimitError, lambda: EpsteinZeta([0], [0], 2, [[1]]).evalf(5000)),
    ],
)
def test_refusals(error, call):
    with pytest.raises(error):
        call()


@pytest.mark.parametrize("modules", [None, "mpmath"])
def test_lambdify_of_the_square_torus(modules):
    form = closed_form(casimir_terms(6, Group([], dimension=2), "scalar", None), sympy.eye(2) * L**2)
    assert float(sympy.lambdify(L, form, modules)(2)) == pytest.approx(float(-zeta(3) / 128), rel=1e-12)


@pytest.mark.parametrize("modules", [None, "mpmath"])
@pytest.mark.parametrize(
    ("D", "group", "spectrum"),
    [
        (6, THIRD_TURN, twisted([0, 0, "3/5"], ["1/5"])),
        (4, CIRCLE, twisted(["7/101"])),
        (7, Group([], dimension=5), "scalar"),
    ],
)
def test_every_kind_of_closed_form_can_be_lambdified(modules, D, group, spectrum):
    model, general = CasimirModel(D, group, spectrum, None), invariant_metric(group)
    point = [float(general.reference_point[c]) * 1.25 + 0.01 for c in general.moduli]
    function = sympy.lambdify(general.moduli, closed_form(casimir_terms(D, group, spectrum, None)), modules)
    assert float(function(*point)) == pytest.approx(model.potential(point), rel=1e-11)


def test_a_lambdified_form_takes_arrays():
    torus = Group([], dimension=2)
    form = closed_form(casimir_terms(6, torus, "scalar", None), [[1, 0], [0, t]])
    values = np.array([[0.5, 1.0], [2.0, 30.0]])
    expected = CasimirModel(6, torus, "scalar", None, [[1, 0], [0, t]]).potential({t: values})
    np.testing.assert_allclose(sympy.lambdify(t, form)(values), expected, rtol=1e-11)


def test_a_metric_that_misses_invariance_by_rounding_is_averaged():
    terms = casimir_terms(6, THIRD_TURN, "scalar", None)
    G = np.array([[2, -1, 0], [-1, 2 + 4e-13, 0], [0, 0, 3]]) * np.pi
    assert float(closed_form(terms, G)) == pytest.approx(
        casimir_potential(6, THIRD_TURN, "scalar", None, G), rel=1e-12
    )


@pytest.mark.parametrize(
    ("D", "group", "field"),
    [
        (5, CIRCLE, Field("scalar", wilson_line=[t])),
        (5, CIRCLE, Field("dirac", mass="3/4", wilson_line=[t / 3])),
        (3, CIRCLE, Field("scalar", mass=2)),
        (7, Group(["z1+1/3"]), Field("form", rank=1, mass=0.5, twist=["3/7"], generator_phases=["1/7"])),
        (4, THIRD_TURN, Field("scalar", wilson_line=[0, 0, t + Rational(1, 5)])),
        (6, PERMUTATION, Field("scalar", wilson_line=[t, t, t, t**2])),
    ],
)
def test_masses_and_wilson_lines(D, group, field):
    spin = spin_structures(group)[-1]
    model = CasimirModel(D, group, [field], spin)
    point = invariant_metric(group).reference_point | {t: Rational(3, 10)}
    point = {modulus: point[modulus] for modulus in model.moduli}
    form = closed_form(casimir_terms(D, group, [field], spin))
    assert float(form.subs(point)) == pytest.approx(model.potential(point), rel=1e-11)
    function = sympy.lambdify(model.moduli, form)
    assert function(*map(float, point.values())) == pytest.approx(model.potential(point), rel=1e-11)
