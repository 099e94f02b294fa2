"""Cases and settings that print alike, results that print in part, `same_scan`, and scans within workers."""

import collections
import dataclasses
import decimal
import functools
import json
import math
import multiprocessing
import shutil
import threading
import types
from pathlib import Path

import numpy as np
import pytest
import scipy.interpolate
import scipy.sparse
import sympy
from executors import Inline
from sympy.utilities.lambdify import implemented_function

from rfm_algebra import Group, InputError, InputWarning, catalogue
from rfm_numeric import CasimirModel, EffectivePotential, scan
from rfm_numeric._scans.same_scan.identity import identity

x = sympy.Symbol("x")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "results.jsonl"


class Quiet:
    """Its text says nothing of its state."""

    __slots__ = ("factor",)

    def __init__(self, factor):
        self.factor = factor

    def __call__(self, value):
        return self.factor * value

    def __repr__(self):
        return "Quiet()"


def times(factor):
    return lambda value: factor * value


def polynomial(coefficients):
    return lambda value: np.polyval(coefficients, value)


def record(name, power):
    return dataclasses.make_dataclass(name, ["size"], namespace={"__call__": lambda _, v: v**power})(1)


# Each makes another function of 1 than of 2, and the two have the same text.
ALIKE = {
    "lambdify": lambda n: sympy.lambdify(x, n * x),
    "lambdify with a module": lambda n: sympy.lambdify(x, sympy.Function("f")(x), {"f": times(n)}),
    "lambdify for mpmath": lambda n: sympy.lambdify(x, [sympy.zeta, sympy.sin][n - 1](x), "mpmath"),
    "an implemented function": lambda n: sympy.lambdify(x, implemented_function("f", times(n))(x)),
    "lambdas on one line": lambda n: [lambda v: v + 1, lambda v: v + 2][n - 1],
    "a closure": times,
    "a closure over a list": lambda n: polynomial([n, 0]),
    "a default": lambda n: lambda v, n=n: n * v,
    "a partial of a closure": lambda n: functools.partial(times(n)),
    "a cached function": lambda n: functools.cache(times(n)),
    "a vectorised function": lambda n: np.vectorize(times(n)),
    "slots": Quiet,
    "a method": lambda n: Quiet(n).__call__,
    "a built-in method": lambda n: dict.fromkeys(range(9), n).get,
    "a spline": lambda n: scipy.interpolate.CubicSpline([0, 1, 2], [0, n, 0]),
    "a polynomial": lambda n: np.poly1d([1 + n * 1e-9 - 1e-9, -3]),
    "a record's method": lambda n: record("Shape", n),
}


def of_a_setting(value, side):
    return float(side(value))


def of_a_case(sides):
    return float(sides["side"](3))


@pytest.mark.parametrize("kind", ALIKE)
def test_a_setting_is_known_by_its_content(path, kind):
    def run(n, cases, client):
        return scan(of_a_setting, cases, path, settings={"side": ALIKE[kind](n)}, client=client)

    run(1, [3], Inline())
    run(1, [3, 4], client := Inline())
    assert client.calls == 1
    before = path.read_bytes()
    with pytest.raises(InputError, match="side"):
        run(2, [3, 4, 5], Inline())
    assert path.read_bytes() == before


@pytest.mark.parametrize("kind", ALIKE)
def test_a_case_is_known_by_its_content(path, kind):
    def run(last, client):
        return scan(of_a_case, [{"side": ALIKE[kind](n)} for n in [1] * 9 + [last]], path, client=client)

    run(1, Inline())
    run(1, client := Inline())
    assert client.calls == 0
    with pytest.raises(InputError, match="case 9"):
        run(2, Inline())


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (collections.namedtuple("Disc", "r")(1), collections.namedtuple("Ball", "r")(1)),
        (sympy.Symbol("R", positive=True), sympy.Symbol("R")),
        ({1: 2}, {"1": 2}),
        (Group(["z1+1/2"]), Group(["z1+1/2"], orbifold=True)),
    ],
)
def test_values_with_one_text_are_told_apart(path, first, second):
    def described(case):
        return repr([case, getattr(case, "is_positive", None)])

    scan(described, [first], path, client=Inline())
    with pytest.raises(InputError, match="case 0"):
        scan(described, [second], path, client=Inline())


def test_the_flag_of_an_orbifold_leaves_manifolds_their_identity():
    assert identity(Group(["z1+1/2"])).keys() == {"class", "dimension", "generators"}
    assert identity(Group(["-z1"], orbifold=True))["orbifold"] is True


def forget_fingerprints(path):
    """As commit d849afc wrote the file."""
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    new = ("fingerprint", "fingerprints", "helpers")
    path.write_text("".join(json.dumps({k: v for k, v in e.items() if k not in new}) + "\n" for e in lines))


def test_a_file_without_fingerprints_is_checked_once(path):
    def run(n, cases, client):
        return scan(of_a_setting, cases, path, settings={"side": sympy.lambdify(x, n * x)}, client=client)

    run(1, [3], Inline())
    forget_fingerprints(path)
    with pytest.raises(InputError, match=r"case 0 gave 3\.0 and now gives 6\.0"):
        run(2, [3, 4], Inline())
    for calls in (2, 0):
        run(1, [3, 4], client := Inline())
        assert client.calls == calls


def test_old_cases_that_are_too_many_to_check_give_a_warning(path):
    cases = [{"side": times(n)} for n in range(12)]
    scan(of_a_case, cases, path, client=Inline())
    forget_fingerprints(path)
    with pytest.warns(InputWarning, match="a later case has changed"):
        scan(of_a_case, cases, path, client=Inline())


def test_a_setting_that_cannot_be_read_is_checked_every_time(path):
    def run(n):
        lock, factors = threading.Lock(), [n]
        side = lambda value: lock and factors[0] * value  # noqa: E731
        return scan(of_a_setting, [3], path, settings={"side": side}, client=Inline())

    run(1)
    with pytest.warns(InputWarning, match="hides whether side has changed"):
        run(1)
    with pytest.raises(InputError, match="now gives 6"):
        run(2)


def helper(value):
    return value


def test_functions_that_the_function_calls(path, monkeypatch):
    def calling(inner):
        return lambda value: helper(inner(value))

    scan(calling(times(1)), [1], path, client=Inline())
    with pytest.raises(InputError, match="enclosed function inner has changed"):
        scan(calling(times(2)), [1], path, client=Inline())
    monkeypatch.setitem(globals(), "helper", times(2))
    with pytest.warns(InputWarning, match="helper have changed"):
        scan(calling(times(1)), [1], path, client=Inline())


def test_the_user_may_vouch_for_a_scan_whose_results_have_changed(path):
    """The solver of another release finds other points."""
    shutil.copyfile(Path(__file__).with_name("released_scans") / "vacua.jsonl", path)
    header, first, *rest = map(json.loads, path.read_text().splitlines())
    first["result"]["moduli"][0] *= 2
    path.write_text("".join(json.dumps(line) + "\n" for line in (header, first, *rest)))
    V = EffectivePotential(CasimirModel(5, Group([], dimension=1), "scalar", None), [{(0,): "1/100"}])
    cases = [[100], [200], [300], [400]]
    with pytest.raises(InputError, match="pass same_scan=True"):
        scan(V.critical_point, cases, path, client=Inline())
    with pytest.raises(InputError, match=r"case 1\[0\] was 200"):
        scan(V.critical_point, [[100], [201], [300]], path, client=Inline(), same_scan=True)
    records = scan(V.critical_point, cases, path, client=(client := Inline()), same_scan=True)
    assert (client.calls, records[0]["moduli"]) == (1, first["result"]["moduli"])
    assert scan(V.critical_point, cases, path, client=Inline()) == records


def test_vouching_covers_code_but_no_other_setting(path):
    def run(function, factor, **options):
        return scan(function, [1], path, settings={"factor": factor}, client=Inline(), **options)

    run(lambda value, factor: factor * value, 2)
    with pytest.raises(InputError, match="factor was 2"):
        run(lambda value, factor: value * factor, 3, same_scan=True)
    run(lambda value, factor: value * factor, 2, same_scan=True)
    assert run(lambda value, factor: value * factor, 2)[0]["result"] == 2


@pytest.mark.parametrize(
    "result",
    [
        Quiet(2),
        scipy.sparse.eye(3),
        np.poly1d([math.pi, 1]),
        types.SimpleNamespace(values=np.arange(2000.0)),
        {"deep": [object()]},
        times(2),
        iter([1]),
        CasimirModel(5, Group([], dimension=1), "scalar", None),
    ],
    ids=lambda result: type(result).__name__,
)
def test_a_result_that_cannot_be_stored_whole_is_an_error(path, result):
    results = [result, 1]
    failed, other = scan(lambda n: results[n], [0, 1], path, client=Inline())
    assert ("cannot be stored whole" in failed["error"], other["result"]) == (True, 1)


def test_text_that_holds_all_of_a_result_is_stored(path):
    results = [types.SimpleNamespace(V=math.pi, n="a"), decimal.Decimal("0.1"), catalogue.get("G2")[1], x < 1]
    results.append((0.1 + 0.2) * x)
    *texts, formula = (
        record["result"] for record in scan(lambda n: results[n], range(5), path, client=Inline())
    )
    assert texts == [repr(result) for result in results[:4]]
    assert float(formula.removesuffix("*x")) == 0.1 + 0.2


def roots(path, **options):
    return [record["result"] for record in scan(math.sqrt, [4, 9], path, **options)]


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="a new Python is slow")
def test_a_scan_within_a_worker_of_a_pool(path):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        with pytest.raises(InputError, match="may start no processes"):
            pool.apply(roots, [path], {"timeout": 1})
        assert pool.apply(roots, [path], {"processes": 1}) == [2, 3]
        assert pool.apply(roots, [path.with_suffix(".more")]) == [2, 3]
