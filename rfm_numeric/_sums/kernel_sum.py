"""The kernel's route, which sums every term afresh at each point.

A term is -coefficient covolume Re e(angle) times the sum of e(phase.n + a.y) A_s(|y|) over y = n + shift.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._arrays import Doubles
from .._kernel import compiled as kernel
from .._kernel import refusals
from .._kernel.limits import ROUNDING_MARGIN
from .._kernel.threads import StopFlag
from .._moduli.rounded import Geometry
from .numeric_terms import TermsByLine, prepared_term


class KernelSum:
    """Each method gives a value, its truncation bound and its rounding allowance, for one row of a geometry
    and with eps relative to the largest term."""

    def __init__(self, groups: TermsByLine) -> None:
        # The kernel must see all terms of a line together, since a light mode can cancel between them.
        self._by_line = [(line, tuple(map(prepared_term, terms))) for line, terms in groups.items()]

    def value(
        self, geometry: Geometry, row: int, eps: float, flag: StopFlag | None = None
    ) -> tuple[float, float, float]:
        metric, lines = geometry.metrics.row(row), geometry.lines.row(row)
        return _total(
            [
                kernel.potential(terms, len(metric), metric, eps, flag, None if line is None else lines[line])
                for line, terms in self._by_line
            ]
        )

    def derivatives(
        self,
        geometry: Geometry,
        changes: Geometry,
        row: int,
        eps: float,
        first: Doubles,
        second: Doubles,
        flag: StopFlag | None = None,
        rounding_errors: bool = False,
    ) -> tuple[float, float, float]:
        """Also fills `first` and `second`: with the derivatives, or with their likely rounding errors."""
        if rounding_errors:  # summands that round by less than eps need not be counted
            eps = min(eps * 1e13, 1e-3)
        first[:], second[:] = 0, 0
        metric, along = geometry.metrics.row(row), changes.metrics.row(row)
        shared = len(metric), metric, eps, along, len(first), len(second), first, second
        parts = [
            kernel.derivatives(
                terms,
                *shared,
                flag=flag,
                line=None if line is None else geometry.lines.row(row)[line],
                line_changes=None if line is None else changes.lines.row(row)[:, line].copy(),
                allowances=rounding_errors,
            )
            for line, terms in self._by_line
        ]
        if not (np.isfinite(first).all() and np.isfinite(second).all()):
            refusals.out_of_range()
        if rounding_errors:
            first /= ROUNDING_MARGIN
            second /= ROUNDING_MARGIN
        return _total(parts)


def _total(parts: Sequence[tuple[float, float, float]]) -> tuple[float, float, float]:
    if len(parts) == 1:
        return parts[0]
    value, truncation, rounding = (math.fsum(part[i] for part in parts) for i in range(3))
    return value, truncation, rounding
