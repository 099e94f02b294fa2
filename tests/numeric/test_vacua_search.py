"""Searches over many starts and fluxes: what they find does not depend on how the work is shared."""

import numpy as np
import pytest
import sympy
from manifolds import T7_Z8, T7_Z8_H

from rfm_algebra import Field, Group, LimitError, SpinStructure
from rfm_numeric import CasimirModel, ConvergenceError, EffectivePotential
from rfm_numeric._vacua.batches import surviving
from rfm_numeric._vacua.search.many_cases import Options, SharedSearches

HALF = sympy.Rational(1, 2)


def search_fluxes(model, quanta, starts=16, seed=0):
    spin = SpinStructure(model.group, model.spin)
    return SharedSearches(Options(model.D, model.spectrum.theory, starts, seed)).points(spin, quanta)


def places(points):
    return [point.moduli.tolist() for point in points]


def test_a_flux_has_the_same_points_alone_and_among_others():
    model = CasimirModel(11, T7_Z8, "m-theory", T7_Z8_H)
    quanta = [{"G4": (0, 0, 1, 0, 0)}, {"G4": (0, 0, 0, 0, 1)}, {"G7": (1,)}, {"G4": (1, 1, 0, 0, 0)}]
    together = search_fluxes(model, quanta, starts=8, seed=1)
    alone = [EffectivePotential(model, quanta=case).search(8, seed=1) for case in quanta]
    assert list(map(places, together)) == list(map(places, alone))
    assert [point.energy for point in together[1]] == pytest.approx(
        [2.66369e-11, 7.13372e-9], rel=1e-5, abs=0
    )


@pytest.mark.parametrize(
    "quanta",
    [{"H3": [1], "F3": [2]}, {"H3": [1], "F1": [1], "F3": [2]}],
    ids=["size by formula", "more parts than that needs"],
)
def test_linear_moduli_and_their_logarithms_lead_to_the_same_points(quanta):
    u, v = sympy.symbols("u v")
    linear, curved = (
        EffectivePotential(
            CasimirModel(10, ["-z2, z1, z3+1/4"], "type-iib", [HALF] * 3, metric), quanta=quanta
        ).search(8)
        for metric in (None, sympy.diag(sympy.exp(u), sympy.exp(u), sympy.exp(v)))
    )
    assert len(linear) == len(curved) > 0
    for a, b in zip(linear, curved, strict=True):
        assert (a.energy, a.string_coupling) == pytest.approx((b.energy, b.string_coupling), rel=1e-9)
        np.testing.assert_allclose(a.masses_squared, b.masses_squared, rtol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_equivalent_spin_structures_of_a_torus_have_the_same_points(seed):
    """With one antiperiodic direction the Casimir energy has no floor: it fades as that direction grows."""
    models = (CasimirModel(10, Group([], dimension=3), "IIB", h) for h in ([0, 0, HALF], [HALF] * 3))
    one, three = (search_fluxes(model, [{"H3": (1,), "F3": (1,)}], seed=seed)[0] for model in models)
    assert len(one) == 2
    assert [point.energy for point in one] == pytest.approx([point.energy for point in three], rel=1e-10)


def test_a_search_tries_each_size_at_which_parts_compete():
    """The flux meets the Casimir energy at an area of 1e-5, and the tension at 8e4."""
    model = CasimirModel(6, Group([], dimension=2), "scalar", None)
    points = EffectivePotential(model, {(0, 1): 300}, extra_terms=-sympy.Symbol("volume") / 300**2).search(8)
    assert {(point.kind, round(np.log10(point.volume))) for point in points} == {
        ("AdS saddle", 5),
        ("dS saddle", -5),
    }


def test_a_potential_that_underflows_has_no_critical_point():
    V = EffectivePotential(CasimirModel(5, Group([], dimension=1), [Field("scalar", mass=1)], None))
    with pytest.raises(ConvergenceError, match="too small for double precision"):
        V.critical_point([1e8])


def test_a_long_batch_is_its_points():
    V = EffectivePotential(
        CasimirModel(10, Group([], dimension=5), "type-iia", [HALF] * 5), quanta={"F0": [1]}
    )
    x = np.append(np.eye(5)[np.triu_indices(5)], 0) + np.random.default_rng(0).uniform(0, 0.1, (800, 16))
    np.testing.assert_allclose(V.potential(x)[::399], [V.potential(point) for point in x[::399]], rtol=1e-13)
    assert V.masses_squared(x[:0]).shape == (0, 16)


def test_refused_rows_do_not_cost_the_others():
    def evaluate(rows):
        if (rows % 3 == 1).any():
            raise LimitError("no")
        return rows * 2

    refusals = {}
    rows, doubled = surviving(evaluate, np.arange(8), refusals)
    assert (rows.tolist(), doubled.tolist(), list(refusals)) == (
        [0, 2, 3, 5, 6],
        [0, 4, 6, 10, 12],
        [1, 4, 7],
    )


def test_few_starts_find_dozens_of_the_saddles_of_the_seven_torus():
    """The Epstein sum is an eigenfunction of the shapes' Laplacian, which fixes the sum of their masses."""
    V = EffectivePotential(
        CasimirModel(11, Group([], dimension=7), "m-theory", [HALF] * 7), quanta={"G7": [1]}
    )
    searches = [V.search(3, seed=seed) for seed in (1, 2)]
    assert sum(len({f"{point.energy:.6e}" for point in points}) for points in searches) >= 50
    for point in searches[0] + searches[1]:
        assert point.masses_squared_over_hubble_squared.sum() == pytest.approx(36 - 792, rel=1e-10)
        assert V.slope(point.moduli) < 1e-8
