"""Type checkers read model.pyi in place of model.py, so the two must not drift apart."""

import ast
from pathlib import Path

SOURCE = Path(__file__).parents[2] / "rfm_numeric/_casimir/model.py"


def parameters(path):
    """The names of each public method's parameters, with the keywords of accuracy spelt out."""
    (model,) = (node for node in ast.parse(path.read_text("utf-8")).body if isinstance(node, ast.ClassDef))
    return {
        (
            method.name,
            *(argument.arg for argument in (*method.args.args, *method.args.kwonlyargs)),
            *(("eps", "dps", "return_error") if method.args.kwarg else ()),
        )
        for method in model.body
        if isinstance(method, ast.FunctionDef) and (method.name[0] != "_" or method.name == "__init__")
    }


def test_the_stub_has_the_methods_and_parameters_of_the_model():
    assert parameters(SOURCE.with_suffix(".pyi")) == parameters(SOURCE)
