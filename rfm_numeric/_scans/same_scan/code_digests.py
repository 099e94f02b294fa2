"""Digests of a function's own code. Comments, docstrings and its place in the file change none."""

import ast
import dis
import inspect
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

from ..json_values import digest, encode

_Definition = ast.FunctionDef | ast.AsyncFunctionDef


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def enclosed(function: FunctionType) -> Iterator[tuple[str, Any]]:
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # a variable that has no value yet
            yield name, cell.cell_contents


def globals_read(function: FunctionType) -> dict[str, Any]:
    names = {name for part in nested(function.__code__) for name in part.co_names}
    return {name: function.__globals__[name] for name in sorted(names) if name in function.__globals__}


@lru_cache(maxsize=256)
def bytecode_digest(code: CodeType) -> str:
    """Of the instructions with the constants that they load, among which a docstring is not.

    Another version of Python may compile the same function to other instructions.
    """
    return digest(_instructions(code))


def _instructions(code: CodeType) -> list[Any]:
    def argument(step: dis.Instruction) -> Any:
        if step.opcode not in dis.hasconst or step.arg is None:
            return step.arg
        constant = code.co_consts[step.arg]
        return _instructions(constant) if isinstance(constant, CodeType) else encode(constant)

    return [code.co_names, [(step.opname, argument(step)) for step in dis.get_instructions(code)]]


def source_digest(code: CodeType) -> str | None:
    """Of the syntax tree, which versions of Python agree on. None if the source is not to be had."""
    try:
        return _digest_within("".join(inspect.findsource(code)[0]), code.co_name, code.co_firstlineno)
    except (OSError, RecursionError, SyntaxError, TypeError, ValueError):
        return None


@lru_cache(maxsize=8)
def _digest_within(source: str, name: str, line: int) -> str | None:
    with warnings.catch_warnings(action="ignore"):  # the user has seen them when the file was compiled
        found = [node for node in ast.walk(ast.parse(source)) if _start(node) == (name, line)]
    return digest(_tree(found)) if found else None


def _start(node: ast.AST) -> tuple[str, int] | None:
    if isinstance(node, _Definition):
        return node.name, min([node.lineno, *(decorator.lineno for decorator in node.decorator_list)])
    return ("<lambda>", node.lineno) if isinstance(node, ast.Lambda) else None


def _tree(node: Any) -> Any:
    """Without bare strings and annotations, and without the empty fields that new versions add."""
    if isinstance(node, list):
        return [_tree(item) for item in node if not _is_bare_constant(item)]
    if not isinstance(node, ast.AST):
        return encode(node)
    fields = {name: item for name, item in ast.iter_fields(node) if name not in ("annotation", "returns")}
    return [
        type(node).__name__,
        {name: _tree(item) for name, item in fields.items() if item not in (None, [])},
    ]


def _is_bare_constant(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
