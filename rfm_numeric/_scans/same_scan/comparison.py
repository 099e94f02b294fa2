"""Whether a call of `scan` may go on with a file: it is the same, it is another, or there is a doubt."""

import re
from collections.abc import Mapping
from types import FunctionType
from typing import Any, NamedTuple

from rfm_algebra import InputError, InputWarning
from rfm_algebra._internal import brief, warn

from ..journal import other_scan
from ..json_values import canonical, decode, digest, encode
from .fingerprints import Fingerprint, code_fingerprint, fingerprint, is_users
from .identity import Call, identity
from .version_one import Unsure, as_version_one, code_digest, has_docstring, is_sure


class Doubt(NamedTuple):
    """Something that the file does not let us compare. Computing stored cases again has to settle it."""

    subject: str
    refuses: bool = True  # whether other results refuse the call, or only warn
    may_hide: bool = False  # whether a change could spare the cases that are tried, and so needs a warning


class Comparison:
    """Refuses another function or other settings, and warns of changed global variables."""

    def __init__(self, path: str, stored: Mapping[str, Any] | None, call: Call, is_vouched_for: bool) -> None:
        self._fingerprints = {name: fingerprint(value) for name, value in call.settings.items()}
        self.path, self._is_vouched_for = path, is_vouched_for
        self.header: dict[str, Any] = call.header() | {
            "fingerprints": {name: found.stored() for name, found in self._fingerprints.items() if found},
            "helpers": _code_fingerprints(call.global_functions | call.enclosed_functions),
        }
        self.doubts: list[Doubt] = []
        self.is_outdated = False
        if stored is None:
            return
        self._stored, self._call, self._is_old = stored, call, stored["version"] == 1
        self._is_same_python = stored["python"] == self.header["python"]
        if not is_vouched_for:
            self._require_equal("the function", stored["function"], call.name)
        self._compare_settings()
        if is_vouched_for:
            self.doubts.clear()
        else:
            self._compare_code()
            self._compare_globals()
        self.is_outdated = self._is_old or bool(self.doubts)

    def _require_equal(self, name: str, before: Any, now: Any) -> None:
        if found := _difference(name, before, now):
            raise other_scan(self.path, found)
        if not is_sure(now):
            self.doubts.append(Doubt(name))

    def _compare_settings(self) -> None:
        stored, call = self._stored["settings"], self._call
        for name in stored | call.settings:
            if name not in call.settings:
                raise other_scan(self.path, f"{name} was {_shown(stored[name])} and is now not set")
            if name in stored:
                now = as_version_one(call.settings[name]) if self._is_old else self.header["settings"][name]
                if self._is_vouched_for and _without_digests(stored[name]) == _without_digests(now):
                    continue
                self._require_equal(name, stored[name], now)
                before = self._stored.get("fingerprints", {}).get(name)
                if doubt := self._compare_fingerprints(name, before, self._fingerprints[name]):
                    self.doubts.append(doubt)
            elif name in call.bound:  # but a signature may gain a keyword with a default
                raise other_scan(self.path, f"{name} was not set and is now {brief(call.bound[name])}")

    def _compare_fingerprints(self, name: str, before: Any, now: Fingerprint | None) -> Doubt | None:
        """Of a value whose identity is unchanged. Older files have no fingerprints."""
        if before is None:
            return Doubt(name) if now and now.prints_alike else None
        if now is not None and now.state is not None and before == now.stored():
            return None
        if now is not None and isinstance(before, list) and before[:1] != [now.code] and self._is_same_python:
            raise self.changed(f"{name} prints as before, but its code or class has changed")
        return Doubt(name, may_hide=True)

    def _compare_code(self) -> None:
        stored, present, function = self._stored, self.header, self._call.function
        if function is None or self._call.is_ours:
            return
        if stored["code"] == (code_digest(function) if self._is_old else present["code"]):
            return
        sources = {stored.get("source"), present["source"]}
        if self._is_same_python:
            has_changed = not (self._is_old and has_docstring(function))
        else:
            has_changed = None not in sources and len(sources) > 1
        if has_changed:
            raise self.changed("the function's code has changed")
        self.doubts.append(Doubt("the function's code", may_hide=None in sources))

    def _compare_globals(self) -> None:
        changed = []
        for name, before in self._stored["globals"].items():
            if name not in self._call.globals:
                continue
            now = (as_version_one if self._is_old else identity)(self._call.globals[name])
            if not is_sure(now):
                self.doubts.append(Doubt(f"the global variable {name}", refuses=False))
            elif digest(now) != before:
                changed.append(name)
                self.header["globals"][name] = before  # so that the warning stays
        for name, before in self._stored.get("helpers", {}).items():
            if self.header["helpers"].get(name, before) == before or not self._is_same_python:
                continue
            if name in self._call.enclosed_functions:
                raise self.changed(f"the enclosed function {name} has changed")
            changed.append(name)
            self.header["helpers"][name] = before
        if changed:
            warn(
                f"the global variables {', '.join(changed)} have changed since {self.path} was begun; if the "
                "results depend on them, start a new file",
                InputWarning,
            )

    def compare_case(self, entry: Mapping[str, Any], case: Any) -> Doubt | None:
        """Refuse another case than that of a stored line."""
        name, before, now = f"case {entry['index']}", entry["case"], identity(case)
        found, doubt = fingerprint(case), None
        if entry.get("identity", digest(before)) != digest(now):
            if "identity" not in entry:
                old = as_version_one(case)
                difference, doubt = _difference(name, before, old), None if is_sure(old) else Doubt(name)
            elif not (difference := _difference(name, before, encode(case))):
                is_excused = self._is_vouched_for and found is not None and found.prints_alike
                difference = None if is_excused else f"{name} prints as before, but has changed"
            if difference:
                raise other_scan(self.path, difference)
        if self._is_vouched_for:
            return None
        if hidden := self._compare_fingerprints(name, entry.get("fingerprint"), found):
            return hidden._replace(may_hide=True)
        return doubt

    def subjects(self) -> str:
        return " or ".join(dict.fromkeys(doubt.subject for doubt in self.doubts))

    def changed(self, evidence: str) -> InputError:
        """A refusal that the user may know to be mistaken."""
        return InputError(f"{other_scan(self.path, evidence)}; if it is the same scan, pass same_scan=True")


def _code_fingerprints(functions: Mapping[str, FunctionType]) -> dict[str, str]:
    return {name: code_fingerprint(function) for name, function in functions.items() if is_users(function)}


def _without_digests(data: Any) -> str:
    """An identity less the digests that it has for the attributes of foreign objects."""
    return re.sub(r' [0-9a-f]{12}"', '"', canonical(data))


def _difference(name: str, before: Any, now: Any) -> str | None:
    """The first place where two encoded values differ, in words."""
    if isinstance(now, Unsure):
        if isinstance(before, str) and before.startswith(now):
            return None
    elif canonical(before) == canonical(now):
        return None
    elif isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        parts = [(f"{name}[{i}]", *pair) for i, pair in enumerate(zip(before, now, strict=True))]
        return next(filter(None, (_difference(*part) for part in parts)), None)
    elif _is_record(before) and _is_record(now):
        for key in before | now:
            if key not in before or key not in now:
                was, is_now = (_shown(side[key]) if key in side else "not set" for side in (before, now))
                return f"{name}.{key} was {was} and is now {is_now}"
            if found := _difference(f"{name}.{key}", before[key], now[key]):
                return found
        return None
    return f"{name} was {_shown(before)} and is now {_shown(now)}"


def _is_record(data: Any) -> bool:
    return isinstance(data, dict) and isinstance(decode(data), dict)


def _shown(data: Any) -> str:
    return brief(str(data) if isinstance(data, str) else decode(data))
