"""Group files: texts as CARAT, GAP and Mathematica write them, round trips, and bad input."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from manifolds import HANTZSCHE_WENDT, T6_Z8, manifolds, rational_vectors, unimodular_matrices, without_lifts

from rfm_algebra import (
    Group,
    GroupError,
    InputError,
    LimitError,
    RFMError,
    catalogue,
    change_coordinates,
    parse_group,
    read_group,
    write_group,
)
from rfm_algebra._formats.text import MAX_FILE_BYTES, decoded_text, plain_lines

AFFINE_FORMATS = ["carat", "gap", "gap-left", "gap-right", "mathematica"]

# Output of CARAT's Extensions.
CARAT = """#g2 % % the 1-th cocycle, length of orbit 1,name: 7
4\t/2\t\t% generator
 -2 0  0 0
  0 2  0 1
  0 0 -2 1
  0 0  0 2
4\t/2\t\t% generator
 2  0  0 1
 0 -2  0 0
 0  0 -2 0
 0  0  0 2
% order of the group unknown
"""
# Output of GAP for the space group P4_1, acting on the right.
GAP = """Group([ [ [ -1, 0, 0, 0 ], [ 0, -1, 0, 0 ], [ 0, 0, 1, 0 ], [ 0, 0, 1/2, 1 ] ]
    , [ [ 0, 1, 0, 0 ], [ -1, 0, 0, 0 ], [ 0, 0, 1, 0 ], [ 0, 0, 1/4, 1 ] ],
  [ [ 1, 0, 0, 0 ], [ 0, 1, 0, 0 ], [ 0, 0, 1, 0 ], [ 1, 0, 0, 1 ] ],
  [ [ 1, 0, 0, 0 ], [ 0, 1, 0, 0 ], [ 0, 0, 1, 0 ], [ 0, 1, 0, 1 ] ],
  [ [ 1, 0, 0, 0 ], [ 0, 1, 0, 0 ], [ 0, 0, 1, 0 ], [ 0, 0, 1, 1 ] ] ])
"""
MATHEMATICA = """(* a third turn (* nested *) *)
Needs["CasimirRFM`"];
M = {{0, -1, 0, 0}, {1, -1, 0, 0}, {0, 0, 1, 0.3333333333333333`}, {0, 0, 0, 1}};
g = DefGenerator[M, Rational[1, 2]];
\\[CapitalGamma] = GetGroup[{g}]
"""
KLEIN = "{{-1, 0, 0}, {0, 1, 1/2}, {0, 0, 1}}"
SAMPLES = [CARAT, GAP, MATHEMATICA]


@pytest.mark.parametrize(
    ("text", "generators"),
    [
        (CARAT, ["-z1, z2+1/2, -z3+1/2", "z1+1/2, -z2, -z3"]),
        (GAP, ["-z1, -z2, z3+1/2", "-z2, z1, z3+1/4"]),
        (MATHEMATICA, ["-z2, z1-z2, z3+1/3; lift 1/2"]),
        ("3x3\n-1 0 0 0 1 1/2\n0 0 1", ["-z1, z2+1/2"]),
        ("#3\n3d1\n-1 1 1\n3x0\n0\n1 0\n0 0 1\n3\n1 0 1 0 1 0 0 0 1", ["-z1, z2", "z2, z1"]),
        (
            "#g1 f1 n1\n3/2\n-2 0 0\n0 2 1\n0 0 2\n3x0\n1\n0 1\n0 0 0\n3d0\n-1\n2^1 = 2 % order",
            ["-z1, z2+1/2"],
        ),
        ("# left\ngens := [[[-1, 0, 0], [0, 1, 1/\\\n2], [0, 0, 1]]];;", ["-z1, z2+1/2"]),
        ("return Group([[-1, 0, 0], [0, 1, 0], [0, 1/2, 1]]);", ["-z1, z2+1/2"]),
        ("[[[-1 .. 1], [0, 1, 1/2], [0, 0, 1]]]", ["-z1+1, z2+1/2"]),
        ("AffineCrystGroupOnRight([[[0, 1, 0], [-1, 0, 0], [0, 0, 1]]])", ["-z2, z1"]),
        ("AffineCrystGroupOnLeft([[[0, 1, 0], [-1, 0, 0], [0, 0, 1]]])", ["z2, -z1"]),
        (KLEIN, ["-z1, z2+1/2"]),
        (f"DefGenerator[{KLEIN}]", ["-z1, z2+1/2; lift 0"]),
        ("{{{-1, 0}, {0, 1}}, {0, -(1/2)}}", ["-z1, z2-1/2"]),
        ("{{{{1}}, {0}, 0}, {{{1}}, {5.*^-1}, 1/2}}", ["z1+1/2; lift 1/2"]),
        ("{{{1}}, {1}, 1/2}", ["z1+1; lift 1/2"]),
    ],
)
def test_texts_as_users_have_them(text, generators):
    assert list(map(str, parse_group(text).generators)) == generators


def test_carat_names_carry_over():
    assert parse_group(CARAT) == catalogue.get("min.10.1.1.7")


@pytest.mark.parametrize("format", AFFINE_FORMATS)
@settings(max_examples=15)
@given(data=st.data())
def test_round_trip_in_any_coordinates(tmp_path_factory, format, data):
    group = without_lifts(data.draw(manifolds()))
    k, path = group.dimension, tmp_path_factory.getbasetemp() / "round-trip"
    change = change_coordinates(group, data.draw(unimodular_matrices(k)), data.draw(rational_vectors(k)))
    group = without_lifts(change.group)
    write_group(group, path, format=format)
    for found in (read_group(path), read_group(path, format=format.upper())):
        assert (found.dimension, found.generators) == (k, group.generators)


def test_only_triples_keep_lifts(tmp_path):
    write_group(T6_Z8, tmp_path / "g", format="casimirrfm")
    assert str(read_group(tmp_path / "g").generators[0]) == "-z4, z1, z2, z3, z5, z6+1/8; lift 1/2"
    cube = without_lifts(Group(["-z2, z1, z3+1/4"])).generators[0] ** 3  # unchosen, and counts as 1/2
    write_group([cube], tmp_path / "g", format="casimirrfm")
    assert str(read_group(tmp_path / "g").generators[0]) == "z2, -z1, z3+3/4; lift 1/2"
    with pytest.warns(UserWarning, match="no spin lifts"):
        write_group(T6_Z8, tmp_path / "g", format="carat")


@pytest.mark.parametrize("format", [*AFFINE_FORMATS, "casimirrfm"])
def test_the_torus_keeps_its_dimension(tmp_path, format):
    write_group(Group([], dimension=2), tmp_path / "torus", format=format)
    assert repr(read_group(tmp_path / "torus")) == "Group([], dimension=2)"


def test_the_right_action_is_the_transpose_and_gap_gets_the_lattice(tmp_path):
    write_group(["z1+1/2"], tmp_path / "g", format="gap-right")
    assert "".join(decoded_text(tmp_path / "g").split(":=")[1].split()) == "[[[1,0],[1/2,1]],[[1,0],[1,1]]];"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_typography(tmp_path, mark, encoding, line_end):
    for text in SAMPLES:
        typed = mark + text.replace("\n", line_end).replace("-", "\u2212").replace(" ", "\xa0")
        (tmp_path / "g").write_bytes(typed.encode(encoding))
        assert plain_lines(decoded_text(tmp_path / "g")) == text
        assert parse_group(typed).generators == parse_group(text).generators


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("", InputError, "empty"),
        ("(* nothing *)", InputError, "only comments"),
        ("[]", InputError, "no list of generators"),
        (CARAT.replace("#g2", "#g1"), InputError, "line 7.*follows the 1 matrices"),
        (CARAT.replace("#g2", "#g3"), InputError, "ends before"),
        (CARAT.replace(" -2 0  0 0", " -2 0  0"), InputError, "line 7.*more than its 16"),
        (CARAT.replace("/2", "/0"), InputError, "line 2"),
        (CARAT.replace("/2", "/p2"), InputError, "line 2"),
        ("#g1\n3\n0 1 0\n0 0 1\n1 0 0", InputError, "last row"),
        ("#g1\n999999d0\n1", LimitError, "limit"),
        ("#g999999", LimitError, "limit"),
        ("[[[0, 1, 0], [-1, 0, 0], [0, 0, 1]]]", InputError, "either side"),
        ("[[[0, 1], [1, 0]]]", InputError, "not affine"),
        ("[[[1, 1/2], [0, 1]], [[1, 0], [1/2, 1]]]", InputError, "not affine"),
        ("[[[1, 2], [0, 1]]]", InputError, r"not all of Z\^k"),
        ("[[[2, 1/2], [0, 1]]]", GroupError, "generator 0.*unimodular"),
        (f"a = {KLEIN};\nb = {KLEIN};", InputError, "line 1.*not part of the last"),
        (f"{KLEIN}\n{KLEIN}", InputError, "line 1.*not part of the last"),
        (KLEIN[:-1], InputError, "text ends"),
        (KLEIN.replace("1/2", "1/0"), InputError, "zero"),
        (KLEIN.replace("1/2", "0.333333"), InputError, "no simple fraction"),
        (KLEIN.replace("1/2", "1*^999999999"), InputError, "finite"),
        (KLEIN.replace("1/2", "9" * 5000), LimitError, "limit"),
        (KLEIN.replace("1/2", "b"), InputError, "has no value"),
        (KLEIN.replace("1/2", "1 + 1"), InputError, "comma"),
        (KLEIN.replace("1/2", "Sqrt[2]"), InputError, "numbers"),
        ("{{{1}}, {1/2}, 1/3}", InputError, "spin lift"),
        ("SpaceGroupOnRightIT(3, 76)", InputError, "GeneratorsOfGroup"),
        ("[[1 .. 99999999999]]", InputError, "range"),
        ("(* open", InputError, "not closed"),
        ("# rfm-casimir group file, version 2\n[[[1, 1/2], [0, 1]]]", InputError, "upgrade"),
        pytest.param("[" * 100_000, LimitError, "nested", id="deep"),
        pytest.param("[" + "-" * 100_000, LimitError, "nested", id="signs"),
        pytest.param("[" + "1," * 400_000, LimitError, "limit", id="long"),
        pytest.param("a = [1];" + "a = [a, a];" * 5000, InputError, "numbers", id="doubling"),
    ],
)
def test_refusals_name_the_cause(text, error, message):
    with pytest.raises(error, match=message):
        parse_group(text)


def test_a_stated_side_is_enforced():
    with pytest.raises(InputError, match="last row"):
        parse_group(GAP, format="gap-left")
    with pytest.raises(InputError, match="last column"):
        parse_group(KLEIN, format="gap-right")
    assert parse_group("[[[0, 1, 0], [-1, 0, 0], [0, 0, 1]]]", format="gap-right").generators[0]([1, 0]) == (
        0,
        1,
    )


@pytest.mark.parametrize(
    ("content", "error", "message"),
    [
        (b"#g1\n% caf\xe9\n", InputError, "line 2: the byte 0xe9"),
        (b"PK\x03\x04 an archive", InputError, "control character"),
        (b"\xff\xfe[\x00[", InputError, "UTF-16"),
        (b"[[1, 2]", InputError, "bad: line 1"),
        pytest.param(b" " * (MAX_FILE_BYTES + 1), LimitError, "larger", id="large"),
    ],
)
def test_bad_files(tmp_path, content, error, message):
    (tmp_path / "bad").write_bytes(content)
    with pytest.raises(error, match=message):
        read_group(tmp_path / "bad")


def test_bad_paths_and_formats(tmp_path):
    for path, message in [(tmp_path, "directory"), (tmp_path / "none", "No such file"), (3, "no file name")]:
        with pytest.raises(InputError, match=message):
            read_group(path)
    with pytest.raises(InputError, match="cannot write"):
        write_group(HANTZSCHE_WENDT, tmp_path / "none" / "g", format="gap")
    with pytest.raises(InputError, match="the formats are"):
        write_group(HANTZSCHE_WENDT, tmp_path / "g", format="magma")
    assert not list(tmp_path.iterdir())


PIECES = st.sampled_from(
    [
        *'[]{}(),;/-.#%=\n 0129gxd`\\"',
        "..",
        ":=",
        "(*",
        "*)",
        "Group",
        "DefGenerator",
        "Rational",
        "{}",
        "\ngap> ",
        "\nIn[1]:= ",
        "\nOut[1]= ",
        KLEIN,
    ]
)


@st.composite
def mutated(draw):
    text = draw(st.sampled_from([*SAMPLES, KLEIN, "{{{-1, 0}, {0, 1}}, {0, 1/2}, 0}", ""]))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        text = (
            text[:start]
            + "".join(draw(st.lists(PIECES, max_size=3)))
            + text[start + draw(st.integers(0, 4)) :]
        )
    return text


NESTED = st.recursive(st.integers(-1, 1), lambda inner: st.lists(inner, max_size=3), max_leaves=15).map(str)


@settings(max_examples=400)
@given(mutated() | NESTED | st.text(max_size=20))
def test_any_text_gives_a_group_or_a_refusal(text):
    with contextlib.suppress(RFMError):
        assert len(parse_group(text)) >= 1


@settings(max_examples=100)
@given(st.sampled_from([b"", b"\xff\xfe", b"\x00\x00\xfe\xff"]), st.binary(max_size=20))
def test_any_bytes_give_plain_text_or_a_refusal(tmp_path_factory, mark, content):
    path = tmp_path_factory.getbasetemp() / "bytes"
    path.write_bytes(mark + content)
    with contextlib.suppress(InputError):
        assert not set(plain_lines(decoded_text(path))) & set("\r\0\ufeff\u2212")
