"""Formulas in a model file. Their syntax tree is walked, and nothing in them is run."""

import ast
import keyword
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from rfm_algebra import InputError, LimitError
from rfm_algebra._internal import brief, parse_number

from .._moduli.bessel import besselk
from .._moduli.high_roots import applied
from .formula_limits import check_step

FUNCTIONS = {
    name: getattr(sympy, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")
} | {"abs": sympy.Abs, "besselk": besselk}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: sympy.Pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_KEYWORDS = re.compile(rf"\b({'|'.join(keyword.kwlist)})\b")
_MAX_LENGTH = 1000
_SYNTAX = f"a formula has numbers, pi, moduli, + - * / ^, brackets and {', '.join(FUNCTIONS)}"

Names = Mapping[str, sympy.Expr]


class ParsedFormula:
    def __init__(self, text: str, place: str) -> None:
        if len(text) > _MAX_LENGTH:
            raise LimitError(f"{place} has {len(text)} characters; the limit is {_MAX_LENGTH}")
        self._text, self._place = " ".join(text.replace("^", "**").split()), f"{place}, {brief(text)},"
        # Python's own words, such as lambda, are names here. Their stand-ins have the same length.
        source = _KEYWORDS.sub(lambda word: "_" * len(word[0]), self._text.replace("#", "?"))
        try:
            self._tree = ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError):
            raise InputError(
                f'{self._place} is not a number or a formula; write it like "1/3" or "2*exp(u)/R^2"'
            ) from None
        for node in ast.walk(self._tree):
            if isinstance(node, ast.Name) and not node.id.strip("_"):
                node.id = ast.get_source_segment(self._text, node) or node.id
        called = {node.func for node in ast.walk(self._tree) if isinstance(node, ast.Call)}
        self.names = {n.id for n in ast.walk(self._tree) if isinstance(n, ast.Name) and n not in called}

    def __str__(self) -> str:
        return self._text

    def at(self, names: Names) -> sympy.Expr:
        """The expression, with each name replaced by its symbol or its value."""
        try:
            return self._value(self._tree, names)
        except RecursionError:
            raise LimitError(f"{self._place} is nested too deeply") from None

    def _value(self, node: ast.expr, names: Names) -> sympy.Expr:
        match node:
            case ast.Constant(value=int() | float()) if not isinstance(node.value, bool):
                return sympy.Rational(parse_number(ast.get_source_segment(self._text, node) or ""))
            case ast.Name(id=name) if name in names or name == "pi":
                return names.get(name, sympy.pi)
            case ast.Name(id=name):
                raise InputError(
                    f"{self._place} is not a number, and {name} has no value here; "
                    f"the key moduli gives values to the names in metric, mass, wilson_line and extra_terms"
                )
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](self._value(operand, names))
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
                return self._applied(_OPERATORS[type(sign)], [left, right], names)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in FUNCTIONS:
                if len(arguments) == (2 if name == "besselk" else 1):
                    return self._applied(FUNCTIONS[name], arguments, names)
        raise InputError(f"{self._place} cannot hold {brief(ast.unparse(node))}; {_SYNTAX}")

    def _applied(self, function: Callable[..., Any], nodes: list[ast.expr], names: Names) -> sympy.Expr:
        """Every step is checked before SymPy simplifies it, since 9^9^9 would take hours."""
        arguments = [self._value(node, names) for node in nodes]
        if isinstance(function, type):  # a power or a function, but not sqrt or one of + - * /
            check_step(function(*arguments, evaluate=False), self._place)
        try:
            value = applied(function, *arguments)
        except (ArithmeticError, TypeError, ValueError):  # as SymPy compares numbers that it cannot evaluate
            value = sympy.nan
        check_step(value, self._place)
        return value


def evaluated(value: Any, names: Names) -> Any:
    """A value, or nested lists of them, with every formula evaluated."""
    if isinstance(value, list):
        return [evaluated(entry, names) for entry in value]
    return value.at(names) if isinstance(value, ParsedFormula) else value


def names_in(value: Any) -> set[str]:
    if isinstance(value, list):
        return set().union(*map(names_in, value))
    return value.names if isinstance(value, ParsedFormula) else set()
