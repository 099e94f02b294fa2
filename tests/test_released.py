"""Programs, pickles and unfinished files of every release keep working. See tests/released/samples.py."""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from executors import Inline
from released import samples

from rfm_numeric import read_scan, scan
from rfm_numeric._cli import main

FOLDER = Path(samples.__file__).parent
INTERFACES = {path.stem: json.loads(path.read_text()) for path in FOLDER.glob("*.json")}
PICKLES = {path.stem: pickle.loads(path.read_bytes()) for path in FOLDER.glob("*.pickle")}


@pytest.fixture(scope="module")
def fresh():
    return samples.objects()


@pytest.mark.parametrize("release", INTERFACES)
def test_every_released_call_still_binds(release):
    today = samples.interface()
    for name, old in INTERFACES[release].items():
        new = today[name]
        positional = [p[0] for p in old if p[1].startswith("POSITIONAL")]
        assert [p[0] for p in new if p[1].startswith("POSITIONAL")][: len(positional)] == positional, name
        defaults = {p[0]: p[2] for p in new}
        for parameter, _, default in old:
            assert default in (None, defaults[parameter]), (name, parameter)
        required = {p[0] for p in new if p[2] is None and not p[1].startswith("VAR")}
        assert required <= {p[0] for p in old if p[2] is None}, name


def assert_alike(stored, new, name):
    assert type(stored) in (type(new), getattr(new, "func", None))  # a closed form extends SymPy's class
    if name.startswith("model"):
        assert (stored.moduli, stored.metric, stored.spin) == (new.moduli, new.metric, new.spin)
        np.testing.assert_allclose(stored.gradient([1, 2]), new.gradient([1, 2]), rtol=1e-12)
    elif name.startswith("potential"):
        x = [3] if name == "potential" else [3, 1, 0, 4, 1, 5, 0.5]
        np.testing.assert_allclose(stored.hessian(x), new.hessian(x), rtol=1e-12)
    elif name == "stress tensor":
        np.testing.assert_allclose(
            stored.internal, new.internal, atol=1e-11 * abs(new.internal).max(), rtol=0
        )
    elif name.startswith("critical point"):
        assert (stored.kind, stored.names) == (new.kind, new.names)
        assert f"{new.energy:.7g}" in str(stored)
        assert f"{new.energy:.7g}" in stored._repr_html_()
        np.testing.assert_allclose(stored.moduli, new.moduli, atol=1e-8 * max(new.moduli))
        np.testing.assert_allclose(stored.masses_squared, new.masses_squared, rtol=1e-8)
    elif name in ("error", "Lerch functions", "primitive cell"):
        assert str(stored) == str(new)
    else:
        assert stored == new
        assert repr(stored) == repr(new)


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in PICKLES for name in PICKLES[release]]
)
def test_released_pickles_open(release, name, fresh):
    stored = pickle.loads(PICKLES[release][name])
    assert_alike(stored, fresh[name], name)
    assert_alike(pickle.loads(pickle.dumps(stored)), fresh[name], name)


def test_a_pickle_may_be_the_first_to_import_the_package():
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer))"
    done = subprocess.run(
        [sys.executable, "-c", program], input=PICKLES["1f5919a"]["model"], capture_output=True
    )
    assert b"<CasimirModel: D = 11" in done.stdout, done.stderr


@pytest.fixture(scope="module")
def calls():
    return samples.SCANS["calls"]()


def stored_files(pattern):
    paths = sorted(FOLDER.glob(f"*/{pattern}"))
    return pytest.mark.parametrize("stored", paths, ids=[f"{path.parent.name}-{path.stem}" for path in paths])


@stored_files("*.jsonl")
def test_unfinished_scans_resume(stored, calls, tmp_path):
    function, cases, settings = calls[stored.stem]
    before, pool = list(read_scan(stored)), Inline()
    records = scan(function, cases, shutil.copy(stored, tmp_path), settings=settings, client=pool)
    assert (len(before), records[:3]) == (3, before)
    assert [record["error"] for record in records] == [None] * len(cases)


@stored_files("*_whole.csv")
def test_unfinished_tables_resume(stored, tmp_path):
    name = stored.stem.removesuffix("_whole")
    path = shutil.copy(stored.with_stem(name), tmp_path)
    before, whole = list(read_scan(path)), list(read_scan(stored))
    assert 0 < len(before) < len(whole)
    assert main(samples.table_command(name, path)) == 0

    def cases(rows):
        return {tuple(str(row.get(key)) for key in ("name", "h", "lifts", "quanta")) for row in rows}

    def energies(rows):
        return {f"{row.get('energy', row.get('potential')) or 0:.6g}" for row in rows}

    rows = list(read_scan(path))
    assert cases(rows) == cases(whole)
    assert energies(rows) >= energies(whole) != {"0"}
