"""The exact terms of an energy density, made ready."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from rfm_algebra._internal import DensityTerm

from .. import _digits
from .._arrays import Array, Doubles, Rows, as_rows, exact, for_kernel, vectors
from .._kernel import refusals
from .._kernel.compiled import PreparedTerm, add_shifted_sums
from .._moduli.families import Family
from .._moduli.point import Point
from .._moduli.rounded import Geometry
from .._progress import progress
from .accuracy import Estimates, at_geometry, checked_eps, refined_batch, to_digits
from .numeric_terms import along_given_line, at_point, prepared_term, wide


def places_for_kernel(places: Array) -> Doubles:
    flat = for_kernel(np.ascontiguousarray(as_rows(places)))
    if not np.isfinite(flat).all():
        refusals.not_finite("z")
    return flat


class DensitySum:
    """The sum of -coefficient Re e(angle + phase.n + a.y) A_s(|y|), at y = n + shift + slope z."""

    def __init__(self, terms: Sequence[DensityTerm], family: Family) -> None:
        self.terms, self._family, self._dimension = terms, family, family.group.dimension

    @cached_property
    def _prepared(self) -> list[tuple[PreparedTerm, Doubles, int | None]]:
        lined = ((*along_given_line(term, self._family), slope) for term, slope in self.terms)
        return [(prepared_term(term), wide(slope), line) for term, line, slope in lined]

    def value(self, point: Point, z: Any, eps: Any, dps: Any, return_error: bool) -> Any:
        """At one point in moduli space, and at one or many places z on the torus."""
        places = vectors(z, "z", self._dimension, many=True)
        if dps is not None:
            exact_metric, rows = point.exact_metric().tolist(), as_rows(exact(places, "z")).tolist()
            terms = [DensityTerm(at_point(term, point), slope) for term, slope in self.terms]
            return to_digits(
                lambda row, digits: _digits.sum_terms(terms, exact_metric, digits, rows[row]),
                places.shape[:-1],
                dps,
                return_error,
            )
        eps, flat = checked_eps(eps), places_for_kernel(places)

        def evaluate(geometry: Geometry, rows: Rows, tolerance: float) -> Estimates:
            chosen, metric = flat[rows], geometry.metrics.row(0)
            sums = np.zeros((len(chosen), 4))
            for term, slope, index in (
                progress(self._prepared, "density") if len(chosen) > 1 else self._prepared
            ):
                count = len(chosen) if slope.any() else min(len(chosen), 1)  # without a slope it is constant
                share, line = np.zeros((count, 4)), None if index is None else geometry.lines.row(0)[index]
                add_shifted_sums(term, slope, metric, chosen[:count], count, tolerance, 0, share, line)
                sums += share
            if not np.isfinite(sums).all():
                refusals.out_of_range()
            return sums[:, 0].copy(), sums[:, 2], sums[:, 3]

        def in_doubles(geometry: Geometry) -> Any:
            return refined_batch(partial(evaluate, geometry), places.shape[:-1], eps, return_error)

        return at_geometry(point, eps, return_error, in_doubles)
