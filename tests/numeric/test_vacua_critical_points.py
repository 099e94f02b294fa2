"""Critical points: the published saddle, closed forms, flat directions, slices, runaways and the search."""

import itertools
import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy
from manifolds import T7_Z8, T7_Z8_H, T7_Z8_METRIC, T7_Z8_MODULI

from rfm_algebra import Element, Group, InputError, LimitError, moduli_space_metric
from rfm_numeric import CasimirModel, ConvergenceError, EffectivePotential

SCALAR = {"Bosons": [{"Type": "Scalar"}]}
CIRCLE, TORUS = Group([], dimension=1), Group([], dimension=2)
FLUX = {(0, 1, 2, 4): 1, (0, 1, 3, 5): 1}
SADDLE = np.array([9.047857, -0.4570047, 0.0396053, 0])
MASSES = [-323.31, -35.248, -12.000, 109.79]
L, t = sympy.symbols("L t")


def m_theory(metric=T7_Z8_METRIC, moduli=T7_Z8_MODULI, flux=FLUX, kappa=1):
    return EffectivePotential(CasimirModel(11, T7_Z8, "m-theory", T7_Z8_H, metric, moduli), [flux], kappa)


def on_circle(extra_terms, D=5, spectrum=None):
    return EffectivePotential(
        CasimirModel(D, CIRCLE, spectrum or {}, None, [[L**2]]), extra_terms=extra_terms
    )


@pytest.fixture(scope="module")
def potential():
    return m_theory()


@pytest.fixture(scope="module")
def saddle(potential):
    return potential.critical_point(SADDLE * 1.05)


@pytest.mark.parametrize("signs", list(itertools.product([1, -1], repeat=3)))
def test_the_de_sitter_saddle_of_m_theory(potential, signs):
    point = potential.critical_point(SADDLE * (1 + 0.05 * np.array([*signs, 0])) + [0, 0, 0, 0.05])
    assert point.moduli[0] == pytest.approx(SADDLE[0], abs=5e-7)
    assert point.moduli[1:] == pytest.approx(SADDLE[1:], abs=5e-8)
    assert point.energy == pytest.approx(2.013826e-14, abs=5e-21)
    assert [float(f"{x:.5g}") for x in point.masses_squared_over_hubble_squared] == MASSES
    assert (point.kind, point.flat_directions, point.satisfies_bf_bound) == ("dS saddle", 0, None)
    assert point.slope_across_slice is point.gradient_across_slice is None


def test_the_saddles_eigenvectors_and_geodesic(potential, saddle):
    R, u, *_ = saddle.moduli
    K, vectors = np.diag([63 / (2 * R**2), 21 / 2, 3, 1]), saddle.mass_eigenvectors
    np.testing.assert_allclose(vectors @ K @ vectors.T, np.eye(4), atol=1e-12)
    hessian = vectors @ potential.hessian(saddle.moduli) @ vectors.T
    np.testing.assert_allclose(hessian, np.diag(saddle.masses_squared), atol=1e-9 * saddle.energy)
    assert saddle.hubble_squared / saddle.energy == pytest.approx(1 / 3)
    assert saddle.shortest_geodesic == pytest.approx(R * math.exp(-3 * u) / 8, rel=1e-12)


def test_results_print_and_pickle(saddle):
    copy = pickle.loads(pickle.dumps(saddle))
    assert str(copy) == str(saddle)
    assert "m^2/H^2            -323.31, -35.248, -12, 109.79" in str(copy)
    assert repr(copy).startswith("<CriticalPoint: dS4 saddle at R = 9.047857, u = -0.4570047")
    assert str(pickle.loads(pickle.dumps(ConvergenceError("why")))) == "why"


def assert_same_physics(point, other):
    assert point.energy / other.energy == pytest.approx(1, rel=1e-9)
    assert point.shortest_geodesic == pytest.approx(other.shortest_geodesic, rel=1e-9)
    np.testing.assert_allclose(point.masses_squared, other.masses_squared, rtol=1e-8)


def test_the_saddle_in_linear_moduli_and_a_skewed_basis(saddle):
    shear = sympy.eye(7) + sympy.Matrix(7, 7, lambda i, j: (i + j) % 3 - 1 if i < j else 0)
    (g,) = T7_Z8.generators
    group = Group([Element(shear.inv() * g.rotation * shear, shear.inv() * sympy.Matrix(g.shift), "1/2")])
    flux = {
        J: sum(shear.extract(list(key), list(J)).det() for key in FLUX)
        for J in itertools.combinations(range(7), 4)
    }
    model = CasimirModel(11, group, "m-theory", shear.T * sympy.Matrix(T7_Z8_H))
    G = shear.T * sympy.Matrix(saddle.metric) * shear
    start = [1.1 * float(G[list(model.metric).index(modulus)]) for modulus in model.moduli]
    assert_same_physics(EffectivePotential(model, [flux]).critical_point(start), saddle)


def test_kappa_only_sets_the_unit_of_length(saddle):
    """Lengths scale as kappa^(2/9), and the components of a 4-form field strength as length^3."""
    unit = 1e-5
    V = m_theory(flux=dict.fromkeys(FLUX, unit**3), kappa=unit**4.5)
    point = V.critical_point(SADDLE * [1.05 * unit, 1, 1, 1])
    assert point.moduli[0] == pytest.approx(saddle.moduli[0] * unit, rel=1e-10)
    assert_same_physics(point, saddle)


@pytest.mark.parametrize("D", [4, 5, 11])
def test_circle_with_a_flux(D):
    """V = (b / L - a / L^d) / (L / kappa^2)^(d / (d - 2)), with K = (d - 1) / (d - 2) in log L."""
    d, kappa, flux = D - 1, 0.7, 0.02
    a, b = math.gamma(D / 2) * float(mpmath.zeta(D)) / math.pi ** (D / 2), flux**2 / (4 * kappa**2)
    p, q = 1 + d / (d - 2), d + d / (d - 2)
    length = (q * a / (p * b)) ** (1 / (d - 1))
    energy = b / length * (1 - p / q) / (length / kappa**2) ** (d / (d - 2))
    V = EffectivePotential(CasimirModel(D, CIRCLE, SCALAR, None), [{(0,): flux}], kappa)
    for start in length / 3, 3 * length:  # on either side of V = 0
        point = V.critical_point([start**2])
        assert point.moduli == pytest.approx([length**2], rel=1e-10)
        assert point.energy == pytest.approx(energy, rel=1e-10, abs=0)
        assert point.masses_squared_over_hubble_squared == pytest.approx(
            [-p * q * (d - 2) ** 2 / 2], rel=1e-9
        )
        assert point.shortest_geodesic == pytest.approx(length / kappa ** (2 / (D - 2)), rel=1e-10)


@pytest.mark.parametrize(
    ("vacuum", "mass", "kind", "bound"),
    [
        (1, 2, "dS minimum", None),
        (-1, 2, "AdS minimum", True),
        (-1, "-2.2", "AdS saddle", True),
        (-1, "-2.25", "AdS saddle", True),
        (-1, "-2.3", "AdS saddle", False),
    ],
)
def test_kinds_and_the_breitenlohner_freedman_bound(vacuum, mass, kind, bound):
    """V = vacuum + m^2 phi^2 / 2 in four dimensions, where phi^2 = 3/2 log^2 L and H^2 = 1/3."""
    mass = sympy.Rational(mass)
    point = on_circle(L**2 * (vacuum + mass / 4 * sympy.log(L) ** 2)).critical_point([1.2])
    assert (point.kind, point.satisfies_bf_bound) == (kind, bound)
    assert point.masses_squared_over_hubble_squared == pytest.approx([float(mass)])
    assert ("violated" in str(point)) == (bound is False)


def test_a_minkowski_minimum_is_no_runaway():
    point = on_circle(L**2 - 4 * L**3 + 4 * L**4).critical_point([0.6])
    assert (point.kind, point.energy) == ("Minkowski minimum", 0)
    assert point.moduli == pytest.approx([0.5])
    assert point.masses_squared == pytest.approx([4 / 3])
    assert point.masses_squared_over_hubble_squared[0] == math.inf


def test_a_degenerate_minimum_is_reached_and_flat():
    point = on_circle(L**2 * (1 + sympy.log(L) ** 4)).critical_point([1.5])
    assert point.moduli == pytest.approx([1], abs=1e-4)
    assert point.flat_directions == 1


def test_flat_directions_are_flat_and_a_valley_is_one_result():
    """Fluxes of top and zero degree, and a tension, see only the volume of the torus."""
    V = EffectivePotential(CasimirModel(6, TORUS, {}, None), [{(0, 1): 2}, {(): 2}], extra_terms=-3)
    point = V.critical_point([1, 0.2, 0.8])
    assert (point.kind, point.flat_directions) == ("AdS minimum", 2)
    assert list(point.masses_squared[:2]) == [0, 0]
    assert point.flat_threshold < 1e-7 * point.masses_squared[2]
    assert math.sqrt(np.linalg.det(point.metric)) == pytest.approx(3 - math.sqrt(6))
    assert "flat directions    2" in str(point)
    assert [(x.kind, x.flat_directions) for x in V.search(12, spread=4)] == [
        ("AdS minimum", 2),
        ("dS saddle", 2),
    ]


def test_a_light_direction_is_not_flat():
    point = on_circle(L**2 * (1 + sympy.log(L) ** 2 / 10**6)).critical_point([2])
    assert point.moduli == pytest.approx([1], abs=1e-5)
    assert point.masses_squared == pytest.approx([4e-6 / 3], rel=1e-6)


def test_a_curved_shallow_valley_is_followed():
    x, y = sympy.log(L), sympy.log(t)
    valley = (L * t) ** 2 * (1 + (y - x**2) ** 2 + (x - 1) ** 2 / 10**6)
    V = EffectivePotential(CasimirModel(6, TORUS, {}, None, sympy.diag(L**2, t**2)), extra_terms=valley)
    point = V.critical_point([1, 1])
    assert point.moduli == pytest.approx([math.e, math.e], rel=1e-5)
    assert (point.kind, point.flat_directions) == ("dS minimum", 0)


def test_gradient_across_a_slice(potential):
    R, u, w, zeta = T7_Z8_MODULI
    point = m_theory(T7_Z8_METRIC.subs({w: 0, zeta: 0}), [R, u]).critical_point(SADDLE[:2])
    x = [*point.moduli, 0, 0]
    assert point.slope_across_slice == pytest.approx(potential.slope(x), rel=1e-9)
    along_w = np.array(T7_Z8_METRIC.diff(w).subs(dict(zip(T7_Z8_MODULI, x, strict=True))), dtype=float)
    expected = along_w * potential.gradient(x)[2] / float(moduli_space_metric(11, T7_Z8_METRIC, [w])[0])
    np.testing.assert_allclose(point.gradient_across_slice, expected, atol=1e-9 * np.abs(expected).max())
    assert "NOT a critical point" in str(point)


def test_a_slice_fixed_by_a_symmetry_has_no_gradient_across():
    point = m_theory(T7_Z8_METRIC.subs(T7_Z8_MODULI[3], 0), T7_Z8_MODULI[:3]).critical_point(SADDLE[:3])
    assert point.slope_across_slice == 0
    assert "NOT" not in str(point)


@pytest.mark.parametrize(
    ("V", "start", "reason"),
    [
        (on_circle((), spectrum=SCALAR), [1], "V -> 0 at large volume"),
        (on_circle((), spectrum=SCALAR), [1e20], "V -> 0 at large volume"),
        (on_circle(-L, spectrum=SCALAR), [1], "V -> 0 at large volume"),
        (on_circle(L**3), [1], "V -> 0 at small volume"),
        (on_circle(L**2 + 1 / L**2), [1], "plateau"),
        (on_circle(L**2 * (1 + sympy.exp(-L))), [2], "plateau"),
        (on_circle(L**2 + L), [1], "runs away to large volume"),
        (on_circle(L**2 * (9 + sympy.log(L) + sympy.log(L) ** 3)), [1.5], "stalled"),
        (on_circle(L**2 * (1 + (L - 1) ** sympy.Rational(5, 2) + L / 9)), [2], "edge of the region"),
        (on_circle(()), [1], "vanishes identically"),
        (EffectivePotential(CasimirModel(11, CIRCLE, "m-theory", [0])), [1], "vanishes identically"),
        (
            EffectivePotential(
                CasimirModel(6, TORUS, {}, None, sympy.diag(t, 1 / t)), [{(0,): 1}], extra_terms=1
            ),
            [1],
            "plateau",
        ),
    ],
)
def test_failures_say_why(V, start, reason):
    with pytest.raises(ConvergenceError, match=reason):
        V.critical_point(start)


@pytest.mark.parametrize("metric", [None, "badly scaled"])
def test_search_finds_the_square_and_the_hexagonal_torus_once_each(metric):
    """Each has endless copies under SL(2, Z), at an area far from that of the reference metric."""
    x, y, z = sympy.symbols("x y z")
    metric = metric and sympy.Matrix([[x * 10**12, y], [y, z / 10**12]])
    V = EffectivePotential(CasimirModel(6, TORUS, SCALAR, None, metric), [{(0, 1): "1/1000"}])
    points = V.search(10, seed=3)
    areas = [math.sqrt(np.linalg.det(point.metric)) / point.shortest_geodesic**2 for point in points]
    assert areas == pytest.approx([1, math.sqrt(3) / 2])


def test_the_seed_fixes_the_search():
    V = on_circle(L**2 * (2 + sympy.cos(20 * sympy.log(L)) + sympy.log(L) / 100))
    first, again, other = ([point.energy for point in V.search(4, seed=seed)] for seed in (1, 1, 2))
    assert first == again != other
    assert first == sorted(first)


@pytest.mark.parametrize("linear", [False, True])
def test_search_finds_the_saddle_unaided(potential, saddle, linear):
    (point,) = (m_theory(None, None) if linear else potential).search(3)
    assert_same_physics(point, saddle)


def test_search_around_a_point():
    V = on_circle(L**2 * (2 + sympy.cos(sympy.log(L)) + sympy.log(L) / 100))
    (point,) = V.search(3, around=[math.exp(3 * math.pi)], spread=0.1)
    assert math.log(point.moduli[0]) == pytest.approx(3 * math.pi - math.asin(0.01))


def test_search_without_a_result():
    with pytest.warns(RuntimeWarning, match="one power of the volume"):
        assert on_circle((), spectrum=SCALAR).search(3) == []
    with pytest.raises(ConvergenceError, match="vanishes identically"):
        on_circle(()).search(3)
    with pytest.raises(InputError, match="`around`"):
        EffectivePotential(CasimirModel(6, TORUS, SCALAR, None, sympy.diag(t, -t))).search(3)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"starts": 0}, InputError),
        ({"starts": 10**9}, LimitError),
        ({"seed": -1}, InputError),
        ({"spread": 0}, InputError),
        ({"spread": math.nan}, InputError),
        ({"around": [[1], [2]]}, InputError),
    ],
)
def test_bad_search_options(options, error):
    with pytest.raises(error):
        on_circle(1).search(**options)
