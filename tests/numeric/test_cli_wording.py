"""The command line names its own flags and a file's keys, whatever the library says."""

import ast
import re
from pathlib import Path

import pytest

from rfm_numeric._cli import _COMMANDS, _parser, main
from rfm_numeric._cli.wording import _PHRASES, reworded
from rfm_numeric._model_files import keys, model_text

ROOT = Path(__file__).parents[2]
# No command reaches these files, nor these refusals of Python's types and arguments.
PYTHON_FILES = re.compile(
    r"plot/|_closed_forms|_differences|_formats/(?!text)|_groups/cyclic|functions\.py|_old_pickles"
    r"|ewald\.py|_types\.py|_cli/wording"
)
PYTHON_CAUSES = re.compile(
    r"^<|must be (a |distinct |plain )?(SymPy|CasimirModel|True, False)|is None|^part is|a\.wedge"
    r"|lone element|without generators|^module '|^\w+(Lost|Error):|^betti_numbers|^dps is|delta_h"
    r"|^scan writes|^max_mass|^give the rows|^a census takes entries"
)
CODE = re.compile(
    r"\w\(\)|[a-z]\((?:group|name|\[)|[A-Z]\w+\(|`(?!rfm|pip)[a-z]|\w=(?:True|False|None)|\b[a-z]+(?:_[a-z]+)+\b"
    r"|(?<![-\w])(?:dps|eps|alpha|None|SymPy|[A-Z][a-z]+[A-Z][a-z]+)\b"
)
NO_CODE = {*keys.MODEL, *keys.GENERATOR, *keys.FIELD, "spin_structure"}  # keys, and a column of scans


def sentences(path):
    """Every string of several words but the docstrings, with 7 for each value put into it."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    parts = [node.value for node in nodes if isinstance(node, ast.Expr)]
    parts += [part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values]
    for node in set(nodes) - set(parts):
        if isinstance(node, ast.JoinedStr):
            text = "".join(part.value if isinstance(part, ast.Constant) else "7" for part in node.values)
        else:
            text = node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""
        if len(re.findall(r"\b[a-z]{2,} ", text)) > 1:
            yield text.replace("Field(7)", "Field('dirac')")


@pytest.fixture(scope="module")
def messages():
    paths = [path for path in ROOT.glob("rfm_*/**/*.py") if not PYTHON_FILES.search(path.as_posix())]
    return [(path, text) for path in paths for text in sentences(path) if not PYTHON_CAUSES.search(text)]


@pytest.mark.parametrize("command", [name for name in _COMMANDS if name != "catalogue"])
def test_no_message_of_the_library_reaches_the_terminal_with_python_in_it(messages, command):
    actions = _parser([command])._subparsers._group_actions[0].choices[command]._actions
    options = dict.fromkeys(action.dest for action in actions)
    flags = {flag for action in actions for flag in action.option_strings}
    others = [r"_scans|_census" if "model" in options else r"_model_files"]
    others += ["_digits"] * ("digits" not in options)
    others += [": eps must|: doubles cannot reach"] * ("eps" not in options)
    found = []
    for path, text in messages:
        if not re.search("|".join(others), f"{path.as_posix()}: {text}"):
            said = reworded(text, options)
            foreign = set(re.findall(r"--[a-z-]+", said)) - set(re.findall(r"--[a-z-]+", text)) - flags
            if foreign or set(CODE.findall(said)) - NO_CODE:
                found.append(f"{path.name}: {said}")
    assert len(messages) > 200
    assert not found, "\n".join(found)


def test_every_phrase_that_is_reworded_is_still_said(messages):
    said = "\n".join(text for _, text in messages)
    assert [pattern for pattern, *_ in _PHRASES if not re.search(pattern, said)] == []


def test_what_the_user_typed_is_left_alone():
    message = "runs/dps; eps.toml: 'search(); dps' is no key; pass dps"
    assert reworded(message, {"model": "runs/dps; eps.toml", "starts": 1}) == message.removesuffix(
        "; pass dps"
    )


@pytest.mark.parametrize(
    ("command", "given", "said"),
    [
        ("report", {"spectrum": "M", "h": [0, 0]}, r"error: .*D = 11, not 5; .*list them under \[\[fields]]"),
        (
            "report",
            {"fields": [{"type": "dirac"}], "generators": ["-z1, z2+1/2"]},
            "error: .*pin = 1 or pin = -1",
        ),
        ("report", {"fields": [{"type": "weyl"}], "h": [0, 0]}, 'error: .*is type = "dirac"'),
        (
            "report",
            {"fields": [{"type": "scalar", "mass": "sqrt(2)", "wilson_line": ["sqrt(2)"]}]},
            r'error: .*\{ type = "scalar", mass = sqrt\(2\), wilson_line = \(sqrt\(2\)\) }.*',
        ),
        (
            "report",
            {"spectrum": "scalar", "generators": ["-z1, -z2"]},
            "error: .*the quotient is no manifold; if the fixed points are meant, write orbifold = true",
        ),
        ("report", {"fields": [{"type": "dirac"}], "h": [1, -1]}, 'warning: .*"1/2" for antiperiodic.*'),
        ("report", {"fields": [{"type": "spinor"}], "h": [0, 0]}, 'warning: .*type = "dirac".*'),
        (
            "report",
            {"fields": [{"type": "scalar", "multiplicity": 4}, {"type": "dirac", "twist": [0, 1e-6]}]},
            "warning: cancellation .*; --digits N gives more",
        ),
        ("vacuum", {"spectrum": "scalar"}, "error: no critical point.*--starts N.*"),
    ],
)
def test_real_messages(tmp_path, capsys, command, given, said):
    (path := tmp_path / "model.toml").write_text(
        model_text({"spacetime_dimension": 5, "torus_dimension": 2} | given)
    )
    assert main([command, str(path)]) == said.startswith("error")
    assert re.fullmatch(f"(rfm: {said}\n)+", capsys.readouterr().err)
