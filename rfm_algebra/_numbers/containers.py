"""What other libraries' containers say about their numbers: labels, units and masks.

They are known by their attributes, so that pandas, astropy and pint need not be installed.
"""

import numbers
from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

from .._errors import InputError

_BARE_TYPES = frozenset({int, float, str, Fraction})


def _is_name(label: object) -> bool:
    return not isinstance(label, numbers.Integral)


def _labels(value: Any) -> list[Any]:
    if isinstance(value, tuple):
        return list(getattr(value, "_fields", ()))
    if hasattr(type(value), "keys"):  # a Series, a DataFrame, an astropy table or its row
        return list(value.keys())
    return list(getattr(getattr(value, "dtype", None), "names", None) or getattr(value, "columns", ()))


def by_label(value: Any, counts: Callable[[Any], bool] = _is_name) -> Any:
    """A Series, table, record array or named tuple as a dict, if one of its labels counts. All else stays."""
    if type(value) is list or isinstance(value, Mapping | type):
        return value
    if hasattr(type(value), "to_pandas") and getattr(value, "ndim", 0) in (1, 2):  # from xarray
        value = value if hasattr(type(value), "keys") else value.to_pandas()
    labels = _labels(value)
    if not any(map(counts, labels)):
        return value
    if len(set(labels)) < len(labels):
        twice = next(label for label in labels if labels.count(label) > 1)
        raise InputError(f"the label {twice} stands twice; give each entry its own")
    if isinstance(value, tuple):
        return dict(zip(labels, value, strict=True))
    return {label: value[label] for label in labels}


def bare(value: Any, name: str) -> Any:
    """A number or array without its unit and mask. Refuses masked entries, and units with a dimension."""
    if type(value) in _BARE_TYPES:
        return value
    if hasattr(type(value), "keys"):  # a table's attributes are its columns
        return value
    mask: Any = getattr(value, "mask", None)
    if hasattr(mask, "any") and not mask.dtype.names:
        if mask.any():
            raise InputError(f"{name} has masked entries; fill them")
        value = getattr(value, "unmasked", value)
    unit = getattr(value, "unit", getattr(value, "units", None))
    if unit is None or (isinstance(unit, str) and unit in ("", "1")):
        return value
    with suppress(AttributeError, TypeError, ValueError):
        if getattr(value, "unitless", False):  # pint, whose "dimensionless" would let degrees pass
            return value.m_as("")
        if getattr(unit, "is_dimensionless", True):
            return getattr(value, "quantity", value).to_value("")
    raise InputError(f"{name} has the unit {unit}; divide by a unit of your choice, to give a pure number")


def bare_throughout(value: Any, name: str, depth: int = 32) -> Any:
    """As `bare`, and likewise for all that lists and tuples hold."""
    if not isinstance(value, (list, tuple)):
        return bare(value, name)
    if not depth or _BARE_TYPES.issuperset(map(type, value)):
        return value
    return [bare_throughout(item, name, depth - 1) for item in value]
