"""The tables of a model file, each with its keys and what reads their values."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rfm_algebra import InputError
from rfm_algebra._internal import brief, choose, flag, within

from . import value_readers as read

FORMAT_VERSION = 1

Keys = Mapping[str, read.Reader]
MODEL: Keys = {
    "format_version": read.as_integer,
    "title": read.as_text,
    "spacetime_dimension": read.as_integer,
    "generators": read.as_list,
    "catalogue": read.as_words,
    "torus_dimension": read.as_integer,
    "orbifold": flag,
    "spectrum": read.as_words,
    "fields": read.as_list,
    "h": read.list_of(read.as_turn),
    "lifts": read.list_of(read.as_turn),
    "pin": read.as_sign,
    "metric": read.as_metric,
    "moduli": read.as_mapping,
    "temperature": read.number_or_formula,
    "quanta": read.as_mapping,
    "dilaton": read.as_number,
    "axions": flag,
    "axion_values": read.as_mapping,
    "gauge_fields": read.as_list,
    "fluxes": read.as_list,
    "extra_terms": read.list_of(read.number_or_formula, or_one=True),
    "kappa": read.number_or_formula,
}
GENERATOR: Keys = {
    "rotation": read.matrix_of(read.as_turn),
    "shift": read.list_of(read.as_turn),
    "spin_lift": read.as_number,
}
FIELD: Keys = {
    "type": read.as_words,
    "rank": read.as_integer,
    "multiplicity": read.as_integer,
    "self_dual": flag,
    "weyl": flag,
    "mass": read.number_or_formula,
    "parity": read.as_sign,
    "twist": read.list_of(read.as_turn),
    "generator_phases": read.list_of(read.as_turn),
    "wilson_line": read.list_of(partial(read.number_or_formula, as_plain=read.as_turn)),
}
GAUGE_FIELD: Keys = {"wilson_line": FIELD["wilson_line"], "coupling": read.number_or_formula}
FLUX: Keys = {"components": read.as_list}
COMPONENT: Keys = {"indices": read.as_list, "coefficient": read.number_or_formula}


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
    version = read.as_integer(written, "format_version")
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


def each(given: dict[str, Any], key: str, read_entry: Callable[[Any], Any]) -> list[Any]:
    found = []
    for i, entry in enumerate(given.get(key, [])):
        with within(f"{key}[{i}]"):
            found.append(read_entry(entry))
    return found
