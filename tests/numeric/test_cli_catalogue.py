"""Pin structures and cyclic manifolds in `rfm catalogue`."""

import csv

import pytest

from rfm_numeric._cli import main


@pytest.mark.parametrize(
    ("flags", "count"),
    [
        ("-k 7 --cyclic", 315),
        ("-k 7 --cyclic --orientable", 157),
        ("-k 7 --cyclic --spin", 139),
        ("-k 7 --non-cyclic", 6280),
        ("-k 7 --non-cyclic --holonomy-order 6,10", 12),
        ("-k 3 --non-cyclic", 3),  # G6, B3 and B4
        ("-k 3 --cyclic", 6),  # G2 to G5, B1 and B2
        ("-k 3 --moduli 2-3,6", 7),
        ("-k 3 --no-pin-minus", 0),  # every 3-manifold is Pin-
        ("-k 3 --no-pin-plus", 1),
        ("-k 2 --pin-plus --no-spin", 1),
    ],
)
def test_counts(capsys, flags, count):
    assert main(["catalogue", "--count", *flags.split()]) == 0
    assert capsys.readouterr() == (f"{count}\n", "")


def test_pin_counts_follow_the_released_columns(capsys):
    assert main(["catalogue", "Klein bottle", "T7", "E6", "--csv"]) == 0
    head, *rows = csv.reader(capsys.readouterr().out.splitlines())
    assert head[8:] == ["spin_structures", "generators", "pin_plus", "pin_minus"]
    assert [[row[8], *row[10:]] for row in rows] == [["0", "4", "4"], ["128"] * 3, ["4"] * 3]


def test_dimension_7_names_its_flags(capsys):
    assert main(["catalogue", "-k", "7"]) == 1
    assert capsys.readouterr().err.endswith("ask for --cyclic, --non-cyclic or --mapping-tori\n")


def test_scan_and_census_take_the_non_cyclic_family(capsys, tmp_path):
    family = ["-k", "7", "--non-cyclic", "--holonomy-order", "10"]
    scan = ["scan", *family, "--spectrum", "scalar", "-D", "11", "--processes", "1"]
    assert main([*scan, "--out", str(tmp_path / "scan.csv")]) == 0
    rows = list(csv.DictReader((tmp_path / "scan.csv").read_text().splitlines()))
    assert [(row["name"][:8], row["family"]) for row in rows] == [("m7.10.1.", "non-cyclic")] * 4
    assert main(["census", *family, "--spectrum", "m-theory", "--flux", "G7", "--count"]) == 0
    assert " 4 manifolds " in capsys.readouterr().out
