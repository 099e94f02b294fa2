"""Vacua where rounding, coordinates or the solver could mislead."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from sympy import cos, cosh, exp, log, sin, sinh, tanh

from rfm_algebra import Field, Group, InputError, InputWarning, MetricError, PrecisionWarning, RFMError
from rfm_numeric import CasimirModel, ConvergenceError, EffectivePotential
from rfm_numeric._moduli.formulas import Formulas

L, R, r, t, u, x, y, VOLUME = sympy.symbols("L R r t u x y volume")
CIRCLE, TORUS = Group([], dimension=1), Group([], dimension=2)
SHAPE = sympy.Matrix([[1, x], [x, x**2 + y**2]]) / y


def on_circle(extra_terms, spectrum=(), metric=L**2, D=5):
    return EffectivePotential(CasimirModel(D, CIRCLE, spectrum, None, [[metric]]), extra_terms=extra_terms)


@pytest.fixture(scope="module")
def polar():
    a, b = sinh(r) * cos(t), sinh(r) * sin(t)
    metric = R**2 * sympy.Matrix([[cosh(r) + a, b], [b, cosh(r) - a]])
    return EffectivePotential(CasimirModel(6, TORUS, [Field("spinor")], [0, 0], metric), extra_terms=-(R**2))


@pytest.mark.parametrize("start", [(1, 0.05, 2.9), (1.2, 0.01, 0.3), (0.9, 1e-6, 1)])
def test_a_critical_point_at_a_coordinate_singularity_has_its_true_masses(polar, start):
    point = polar.critical_point(start)
    assert (point.kind, point.satisfies_bf_bound) == ("AdS saddle", False)
    assert [float(f"{m:.5g}") for m in point.masses_squared_over_hubble_squared] == [-3.1255, 12, 15.126]


def test_singular_moduli_are_named(polar):
    size = polar.critical_point([1, 0.05, 2.9]).moduli[0]
    with pytest.raises(MetricError, match="some change of t "):
        polar.critical_point([size, 0, 1])
    with pytest.raises(RFMError, match="singular in r, t"):
        polar.critical_point([size, 1e-13, 1])
    with pytest.warns(PrecisionWarning, match="singular in r, t"):
        polar.masses_squared([size, 1e-13, 1])


@pytest.mark.parametrize("flux", [300, 1000])
@pytest.mark.parametrize("shape", [(0, 1), (0.05, 1.03)])
def test_a_tiny_mass_is_not_flat_and_a_tiny_gradient_is_not_zero(flux, shape):
    """The Casimir energy falls as flux^-4 beside the other parts, and alone feels the shape."""
    model = CasimirModel(6, TORUS, "scalar", None, R**2 * SHAPE)
    point = EffectivePotential(model, {(0, 1): flux}, extra_terms=-(R**2) / flux**2).critical_point(
        [flux, *shape]
    )
    assert (point.kind, point.flat_directions) == ("AdS saddle", 0)
    assert point.moduli[1:] == pytest.approx([0, 1], abs=1e-5 * (flux / 300) ** 4)
    assert point.masses_squared_over_hubble_squared[0] * (flux / 300) ** 4 == pytest.approx(
        -1.944e-9, rel=2e-3
    )


def test_a_circle_of_minima_is_flat():
    """Its valley is no geodesic."""
    hat = (L * t) ** 2 * (1 + (log(L) ** 2 + log(t) ** 2 - 1) ** 2)
    V = EffectivePotential(CasimirModel(6, TORUS, {}, None, sympy.diag(L**2, t**2)), extra_terms=hat)
    point = V.critical_point([2, 1.7])
    assert (point.kind, point.flat_directions) == ("dS minimum", 1)


def test_an_inflection_is_flat():
    point = on_circle(L**2 * (1 + log(L) ** 3)).critical_point([0.8])
    assert (point.flat_directions, point.moduli[0]) == (1, pytest.approx(1, abs=1e-5))


@pytest.mark.parametrize(
    ("extra_terms", "start"),
    [(L**2 + 1 / L**2, 1e5), (L**2 + 1 / L**2, 1e15), (L**2 * (1 + exp(-L)), 100), (L**2 + L**7, 1e-4)],
)
def test_a_start_far_out_on_a_plateau_is_a_runaway(extra_terms, start):
    V = on_circle(extra_terms)
    with pytest.raises(ConvergenceError, match="runs away onto a plateau"):
        V.critical_point([start])
    with pytest.warns(RuntimeWarning, match="plateau"):
        assert V.search(2, around=[start], spread=0.1) == []


def test_a_plateau_among_flat_directions_is_a_runaway():
    """The volume is fixed at 1, and the flux along z1 fades as that cycle grows."""
    V = EffectivePotential(CasimirModel(6, TORUS, {}, None, SHAPE), {(1,): 1}, extra_terms=1)
    with pytest.raises(ConvergenceError, match="plateau"):
        V.critical_point([0, 1e20])


def test_descent_finds_the_densest_lattice_in_four_dimensions():
    model = CasimirModel(8, Group([], dimension=4), [Field("spinor")], [0] * 4)
    V = EffectivePotential(model, extra_terms=-sympy.sqrt(model.metric.det(method="berkowitz")))
    best = V.search(7)[0]
    assert (best.kind, round(best.energy, 5)) == ("AdS minimum", -0.2967)
    assert best.shortest_geodesic**4 / best.volume == pytest.approx(2)  # Hermite's constant, squared


@pytest.mark.parametrize("method", ["potential", "gradient", "hessian", "slope", "masses_squared"])
def test_an_extra_term_may_use_the_volume(method):
    model = CasimirModel(6, ["-z1, z2+1/2"], "scalar", None, sympy.diag(x**2 + y, exp(y)))
    term = x * sin(VOLUME) + VOLUME**2 / y
    named, spelled = (
        getattr(EffectivePotential(model, extra_terms=extra), method)([[1.2, 0.7], [0.3, 1.1]])
        for extra in (term, term.subs(VOLUME, sympy.sqrt(model.metric.det()) / 2))
    )
    np.testing.assert_allclose(named, spelled, rtol=1e-12)


def test_a_metric_formula_that_cancels():
    """V = -pi^2 / 90 cosh(u)^6 in three dimensions."""
    V = on_circle((), "scalar", 1 - tanh(u) ** 2, D=4)
    energy = -(math.pi**2) / 90 * math.cosh(18) ** 6
    assert V.potential([[18], [18]]) == pytest.approx([energy] * 2, rel=1e-12)
    assert V.gradient([18]) == pytest.approx([6 * energy], rel=1e-12)
    assert V.masses_squared([18]) == pytest.approx([18 * energy], rel=1e-11)


@pytest.mark.parametrize(
    "terms",
    [
        1 - tanh(L) ** 2,
        [1, -(tanh(L) ** 2)],
        L * (1 / L - tanh(L) ** 2 / L),
        (cosh(L) - sinh(L)) / cosh(L) ** 2 * exp(L),
    ],
)
def test_extra_terms_that_cancel(terms):
    V, exact = on_circle(terms), lambda L: mpmath.sech(L) ** 2 / L**2
    assert V.potential([18]) == pytest.approx(float(exact(18)), rel=1e-12, abs=0)
    assert V.hessian([18])[0, 0] == pytest.approx(float(mpmath.diff(exact, 18, 2)), rel=1e-11, abs=0)


def test_a_critical_point_of_extra_terms_that_cancel():
    """V = L^36 / cosh(L)^2 peaks where L tanh(L) = 18."""
    point = on_circle([L**38, -(L**38) * tanh(L) ** 2]).critical_point([17.9])
    assert (point.kind, point.moduli[0]) == ("dS saddle", pytest.approx(18, rel=1e-12))
    assert point.energy == pytest.approx(18**36 / math.cosh(18) ** 2, rel=1e-11)


@pytest.mark.parametrize(
    ("terms", "size"), [(sympy.besselk(2, L) / L, 1.3), (L - 2, 2), (cos(L), math.pi), (sin(L), math.pi)]
)
def test_ordinary_extra_terms_stay_in_doubles(terms, size, monkeypatch):
    """Also where they or their derivatives pass through zero."""
    V = on_circle([terms, L**2])
    V.potential([1])
    monkeypatch.delattr(Formulas, "exact")
    assert V.hessian([size])[0, 0] == pytest.approx(float((terms / L**2).diff(L, 2).subs(L, size)), rel=1e-12)


def test_a_second_derivative_of_the_metric_that_is_not_invariant_warns():
    metric = sympy.Matrix([[x, (x - 1) ** 2], [(x - 1) ** 2, 1]])
    V = EffectivePotential(CasimirModel(6, ["-z1, z2+1/2"], "scalar", None, metric))
    V.gradient([1])
    for method in V.hessian, V.masses_squared:
        with pytest.warns(InputWarning, match="not invariant"):
            method([1])


def test_nothing_is_shared_with_the_caller():
    flux, terms, start = {(0,): 0.01}, [0], np.array([100.0])
    V = EffectivePotential(CasimirModel(5, CIRCLE, "scalar", None), [flux], extra_terms=terms)
    flux[0,], terms[0] = 1, 1
    first = V.critical_point(start)
    expected = first.metric.copy()
    first.metric[:] = first.moduli[:] = 0
    assert start[0] == 100
    assert V.critical_point(start).metric == expected == pytest.approx(341.2453)


def test_the_standard_model_on_a_circle():
    """Masses in eV. Just above the lightest neutrino's critical mass, an AdS vacuum and a barrier appear."""

    def vacua(lightest):
        squares = lightest**2 + np.cumsum([0, 7.53e-5, 2.44e-3])
        fields = [Field("graviton"), Field("photon"), *(Field("dirac", mass=m) for m in np.sqrt(squares))]
        model = CasimirModel(4, CIRCLE, fields, [0], [[L**2]])
        return EffectivePotential(model, kappa=1 / 2.435e27, extra_terms=2.6e-11 * L).search(6)

    assert [point.kind for point in vacua(7.7236e-3)] == ["dS minimum", "dS saddle"]
    low, _ = vacua(7.7238e-3)
    assert (low.kind, low.moduli[0]) == ("AdS minimum", pytest.approx(258.08, abs=0.02))


@pytest.mark.parametrize("mass", [1e-6, 1, 1e6])
def test_a_search_tries_the_sizes_that_masses_set(mass):
    """Bosons win on a long circle and fermions on a short one, with nothing else to balance."""
    model = CasimirModel(4, CIRCLE, [Field("scalar"), Field("dirac", mass=mass)], [0], [[L**2]])
    (point,) = EffectivePotential(model).search(6)

    def energy(z):  # for the mass 1
        fermion = sum(mpmath.besselk(2, n * z) / n**2 for n in range(1, 15)) * 2 / (mpmath.pi**2 * z)
        return (fermion - mpmath.pi**2 / 90 / z**3) / z**3

    z = point.moduli[0] * mass
    assert point.energy / mass**6 == pytest.approx(float(energy(z)), rel=1e-10)
    assert energy(0.999 * z) > energy(z) < energy(1.001 * z)


def test_wilson_lines_are_fixed():
    def model(line):
        return CasimirModel(5, CIRCLE, [Field("scalar", wilson_line=[line])], None, [[L**2]])

    fixed = model(sympy.sqrt(2) / 5)
    assert EffectivePotential(fixed).potential([2]) == pytest.approx(fixed.potential([2]) / 4, rel=1e-12)
    with pytest.raises(InputError, match=r"depends on t.*gauge coupling"):
        EffectivePotential(model(t))


def test_a_notebook_shows_equal_masses_once():
    V = EffectivePotential(CasimirModel(6, TORUS, "scalar", None), {(0, 1): 1e-3})
    page = V.critical_point([1, 0.5, 1])._repr_html_()
    rows = page.rpartition("<table>")[2].split("<tr>")[2:]
    assert sorted(row.rpartition("<td>")[2][0] for row in rows) == ["1", "2"]
