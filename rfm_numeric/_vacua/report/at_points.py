"""The potential, its derivatives, slope and masses at the points that a user gives."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from rfm_algebra import InputWarning, PrecisionWarning
from rfm_algebra._internal import warn

from ..._arrays import Array, Doubles
from ..._moduli.point import Point
from ..._sums.terms import in_pieces
from ..._types import Values
from ..batches import Indices
from ..potential.charts import Charts
from ..potential.energy import Energy
from ..potential.geometry import SINGULAR_BEND, ModuliSpace
from ..solver.iterates import Iterates, evaluated
from ..solver.paths import lengths
from .masses import ratios

# For each kind of doubt, a warning. Threads hand them to the caller, who stands at the user's line.
Doubts: TypeAlias = dict[str, tuple[str, type[Warning]]]
Evaluation: TypeAlias = Callable[[Energy, Point], tuple[Doubles, Doubts]]

# A thread takes so many rows at a time, or fewer if their metrics' derivatives would exceed so many doubles.
_ROWS_AT_ONCE, _DOUBLES_AT_ONCE = 256, 2**21
# A larger relative error gets a warning.
_EXPECTED_ERROR = 1e-9
# With Wilson lines, a mass may be exponentially small. So does one with this relative error.
_LEAST_MASS_ERROR = 1e-3


def in_batches(evaluate: Evaluation, energy: Energy, point: Point, rank: int) -> Values:
    """On all threads, for results with so many axes over the moduli."""
    space, (rows, n) = energy.space, point.coordinates.shape
    results, doubts = np.empty((rows, *[n] * rank)), Doubts()
    size = min(_ROWS_AT_ONCE, 8 + _DOUBLES_AT_ONCE // ((n + 1) * space.k) ** 2)

    def fill(some: slice, _: object) -> None:
        own = point if rows <= size else space.point(point.coordinates[some])
        results[some], found = evaluate(energy, own)
        doubts.update(found)

    in_pieces(fill, rows, size, "points")
    warn_of(doubts)
    results = results.reshape(point.shape + (n,) * rank)
    return results if results.shape else results.item()


def warn_of(doubts: Doubts) -> None:
    for message, category in doubts.values():
        warn(message, category)


def _lost_digits(errors: Doubles) -> Doubts:
    if (error := errors.max()) <= _EXPECTED_ERROR:
        return {}
    message = (
        f"the potential here is good to only about {max(int(-math.log10(error)), 0)} digits of "
        "its largest part: terms or fluxes cancel, or the basis or moduli are nearly degenerate"
    )
    return {"digits": (message, PrecisionWarning)}


def _departure(space: ModuliSpace, charts: Charts) -> Doubts:
    if complaint := space.departure(charts):
        return {"departure": (f"these second derivatives mean nothing, as {complaint}", InputWarning)}
    return {}


def doubts_of_masses(space: ModuliSpace, here: Iterates) -> Doubts:
    doubts = _lost_digits(here.expansions.error) | _departure(space, here.charts)
    if complaint := space.singularity(here.charts, SINGULAR_BEND):
        doubts["singularity"] = complaint, PrecisionWarning
    return doubts


def _first_case(point: Point) -> Indices:
    return np.zeros(len(point.coordinates), np.intp)


def values(energy: Energy, point: Point) -> tuple[Doubles, Doubts]:
    found, errors = energy.values(point)
    return found, _lost_digits(errors)


def derivatives(energy: Energy, point: Point, order: int) -> tuple[Doubles, Doubts]:
    charts, expansions = energy.by_moduli(point, order)
    doubts = _lost_digits(expansions.error) | (_departure(energy.space, charts) if order == 2 else {})
    return expansions.absolute(expansions.total[order]), doubts


def slopes(energy: Energy, point: Point) -> tuple[Doubles, Doubts]:
    expansions = energy.expansions(energy.space.charts(point), _first_case(point), 1)
    value, gradient, _ = expansions.total
    return ratios(lengths(gradient), np.abs(value)), _lost_digits(expansions.error)


def masses_squared(energy: Energy, point: Point) -> tuple[Doubles, Doubts]:
    here = evaluated(energy, energy.space.charts(point), _first_case(point))
    squares: Array = np.linalg.eigvalsh(here.hessian)
    doubts = doubts_of_masses(energy.space, here)
    if energy.space.has_charged_fields and (here.resolution > np.abs(squares).T * _LEAST_MASS_ERROR).any():
        message = (
            "some m^2 lies so far below the others that it has fewer than three digits; "
            "`hessian` keeps all of them along a Wilson line"
        )
        doubts["small mass"] = message, PrecisionWarning
    return here.expansions.absolute(squares), doubts
