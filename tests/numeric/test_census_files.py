"""The file of a census: version 1, users' own manifolds, other programs' saving, and memory."""

import io
import os
import tracemalloc
from pathlib import Path

import pandas
import pytest
from executors import Inline

from rfm_algebra import (
    Element,
    Group,
    GroupError,
    InputError,
    InputWarning,
    SpinStructure,
    catalogue,
    write_group,
)
from rfm_numeric import CasimirModel, EffectivePotential, best_vacua, census, model_file_text, read_scan
from rfm_numeric._census import ranking
from rfm_numeric._cli import main
from rfm_numeric._model_files.reader import parse_model

# Written by commit d849afc. Its first case has two points.
LINES = (
    (Path(__file__).parents[1] / "released/d849afc/census_whole.csv").read_text().splitlines(keepends=True)
)
SETTINGS = {"spectrum": "m-theory", "flux": "G4", "fluxes": 2}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "census.csv"


def resume(path):
    return census("cyc7.8.20", path, **SETTINGS, client=Inline())


def frame_of(lines):
    return pandas.read_csv(io.StringIO("".join(lines)))


close_vacua = pytest.mark.filterwarnings("ignore:some energies were saved")


def energies(rows):
    return pytest.approx(sorted(row["energy"] for row in best_vacua(rows)), rel=1e-5, abs=0)


def test_a_finished_file_of_version_one_is_read_and_left_alone(path, capsys):
    path.write_text("".join(LINES))
    rows = resume(path)
    assert path.read_text() == "".join(LINES)
    assert {(row["stable"], row["axions"], row["format_version"]) for row in rows} == {(None, False, 1)}
    assert main(["census", "--read", str(path)]) == 0
    assert "4 distinct, 0 stable\nBest" in capsys.readouterr().out
    with pytest.raises(InputError, match="axions was False"):
        census("cyc7.8.20", path, **SETTINGS, axions=True)


@close_vacua
def test_version_one_resumes_with_every_cell_of_the_user(path):
    """As a spreadsheet saves it: with a title, notes, a column that is now ours, and six digits."""
    notes = ["two\nlines", 'a "word"', "a; b", None, "é", "cr\rcr", "last"]
    frame = frame_of(LINES[:8]).assign(note=notes, stable="perhaps")
    text = frame.to_csv(index=False, sep=";", decimal=",", float_format="%.6g", lineterminator="\r\n")
    path.write_bytes(f"My census\r\n{text};;;\r\n".encode("utf-16"))
    before = read_scan(path)
    resume(path)
    after = read_scan(path)
    assert after[:7] == before
    assert [(row["note"], row["own_stable"], row["stable"]) for row in before] == [
        (note, "perhaps", None) for note in notes
    ]
    assert path.read_bytes().decode("utf-16").startswith("My census\r\nname;")
    assert {row["format_version"] for row in after[7:]} == {2}
    assert {row["stable"] for row in after[7:] if row["energy"]} == {False}
    assert sorted(row["energy"] for row in best_vacua(path)) == energies(frame_of(LINES))
    assert [file.name for file in path.parent.iterdir()] == [path.name]


@pytest.mark.parametrize("failing", ["fsync", "replace"])
def test_a_migration_that_fails_leaves_the_file_as_it_was(path, monkeypatch, failing):
    def fail(*_):
        monkeypatch.undo()
        raise OSError("the disk is full")

    path.write_text("".join(LINES[:5]))
    monkeypatch.setattr(os, failing, fail)
    with pytest.raises(OSError, match="disk is full"):
        resume(path)
    assert (path.read_text(), os.listdir(path.parent)) == ("".join(LINES[:5]), [path.name])


@pytest.mark.parametrize(
    ("old", "new", "points"),
    [(",1,2,7,", ",5,5,7,", 2), ("5.397592040167683e-11", "4e-11", 3)],
    ids=["it had found more", "it had found another"],
)
def test_a_case_that_another_release_began_keeps_its_rows(path, old, new, points):
    path.write_text("".join([LINES[0], *LINES[3:], LINES[1].replace(old, new)]))
    stored = read_scan(path)[-1]
    rows = resume(path)
    own = [row for row in rows if all(row[key] == stored[key] for key in ("h", "lifts", "quanta"))]
    assert [(row["point"], row["points"]) for row in own] == [(n + 1, points) for n in range(points)]
    assert [row["moduli"] for row in own if row["format_version"] == 1] == [stored["moduli"]]
    assert resume(path) == rows


@pytest.mark.parametrize("digits", [3, 4, 6, 10, 15])
@close_vacua
def test_rounded_and_whole_rows_of_one_vacuum_count_once(digits):
    rounded = frame_of([frame_of(LINES).to_csv(index=False, float_format=f"%.{digits}g")])
    once, twice = best_vacua(frame_of(LINES)), best_vacua(pandas.concat([rounded, frame_of(LINES)]))
    assert [row["copies"] for row in twice] == [2 * row["copies"] for row in once]
    assert len(once) == 4


def test_vacua_that_differ_only_in_lost_digits_bring_a_warning(path):
    frame_of(LINES).to_csv(path, index=False, float_format="%.6g")
    with pytest.warns(InputWarning, match="too few digits"):
        assert len(best_vacua(path)) == 4


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes().to_dict("records"),
        lambda frame: [row for _, row in frame.convert_dtypes().iterrows()],
        lambda frame: frame.itertuples(index=False),
        lambda frame: frame.to_records(index=False),
        lambda frame: frame.astype(str),
    ],
    ids=["nullable", "records", "iterrows", "itertuples", "to_records", "text"],
)
def test_rows_as_pandas_gives_them(path, change):
    frame_of(LINES).to_csv(path, index=False)  # pandas may change a last digit
    expected = best_vacua(read_scan(path))
    assert best_vacua(change(frame_of(LINES))) == expected
    rows = change(frame_of(LINES))
    rows = [rows.iloc[n] for n in range(len(rows))] if hasattr(rows, "iloc") else rows
    assert list(map(model_file_text, rows)) == list(map(model_file_text, read_scan(path)))


@pytest.mark.parametrize("column", ["shortest_geodesic", "masses_squared_over_hubble_squared", "kind", "h"])
def test_a_missing_cell_or_column_is_named(path, column):
    frame = frame_of(LINES)
    for changed in (frame.drop(columns=column), frame.assign(**{column: frame[column].drop(0)})):
        changed.to_csv(path, index=False)
        for rows in (changed, path):
            with pytest.raises(InputError, match=rf"\b{column}\b"):
                best_vacua(rows)


def test_energies_that_a_spreadsheet_has_saved_as_zero_are_refused(path):
    frame_of(LINES).to_csv(path, index=False, float_format="%.2f")
    with pytest.raises(InputError, match=r"several rows.*digits are lost"):
        best_vacua(path)


def many_rows(path, count):
    """Of `count` vacua, in no order, each on two rows."""
    cells = LINES[1].split(",")
    with path.open("w") as file:
        file.write(LINES[0])
        for n in range(2 * count):
            scale = 1 + (n * 7 % count) / 99
            cells[0], cells[3] = f"M{n % count % 5}", f"G4=({n} 1 0 0 0)"
            cells[5], cells[10] = repr(1e-11 * scale * 1.0001234567), repr(scale * 1.0001234567)
            file.write(",".join(cells))


def test_the_first_vacua_need_only_their_own_rows(path, monkeypatch):
    many_rows(path, 200)
    everything = best_vacua(path)
    assert [row["copies"] for row in everything] == [2] * 200
    monkeypatch.setattr(ranking, "_SPARE_ROWS", 1)
    assert best_vacua(path, 7) == everything[:7]
    assert best_vacua(path, 0) == []


def test_memory_hardly_grows_with_the_rows(path):
    def peak(count):
        path.write_text("".join([LINES[0], *(LINES[1].replace("G4=(1", f"G4=({n}") for n in range(count))]))
        tracemalloc.start()
        try:
            assert best_vacua(path, 1)[0]["copies"] == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(2500) - peak(1500) < 150 * 1000  # a row takes 2500 bytes


G6 = catalogue.get("G6")
IIB = {"spectrum": "type-iib", "flux": ["H3", "F3"], "starts": 2}
SCREW = Group(["-z2, z1, z3+1/4"])


def write_files(folder, group):
    write_group(group, folder / "screw.g", format="gap")
    (folder / "screw").write_text(
        f'format_version = 1\nspacetime_dimension = 5\nspectrum = "scalar"\n'
        f"generators = {[str(g) for g in group.generators]}\n"
    )
    return folder / "screw.g", str(folder / "screw")


def test_one_group_resumes_whatever_it_is_called(path):
    group_file, model_file = write_files(path.parent, SCREW)
    rows = census([group_file, SCREW, model_file], path, **IIB, client=Inline())
    assert {(row["name"], row["generators"]) for row in rows} == {("screw.g", ("-z2, z1, z3+1/4",))}
    whole = path.read_bytes()
    group_file.unlink()
    other_generators = Group([SCREW[1] ** 3, Element(SCREW[2].rotation, SCREW[2].shift, "1/2")])
    for same in (model_file, other_generators):
        path.write_bytes(whole[: len(whole) * 2 // 3])
        census(same, path, **IIB, client=Inline())
        assert path.read_bytes() == whole
    write_files(path.parent, Group(["-z1, -z2, z3+1/2"]))
    with pytest.raises(InputError, match=r"rows of screw\.g, which is now left out"):
        census(group_file, path, **IIB, client=Inline())
    both = census([group_file, SCREW], path, **IIB, client=Inline())
    assert len({row["name"] for row in both}) == len({row["generators"] for row in both}) == 2
    assert census([SCREW, group_file], path, **IIB, client=Inline()) == both


def test_an_entry_of_the_catalogue_resumes_as_a_bare_group(path):
    rows = census("G6", path, **IIB, client=Inline())
    assert census(Group(G6), path, **IIB, client=(idle := Inline())) == rows
    assert idle.calls == 0


@pytest.mark.parametrize("group", [Group([], dimension=3), Group(["z1+1/2, z2, z3"])])
def test_the_file_alone_gives_a_model_file(path, capsys, group):
    best = best_vacua(census(group, path, **IIB | {"starts": 16}, client=Inline()))[0]
    line = best_vacua(path)[0]["line"]
    assert main(["census", "--read", str(path), "--line", str(line)]) == 0
    stored = parse_model(capsys.readouterr().out)
    assert stored.model.group == group
    model = CasimirModel(10, group, "type-iib", SpinStructure(group, stored.spin.h, stored.spin.lifts))
    V = EffectivePotential(model, quanta=stored.quanta)
    assert V.potential(best["moduli"]) == pytest.approx(best["energy"], rel=1e-9, abs=0)
    assert V.slope(best["moduli"]) < 1e-6


@pytest.mark.parametrize("orbifold", [False, True])
def test_an_orbifold_is_refused_by_name(path, orbifold):
    with pytest.raises(GroupError, match=r"the census is for manifolds only.*orbifold"):
        census(Group(["-z1, -z2, z3"], orbifold=orbifold), path, **IIB)
    assert not path.exists()


@pytest.mark.parametrize(("name", "message"), [("nowhere/G7", "cannot read"), ("G7", "no manifold 'G7'")])
def test_a_name_that_is_neither_a_file_nor_an_entry(path, name, message):
    with pytest.raises(InputError, match=message):
        census(name, path, **IIB)
