"""Which levels count as one depends on where the numbers came from, not on how long they are."""

import math
import pickle
from decimal import Decimal, localcontext
from fractions import Fraction

import mpmath
import numpy as np
import pandas
import pytest
import sympy

from rfm_algebra import Field, Group
from rfm_numeric import CasimirModel

TORUS = Group([], dimension=2)
HEXAGONAL, SQUARE, OBLONG = [1, 6, 6, 6], [1, 4, 4, 4], [1, 2, 2, 4]
R, a = sympy.symbols("R a")
N = 10**13


def states(metric, x=None, fields="scalar"):
    model = CasimirModel(5, TORUS, fields, None, metric)
    found = [level.bosons for level in model.kaluza_klein_levels(x, count=4)]
    assert [level.bosons for level in pickle.loads(pickle.dumps(model)).kaluza_klein_levels(x, 4)] == found
    return found


def with_digits(digits, compute):
    with mpmath.workdps(digits), localcontext(prec=digits):
        return compute()


ROUNDED_ONES = {
    "double": 1 - 2.0**-53,
    "float32": np.float32(1 - 2.0**-24),
    "float16": np.float16(1 - 2.0**-11),
    "longdouble": 1 - np.finfo(np.longdouble).eps,
    "a double in a long double": np.longdouble(1 - 2.0**-53),
    **{f"mpmath {n}": with_digits(n, lambda: 1 - mpmath.eps) for n in (10, 15, 30, 100)},
    "Float": 1 - sympy.Float(2, 30) ** -102,
    "Decimal": with_digits(28, lambda: 1 / Decimal(3) * 3),
    "a double in a Decimal": Decimal(1 - 2.0**-53),
}


@pytest.mark.parametrize("one", ROUNDED_ONES.values(), ids=ROUNDED_ONES)
def test_rounding_splits_no_level(one):
    assert states([[1, "1/2"], ["1/2", one]]) == HEXAGONAL
    assert states(None, [1, "1/2", one]) == states(None, {"c1": one, "c2": 0.5, "c3": 1}) == HEXAGONAL


def test_the_hexagonal_torus_from_its_basis():
    with mpmath.workdps(30):
        basis = mpmath.matrix([[1, 0], [mpmath.mpf(1) / 2, mpmath.sqrt(3) / 2]])
        assert states(basis * basis.T) == HEXAGONAL
        assert states([[R, R / 2], [R / 2, R * (1 - sympy.Float(2, 30) ** -102)]], [2]) == HEXAGONAL
    assert states([[R, R / 2], [R / 2, R * (1 - 2.0**-53)]], [sympy.sqrt(2)]) == HEXAGONAL


@pytest.mark.parametrize(
    "sides",
    [
        (N, N + 1),
        np.array([N, N + 1]),
        (str(N), Decimal(N + 1)),
        (1, Fraction(2**52 + 1, 2**52)),
        (sympy.sqrt(2) * N**5, sympy.sqrt(2) * (N**5 + 1)),
        (1, 1 + sympy.exp(-200)),
        with_digits(30, lambda: (mpmath.mpf(N), mpmath.mpf(N + 1))),
        with_digits(30, lambda: (1, 1 + mpmath.mpf("1e-20"))),
        (1, sympy.Float("1.00000000000000000001", 30)),
        (np.float32(1), np.float32(1.001)),
    ],
    ids=str,
)
def test_what_the_numbers_resolve_stays_apart(sides):
    one, other = sides
    assert states([[one, 0.0], [0.0, other]]) == states(None, [one, 0, other]) == OBLONG


def test_whole_numbers_in_formulas_and_containers():
    assert states([N * R, (N + 1) * R], [3]) == states(None, np.array([N, 0, N + 1])) == OBLONG
    assert states(None, pandas.Series({"c3": N + 1, "c2": 0, "c1": N})) == OBLONG
    assert states(np.diag([N, N + 1])) == OBLONG
    assert states(np.diag([N, N + 1.0])) == SQUARE


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (math.sqrt(2) / 10, 1 - math.sqrt(2) / 10, 2),
        (*with_digits(30, lambda: (mpmath.sqrt(2) / 10, 1 - mpmath.sqrt(2) / 10)), 2),
        (np.float32(0.1414), 1 - np.float32(0.1414), 2),
        (sympy.sqrt(2) / 10, 1 - 1 / sympy.sqrt(50), 2),
        (Fraction(1, 4), Fraction(3, 4) + Fraction(1, 2**52), 1),
        (sympy.sqrt(2) / 10, 1 - sympy.sqrt(2) / 10 + sympy.Rational(1, N**5), 1),
    ],
    ids=str,
)
def test_wilson_lines_that_may_be_opposite(first, second, expected):
    fields = [Field("scalar", wilson_line=[x, 0]) for x in (first, second, a, R)]
    assert states([1, 1], None, fields[:2])[0] == expected
    assert states([1, 1], {"a": first, "R": second}, fields[2:])[0] == expected


def test_a_simple_wilson_line_is_exact():
    field = Field("scalar", wilson_line=[10 * a, 0])
    for tenth in 0.1, np.float32(0.1), with_digits(30, lambda: mpmath.mpf(1) / 10):
        assert states([N, N + 1], [tenth], [field]) == OBLONG


def test_masses():
    def lowest(*masses):
        return states([1, 1], None, [Field("scalar", mass=mass) for mass in masses])[0]

    assert (lowest(1, 1 + Fraction(1, N**2)), lowest(math.sqrt(2), 2 / math.sqrt(2))) == (1, 2)


def test_a_model_pickled_without_its_precision():
    state = CasimirModel(5, TORUS, "scalar", None, [0.1 * 3, 0.3]).__getstate__()
    del state["metric_bits"]
    model = CasimirModel.__new__(CasimirModel)
    model.__setstate__(state)
    assert [level.bosons for level in model.kaluza_klein_levels(count=4)] == SQUARE
