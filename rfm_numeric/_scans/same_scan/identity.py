"""What makes two calls of `scan` the same scan: the function, what is bound to it, and the cases."""

import functools
import inspect
import numbers
import platform
from types import FunctionType, MethodType
from typing import Any

from rfm_algebra import LimitError

from ..json_values import MAX_NESTING, Encoder, attributes, digest
from .code_digests import bytecode_digest, enclosed, globals_read, source_digest
from .own_objects import describe, is_ours

# Each object within an object costs this much of the allowed nesting, which ends cycles soon.
_DEPTH_OF_AN_OBJECT = MAX_NESTING // 8


class Call:
    """A function taken apart: its code, its settings, and the global variables that it reads."""

    def __init__(self, function: Any) -> None:
        bound: dict[str, Any] = {}
        while isinstance(function, functools.partial):
            bound = function.keywords | bound
            if function.args:
                bound["positional arguments"] = function.args + bound.get("positional arguments", ())
            function = function.func
        function = inspect.unwrap(function)
        if inspect.ismethod(function):
            bound["self"], function = function.__self__, function.__func__
        elif not hasattr(function, "__name__"):
            bound["self"], function = function, type(function)
        self.name: str = getattr(function, "__qualname__", function.__name__)
        self.function = function if isinstance(function, FunctionType) else None
        self.bound, self.settings = bound, bound
        self.globals: dict[str, Any] = {}
        self.enclosed_functions: dict[str, FunctionType] = {}
        self.global_functions: dict[str, FunctionType] = {}
        if self.function is not None:
            parameters = inspect.signature(function).parameters.values()
            defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
            self.settings = defaults | bound
        # Our own functions keep their meaning from release to release, however their code changes.
        self.is_ours = is_ours(function)
        if self.function is not None and not self.is_ours:
            held, read = dict(enclosed(function)), globals_read(function)
            self.settings = {name: value for name, value in held.items() if is_setting(value)} | self.settings
            self.globals = {name: value for name, value in read.items() if is_setting(value)}
            self.enclosed_functions, self.global_functions = (
                {name: value for name, value in found.items() if isinstance(value, FunctionType)}
                for found in (held, read)
            )

    def header(self) -> dict[str, Any]:
        """The entries of a results file's first line."""
        code = None if self.is_ours or self.function is None else self.function.__code__
        return {
            "function": self.name,
            "settings": {name: identity(value) for name, value in self.settings.items()},
            "globals": {name: digest(identity(value)) for name, value in self.globals.items()},
            "code": code and bytecode_digest(code),
            "source": code and source_digest(code),
            "python": platform.python_version(),
        }


def is_setting(value: Any) -> bool:
    """Lists, dicts and foreign objects are left out: they are as likely to be caches and logs."""
    if is_ours(type(value.__self__ if isinstance(value, MethodType) else value)):
        return True
    is_data = type(value).__module__.partition(".")[0] in ("numpy", "sympy", "mpmath") and not callable(value)
    return is_data or isinstance(value, numbers.Number | str | tuple)


class StateEncoder(Encoder):
    """A summary such as <Solver object> does not tell two objects apart, so their attributes have to."""

    def text(self, value: Any, depth: int) -> Any:
        text = super().text(value, depth)
        if not self.is_summary(text) or not (state := attributes(value)):
            return text
        try:
            return self.with_state(text, self.encode(state, depth + _DEPTH_OF_AN_OBJECT))
        except LimitError:
            return text

    def is_summary(self, text: str) -> bool:
        return text.startswith("<")

    def with_state(self, text: str, state: Any) -> str:
        return f"{text} {digest(state)}"


class Identity(StateEncoder):
    def contents(self, value: Any) -> Any:
        if isinstance(value, MethodType | functools.partial):
            call = Call(value)
            return {"function": call.name, "settings": call.bound}
        return describe(value) or super().contents(value)

    def is_summary(self, text: str) -> bool:
        return super().is_summary(text) or "..." in text


# JSON that tells values apart, but for what their `fingerprint` holds.
identity = Identity().encode
