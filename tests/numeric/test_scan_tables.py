"""CSV files of results after other programs have saved them. No byte of the user's is lost."""

import io
import re
from pathlib import Path

import pandas
import pytest
from executors import Inline

from rfm_algebra import InputError, InputWarning, catalogue
from rfm_numeric import read_scan
from rfm_numeric._scans import csv_form
from rfm_numeric._scans.catalogue_scan import CatalogueScan
from rfm_numeric._scans.csv_cells import FLAG, INTEGER, REAL, rounding_error
from rfm_numeric._scans.pools.choice import Workers

LINES = Path(__file__).with_name("released_scans").joinpath("three.csv").read_text().splitlines(keepends=True)
TEXT = "".join(LINES[:6])  # five of the eight rows of the torus


def resume(path, spectrum="m-theory"):
    potentials = CatalogueScan("catalogue", 3, spectrum, None, 1e-12, None)
    return potentials.run([catalogue.get("T3")], path, Workers(client=Inline())).new_rows


def through_pandas(change, **options):
    return change(pandas.read_csv(io.StringIO(TEXT))).to_csv(**{"index": False} | options).encode()


def with_notes(frame):
    return frame.assign(note=["a, b", "two\nlines", None, "é", 'a "word"'])


ROW_NAMES = {"index": True, "index_label": False}
SAVED = {
    "CR": lambda: TEXT.replace("\n", "\r").encode(),
    "no last line end": lambda: TEXT.strip().encode(),
    "UTF-16 with tabs": lambda: TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": lambda: through_pandas(lambda frame: frame, sep=";", decimal=","),
    "a title and empty rows": lambda: f"My scan\n\n{TEXT},,,\n".encode(),
    "an index": lambda: through_pandas(lambda frame: frame, index=True),
    "notes": lambda: through_pandas(with_notes).strip(),
    "notes in a code page": lambda: through_pandas(with_notes).decode().encode("cp1252"),
    "quoted decimal commas": lambda: through_pandas(lambda frame: frame, decimal=","),
    "write.csv of R": lambda: through_pandas(lambda frame: frame, index=True, na_rep="NA", quoting=2),
    "write.table of R": lambda: through_pandas(lambda frame: frame, sep=" ", na_rep="NA", **ROW_NAMES),
    "capitals": lambda: through_pandas(lambda frame: frame.rename(columns=str.upper), na_rep="#N/A"),
    "words": lambda: through_pandas(lambda frame: frame.rename(columns=lambda name: name.replace("_", " "))),
    "columns much like ours": lambda: through_pandas(lambda frame: frame.assign(H=1, Name="x", d=8)),
    "other order": lambda: through_pandas(lambda frame: with_notes(frame).iloc[:, ::-1]),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan.csv"


@pytest.mark.parametrize("how", SAVED)
def test_a_saved_file_is_read_kept_and_resumed(path, how):
    path.write_text("".join(LINES[:9]))
    expected = [(row["h"], pytest.approx(row["potential"], rel=1e-12)) for row in read_scan(path)]
    path.write_bytes(before := SAVED[how]())
    assert len(read_scan(path)) == 5
    with pytest.raises(InputError, match="other settings"):
        resume(path, "type-iia")
    assert path.read_bytes() == before
    assert resume(path) == 3
    whole = path.read_bytes()
    assert whole.startswith(before)
    assert [(row["h"], row["potential"]) for row in read_scan(path)] == expected
    path.write_bytes(whole[:-41])  # a kill, in the file's own dialect
    assert (resume(path), path.read_bytes()) == (1, whole)


def test_the_users_column_is_read_and_left_empty_in_new_rows(path):
    path.write_bytes(through_pandas(with_notes))
    resume(path)
    assert [row["note"] for row in read_scan(path)] == [
        "a, b",
        "two\nlines",
        None,
        "é",
        'a "word"',
        *[None] * 3,
    ]
    assert pandas.read_csv(path).shape == (8, 16)


def test_a_row_cut_at_any_byte_is_replaced(path):
    for size in range(1, len(LINES[6]) - 1):
        path.write_text(TEXT + LINES[6][:size])
        assert resume(path) == 3
        assert len(read_scan(path)) == 8


@pytest.mark.parametrize(
    "tail",
    [
        "checked by me",
        "min.6.1.1.0,looks wrong",
        LINES[6].replace("m-theory", "type-iia")[:-8],
        LINES[6].strip().replace("-51.6", "about -51.6"),
    ],
)
def test_a_last_line_that_is_not_ours_is_never_cut(path, tail):
    path.write_text(TEXT + tail)
    with pytest.raises(InputError, match="line 7"):
        resume(path)
    assert path.read_text() == TEXT + tail


def test_a_number_at_the_very_end_may_be_cut_short(path):
    moved = through_pandas(lambda frame: frame.assign(potential=frame.pop("potential")))
    path.write_bytes(moved.strip())
    with pytest.warns(InputWarning, match="potential is whole"):
        read_scan(path)


def test_a_missing_column_is_named(path):
    path.write_bytes(through_pandas(lambda frame: frame.drop(columns="eps")))
    with pytest.raises(InputError, match=re.escape("lacks or repeats eps;")):
        read_scan(path)


@pytest.mark.parametrize(
    ("cell", "mark", "texts", "value"),
    [
        (REAL, ".", ["1234.5", "1,234.5", "1 234.5", "1'234.5", "1.2345E+03", "1234,5"], 1234.5),
        (REAL, ",", ["1234,5", "1.234,5", "1\u00a0234,5", "1,2345E+03"], 1234.5),
        (REAL, ",", ["1,234"], 1.234),
        (REAL, ".", ["1.234", "1.234e0"], 1.234),
        (REAL, ".", ["\u22122"], -2),
        (REAL, ".", ["", " ", "NA", "NaN", "<NA>", "#N/A", "NULL", "None"], None),
        (INTEGER, ".", ["100000", "1e+05", "100000.0", "100 000"], 100000),
        (FLAG, ".", ["TRUE", "T", "1", "1.0", "yes", "WAHR", "VRAI"], True),
        (FLAG, ".", ["FALSE", "F", "0", "0.0", "no", "FALSCH", "FAUX"], False),
    ],
)
def test_spellings_of_a_cell(cell, mark, texts, value):
    assert [cell.read(text, mark) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    ("cell", "mark", "text"),
    [
        (REAL, ".", "1,234"),
        (REAL, ",", "1.234"),
        (REAL, ",", "34.186.398.263"),  # 3.4186398263 after a spreadsheet that expects commas
        (REAL, ".", "34,186,398,263"),
        (INTEGER, ".", "1,000"),
        (INTEGER, ".", "1.5"),
        (FLAG, ".", "2"),
    ],
)
def test_an_ambiguous_cell_is_never_guessed(cell, mark, text):
    with pytest.raises(ValueError):  # noqa: PT011
        cell.read(text, mark)


@pytest.mark.parametrize("digits", range(3, 15))
def test_the_rounding_error_bounds_what_was_lost(digits):
    for number in (1.00049999999999e-11, -5.397592040167688e-11, 9.99949999999999):
        rounded = float(f"{number:.{digits}g}")
        assert abs(rounded / number - 1) <= rounding_error(rounded)
    assert rounding_error(float(f"{5.123456789123456:.{digits}g}")) == pytest.approx(
        5 * 10**-digits, rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (re.sub(r"(?<=\d)\.(?=\d{4})", ",", TEXT), "more cells than the header"),
        (re.sub(r"(?<=,)(-?\d+\.\d{4})", r"$\1", TEXT), "its potential is '$"),
        (TEXT.replace(",1\n", ",\n"), "format_version is empty"),
        (TEXT + "".join(LINES[1:6]), "several rows"),
        ("".join(LINES[:2]).replace("catalogue,3", "catalogue,III"), "its only row"),
    ],
    ids=["bare decimal commas", "currency", "an emptied column", "doubled", "one row"],
)
def test_a_fault_of_the_whole_file_is_not_blamed_on_a_line(path, text, cause):
    path.write_text(text)
    for attempt in (read_scan, resume):
        with pytest.raises(InputError, match=re.escape(cause)) as refusal:
            attempt(path)
        assert not re.search("damaged|delete", str(refusal.value))
    assert path.read_text() == text


def test_a_quote_that_is_never_closed_hides_no_row(path):
    path.write_text(TEXT.replace("catalogue", '"catalogue', 1) + LINES[6][:20])
    with pytest.raises(InputError, match="line 2"):
        read_scan(path)


@pytest.mark.parametrize("length", [1, 300, 10**5])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_rows_and_their_lines_are_the_same_however_the_file_is_split(path, monkeypatch, length, end):
    """Quoted cells go through the csv module, and plain ones do not."""
    path.write_text("".join('"' + line[:-1].replace(",", '","') + '"\n' for line in LINES[:9]))
    expected, lines = read_scan(path), [line.replace("\n", end) for line in LINES[:9]]
    monkeypatch.setattr(csv_form, "_BLOCK_LENGTH", length)
    for sixth in (lines[5], lines[5].replace(",", ", "), lines[5].replace("catalogue", f'"catalogue{end}"')):
        path.write_text("".join([*lines[:5], sixth, *lines[6:]]), newline="")
        assert read_scan(path) == expected
    path.write_text("".join([*lines[:7], lines[7].replace(",", ",,", 1), lines[8]]), newline="")
    with pytest.raises(InputError, match="line 8 is damaged"):
        read_scan(path)


def test_two_half_rows_do_not_make_a_whole_one(path):
    before, after = LINES[6].split(",,")
    path.write_text(f"{TEXT}{before}\n{after}")
    with pytest.raises(InputError, match="lines 7 and 8"):
        read_scan(path)
