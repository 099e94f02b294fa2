"""Digests of what an `identity` does not show: the code of functions, and the state of foreign objects."""

import functools
import sys
import sysconfig
import types
from contextlib import suppress
from types import FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import sympy

from ..json_values import PRINTED_WHOLE, attributes, digest, state_of
from .code_digests import bytecode_digest, enclosed, globals_read
from .identity import Identity, is_setting
from .own_objects import is_ours

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")})
_PLAIN = (list, tuple, dict, set, frozenset, range, np.ndarray)


class Fingerprint(NamedTuple):
    """The two digests are stored. A change of state may be no more than a cache that has filled."""

    code: str  # of functions, with the constants that they enclose, and the names of classes
    state: str | None  # of all else that can be reached; None if some of it cannot be read
    prints_alike: bool  # whether it holds a function or an object whose text may stand for others too

    def stored(self) -> list[str | None]:
        return [self.code, self.state]


def fingerprint(value: Any) -> Fingerprint | None:
    """None for a value whose identity shows all of it."""
    whole = _Content(with_state=True)
    try:
        state = digest(whole.encode(value))
    except Exception:  # whatever a foreign object raises that cannot be pickled
        state = None
    if state is not None and not whole.hides:
        return None
    return Fingerprint(code_fingerprint(value), state, state is None or whole.prints_alike)


def code_fingerprint(value: Any) -> str:
    with suppress(RecursionError, ValueError):
        return digest(_Content(with_state=False).encode(value))
    return ""  # for one that is nested beyond the limit


def is_users(thing: FunctionType | type) -> bool:
    """A library's code changes with its version, and not its meaning. So its name stands for it."""
    if isinstance(thing, FunctionType):
        path = thing.__code__.co_filename
    elif thing.__module__.partition(".")[0] in sys.stdlib_module_names - {"__main__"}:
        return thing.__module__ == "types" and not hasattr(types, thing.__name__)  # as from make_dataclass
    else:
        path = getattr(sys.modules.get(thing.__module__), "__file__", None) or ""
    return not (is_ours(thing) or path.startswith((*_LIBRARIES, "<frozen")))


def _public_name(value: Any) -> str | None:
    """As mpmath.zeta, for a function of a library. Its caches are then not searched."""
    function = getattr(value, "__func__", value)
    if not isinstance(function, FunctionType) or is_users(function):
        return None
    package = sys.modules.get(str(function.__module__).partition(".")[0])
    name = next((name for name, member in getattr(package, "__dict__", {}).items() if member is value), None)
    return None if package is None or name is None else f"{package.__name__}.{name}"


class _Content(Identity):
    """Encodes all that a value holds. `hides` then says whether that is more than its `identity` shows."""

    def __init__(self, with_state: bool) -> None:
        self._with_state, self.hides, self.prints_alike = with_state, False, False
        self._seen: dict[int, tuple[str, Any]] = {}  # digests, with their objects so that no id comes twice

    def contents(self, value: Any) -> Any:
        if isinstance(value, MethodType | functools.partial):
            return value
        plain, kind = super().contents(value), type(value)
        if isinstance(value, dict) and not all(isinstance(key, str) for key in value):
            self.hides, plain = True, [list(value), list(value.values())]
        if kind in _PLAIN or not is_users(kind) or (plain is value and not isinstance(value, _PLAIN)):
            return plain
        # A user's record or container, which only its class tells from another with the same items.
        items = (
            next(base(plain) for base in _PLAIN[:-2] if isinstance(plain, base)) if plain is value else plain
        )
        return [kind, items, attributes(value) if self._with_state else None]

    def text(self, value: Any, depth: int) -> Any:
        if isinstance(value, sympy.Basic):
            return [repr(value), self.encode(self._unprinted(value), depth + 1)]
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, PRINTED_WHOLE) or is_ours(type(value)):
            return super().text(value, depth)
        if (name := _public_name(value)) is not None:
            self.hides = self.prints_alike = True
            return name
        if id(value) in self._seen:
            return self._seen[id(value)][0]
        self._seen[id(value)] = "itself", value
        if isinstance(value, MethodType):
            parts = [value.__func__, value.__self__]
        elif isinstance(value, functools.partial):
            parts = [value.func, value.args, value.keywords]
        elif isinstance(value, FunctionType):
            parts = self._function(value)
        elif isinstance(value, type):
            parts = self._class(value)
        else:
            self.hides = self.prints_alike = True
            parts = [type(value), *(state_of(value) if self._with_state else ())]
        self._seen[id(value)] = digest(self.encode(parts, depth + 1)), value
        return self._seen[id(value)][0]

    def _unprinted(self, expression: sympy.Basic) -> list[Any]:
        """Assumptions, the last bits of floats, and the code behind an implemented function."""
        if not self._with_state:
            return []
        symbols = {(x.name, *sorted(x.assumptions0.items())) for x in expression.atoms(sympy.Symbol)}
        functions = sorted(expression.atoms(sympy.Function), key=str)
        found = [symbols, expression.atoms(sympy.Float), [f._imp_ for f in functions if hasattr(f, "_imp_")]]
        self.hides |= any(found)
        return found

    def _function(self, function: FunctionType) -> list[Any]:
        if is_ours(function):
            return [function.__qualname__]
        self.hides = self.prints_alike = True
        held = dict(enclosed(function))
        if not is_users(function):
            return [function.__qualname__, function.__module__, held if self._with_state else None]
        held |= {str(n): x for n, x in enumerate(function.__defaults__ or ())} | (
            function.__kwdefaults__ or {}
        )
        if self._with_state:
            held = globals_read(function) | vars(function) | held
        else:
            held = {name: x for name, x in held.items() if is_setting(x) or isinstance(x, FunctionType)}
        return [bytecode_digest(function.__code__), held]

    def _class(self, kind: type) -> list[Any]:
        own = [base for base in kind.__mro__ if is_users(base)]
        self.hides |= bool(own)
        members = {
            name: getattr(member, "__func__", getattr(member, "fget", member))
            for base in reversed(own if self._with_state else [])
            for name, member in vars(base).items()
            if name == "__call__" or not name.startswith("__")
        }
        kept = {name: x for name, x in members.items() if isinstance(x, FunctionType) or is_setting(x)}
        before = self.prints_alike
        encoded = digest(self.encode(kept))
        self.prints_alike = before
        return [kind.__qualname__, encoded]
