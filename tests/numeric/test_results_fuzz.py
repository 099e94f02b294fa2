"""Whatever is done to a results file, reading and resuming give a result, or refuse and change nothing."""

import os
import random
import re
import warnings
from pathlib import Path

import pytest
from executors import Inline

from rfm_algebra import RFMError, catalogue
from rfm_numeric import best_vacua, model_file_text, read_scan, scan
from rfm_numeric._census import census_scan, searches
from rfm_numeric._census.census_plan import Plan
from rfm_numeric._census.ranking import Vacua
from rfm_numeric._census.user_rows import rows_in_file
from rfm_numeric._cli.census_summary import summary
from rfm_numeric._scans import catalogue_scan
from rfm_numeric._scans.pools.choice import Workers

RELEASED = Path(__file__).parents[1] / "released/d849afc"
ROUNDS = int(os.environ.get("RFM_FUZZ_ROUNDS", "60"))
WORDS = [
    *b', ; " ( ) () = - . / [ ] { } : \\'.split(),
    *b'NA nan inf -inf 0 -1 2 1e999 1e-999 1/0 1,5 True null [] {} "" x'.split(),
    *(
        b"\n",
        b"\r",
        b"\0",
        b"\xff",
        b"\xef\xbb\xbf",
        b" ",
        b"",
        b"9" * 5000,
        b"[" * 5000,
        b"G7=(1)",
        b"(z1) (z2)",
    ),
    *(b'{"$mpf": ["0x1", 99999999999999]}', b'{"$fraction": [1, 0]}', b'{"$float": []}', b'{"$mpc": [1]}'),
    *(b'{"$longdouble": ["0x0", -99999999999]}', b'{"$complex": ["a", 1]}', b'{"$mpc": ["1e99999999", 1]}'),
]


def mutated(data, seed):
    chance = random.Random(seed)
    for _ in range(chance.choice([1, 1, 2, 4])):
        pattern = chance.choice(
            [rb"[^,\n]*", rb"[^,\n]+", rb'[-\w.]+|"[^"]*"', rb"{[^{}]*}|\[[^][]*]", rb".*\n"]
        )
        start, end = chance.choice([found.span() for found in re.finditer(pattern, data)] or [(0, 0)])
        word, piece = chance.choice(WORDS), data[start:end]
        data = chance.choice(
            [
                data[:start] + new + data[end:]
                for new in (word, word, word, word + piece, piece + word, 2 * piece)
            ]
            + [data.replace(piece or b",", word[:50]), data[: chance.randrange(len(data) + 1)]]
        )
    return data


def survives(path, original, *attempts):
    outcomes = set()
    for seed in range(ROUNDS):
        data = mutated(original, seed)
        for attempt in attempts:
            path.write_bytes(data)
            try:
                with warnings.catch_warnings(action="ignore", category=UserWarning):
                    attempt(path)
                outcomes.add("result")
            except RFMError:
                assert path.read_bytes() == data, seed
                outcomes.add("refusal")
            except Exception as error:
                error.add_note(f"with the seed {seed}")
                raise
    assert outcomes == {"result", "refusal"}


def test_json_lines(tmp_path):
    def resume(path):
        return list(scan(len, [[0.5, 1j], {"a": len}, "text", 1, ()], path, client=Inline()))

    resume(path := tmp_path / "scan.jsonl")
    survives(path, path.read_bytes(), lambda path: list(read_scan(path)), resume)
    survives(path, path.read_bytes().replace(b'"version": 2', b'"version": 1'), resume)


def test_potentials(tmp_path, monkeypatch):
    def resume(path):
        potentials = catalogue_scan.CatalogueScan("catalogue", 3, "m-theory", None, 1e-12, None)
        potentials.run([torus], path, Workers(client=Inline()))

    torus = catalogue.get("T3")
    monkeypatch.setattr(catalogue_scan, "batch_rows", lambda *_: 1 / 0)
    survives(tmp_path / "scan.csv", (RELEASED / "scan.csv").read_bytes(), read_scan, resume)


@pytest.mark.parametrize("version", [1, 2])
def test_a_census(tmp_path, monkeypatch, version):
    def report(path):
        vacua = Vacua(rows_in_file(path), 3)
        summary(str(path), vacua, vacua.best())

    def from_rows(path):
        return [model_file_text(row) for row in best_vacua(read_scan(path))]

    def resume(path):
        plan.manifolds = dict(manifolds)
        census_scan.run_census(plan, path, Workers(client=Inline()))

    plan, path = Plan("cyc7.8.20", "m-theory", "G4", 2, None, 0), tmp_path / "census.csv"
    manifolds = dict(plan.manifolds)
    monkeypatch.setattr(searches.Searches, "jobs", lambda *_: iter([]))
    header, *lines = (RELEASED / "census.csv").read_text().splitlines(keepends=True)
    if version == 2:
        new = "stable_only,axions,generators,stable,all_masses_squared_over_hubble_squared,format_version"
        header = header.replace("format_version", new)
        maps = f'"({catalogue.get("cyc7.8.20").generators[0]})"'
        lines = [f"{line[:-2]}False,False,{maps},True,(1.5 2.5),2\n" for line in lines]
    survives(path, "".join([header, *lines]).encode(), report, from_rows, resume)
