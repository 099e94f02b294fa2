"""The forms in which users write a point in moduli space, or a batch of them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rfm_algebra import InputError, InputWarning, MetricError
from rfm_algebra._internal import brief, by_label, warn

from .._arrays import Array, exact, real_array
from .._types import FoundPoint
from .formulas import POINT, Formulas
from .inversion import has_metric, moduli_of_metric


def read_coordinates(x: Any, metric: Formulas) -> Array:
    """The values of the metric's moduli, and of any others that it lists, along the last axis."""
    names = [modulus.name for modulus in metric.moduli]
    count, x = len(names), as_named({} if x is None else x, metric)
    if isinstance(x, Mapping):
        return _broadcast(_in_order(x, names), names)
    if isinstance(x, list | tuple):
        x = [point if type(point) in (float, int) else as_named(point, metric) for point in x]
        x = [_in_order(point, names) if isinstance(point, Mapping) else point for point in x]
    array = real_array(x, POINT)
    if (count == 1 and not array.shape) or (array.size == count and hasattr(x, "is_Matrix")):
        return array.reshape(count)
    if array.shape[-1:] == (count,):  # so k x k numbers are k points where there are k moduli
        return array
    if array.shape[-2:] == metric.expressions.shape:
        points = [moduli_of_metric(metric, G) for G in array.reshape(-1, *array.shape[-2:])]
        rows = real_array([_in_order(point, names) for point in points], POINT)
        return rows.reshape(*array.shape[:-2], count)
    raise InputError(
        f"{POINT} has shape {array.shape}; give {count} values for ({', '.join(names)}), "
        f"an array of shape (n, {count}), a mapping, a metric or a CriticalPoint"
    )


def as_named(x: Any, metric: Formulas) -> Any:
    """A `CriticalPoint`, or a container with labels, as a mapping. All else stays."""
    if type(x) is list or isinstance(x, Mapping):
        return x
    names = [modulus.name for modulus in metric.moduli]
    if hasattr(x, "names") and hasattr(x, "metric"):
        return _of_critical_point(x, names, metric)
    if (labelled := by_label(x)) is x:
        return x
    labels = [getattr(label, "name", label) for label in labelled]
    in_place = all(label == name or label not in names for label, name in zip(labels, names, strict=False))
    if len(labels) == len(names) and labels != names and in_place:
        warn(
            f"{POINT} has the labels {brief(labels)}, and is read by position as ({', '.join(names)}); "
            "label it with those names, or give a plain array",
            InputWarning,
        )
        return dict(zip(names, labelled.values(), strict=True))
    return labelled


def _of_critical_point(point: FoundPoint, names: Sequence[str], metric: Formulas) -> dict[str, Any]:
    """Names may mean something else in the potential that found it, so its metric decides."""
    if point.metric.shape != metric.expressions.shape:
        raise MetricError(f"this critical point is of a {len(point.metric)}-manifold; give one of this model")
    values = {name: x for name, x in zip(point.names, point.moduli.tolist(), strict=True) if name in names}
    if {modulus.name for modulus in metric.symbols} <= values.keys() and has_metric(
        metric, values, point.metric
    ):
        return values
    return values | moduli_of_metric(metric, point.metric)


def _in_order(point: Mapping[Any, Any], names: Sequence[str]) -> list[Any]:
    named = {getattr(key, "name", key): value for key, value in point.items()}
    if missing := [name for name in names if name not in named]:
        raise MetricError(f"the moduli {', '.join(missing)} are left without a value; give one for each")
    if len(point) != len(names):
        raise InputError(f"{POINT} names {brief(list(point))}, but the moduli are ({', '.join(names)})")
    return [named[name] for name in names]


def _broadcast(values: list[Any], names: Sequence[str]) -> Array:
    if all(type(value) is float for value in values):
        return np.array(values, dtype=np.float64)
    indices = [value.index for value in values if hasattr(getattr(value, "index", None), "equals")]
    if not all(index.equals(indices[0]) for index in indices):
        warn(
            "the moduli's Series have different indices, and are paired by position; align them", InputWarning
        )
    arrays = [real_array(value, f"the value of {name}") for name, value in zip(names, values, strict=True)]
    if any(array.dtype == object for array in arrays):
        arrays = [exact(array, POINT) for array in arrays]
    try:
        return np.stack(np.broadcast_arrays(*arrays), axis=-1)
    except ValueError:
        raise InputError("the arrays given for the moduli have shapes that do not broadcast") from None
