"""Cases, settings and results as strict JSON. What JSON lacks is an object with one key, starting with $."""

import copyreg
import dataclasses
import datetime
import enum
import functools
import hashlib
import json
import math
import numbers
import os
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from types import EllipsisType, ModuleType
from typing import Any

import mpmath
import numpy as np
import sympy

from rfm_algebra import LimitError, PinStructure, SpinStructure
from rfm_algebra.catalogue import FlatManifold

MAX_NESTING = 50
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
# Python neither writes nor reads longer decimal integers, so those are hexadecimal.
_TOO_LONG = 10**4300
# Their text is all there is to them.
PRINTED_WHOLE = (
    bytes, Decimal, enum.Enum, EllipsisType, os.PathLike, slice, uuid.UUID, np.dtype, np.ufunc,
    datetime.date, datetime.time, datetime.timedelta,
)  # fmt: skip

Pairs = Iterable[tuple[Any, Any]]
Place = tuple[str | int, ...]  # the keys and indices that lead to a part of a value


def canonical(data: Any) -> str:
    """Text that is equal for equal encoded values."""
    return json.dumps(data, sort_keys=True)


def digest(data: Any) -> str:
    return hashlib.sha256(canonical(data).encode()).hexdigest()[:12]


class Encoder:
    """Numbers keep every digit, containers become lists and objects, and anything else becomes text."""

    def encode(self, value: Any, depth: int = 0) -> Any:
        if value is None or isinstance(value, bool | str):
            return value
        if depth > MAX_NESTING:
            raise LimitError(f"a value is nested deeper than the limit of {MAX_NESTING}, or holds itself")
        if (number := self.number(value)) is not None:
            return number
        plain = self.contents(value)
        if isinstance(plain, Mapping):
            named = self.named(plain.items())
            return {re.sub(r"^\$", "$$", key): self.encode(item, depth + 1) for key, item in named.items()}
        if isinstance(plain, Set):
            return sorted((self.encode(item, depth + 1) for item in plain), key=canonical)
        if isinstance(plain, list | tuple | range):
            return [self.encode(item, depth + 1) for item in plain]
        return self.text(value, depth) if plain is value else self.encode(plain, depth + 1)

    def number(self, value: Any) -> Any:
        """None for what is no number."""
        if isinstance(value, numbers.Integral) and not isinstance(value, np.timedelta64):
            return whole if abs(whole := int(value)) < _TOO_LONG else {"$int": hex(whole)}
        if isinstance(value, np.longdouble) and np.isfinite(value) and float(value) != value:
            numerator, denominator = value.as_integer_ratio()
            return {"$longdouble": [hex(numerator), 1 - denominator.bit_length()]}
        if isinstance(value, float | np.floating):
            return float(value) if math.isfinite(value) else {"$float": repr(float(value))}
        if isinstance(value, complex | np.complexfloating):
            return {"$complex": [self.number(value.real), self.number(value.imag)]}
        if isinstance(value, numbers.Rational) and not isinstance(value, np.timedelta64):
            return {"$fraction": [self.number(value.numerator), self.number(value.denominator)]}
        if isinstance(value, mpmath.mpc):
            return {"$mpc": [self.number(value.real), self.number(value.imag)]}
        if isinstance(value, mpmath.mpf | sympy.Float):
            sign, mantissa, exponent, _ = value._mpf_
            if not mantissa:
                return self.number(float(value))
            return {"$mpf": [hex((-1) ** sign * int(mantissa)), exponent]}
        return None

    def contents(self, value: Any) -> Any:
        """A record or an array as a dict or a list; other values as they are."""
        if isinstance(value, SpinStructure):
            sign = {"sign": value.sign} if isinstance(value, PinStructure) else {}
            return {"manifold": value.group, "h": value.h, "lifts": value.lifts} | sign
        if isinstance(value, tuple) and hasattr(value, "_asdict"):
            return value._asdict()
        if isinstance(value, type):
            return value
        if dataclasses.is_dataclass(value) and not isinstance(value, FlatManifold):
            return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        if hasattr(value, "to_dict") and hasattr(value, "iloc"):  # pandas, whose labels may repeat
            return self.named(value.items())
        if hasattr(value, "tolist"):
            return value.tolist()
        return list(value) if isinstance(value, Sequence) and not isinstance(value, bytes) else value

    def named(self, pairs: Pairs) -> dict[str, Any]:
        """The items under their keys as text. A key that reads like another is followed by its type."""
        listed = list(pairs)
        reserved = {key for key, _ in listed if isinstance(key, str)}
        named: dict[str, Any] = {}
        for key, item in listed:
            name = text = hex(key) if isinstance(key, int) and abs(key) >= _TOO_LONG else str(key)
            copies = 0
            while name in named or (name in reserved and name != key):
                copies += 1
                name = f"{text} ({type(key).__name__}{f' {copies}' * (copies > 1)})"
            named[name] = item
        return named

    def text(self, value: Any, depth: int) -> Any:
        if isinstance(value, FlatManifold):
            return value.name
        return os.fsdecode(value) if isinstance(value, os.PathLike) else _ADDRESS.sub("", repr(value))


encode = Encoder().encode


def attributes(value: Any) -> dict[str, Any]:
    """Those of an instance, but for caches: cached properties and private dicts."""
    if isinstance(value, type | ModuleType):
        return {}
    return {
        name: item
        for name, item in getattr(value, "__dict__", {}).items()
        if not isinstance(getattr(type(value), name, None), functools.cached_property)
        and not (name.startswith("_") and isinstance(item, dict))
    }


def state_of(value: Any) -> list[Any]:
    """What `pickle` would store of an object. One that cannot be pickled raises."""
    reducer = copyreg.dispatch_table.get(type(value))
    reduced: Any = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):  # the name of a global
        return [reduced, getattr(value, "__module__", None), attributes(value)]
    arguments, state = reduced[1], reduced[2] if len(reduced) > 2 else None
    if state is getattr(value, "__dict__", None):
        state = attributes(value)
    return [arguments, state, *(list(part) for part in reduced[3:5] if part is not None)]


def decode(data: Any) -> Any:
    if isinstance(data, list):
        return [decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    match data:
        case {"$int": text}:
            return int(text, 16)
        case {"$float": text}:
            return float(text)
        case {"$longdouble": [mantissa, int(exponent)]}:
            return _long_double(int(mantissa, 16), exponent)
        case {"$complex": parts}:
            return _complex(*decode(parts))
        case {"$fraction": [numerator, denominator]}:
            return Fraction(decode(numerator), decode(denominator))
        case {"$mpf": [mantissa, int(exponent)]}:
            return mpmath.ldexp(int(mantissa, 16), exponent)
        case {"$mpc": parts}:
            return _mpc(*decode(parts))
    return {key.removeprefix("$"): decode(item) for key, item in data.items()}


def leaves(value: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """The innermost parts of a decoded value."""
    if isinstance(value, dict | list) and value:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*place, key))
    else:
        yield place, value


def _mpc(*parts: Any) -> mpmath.mpc:
    real, imaginary = map(mpmath.mpmathify, parts)
    with mpmath.workprec(max(real.bc, imaginary.bc, 1)):
        return mpmath.mpc(real, imaginary)


def _long_double(mantissa: int, exponent: int) -> Any:
    """An mpf where this machine's long doubles are too short."""
    exact = mpmath.ldexp(mantissa, exponent)
    limits = np.finfo(np.longdouble)
    bits, top = exact.man.bit_length(), exact.exp + exact.man.bit_length()
    if bits > limits.nmant + 1 or top > limits.maxexp or exact.exp < limits.minexp - limits.nmant:
        return exact
    return np.ldexp(np.longdouble(int(mpmath.sign(exact)) * int(exact.man)), exact.exp)


def _complex(real: Any, imaginary: Any) -> Any:
    if any(isinstance(part, mpmath.mpf) for part in (real, imaginary)):
        return _mpc(real, imaginary)
    if any(isinstance(part, np.longdouble) for part in (real, imaginary)):
        return np.array([real, imaginary], dtype=np.longdouble).view(np.clongdouble)[0]
    return complex(real, imaginary)
