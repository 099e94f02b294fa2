"""Ordinary input gives the right result, and bad input a refusal that names the cause."""

import contextlib
import itertools
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from manifolds import HALF, HANTZSCHE_WENDT, KLEIN_BOTTLE, T6_Z8, THREE_MANIFOLDS
from sympy.abc import x, y

import rfm_algebra
from rfm_algebra import (
    BoundaryConditionError,
    DifferentialForm,
    Element,
    Field,
    Group,
    GroupError,
    InputError,
    LimitError,
    MetricError,
    RFMError,
    Spectrum,
    SpinStructure,
    allowed_shifts,
    casimir_branes,
    casimir_terms,
    change_coordinates,
    companion_matrix,
    finite_order_matrices,
    invariant_forms,
    invariant_metric,
    moduli_space_metric,
    spin_structures,
    trace_spinor,
)
from rfm_algebra._numbers import parse_number
from rfm_algebra._terms.assembly import density_terms, reduced_terms, traced_terms

THIRD_TURN = [[0, -1, 0], [1, -1, 0], [0, 0, 1]]
G2, G3, CIRCLE = THREE_MANIFOLDS["G2"], THREE_MANIFOLDS["G3"], Group([], dimension=1)


@pytest.mark.parametrize(
    "rotation",
    [
        tuple(map(tuple, THIRD_TURN)),
        *(
            np.array(THIRD_TURN, dtype=kind)
            for kind in (np.int8, np.int64, np.float32, float, complex, object)
        ),
        np.asfortranarray(THIRD_TURN),
        np.array(THIRD_TURN) + np.cos(np.pi / 2),
        list(np.array(THIRD_TURN)),
        sympy.Matrix(THIRD_TURN),
        sympy.ImmutableSparseMatrix(THIRD_TURN) * 1.0,
        [[str(entry).replace("-", "\u2212") for entry in row] for row in THIRD_TURN],
    ],
)
def test_rotations_of_any_type(rotation):
    assert Element(rotation, [0, 0, "1/3"]) == G3.generators[0]
    assert Group([(rotation, [0, 0, "1/3"], None)]) == Group((rotation, [0, 0, "1/3"])) == G3


@pytest.mark.parametrize(
    "shift",
    [
        (0, 0.0, 0.3333333333333333),
        [Decimal(0), sympy.Integer(0), Fraction(1, 3)],
        [0, 0.1 + 0.2 - 0.3, 1 - 2 / 3],
        [0, sympy.Float(0), mpmath.mpf(1) / 3],
        *(np.array([0, 0, 1 / 3], dtype=kind) for kind in (np.float16, np.float32, float, np.longdouble)),
        np.array([[0], [0], [1 / 3]]),
        sympy.Matrix([0, 0, sympy.Rational(1, 3)]),
        sympy.Matrix([[0, 0, sympy.Rational(1, 3)]]),
        ["0", "-0.0e3", " 2 / 6 "],
    ],
)
def test_shifts_of_any_type(shift):
    assert Element(THIRD_TURN, shift) == G3.generators[0]


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_float_metrics_of_any_scale_and_with_rounding_errors(scale):
    G = scale * np.array([[2, 0.1 + 0.2], [0.3 + 1e-15, 1]])
    assert float(DifferentialForm({(0,): 1}, 2).norm_squared(G)) * scale == pytest.approx(1 / 1.91, rel=1e-13)


@given(st.fractions() | st.decimals(allow_nan=False, allow_infinity=False, places=12))
def test_numbers_as_text(number):
    assert parse_number(str(number)) == parse_number(str(number).replace("-", "\u2212")) == Fraction(number)


def twisted(kind, **options):
    return [Field(kind, **options)]


REFUSALS = [
    (lambda: Element([[1, 0]]), InputError, "square"),
    (lambda: Element([]), InputError, "square"),
    (lambda: Element(np.ones((2, 2, 2))), InputError, r"entry \(0, 0\)"),
    (lambda: Element([[1, 0], [0, 0.5]]), InputError, r"entry \(1, 1\).*integer"),
    (lambda: Element([[np.nan]]), InputError, "finite"),
    (lambda: Element([[1]], [0, 0]), InputError, "length 1"),
    (lambda: Element(THIRD_TURN, [0, 0, 0.333333]), InputError, "entry 2 of the shift.*no simple fraction"),
    (lambda: Element([[1]], [sympy.sqrt(2)]), InputError, "rational"),
    (lambda: Element([[1]], ["1/0"]), InputError, "zero"),
    (lambda: Element([[1]], ["1e999999999"]), LimitError, "exponent"),
    (lambda: Element([[1]], ["1" * 10**6]), LimitError, "characters"),
    (lambda: Element([[10**5000]]), LimitError, "digits"),
    (lambda: Element([[1]], itertools.count()), LimitError, "entries"),
    (lambda: Element([[1]], [0], 1), InputError, "0 .* or 1/2"),
    (lambda: Element(np.eye(60)), LimitError, "dimension"),
    (lambda: Element([[2, 0], [0, 1]]), GroupError, "not unimodular"),
    (lambda: Element([[2, 1], [1, 1]]), GroupError, "infinite order"),
    (lambda: Element([[-1, 1], [0, -1]]), GroupError, "infinite order"),
    (lambda: Element("z1, z3"), InputError, "no coordinate z3"),
    (lambda: Element("z1 z2, z2"), InputError, "cannot read"),
    (lambda: Element("z1, "), InputError, "cannot read"),
    (lambda: Element.from_affine([[1, 0], [0.5, 1]]), InputError, "transpose"),
    (lambda: Element("z1")(["x + 1"]), InputError, "not a number"),
    (lambda: Element("-z2, z1") * Element("-z2, z1+z2"), GroupError, "infinite"),
    (lambda: Group([]), InputError, "dimension"),
    (lambda: Group(["z1", "z1, z2"]), InputError, "dimension 2"),
    (lambda: Group([THIRD_TURN]), InputError, "no element"),
    (lambda: Group(["-z1, z2", "-z1+z2, z2"]), GroupError, "infinite group"),
    (lambda: Group(["-z2, z1", "-z2, z1+z2"]), GroupError, "infinite group"),
    (lambda: Group(["z1+1/1000003", "z1+1/999983"]), LimitError, "order 1000003"),
    (lambda: Group(["z1+1/1009", "z1+1/1013"]), LimitError, "more than the limit"),
    (lambda: Group(["z1"] * 1000), LimitError, "generators"),
    (lambda: G3.word("-z1, -z2, z3"), GroupError, "is not in"),
    (lambda: G3.normalized_by(2 * np.eye(3), None), InputError, "unimodular"),
    (lambda: change_coordinates(G3, np.eye(2)), InputError, "3 x 3"),
    (lambda: casimir_branes(Element(-np.eye(24))), LimitError, "branes"),
    (lambda: allowed_shifts(np.diag([-1] + [1] * 20)), LimitError, "shifts"),
    (lambda: finite_order_matrices(24), LimitError, "limit"),
    (lambda: companion_matrix("x**2 + 1", x), InputError, "SymPy expression"),
    (lambda: companion_matrix(1 / x, x), InputError, "no polynomial"),
    (lambda: companion_matrix((x + 1) ** 10**9, x), LimitError, "degree"),
    (lambda: invariant_forms(Group([], dimension=24), 12), LimitError, "components"),
    (lambda: DifferentialForm({(0,): 1, (0, 1): 1}, 2), InputError, "same number"),
    (lambda: DifferentialForm({(2,): 1}, 2), InputError, "from 0 to 1"),
    (lambda: DifferentialForm({(0,): 1}, 2).norm_squared([[1, 2], [2, 1]]), MetricError, "positive definite"),
    (lambda: moduli_space_metric(5, invariant_metric(G3)), InputError, "Einstein frame"),
    (lambda: moduli_space_metric(11, [[x, 1], [0, x]], [x]), MetricError, "not symmetric"),
    (lambda: moduli_space_metric(11, [[x, x], [x, x]], [x]), MetricError, "singular"),
    (lambda: moduli_space_metric(11, [[x * x, x * y], [x * y, y * y]], [x]), MetricError, "singular"),
    (lambda: moduli_space_metric(11, [[x]], [sympy.Symbol("x", positive=True)]), MetricError, "assumptions"),
    (lambda: moduli_space_metric(11, [["x**2"]], [x]), InputError, "not a number"),
    (lambda: moduli_space_metric(12, invariant_metric(Group([], dimension=9))), LimitError, "determinant"),
    (lambda: Spectrum("m-teory"), InputError, "did you mean 'm-theory'"),
    (lambda: Spectrum({"Boson": []}), InputError, "did you mean 'Bosons'"),
    (lambda: Spectrum({"Bosons": [{"Type": "Scalar", "Multiplicty": 2}]}), InputError, "'Multiplicity'"),
    (lambda: Spectrum({"Bosons": [{"Type": "Scalar", "type": "Form"}]}), InputError, "twice"),
    (lambda: Spectrum({"Bosons": [{"Type": "Spinor"}]}), InputError, "among the bosons"),
    (lambda: Spectrum({"Bosons": [{"Type": "Form"}]}), InputError, "rank"),
    (lambda: Spectrum([[3], []]), InputError, "starts with 1 or 0"),
    (lambda: Spectrum([[1], [0.5]]), InputError, "1 for a spinor"),
    (lambda: Spectrum([1, 3]), InputError, "no spectrum"),
    (lambda: Field("spinor", weyl="False"), InputError, "True or False"),
    (lambda: Field("scalar", multiplicity=-1), InputError, "at least 0"),
    (lambda: trace_spinor("-z1, -z2", 4, weyl=True), GroupError, "chirality"),
    (lambda: casimir_terms(3, G3, "scalar", None), InputError, r"D >= k \+ 1"),
    (lambda: casimir_terms(10**6, G3, "scalar", None), LimitError, "D is"),
    (lambda: casimir_terms(10, G3, "m-theory", [0, 0, HALF]), InputError, "D = 11"),
    (lambda: casimir_terms(10, G3, [[0, 3j], []], None), InputError, "self-dual"),
    (lambda: casimir_terms(8, G3, [[0, 3j], []], None), InputError, "self-dual"),
    (
        lambda: casimir_terms(11, ["-z2, z1, z3+1/2"], "scalar", None),
        GroupError,
        "-z1, -z2, z3.* fixed point",
    ),
    (lambda: casimir_terms(11, KLEIN_BOTTLE, "m-theory", [0, 0]), BoundaryConditionError, "not orientable"),
    (lambda: casimir_terms(10, KLEIN_BOTTLE, [[0, 4j], []], None), BoundaryConditionError, "not orientable"),
    (lambda: casimir_terms(11, CIRCLE, "m-theory", None), BoundaryConditionError, "spin is None"),
    (lambda: casimir_terms(11, CIRCLE, "m-theory", [0.25]), BoundaryConditionError, "0 or 1/2"),
    (lambda: casimir_terms(11, G2, "m-theory", [0, 0, 0]), BoundaryConditionError, r"valid.*\(0, 0, 1/2\)"),
    (lambda: casimir_terms(11, G2, "m-theory", spin_structures(G3)[0]), BoundaryConditionError, "belongs"),
    (
        lambda: casimir_terms(6, G3, twisted("scalar", twist=[HALF, 0, 0]), None),
        BoundaryConditionError,
        "preserve",
    ),
    (
        lambda: casimir_terms(6, G3, twisted("scalar", twist=[0, 0, 0.2]), None),
        BoundaryConditionError,
        "Phases",
    ),
    (
        lambda: casimir_terms(6, G2, twisted("spinor", twist=[0, 0, 0]), None),
        BoundaryConditionError,
        "be 1/2",
    ),
    (lambda: casimir_terms(6, G3, twisted("scalar", generator_phases=[0, 0]), None), InputError, "length 1"),
    (lambda: SpinStructure(HANTZSCHE_WENDT, [HALF, HALF, 0]), BoundaryConditionError, "relation"),
    (lambda: traced_terms(6, G3[1], twisted("scalar", generator_phases=["1/3"]), None), InputError, "lone"),
    (lambda: traced_terms(11, G2[1], "m-theory", [0, 0, 0]), BoundaryConditionError, "no spin structure"),
    (
        lambda: traced_terms(6, G3[1], twisted("scalar", twist=[0, 0, 0.2]), None),
        BoundaryConditionError,
        "power 3",
    ),
    (lambda: reduced_terms(6, "-z1, z2", [0, 0]), GroupError, "fixed point"),
    (lambda: density_terms(10, T6_Z8, "scalar", None, [8]), InputError, "no element 8"),
]


@pytest.mark.parametrize(("call", "error", "cause"), REFUSALS, ids=[cause for *_, cause in REFUSALS])
def test_refusals(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


texts = st.text("z123xy+-*/.,; ()elift\u2212\u00b2", max_size=20)
keys = st.sampled_from(["Bosons", "Fermions", "Type", "Rank", "Weyl", "Twist", "scalar", "form", "3/2i", 0])
leaves = st.none() | st.booleans() | st.integers(-2, 3) | st.floats() | st.complex_numbers() | texts | keys
values = st.recursive(
    leaves, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3), max_leaves=8
)


@settings(max_examples=300)
@pytest.mark.filterwarnings("ignore::rfm_algebra.InputWarning")
@given(texts, values, values)
def test_any_input_is_read_or_refused(text, first, second):
    readers = [
        lambda: parse_number(text),
        lambda: Element(text),
        lambda: Element(first, second),
        lambda: Element([[1]], first, second),
        lambda: Group(first, second),
        lambda: Field("form", rank=first, self_dual=second),
        lambda: casimir_terms(5, CIRCLE, first, second),
    ]
    for reader in readers:
        with contextlib.suppress(RFMError):  # any other exception fails the test
            assert reader() is not None


def test_errors_and_numbers_load_without_sympy():
    code = "import sys, rfm_algebra, rfm_algebra._numbers; sys.exit('sympy' in sys.modules)"
    root = rfm_algebra.__path__[0] + "/.."
    assert subprocess.run([sys.executable, "-c", code], cwd=root, check=False).returncode == 0


def test_every_public_name_resolves_and_has_an_example():
    for name in rfm_algebra.__all__:
        value = getattr(rfm_algebra, name)
        members = [member for key, member in vars(value).items() if not key.startswith("_")]
        for item in [value, *(m for m in members if isinstance(m, property | type(twisted) | classmethod))]:
            assert ">>>" in item.__doc__, item


@pytest.mark.parametrize("tiny", [1e-20, sympy.Float(1e-20), np.float64(1e-20)])
def test_a_tiny_float_with_units_is_not_zero(tiny):
    (form,) = invariant_forms(Group([], dimension=1), 1)
    assert (tiny * form).components == {(0,): sympy.Rational(1, 10**20)}
    assert form.norm_squared([[tiny]]) == 10**20
