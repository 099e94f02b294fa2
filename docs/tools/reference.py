"""Write docs/reference.md: every public name, with its signature as written and its docstring."""

import ast
import inspect
import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs" / "reference.md"
MODULES = ("rfm_algebra", "rfm_algebra.catalogue", "rfm_numeric", "rfm_numeric.plot", "rfm_numeric.reference")
_WIDTH = 88
_HEAD = """# Reference

This page describes every public function and class, with its arguments and an example. The last section
spells out the [types](#types) that the signatures name. `python docs/tools/reference.py` writes the page from
the docstrings in the source."""

Definition = ast.ClassDef | ast.FunctionDef


@cache
def _trees() -> dict[Path, ast.Module]:
    paths = sorted(
        path for package in ("rfm_algebra", "rfm_numeric") for path in (ROOT / package).rglob("*.py")
    )
    return {path: _with_overloads_of_stub(path) for path in paths}


def _with_overloads_of_stub(path: Path) -> ast.Module:
    tree, stub = ast.parse(path.read_text(encoding="utf-8")), path.with_suffix(".pyi")
    for node in ast.parse(stub.read_text(encoding="utf-8")).body if stub.exists() else ():
        if isinstance(node, ast.ClassDef):
            overloads = [method for method in node.body if "@overload" in ast.unparse(method)]
            _named(tree.body, node.name)[0].body[1:1] = overloads
    return tree


def _named(body: list[ast.stmt], name: str) -> list[Definition]:
    """The overloads of a name, if any, and last its definition."""
    return [node for node in body if isinstance(node, Definition) and node.name == name]


def _assignments(tree: ast.Module) -> dict[str, ast.expr]:
    lines = (line for line in tree.body if isinstance(line, ast.Assign | ast.AnnAssign) and line.value)
    return {ast.unparse(getattr(line, "target", None) or line.targets[0]): line.value for line in lines}


def _definitions(thing: type) -> list[Definition]:
    """Found by name and docstring, since some classes name the public module as their home."""
    words = (thing.__doc__ or "").split()
    for tree in _trees().values():
        nodes = _named(tree.body, thing.__name__)
        if nodes and (ast.get_docstring(nodes[-1]) or "").split() == words:
            return [_Inlined(_assignments(tree)).visit(node) for node in nodes]
    raise LookupError(f"found no definition of {thing.__name__} with its docstring")


class _Inlined(ast.NodeTransformer):
    """Writes out the aliases and constants that a module keeps to itself."""

    def __init__(self, values: dict[str, ast.expr]) -> None:
        self._values = values

    def visit_Name(self, node: ast.Name) -> ast.expr:
        value = self._values.get(node.id) if isinstance(node.ctx, ast.Load) else None
        return node if value is None or isinstance(value, ast.Call) else self.visit(value)


def _type(node: ast.expr) -> str:
    return ast.unparse(node).replace("'", "") if "Literal" not in ast.dump(node) else ast.unparse(node)


def _alternatives(node: ast.expr) -> list[str]:
    if isinstance(node, ast.BinOp):
        return [*_alternatives(node.left), *_alternatives(node.right)]
    return [_type(node)]


@cache
def _shared() -> dict[str, ast.expr]:
    """The aliases and constants that modules import, with those of the `_types` modules first."""
    found: dict[str, ast.expr] = {}
    for path in sorted(_trees(), key=lambda path: path.name != "_types.py"):
        found |= {name: value for name, value in _assignments(_trees()[path]).items() if name not in found}
    return found


def _parameter(name: str, annotation: ast.expr | None, default: ast.expr | None = None) -> str:
    return (
        name + (f": {_type(annotation)}" if annotation else "") + (f" = {_value(default)}" if default else "")
    )


def _value(node: ast.expr) -> str:
    """A default, with a named constant replaced by its value."""
    return ast.unparse(_shared().get(ast.unparse(node), node))


def _parameters(function: ast.FunctionDef) -> list[str]:
    given = function.args
    plain = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(plain) - len(given.defaults)) + given.defaults
    found = [_parameter(a.arg, a.annotation, default) for a, default in zip(plain, defaults, strict=True)]
    if given.posonlyargs:
        found.insert(len(given.posonlyargs), "/")
    if given.vararg or given.kwonlyargs:
        found.append(_parameter(f"*{given.vararg.arg}", given.vararg.annotation) if given.vararg else "*")
    for a, default in zip(given.kwonlyargs, given.kw_defaults, strict=True):
        found.append(_parameter(a.arg, a.annotation, default))
    if given.kwarg:
        found.append(_parameter(f"**{given.kwarg.arg}", given.kwarg.annotation))
    return [text for text in found if text not in ("self", "cls")]


def _call(name: str, parameters: list[str], end: str = "") -> str:
    line = f"{name}({', '.join(parameters)}){end}"
    return (
        line
        if len(line) <= _WIDTH
        else "\n".join([f"{name}(", *(f"    {p}," for p in parameters), f"){end}"])
    )


def _function_signature(name: str, nodes: list[ast.FunctionDef]) -> str:
    """Overloads become one signature, which lists what each returns."""
    results = " | ".join(
        dict.fromkeys(x for node in nodes[:-1] or nodes for x in _alternatives(node.returns))
    )
    if any(ast.unparse(decorator).endswith("property") for decorator in nodes[-1].decorator_list):
        return f"{name}: {results}"
    return _call(name, _parameters(nodes[-1]), f" -> {results}")


def _class_signature(node: ast.ClassDef) -> str:
    lines = [f"class {node.name}" + f"({', '.join(map(_type, node.bases))})" * bool(node.bases)]
    fields = [
        "*" if line.target.id == "_" else _parameter(line.target.id, line.annotation, line.value)
        for line in node.body
        if isinstance(line, ast.AnnAssign) and not re.match("_.", line.target.id)
    ]
    if any("Enum" in _type(base) for base in node.bases):
        lines += [f"    {line.targets[0].id}" for line in node.body if isinstance(line, ast.Assign)]
    if constructor := _named(node.body, "__init__"):
        fields = _parameters(constructor[-1])
    return "\n".join([*lines, _call(node.name, fields)] if fields else lines)


def _prose(text: str) -> str:
    """Plain text as Markdown: outside backticks, no sign of a formula is markup."""
    parts = re.split(r"(`[^`]*`)", text)
    parts[::2] = [re.sub(r"[\\*<$]|(?<!\w)_|_(?!\w)|(?<=])\(", r"\\\g<0>", part) for part in parts[::2]]
    return "".join(parts)


def _docstring(node: Definition | ast.Module) -> str:
    blocks = []
    for paragraph in re.split(r"\n\s*\n", ast.get_docstring(node) or ""):
        if paragraph.startswith(">>>"):
            blocks.append(f"```pycon\n{paragraph}\n```")
        else:
            blocks.append(f"```text\n{paragraph}\n```" if paragraph.startswith("    ") else _prose(paragraph))
    return "\n\n".join(blocks)


def _entry(level: int, name: str, nodes: list[Definition]) -> str:
    last = nodes[-1]
    signature = _class_signature(last) if isinstance(last, ast.ClassDef) else _function_signature(name, nodes)
    return f"{'#' * level} `{name}`\n\n```python\n{signature}\n```\n\n{_docstring(last)}"


def _members(thing: type, public: list[object]) -> Iterator[tuple[str, list[Definition]]]:
    """A class's own members, with those of any base that has no entry of its own."""
    hidden = [base for base in thing.__bases__ if base.__module__.startswith("rfm_") and base not in public]
    for owner in (thing, *hidden):
        body = _definitions(owner)[-1].body
        for node in body:
            if isinstance(node, ast.FunctionDef) and node.name[0] != "_" and ast.get_docstring(node):
                yield node.name, _named(body[: body.index(node) + 1], node.name)


def _types(page: str) -> str:
    """The aliases that the page's signatures name, and those that they name in turn."""
    text, aliases = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {}
    while new := set(re.findall(r"(?<![\w.])[A-Z][a-z]\w*", text)) & _shared().keys() - aliases.keys():
        aliases |= {name: _type(_shared()[name]) for name in new}
        text = " ".join(aliases.values())
    lines = "".join(f"{name} = {value}\n" for name, value in sorted(aliases.items()))
    return f"## Types\n\n`ArrayOrMatrix` is a NumPy array or a SymPy matrix.\n\n```python\n{lines}```\n"


def _index(things: dict[ModuleType, dict[str, object]]) -> str:
    """Each name links to its heading. Anchors ignore case, and a repeated one gets a number."""
    lines, seen = ["## Index"], Counter[str]()
    for module, named in things.items():
        links = []
        for name in (name for name, thing in named.items() if not inspect.ismodule(thing)):
            anchor = name.lower()
            links.append(f"[`{name}`](#{anchor}{f'-{seen[anchor]}' if seen[anchor] else ''})")
            seen[anchor] += 1
        lines.append(f"**{module.__name__}:**\n" + ",\n".join(links))
    return "\n\n".join(lines)


def reference() -> str:
    things = {
        module: {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
        for module in map(import_module, MODULES)
    }
    public, parts = [thing for named in things.values() for thing in named.values()], [_HEAD, _index(things)]
    for module, named in things.items():
        tree = _trees()[Path(module.__file__).resolve()]
        parts += [f"## `{module.__name__}`", _docstring(tree)]
        for name, thing in named.items():
            if not inspect.ismodule(thing):
                parts.append(_entry(3, name, _definitions(thing)))
            if inspect.isclass(thing):
                parts += [_entry(4, f"{name}.{member}", nodes) for member, nodes in _members(thing, public)]
    return "\n\n".join([*parts, _types("".join(parts))])


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
