"""Quantised fluxes, the dilaton and the axions: against the literature, dualities and closed forms."""

import math
import pickle

import numpy as np
import pytest
import sympy
from manifolds import KLEIN_BOTTLE, T7_Z8, T7_Z8_H, T7_Z8_METRIC, T7_Z8_MODULI

from rfm_algebra import (
    DifferentialForm,
    Group,
    InputError,
    InputWarning,
    LimitError,
    Spectrum,
    invariant_forms,
    pin_structures,
    quantised_forms,
)
from rfm_numeric import CasimirModel, ConvergenceError, EffectivePotential

R, x, y, phi = sympy.symbols("R x y phi")
C = sympy.Matrix([[2, -1, 0, 1], [-1, 2, -1, 0], [0, -1, 2, -1], [1, 0, -1, 2]])
HALF = sympy.Rational(1, 2)
STRING_LENGTH = (4 * math.pi) ** (1 / 8)


def on_torus(theory, k, metric=None):
    """With antiperiodic fermions."""
    return CasimirModel(10 + (theory == "m-theory"), Group([], dimension=k), theory, [HALF] * k, metric)


def test_m_theory_on_the_four_torus():
    """arXiv:2507.02037v2, equation 2.17."""
    point = EffectivePotential(on_torus("m-theory", 4, R**2 * C), quanta={"G4": [1]}).critical_point([2])
    assert point.moduli[0] == pytest.approx(2.578731, abs=5e-7)
    assert point.energy == pytest.approx(6.847424e-6, abs=5e-13)
    assert (point.axions, point.axion_is_sourced, point.string_coupling) == (4, False, None)
    assert point.volume == pytest.approx(2 * point.moduli[0] ** 4)
    # The graviton's lightest mode has |p|^2 = 1 / R^2, and the gravitino's half of that.
    lightest = 2 * math.pi / math.sqrt(2) / point.moduli[0] / point.volume ** (1 / 5)
    assert point.kaluza_klein_mass_over_hubble == pytest.approx(lightest / math.sqrt(point.hubble_squared))


def test_the_published_saddle_on_the_six_manifold_is_one_of_a_slice():
    """Table 1 of arXiv:2507.02037v2."""
    group = Group(["-z4, z1, z2, z3, z5, z6+1/8"])
    rotation = sympy.Matrix([[0, 0, 0, -1], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]])
    assert rotation.T * C * rotation == C
    a, b, _ = invariant_forms(group, 2)
    flux = 4 * (a - b).wedge(DifferentialForm({(4, 5): 1}, 6))
    metric = R**2 * sympy.diag(x ** sympy.Rational(2, 3) * C, *[x ** sympy.Rational(-4, 3)] * 2)
    model = CasimirModel(11, group, "m-theory", [HALF] * 4 + [0, 0], metric)
    V = EffectivePotential(model, quanta={"G4": flux})
    point = V.critical_point([16, 0.2])
    assert V.quanta == {"G4": (0, 2, -1)}
    assert [float(f"{value:.6g}") for value in (*point.moduli, point.energy)] == [
        16.1937,
        0.190727,
        3.67845e-15,
    ]
    assert point.slope_across_slice == pytest.approx(15.085, abs=5e-4)


@pytest.mark.parametrize(
    ("flux", "energy", "masses"),
    [
        ({(0, 1, 2, 4): 1, (0, 1, 3, 5): 1}, 5.02182e-10, [-323.31, -35.248, -12, 109.79]),
        ({(2, 3, 4, 5): 1}, 2.66369e-11, [-78.377, -15.611, -12, 73.945]),
    ],
)
def test_one_quantum_on_the_seven_manifold(flux, energy, masses):
    model = CasimirModel(11, T7_Z8, "m-theory", T7_Z8_H, T7_Z8_METRIC, T7_Z8_MODULI)
    point = EffectivePotential(model, quanta={"G4": flux}).search(12)[0]
    assert float(f"{point.energy:.6g}") == energy
    assert [float(f"{mass:.5g}") for mass in point.masses_squared_over_hubble_squared] == masses
    assert "6 (5 of C3, 1 of C6), held at 0; none is sourced" in str(point)


def test_type_iia_is_m_theory_on_a_short_circle():
    h, lengths, dilaton = [0, 0, HALF, 0, HALF], np.array([30, 30, 40, 50, 700.0]), -6
    metric = sympy.diag(x, x, y, R, sympy.Symbol("z"))
    model = CasimirModel(10, ["-z2, z1, z3, z4, z5+1/4; lift 0"], "type-iia", h, metric, [x, y, R, "z"])
    V = EffectivePotential(model, quanta={"H3": {(0, 1, 2): 1}, "F4": {(0, 1, 2, 3): 2}})
    energy = V.potential([*lengths[1:], dilaton])
    assert energy == pytest.approx(2.31697526731e-5, rel=1e-11)
    lifted = np.diag([*(math.exp(-dilaton / 6) * lengths), math.exp(4 * dilaton / 3) * STRING_LENGTH**2])
    eleven = CasimirModel(11, ["-z2, z1, z3, z4, z5+1/4, z6; lift 0"], "m-theory", [*h, 0], lifted)
    flux = {(0, 1, 2, 3): 2, (0, 1, 2, 5): 1}
    W = EffectivePotential(eleven, kappa=math.sqrt(STRING_LENGTH), quanta={"G4": flux})
    assert W.potential() == pytest.approx(energy, rel=1e-10)


@pytest.mark.parametrize(
    ("theory", "name", "a"),
    [("type-iia", f"F{p}", (5 - p) / 2) for p in (0, 2, 4, 6)]
    + [("type-iib", f"F{p}", (5 - p) / 2) for p in (1, 3, 5, 7)]
    + [("type-iib", "H3", -1)],
)
def test_a_flux_alone_is_an_exponential_of_size_and_dilaton(theory, name, a):
    """Supersymmetry removes the Casimir energy. On T^7, K is 56 for log R and 1/2 for the dilaton."""
    p, kappa, size, dilaton = int(name[1]), 0.7, 1.3, 0.4
    model = CasimirModel(10, Group([], dimension=7), theory, [0] * 7, R**2 * sympy.eye(7))
    V = EffectivePotential(model, kappa=kappa, quanta={name: {tuple(range(p)): 3}})
    period = 3 * (4 * math.pi * kappa**2) ** ((p - 1) / 8)
    energy = (
        math.exp(a * dilaton) * size ** (7 - 2 * p) * period**2 / (4 * kappa**2) / (size**7 / kappa**2) ** 3
    )
    point, power = {"R": size, "phi": dilaton}, -14 - 2 * p
    assert V.potential(point) == pytest.approx(energy, rel=1e-12)
    assert V.gradient(point) == pytest.approx([power / size * energy, a * energy], rel=1e-12)
    assert V.hessian(point)[1] == pytest.approx([a * power / size * energy, a * a * energy], rel=1e-12)
    assert V.slope(point) ** 2 == pytest.approx(power**2 / 56 + 2 * a**2)
    assert V.masses_squared(point) == pytest.approx([0, (power**2 / 56 + 2 * a**2) * energy], abs=1e-12)


@pytest.mark.parametrize("metric", [x * sympy.eye(3), R**2 * sympy.eye(3)], ids=["linear", "not linear"])
def test_two_three_forms_fix_the_dilaton(metric):
    """exp(-phi) H^2 + exp(phi) F^2 is least at exp(phi) = H / F. Parallel fluxes source C0."""
    model = on_torus("type-iib", 3, metric)
    V = EffectivePotential(model, quanta={"H3": [1], "F3": [5]})
    (point,) = V.search(4)
    assert point.names[-1] == "phi"
    assert V.critical_point(point.moduli * [1.1, 0]).energy == pytest.approx(point.energy, rel=1e-12)
    assert (point.string_coupling, point.dilaton_is_flat) == (pytest.approx(1 / 5), False)
    # V = f R^(-36/5) - c R^(-56/5), so the fluxes hold 14/5 of V, and with K = 1/2 and H^2 = V / 15:
    assert point.masses_squared_over_hubble_squared[-1] == pytest.approx(2 * 14 / 5 * 15)
    side = math.sqrt(point.metric[0, 0]) * (1 / 5) ** (1 / 4) / STRING_LENGTH
    assert point.shortest_geodesic_in_string_lengths == pytest.approx(side)
    assert point.volume_in_string_lengths == pytest.approx(side**3)
    assert (point.axions_by_field, point.axion_is_sourced) == ({"B2": 3, "C0": 1, "C2": 3}, True)
    assert "source one: NOT a critical point of the full potential" in str(point)
    assert ": a critical point" not in str(point)


@pytest.mark.parametrize(
    ("quanta", "sourced"),
    [
        ({"H3": {(0, 1, 2): 1}, "F3": {(0, 1, 3): 1}}, False),
        ({"H3": {(0, 1, 2): 1}, "F3": {(0, 1, 3): 1, (0, 1, 2): 1}}, True),
    ],
)
def test_only_overlapping_fluxes_source_an_axion(quanta, sourced):
    V = EffectivePotential(on_torus("type-iib", 4, x * sympy.eye(4)), quanta=quanta)
    assert V.critical_point([1, 0]).axion_is_sourced is sourced


def test_g7_and_g4_source_the_three_form():
    model = on_torus("m-theory", 7, x * sympy.eye(7))
    sourced = [
        EffectivePotential(model, quanta={"G4": {(0, 1, 2, 3): n}, "G7": [1]}).search(3)[0].axion_is_sourced
        for n in (0, 1)
    ]
    assert sourced == [False, True]


@pytest.mark.parametrize(
    ("k", "quanta", "reason"),
    [
        (3, {"F3": [1]}, "runs away to weak coupling"),
        (3, {"H3": [1]}, "runs away to strong coupling"),
        (7, {"F1": {(0,): 1}, "H3": {(0, 1, 2): 0}, "F5": {(0, 1, 2, 3, 4): 1}}, "weak coupling"),
    ],
)
def test_a_runaway_of_the_dilaton_is_named(k, quanta, reason):
    V = EffectivePotential(on_torus("type-iib", k, x * sympy.eye(k)), quanta=quanta)
    with pytest.raises(ConvergenceError, match=reason):
        V.critical_point([1, 0])
    with pytest.warns(InputWarning, match=reason):
        assert V.search(2) == []


def test_a_dilaton_that_an_extra_term_drives_away_is_named():
    V = EffectivePotential(
        on_torus("type-iib", 3, x * sympy.eye(3)), quanta={"F3": [1]}, extra_terms=sympy.exp(phi) / x
    )
    with pytest.raises(ConvergenceError, match="dilaton runs away"):
        V.critical_point([1, 0])


def test_the_five_form_leaves_the_dilaton_flat():
    model = on_torus("type-iib", 5, x * sympy.eye(5))
    (point,) = EffectivePotential(
        model, quanta={"F5": {(0, 1, 2, 3, 4): 1}, "H3": [0] * 10}, extra_terms=x**2
    ).search(3)
    assert (point.flat_directions, point.dilaton_is_flat) == (1, True)
    assert "the dilaton is flat" in str(point)


@pytest.mark.parametrize(
    ("theory", "k", "quanta", "message"),
    [
        ("m-theory", 4, {"F2": [1]}, "M-theory has no flux 'F2'; its fluxes are G4, G7"),
        ("type-iia", 3, {"F3": [1]}, "type IIA has no flux"),
        ("m-theory", 5, {"G4": [1]}, "that is 5, not 1"),
        ("m-theory", 4, {"G7": [1]}, "no invariant 7-form"),
        ("m-theory", 4, {"G4": [0.5]}, r"no integer.*\(1/2\)"),
        ("m-theory", 4, {"G4": [sympy.sqrt(2)]}, "no integer"),
        ("m-theory", 4, {"G4": {(0, 1, 2, 3): "3/2"}}, "no integer"),
        ("m-theory", 4, {"G4": {(0, 1): 1}}, "G4 is a 4-form"),
        ("m-theory", 4, {"G4": [x]}, "depends on x"),
        ("m-theory", 4, {"G4": [math.nan]}, "finite"),
        ("m-theory", 4, {"G4": [1], "g4": [1]}, "twice"),
        ("m-theory", 4, [1], "must map names"),
        ("m-theory", 8, {"G4": {(0, 1, 2, 3): 1, (4, 5, 6, 7): 1}}, r"Bianchi identity: G4 \^ G4"),
        ("type-iia", 3, {"H3": [1], "F0": [1]}, r"Bianchi identity: H3 \^ F0"),
        ("type-iib", 6, {"H3": {(0, 1, 2): 1}, "F3": {(3, 4, 5): 1}}, r"Bianchi identity: H3 \^ F3"),
    ],
)
def test_bad_quanta_are_refused(theory, k, quanta, message):
    with pytest.raises(InputError, match=message):
        EffectivePotential(on_torus(theory, k, np.eye(k)), quanta=quanta)


def test_quanta_are_refused_where_they_mean_nothing():
    screw = CasimirModel(10, ["-z2, z1, z3+1/4"], "type-iib", [0, 0, HALF])
    with pytest.raises(InputError, match=r"no integer.*\(1/4\)"):
        EffectivePotential(screw, quanta={"F1": {(2,): 1}})
    with pytest.raises(InputError, match=r"F1: .*not invariant"):
        EffectivePotential(screw, quanta={"F1": {(0,): 1}})
    with pytest.raises(LimitError, match="quanta"):
        EffectivePotential(screw, quanta={"F1": [10**400]})
    with pytest.raises(InputError, match="NaN"):
        EffectivePotential(screw, quanta={"F1": sympy.Matrix([1])}).potential([1, 1, math.nan])
    with pytest.raises(InputError, match="do not go together"):
        EffectivePotential(screw, [{(2,): 1}], quanta={})
    with pytest.raises(InputError, match="for another spectrum give `fluxes`"):
        EffectivePotential(CasimirModel(6, KLEIN_BOTTLE, "scalar", None), quanta={"G4": []})
    with pytest.raises(InputError, match="dilaton's name"):
        EffectivePotential(on_torus("type-iib", 1, [[phi]]), quanta={})


def test_the_four_form_needs_an_orientation():
    group = Group(["-z1, z2+1/2, z3, z4, z5"])
    model = CasimirModel(11, group, "m-theory", pin_structures(group, 1)[0])
    with pytest.raises(InputError, match="non-orientable"):
        EffectivePotential(model, quanta={"G4": [1]})
    with pytest.warns(InputWarning, match="twisted form"):
        EffectivePotential(model, quantised_forms(group, 4))


def test_plain_fluxes_warn_where_they_leave_the_named_theory():
    with pytest.warns(InputWarning, match="M-theory has no 2-form flux"):
        EffectivePotential(on_torus("m-theory", 2), [{(0, 1): 1}])
    with pytest.warns(InputWarning, match="leave out the dilaton"):
        V = EffectivePotential(on_torus("type-iib", 3, x * sympy.eye(3)), [{(0, 1, 2): 1}])
    point = pickle.loads(pickle.dumps(V)).critical_point([1])
    assert (point.names, point.axion_is_sourced) == (("x",), None)
    assert "dilaton            left out" in str(point)


def test_a_theory_is_known_by_its_fields_and_its_quanta_are_kept():
    numbers = [2]
    model = CasimirModel(10, ["z1+1/2"], Spectrum(list(Spectrum("type-iib"))), [0])
    V = EffectivePotential(model, quanta={"f1": numbers}, extra_terms=phi**2)
    numbers[0] = 3
    V.quanta.clear()
    copy = pickle.loads(pickle.dumps(V))
    assert (copy.quanta, copy.potential([2, 1])) == ({"F1": (2,)}, V.potential([2, 1]))
