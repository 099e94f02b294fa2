"""The effective potential and its derivatives, against closed forms, SymPy and its own symmetries."""

import itertools
import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from manifolds import (
    KLEIN_BOTTLE,
    MANIFOLDS,
    NON_BLOCK_DIAGONAL,
    T7_Z8,
    THREE_MANIFOLDS,
    unimodular_matrices,
)

from rfm_algebra import (
    DifferentialForm,
    Element,
    Group,
    InputError,
    LimitError,
    MetricError,
    PrecisionWarning,
    invariant_forms,
    invariant_metric,
    moduli_space_metric,
)
from rfm_numeric import CasimirModel, EffectivePotential
from rfm_numeric._vacua.report.geodesics import shortest_geodesic

SCALAR = {"Bosons": [{"Type": "Scalar"}]}
a, b, c = sympy.symbols("a b c")
CURVED = sympy.Matrix([[a**2, a * b, 0], [a * b, b**2 + sympy.exp(c), c / 3], [0, c / 3, 2 + a * c]])
CURVED_POINT = np.array([1.2, 0.4, 0.3])


def torus(k):
    return Group([], dimension=k)


def reference_point(group):
    return np.array([float(x) for x in invariant_metric(group).reference_point.values()])


def pulled_back(components, basis):
    """A form in the coordinates z' of z = basis z'."""
    p = len(next(iter(components)))
    return {
        J: sum(value * basis.extract(list(I), list(J)).det() for I, value in components.items())  # noqa: E741
        for J in itertools.combinations(range(basis.rows), p)
    }


def in_basis(group, basis):
    inverse = basis.inv()
    generators = [
        Element(inverse * g.rotation * basis, inverse * sympy.Matrix(g.shift)) for g in group.generators
    ]
    return Group(generators, dimension=group.dimension)


@pytest.mark.parametrize("D", [4, 5, 8, 11])
@pytest.mark.parametrize("kappa", [1, 0.3])
def test_circle_follows_the_closed_form(D, kappa):
    """The Casimir energy falls as exp(-d sqrt((d - 1) / (d - 2)) phi) in the canonical radion phi."""
    d, L = D - 1, 1.7
    V = EffectivePotential(CasimirModel(D, torus(1), SCALAR, None), kappa=kappa)
    casimir = -math.gamma(D / 2) * float(mpmath.zeta(D)) / math.pi ** (D / 2) / L**d
    energy = casimir / (L / kappa**2) ** (d / (d - 2))
    rate = d * math.sqrt((d - 1) / (d - 2))
    assert V.potential([L**2]) == pytest.approx(energy, rel=1e-12, abs=0)
    assert V.slope([L**2]) == pytest.approx(rate, rel=1e-12)
    assert V.masses_squared([L**2]) == pytest.approx([rate**2 * energy], rel=1e-11, abs=0)


@pytest.fixture(scope="module")
def curved_geometry():
    """K and the Christoffel symbols [c, a, b] at CURVED_POINT in D = 8, from the symbolic K."""
    exact = sympy.lambdify([a, b, c], moduli_space_metric(8, CURVED, [a, b, c]), cse=True)
    dK = np.array([exact(*(CURVED_POINT + 1e-30j * e)).imag / 1e-30 for e in np.eye(3)])  # a complex step
    K, lowered = exact(*CURVED_POINT), (dK.transpose(1, 0, 2) + dK.transpose(1, 2, 0) - dK) / 2
    return K, np.tensordot(np.linalg.inv(K), lowered, 1)


@pytest.mark.parametrize(
    "flux", [{(): 2}, {(0,): 1, (2,): -3}, {(0, 1): 1, (2, 0): 2, (1, 2): "1/2"}, {(0, 1, 2): 0.7}], ids=len
)
def test_fluxes_and_extra_terms_against_sympy(flux, curved_geometry):
    """Value, derivatives, slope and covariant masses on a curved slice."""
    D, d, kappa, moduli, x = 8, 5, sympy.Rational(3, 2), [a, b, c], CURVED_POINT.tolist()
    extra = a * sympy.sin(b) / 7 - c**2 / 5
    volume = sympy.sqrt(CURVED.det(method="berkowitz"))
    bracket = volume * DifferentialForm(flux, 3).norm_squared(CURVED) / (4 * kappa**2) + extra
    exact = sympy.lambdify(moduli, bracket / (volume / kappa**2) ** sympy.Rational(d, d - 2), "mpmath")
    unit = np.eye(3, dtype=int)
    gradient = np.array([mpmath.diff(exact, x, e) for e in unit.tolist()], dtype=float)
    hessian = np.array([[mpmath.diff(exact, x, (e + f).tolist()) for e in unit] for f in unit], dtype=float)
    K, christoffel = curved_geometry
    covariant = hessian - np.tensordot(gradient, christoffel, 1)

    V = EffectivePotential(CasimirModel(D, torus(3), {}, None, CURVED), [flux], kappa, extra_terms=extra)
    assert V.potential(x) == pytest.approx(float(exact(*x)), rel=1e-12)
    np.testing.assert_allclose(V.gradient(x), gradient, rtol=1e-11)
    np.testing.assert_allclose(V.hessian(x), hessian, rtol=1e-10)
    slope = math.sqrt(gradient @ np.linalg.solve(K, gradient)) / abs(float(exact(*x)))
    assert V.slope(x) == pytest.approx(slope, rel=1e-11)
    masses = np.sort(np.linalg.eigvals(np.linalg.solve(K, covariant)).real)
    np.testing.assert_allclose(V.masses_squared(x), masses, rtol=1e-9)


@pytest.mark.parametrize(
    "name", ["G4", "non-abelian", "non-block-diagonal", "with translations", "Klein bottle"]
)
def test_value_and_derivatives_on_quotients(name):
    group = MANIFOLDS[name]
    k, x = group.dimension, reference_point(group) * 1.1
    model, (first, *_) = CasimirModel(k + 4, group, SCALAR, None), invariant_forms(group, 1)
    fluxes = [first, *invariant_forms(group, k)]
    V = EffectivePotential(model, fluxes, kappa=0.8)
    G = model.metric.subs(dict(zip(model.moduli, x, strict=True)))
    volume = math.sqrt(G.det()) / len(group)
    flux_energy = volume * float(sum(flux.norm_squared(G) for flux in fluxes)) / (4 * 0.8**2)
    assert V.potential(x) == pytest.approx(
        (model.potential(x) + flux_energy) / (volume / 0.8**2) ** 2, rel=1e-11
    )
    steps = 1e-5 * np.eye(len(x))
    for function, derivative in (V.potential, V.gradient(x)), (V.gradient, V.hessian(x)):
        differences = (function(x + steps) - function(x - steps)) / 2e-5
        np.testing.assert_allclose(derivative, differences, atol=1e-7 * np.abs(derivative).max())


@pytest.mark.parametrize("scale", [1, 10**30])
def test_slope_and_masses_do_not_depend_on_the_parametrisation(scale):
    """Away from a critical point, with moduli of very different sizes."""
    rho, tau, theta = sympy.exp(a * scale), sympy.exp(b / scale), sympy.sinh(c) + b / scale
    G = rho / tau * sympy.Matrix([[1, theta], [theta, theta**2 + tau**2]])
    x = np.random.default_rng(0).uniform(-1, 1, (20, 3)) * [1 / scale, float(scale), 1]
    linear = [sympy.lambdify([a, b, c], [G[0], G[1], G[3]], "math")(*point) for point in x.tolist()]
    V, W = (
        EffectivePotential(CasimirModel(6, torus(2), SCALAR, None, metric), [{(0,): 1, (1,): 2}])
        for metric in (G, None)
    )
    assert V.slope(x) == pytest.approx(W.slope(linear), rel=1e-10)
    np.testing.assert_allclose(V.masses_squared(x), W.masses_squared(linear), rtol=1e-9)


@settings(max_examples=5)
@given(unimodular_matrices(4))
def test_nothing_depends_on_the_lattice_basis(rows):
    basis, group = sympy.Matrix(rows), NON_BLOCK_DIAGONAL
    flux, general = invariant_forms(group, 2)[0].components, invariant_metric(group)
    x = reference_point(group) + 0.05 * np.arange(len(general.moduli))
    V = EffectivePotential(CasimirModel(9, group, SCALAR, None), [flux])
    model = CasimirModel(9, in_basis(group, basis), SCALAR, None, basis.T * general.matrix * basis)
    W = EffectivePotential(model, [pulled_back(flux, basis)])
    for method in "potential", "slope", "masses_squared":
        np.testing.assert_allclose(getattr(W, method)(x), getattr(V, method)(x), rtol=1e-8)


@pytest.mark.parametrize("stretch", [1, 1e6])
def test_all_28_moduli_of_a_stretched_seven_torus(stretch):
    """A flux dz1 has V = Vol^-1 G^11 / 4, whose Hessian is that of a horospherical function."""
    lengths = stretch ** np.linspace(-1, 1, 7)
    G = (np.eye(7) + 0.2) * np.outer(lengths, lengths)
    x = G[np.triu_indices(7)]
    V = EffectivePotential(CasimirModel(11, torus(7), {}, None), [{(0,): 1}])
    energy = np.linalg.inv(np.eye(7) + 0.2)[0, 0] / lengths[0] ** 2 / math.sqrt(1 + 7 * 0.2) / 4
    assert V.potential(x) == pytest.approx(energy, rel=1e-12)
    # With K^-1 = 1 - 1/9 on the logarithms of the lengths, and the exponents (3, 1, ..., 1): 15 - 81/9.
    assert V.slope(x) ** 2 == pytest.approx(6, rel=1e-11)
    np.testing.assert_allclose(V.masses_squared(x) / energy, [0] * 21 + [2] * 6 + [6], atol=1e-10)


def test_fluxes_are_separate_fields():
    model, x = CasimirModel(6, torus(2), {}, None), [1, 0.5, 2]
    first, second = ({(i,): 1} for i in range(2))
    energies = [EffectivePotential(model, fluxes).potential(x) for fluxes in ([first, second], first, second)]
    assert energies[0] == pytest.approx(energies[1] + energies[2])
    assert EffectivePotential(model, [first | second]).potential(x) == pytest.approx(energies[0] * 2 / 3)
    assert EffectivePotential(model, [{(0,): 0}]).potential(x) == 0


def test_points_batches_and_pickles():
    V = EffectivePotential(CasimirModel(6, KLEIN_BOTTLE, SCALAR, None), [{(1,): 1}], extra_terms=[1, "1/2"])
    batch = {"c2": [[1.0, 2.0, 3.0]], "c1": [[1.0], [2.0]]}
    assert V.potential(batch)[1, 2] == V.potential([2, "3"])
    assert [method(batch).shape for method in (V.slope, V.gradient, V.masses_squared, V.hessian)] == [
        (2, 3),
        (2, 3, 2),
        (2, 3, 2),
        (2, 3, 2, 2),
    ]
    assert pickle.loads(pickle.dumps(V)).slope([2, 3]) == V.slope([2, 3])
    fixed = CasimirModel(6, KLEIN_BOTTLE, SCALAR, None, [[2, 0], [0, 3]])
    assert EffectivePotential(fixed, [{(1,): 1}], extra_terms=1.5).potential() == pytest.approx(
        V.potential([2, 3])
    )


def naive_shortest_geodesic(group, G):
    """The least displacement of any point by any element of the space group, by least squares."""
    k, upper = group.dimension, np.linalg.cholesky(G).T
    translations, lengths = np.array(list(itertools.product(range(-3, 4), repeat=k))), []
    for g in group:
        moves = upper @ (np.array(g.rotation, dtype=float) - np.eye(k))
        shifts = upper @ (translations + np.array(g.shift, dtype=float) % 1).T
        lengths += list(np.linalg.norm(shifts - moves @ np.linalg.pinv(moves, 1e-9) @ shifts, axis=0))
    return min(length for length in lengths if length > 1e-9)


@given(st.sampled_from([g for g in MANIFOLDS.values() if g.dimension <= 4]), st.integers(0, 1000), st.data())
def test_shortest_geodesic_against_brute_force(group, seed, data):
    k, random = group.dimension, np.random.default_rng(seed)
    frame = (np.eye(k) + random.uniform(-0.3, 0.3, (k, k))) * random.uniform(1, 4, k)
    rotations = [np.array(g.rotation, dtype=float) for g in group]
    G = sum(R.T @ frame.T @ frame @ R for R in rotations)
    basis = np.array(data.draw(unimodular_matrices(k, 20)))
    found = shortest_geodesic(in_basis(group, sympy.Matrix(basis)), basis.T @ G @ basis)
    assert found == pytest.approx(naive_shortest_geodesic(group, G), rel=1e-9)


@pytest.mark.parametrize(
    ("group", "lengths", "expected"),
    [
        (KLEIN_BOTTLE, [1, 1], 0.5),
        (KLEIN_BOTTLE, [1e-9, 1e9], 1e-9),
        (THREE_MANIFOLDS["G4"], [1e9, 1e9, 1], 0.25),
        (NON_BLOCK_DIAGONAL, [1, 1, 1, 1], 1 / 3),
        (T7_Z8, [1] * 6 + [7], 7 / 8),
    ],
)
def test_glides_and_screw_motions_are_geodesics(group, lengths, expected):
    assert shortest_geodesic(group, np.diag(np.square(lengths, dtype=float))) == pytest.approx(
        expected, rel=1e-14
    )


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"fluxes": [{(0,): 1}]}, InputError, "flux 0 is not invariant under generator 0"),
        ({"fluxes": [{(2,): 1}, {(2,): 1, (0,): 1e-30}]}, InputError, "flux 1 is not invariant"),
        ({"fluxes": [{(3,): 1}]}, InputError, "indices run from 0 to 2"),
        ({"fluxes": [{(0, 1): 1, (2,): 1}]}, InputError, "same number of indices"),
        ({"fluxes": [{(0, 1): 1, (1, 0): -1}]}, InputError, "repeats"),
        ({"fluxes": [{(2, 2): 1}]}, InputError, "repeats"),
        ({"fluxes": [{(2,): a}]}, InputError, "depends on a"),
        ({"fluxes": [{(2,): sympy.I}]}, InputError, "real"),
        ({"fluxes": [{(2,): math.nan}]}, InputError, "finite"),
        ({"fluxes": [DifferentialForm({(2,): 1}, 4)]}, InputError, "dimension 4"),
        ({"fluxes": [[0, 1]]}, InputError, "index tuples"),
        ({"fluxes": 3}, InputError, "must be a list"),
        ({"kappa": 0}, InputError, "positive"),
        ({"kappa": math.inf}, InputError, "finite"),
        ({"extra_terms": a}, InputError, r"depends on a, but the moduli are \(c1, c2\)"),
        ({"extra_terms": "c1**2"}, InputError, "not a number"),
        ({"extra_terms": sympy.Function("f")(sympy.Symbol("c1"))}, InputError, r"depends on f\(c1\)"),
    ],
)
def test_bad_arguments_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        EffectivePotential(CasimirModel(7, THREE_MANIFOLDS["G4"], SCALAR, None), **options)


def test_float_coefficients_may_differ_by_rounding():
    model = CasimirModel(9, NON_BLOCK_DIAGONAL, {}, None)
    rounded, exact = ({(0,): x, (1,): "0.3", (2,): "0.3"} for x in (0.1 + 0.2 + 1e-15, "0.3"))
    x = reference_point(NON_BLOCK_DIAGONAL)
    assert EffectivePotential(model, rounded).potential(x) == pytest.approx(
        EffectivePotential(model, exact).potential(x)
    )


def test_there_is_no_einstein_frame_in_two_dimensions():
    with pytest.raises(InputError, match=r"D - k = 2.*Einstein frame"):
        EffectivePotential(CasimirModel(4, torus(2), SCALAR, None))


@pytest.mark.parametrize(
    ("group", "metric", "moduli", "x", "error", "message"),
    [
        (torus(2), sympy.diag(a * b, c), None, [1, 2, 3], MetricError, "redundant.*change of a, b leaves"),
        (torus(1), [[a * b * c]], None, [1, 2, 3], MetricError, "redundant"),
        (torus(2), sympy.diag(a, c), [a, b, c], [1, 2, 3], MetricError, "redundant.*change of b leaves"),
        (torus(2), None, None, [1, 2, 1], MetricError, "not positive definite"),
        (torus(2), None, None, [1, math.nan, 1], InputError, "NaN"),
        (torus(2), None, None, [1, 1e6, 1e12 + 1], LimitError, "too skewed"),
        (torus(2), [[a, b], [0, c]], None, [1, 0, 1], MetricError, "not symmetric"),
        (KLEIN_BOTTLE, [[a, b], [b, c]], None, [1, 0.1, 1], MetricError, "not invariant"),
        (
            KLEIN_BOTTLE,
            [[a, b], [b, c]],
            None,
            [1, 0, 1],
            MetricError,
            "not invariant.*once the moduli leave",
        ),
        (torus(1), [[1]], None, [], InputError, "no moduli"),
    ],
)
def test_bad_metrics_are_refused(group, metric, moduli, x, error, message):
    V = EffectivePotential(CasimirModel(6, group, SCALAR, None, metric, moduli))
    for method in V.slope, V.masses_squared, V.critical_point:
        with pytest.raises(error, match=message):
            method(x)


@pytest.mark.parametrize("size", [1e-90, 1e90])
def test_a_potential_beyond_doubles_is_refused(size):
    V = EffectivePotential(CasimirModel(6, torus(2), SCALAR, None))
    assert V.slope([size, 0, size]) == pytest.approx(V.slope([1, 0, 1]))
    with pytest.raises(LimitError, match="range of double precision"):
        V.potential([size, 0, size])


def test_a_tiny_flux_is_not_rounded_away():
    V = EffectivePotential(CasimirModel(5, torus(1), {}, None), [{(0,): 2e-40}])
    assert V.potential([1]) == pytest.approx(1e-80, rel=1e-12, abs=0)


def test_an_extra_term_without_a_value_is_refused():
    V = EffectivePotential(CasimirModel(5, torus(1), SCALAR, None, [[a]]), extra_terms=sympy.sqrt(a - 2))
    with pytest.raises(InputError, match="extra term"):
        V.potential([1])


def test_lost_digits_get_a_warning():
    V = EffectivePotential(CasimirModel(6, torus(2), SCALAR, None))
    with pytest.warns(PrecisionWarning, match="good to only"):
        skewed = V.potential([1, 5000, 5000**2 + 1])
    assert skewed == pytest.approx(V.potential([1, 0, 1]), rel=1e-7)
