"""The identity of our own objects: their public content, whatever module or attribute holds it.

Stored scans depend on these descriptions. So an entry never changes, and one that is added must be left out
for the objects that existed before it, as those that are None, empty or at a field's default are.
"""

import dataclasses
import enum
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from rfm_algebra import RFMError, SpinStructure

_Describe = Callable[[Any], dict[str, Any]]


def _attributes(names: str) -> _Describe:
    return lambda value: {name: getattr(value, name, None) for name in names.split()}


def _if_true(value: Any, flag: str) -> dict[str, Any]:
    return {flag: getattr(value, flag, False) or None}


def _spin(model: Any) -> Any:
    """A bare h is the structure that it stands for."""
    if isinstance(model.spin, tuple):
        with suppress(RFMError):  # fields with twists of their own need none
            return SpinStructure(model.group, [x % 1 for x in model.spin])
    return model.spin


# By the name of the public class. A dataclass or a named tuple needs no entry.
_DESCRIPTIONS: dict[str, _Describe] = {
    "Element": lambda g: {"map": repr(g)},
    "FlatManifold": _attributes("name"),
    "Group": lambda group: _attributes("dimension generators")(group) | _if_true(group, "orbifold"),
    "SpinStructure": _attributes("group h lifts sign"),
    "SpinStructures": lambda found: {"count": len(found), "first": found[:1]},
    "Spectrum": lambda fields: {"fields": frozenset(fields)},
    "DifferentialForm": _attributes("dimension degree components"),
    "CoordinateChange": _attributes("group matrix offset"),
    "CasimirTerms": lambda terms: {"group": terms.group, "terms": list(terms)},
    "CasimirModel": lambda model: (
        _attributes("D group spectrum metric moduli")(model) | {"spin": _spin(model)}
    ),
    "EffectivePotential": lambda V: (
        _attributes("model moduli fluxes quanta kappa extra_terms gauge_fields")(V) | _if_true(V, "axions")
    ),
}


def is_ours(thing: Any) -> bool:
    """Whether a class or a function belongs to this library."""
    return str(getattr(thing, "__module__", "")).partition(".")[0] in ("rfm_algebra", "rfm_numeric")


def chosen_fields(record: Any) -> dict[str, Any]:
    """The fields of a dataclass that are not at their defaults, nor marked as derived from the others."""
    given = (field for field in dataclasses.fields(record) if not field.metadata.get("derived"))
    fields = ((field, getattr(record, field.name)) for field in given)
    return {field.name: value for field, value in fields if not _is_default(value, field)}


def _is_default(value: Any, field: "dataclasses.Field[Any]") -> bool:
    default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
    return default is not dataclasses.MISSING and (value == default) is True


def describe(value: Any) -> dict[str, Any] | None:
    """None for an object that is not ours."""
    for kind in filter(is_ours, type(value).__mro__):
        if kind.__name__ in _DESCRIPTIONS:
            content = _DESCRIPTIONS[kind.__name__](value)
        elif dataclasses.is_dataclass(kind) and not issubclass(kind, SpinStructure):
            content = chosen_fields(value)
        elif issubclass(kind, enum.Enum):
            content = {"name": value.name}
        else:
            continue
        if not is_ours(type(value)):  # a user's subclass
            own = getattr(value, "__dict__", {})
            content |= {"subclass": type(value).__qualname__} | {k: v for k, v in own.items() if k[0] != "_"}
        return {"class": kind.__name__} | {name: item for name, item in content.items() if _is_set(item)}
    return None


def _is_set(item: Any) -> bool:
    return item is not None and not (isinstance(item, tuple | list | frozenset | Mapping) and not item)
