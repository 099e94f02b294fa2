import re
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from rfm_algebra import (
    BoundaryConditionError,
    Element,
    Field,
    GroupError,
    InputError,
    LimitError,
    MetricError,
    RFMError,
    Spectrum,
    invariant_metric,
)
from rfm_numeric._model_files import keys, read_model
from rfm_numeric._model_files.reader import parse_model

STORED = Path(__file__).parent / "model_files"
SAMPLES = [path.read_text(encoding="utf-8") for path in sorted(STORED.glob("*.toml"))]
HALF = sympy.S.Half
NAMES = [*keys.MODEL, *keys.GENERATOR, *keys.FIELD, *keys.FLUX, *keys.COMPONENT]
KEY = rf"\b(?:{'|'.join(NAMES)})(?= =)"
HALF_TURN = {
    "format_version": "1",
    "spacetime_dimension": "11",
    "generators": '["-z1, -z2, z3+1/2"]',
    "spectrum": '"m-theory"',
    "h": '[0, 0, "1/2"]',
}


def half_turn(**changes):
    """The text of a sound model with some values changed, and those that are None left out."""
    return "".join(f"{key} = {value}\n" for key, value in (HALF_TURN | changes).items() if value is not None)


def meaning(file):
    model = file.model
    return model.D, model.group.generators, model.spectrum, model.metric, file.spin, file.fluxes, file.kappa


def test_version_1_with_matrices():
    file = read_model(STORED / "version_1_matrices.toml")
    assert file.title == "Quarter turn, with ℤ₄ holonomy"
    assert (file.model.D, file.model.spectrum) == (11, Spectrum("m-theory"))
    assert file.model.group.generators == (Element("-z2, z1, z3+1/4; lift 1/2"),)
    assert (file.spin.h, file.spin.lifts) == ((HALF,) * 3, (HALF,))
    assert file.model.metric == sympy.diag(11, 11, 2) / 10
    assert list(file.moduli_values(invariant_metric(file.model.group)).values()) == [
        Fraction(11, 10),
        HALF * 2 / 5,
    ]
    assert (file.fluxes, file.kappa) == ((), 1)


def test_version_1_with_coordinates_and_lifts():
    file = read_model(STORED / "version_1_coordinates.toml")
    assert list(map(str, file.model.group.generators)) == [
        "z1+1/2, -z2, -z3; lift 1/2",
        "-z1, z2+1/2, -z3+1/2; lift 0",
    ]
    assert file.spin.lifts == (HALF, 0)
    assert file.model.metric == sympy.eye(3)


def test_version_1_with_a_catalogue_name():
    file = read_model(STORED / "version_1_catalogue.toml")
    # A stored h, lifts and metric refer to the catalogue's basis and generators, so those must never change.
    assert list(map(str, file.model.group.generators)) == ["-z1, z2+1/2, -z3+1/2", "z1+1/2, -z2, -z3"]
    assert file.spin is None


def test_version_1_with_fields():
    assert read_model(STORED / "version_1_fields.toml").model.spectrum == Spectrum(
        [
            Field("scalar"),
            Field("form", rank=2, self_dual=True),
            Field("gravitino", weyl=True, multiplicity=2),
            Field("scalar", multiplicity=2, twist=[0, 0, "1/3"], generator_phases=["1/6"]),
        ]
    )


def test_version_1_with_fluxes():
    file = read_model(STORED / "version_1_fluxes.toml")
    assert [flux.components for flux in file.fluxes] == [{(0,): Fraction(3, 500)}, {(0,): Fraction(-1, 125)}]
    assert (file.kappa, len(file.model.group), file.model.metric[0]) == (2, 1, 1000)


def test_every_key_is_in_a_stored_file_and_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "model-files.md").read_text(encoding="utf-8")
    for key in NAMES:
        assert re.search(rf"\b{key}( =|])", "".join(SAMPLES))
        assert f"`{key}`" in manual


def test_the_models_in_the_manual_open():
    manual = (Path(__file__).parents[2] / "docs" / "model-files.md").read_text(encoding="utf-8")
    models = [parse_model(text) for text in re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)]
    assert [file.model.D for file in models] == [11, 6, 5]


def test_decimals_are_read_as_written():
    long = "1.000000000000000000000000000001"
    file = parse_model(half_turn(metric=f"[[0.1, 0, 0], [0, {long}, 0], [0, 0, 0.3333333333333333]]"))
    assert list(file.model.metric.diagonal()) == list(map(Fraction, ["0.1", long, "0.3333333333333333"]))


@pytest.mark.parametrize("written", ["1e-17", "0.333", "0.12345678901234567891"])
def test_only_a_full_double_of_a_simple_fraction_is_rounded_in_a_twist(written):
    fields = f'[{{type = "scalar", twist = [{written}]}}]'
    file = parse_model(half_turn(generators=None, torus_dimension=1, spectrum=None, h=None, fields=fields))
    assert next(iter(file.model.spectrum)).twist == (Fraction(written),)


@pytest.mark.parametrize("sample", SAMPLES)
def test_keys_in_any_letter_case(sample):
    shouted = re.sub(rf"{KEY}|(?<=\[\[)[a-z.]+(?=]])", lambda key: key[0].upper(), sample)
    assert shouted != sample
    assert meaning(parse_model(shouted)) == meaning(parse_model(sample))


@pytest.mark.parametrize("sample", SAMPLES)
def test_every_misspelt_key_is_refused(sample):
    for key in re.finditer(KEY, sample):
        with pytest.raises(InputError, match=key[0]):
            parse_model(f"{sample[: key.end()]}x{sample[key.end() :]}")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_files_as_windows_and_pdf_readers_leave_them(tmp_path, encoding):
    text = (STORED / "version_1_matrices.toml").read_text(encoding="utf-8")
    pasted = text.replace("\n", "\r\n").replace("-1", "\u22121").replace(" = ", "\u00a0= ")
    (path := tmp_path / "model.toml").write_bytes(pasted.encode(encoding))
    assert meaning(read_model(path)) == meaning(parse_model(text))


def flux(*components):
    return f"[{{components = [{', '.join(f'{{indices = {key}, coefficient = 1}}' for key in components)}]}}]"


REFUSALS = [
    ("", InputError, "format_version is missing"),
    (half_turn(format_version=2, unheard_of=1), InputError, "format version 2.*upgrade"),
    (half_turn(format_version=0), InputError, "no format version 0"),
    (half_turn(format_version="true"), InputError, "format_version must be a number"),
    (half_turn(spacetime_dimension=None), InputError, "needs the key spacetime_dimension"),
    (half_turn(spacetime_dimension=10), InputError, "m-theory has D = 11"),
    (half_turn(spacetime_dimension=10.5), InputError, "must be an integer, not 10.5"),
    (half_turn(H="[0, 0, 0]"), InputError, "given twice"),
    (half_turn(metrik="[[1]]"), InputError, "did you mean 'metric'"),
    (f"```toml\n{half_turn()}```", InputError, "remove the lines of backticks"),
    (half_turn(title=1.5), InputError, "title must be text"),
    (half_turn(h="[0, 0, 1/2]"), InputError, "line 5.*fractions in quotes"),
    (half_turn(h="[0, 0, .5]"), InputError, "each side of a decimal point"),
    (half_turn(spectrum="\u201cm-theory\u201d"), InputError, "straight quotes"),
    (half_turn(spectrum="m-theory"), InputError, "formulas in quotes"),
    (half_turn(h="[0, 0, true]"), InputError, "entry 2 of h must be a number"),
    (half_turn(h="[0, 0, nan]"), InputError, "entry 2 of h"),
    (half_turn(h="[0, 0, 2020-01-02]"), InputError, "entry 2 of h"),
    (half_turn(h="[0, 0]"), InputError, "length 3"),
    (half_turn(h="[0, 0, 0]"), BoundaryConditionError, r"valid choices.*\(0, 0, 1/2\)"),
    (half_turn(h=None), BoundaryConditionError, "give the key h.*valid choices"),
    (half_turn(lifts="[0, 0]"), InputError, "one for each generator"),
    (half_turn(lifts="[1]"), InputError, "must be 0 .* or 1/2"),
    (half_turn(lifts="[0]", generators='["-z1, -z2, z3+1/2; lift 1/2"]'), InputError, "keep one of them"),
    (half_turn(generators=None), InputError, "manifold is missing"),
    (half_turn(catalogue='"G2"'), InputError, "keep one of them"),
    (half_turn(catalogue='"G77"', generators=None), InputError, "no manifold"),
    (half_turn(torus_dimension=4), InputError, "dimension 3, but here k = 4"),
    (half_turn(generators='["-z1, -z2, z3"]', h="[0, 0, 0]"), GroupError, "fixed point"),
    (half_turn(generators='["-z1, -z2, z3"]', h=None), GroupError, "fixed point"),
    (half_turn(generators='["-z1, -z2, z3"]', h=None, spectrum='"scalar"'), GroupError, "fixed point"),
    (half_turn(generators='["-z1, z2, z3+1/2"]'), BoundaryConditionError, "not orientable"),
    (half_turn(generators='["z1", "z1+"]'), InputError, r"generators\[1\]: cannot read"),
    (half_turn(generators="[[[1]]]"), InputError, "a generator is a table"),
    (half_turn(generators="[{shift = [0]}]"), InputError, "needs the key rotation"),
    (half_turn(generators=None) + "[generators]\nrotation = [[1]]", InputError, "double brackets"),
    (half_turn() + '[[fields]]\ntype = "scalar"\nkappa = 2', InputError, "move it above"),
    (half_turn(spectrum=None), InputError, "fields are missing"),
    (half_turn(fields='[{type = "spinor", weyl = "false"}]'), InputError, "True or False"),
    (half_turn(metric="[[1, 0, 0], [0, 1, 0], [0, 0, -1]]"), MetricError, "positive definite"),
    (half_turn(metric="[[1, 0, 0.5], [0, 1, 0], [0.5, 0, 1]]"), MetricError, "not invariant"),
    (half_turn(metric='[["R**2", 0, 0], [0, 1, 0], [0, 0, 1]]'), InputError, "not a number"),
    (half_turn(metric="[[1, 0, 0], 1, 1]"), InputError, "row 1 of metric must be a list"),
    (half_turn(metric="[1, 1]"), MetricError, "3 x 3"),
    (half_turn(kappa=0), InputError, "kappa must be positive"),
    (half_turn(fluxes=flux([0, 0])), InputError, "index is repeated"),
    (half_turn(fluxes=flux([0, 1], [1, 0])), InputError, "same indices"),
    (half_turn(fluxes=flux([3])), InputError, "from 0 to 2"),
    (half_turn(kappa="1e99999999999999999999"), LimitError, "exponent"),
    (half_turn(kappa="9" * 5000), LimitError, "digits"),
    (half_turn(kappa="0x" + "f" * 5000), LimitError, "digits"),
    (half_turn(h="[" * 100_000), LimitError, "nested too deeply"),
    ("a." * 200_000 + "a = 1", LimitError, "dotted key"),
    (half_turn(generators=["z1"] * 50_000), LimitError, "50000 generators"),
    (half_turn(generators=["z1+1/1000003", "z1+1/999983"]), LimitError, "limit"),
]


@pytest.mark.parametrize(("text", "error", "cause"), REFUSALS, ids=[cause for *_, cause in REFUSALS])
def test_refusals_name_the_cause(text, error, cause):
    with pytest.raises(error, match=cause):
        parse_model(text)


def test_a_refusal_names_the_file(tmp_path):
    (path := tmp_path / "wrong.toml").write_text(half_turn(kappa=-1))
    with pytest.raises(InputError, match=r"wrong\.toml: kappa"):
        read_model(path)


def test_an_h_that_no_field_feels_is_pointed_out():
    with pytest.warns(UserWarning, match="h has no effect"):
        assert parse_model(half_turn(spectrum='"scalar"')).spin is None


ATOMS = st.sampled_from(
    [
        *map(str, range(-1, 4)),
        "11",
        "0.5",
        "1e90",
        "1e-90",
        "inf",
        "true",
        "07:32:00",
        '""',
        '"1/2"',
        '"1/0"',
        '"z1"',
        '"form"',
    ]
)
KEYS = st.sampled_from(NAMES)
VALUES = st.recursive(
    ATOMS,
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.dictionaries(KEYS, inner, max_size=3).map(
            lambda table: "{" + ", ".join(f"{key} = {value}" for key, value in table.items()) + "}"
        )
    ),
    max_leaves=8,
)


@st.composite
def damaged_files(draw):
    """A stored file with one value, one number or a few characters replaced."""
    text = draw(st.sampled_from(SAMPLES))
    pattern, replacement = draw(
        st.sampled_from(
            [
                (r"(?<== ).*", VALUES),
                (r'"[^"]*"|[-\d.]+', ATOMS | VALUES),
                (r"(?s).{1,3}", st.text(max_size=3)),
            ]
        )
    )
    start, end = draw(st.sampled_from([match.span() for match in re.finditer(pattern, text)]))
    return text[:start] + draw(replacement) + text[end:]


@settings(max_examples=150)
@given(damaged_files())
@pytest.mark.filterwarnings("ignore::rfm_algebra.InputWarning")
def test_a_damaged_file_is_refused_or_gives_a_sound_model(text):
    with suppress(RFMError):
        model = parse_model(text).model
        assert model.group.acts_freely() or (model.group.orbifold and "orbifold" in text.lower())
        assert model.metric.is_positive_definite
