"""The axions act on the fluxes as a group, which has the dualities of type II and M-theory."""

import random
from itertools import combinations

import pytest
from sympy import Rational, symbols

from rfm_algebra import DifferentialForm, Group, quantised_forms
from rfm_algebra._internal import THEORIES, dressed_fluxes, invariant_basis

M, IIA, IIB = THEORIES.values()
Z4 = Group(["-z2, z1, -z4, z3, z5+1/4, z6, z7"])
Z8 = Group(["-z2, z1, -z6, z3, z4, z5, z7+1/8"])


def drawn(group, degrees, seed, denominator=1):
    draw = random.Random(seed).randint
    return {
        name: [Rational(draw(-3, 3), denominator) for _ in quantised_forms(group, p)]
        for name, p in degrees.items()
    }


def forms(group, degrees, numbers):
    """For each name, zero forms included."""
    return {
        name: sum(
            (n * form for n, form in zip(numbers.get(name, ()), quantised_forms(group, p), strict=False)),
            DifferentialForm({tuple(range(p)): 0}, group.dimension),
        )
        for name, p in degrees.items()
    }


def dressed(theory, group, quanta, axions):
    values = [x for name in theory.axions(group) for x in axions[name]]
    found = dressed_fluxes(theory, group, quanta, values)
    return {name: form.coordinates(group) for name, form in found.items()}


def test_m_theory_has_no_half_in_its_shift_of_g7():
    n, c = symbols("n c")
    torus = Group([], dimension=7)
    found = dressed_fluxes(M, torus, {"G4": [n] + [0] * 34}, [0] * 34 + [c] + [0] * 7)
    assert found["G7"] == DifferentialForm({tuple(range(7)): n * c}, 7)


@pytest.mark.parametrize("theory", [IIA, IIB], ids=["IIA", "IIB"])
def test_the_tables_give_the_formulas_of_type_two(theory):
    quanta, axions = drawn(Z4, theory.degrees, 1), drawn(Z4, theory.potentials, 2, 5)
    F, A = forms(Z4, theory.degrees, quanta), forms(Z4, theory.potentials, axions)
    H, B, ramond = F["H3"], A["B2"], [p for name, p in theory.degrees.items() if name[0] == "F"]

    def shifted(p, factor):
        return F[f"F{p}"] - factor * H.wedge(A[f"C{p - 3}"]) if p >= 3 else F[f"F{p}"]

    powers = [DifferentialForm({(): 1}, 7), B, B.wedge(B) / 2, B.wedge(B).wedge(B) / 6]
    expected = {
        f"F{p}": sum(powers[(p - q) // 2].wedge(shifted(q, 1)) for q in ramond if q <= p) for p in ramond
    }
    expected["H7"] = F["H7"] + sum(
        (-1) ** ((7 - p) * (8 - p) // 2) * A[f"C{7 - p}"].wedge(shifted(p, Rational(1, 2))) for p in ramond
    )
    expected = {
        name: form.coordinates(Z4) for name, form in (expected | {"H3": H}).items() if form.components
    }
    assert dressed(theory, Z4, quanta, axions) == expected


@pytest.mark.parametrize("theory", [IIA, IIB], ids=["IIA", "IIB"])
def test_steps_compose_as_a_group(theory):
    """(B, C) then (b, c) is (B + b, C + exp(-B) ^ c)."""
    quanta, first, second = (
        drawn(Z4, theory.degrees, 3),
        *(drawn(Z4, theory.potentials, n, 3) for n in (4, 5)),
    )
    A, a = (forms(Z4, theory.potentials, x) for x in (first, second))
    B, total = A["B2"], {name: A[name] + a[name] for name in A}
    powers = {2: -B, 4: B.wedge(B) / 2, 6: -B.wedge(B).wedge(B) / 6}
    for q, p in combinations([p for name, p in theory.potentials.items() if name[0] == "C"], 2):
        total[f"C{p}"] += powers[p - q].wedge(a[f"C{q}"])
    together = dressed(theory, Z4, quanta, {name: form.coordinates(Z4) for name, form in total.items()})
    assert dressed(theory, Z4, dressed(theory, Z4, quanta, first), second) == together


@pytest.mark.parametrize("theory", [M, IIA, IIB], ids=["M", "IIA", "IIB"])
def test_a_whole_period_gives_other_integer_fluxes(theory):
    quanta, names = drawn(Z8, theory.degrees, 6), theory.axion_names(Z8)
    results = [dressed_fluxes(theory, Z8, quanta, [int(x == name) for x in names]) for name in names]
    assert all(n.is_Integer for result in results for form in result.values() for n in form.coordinates(Z8))
    assert any(result != dressed_fluxes(theory, Z8, quanta) for result in results)


def test_twisted_forms_are_as_many_as_their_duals():
    klein = Group(["-z1, z2+1/2, z3, z4"])
    assert invariant_basis(klein, 1, twisted=True) == [{(0,): 1}]
    assert [len(invariant_basis(klein, p, twisted=True)) for p in range(5)] == [0, 1, 3, 3, 1]
    assert IIA.axions(klein) == {"B2": 3, "C1": 3, "C3": 3}
