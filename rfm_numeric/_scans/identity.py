"""What makes two calls of `scan` the same scan, apart from their cases."""

import functools
import inspect
import numbers
import platform
import types
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from rfm_algebra import InputError
from rfm_algebra._numbers import brief

from .values import canonical, digest, encode


def identify(function: Any) -> dict[str, Any]:
    """The entries of a results file's header that describe the function and what is bound to it."""
    settings: dict[str, Any] = {}
    while isinstance(function, functools.partial):
        settings = function.keywords | settings
        if function.args:
            settings["positional arguments"] = function.args + settings.get("positional arguments", ())
        function = function.func
    function = inspect.unwrap(function)
    if inspect.ismethod(function):
        settings["self"], function = function.__self__, function.__func__
    elif not hasattr(function, "__name__"):
        settings["self"], function = function, type(function)
    surroundings, code = {}, None
    if isinstance(function, types.FunctionType):
        parameters = inspect.signature(function).parameters.values()
        settings = {p.name: p.default for p in parameters if p.default is not p.empty} | settings
        settings = {name: value for name, value in _enclosed(function) if _is_setting(value)} | settings
        names = {name for part in _nested(function.__code__) for name in part.co_names}
        found = ((name, function.__globals__.get(name)) for name in sorted(names))
        surroundings = {name: digest(encode(value)) for name, value in found if _is_setting(value)}
        code = _code_digest(function)
    return {
        "function": getattr(function, "__qualname__", function.__name__),
        "settings": {name: encode(value) for name, value in settings.items()},
        "globals": surroundings,
        "code": code,
        "python": platform.python_version(),
    }


def _enclosed(function: types.FunctionType) -> Iterator[tuple[str, Any]]:
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # a variable that has no value yet
            yield name, cell.cell_contents


def _is_setting(value: Any) -> bool:
    """Lists, dicts and foreign objects are left out: they are as likely to be caches and logs."""
    library = type(value).__module__.partition(".")[0]
    known = library in ("rfm_algebra", "rfm_numeric", "numpy", "sympy", "mpmath") and not callable(value)
    return known or isinstance(value, numbers.Number | str | tuple)


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _code_digest(function: types.FunctionType) -> str:
    """Unchanged by comments, by the docstring's words and by where the function stands."""
    parts = []
    for code in _nested(function.__code__):
        kept = [x for x in code.co_consts if not isinstance(x, types.CodeType) and x is not function.__doc__]
        parts.append([code.co_code.hex(), code.co_names, encode(kept)])
    return digest(parts)


def require_same(path: str, stored: Mapping[str, Any], present: Mapping[str, Any]) -> None:
    """Refuse to resume with another function or other settings, and warn of changed global variables."""
    before, now = ({"the function": header["function"], **header["settings"]} for header in (stored, present))
    for name in before | now:
        if name not in before or name not in now or canonical(before[name]) != canonical(now[name]):
            was, is_now = (brief(side[name]) if name in side else "not set" for side in (before, now))
            raise other_scan(path, f"{name} was {was} and is now {is_now}")
    # Bytecode can be compared only within one version of Python.
    if stored["python"] == present["python"] and stored["code"] != present["code"]:
        raise other_scan(path, "the function's code has changed")
    if changed := [
        name for name, value in present["globals"].items() if stored["globals"].get(name, value) != value
    ]:
        warnings.warn(
            f"the global variables {', '.join(changed)} have changed since {path} was begun; if the "
            "results depend on them, start a new file",
            stacklevel=3,
        )


def other_scan(path: str, difference: str) -> InputError:
    return InputError(
        f"{path} holds a scan with other settings: {difference}; repeat the original call to resume it, or "
        "choose another file"
    )
