"""The arguments G and moduli of the functions that sum at one metric."""

from collections.abc import Mapping
from typing import Any

from rfm_algebra import InputError, InvariantMetric, MetricError
from rfm_algebra._internal import brief, by_label

from .._moduli.families import Family
from .._moduli.point import Point


def metric_and_moduli(G: Any, moduli: Any) -> tuple[Any, Any]:
    if G is None:
        raise MetricError("the metric is None; give a k x k matrix")
    if not isinstance(moduli := by_label(moduli), Mapping | None):
        raise InputError(
            f"moduli must map the metric's symbols to values, as in {{R: 2}}, not {brief(moduli)}"
        )
    return G.matrix if isinstance(G, InvariantMetric) else G, moduli or {}


def one_point(family: Family, moduli: Any) -> Point:
    point = Point(family, moduli)
    if point.shape:
        raise InputError("moduli must hold one value for each symbol; CasimirModel takes batches")
    return point
