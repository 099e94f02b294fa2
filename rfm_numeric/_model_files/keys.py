"""The tables of a model file, each with its keys and what reads their values."""

from collections.abc import Callable, Mapping
from typing import Any

from rfm_algebra import InputError
from rfm_algebra._internal import brief, choose, flag

from .values import (
    Reader,
    as_integer,
    as_list,
    as_mapping,
    as_metric,
    as_number,
    as_sign,
    as_text,
    as_turn,
    as_words,
    formula_or,
    list_of,
    matrix_of,
    within,
)

FORMAT_VERSION = 1

Keys = Mapping[str, Reader]
MODEL: Keys = {
    "format_version": as_integer,
    "title": as_text,
    "spacetime_dimension": as_integer,
    "generators": as_list,
    "catalogue": as_words,
    "torus_dimension": as_integer,
    "orbifold": flag,
    "spectrum": as_words,
    "fields": as_list,
    "h": list_of(as_turn),
    "lifts": list_of(as_turn),
    "pin": as_sign,
    "metric": as_metric,
    "moduli": as_mapping,
    "temperature": formula_or(as_number),
    "quanta": as_mapping,
    "dilaton": as_number,
    "axions": flag,
    "axion_values": as_mapping,
    "gauge_fields": as_list,
    "fluxes": as_list,
    "extra_terms": lambda value, name: list_of(formula_or(as_number))(
        value if isinstance(value, list) else [value], name
    ),
    "kappa": formula_or(as_number),
}
GENERATOR: Keys = {"rotation": matrix_of(as_turn), "shift": list_of(as_turn), "spin_lift": as_number}
FIELD: Keys = {
    "type": as_words,
    "rank": as_integer,
    "multiplicity": as_integer,
    "self_dual": flag,
    "weyl": flag,
    "mass": formula_or(as_number),
    "parity": as_sign,
    "twist": list_of(as_turn),
    "generator_phases": list_of(as_turn),
    "wilson_line": list_of(formula_or(as_turn)),
}
GAUGE_FIELD: Keys = {"wilson_line": FIELD["wilson_line"], "coupling": formula_or(as_number)}
FLUX: Keys = {"components": as_list}
COMPONENT: Keys = {"indices": as_list, "coefficient": formula_or(as_number)}


def spells(key: str, keys: Any) -> bool:
    try:
        return bool(choose(key, keys, "key"))
    except InputError:
        return False


def check_version(document: dict[str, Any]) -> None:
    """This comes first, since a newer format may have any other keys."""
    written = next((value for key, value in document.items() if spells(key, ["format_version"])), None)
    if written is None:
        raise InputError(f"the key format_version is missing; start with format_version = {FORMAT_VERSION}")
    version = as_integer(written, "format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"the file has format version {version}, but this release reads only up to {FORMAT_VERSION}; "
            "upgrade rfm-casimir"
        )
    if version < 1:
        raise InputError(f"there is no format version {version}; write format_version = {FORMAT_VERSION}")


def refuse_stray_key(key: str, what: str) -> None:
    if spells(key, MODEL):
        raise InputError(f"{brief(key)} is no key of {what}; move it above the first header in brackets")


def table(value: Any, keys: Keys, what: str, *required: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{what} is a table with the keys {', '.join(keys)}, not {brief(value)}")
    given = {}
    for key, entry in value.items():
        if not spells(key, keys):
            refuse_stray_key(key, what)
        name = choose(key, keys, f"key of {what}")
        if name in given:
            raise InputError(f"the key {name} is given twice, in different spellings")
        given[name] = keys[name](entry, name)
    if missing := [name for name in required if name not in given]:
        raise InputError(f"{what} needs the key {missing[0]}")
    return given


def each(given: dict[str, Any], key: str, read: Callable[[Any], Any]) -> list[Any]:
    found = []
    for i, entry in enumerate(given.get(key, [])):
        with within(f"{key}[{i}]"):
            found.append(read(entry))
    return found
