"""Values and code as version 1 of the results file described them, to compare a call with such a file.

That version held the reprs of our objects, and digests of their private attributes. Where these cannot be
written again, an `Unsure` stands in.
"""

import dataclasses
import re
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from rfm_algebra import Element, Field, Group, Spectrum, SpinStructure
from rfm_algebra.catalogue import FlatManifold

from ..json_values import Pairs, digest, encode, leaves
from .code_digests import nested
from .identity import StateEncoder
from .own_objects import chosen_fields, is_ours

_KEYS_OF_A_FIELD = ("type", "rank", "multiplicity", "self_dual", "weyl", "twist", "generator_phases")
# Those that it wrote as text, which may since have changed.
_OUR_CLASS = re.compile(
    r"\b(CasimirModel|CasimirTerm|CoordinateChange|CriticalPoint|EffectivePotential|Element|Field|Group)\b"
)


class Unsure(str):
    """The start of what version 1 wrote. Stored text that starts like this may describe the same value."""


def is_sure(data: Any) -> bool:
    return not any(isinstance(leaf, Unsure) for _, leaf in leaves(data))


class _VersionOne(StateEncoder):
    def number(self, value: Any) -> Any:
        return super().number(float(value) if isinstance(value, np.longdouble) else value)

    def named(self, pairs: Pairs) -> dict[str, Any]:
        return {str(key): item for key, item in pairs}

    def contents(self, value: Any) -> Any:
        if isinstance(value, Field):
            known = {key: getattr(value, key) for key in _KEYS_OF_A_FIELD} | _options(value)
            return known | {"type": Unsure(value.type) if _is_odd(value) else value.type}
        is_record = dataclasses.is_dataclass(value) and not isinstance(value, FlatManifold | SpinStructure)
        if is_record and is_ours(type(value)):
            return chosen_fields(value)
        return super().contents(value)

    def text(self, value: Any, depth: int) -> Any:
        if isinstance(value, FlatManifold):
            return value.name
        if isinstance(value, Element):
            return f"Element('{_written(value)}')"
        if isinstance(value, Group):
            size = "" if value.generators else f", dimension={value.dimension}"
            return (
                f"Group({[_written(g) for g in value.generators]}{size}{', orbifold=True' * value.orbifold})"
            )
        if isinstance(value, Spectrum):
            even = Spectrum([dataclasses.replace(field, parity=1) for field in value])
            text = f"Spectrum([{', '.join(map(_field_text, even))}])"
            return Unsure(text) if any(map(_is_odd, value)) else text
        text = super().text(value, depth) if not is_ours(type(value)) else encode(value)
        ours = _OUR_CLASS.search(text)
        return text if ours is None else Unsure(text[: ours.end()])

    def with_state(self, text: str, state: Any) -> str:
        return super().with_state(text, state) if is_sure(state) else Unsure(text)


def _written(g: Element) -> str:
    coordinates = str(g).partition(";")[0]
    return coordinates if g.spin_lift is None else f"{coordinates}; lift {g.spin_lift}"


def _is_odd(field: Field) -> bool:
    """Version 1 had no parity, but the 3-form of M-theory is the same field as then."""
    return field.parity != 1


def _options(field: Field) -> dict[str, Any]:
    return {name: value for name, value in chosen_fields(field).items() if name not in ("type", "parity")}


def _field_text(field: Field) -> str:
    options = "".join(f", {name}={value}" for name, value in _options(field).items())
    return f"Field({field.type!r}{options})"


as_version_one = _VersionOne().encode


def code_digest(function: FunctionType) -> str:
    """A docstring may change it, as it moves the other constants."""
    parts = []
    for code in nested(function.__code__):
        kept = [x for x in code.co_consts if not isinstance(x, CodeType) and x is not function.__doc__]
        parts.append([code.co_code.hex(), code.co_names, encode(kept)])
    return digest(parts)


def has_docstring(function: FunctionType) -> bool:
    return any(code.co_consts and isinstance(code.co_consts[0], str) for code in nested(function.__code__))
