"""The census from end to end: what it finds, its file, and the command."""

import json
import math
import re
from fractions import Fraction
from pathlib import Path

import pandas
import pytest
from executors import Inline

from rfm_algebra import DifferentialForm, Group, InputError, SpinStructure, catalogue
from rfm_numeric import CasimirModel, EffectivePotential, best_vacua, census, model_file_text, read_scan
from rfm_numeric._census import searches
from rfm_numeric._census.flux_scaling import powers_of_n
from rfm_numeric._cli import main

# Found by the search of commit 1f5919a, with quantised forms from HAP.
KNOWN = list(map(json.loads, Path(__file__).with_name("ds4_saddles.jsonl").read_text().splitlines()))
SMALL = {"manifolds": "cyc7.24.2", "spectrum": "m-theory", "flux": "G4", "fluxes": 1}
OPTIONS = "cyc7.24.2 --spectrum m-theory --flux G4 --fluxes 1"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "census.csv"


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """The bytes and the rows of a census in which some cases have several points."""
    path = tmp_path_factory.mktemp("census") / "small.csv"
    rows = census(path=path, client=Inline(), **SMALL)
    assert max(row["points"] for row in rows) > 1
    return path.read_bytes(), rows


@pytest.fixture(scope="module")
def z8(tmp_path_factory):
    path, names = tmp_path_factory.mktemp("census") / "Z8.csv", {known["name"] for known in KNOWN}
    return census(sorted(names), path, spectrum="m-theory", flux="G4", client=Inline())


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: f"{known['energy']:.4g}")
def test_known_saddles_are_found(z8, known):
    form = DifferentialForm({tuple(map(int, key)): n for key, n in known["flux"].items()}, 7)
    fluxes = [{"G4": (sign * form).coordinates(catalogue.get(known["name"]))} for sign in (1, -1)]
    case = known["name"], *(tuple(map(Fraction, known[key])) for key in ("h", "lifts"))
    rows = [row for row in z8 if (row["name"], row["h"], row["lifts"]) == case and row["quanta"] in fluxes]
    expected = pytest.approx((known["energy"], known["shortest_geodesic"]), rel=1e-6, abs=0)
    assert expected in [(row["energy"], row["shortest_geodesic"]) for row in rows]


def test_rows_of_equivalent_cases_are_critical_points(z8):
    for row in [row for row in z8 if row["energy"] is not None][::9]:
        manifold = catalogue.get(row["name"])
        model = CasimirModel(11, manifold, "m-theory", SpinStructure(manifold, row["h"], row["lifts"]))
        V = EffectivePotential(model, quanta=row["quanta"])
        assert V.slope(row["moduli"]) < 1e-6
        assert V.potential(row["moduli"]) == pytest.approx(row["energy"], rel=1e-9, abs=0)
        assert row["unstable_directions"] == (V.masses_squared(row["moduli"]) < 0).sum()


def test_the_best_vacua_are_distinct_and_ordered(z8):
    best = best_vacua(z8)
    assert sum(row["copies"] for row in best) == sum(row["energy"] is not None for row in z8) > len(best)
    assert [row["shortest_geodesic"] for row in best] == sorted(
        (x["shortest_geodesic"] for x in best), reverse=True
    )
    assert len({(row["name"], f"{row['energy']:.8e}") for row in best}) == len(best)
    assert (best[0]["name"], round(best[0]["shortest_geodesic"], 4)) == ("cyc7.8.20", 3.4186)
    assert best_vacua(z8[::-1], 3) == best[:3]


def test_pandas_reads_the_file(path, small):
    path.write_bytes(small[0])
    frame = pandas.read_csv(path)
    assert (frame.energy.dtype, set(frame.format_version)) == (float, {2})
    assert (frame.energy.isna() == (frame.points == 0)).all()
    assert best_vacua(pandas.DataFrame(small[1])) == (best := best_vacua(small[1]))
    assert [(x["quanta"], x["moduli"]) for x in best_vacua(frame)] == [
        (x["quanta"], x["moduli"]) for x in best
    ]


def test_a_kill_within_a_case_loses_and_doubles_no_row(path, small):
    whole, rows = small
    second = next(n for n, row in enumerate(read_scan_of(path, whole)) if row["point"] == 2)
    start = sum(map(len, whole.splitlines(keepends=True)[: second + 1]))
    for size in (start, start + 150, len(whole) - 1):
        path.write_bytes(whole[:size])
        assert census(path=path, client=Inline(), **SMALL) == rows
        assert path.read_bytes() == whole
    idle = Inline()
    census(path=path, client=idle, **SMALL)
    assert idle.calls == 0
    path.write_bytes(whole[:start].replace(b"e-11,", b"e-12,"))
    with pytest.raises(InputError, match="only some rows of a case"):
        census(path=path, client=Inline(), **SMALL)


def read_scan_of(path, data):
    path.write_bytes(data)
    return read_scan(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "seed was 0"),
        ({"fluxes": 2}, "fluxes was 1"),
        ({"flux": "G7"}, "flux was 'G4'"),
        ({"manifolds": "T4"}, "cyc7.24.2, which is now left out"),
        ({"manifolds": 7}, "entries of the catalogue"),
        ({"manifolds": Group([], dimension=4)}, "now left out"),
        ({"axions": True}, "axions was False"),
    ],
)
def test_another_census_is_refused(path, small, change, message):
    path.write_bytes(small[0])
    with pytest.raises(InputError, match=message):
        census(path=path, **SMALL | change)
    assert path.read_bytes() == small[0]


def test_a_failed_search_leaves_its_error_in_each_case(path, monkeypatch):
    monkeypatch.setattr(searches, "SharedSearches", lambda *_, **__: 1 / 0)
    rows = census("T4", path, spectrum="m-theory", flux="G4", client=Inline())
    assert [row["error"] for row in rows] == ["ZeroDivisionError: division by zero"] * 15
    assert main(["census", "--read", str(path)]) == 1


def rfm(*parts):
    return main(" ".join(map(str, parts)).split())


def energy_in_file(text, path, capsys):
    path.write_text(text)
    capsys.readouterr()
    assert rfm("vacuum", path, "--json") == 0
    return json.loads(capsys.readouterr().out)["critical_points"][0]["energy"]


def test_the_command(path, small, capsys):
    picture = path.with_suffix(".png")
    assert rfm("census", OPTIONS, "--processes 2 --out", path, "--plot", picture) == 0
    assert sorted(path.read_bytes().splitlines()) == sorted(small[0].splitlines())
    assert picture.read_bytes().startswith(b"\x89PNG")
    printed = capsys.readouterr().out
    assert printed.startswith(f"{sum(row['point'] < 2 for row in small[1])} cases: 1 manifold with 4 spin")
    assert rfm(re.search(r"rfm (census --read .*) >", printed)[1]) == 0
    found = energy_in_file(capsys.readouterr().out, path.with_suffix(".toml"), capsys)
    assert found == pytest.approx(best_vacua(small[1])[0]["energy"], rel=1e-9, abs=0)


def test_a_row_of_type_two_keeps_its_dilaton(path, capsys):
    options = {"spectrum": "type-iib", "flux": ["H3", "F3"], "fluxes": 2, "starts": 4, "client": Inline()}
    best, *_, last = best_vacua(census("min.18.1.1.1", path, **options))
    assert (best["axion_sourced"], last["axion_sourced"]) == (False, True)
    assert rfm("census --read", path) == 0
    printed, rows = capsys.readouterr().out, [row for row in read_scan(path) if row["energy"] is not None]
    sourced = sum(row["axion_sourced"] for row in rows)
    assert f"{len(rows) - sourced} critical points" in printed
    assert f"not counted: {sourced} rows" in printed
    assert "or, if that is less, in string lengths" in printed
    assert {row["stable"] for row in rows if row["axion_sourced"]} == {None}
    assert best["string_coupling"] == pytest.approx(math.exp(best["moduli"]["phi"]))
    found = energy_in_file(model_file_text(best), path.with_suffix(".toml"), capsys)
    assert found == pytest.approx(best["energy"], rel=1e-9, abs=0)


def test_the_cubic_saddle_of_the_three_torus_reaches_every_spin_structure(path):
    rows = census("T3", path, spectrum="type-iib", flux=["H3", "F3"], client=Inline())
    assert len({row["h"] for row in rows if row["energy"] == pytest.approx(4.948e-4, rel=1e-3)}) == 7


def test_anti_de_sitter_vacua_with_g7(path):
    rows = census("cyc7.8.19", path, spectrum="m-theory", flux="G7", client=Inline())
    points = [row for row in rows if row["energy"] is not None]
    assert {row["kind"].split()[0] for row in points} == {"AdS"}
    for row in points:
        assert row["unstable_directions"] == sum(
            x < -9 / 4 for x in row["masses_squared_over_hubble_squared"]
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-k 7 --spectrum m-theory", "needs --flux"),
        ("-k 7 --spectrum m-theory --flux F2", "its fluxes are G4, G7"),
        ("-k 7 --spectrum m-theory --flux G4 --flux G4", "each once"),
        ("-k 7 --spectrum scalar --flux G4", "m-theory, type-iia or type-iib"),
        ("-k 7 --spectrum m-theory --flux G4 --fluxes 0", "at least 1"),
        ("-k 7 --spectrum m-theory --flux G4 --fluxes 1000000", "the limit is"),
        ("-k 7 --spectrum m-theory --flux G4 --moduli 5", "no manifold was selected"),
        ("-k 3 --spectrum m-theory --flux G4", "no cases"),
        ("-k 4 --spectrum m-theory --flux G4 --no-orientable", "spin manifolds only"),
        ("-k 7 --spectrum m-theory --flux G4 --stable", "no vacuum with G4 alone is stable"),
        ("T8 --spectrum type-iia --flux H3", "up to 7, not 8"),
        ("T4 --spectrum m-theory --flux G4 --line 2", "needs --read"),
    ],
)
def test_bad_options_give_one_line_and_no_file(path, capsys, options, message):
    assert rfm("census --out", path, options) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not path.exists()


def test_a_row_is_needed_for_a_model_file():
    with pytest.raises(InputError, match="no row of a census"):
        model_file_text({"name": "T4"})


def test_stable_vacua_come_first_and_are_counted(path, capsys):
    assert (
        rfm(
            "census m7.8.3.4.34.1 cyc7.24.2 --spectrum m-theory --flux G7 --starts 4 --processes 1 --out",
            path,
        )
        == 0
    )
    printed, (first, *others) = capsys.readouterr().out, best_vacua(path)
    assert (first["name"], first["stable"], {row["stable"] for row in others}) == (
        "m7.8.3.4.34.1",
        True,
        {False},
    )
    assert max(row["shortest_geodesic"] for row in others) > first["shortest_geodesic"]
    assert f"{len(others) + 1} distinct, 1 stable" in printed
    assert "geodesic ~ N^(2/3), V ~ N^-12, m_KK/H ~ N^3" in printed
    below = point_at(first, first["least_n"] - 1).shortest_geodesic
    assert below < 10 <= point_at(first, first["least_n"]).shortest_geodesic
    assert first["all_masses_squared_over_hubble_squared"] == pytest.approx(
        point_at(first, 1).all_masses_squared_over_hubble_squared, abs=1e-6
    )


def point_at(row, N):
    """The critical point with N times the quanta, from a start that is roughly right."""
    manifold, spectrum = catalogue.get(row["name"]), row["spectrum"]
    spin = SpinStructure(manifold, row["h"], row["lifts"])
    model = CasimirModel(11 if spectrum == "m-theory" else 10, manifold, spectrum, spin)
    V = EffectivePotential(
        model, quanta={name: [N * n for n in flux] for name, flux in row["quanta"].items()}
    )
    size = 1.01 * N ** float(2 * row["powers_of_n"]["shortest_geodesic"])
    return V.critical_point({name: x if name == "phi" else size * x for name, x in row["moduli"].items()})


@pytest.mark.parametrize(
    ("name", "spectrum", "flux"),
    [("cyc7.24.2", "m-theory", "G4"), ("G6", "type-iib", ["H3", "F3"]), ("G4", "type-iia", ["H3", "F2"])],
)
def test_the_powers_of_n_against_the_point_with_twice_the_quanta(path, name, spectrum, flux):
    rows = census(name, path, spectrum=spectrum, flux=flux, fluxes=1, starts=4, client=Inline())
    row = next(row for row in best_vacua(rows) if not row["flat_directions"])
    point = point_at(row, 2)
    assert len(row["powers_of_n"]) == (3 if spectrum == "m-theory" else 5)
    for key, power in row["powers_of_n"].items():
        assert getattr(point, key) == pytest.approx(row[key] * 2 ** float(power), rel=1e-6, abs=0)
    assert row["least_n"] is None


def test_two_fluxes_of_m_theory_have_no_common_scaling():
    assert powers_of_n("m-theory", ("G4", "G7"), 7) == ()


def test_a_census_of_stable_vacua_is_another_census(path):
    options = {"spectrum": "m-theory", "flux": "G7", "starts": 4, "client": Inline()}
    rows = census("m7.8.3.4.34.1", path, stable=True, **options)
    assert {(row["stable_only"], row["stable"]) for row in rows} == {(True, True)}
    with pytest.raises(InputError, match="stable_only was True"):
        census("m7.8.3.4.34.1", path, **options)


def test_a_row_with_free_axions_gives_a_model_file(path, capsys):
    options = {"spectrum": "type-iib", "flux": ["H3", "F3"], "starts": 4, "client": Inline()}
    rows = census(Group(["-z2, z1, z3+1/4, z4"]), path, fluxes=2, axions=True, **options)
    (best,) = best_vacua(rows, 1)
    assert ("C0_1" in best["moduli"], any(row["axion_sourced"] for row in rows)) == (True, False)
    found = energy_in_file(model_file_text(best), path.with_suffix(".toml"), capsys)
    assert found == pytest.approx(best["energy"], rel=1e-9, abs=0)
