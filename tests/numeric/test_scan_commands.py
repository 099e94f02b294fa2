"""`rfm scan` and `rfm catalogue`."""

import io
import math
import os
import sys

import pandas
import pytest
import scipy.special
import sympy

from rfm_algebra import SpinStructure, catalogue, invariant_metric
from rfm_numeric import casimir_potential, read_scan
from rfm_numeric._cli import main
from rfm_numeric._scans import catalogue_scan
from rfm_numeric._scans.pools import local_pool


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan.csv"


def rfm_scan(path, options):
    return main(["scan", "--out", str(path), "--processes", "2", "--spectrum", "m-theory", *options.split()])


def unit_volume_metric(manifold):
    general = invariant_metric(manifold)
    metric = general.matrix.subs(general.reference_point)
    return metric * (len(manifold) ** 2 / metric.det()) ** sympy.Rational(1, manifold.dimension)


@pytest.mark.parametrize(("k", "rows", "manifolds"), [(4, 160, 24), (5, 814, 88)])
def test_one_row_for_each_spin_structure(path, k, rows, manifolds):
    assert rfm_scan(path, f"--dimension {k}") == 0
    frame = pandas.read_csv(path)
    assert path.read_text().count("\n") == rows + 1
    assert len(frame) == len(frame.drop_duplicates(["name", "h", "lifts"])) == rows
    assert frame.name.nunique() == manifolds
    assert frame.error.isna().all()
    # Unbroken supersymmetry cancels the potential exactly.
    assert ((frame.parallel_spinors > 0) == (frame.potential == 0)).all()
    assert (frame.error_bound <= 1e-9 * frame.potential.abs()).all()


def test_rows_hold_the_potential_at_unit_volume_within_their_bounds(path):
    assert rfm_scan(path, "-k 3") == 0
    for row in sorted(read_scan(path), key=lambda row: (row["name"], row["spin_structure"]))[1::3]:
        manifold = catalogue.get(row["name"])
        spin = SpinStructure(manifold, row["h"], row["lifts"])
        exact = casimir_potential(11, manifold, "m-theory", spin, unit_volume_metric(manifold), dps=17)
        assert abs(row["potential"] - exact) <= row["error_bound"]
        assert (row["holonomy_order"], row["parallel_spinors"]) == (len(manifold), spin.parallel_spinors)


def test_bosons_have_one_row_for_each_manifold(path, tmp_path):
    assert rfm_scan(path, "-k 1 --spectrum Scalar -D 4") == 0
    (row,) = read_scan(path)
    assert (row["potential"], row["h"]) == (pytest.approx(-(math.pi**2) / 90, rel=1e-12), None)
    assert rfm_scan(tmp_path / "three.csv", "-k 3 --spectrum scalar -D 5") == 0
    assert len(read_scan(tmp_path / "three.csv")) == 10


def test_mapping_tori(path):
    assert rfm_scan(path, "-k 3 --mapping-tori") == 0
    assert len(read_scan(path)) == 8 + 8 + 2 + 4 + 2


def test_cyclic_manifolds(path):
    assert rfm_scan(path, "-k 7 --cyclic --holonomy-order 7,9") == 0
    assert {(row["name"], row["family"]) for row in read_scan(path)} == {
        ("cyc7.7.1", "cyclic"),
        ("cyc7.9.1", "cyclic"),
    }


def test_non_orientable_manifolds_join_a_file_of_spin_manifolds(path, capsys):
    assert rfm_scan(path, "-k 2") == rfm_scan(path, "-k 2 --non-orientable") == 0
    rows = read_scan(path)
    klein = [row["potential"] for row in rows if row["holonomy_order"] == 2]
    # At G = 1 the Klein bottle has the volume 1/2, and V is the inverse 9th power of a length.
    assert sorted(klein) == pytest.approx([-12.9018287755 / 2**4.5] * 2 + [0, 0], rel=1e-10)
    capsys.readouterr()
    assert rfm_scan(path, "-k 2 --pin-plus") == 0
    assert "8 rows (0 new) for 2 manifolds" in capsys.readouterr().out


def test_a_massive_scalar(path):
    assert rfm_scan(path, "T1 --spectrum scalar -D 4 --mass 0.5") == 0
    images = sum(scipy.special.kn(2, n / 2) / n**2 for n in range(1, 200))
    assert read_scan(path)[0]["potential"] == pytest.approx(-images / (8 * math.pi**2), rel=1e-12)
    assert rfm_scan(path, "T1 --spectrum scalar -D 4") == 1


def test_resuming_from_a_cut(path, capsys):
    rfm_scan(path, "-k 3")
    whole = path.read_bytes()
    third_line_end = sum(map(len, whole.splitlines(keepends=True)[:3]))
    for size in (0, 20, third_line_end, third_line_end + 30, len(whole) - 1, len(whole)):
        path.write_bytes(whole[:size])
        assert rfm_scan(path, "-k 3 --spectrum M-Theory") == 0
        assert sorted(path.read_bytes().splitlines()) == sorted(whole.splitlines())
        new = 28 - max(whole[: size + 1].count(b"\n") - 1, 0)
        assert capsys.readouterr().out.endswith(f"28 rows ({new} new) for 6 manifolds\n")


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (str, "-k 2", "dimension was 1 and is now 2"),
        (str, "-k 1 --spectrum type-iia", "spectrum was 'm-theory'"),
        (str, "-k 1 --eps 1e-6", "eps was 1e-12"),
        (lambda text: "a,b\n1,2\n", "-k 1", "not a file of `rfm scan`"),
        (lambda text: text.replace(",1\n", ",2\n"), "-k 1", "upgrade"),
        (lambda text: text + text.splitlines()[-1] + "\n", "-k 1", "line 4 is damaged or doubled"),
        (lambda text: text.replace("min.1.1.1", "min.1.1.2"), "-k 1", "line 2 is damaged"),
    ],
)
def test_other_files_are_left_alone(path, capsys, change, options, message):
    rfm_scan(path, "-k 1")
    path.write_text(text := change(path.read_text()) + "min.1.1")
    assert rfm_scan(path, options) == 1
    assert message in capsys.readouterr().err
    assert path.read_text() == text


def test_version_one_stays_readable(path):
    path.write_bytes(
        b"\xef\xbb\xbfname,holonomy_order,h,lifts,parallel_spinors,potential,error_bound,error,spin_structure,"
        b"family,dimension,spectrum,D,eps,format_version\r\n"
        b"min.1.1.1.0,1,(1/2),(),0,-1.5,1e-13,,1,catalogue,1,m-theory,11,1e-12,1\r\n"
    )
    (row,) = read_scan(path)
    assert (row["h"], row["lifts"], row["potential"], row["error"]) == ((0.5,), (), -1.5, None)


@pytest.mark.skipif(local_pool.START_METHOD != "fork", reason="workers must inherit the patch")
def test_failed_rows_carry_their_error(path, monkeypatch, capsys):
    terms = catalogue_scan.potential_terms

    def faulty(D, manifold, spectrum, spin):
        if manifold.name == "min.18.1.1.1":  # in one batch with min.18.1.2.1
            os._exit(1)
        return 1 / 0 if len(manifold) == 3 else terms(D, manifold, spectrum, spin)

    monkeypatch.setattr(catalogue_scan, "potential_terms", faulty)
    assert rfm_scan(path, "-k 4") == 1
    frame = pandas.read_csv(path)
    killed, failed = frame.name == "min.18.1.1.1", frame.holonomy_order == 3
    assert f"{sum(killed | failed)} rows have no potential" in capsys.readouterr().err
    assert len(frame) == 160
    assert (frame.potential.isna() == (killed | failed)).all()
    assert {error.split(":")[0] for error in frame.error[killed]} == {"WorkerLost"}
    assert {error.split(":")[0] for error in frame.error[failed]} == {"ZeroDivisionError"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-k 7", "--mapping-tori"),
        ("-k 4 --spectrum scalar -D 4", "D >= k + 1"),
        ("", "--dimension"),
        ("G2 T4", "one dimension"),
        ("-k 3 --mass 1", "massless"),
        ("-k 3 --spectrum scalar -D 4 --mass=-1", "mass"),
        ("-k 3 --spectrum type-iib --non-orientable", "orientation"),
        ("-k 3 --timeout 0", "positive"),
        ("-k 0", "at least 1"),
        ("-k 3 --spectrum m-theroy", "m-theory"),
        ("-k 3 --spectrum scalar", "-D"),
        ("-k 3 -D 10", "D = 11"),
        ("-k 3 --eps nan", "eps"),
        ("-k 3 --processes 0", "at least 1"),
    ],
)
def test_bad_options_give_one_line_and_no_file(path, capsys, options, message):
    assert rfm_scan(path, options) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not path.exists()


@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1:port", "nonsense://127.0.0.1:1"])
def test_a_malformed_address_is_refused_before_connecting(path, capsys, monkeypatch, address):
    monkeypatch.delattr(pytest.importorskip("distributed"), "Client")
    options = ["-k", "1", "--spectrum", "m-theory", "--out", str(path), "--scheduler", address]
    assert main(["scan", *options]) == 1
    assert "an address looks like" in capsys.readouterr().err


def test_a_scheduler_needs_the_extra(path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert (
        main(["scan", "-k", "1", "--spectrum", "m-theory", "--out", str(path), "--scheduler", "unused"]) == 1
    )
    assert '"dask"' in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "count", "warns"),
    [
        ("-k 4", 74, False),
        ("--spin", 880, False),
        ("-k 4 --orientable --no-spin", 3, False),
        ("-k 3 --holonomy-order 3,6 --moduli 2", 2, False),
        ("-k 3 --betti b1=1,b3=0", 2, False),
        ("-k 3 --betti 1,0,0,1", 1, False),
        ("-k 3 --mapping-tori", 6, False),
        ("-k 6", 3314, True),
        ("--no-orientable", 1147 - 209, True),
    ],
)
def test_catalogue_filters(capsys, options, count, warns):
    assert main(["catalogue", "--count", *options.split()]) == 0
    out, err = capsys.readouterr()
    assert (int(out), "lacks the non-orientable" in err) == (count, warns)


def test_catalogue_listings(capsys):
    main(["catalogue", "-k", "3", "--csv"])
    frame = pandas.read_csv(io.StringIO(capsys.readouterr().out), index_col="alias")
    assert (len(frame), frame.H1["G6"], frame.spin_structures["G2"]) == (10, "Z_4 + Z_4", 8)
    main(["catalogue", "klein bottle"])
    header, row = capsys.readouterr().out.splitlines()
    assert row[header.index("generators") :] == "(-z1, z2+1/2)"


@pytest.mark.parametrize(
    "options", ["-k 6 --no-orientable", "-k 7", "G7", "G6 --spin", "--betti x", "--mapping-tori"]
)
def test_catalogue_refusals(capsys, options):
    assert main(["catalogue", *options.split()]) != 0
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
