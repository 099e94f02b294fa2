"""The cases of a census: the shortest fluxes, the forbidden ones, and which are equivalent."""

import math
from itertools import product

import numpy as np
import pytest

from rfm_algebra import InputError, LimitError, catalogue, invariant_metric, quantised_forms, spin_structures
from rfm_numeric import CasimirModel, EffectivePotential
from rfm_numeric._census.census_plan import Plan
from rfm_numeric._census.flux_lattice import FluxLattice


def cases_of(name, spectrum, flux, fluxes):
    (cases,) = Plan(name, spectrum, flux, fluxes, None, 0).manifolds.values()
    return cases


@pytest.mark.parametrize(
    ("name", "p", "count"),
    [("cyc7.8.23", 4, 12), ("cyc7.9.1", 4, 7), ("T3", 2, 4), ("G2", 1, 5), ("G6", 2, 3)],
)
def test_the_shortest_fluxes_against_a_box(name, p, count):
    manifold = catalogue.get(name)
    general, forms = invariant_metric(manifold), quantised_forms(manifold, p)
    G = general.matrix.subs(general.reference_point)
    alone = [a.norm_squared(G) for a in forms]
    gram = [
        [((a + b).norm_squared(G) - x - y) / 2 for b, y in zip(forms, alone, strict=True)]
        for a, x in zip(forms, alone, strict=True)
    ]
    gram = np.array(gram, dtype=float).reshape(len(forms), len(forms))
    box = [n for n in product(range(-2, 3), repeat=len(forms)) if math.gcd(*n) == 1 and n > (0,) * len(n)]
    norms = {n: round(n @ gram @ n, 9) for n in box}
    last = max(sorted(norms.values())[:count], default=0)
    found = FluxLattice(manifold, p).shortest(count)
    assert sorted(found) == [n for n in box if norms[n] <= last]
    assert [norms[n] for n in found] == sorted(norms[n] for n in found)


def test_supersymmetric_spin_structures_are_left_out():
    cases = cases_of("T4", "m-theory", "g4", 12)
    assert (len(cases), cases.quanta) == (15, [{"G4": (1,)}])
    assert cases.structures == list(spin_structures(catalogue.get("T4")))[1:]


def test_forbidden_combinations_are_left_out():
    # On T^4, H3 ^ F1 vanishes only if the direction of F1 is among the three of H3.
    cases = cases_of("T4", "type-iib", ["F1", "H3"], 4)
    assert len(cases.quanta) == 4 * 3
    with pytest.raises(InputError, match="Bianchi"):
        cases_of("T4", "type-iia", ["F0", "H3"], 4)


@pytest.mark.parametrize(
    ("name", "spectrum", "flux"),
    [
        ("cyc7.8.22", "m-theory", ["G4", "G7"]),
        ("cyc7.20.1", "m-theory", "G4"),
        ("G6", "type-iia", "F0"),
        ("G2", "type-iib", ["F1"]),
        ("min.18.1.1.1", "type-iia", ["F2", "F4"]),
    ],
)
def test_equivalent_cases_have_one_potential(name, spectrum, flux):
    cases = cases_of(name, spectrum, flux, 5)
    classes, general = cases.classes(), invariant_metric(cases.manifold)
    assert sorted(case for members in classes for case in members) == list(cases)
    assert len(classes) < len(cases)
    shape = np.random.default_rng(0).normal(0, 0.3, general.matrix.shape) + np.eye(general.matrix.rows)
    rotations = [np.array(g.rotation, dtype=float) for g in cases.manifold]
    G = sum(R.T @ shape.T @ shape @ R for R in rotations)
    D = 11 if spectrum == "m-theory" else 10
    models = [CasimirModel(D, cases.manifold, spectrum, spin) for spin in cases.structures]

    def parts(case, T):
        x = (T.T @ G @ T).ravel()[list(cases.places_of_moduli.values())].tolist()
        V = EffectivePotential(models[case.spin], quanta=cases.quanta[case.quanta])
        return models[case.spin].potential(x), V.potential(x + [0.3] * (D == 10))

    for members in sorted(classes, key=len)[-3:]:
        first, *others = (parts(*pair) for pair in list(members.items())[:: len(members) // 4 + 1])
        assert others == [pytest.approx(first, rel=1e-9, abs=0)] * len(others)


def test_fluxes_are_pulled_back_exactly_in_a_skewed_basis():
    """A top form goes to det Q times itself, however large the products that cancel in det Q."""
    n = 10**9
    assert FluxLattice(catalogue.get("T2"), 2).pullbacks([((n, n + 1), (n + 1, n + 2))])[0].tolist() == [[-1]]


def test_a_reflection_that_flips_one_of_two_mixing_fluxes_is_no_equivalence():
    """F4 + B2^B2 F0 / 2 makes the masses of B2 depend on the sign of F4 F0."""
    cases = cases_of("T4", "type-iia", ["F0", "F4"], 1)
    changes = [change for members in cases.classes() for change in members.values()]
    assert len(cases.classes()) < len(changes)
    assert {round(np.linalg.det(change)) for change in changes} == {1}


@pytest.mark.parametrize(
    ("name", "spectrum", "flux", "fluxes"),
    [("cyc7.8.19", "m-theory", "G4", 10**30), ("T6", "type-iia", ["H3", "F2", "F4"], 22)],
)
def test_an_absurd_number_is_refused(name, spectrum, flux, fluxes):
    with pytest.raises(LimitError, match="the limit is 1000000"):
        cases_of(name, spectrum, flux, fluxes)
