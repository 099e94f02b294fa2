"""The layers import one way, through one door, and every public name shows an example that runs."""

import ast
import doctest
import inspect
import re
from contextlib import suppress
from enum import EnumType
from functools import cached_property
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import pytest

ROOT = Path(__file__).parents[1]
# A module may import from its own entry and from those before it.
ALGEBRA = """_errors _types _limits _numbers _symbolic _latex _lattices _elements _groups _cohomology
    _invariants _fields _theories _terms _formats _api catalogue _internal"""
NUMERIC = """reference _old_pickles _extras _progress _kernel _arrays _types _printing _digits _moduli _shells
    _sums _levels _differences _casimir _vacua _closed_forms plot _scans _model_files _census _cli __main__"""
LAYERS = [
    *(f"rfm_algebra.{name}" for name in ALGEBRA.split()),
    *(f"rfm_numeric.{name}" for name in NUMERIC.split()),
]
SOURCES = sorted(
    path
    for package in ROOT.glob("rfm_[an]*/")
    for path in package.rglob("*")
    if path.suffix in (".py", ".pyi", ".pyx", ".pxd", ".pxi")
)
DOOR = "rfm_algebra._internal"
PUBLIC_MODULES = [
    "rfm_algebra",
    "rfm_algebra.catalogue",
    "rfm_numeric",
    "rfm_numeric.plot",
    "rfm_numeric.reference",
]


def cython_statements(path):
    """A Cython file's imports, as Python: `cimport` becomes `import`, and so does `include`."""
    text = re.sub(r"\bcimport\b", "import", path.read_text(encoding="utf-8"))
    statements = re.findall(r"^\s*(from [\w.]+ import (?:\([^)]*\)|.*)|import [\w.]+)", text, re.MULTILINE)
    for name in re.findall(r'^\s*include "(.*)"', text, re.MULTILINE):
        included = (path.parent / name).resolve().relative_to(ROOT.resolve())
        statements.append(f"import {'.'.join(included.with_suffix('').parts)}")
    return "\n".join(statements)


def imports(path):
    """The dotted name of each thing that a file imports, at any depth."""
    package = ".".join(path.relative_to(ROOT).parent.parts)
    is_python = path.suffix in (".py", ".pyi")
    for node in ast.walk(
        ast.parse(path.read_text(encoding="utf-8") if is_python else cython_statements(path))
    ):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def layer(name):
    """The place of a module, or of a public name's module, in LAYERS."""
    package, entry = name.split(".")[:2]
    if f"{package}.{entry}" not in LAYERS:
        home = getattr(import_module(package), entry).__module__
        entry = home.split(".")[1] if "." in home else "_errors" if package == "rfm_algebra" else "_vacua"
    return LAYERS.index(f"{package}.{entry}")


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: str(path.relative_to(ROOT)))
def test_layers_import_one_way(path):
    package, entry, *_ = path.relative_to(ROOT).with_suffix("").parts
    ours = [name for name in imports(path) if name.startswith("rfm_") and "." in name]
    if entry == "__init__":
        assert all(name.startswith(package) for name in ours)
    elif entry != "_types":  # aliases name classes for type checkers alone
        assert [name for name in ours if layer(name) > LAYERS.index(f"{package}.{entry}")] == []


def test_cython_imports_are_seen():
    assert {"rfm_numeric._kernel.base.aliasing.peak", "rfm_numeric._kernel.base.gamma"} <= set(
        imports(ROOT / "rfm_numeric/_kernel/compiled.pyx")
    )


def test_the_numeric_side_uses_public_names_and_the_door():
    public = {f"{module}.{name}" for module in PUBLIC_MODULES for name in import_module(module).__all__}
    used = {name for path in SOURCES if "rfm_numeric" in path.parts for name in imports(path)}
    foreign = {name for name in used if name.startswith("rfm_algebra.")} - public - {DOOR}
    assert sorted(name for name in foreign if name.rpartition(".")[0] != DOOR) == []


def test_the_door_declares_nothing_that_is_not_used():
    text = "".join(path.read_text(encoding="utf-8") for path in SOURCES if "rfm_numeric" in path.parts)
    door = [ROOT / "rfm_algebra/_internal" / name for name in ("__init__.py", "exact.py")]
    declared = {name.rpartition(".")[2] for path in door for name in imports(path) if name.startswith("rfm_")}
    assert sorted(declared - {"*"} - set(re.findall(r"\w+", text))) == []


def test_underscores_mark_only_what_a_public_package_hides():
    for path in SOURCES:
        _, *folders, name = path.relative_to(ROOT).parts
        inside_private = any(folder.startswith("_") for folder in folders)
        is_public = ".".join(path.relative_to(ROOT).with_suffix("").parts) in PUBLIC_MODULES
        assert name.startswith("__") or is_public or name.startswith("_") != inside_private, path


def test_the_digits_share_no_code_with_the_kernel():
    used = {name for path in SOURCES if "_digits" in path.parts for name in imports(path)}
    assert [name for name in used if "_kernel" in name] == []


def test_the_plain_reference_is_short_and_stands_apart():
    path = ROOT / "rfm_numeric/reference.py"
    assert [name for name in imports(path) if name.startswith("rfm_numeric")] == []
    assert [name for name in imports(path) if name.endswith(("terms", "Term", "Terms"))] == []
    assert len(path.read_text(encoding="utf-8").splitlines()) <= 300
    others = (name for source in SOURCES for name in imports(source))
    assert [name for name in others if name.startswith("rfm_numeric.reference")] == []


def test_the_exact_side_has_no_floating_point():
    """Floats are only read, at the door, where they become fractions."""
    for path in SOURCES:
        if "rfm_algebra" in path.parts:
            assert [
                name for name in imports(path) if name.split(".")[0] in ("numpy", "scipy", "mpmath")
            ] == []
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                assert not (isinstance(node, ast.Constant) and isinstance(node.value, float)), path


def public_objects():
    for module in map(import_module, PUBLIC_MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            yield pytest.param(thing, id=f"{module.__name__}.{name}")
            for member, value in vars(thing).items() if inspect.isclass(thing) else ():
                is_code = inspect.isroutine(value) or isinstance(value, property | cached_property)
                if (
                    is_code
                    and not member.startswith("_")
                    and not any(hasattr(base, member) for base in thing.__bases__)
                ):
                    yield pytest.param(getattr(thing, member), id=f"{module.__name__}.{name}.{member}")


def test_few_public_parameters_are_untyped():
    signatures = []
    for thing in (case.values[0] for case in public_objects()):
        with suppress(TypeError, ValueError):  # properties and errors have none
            signatures += [] if isinstance(thing, EnumType) else [inspect.signature(thing)]
    types = [p.annotation for s in signatures for p in s.parameters.values() if p.name not in ("self", "cls")]
    assert sum(t in (Any, "Any", inspect.Parameter.empty) for t in types) < len(types) / 50


@pytest.mark.parametrize("thing", list(public_objects()))
def test_public_names_have_examples(thing):
    assert ">>>" in thing.__doc__
    if inspect.isclass(thing) and thing.__module__ in PUBLIC_MODULES:
        # Pytest's own collection passes over a class that names another module as its home.
        examples = doctest.DocTestParser().get_doctest(thing.__doc__, {}, thing.__name__, None, 0)
        assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed == 0
