"""Masses, Wilson lines, parity, physicists' names and one large dimension, on the exact side."""

import math
import pickle
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from manifolds import HALF, HANTZSCHE_WENDT, KLEIN_BOTTLE, MANIFOLDS, NON_BLOCK_DIAGONAL, THREE_MANIFOLDS

from rfm_algebra import (
    BoundaryConditionError,
    Element,
    Field,
    Group,
    GroupError,
    InputError,
    InputWarning,
    Spectrum,
    casimir_terms,
    pin_structures,
    spin_structures,
    trace_bosons,
    trace_fermions,
    trace_form,
)

CIRCLE, G3, G4 = Group([], dimension=1), THREE_MANIFOLDS["G3"], THREE_MANIFOLDS["G4"]
a, b = sympy.symbols("a b")
EVERY_KIND = [{"type": "form", "rank": p} for p in range(4)] + [
    {"type": name} for name in ("graviton", "dirac", "gravitino")
]


def trace(field, g, D):
    return trace_bosons([field], g, D) + trace_fermions([field], g, D)


@pytest.mark.parametrize("kind", EVERY_KIND, ids=str)
def test_a_mass_is_a_momentum_in_one_more_dimension(kind):
    """But for a spinor, which doubles from odd D to even D."""
    for group in MANIFOLDS.values():
        for D in group.dimension + 1, 10, 11:
            factor = 2 if kind["type"] in ("dirac", "gravitino") and D % 2 else 1
            for g in group:
                assert factor * trace(Field(**kind, mass=2), g, D) == trace(Field(**kind), g, D + 1)


def test_one_large_dimension_removes_an_eigenvalue_one():
    for rotation in "-z2, z1", "-z2, z1-z2", "-z1, z2", "-z4, z1, z2, z3":
        small = Element(rotation)
        k = small.dimension + 1
        large = Element(f"{rotation}, z{k}+1/24")
        for kind in EVERY_KIND:
            assert trace(Field(**kind), large, k + 1) == trace(Field(**kind), small, k + 1)
    assert trace(Field("spinor", weyl=True), "-z2, z1, z3+1/4", 4) == sympy.sqrt(2) / 2
    with pytest.raises(GroupError, match="no eigenvalue 1"):
        trace_form(1, "-z1, -z2", 3)


def test_numbers_of_states():
    """The smallest spinors have 1, 2, 4, 8, 8, 16, 16, 16, 16, 32 real components in D = 2 to 11."""
    components = dict(zip(range(2, 12), [1, 2, 4, 8, 8, 16, 16, 16, 16, 32], strict=True))
    where = {"majorana": {2, 3, 4, 8, 9, 10, 11}, "weyl": {2, 4, 6, 8, 10}, "majorana-weyl": {2, 10}}
    for D in components:
        states = [Field("dirac").states(D)]
        for name, dimensions in where.items():
            if D in dimensions:
                states.append(Field(name).states(D))
            else:
                with pytest.raises(InputError, match=f"in D = {D}, only"):
                    casimir_terms(D, CIRCLE, [Field(name)], [0])
        assert (states[0], 2 * min(states)) == (2 ** (D // 2), components[D])
    assert [Field(name, mass=1).states(4) for name in ("vector", "graviton", "gravitino", "dirac")] == [
        3,
        5,
        4,
        4,
    ]
    assert Field("Photon") == Field("vector") == Field("form", rank=1)


@pytest.mark.parametrize("mass", [0, 0.1, sympy.sqrt(sympy.Rational(753, 10**7)), math.sqrt(7.53e-5 + 1e-4)])
def test_a_wess_zumino_multiplet_cancels(mass):
    multiplet = [Field("scalar", multiplicity=2, mass=mass), Field("majorana" if mass else "weyl", mass=mass)]
    assert len(casimir_terms(4, Group([], dimension=3), multiplet, [0, 0, 0])) == 0
    (term,) = casimir_terms(4, CIRCLE, multiplet, [HALF])
    assert (term.coefficient, term.shift, float(term.mass)) == (2, (HALF,), pytest.approx(float(mass)))


def test_masses_are_kept_whole():
    assert Field("scalar", mass=0.1) == Field("scalar", mass="1/10") == Field("scalar", mass=np.array(0.1))
    assert Field("scalar", mass=1e-200).mass == sympy.Rational(1, 10**200)
    with mpmath.workdps(60):
        mass = Field("scalar", mass=mpmath.sqrt(2)).mass
    assert abs(mass**2 - 2) < sympy.Rational(1, 10**58)
    assert (
        len(casimir_terms(4, CIRCLE, [Field("scalar", multiplicity=2), Field("majorana", mass=1e-30)], [0]))
        == 2
    )


@pytest.mark.parametrize(
    ("D", "fields"),
    [
        (4, [Field("scalar", multiplicity=2), Field("spinor", weyl=True)]),
        (4, [Field("spinor", weyl=True), Field("gravitino", weyl=True)]),
        (5, [Field("spinor", multiplicity=3)]),
        (7, [Field("gravitino")]),
        (8, [Field("spinor", weyl=True), Field("dirac")]),
        (8, [Field("majorana", mass=1)]),
        (9, [Field("majorana", mass=1), Field("majorana", mass=2)]),
        (9, [Field("gravitino", mass=1), Field("gravitino")]),
        (6, [Field("spinor", mass=1)]),
    ],
)
def test_counts_that_no_spinor_has_are_warned_of(D, fields):
    with pytest.warns(InputWarning, match=f"no fields in D = {D}"):
        casimir_terms(D, CIRCLE, fields, [HALF])
    with warnings.catch_warnings(action="error"):
        casimir_terms(D, CIRCLE, fields * 2, [HALF])


def real_components_with_a_mass(D):
    """Of the smallest real equation d psi/dt = (alpha_i d_i + m beta) psi, with alpha_i^2 = 1 = -beta^2."""
    x, z, epsilon = np.array([[0, 1], [1, 0]]), np.diag([1, -1]), np.array([[0, 1], [-1, 0]])
    matrices = [np.eye(1)]
    for _ in range(D // 2):
        *gammas, chirality = matrices
        matrices = [np.kron(gamma, np.eye(2)) for gamma in gammas]
        matrices += [np.kron(chirality, pauli) for pauli in (x, 1j * epsilon, z)]
    generators = [*matrices[: D - 1], 1j * matrices[D - 1]]
    # Frobenius and Schur: the module is real if the squares of the Clifford group have the mean trace 1.
    products = [np.eye(len(generators[0]))]
    for generator in generators:
        products += [product @ generator for product in products]
    indicator = np.mean([np.trace(product @ product) for product in products]).real
    return len(generators[0]) * (1 if indicator > 0.5 else 2)


@pytest.mark.parametrize("D", range(2, 12))
def test_a_massive_fermion_is_warned_of_if_no_real_equation_has_its_states(D):
    field = Field("spinor", mass=1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        casimir_terms(D, CIRCLE, [field], [0])
    assert bool(caught) == (2 * field.states(D) < real_components_with_a_mass(D))


def test_a_rational_wilson_line_is_a_twist():
    line = Field("vector", wilson_line=[0, 0, 0.3])
    twist = Field("vector", twist=[0, 0, "3/10"], generator_phases=["1/10"])
    assert casimir_terms(6, G3, [line], None) == casimir_terms(6, G3, [twist], None)


@pytest.mark.parametrize("x", [0.123456789012, sympy.sqrt(2), a, a * sympy.cos(b) - b])
def test_equal_or_opposite_wilson_lines_cancel(x):
    def terms(boson, fermion, h):
        fields = [Field("scalar", multiplicity=4, wilson_line=[boson]), Field("dirac", wilson_line=[fermion])]
        return list(casimir_terms(4, CIRCLE, fields, [h]))

    assert terms(x, x, 0) == terms(x, -x, 0) == []
    x = sympy.Rational(str(x)) if isinstance(x, float) else x
    assert terms(x + HALF, x, HALF) == terms(1 - x, x, 0) == []
    assert len(terms(x, x, HALF)) == 1


def test_rounding_is_averaged_out_of_a_wilson_line():
    x = 0.1234567890123
    rounded = [x, np.nextafter(x, 1), np.nextafter(x, 0), 0.4]
    for factor in 1, a:
        terms = casimir_terms(
            6, NON_BLOCK_DIAGONAL, [Field("scalar", wilson_line=[factor * y for y in rounded])], None
        )
        assert len(set(terms[0].wilson_line[:3] if terms[0].wilson_line else terms[0].phase[:3])) == 1
    noisy, clean = (Field("scalar", wilson_line=[y, 0, 0.3]) for y in (-1.1e-16, 0))
    assert casimir_terms(6, G4, [noisy], None) == casimir_terms(6, G4, [clean], None)


def test_parity():
    reflection = KLEIN_BOTTLE[1]
    assert trace(Field("form", rank=3, parity=-1), reflection, 11) == -trace_form(3, reflection, 11) == -28
    for name, D in ("m-theory", 11), ("type-iia", 10):
        assert trace_bosons(name, reflection, D) == trace_fermions(name, reflection, D) == 0
    assert Spectrum([[1, 3], [1.5]]) == Spectrum("11D supergravity") == Spectrum("m-theory")
    even = {"Bosons": [{"Type": "Graviton"}, {"Type": "Form", "Rank": 3, "Parity": 1}], "Fermions": [1.5]}
    assert trace_bosons(even, reflection, 11) == 56


def test_a_spectrum_pickled_before_parities():
    spectrum = Spectrum("m-theory") + Field("form", rank=3)
    old = pickle.loads(
        pickle.dumps(Spectrum([Field("graviton"), Field("form", rank=3, multiplicity=2), Field("gravitino")]))
    )
    old._theory = spectrum._theory
    for field in old:
        for name in "mass", "wilson_line", "parity":
            del vars(field)[name]
    assert pickle.loads(pickle.dumps(old)) == spectrum


def test_every_spelling():
    field = Field("vector", mass=0.0123456789, wilson_line=[2 * a], parity=-1)
    mapping = {"type": "photon", "Mass": "0.0123456789", "wilson_line": [2 * a], "Parity": -1}
    assert Spectrum({"Bosons": [mapping]}) == Spectrum([mapping]) == Spectrum(mapping) == Spectrum(field)
    assert repr(field) == "Field('form', rank=1, mass=0.0123456789, wilson_line=(2*a,), parity=-1)"
    assert Spectrum({"Fermions": [{"Type": "Majorana Weyl"}]}) == Spectrum(Field("majorana-weyl"))
    assert [Spectrum(name).theory for name in ("IIB", "iia", "Type 2B", "M")] == [
        "type-iib",
        "type-iia",
        "type-iib",
        "m-theory",
    ]


def with_line(group, line):
    return casimir_terms(6, group, [Field("scalar", wilson_line=line)], None)


REFUSALS = [
    (lambda: Field("scalar", mass=-1), InputError, "positive or 0"),
    (lambda: Field("scalar", mass=1 - sympy.sqrt(2)), InputError, "positive or 0"),
    (lambda: Field("scalar", mass=1j), InputError, "real"),
    (lambda: Field("scalar", mass=sympy.sqrt(-2)), InputError, "real"),
    (lambda: Field("scalar", mass=math.inf), InputError, "finite"),
    (lambda: Field("scalar", mass=True), InputError, "number"),
    (lambda: Field("scalar", mass=a), InputError, "cannot be a modulus"),
    (lambda: Field("weyl", mass=1), InputError, "majorana"),
    (lambda: Field("gravitino", weyl=True, mass=1), InputError, "chiral"),
    (lambda: Field("form", rank=4, self_dual=True, mass=1), InputError, "chiral"),
    (lambda: Field("dirac", weyl=True), InputError, 'Field\\("weyl"\\)'),
    (lambda: Field("vector", rank=2), InputError, "only a form"),
    (lambda: Field("scalar", parity=0), InputError, "1 or -1"),
    (lambda: Field("dirac", parity=-1), InputError, "Pin"),
    (lambda: Field("scalar", wilson_line=0.3), InputError, "list"),
    (lambda: Field("scalar", wilson_line=[sympy.I * a]), InputError, "real"),
    (lambda: with_line(G4, [0.3]), InputError, "length 3"),
    (lambda: with_line(G4, [1e-9, 0, 0.3]), BoundaryConditionError, r"form \(0, 0, a1\)"),
    (lambda: with_line(NON_BLOCK_DIAGONAL, [a, a, b, 0]), BoundaryConditionError, r"\(a1, a1, a1, a2\)"),
    (lambda: with_line(HANTZSCHE_WENDT, [0, 0, Fraction(1, 2)]), BoundaryConditionError, "to be 0"),
    (lambda: casimir_terms(2, CIRCLE, [Field("graviton")], None), InputError, "no polarisations"),
    (
        lambda: casimir_terms(4, KLEIN_BOTTLE, [Field("dirac")], [0, 0]),
        BoundaryConditionError,
        "pin_structures",
    ),
    (
        lambda: casimir_terms(4, KLEIN_BOTTLE, [Field("weyl")], pin_structures(KLEIN_BOTTLE, 1)[0]),
        BoundaryConditionError,
        "orientation",
    ),
    (
        lambda: casimir_terms(11, KLEIN_BOTTLE, "m-theory", pin_structures(KLEIN_BOTTLE, -1)[0]),
        BoundaryConditionError,
        r"needs a Pin\+",
    ),
    (lambda: pin_structures(KLEIN_BOTTLE, 0), InputError, "sign"),
    (lambda: spin_structures(KLEIN_BOTTLE)[0], IndexError, "pin_structures"),
]


@pytest.mark.parametrize(("call", "error", "cause"), REFUSALS, ids=[cause for *_, cause in REFUSALS])
def test_refusals(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


@pytest.mark.parametrize(("word", "kind"), [("photon", "photon"), ("Majorana Weyl", "majorana-weyl")])
def test_a_type_of_field_is_no_name_of_a_spectrum(word, kind):
    with pytest.raises(InputError, match=rf"is a type of field.*Field\('{kind}'\).*m-theory"):
        Spectrum(word)
    assert list(Spectrum("Scalar")) == [Field("scalar")]  # which is both
