"""`scan`: records, failures, resuming and refusals. Processes that get killed are in test_scan_recovery."""

import dataclasses
import functools
import json
import math
import operator
import os
import shutil
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numpy as np
import pandas
import pytest
import sympy
from executors import Inline
from hypothesis import given
from hypothesis import strategies as st

from rfm_algebra import InputError, catalogue, spin_structures
from rfm_numeric import CasimirModel, casimir_potential, read_scan, scan, set_threads
from rfm_numeric._scans.json_values import decode, encode
from rfm_numeric._scans.pools import local_pool

needs_fork = pytest.mark.skipif(local_pool.START_METHOD != "fork", reason="workers must inherit the function")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "results.jsonl"


def power(x, exponent=2):
    return x**exponent


@needs_fork
def test_a_closure_over_spin_structures(path):
    manifold, metric = catalogue.get("G2"), np.eye(3)

    def potential(spin):
        return {"V": casimir_potential(11, spin.group, "m-theory", spin, metric), "threads": set_threads(1)}

    structures = spin_structures(manifold)
    frame = pandas.DataFrame(scan(potential, structures, path, processes=2))
    assert list(frame.columns) == ["index", "manifold", "h", "lifts", "V", "threads", "error"]
    assert list(frame.V) == [casimir_potential(11, manifold, "m-theory", spin, metric) for spin in structures]
    assert list(frame.h) == [list(spin.h) for spin in structures]
    assert set(frame.manifold) == {manifold.name}
    assert set(frame.threads) == {1}


@needs_fork
def test_failures_are_recorded_and_stop_nothing(path):
    def moody(x):
        if x == 1:
            raise ValueError("two\nlines")
        if x == 2:
            raise SystemExit(3)
        if x in (3, 11):
            os._exit(1)
        return x

    records = scan(moody, range(20), path, processes=2)
    errors = {record["index"]: record["error"] for record in records if record["error"]}
    assert (errors[1], errors[2]) == ("ValueError: two lines", "SystemExit: 3")
    assert {index for index, error in errors.items() if error.startswith("WorkerLost")} == {3, 11}
    assert [record["result"] for record in records if not record["error"]] == [
        0,
        *range(4, 11),
        *range(12, 20),
    ]
    before = path.read_bytes()
    assert scan(moody, range(20), path, processes=1) == records
    assert path.read_bytes() == before


def test_no_bit_of_a_result_depends_on_earlier_cases(path):
    potential = CasimirModel(11, catalogue.get("G4"), "m-theory", [0, 0, "1/2"]).potential
    records = scan(potential, [[1.1, 2.3]] * 40, path, client=Inline())
    assert len({record["result"] for record in records}) == 1


def test_spawned_workers(path, monkeypatch):
    monkeypatch.setattr(local_pool, "START_METHOD", "spawn")
    with pytest.raises(InputError, match="top of a module"):
        scan(lambda x: x, [1], path)
    assert [record["result"] for record in scan(math.sqrt, [4, 9], path, processes=1)] == [2, 3]


def test_a_file_cut_at_any_byte_resumes_to_the_same_file(path):
    scan(power, range(3), path, client=Inline())
    whole = path.read_bytes()
    for size in [*range(0, len(whole), 7), *range(len(whole) - 45, len(whole) + 1)]:
        path.write_bytes(whole[:size])
        stored, executor = max(whole[: size + 1].count(b"\n") - 1, 0), Inline()
        assert len(read_scan(path)) == stored
        scan(power, range(3), path, client=executor)
        assert (path.read_bytes(), executor.calls) == (whole, 3 - stored)


@pytest.mark.parametrize("end", [b"\r", b"\r\n"])
def test_other_line_ends_and_a_last_line_without(path, end):
    scan(power, range(3), path, client=Inline())
    path.write_bytes(before := path.read_bytes().strip().replace(b"\n", end))
    executor = Inline()
    assert [record["result"] for record in scan(power, range(4), path, client=executor)] == [0, 1, 4, 9]
    assert (executor.calls, path.read_bytes().startswith(before)) == (1, True)


def test_a_file_that_is_replaced_meanwhile_stops_the_scan(path):
    def save_again(x):
        os.replace(shutil.copyfile(path, path.with_suffix(".new")), path)

    with pytest.raises(InputError, match="saved by another program"):
        scan(save_again, [1], path, client=Inline())


def test_gaps_are_filled_and_more_cases_may_follow(path):
    scan(power, range(5), path, client=Inline())
    header, *lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join([header, lines[4], lines[1], "\n", lines[2]]))
    executor = Inline()
    records = scan(power, iter(range(7)), path, client=executor)
    assert [record["result"] for record in records] == [n * n for n in range(7)]
    assert (executor.calls, records[-1]["case"], len(records[1:3])) == (4, 6, 2)


def scaled_by(factor):
    return lambda x: factor * x


def model(h):
    return CasimirModel(11, catalogue.get("T1"), "m-theory", [h]).potential


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({}, {"settings": {"exponent": 3}}, "exponent was 2 and is now 3"),
        ({}, {"function": functools.partial(power, exponent=3)}, "exponent was 2"),
        ({}, {"function": math.sqrt}, "the function was 'power'"),
        ({}, {"cases": [1, 2, 4]}, "case 2 was 3 and is now 4"),
        ({}, {"cases": [2, 1, 3]}, "case 0"),
        ({}, {"cases": [1, 2]}, "now there are 2"),
        ({"function": lambda x: x + 1}, {"function": lambda x: x - 1}, "code has changed"),
        ({"function": scaled_by(2)}, {"function": scaled_by(3)}, "factor was 2"),
        (
            {"function": functools.partial(operator.mul, 2)},
            {"function": functools.partial(operator.mul, 3)},
            "positional",
        ),
    ],
)
def test_another_scan_is_refused_and_the_file_left_alone(path, first, second, message):
    defaults = {"function": power, "cases": [1, 2, 3], "path": path, "client": Inline()}
    scan(**defaults | first)
    before = path.read_bytes() + b'{"index": 3, "ca'
    path.write_bytes(before)
    with pytest.raises(InputError, match=message):
        scan(**defaults | second)
    assert path.read_bytes() == before


def test_models_that_print_alike_are_told_apart(path):
    used = model("1/2")
    records = scan(used, [[1], [2]], path, client=Inline())
    assert [record["result"] for record in records] == [used([1]), used([2])]
    used.__self__.energy_density([1], [0])
    assert scan(used, [[1], [2]], path, client=Inline()) == records
    assert scan(model("1/2"), [[1], [2]], path, client=Inline()) == records
    with pytest.raises(InputError, match="other settings"):
        scan(model(0), [[1], [2]], path, client=Inline())


OFFSET = 1


def test_a_changed_global_gives_a_warning(path, monkeypatch):
    def shifted(x):
        return x + OFFSET

    scan(shifted, [1], path, client=Inline())
    monkeypatch.setitem(globals(), "OFFSET", 2)
    with pytest.warns(UserWarning, match="OFFSET"):
        scan(shifted, [1], path, client=Inline())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: "my notes, without a line end", "not the results file"),
        (lambda text: text.replace('"version": 2', '"version": 3'), "upgrade"),
        (lambda text: text.replace('"settings"', '"other"'), "first line"),
        (lambda text: text.replace('"index": 0', '"index" 0'), "line 2 is damaged"),
        (lambda text: text.replace('"index": 1', '"index": 0'), "line 3 is damaged or doubled"),
        (lambda text: text.replace('"index": 1', '"index": 10000000000000000000'), "line 3"),
        (lambda text: text + "[]\n", "line 4"),
        (lambda text: text + "my note, without a line end", "line 4"),
        (lambda text: text + '{"index": 2, "note": "whole, but not ours"}', "line 4"),
    ],
)
def test_foreign_and_damaged_files_are_left_alone(path, change, message):
    scan(power, [1, 2], path, client=Inline())
    path.write_text(text := change(path.read_text()))
    with pytest.raises(InputError, match=message):
        scan(power, [1, 2], path, client=Inline())
    assert path.read_text() == text


def test_version_one_stays_readable(path):
    path.write_text(
        '{"format": "rfm-scan", "version": 1, "function": "f", "settings": {}, "globals": {}, "code": null, '
        '"python": "3.11.7"}\n'
        '{"index": 1, "case": {"N": {"$fraction": [1, 2]}}, "error": "ValueError: no"}\n'
        '{"index": 0, "case": [1], "result": {"z": {"$complex": [1, {"$float": "inf"}]}, '
        '"$$x": {"$mpf": ["-0x3", -1]}}}\n'
    )
    assert read_scan(path) == [
        {"index": 0, "case": [1], "z": complex(1, math.inf), "$x": -1.5, "error": None},
        {"index": 1, "N": Fraction(1, 2), "error": "ValueError: no"},
    ]


def test_two_scans_cannot_share_a_file(path):
    (record,) = scan(lambda x: scan(power, [1], path), [0], path, client=Inline())
    assert "another scan is writing" in record["error"]


@dataclasses.dataclass
class Point:
    x: float


def test_numbers_keep_their_digits(path):
    with mpmath.workdps(60):
        third, unit = mpmath.mpf(1) / 3, mpmath.expjpi(mpmath.mpf(1) / 7)
    pairs = [
        (np.float32(0.5), 0.5),
        (np.arange(4).reshape(2, 2), [[0, 1], [2, 3]]),
        (np.True_, True),
        (np.complex64(1 + 2j), 1 + 2j),
        (np.array([np.inf], dtype=np.longdouble), [math.inf]),
        (sympy.Matrix([[sympy.Rational(1, 3), 2]]), [[Fraction(1, 3), 2]]),
        (sympy.Float(0.25), 0.25),
        (sympy.sqrt(2), "sqrt(2)"),
        ({sympy.Symbol("R"): -third}, {"R": -third}),
        (third, third),
        (unit, unit),
        (mpmath.mpc(0, 1), 1j),
        (Point(1.5), {"x": 1.5}),
        ({2, 1}, [1, 2]),
        (catalogue.get("G6").homology, {"rank": 0, "torsion": [4, 4]}),
    ]
    records = scan(lambda n: [pairs[n][0]], range(len(pairs)), path, client=Inline())
    assert [record["result"][0] for record in records] == [stored for _, stored in pairs]
    for line in path.read_text().splitlines():
        json.loads(line, parse_constant=pytest.fail)


def test_huge_integers_and_long_doubles_come_back_whole(path):
    third = np.longdouble(1) / 3
    values = [-(7**9000), Fraction(1, 7**9000), third, -third * np.finfo(np.longdouble).max, third * (1 + 2j)]
    records = scan(operator.pos, values, path, client=Inline())
    assert [(record["case"], record["result"]) for record in records] == list(
        zip(values, values, strict=True)
    )
    assert scan(operator.pos, values, path, client=Inline()) == records
    with pytest.raises(InputError, match="case 2"):
        scan(operator.pos, [*values[:2], np.nextafter(third, 1), *values[3:]], path, client=Inline())


def test_keys_that_read_alike_keep_their_values():
    keyed = {1: "a", "1": "b", sympy.Symbol("R"): "c", sympy.Symbol("R", positive=True): "d"}
    assert encode(keyed) == {"1 (int)": "a", "1": "b", "R": "c", "R (Symbol)": "d"}
    assert list(encode(pandas.Series([1, 2, 3], index=list("xxx"))).values()) == [1, 2, 3]


KEYS = st.text(max_size=3) | st.sampled_from(["$float", "$$", "$fraction"])
LEAVES = st.none() | st.integers() | st.floats(allow_nan=False) | st.fractions() | st.text(max_size=3)


@given(st.recursive(LEAVES, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner), max_leaves=8))
def test_values_come_back(value):
    assert decode(json.loads(json.dumps(encode(value), allow_nan=False))) == value


def test_keys_that_clash_lose_nothing(path):
    cases = pandas.DataFrame({"index": [7], "N": [2]})
    (record,) = scan(lambda case: {"N": 3, "error": 1e-9}, cases, path, client=Inline())
    assert record == {"index": 0, "case_index": 7, "N": 2, "result_N": 3, "result_error": 1e-9, "error": None}


def test_a_generator_may_reuse_its_object(path):
    def cases():
        case = {}
        for case["n"] in range(30):
            yield case

    before = set_threads(3)
    with ThreadPoolExecutor(2) as executor:
        records = scan(operator.itemgetter("n"), cases(), path, client=executor)
    assert set_threads(before) == 3
    assert [record["result"] for record in records] == list(range(30))


def test_no_cases(path):
    assert pandas.DataFrame(scan(power, [], path)).empty


def test_memory_does_not_grow(tmp_path):
    def peak(size):
        tracemalloc.start()
        for end in (size // 2, size):
            assert len(scan(abs, iter(range(end)), tmp_path / f"{size}", client=Inline())) == end
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(2200) - peak(200) < 8 * 2000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"function": [1]}, "no function"),
        ({"function": operator.add}, "one case"),
        ({"settings": {"exponnent": 3}}, "exponnent"),
        ({"settings": [3]}, "settings must map"),
        ({"cases": {1, 2}}, "same order"),
        ({"cases": 5}, "same order"),
        ({"processes": 0}, "at least 1"),
        ({"timeout": math.nan}, "positive number of seconds"),
        ({"timeout": 1, "client": Inline()}, "local processes"),
        ({"client": "a cluster"}, "distributed.Client"),
        ({"client": Inline(), "processes": 2}, "not both"),
        ({"path": "results.CSV"}, "JSON lines"),
        ({"path": "."}, "directory"),
        ({"path": "missing/results"}, "cannot open"),
    ],
)
def test_bad_arguments_leave_no_file(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        scan(**{"function": power, "cases": [1], "path": "results"} | arguments)
    assert not list(tmp_path.iterdir())


def test_a_case_that_cannot_travel_is_not_stored_as_a_failure(path):
    with pytest.raises(InputError, match="pickled"):
        scan(callable, [lambda: 0], path, processes=1)
    assert len(read_scan(path)) == 0
