"""The potential, its derivatives, slope and masses at the points that a user gives."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from rfm_algebra import InputWarning, PrecisionWarning
from rfm_algebra._internal import warn

from ..._arrays import Array, Doubles
from ..._kernel.threads import run_batch
from ..._moduli.point import Point
from ..._progress import progress
from ..._types import Values
from ..potential.energy import Energy, Expansions
from ..potential.geometry import FORMULA_LOCK, SINGULAR_BEND, Charts, ModuliSpace
from ..solver.iterates import Iterates, evaluated
from ..solver.paths import lengths
from .facts import ratios

# For each kind of doubt, a warning. Threads hand them to the caller, who stands at the user's line.
Doubts: TypeAlias = dict[str, tuple[str, type[Warning]]]
Evaluation: TypeAlias = Callable[[Energy, Array], tuple[Doubles, Doubts]]

# A thread takes so many rows at a time, or fewer if their metrics' derivatives would exceed so many doubles.
_ROWS_AT_ONCE, _DOUBLES_AT_ONCE = 256, 2**21
# A larger relative error gets a warning.
_EXPECTED_ERROR = 1e-9


def in_batches(evaluate: Evaluation, energy: Energy, x: object, rank: int) -> Values:
    """On all threads, for results with so many axes over the moduli."""
    point, n = Point(energy.space.family, x), len(energy.space.names)
    values, doubts = np.empty((len(point.moduli), *[n] * rank)), Doubts()
    size = min(_ROWS_AT_ONCE, 8 + _DOUBLES_AT_ONCE // ((n + 1) * energy.space.k) ** 2)

    def fill(piece: int) -> int:
        rows = slice(piece * size, (piece + 1) * size)
        values[rows], found = evaluate(energy, point.moduli[rows])
        doubts.update(found)
        return len(values[rows])

    if len(values) > size:
        with progress(None, "points", len(values)) as bar:
            run_batch(lambda piece, _: bar.update(fill(piece)), math.ceil(len(values) / size))
    elif len(values):
        fill(0)
    warn_of(doubts)
    values = values.reshape(point.shape + (n,) * rank)
    return values if values.shape else values.item()


def warn_of(doubts: Doubts) -> None:
    for message, category in doubts.values():
        warn(message, category)


def _lost_digits(expansions: Expansions) -> Doubts:
    if (error := expansions.error.max()) <= _EXPECTED_ERROR:
        return {}
    message = (
        f"the potential here is good to only about {max(int(-math.log10(error)), 0)} digits of "
        "its largest part: Casimir terms cancel, or the basis or moduli are nearly degenerate"
    )
    return {"digits": (message, PrecisionWarning)}


def _departure(space: ModuliSpace, charts: Charts) -> Doubts:
    """The first derivatives of the metric have been checked, but not the second."""
    with FORMULA_LOCK:
        geometry = space.fixed_lines.with_metrics(charts.frames.metrics)
        complaint = Point(space.family, charts.points).departure(
            geometry, charts.changes[:, len(space.names) :]
        )
    return (
        {"departure": (f"these second derivatives mean nothing, as {complaint}", InputWarning)}
        if complaint
        else {}
    )


def doubts_of_masses(space: ModuliSpace, here: Iterates) -> Doubts:
    doubts = _lost_digits(here.expansions) | _departure(space, here.charts)
    if complaint := space.singularity(here.charts, SINGULAR_BEND):
        doubts["singularity"] = complaint, PrecisionWarning
    return doubts


def _expansions(energy: Energy, charts: Charts, paired: int) -> Expansions:
    return energy.expansions(
        charts, np.zeros(len(charts.points), np.intp), energy.casimir.sums(charts, paired)
    )


def derivatives(energy: Energy, points: Array, order: int) -> tuple[Doubles, Doubts]:
    charts = energy.space.plain_charts(points, order)
    expansions = _expansions(energy, charts, points.shape[1] if order == 2 else 0)
    doubts = _lost_digits(expansions) | (_departure(energy.space, charts) if order == 2 else {})
    return expansions.absolute(expansions.total[order]), doubts


def slopes(energy: Energy, points: Array) -> tuple[Doubles, Doubts]:
    expansions = _expansions(energy, energy.space.charts(points).first_order(), 0)
    return ratios(lengths(expansions.total.first), np.abs(expansions.total.value)), _lost_digits(expansions)


def masses_squared(energy: Energy, points: Array) -> tuple[Doubles, Doubts]:
    here = evaluated(energy, energy.space.charts(points), np.zeros(len(points), np.intp))
    squares: Array = np.linalg.eigvalsh(here.hessian)
    return here.expansions.absolute(squares), doubts_of_masses(energy.space, here)
