"""Derivatives along Wilson lines hold eps of themselves, however far below the potential they lie."""

from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from manifolds import KLEIN_BOTTLE, THREE_MANIFOLDS

from rfm_algebra import Field, Group, PoleError, PrecisionWarning
from rfm_numeric import CasimirModel, reference
from rfm_numeric._sums import small_derivatives

a, b, R, L = sympy.symbols("a b R L")
TORUS, STRIP = Group([], dimension=2), Group(["-z1, z2"], orbifold=True)
RECTANGLE = sympy.diag(R**2, L**2)


def winding_part(momenta, mass):
    """The part of a real scalar's V in D = 6 that depends on a, as a function of (a, R, L). Each momentum
    p / R of the short direction is a massive field on the long circle, where K_(5/2) is elementary."""

    def part(a, R, L):
        total = 0
        for p, w in product(momenta, range(1, 5)):
            z = w * L * mpmath.hypot(mass, 2 * mpmath.pi * p / R)
            total -= mpmath.cospi(2 * a * w) * mpmath.exp(-z) * (z**2 + 3 * z + 3) / (w * L) ** 5
        return total * L / (4 * mpmath.pi**2)

    return part


def assert_row_is_that_of(part, model, point):
    """The gradient and the Hessian along a, alone and in a batch."""
    with mpmath.workdps(40):
        expected = [float(mpmath.diff(part, point, n)) for n in [(1, 0, 0), (2, 0, 0), (1, 1, 0), (1, 0, 1)]]
    gradient, hessian = model.gradient(point), model.hessian(point)
    assert [gradient[0], *hessian[0]] == pytest.approx(expected, rel=1e-12, abs=0)
    assert (model.gradient([[0.3, 1, 1], point])[1] == gradient).all()
    assert (model.hessian([[0.3, 1, 1], point])[1] == hessian).all()
    assert (hessian == hessian.T).all()


@pytest.fixture
def doubles_only(monkeypatch):
    monkeypatch.setattr(small_derivatives, "_MOST_DIGITS", {})


@pytest.mark.parametrize(
    ("field", "h", "length", "slope"),
    [
        (Field("scalar", multiplicity=2, mass=5, wilson_line=[0, a]), None, 20, 7.2519029e-46),
        (Field("dirac", wilson_line=[0, a]), ["1/2", 0], 16, -1.4650313e-23),
    ],
)
def test_a_heavy_scalar_and_a_scherk_schwarz_fermion(field, h, length, slope, doubles_only):
    model = CasimirModel(6, TORUS, [field], h, RECTANGLE, [a, R, L])
    assert model.gradient([0.2, 1, length])[0] == pytest.approx(slope, rel=1e-7, abs=0)
    part = winding_part(np.arange(-3, 3) + (0.5 if h else 0), field.mass)
    states = -8 if h else 2
    assert_row_is_that_of(lambda *x: states * part(*x), model, [0.2, 1.0, float(length)])


@settings(max_examples=6)
@given(
    st.sampled_from([(0, 4), (Fraction(1, 2), 0), (Fraction(1, 3), 0), (Fraction(1, 2), 2)]),
    st.sampled_from([[[1, 0], [0, 1]], [[2, 3], [3, 5]], [[1, -4], [0, 1]]]),
    st.floats(0.03, 0.22),
    st.floats(0.8, 1.3),
    st.floats(7, 14),
)
def test_twists_and_masses_in_any_basis(kind, basis, line, short, long):
    (twist, mass), T = kind, sympy.Matrix(basis)
    field = Field("scalar", mass=mass, twist=list(twist * T[0, :]), wilson_line=list(a * T[1, :]))
    model = CasimirModel(6, TORUS, [field, Field("scalar")], None, T.T * RECTANGLE * T, [a, R, L])
    with mpmath.workdps(90):
        momenta = [n + mpmath.mpf(twist.numerator) / twist.denominator for n in range(-4, 4)]
    assert_row_is_that_of(winding_part(momenta, mass), model, [line, short, long])


@pytest.mark.parametrize(("D", "point"), [(6, [0.2, 0.25, 1.0]), (4, [0.31, 0.5, 1.5])])
def test_an_ordinary_point_needs_no_further_step(D, point, monkeypatch):
    """The glide's term dominates V, and does not depend on c1. So the mixed entry with c1 is small."""
    monkeypatch.delattr(small_derivatives.SmallDerivatives, "resolve")
    fields, step = [Field("scalar", wilson_line=[0, a])], Fraction(1, 10**8)
    model = CasimirModel(D, KLEIN_BOTTLE, fields, None)

    def V(along_a, along_c1):
        x = [Fraction(x) + n * step for x, n in zip(point, [along_a, along_c1, 0], strict=True)]
        moduli = dict(zip(model.moduli, x, strict=True))
        return reference.casimir_potential(D, KLEIN_BOTTLE, fields, None, model.metric, moduli, dps=34)

    with mpmath.workdps(40):
        slopes = [(V(1, n) - V(-1, n)) * step.denominator / 2 for n in (-1, 1)]
        expected = [float(sum(slopes) / 2), float((slopes[1] - slopes[0]) * step.denominator / 2)]
    assert abs(expected[1]) < abs(expected[0]) / 300
    assert [model.gradient(point)[0], model.hessian(point)[0, 1]] == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("eps", [1e-3, 1e-7, 1e-11])
def test_the_shells_accept_no_entry_that_their_cutoffs_spoil(eps):
    """As the circle grows, the winding images sink from the size of V to below every cutoff."""
    model = CasimirModel(
        6, TORUS, [Field("scalar", twist=["1/2", 0], wilson_line=[0, a])], None, RECTANGLE, [a, R, L]
    )
    part, points = winding_part(np.arange(-3, 3) + 0.5, 0), [[0.2, 1.0, float(x)] for x in range(3, 16, 2)]
    with mpmath.workdps(25):
        expected = [[float(mpmath.diff(part, x, n)) for n in [(1, 0, 0), (1, 1, 0)]] for x in points]
    found = np.column_stack([model.gradient(points, eps=eps)[:, 0], model.hessian(points, eps=eps)[:, 0, 1]])
    assert found == pytest.approx(np.array(expected), rel=eps, abs=0)


def test_a_cusp_is_refused_where_the_short_images_cancel():
    """With one large dimension the scalar's massless mode gives pi |a|."""
    fields = [Field("scalar", wilson_line=[a]), Field("spinor", wilson_line=[a])]
    model = CasimirModel(2, Group([], dimension=1), fields, ["1/2"], [[1]])
    assert model.gradient([[1e-9], [-1e-9]]).ravel() == pytest.approx([np.pi, -np.pi], rel=1e-12)
    with pytest.raises(PoleError, match="cusp"):
        model.gradient([0])


def test_a_lightest_mode_that_cancels_between_the_elements():
    """Between Dirichlet walls each element has the mode without momentum, which the strip has not."""
    model = CasimirModel(
        6, STRIP, [Field("scalar", parity=-1, wilson_line=[0, a])], None, RECTANGLE, [a, R, L]
    )
    assert_row_is_that_of(winding_part(range(1, 5), 0), model, [0.37, 1.0, 7.0])


@pytest.mark.parametrize("line", [0.25, 0.5 + 1e-7])
def test_next_to_a_zero_of_the_first_harmonic(line):
    model = CasimirModel(6, TORUS, [Field("scalar", mass=3, wilson_line=[0, a])], None, RECTANGLE, [a, R, L])
    assert_row_is_that_of(winding_part(range(-4, 5), 3), model, [line, 2.0, 5.0])


@pytest.mark.parametrize(
    ("group", "line"),
    [
        (TORUS, 0.0),
        (TORUS, 0.5),
        (KLEIN_BOTTLE, 1.0),
        (THREE_MANIFOLDS["G3"], 1.5),
        (THREE_MANIFOLDS["G4"], 0.0),
    ],
)
def test_what_a_reflection_reverses_is_exactly_zero(group, line, doubles_only):
    k = group.dimension
    model = CasimirModel(k + 4, group, [Field("photon", wilson_line=[0] * (k - 1) + [a])], None)
    point = [line, *([1.0, 0.3, 2.0] if group is TORUS else [1.0, 2.0])]
    hessian = model.hessian(point)
    assert model.gradient(point)[0] == 0
    assert not hessian[0, 1:].any()
    assert hessian[0, 0] != 0


def test_a_shear_of_a_rectangle_mixes_with_a_line_only_through_a_twist(doubles_only):
    fields = [Field("scalar", wilson_line=[b, a])]
    hessians = CasimirModel(6, TORUS, fields, None).hessian([[0.2, x, 1, 0, 2] for x in (0, 0.5, 0.3)])
    assert (hessians[:, 0, 3] != 0).tolist() == (hessians[:, 0, 1] != 0).tolist() == [False, False, True]


def test_where_the_hessian_passes_through_zero():
    """On a circle in D = 4 it is a multiple of a^2 - a + 1/6."""
    model = CasimirModel(4, Group([], dimension=1), [Field("scalar", wilson_line=[a])], None, [[1]])
    line = Fraction((3 - 3**0.5) / 6)
    expected = 4 * np.pi**2 * float(line**2 - line + Fraction(1, 6))
    assert model.hessian([float(line)])[0, 0] == pytest.approx(expected, rel=1e-12, abs=0)


def test_terms_of_high_rank_stay_with_the_kernel(monkeypatch):
    """The glide's term has rank 1, and the identity's rank 2."""
    field = Field("scalar", wilson_line=[0, a])
    model = CasimirModel(6, KLEIN_BOTTLE, [field], None, RECTANGLE, [a, R, L])
    point = [1 + 1e-3, 1.0, 0.5]
    expected = model.gradient(point, eps=1e-13)[0]
    monkeypatch.setattr(small_derivatives, "_MOST_DIGITS", {1: 1000})
    assert model.gradient(point, eps=1e-13)[0] == pytest.approx(expected, rel=2e-13, abs=0)
    monkeypatch.setattr(small_derivatives, "_MOST_DIGITS", {})
    with pytest.warns(PrecisionWarning):
        model.gradient(point, eps=1e-13)


def test_what_cannot_be_resolved_warns(doubles_only):
    dirichlet = Field("scalar", parity=-1, wilson_line=[0, a])
    with pytest.warns(PrecisionWarning, match="derivative along a Wilson line with about 0 correct"):
        CasimirModel(6, STRIP, [dirichlet], None, RECTANGLE, [a, R, L]).gradient([0.37, 1, 9])
    fields = [Field("scalar"), Field("scalar", mass=50, wilson_line=[0, a])]
    with pytest.warns(PrecisionWarning, match="derivative along a Wilson line lies below 1e-300"):
        CasimirModel(6, TORUS, fields, None, RECTANGLE, [a, R, L]).gradient([0.37, 20, 20])
