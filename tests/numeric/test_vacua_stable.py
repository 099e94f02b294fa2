"""The search for stable vacua, alone and in a census."""

import math
from itertools import combinations

import numpy as np
import pytest
import scipy.optimize
import sympy
from executors import Inline

from rfm_algebra import Group, InputError, InputWarning, SpinStructure, catalogue, spin_structures
from rfm_numeric import CasimirModel, EffectivePotential, census
from rfm_numeric._vacua.search import many_cases
from rfm_numeric._vacua.search.many_cases import Options, SharedSearches
from rfm_numeric._vacua.solver.failures import power_law_instability

H = [0] * 6 + ["1/2"]


def with_g7(name, h=H):
    manifold = catalogue.get(name)
    spin = SpinStructure(manifold, h, [0] * len(manifold.generators))
    return EffectivePotential(CasimirModel(11, manifold, "m-theory", spin), quanta={"G7": [1]})


def on_circle(shape):
    """V = shape(x) in four dimensions, with x the canonical radion."""
    x = sympy.Symbol("x")
    model = CasimirModel(5, Group([], dimension=1), {}, None, [sympy.exp(2 * x * sympy.sqrt(sympy.S(2) / 3))])
    return EffectivePotential(model, extra_terms=sympy.Symbol("volume") ** 2 * shape(x))


@pytest.mark.parametrize(
    ("name", "energy"),
    [("m7.8.3.4.34.1", -1.0794275147654932e-05), ("m7.8.5.1.60.1", -6.746421967284432e-07)],
)
def test_the_stable_vacua_with_holonomy_of_order_8(name, energy):
    """The values are those of a separate calculation with explicit gamma matrices."""
    (point,) = with_g7(name).search(8, stable=True)
    assert point.energy == pytest.approx(energy, rel=1e-10, abs=0)
    masses = point.masses_squared_over_hubble_squared
    np.testing.assert_allclose(masses, [36] + [50.2478894446] * (len(masses) - 1), rtol=1e-9)


def test_a_descent_leaves_an_unstable_saddle_that_it_starts_on():
    V = on_circle(lambda x: 4 * sympy.cos(x) / 5 - 1)
    assert V.critical_point([0]).satisfies_bf_bound is False
    (point,) = V.search(1, around=[0], stable=True)
    assert abs(point.moduli[0]) == pytest.approx(math.pi, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("ripple", "kinds"), [("1/5", ["AdS minimum", "AdS saddle"]), ("1/2", ["AdS minimum"])]
)
def test_a_saddle_is_kept_above_the_breitenlohner_freedman_bound(ripple, kinds):
    """The maxima have m^2/H^2 = -3 a / (1 - a), which is -3/4 or -3. The bound is -9/4."""
    V = on_circle(lambda x: sympy.Rational(ripple) * sympy.cos(x) - 1)
    assert sorted({point.kind for point in V.search(8, around=[0], stable=True)}) == kinds


def test_de_sitter_minima_are_kept_and_maxima_are_not():
    V = on_circle(lambda x: 2 + sympy.cos(x) / 100)
    found = {(point.kind, round(point.energy, 12)) for point in V.search(4, around=[0], stable=True)}
    assert found == {("dS minimum", 1.99)}


def test_several_fluxes_of_high_degree_add_their_energies():
    model = with_g7("m7.8.5.1.60.1").model
    top = tuple(range(7))
    (one,), (two,) = (
        EffectivePotential(model, fluxes).search(4, stable=True)
        for fluxes in ([{top: 5}], [{top: 3}, {top: 4}])
    )
    assert two.energy == pytest.approx(one.energy, rel=1e-10, abs=0)


def test_a_flux_of_low_degree_is_told_at_once(tmp_path):
    V = EffectivePotential(
        CasimirModel(11, Group([], dimension=4), "m-theory", ["1/2"] * 4), quanta={"G4": [1]}
    )
    with pytest.warns(InputWarning, match="no stable vacuum: .* falls more slowly with the volume"):
        assert V.search(10**6, stable=True) == []
    with pytest.raises(InputError, match="no vacuum with G4 alone is stable"):
        census("T4", tmp_path / "none.csv", spectrum="m-theory", flux="G4", stable=True)
    with pytest.raises(InputError, match="stable is 'yes'; give True or False"):
        V.search(stable="yes")


@pytest.mark.parametrize("k", [3, 6, 7])
def test_the_powers_of_the_volume_rule_out_only_unstable_points(k):
    """For fluxes of type II, against the Hessian in the size and the dilaton at random balanced energies."""
    d, random, ruled_out = 10 - k, np.random.default_rng(k), 0
    fields = [(3, -1.0), (7, 1.0), *((p, (5 - p) / 2) for p in range(8))]
    for fluxes in (x for n in (2, 3) for x in combinations([f for f in fields if f[0] <= k], n)):
        rates = np.array([(-d, 0), *((k - 2 * p, a) for p, a in fluxes)]) - [k * d / (d - 2), 0]
        balance = {"A_eq": [*rates.T, np.eye(len(rates))[0]], "b_eq": [0, 0, -1]}
        bounds = [(None, None)] + [(1e-4, None)] * len(fluxes)
        if power_law_instability(k, d, fluxes):
            parts = scipy.optimize.linprog(random.normal(size=len(rates)), bounds=bounds, **balance).x
            if parts is not None:
                ruled_out += 1
                assert parts.sum() > 0 > np.linalg.eigvalsh(rates.T * parts @ rates)[0]
    assert ruled_out > 3
    assert not power_law_instability(7, 3, [(7, 1.0), (7, -1.0)])


def test_an_empty_search_says_why_its_starts_failed():
    with pytest.warns(
        RuntimeWarning, match="no stable vacuum: for 4 starts, .* runaway to a degenerate shape"
    ):
        assert with_g7("m7.8.2.6.16.1", ["1/2", 0, 0, 0, "1/2", 0, 0]).search(4, stable=True) == []
    with pytest.warns(RuntimeWarning, match="no critical point: for 3 starts, V runs away as one power"):
        assert on_circle(sympy.exp).search(3) == []


def test_cases_with_equal_terms_share_a_search_and_keep_their_own_points(monkeypatch):
    spins = [x for n in (1, 2) for x in spin_structures(catalogue.get(f"m7.8.5.1.60.{n}")) if x.h[-1]]
    options, searches, search = Options(11, "m-theory", 4, stable=True), [], many_cases.Search
    alone = [SharedSearches(options).points(spin, [{"G7": (1,)}]) for spin in (spins[0], spins[-1])]
    monkeypatch.setattr(many_cases, "Search", lambda *x, **named: searches.append(x) or search(*x, **named))
    shared = SharedSearches(options)
    together = [shared.points(spin, [{"G7": (1,)}]) for spin in spins]
    assert (len(spins), len(searches)) == (16, 1)
    for ((a,),), ((b,),) in zip(alone, (together[0], together[-1]), strict=True):
        assert (a.moduli.tolist(), a.shortest_geodesic) == (b.moduli.tolist(), b.shortest_geodesic)
        assert a.kaluza_klein_mass_over_hubble == b.kaluza_klein_mass_over_hubble
    ((four,),) = shared.points(spins[0], [{"G7": (4,)}])
    assert four.energy == pytest.approx(together[0][0][0].energy / 4**12, rel=1e-10, abs=0)


def test_the_census_finds_the_stable_vacua_with_holonomy_of_order_16(tmp_path):
    """The energies were confirmed by finite differences of sums with 25 digits."""
    names = ["m7.16.3.12.9.1", "m7.16.11.17.7.4", "m7.16.11.17.7.7", "m7.16.11.17.10.1"]
    rows = census(names, tmp_path / "G7.csv", spectrum="m-theory", flux="G7", stable=True, client=Inline())
    assert {(row["name"], f"{row['energy']:.5e}") for row in rows if row["stable"]} == {
        ("m7.16.3.12.9.1", "-2.10069e-07"),
        ("m7.16.11.17.7.7", "-2.10069e-07"),
        ("m7.16.11.17.10.1", "-3.36111e-06"),
    }
