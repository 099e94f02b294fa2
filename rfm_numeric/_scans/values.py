"""Cases, settings and results as strict JSON. What JSON lacks is an object with one key, starting with $."""

import dataclasses
import hashlib
import json
import math
import numbers
import os
import re
from collections.abc import Mapping, Sequence, Set
from fractions import Fraction
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
import sympy

from rfm_algebra import Group, LimitError, SpinStructure
from rfm_algebra.catalogue import FlatManifold

MAX_NESTING = 50
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def canonical(data: Any) -> str:
    """Text that is equal for equal encoded values."""
    return json.dumps(data, sort_keys=True, allow_nan=False)


def digest(data: Any) -> str:
    return hashlib.sha256(canonical(data).encode()).hexdigest()[:12]


def encode(value: Any, depth: int = 0) -> Any:
    """Numbers keep every digit, containers become lists and objects, and anything else becomes text."""
    if value is None or isinstance(value, bool | str):
        return value
    if depth > MAX_NESTING:
        raise LimitError(f"a value is nested deeper than the limit of {MAX_NESTING}, or holds itself")
    if (number := _number(value)) is not None:
        return number
    plain = _container(value)
    if isinstance(plain, Mapping):
        return {re.sub(r"^\$", "$$", str(key)): encode(item, depth + 1) for key, item in plain.items()}
    if isinstance(plain, Set):
        return sorted((encode(item, depth + 1) for item in plain), key=canonical)
    if isinstance(plain, list | tuple | range):
        return [encode(item, depth + 1) for item in plain]
    return _text(value, depth) if plain is value else encode(plain, depth + 1)


def _number(value: Any) -> Any:
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else {"$float": repr(float(value))}
    if isinstance(value, complex | np.complexfloating):
        return {"$complex": [_number(value.real), _number(value.imag)]}
    if isinstance(value, numbers.Rational):
        return {"$fraction": [int(value.numerator), int(value.denominator)]}
    if isinstance(value, mpmath.mpc):
        return {"$mpc": [_number(value.real), _number(value.imag)]}
    if isinstance(value, mpmath.mpf | sympy.Float):
        sign, mantissa, exponent, _ = value._mpf_
        # Hexadecimal, since Python limits the digits of a decimal integer.
        return {"$mpf": [hex((-1) ** sign * int(mantissa)), exponent]} if mantissa else _number(float(value))
    return None


def _container(value: Any) -> Any:
    """A record or an array as a dict or a list; other values as they are."""
    if isinstance(value, SpinStructure):
        return {"manifold": value.group, "h": value.h, "lifts": value.lifts}
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return value._asdict()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(value, "to_dict") and hasattr(value, "iloc"):  # pandas
        return value.to_dict()
    if hasattr(value, "tolist") and not isinstance(value, type):
        return value.tolist()
    return list(value) if isinstance(value, Sequence) and not isinstance(value, bytes) else value


def _text(value: Any, depth: int) -> str:
    if isinstance(value, FlatManifold):
        return value.name
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    text = _ADDRESS.sub("", repr(value))
    if isinstance(value, Group) or not text.startswith("<") or not (state := _state(value)):
        return text
    # A summary such as <CasimirModel: ...> does not tell two objects apart, so their state has to.
    try:
        return f"{text} {digest(encode(state, depth + MAX_NESTING // 8))}"
    except LimitError:
        return text


def _state(value: Any) -> dict[str, Any]:
    """The attributes of an instance, but for caches: cached properties and private dicts."""
    if isinstance(value, type | type(os)):
        return {}
    return {
        name: item
        for name, item in getattr(value, "__dict__", {}).items()
        if not isinstance(getattr(type(value), name, None), cached_property)
        and not (name.startswith("_") and isinstance(item, dict))
    }


def decode(data: Any) -> Any:
    if isinstance(data, list):
        return [decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    match data:
        case {"$float": text}:
            return float(text)
        case {"$complex": parts}:
            return complex(*decode(parts))
        case {"$fraction": [int(numerator), int(denominator)]}:
            return Fraction(numerator, denominator)
        case {"$mpf": [mantissa, int(exponent)]}:
            return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa, 16), exponent))
        case {"$mpc": parts}:
            return mpmath.mp.make_mpc(tuple(mpmath.mpmathify(part)._mpf_ for part in decode(parts)))
    return {key.removeprefix("$"): decode(item) for key, item in data.items()}
