"""Which calls of `scan` count as the same one, also across releases and versions of Python."""

import dataclasses
import enum
import functools
import inspect
import json
import random
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
import sympy
from executors import Inline

import rfm_algebra
import rfm_numeric
from rfm_algebra import (
    DifferentialForm,
    Field,
    Group,
    InputError,
    InputWarning,
    Spectrum,
    SpinStructure,
    catalogue,
    pin_structures,
)
from rfm_numeric import CasimirModel, EffectivePotential, read_scan, scan
from rfm_numeric._cli import main
from rfm_numeric._scans.json_values import digest
from rfm_numeric._scans.same_scan import own_objects
from rfm_numeric._scans.same_scan.identity import identity

RELEASED = Path(__file__).with_name("released_scans")
old = runpy.run_path(str(RELEASED / "calls.py"))
GROUP, SPINS, POINTS = old["GROUP"], old["SPINS"], old["POINTS"]
released_calls = functools.cache(old["calls"])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "results.jsonl"


def released(name, path):
    shutil.copyfile(RELEASED / f"{name}.jsonl", path)
    function, cases, settings = released_calls()[name]
    return {"function": function, "cases": cases, "path": path, "settings": settings, "client": Inline()}


@pytest.mark.parametrize("name", sorted(file.stem for file in RELEASED.glob("*.jsonl")))
def test_released_scans_resume(path, name):
    call = released(name, path)
    before, lines = list(read_scan(path)), path.read_bytes().splitlines()[1:]
    records = scan(**call)
    assert records[:3] == before
    assert path.read_bytes().splitlines()[1:4] == lines
    assert [record["error"] for record in records] == [None] * len(call["cases"])
    assert json.loads(path.read_text().splitlines()[0])["version"] == 2
    again = Inline()
    assert scan(**call | {"client": again}) == records
    assert again.calls == {"models_as_cases": 3, "spectra_as_cases": 1}.get(name, 0)


def test_a_released_table_resumes(tmp_path):
    path = shutil.copyfile(RELEASED / "three.csv", tmp_path / "three.csv")
    before = read_scan(path)
    assert main(f"scan -k 3 --spectrum m-theory --processes 1 --out {path}".split()) == 0
    rows = read_scan(path)
    assert (rows[: len(before)], len(before), len(rows)) == (before, 13, 28)


def massive_scalar():
    return [Field("form", rank=1), Field("scalar", multiplicity=2, twist=["1/2", "1/2", 0], mass="1e-9")]


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("method", lambda: {"function": CasimirModel(11, GROUP, "m-theory", SPINS[0]).potential}, "self has"),
        ("method", lambda: {"settings": {"eps": 1e-11}}, "eps was 1e-12"),
        (
            "holder",
            lambda: {"function": old["Holder"](CasimirModel(11, GROUP, "scalar", None))},
            "case 0 gave",
        ),
        ("vacua", lambda: {"function": old["with_flux"]("1/101").critical_point}, "case 0 gave"),
        ("spectrum", lambda: {"settings": {"spectrum": Spectrum("m-theory").bosons}}, "spectrum was"),
        ("fields", lambda: {"settings": {"spectrum": massive_scalar()}}, r"\[1\].mass was not set"),
        ("models_as_cases", lambda: {"cases": released_calls()["models_as_cases"][1][::-1]}, "case 0 gave"),
        ("objects", lambda: {"cases": [Group(["-z2, z1, z3+3/4"])] * 3}, "case 0 was"),
    ],
)
def test_released_scans_refuse_another_call(path, name, change, message):
    call = released(name, path)
    with pytest.raises(InputError, match=message):
        scan(**call | change())
    assert path.read_bytes() == (RELEASED / f"{name}.jsonl").read_bytes()


def test_a_changed_global_of_a_released_scan_warns_every_time(path, monkeypatch):
    call = released("global_model", path)
    monkeypatch.setitem(call["function"].__globals__, "MODEL", CasimirModel(11, GROUP, "scalar", None))
    for _ in range(2):
        with pytest.warns(InputWarning, match="MODEL has changed"):
            assert len(scan(**call)) == len(POINTS)


def samples():
    klein, (a, b) = Group(["-z1, z2+1/2"]), sympy.symbols("a b")
    model = CasimirModel(11, GROUP, "m-theory", SPINS[1])
    IIA = CasimirModel(10, GROUP, "type-iia", SPINS[1])
    return [
        GROUP,
        Group([GROUP.generators[0] ** 3]),
        Group(["z2, -z1, z3+3/4; lift 1/2"]),
        GROUP[1],
        catalogue.get("G4"),
        *SPINS[:2],
        pin_structures(klein, 1)[0],
        pin_structures(klein, -1),
        Field("scalar"),
        Field("scalar", mass=1),
        Field("scalar", parity=-1),
        Field("scalar", wilson_line=[a]),
        Spectrum("m-theory"),
        DifferentialForm({(0, 1): 2}, 3),
        model,
        CasimirModel(11, GROUP, "m-theory", SPINS[0]),
        CasimirModel(11, GROUP, "m-theory", SPINS[1], sympy.diag(a, a, b)),
        CasimirModel(11, GROUP, "m-theory", SPINS[1], sympy.diag(a, a, b), [b, a]),
        model.potential,
        EffectivePotential(model),
        EffectivePotential(model, kappa=2),
        EffectivePotential(model, extra_terms=1),
        EffectivePotential(IIA),
        EffectivePotential(IIA, quanta={}),
        EffectivePotential(IIA, quanta={"F2": [1]}),
        old["with_flux"]("1/100"),
        old["with_flux"]("1/101"),
    ]


def test_identities_differ_and_never_change():
    """Files of users hold these digests."""
    found = [digest(identity(sample)) for sample in samples()]
    assert len(set(found)) == len(found)
    assert digest(found) == "f2454f9df51a"


def test_equal_objects_have_one_identity():
    fields = [Field("graviton"), Field("scalar")]
    assert identity(Spectrum(fields)) == identity(Spectrum(fields[::-1]))
    assert identity(Field("scalar", mass=0, parity=1)) == {"class": "Field", "type": "scalar"}
    h = [0, 0, 0.5]
    models = [CasimirModel(11, GROUP, "m-theory", spin) for spin in (h, SpinStructure(GROUP, h))]
    models[0].contributions([1, 1])
    assert identity(models[0]) == identity(models[1])


def test_every_public_class_has_an_identity():
    public = [getattr(module, name) for module in (rfm_algebra, rfm_numeric) for name in module.__all__]
    generic = (BaseException, enum.Enum, tuple, sympy.Basic)
    kinds = [x for x in public if inspect.isclass(x) and not issubclass(x, generic)]
    assert [
        kind
        for kind in kinds
        if not dataclasses.is_dataclass(kind)
        and not any(base.__name__ in own_objects._DESCRIPTIONS for base in kind.__mro__)
    ] == []


def test_cases_that_print_alike_are_told_apart(path):
    first, second = (CasimirModel(11, GROUP, "m-theory", spin) for spin in SPINS[:2])
    scan(repr, [first], path, client=Inline())
    with pytest.raises(InputError, match="case 0 prints as before"):
        scan(repr, [second], path, client=Inline())


def defined(source, folder=None):
    """The function f of this source, from a file if there is a folder."""
    if folder is None:
        exec(source, space := {})
        return space["f"]
    file = folder / f"module_{digest(source)}.py"
    file.write_text(source)
    return runpy.run_path(str(file))["f"]


def edit_header(path, **entries):
    header, rest = path.read_text().split("\n", 1)
    path.write_text(f"{json.dumps(json.loads(header) | entries)}\n{rest}")


PLAIN = "def f(x):\n    def g(y):\n        return y\n    if x is None:\n        return\n    return g(x) ** 2"
DOCUMENTED = "\n\n" + PLAIN.replace("f(x):", 'f(x):\n    "A."').replace("g(y):", 'g(y):  # c\n        "B."')
CHANGED = PLAIN.replace("** 2", "** 3")  # but not for 0 and 1


def test_docstrings_and_comments_are_no_change(path):
    scan(defined(PLAIN), [0, 1], path, client=Inline())
    assert scan(defined(DOCUMENTED), [0, 1, 2], path, client=Inline())[2]["result"] == 4


@pytest.mark.parametrize("python", ["3.11.0", "3.99.1"])
def test_another_python_with_the_source(path, python):
    scan(defined(PLAIN, path.parent), [0, 1], path, client=Inline())
    edit_header(path, python=python, code="other instructions")
    with pytest.raises(InputError, match="code has changed"):
        scan(defined(CHANGED, path.parent), [0, 1, 2], path, client=Inline())
    assert len(scan(defined(DOCUMENTED, path.parent), [0, 1, 2], path, client=Inline())) == 3


def test_another_python_without_the_source(path):
    scan(defined(PLAIN), [0, 1], path, client=Inline())
    edit_header(path, python="3.99.1", code="other instructions")
    with pytest.warns(InputWarning, match="hides whether the function's code has changed"):
        scan(defined(PLAIN), [0, 1, 2], path, client=Inline())
    edit_header(path, python="3.99.1")
    with pytest.raises(InputError, match="case 2 gave 4 and now gives 8"):
        scan(defined(CHANGED), [0, 1, 2, 3], path, client=Inline())


def test_results_that_vary_lock_nobody_out(path):
    def timed(x):
        return {"square": x * x, "seconds": random.random()}

    scan(timed, [1, 2], path, client=Inline())
    edit_header(path, python="3.99.1", code="other instructions")
    with pytest.warns(InputWarning, match="no clear difference"):
        assert len(scan(timed, [1, 2, 3], path, client=Inline())) == 3


def test_an_enclosed_element_or_method_is_a_setting(path):
    def moving(g):
        return lambda z: np.array(g(z), dtype=float)

    scan(moving(GROUP[1]), [[1, 0, 0]], path, client=Inline())
    with pytest.raises(InputError, match=r"g\.map was"):
        scan(moving(GROUP[2]), [[1, 0, 0]], path, client=Inline())
