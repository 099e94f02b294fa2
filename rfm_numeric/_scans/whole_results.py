"""A result is stored whole, or is an error of its case."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import sympy

from rfm_algebra import InputError
from rfm_algebra.catalogue import FlatManifold

from .json_values import PRINTED_WHOLE, Encoder, decode, leaves, state_of
from .same_scan.own_objects import is_ours

NOT_WHOLE = "the result cannot be stored whole"


class _WholeEncoder(Encoder):
    def text(self, value: Any, depth: int) -> Any:
        if isinstance(value, sympy.Basic):  # which prints a double with 15 digits, and it may need 17
            lossy = {x for x in value.atoms(sympy.Float) if sympy.Float(str(x), precision=x._prec) != x}
            value = value.xreplace({x: sympy.Float(x, precision=x._prec + 10) for x in lossy})
        text = super().text(value, depth)
        if isinstance(value, (*PRINTED_WHOLE, sympy.Basic, FlatManifold)) or text == "<NA>":
            return text
        is_summary = text.startswith("<") or "..." in text
        with suppress(Exception):  # whatever an object raises that cannot be pickled
            if not is_summary and (is_ours(type(value)) or _shows_its_state(value, text, depth)):
                return text
        raise InputError(
            f"{NOT_WHOLE}, as the text of a {type(value).__name__} leaves some of it out; return numbers, "
            "text, and lists, dicts or dataclasses of them"
        )


class _PickledState(Encoder):
    def text(self, value: Any, depth: int) -> Any:
        if isinstance(value, (*PRINTED_WHOLE, sympy.Basic)) or is_ours(type(value)):
            return str(value)
        return None if isinstance(value, type) else self.encode(state_of(value), depth + 1)


def _shows_its_state(value: Any, text: str, depth: int) -> bool:
    state = leaves(decode(_PickledState().encode(value, depth)))
    return all(
        str(leaf) in text for _, leaf in state if leaf is not None and not isinstance(leaf, dict | list)
    )


def result_text(function: Callable[[Any], Any], case: Any) -> str:
    return json.dumps(_WholeEncoder().encode(function(case)))
