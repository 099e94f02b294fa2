"""A prepared model's fast route against the plain one and against mpmath. Its cache must never show."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from manifolds import (
    HANTZSCHE_WENDT,
    KLEIN_BOTTLE,
    NON_ABELIAN,
    NON_BLOCK_DIAGONAL,
    T7_Z8,
    T7_Z8_H,
    THREE_MANIFOLDS,
    WITH_TRANSLATIONS,
    unimodular_matrices,
    without_lifts,
)

from rfm_algebra import Field, Group, MetricError, catalogue, change_coordinates, spin_structures
from rfm_numeric import CasimirModel, casimir_potential, set_threads
from rfm_numeric._casimir.model import prepared
from rfm_numeric._moduli.point import Point
from rfm_numeric._shells import loops_portable
from rfm_numeric._shells.shell_sum import ShellSum
from rfm_numeric._sums.terms import TermSum

a, b = sympy.symbols("a b")
HALF_TURN = Group(["-z1, -z2, z3+1/2, z4"])


def m_theory(group):
    """With the last spin structure that breaks supersymmetry."""
    group = catalogue.get(group) if isinstance(group, str) else without_lifts(group)
    return 11, group, "m-theory", [s for s in spin_structures(group) if not s.parallel_spinors][-1]


def scalars(D, group, *fields):
    return D, group, [Field("scalar", **field) for field in fields or [{}]], None


MODELS = {
    "blocks": lambda: (11, T7_Z8, "m-theory", T7_Z8_H),
    "glued": lambda: m_theory("cyc7.8.22"),
    "glued, six moduli": lambda: m_theory("cyc7.12.62"),
    "a block of rank six": lambda: m_theory("cyc7.7.1"),
    "non-abelian": lambda: m_theory(NON_ABELIAN),
    "translations": lambda: m_theory(WITH_TRANSLATIONS),
    "the origin left out": lambda: scalars(6, NON_BLOCK_DIAGONAL),
    "no fixed block": lambda: scalars(5, HANTZSCHE_WENDT),
    "one large dimension": lambda: scalars(3, KLEIN_BOTTLE),
    "fine twists": lambda: scalars(
        8, HALF_TURN, {"wilson_line": [0, 0, "1/3", 0.1234]}, {"twist": ["1/2", 0, 0, 0]}
    ),
    "masses": lambda: scalars(8, NON_BLOCK_DIAGONAL, {"mass": "1/50"}, {"mass": 3}),
    "a heavy field": lambda: scalars(7, THREE_MANIFOLDS["G4"], {"mass": 25}),
    "lines": lambda: scalars(
        8, HALF_TURN, {"wilson_line": [0, 0, a, b]}, {"wilson_line": [0, 0, -b, sympy.sqrt(2)], "mass": 1}
    ),
    "a glued line": lambda: scalars(9, NON_BLOCK_DIAGONAL, {"wilson_line": [a, a, a, b]}, {}),
}
seeds = st.integers(0, 2**32)


@cache
def model_of(name):
    return CasimirModel(*MODELS[name]())


def by_kernel(model):
    """A copy that never takes the prepared route."""
    copy = pickle.loads(pickle.dumps(model))
    prepared(copy).terms.shells = None
    return copy


def rotations_of(model):
    return np.array([g.rotation.tolist() for g in model.group], dtype=float)


def random_points(model, seed, count, spread=0.4, stretch=0.0):
    """Invariant metrics whose fixed directions, and whose axes before averaging, are up to exp(stretch) times
    as long or short as the rest; with any Wilson lines."""
    random, k, rotations = np.random.default_rng(seed), model.group.dimension, rotations_of(model)
    frames = np.eye(k) + spread * random.uniform(-1, 1, (count, 1, k, k))
    frames = frames * np.exp(stretch / 2 * random.uniform(-1, 1, (count, 1, 1, k))) @ rotations
    frames = frames + np.expm1(stretch * random.uniform(-1, 1, (count, 1, 1, 1))) * frames @ rotations.mean(
        axis=0
    )
    metrics, entries = (frames.swapaxes(-1, -2) @ frames).mean(axis=1).reshape(count, -1), list(model.metric)
    columns = [
        metrics[:, entries.index(x)] if x in entries else random.uniform(-2, 2, count) for x in model.moduli
    ]
    return np.stack(columns, axis=1)


def fast_jets(model, points, eps, order=2, shells=None):
    """Rows of value and bounds, gradients, Hessians, and which rows were taken."""
    point, count = Point(prepared(model).family, points), len(points)
    geometry = point.geometry()
    tangents = point.tangents(geometry, order)
    size = tangents.hessian_size
    outputs = [
        np.zeros((count, *shape)) for shape in [(3,), (len(model.moduli) * (order > 0),), (size, size)]
    ]
    inputs = [part.doubles for part in (*geometry, *tangents.changes)]
    declined = (shells or prepared(model).terms.shells).fill(inputs, eps, outputs)
    return *outputs, np.setdiff1d(np.arange(count), declined)


def assert_routes_agree(model, points, eps, order=2):
    """Values within their bounds and eps; derivatives within eps, in units of relative changes. Returns the
    number of points that the fast route took."""
    sums, first, second, taken = fast_jets(model, points, eps, order)
    point = Point(prepared(model).family, points[taken])
    geometry = point.geometry()
    changes = point.tangents(geometry, order).changes
    kernel = TermSum(prepared(model).terms.terms, point.family)
    kernel.shells = None
    plain, truncation, rounding = kernel.jets(geometry, changes, second.shape[1], eps / 100)
    errors = np.abs(sums[taken, 0] - plain.value)
    assert (errors <= sums[taken, 1:].sum(axis=1) + truncation + rounding).all()
    relative = np.linalg.inv(geometry.metrics.doubles)[:, None] @ changes.metrics.doubles
    rates = model.D / 2 * np.abs(np.linalg.eigvals(relative)).max(axis=2, initial=0)
    rates += 2 * np.pi * np.abs(changes.lines.doubles).max(axis=(2, 3), initial=0)
    units = [np.ones(len(taken)), rates, rates[:, :, None] * rates[:, None]][: order + 1]
    for row in range(len(taken)):
        size = max(np.abs(part[row] / unit[row]).max() for part, unit in zip(plain, units, strict=False))
        for fast, slow, unit in zip((sums[:, 0], first, second), plain, units, strict=False):
            assert np.abs((fast[taken[row]] - slow[row]) / unit[row]).max() <= eps * size + rounding[row]
    return len(taken)


@pytest.mark.parametrize("name", MODELS)
def test_ordinary_points_take_the_fast_route_and_agree_with_the_plain_one(name):
    model = model_of(name)
    for order, eps in enumerate([1e-12, 1e-9, 1e-11]):
        assert assert_routes_agree(model, random_points(model, order, 4), eps, order) == 4


@pytest.mark.parametrize(("seed", "name"), list(enumerate(MODELS)))
def test_the_routes_agree_far_from_the_cached_points_and_on_stretched_metrics(seed, name):
    model = model_of(name)
    for n, (eps, order) in enumerate(product([1e-3, 1e-7, 1e-12], range(3))):
        points = random_points(model, 9 * seed + n, 4, spread=1.2, stretch=3.5)
        assert assert_routes_agree(model, points, eps, order) >= (3 if eps > 1e-12 else 1)


@pytest.mark.parametrize("name", ["glued", "non-abelian", "the origin left out"])
def test_most_stretched_metrics_are_taken(name):
    model = model_of(name)
    assert len(fast_jets(model, random_points(model, 0, 100, spread=1, stretch=3), 1e-6)[-1]) >= 95


@given(st.data(), st.sampled_from([NON_BLOCK_DIAGONAL, NON_ABELIAN, HALF_TURN]), seeds)
def test_the_basis_does_not_matter(data, group, seed):
    change = np.array(data.draw(unimodular_matrices(4)))
    model = CasimirModel(*scalars(8, group))
    skewed = CasimirModel(*scalars(8, change_coordinates(group, change.tolist()).group))
    points = np.round(64 * random_points(model, seed, 3)) / 64
    back, entries = np.rint(np.linalg.inv(change)), list(skewed.metric)
    metrics = back.T @ Point(prepared(model).family, points).geometry().metrics.doubles @ back
    images = metrics.reshape(3, -1)[:, [entries.index(x) for x in skewed.moduli]]
    assert skewed.potential(images) == pytest.approx(model.potential(points), rel=2e-12)


def test_a_skewed_metric_on_a_block_is_reduced():
    """The torus of three dimensions is one block, and these are all the same torus."""
    model = CasimirModel(*scalars(7, Group([], dimension=3), {"wilson_line": [0, 0, 0]}))
    bases = np.array([np.eye(3), [[1, 0, 0], [9, 1, 0], [4, 7, 1]], [[8, 5, 1], [3, 2, 0], [1, 1, 0]]])
    metrics = bases @ np.array([[2, 1, 0], [1, 3, 1], [0, 1, 4]]) @ bases.swapaxes(1, 2)
    sums, _, _, taken = fast_jets(model, metrics[:, *np.triu_indices(3)], 1e-9, order=0)
    assert len(taken) == 3
    assert sums[:, 0] == pytest.approx(sums[0, 0], rel=1e-9)


@pytest.mark.parametrize("shear", [3, 10, 30, 100])
def test_a_skewed_block_costs_a_hessian_no_digits(shear):
    """V is homogeneous of degree -2, so that its second derivative along the metric itself is 6 V."""
    terms = prepared(model := CasimirModel(*scalars(6, Group([], dimension=2)))).terms
    geometry = Point(prepared(model).family, [[1.1, 1.1 * shear, 1.1 * shear**2 + 0.9]] * 2).geometry()
    jet = terms.jets(geometry, geometry.metric_changes(geometry.metrics.doubles[:, None].copy()), 1, 1e-12)[0]
    assert jet.second[0, 0, 0] == pytest.approx(6 * jet.value[0], rel=6e-12)


@given(st.floats(-30, 30))
def test_the_volume_needs_no_new_shells(decades):
    model = model_of("glued")
    shells, points = (
        ShellSum(prepared(model).terms.shells.plan),
        np.repeat(random_points(model, 0, 1), 3, axis=0),
    )
    (value, *_), held = fast_jets(model, points, 1e-12, 0, shells)[0][0], shells.cached_bytes
    scaled = fast_jets(model, points * 10**decades, 1e-12, 0, shells)[0][0, 0]
    assert scaled * 100**decades == pytest.approx(value, rel=2e-12)
    assert shells.cached_bytes == held > 0


@pytest.mark.parametrize("name", ["translations", "no fixed block", "a heavy field", "one large dimension"])
def test_bounds_hold_against_mpmath_and_are_not_idle(name):
    model = model_of(name)
    points = random_points(model, 1, 2, stretch=1)
    exact = model.potential(points, dps=18)
    for eps in (1e-2, 1e-6, 1e-12):
        sums, _, _, taken = fast_jets(model, points, eps, order=0)
        assert len(taken) == 2
        for (value, truncation, rounding), truth in zip(sums, exact, strict=True):
            assert abs(value - truth) <= truncation + rounding <= 16 * eps * abs(truth)


@pytest.mark.parametrize("name", ["glued, six moduli", "a block of rank six", "the origin left out", "lines"])
def test_no_bit_depends_on_what_the_cache_holds(name):
    model = model_of(name)
    plan = prepared(model).terms.shells.plan
    centres = random_points(model, 0, 4, spread=1.5, stretch=1)
    points = np.concatenate(
        [centres + step * (centres[::-1] - centres) for step in (0, 0.01, 0.03, 0.1, 0.3)]
    )
    used = ShellSum(plan)
    for eps, order in (1e-4, 2), (1e-13, 0), (1e-8, 2):
        fast_jets(model, np.tile(points[::-1], (3, 1)), eps, order, used)
        together = fast_jets(model, points, eps, order, used)
        for row in range(len(points)):
            alone = fast_jets(model, points[row : row + 1], eps, order, ShellSum(plan))
            assert all((x[0] == y[row]).all() for x, y in zip(alone[:3], together, strict=False))


def test_threads_change_no_bit():
    model = CasimirModel(*MODELS["glued"]())
    points = random_points(model, 0, 1200, spread=1)
    before = set_threads(1)
    try:
        expected = model_of("glued").potential(points), model_of("glued").hessian(points[:40])
        set_threads(3)
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda _: (model.potential(points), model.hessian(points[:40])), range(4)))
    finally:
        set_threads(before)
    assert all((x == y).all() for pair in found for x, y in zip(pair, expected, strict=True))


def test_the_cache_is_bounded():
    model = CasimirModel(*m_theory("cyc7.6.24"))
    shells, held = prepared(model).terms.shells, []
    for seed in range(6):
        fast_jets(model, np.repeat(random_points(model, seed, 60, spread=2), 3, axis=0), 1e-12, order=0)
        held.append(shells.cached_bytes)
    assert max(held) < 18 * 2**20
    assert held != sorted(held)  # so the limit was reached


@pytest.mark.parametrize("name", ["glued", "masses", "lines", "one large dimension"])
def test_a_point_has_the_same_bits_at_every_call_alone_and_in_a_batch(name):
    """The shells decline some of these points."""
    model, points = CasimirModel(*MODELS[name]()), random_points(model_of(name), 0, 6, spread=1.5, stretch=5)
    points = points[[0, 1, 4]] if name == "lines" else points  # the others have derivatives beyond reach
    for method in ("potential", "gradient", "hessian"):
        first = [getattr(model, method)(point) for point in points]
        assert (getattr(model_of(name), method)(points) == first).all()
        assert all(np.array_equal(getattr(model, method)(points[0]), first[0]) for _ in range(20))
    assert (model.potential(points, return_error=True)[0] == model.potential(points)).all()


def test_a_batch_tightens_the_kernel_as_a_single_point_does():
    """A twist on the short circle makes the sum far smaller than its largest term."""
    group, field = Group(["z1, z2+1/2"]), Field("scalar", twist=["1/2", 0])
    model, points = (
        by_kernel(CasimirModel(6, group, [field], None)),
        [[1, 0.1, L] for L in (2.0, 30.0, 900.0)],
    )
    shares = list(model.contributions(points).values())[1]
    assert shares.tolist() == [list(model.contributions(point).values())[1] for point in points]
    assert model.potential(points).tolist() == [model.potential(point) for point in points]


@settings(max_examples=8)
@given(st.floats(0.5, 2), st.floats(-3, 3, width=32))  # an entry below 1e-290 is refused
def test_formulas_give_the_same_bits_with_a_bound_and_after_a_proof_of_invariance(size, shear):
    metric = sympy.diag(sympy.exp(a) * sympy.Matrix([[1, b], [b, b**2 + sympy.Rational(1, 3)]]), a / 7)
    model, point = CasimirModel(*scalars(7, THREE_MANIFOLDS["G2"]), metric), [size, shear]
    for method, more in (model.potential, ()), (model.energy_density, ([0.1, 0.2, 0.3],)):
        value, bound = method(point, *more, return_error=True)
        assert value == method(point, *more)
        assert abs(value - method(point, *more, dps=18)) <= bound < 1e-11 * abs(value)
    before = model.potential(point)
    assert prepared(model).family.is_invariant
    assert model.potential(point) == before


@pytest.mark.parametrize("length", [1e-40, 1e-30, 1e30, 1e39, 1e40, 1e45])
def test_a_hessian_does_not_underflow_on_its_way_through_the_blocks(length):
    """V goes like a^-4, while its second derivative by the metric's entry a^2 goes like a^-8."""
    model = CasimirModel(*scalars(6, KLEIN_BOTTLE), [a**2, 2 * a**2])
    assert model.hessian([length])[0, 0] == pytest.approx(20 * model.potential([1]) / length**6, rel=1e-11)


def test_a_pickle_carries_no_cache():
    model = CasimirModel(*MODELS["glued"]())
    size, points = len(pickle.dumps(model)), random_points(model, 0, 10)
    values = model.potential(points)
    assert len(pickle.dumps(model)) == size
    assert (pickle.loads(pickle.dumps(model)).potential(points) == values).all()


def test_what_is_declined_goes_the_plain_route():
    """All are the square torus, but doubles cannot follow the middle one to a reduced basis."""
    arguments = scalars(6, Group([], dimension=2))
    model, points = (
        CasimirModel(*arguments),
        np.array([[1, n, n * n + 1] for n in (0, 10**6, 1)], dtype=float),
    )
    assert fast_jets(model, points, 1e-12)[-1].tolist() == [0, 2]
    assert model.potential(points) == pytest.approx(casimir_potential(*arguments, np.eye(2)), rel=2e-12)
    assert model.hessian(points)[1] == pytest.approx(by_kernel(model).hessian(points[1]), rel=1e-11)


@pytest.mark.parametrize("mass", [0, 1e-6, 1e-3, 1])
def test_a_light_mode_that_cancels_between_terms_costs_no_digits(mass):
    field = {"mass": mass, "wilson_line": [0, 0, a]}
    model = CasimirModel(*scalars(4, THREE_MANIFOLDS["G2"], field), np.eye(3))
    points = np.array([[1 + 1e-9], [1 + 1e-4], [1.02], [0.7]])
    expected = by_kernel(model).hessian(points)[:, 0, 0]
    assert model.hessian(points)[:, 0, 0] == pytest.approx(expected, rel=2e-12)


@pytest.mark.parametrize("entry", [-1, 0, np.nan, np.inf])
def test_a_bad_row_of_a_batch_is_refused(entry):
    model = model_of("glued")
    points = random_points(model, 0, 300)
    points[270, 0] = entry
    with pytest.raises(MetricError if np.isfinite(entry) else ValueError, match=r"positive definite|finite"):
        model.potential(points)


def test_models_without_small_blocks_keep_the_plain_route():
    torus = CasimirModel(11, Group([], dimension=7), "m-theory", [Fraction(1, 2)] * 7)
    assert prepared(torus).terms.shells is None


@pytest.mark.parametrize("name", ["glued, six moduli", "masses", "lines"])
def test_the_portable_loops_agree(name):
    model = model_of(name)
    points, plan = random_points(model, 0, 5), prepared(model).terms.shells.plan
    portable = fast_jets(model, points, 1e-12, 2, ShellSum(plan, loops_portable.Evaluator))
    for x, y in zip(portable[1:], fast_jets(model, points, 1e-12)[1:], strict=True):
        assert np.abs(x - y).max() <= 1e-11 * np.abs(y).max()
