"""Axions as moduli, and the verdict on stability in the whole theory."""

import math
import pickle
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import sympy

from rfm_algebra import (
    Element,
    Group,
    GroupError,
    InputError,
    InputWarning,
    MetricError,
    PrecisionWarning,
    pin_structures,
    quantised_forms,
)
from rfm_numeric import CasimirModel, EffectivePotential
from rfm_numeric._cli import main

R, VOLUME = sympy.symbols("R volume", positive=True)
QUARTER_TURN = CasimirModel(10, ["-z2, z1, z3+1/4, z4; lift 1/2"], "type-iib", ["1/2"] * 4)
Z8 = Group(["-z2, z1, -z6, z3, z4, z5, z7+1/8; lift 1/2"])
Z8_START, G4 = [15.5, 17.5, 0, 412], [0, 1, 0, 0, 0]
# With this kappa, the length l is 1.
KAPPA = 1 / math.sqrt(4 * math.pi)


def on_z8(theory):
    return CasimirModel(11 if theory == "m-theory" else 10, Z8, theory, ["1/2"] * 6 + [0])


def without_casimir_energy(theory, k):
    return CasimirModel(11 if theory == "m-theory" else 10, Group([], dimension=k), theory, [0] * k)


def general_point(potential, seed, axions=0.7):
    """Near the metric 1 + (1/5 in every entry), if the group allows that."""
    random, model = np.random.default_rng(seed), potential.model
    diagonal = set(model.metric.diagonal())
    x = [random.uniform(1, 1.5) if c in diagonal else random.uniform(-0.1, 0.1) for c in model.moduli]
    others = potential.moduli[len(x) :]
    return np.array(x + [random.uniform(-1, 1) * (0.5 if c.name == "phi" else axions) for c in others])


@pytest.fixture(scope="module", params=["m-theory", "type-iia", "type-iib"])
def every_flux(request):
    quanta = {
        "m-theory": {"G4": [0, -2, 0, 0, 1], "G7": [-2]},
        "type-iia": {"F0": [-1], "F2": [-2, 0, 2], "F4": [-2, -1, 0, 0, 0], "F6": [-1], "H7": [-1]},
        "type-iib": {"H3": [0, 0, 0, 0, -1], "F1": [-1], "F3": [0, 0, 0, 1, 0], "F5": [2, 0, -1], "H7": [-2]},
    }
    model = CasimirModel(11 if request.param == "m-theory" else 10, Z8, request.param, ["1/2"] * 6 + [0])
    extra = sympy.cos(sympy.Symbol("C6_1" if request.param == "m-theory" else "B2_2")) * VOLUME / 9
    return EffectivePotential(model, quanta=quanta[request.param], axions=True, extra_terms=extra, kappa=0.4)


def test_derivatives_against_differences(every_flux):
    x, V = general_point(every_flux, 1), every_flux
    steps = np.multiply.outer([1, -1, 2, -2], 2e-4 * np.eye(len(x)))
    for function, derivative in (V.potential, V.gradient(x)), (V.gradient, V.hessian(x)):
        differences = np.tensordot([8, -8, -1, 1], function(x + steps), 1) / 24e-4
        np.testing.assert_allclose(derivative, differences, rtol=0, atol=1e-9 * np.abs(derivative).max())
        assert np.abs(derivative[5:]).max() > 1e-3 * np.abs(derivative).max()


def test_batches_stay_batches_and_pickles_keep_the_axions(every_flux):
    points = np.array([general_point(every_flux, seed) for seed in range(4)]).reshape(2, 2, -1)
    copy = pickle.loads(pickle.dumps(every_flux))
    for name in "potential", "gradient", "hessian", "slope", "masses_squared":
        whole, one = getattr(every_flux, name)(points), getattr(copy, name)(points[1, 0])
        np.testing.assert_allclose(whole[1, 0], one, rtol=0, atol=1e-12 * np.abs(one).max())


def test_a_period_of_c0_turns_f3_into_f3_minus_h3():
    V, W = (
        EffectivePotential(QUARTER_TURN, quanta={"H3": [1, 2], "F3": F3}, axions=True, kappa=2)
        for F3 in ([3, 1], [2, -1])
    )
    x = dict(zip(map(str, V.moduli), general_point(V, 2), strict=True))
    assert list(x)[4:] == ["phi", "B2_1", "B2_2", "C0_1", "C2_1", "C2_2", "C4_1"]
    for name in "potential", "slope", "masses_squared":
        expected = getattr(W, name)(x)
        found = getattr(V, name)(x | {"C0_1": x["C0_1"] + 1})
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11 * np.abs(expected).max())


def test_axions_that_cancel_many_quanta_get_a_warning():
    V = EffectivePotential(QUARTER_TURN, quanta={"H3": [1, 0], "F3": [10**14 + 1, 1]}, axions=True)
    for method in V.potential, V.gradient, V.slope:
        with pytest.warns(PrecisionWarning, match="fluxes cancel"):
            method([3.6, 107, 16, 4, 0, 0, 0, 10**14, 0, 0, 0])


def test_s_duality_keeps_the_slope_and_all_masses_at_any_point():
    """It mixes B2 with C2, which the group law treats differently."""
    H3, F3, F5 = np.array([1, 2, 0, 0, 0]), np.array([2, 4, 0, 0, 0]), [2, 0, -1]
    V, W = (
        EffectivePotential(on_z8("type-iib"), quanta=quanta, axions=True)
        for quanta in (
            {"H3": H3, "F3": F3, "F5": F5, "H7": [3], "F7": [-1]},
            {"H3": F3, "F3": -H3, "F5": F5, "H7": [-1], "F7": [-3]},
        )
    )
    x = general_point(V, 3, axions=0) * [*[3] * 4, *[1] * (len(V.moduli) - 4)]
    y = x * [-1 if c.name == "phi" else 1 for c in V.moduli]
    assert V.potential(x) == pytest.approx(W.potential(y), rel=1e-13)
    assert V.slope(x) == pytest.approx(W.slope(y), rel=1e-12)
    masses = V.masses_squared(x)
    np.testing.assert_allclose(W.masses_squared(y), masses, rtol=0, atol=1e-12 * np.abs(masses).max())


def test_type_iia_on_a_six_torus_is_m_theory_on_a_seven_torus():
    """All 70 masses agree at any point, though C1 and the dilaton become part of the metric."""
    random = np.random.default_rng(4)
    H3, F4 = ({J: int(random.integers(-2, 3)) for J in combinations(range(6), p)} for p in (3, 4))
    G4 = F4 | {(*J, 6): n for J, n in H3.items()}
    IIA, M = (
        EffectivePotential(without_casimir_energy(theory, k), quanta=quanta, axions=True, kappa=KAPPA)
        for theory, k, quanta in (
            ("type-iia", 6, {"H3": H3, "F4": F4, "F6": [2]}),
            ("m-theory", 7, {"G4": G4, "G7": [2]}),
        )
    )
    x = {
        c.name: 0 if c.name[:2] == "C1" else v for c, v in zip(IIA.moduli, general_point(IIA, 5), strict=True)
    }
    G = np.diag([0] * 6 + [math.exp(4 * x["phi"] / 3)])
    G[:6, :6] = np.array(IIA.model.metric.subs({c: x[c.name] for c in IIA.model.moduli})) / math.exp(
        x["phi"] / 6
    )
    C3 = {J: x[f"C3_{n}"] for n, J in enumerate(combinations(range(6), 3), 1)}
    C3 |= {(*J, 6): x[f"B2_{n}"] for n, J in enumerate(combinations(range(6), 2), 1)}
    y = [G.flat[list(M.model.metric).index(c)] for c in M.model.moduli]
    y += [C3[J] for J in combinations(range(7), 3)] + [0] * 7
    assert IIA.potential(x) == pytest.approx(M.potential(y), rel=1e-13)
    assert IIA.slope(x) == pytest.approx(M.slope(y), rel=1e-12)
    masses = M.masses_squared(y)
    np.testing.assert_allclose(IIA.masses_squared(x), masses, rtol=0, atol=1e-12 * np.abs(masses).max())


def test_h7_has_the_coupling_plus_one():
    V = EffectivePotential(without_casimir_energy("type-iia", 7), quanta={"H7": [3]}, kappa=KAPPA)
    x = [float(c in set(V.model.metric.diagonal())) for c in V.model.moduli]
    assert V.potential([*x, 0.7]) == pytest.approx(9 * math.exp(0.7) * KAPPA**4 / 4, rel=1e-13)


def test_a_minimum_on_a_slice_of_the_seven_torus_is_unstable():
    model = CasimirModel(11, Group([], dimension=7), "m-theory", ["1/2"] * 7, R**2 * sympy.eye(7))
    point = EffectivePotential(model, quanta={"G7": [100]}).critical_point([50])
    assert (point.kind, point.satisfies_bf_bound, point.slope_across_slice) == ("AdS minimum", True, 0)
    masses = point.all_masses_squared_over_hubble_squared
    assert (point.is_stable, point.masses_mix, len(masses), (masses == 0).sum()) == (False, False, 70, 42)
    assert masses[:6] == pytest.approx([-342.73] * 6, abs=0.005)
    assert masses.sum() - point.masses_squared_over_hubble_squared[0] == pytest.approx(-792, rel=1e-9)
    for text in str(point), point._repr_html_().removeprefix("<strong>"):
        assert text.startswith("unstable")
        assert "perturbatively" in text
        assert "a slice" in text
        assert "satisfied" not in text
    assert repr(point).endswith("; unstable>")


@pytest.fixture(scope="module")
def mixing():
    V = EffectivePotential(QUARTER_TURN, quanta={"H3": [1, 0], "F3": [0, 1]})
    return V, next(x for x in V.search(8) if abs(x.energy / 2.584e-4 - 1) < 1e-3)


def test_a_mode_of_the_metric_mixes_with_c0(mixing):
    V, point = mixing
    listed, masses = point.masses_squared_over_hubble_squared, point.all_masses_squared_over_hubble_squared
    assert (point.is_stable, point.axion_is_sourced, point.masses_mix) == (False, False, True)
    assert listed[-1] == pytest.approx(121.79, abs=0.005)
    assert masses[[-3, -1]] == pytest.approx([23.408, 158.38], rel=5e-5)
    assert [list(point.all_mass_fields[n]) for n in (-3, -1)] == [["C0", "metric"], ["metric", "C0"]]
    assert "mix with others" in str(point)
    free = EffectivePotential(V.model, quanta=V.quanta, axions=True).critical_point(point)
    assert free.masses_squared_over_hubble_squared == pytest.approx(masses, abs=1e-8)
    assert (free.flat_directions, free.masses_mix) == (5, False)
    assert [sum(mode.values()) for mode in free.mass_fields] == pytest.approx([1] * 11, rel=1e-7)


def test_a_point_serves_potentials_with_other_blocks_where_that_is_clear(mixing):
    V, point = mixing
    free = EffectivePotential(V.model, quanta=V.quanta, axions=True)
    start = dict(zip(point.names, point.moduli, strict=True)) | dict.fromkeys(map(str, free.moduli[5:]), 0.1)
    idle = free.critical_point(start)
    assert idle.moduli[5:].any()
    for potential in V, free:
        assert potential.potential([point, idle]) == pytest.approx([point.energy] * 2, rel=1e-10)
        assert potential.slope(idle) < 1e-8
    shifted = EffectivePotential(V.model, quanta={"H3": [1, 0], "F3": [1, 1]}, axions=True).critical_point(
        start | {"C0_1": 0.9}
    )
    assert shifted.energy == pytest.approx(point.energy, rel=1e-10)
    with pytest.raises(InputError, match="axions away from 0"):
        V.potential(shifted)
    with pytest.warns(InputWarning, match="leave out the dilaton"):
        plain = EffectivePotential(V.model, [{(0, 1, 2): 1}])
    with pytest.raises(InputError, match="has the dilaton"):
        plain.potential(shifted)
    with pytest.raises(MetricError, match="phi"):
        V.potential(point.metric)


def test_axions_absorb_g7_beside_g4():
    alone = EffectivePotential(on_z8("m-theory"), quanta={"G4": G4}).critical_point(Z8_START)
    held = EffectivePotential(on_z8("m-theory"), quanta={"G4": G4, "G7": [1]})
    free = EffectivePotential(held.model, quanta=held.quanta, axions=True).critical_point(alone)
    assert free.energy == pytest.approx(alone.energy, rel=1e-11)
    masses = alone.all_masses_squared_over_hubble_squared
    assert free.masses_squared_over_hubble_squared == pytest.approx(masses, abs=1e-8)
    assert masses[-2] == pytest.approx(72, rel=1e-10)
    sourced = held.critical_point(alone)
    assert (sourced.stability, sourced.is_stable, sourced.axion_is_sourced) == ("not critical", None, True)
    assert sourced.all_masses_squared_over_hubble_squared is None
    assert str(sourced).startswith("NOT a vacuum")


def test_twisted_axions_count_in_the_verdict():
    klein = Group(["-z1, z2+1/2, z3, z4"])
    model = CasimirModel(
        10, klein, "type-iia", next(x for x in pin_structures(klein, 1) if x.parallel_spinors)
    )
    quanta, phi = {"F2": {(2, 3): 1}}, sympy.Symbol("phi")
    with pytest.raises(InputError, match=r"B2 changes sign.*non-orientable"):
        EffectivePotential(model, quanta=quanta, axions=True)
    # These terms hold the point G = 1, phi = 0, and leave the axions alone.
    V = EffectivePotential(model, quanta=quanta)
    x = [float(c in set(model.metric.diagonal())) for c in model.moduli] + [0]
    pulls = V.gradient(x) * (1 / 2) ** 1.5
    tilt = -sum(pull * (c - at) for pull, c, at in zip(pulls, (*model.moduli, phi), x, strict=True))
    point = EffectivePotential(model, quanta=quanta, extra_terms=tilt).critical_point(x)
    assert point.moduli == pytest.approx(x, abs=1e-10)
    masses = point.all_masses_squared_over_hubble_squared
    heavy = [m for m, mode in zip(masses, point.all_mass_fields, strict=True) if "B2" in mode and m]
    # V = V0 (1 + exp(-phi) |B2|^2) along dz1^dz2, and K = exp(-phi) |dB2|^2 / 2, so m^2 = 4 V0 = 40 H^2.
    assert (len(masses), heavy) == (len(x) + 9, [pytest.approx(40, rel=1e-9)])


def test_extra_terms_leave_the_verdict_open_only_where_they_are_unknown():
    torus, flux = Group([], dimension=2), {(0, 1): 1e-3}
    general = CasimirModel(6, torus, "scalar", None)
    square = CasimirModel(6, torus, "scalar", None, R**2 * sympy.eye(2))
    whole = EffectivePotential(general, flux, extra_terms=1e-20 * VOLUME).critical_point([1e6, 0, 1e6])
    known, unknown = (
        EffectivePotential(square, flux, extra_terms=1e-20 * term).critical_point(whole)
        for term in (VOLUME, R**2)
    )
    assert known.all_masses_squared_over_hubble_squared == pytest.approx(
        whole.masses_squared_over_hubble_squared, rel=1e-9
    )
    assert (unknown.energy, unknown.is_stable) == (pytest.approx(whole.energy, rel=1e-10), None)
    assert "left open, as the extra terms" in str(unknown)


def test_plain_fluxes_get_a_verdict_only_if_their_fields_are_clear():
    model, quantum = on_z8("m-theory"), (4 * math.pi) ** (1 / 3)
    flux = {(0, 1, 2, 4): quantum, (0, 1, 3, 5): quantum}
    named = EffectivePotential(model, flux).critical_point(Z8_START)
    assert named.all_masses_squared_over_hubble_squared[-2] == pytest.approx(72, rel=1e-10)
    halves = EffectivePotential(model, [{key: x / math.sqrt(2) for key, x in flux.items()}] * 2)
    point = halves.critical_point(named)
    assert (point.energy, point.stability) == (pytest.approx(named.energy, rel=1e-10), "open")
    assert "plain `fluxes`" in str(point)


def test_an_orbifold_takes_plain_fluxes_and_no_quanta():
    pillow = Group(["-z2, z1-z2"], orbifold=True)
    point = EffectivePotential(CasimirModel(6, pillow, "scalar", None), {(0, 1): 1e-3}).critical_point([100])
    assert point.shortest_geodesic == pytest.approx(math.sqrt(point.metric[0, 0]), rel=1e-12)
    assert point.is_stable is not None
    kummer = CasimirModel(11, Group(["-z1, -z2, -z3, -z4"], orbifold=True), "m-theory", ["1/2"] * 4)
    with pytest.raises(GroupError, match=r"quanta.*orbifold"):
        EffectivePotential(kummer, quanta={"G4": [1]})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"axions": True}, "needs `quanta`"),
        ({"axions": "yes", "quanta": {}}, "True or False"),
        ({"quanta": {"H7": [1]}}, "no invariant 7-form"),
        ({"quanta": {}, "extra_terms": sympy.Symbol("C0_1")}, "depends on C0_1"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(InputError, match=cause):
        EffectivePotential(QUARTER_TURN, **arguments)


def test_all_masses_are_the_same_in_a_skewed_basis(mixing):
    """The basis also changes the quantised forms, so the fluxes are given as forms."""
    V, point = mixing
    T = sympy.Matrix([[1, 2, 0, 1], [0, 1, 3, 0], [0, 0, 1, -2], [0, 0, 0, 1]])
    (g,) = V.model.group.generators
    group = Group([Element(T.inv() * g.rotation * T, list(T.inv() * sympy.Matrix(g.shift)), "1/2")])
    quanta = {}
    for name, form in zip(("H3", "F3"), quantised_forms(V.model.group, 3), strict=True):
        quanta[name] = {
            J: sum(x * T.extract(list(K), list(J)).det() for K, x in form.components.items())
            for J in combinations(range(4), 3)
        }
    model = CasimirModel(10, group, "type-iib", [x % 1 for x in T.T * sympy.Matrix([sympy.S.Half] * 4)])
    G = np.array(T.T * point.metric * T, dtype=float)
    start = [*(G.flat[list(model.metric).index(c)] for c in model.moduli), point.moduli[-1]]
    for axions in False, True:
        W = EffectivePotential(model, quanta=quanta, axions=axions)
        found = W.critical_point(start + [0.01] * 6 * axions).all_masses_squared_over_hubble_squared
        assert found == pytest.approx(point.all_masses_squared_over_hubble_squared, abs=1e-6)


@pytest.mark.parametrize(
    ("change", "flags", "cause"),
    [
        (("axions = true", ""), [], "add axions = true"),
        (("C0_1", "C0_2"), [], "names 'C0_2', but the axions here are"),
        (("quanta =", "# "), [], "axions = true needs quanta"),
        (("dilaton = -0.2", "moduli = { C0_1 = 1 }"), [], "axions start at the key axion_values"),
        (("", ""), ["--stable"], "add --starts"),
        (("", ""), ["--stable", "--starts", "2"], "no start led to a stable vacuum: "),
    ],
)
def test_refusals_of_rfm_vacuum(tmp_path, capsys, change, flags, cause):
    text = (Path(__file__).parent / "model_files" / "version_1_axions.toml").read_text()
    (path := tmp_path / "model.toml").write_text(text.replace(*change))
    assert main(["vacuum", str(path), *flags]) == 1
    assert cause in capsys.readouterr().err
