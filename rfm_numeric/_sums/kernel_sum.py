"""The kernel's route, which sums every term afresh at each point.

A term is -coefficient covolume Re e(angle) times the sum of e(phase.n + a.y) A_s(|y|) over y = n + shift.
"""

import math
from collections.abc import Sequence

import numpy as np

from rfm_algebra._internal import Term

from .._arrays import Doubles
from .._kernel import compiled as kernel
from .._kernel import refusals
from .._kernel.limits import ROUNDING_MARGIN
from .._kernel.threads import StopFlag
from .._moduli.families import Family
from .._moduli.rounded import Geometry
from .numeric_terms import LineOf, along_given_line, prepared_term


class KernelSum:
    """Each method gives a value, its truncation bound and its rounding allowance, for one row of a geometry
    and with eps relative to the largest term."""

    def __init__(self, terms: Sequence[Term], family: Family) -> None:
        self._dimension = family.group.dimension
        by_line: dict[LineOf, list[kernel.PreparedTerm]] = {}
        # The kernel must see all terms of a line together, since a light mode can cancel between them.
        for term, line in (along_given_line(term, family) for term in terms):
            by_line.setdefault(line, []).append(prepared_term(term))
        self._by_line = [(line, tuple(prepared)) for line, prepared in by_line.items()]

    def value(
        self, geometry: Geometry, row: int, eps: float, flag: StopFlag | None = None
    ) -> tuple[float, float, float]:
        metric = geometry.metrics.row(row)
        return _total(
            [
                kernel.potential(terms, self._dimension, metric, eps, flag, line.value(geometry.lines, row))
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
        allowances: bool = False,
    ) -> tuple[float, float, float]:
        """Also fills `first` and `second`: with the derivatives, or else with their rounding allowances."""
        first[:], second[:] = 0, 0
        metric, along = geometry.metrics.row(row), changes.metrics.row(row)
        shared = self._dimension, metric, eps, along, len(first), len(second), first, second
        parts = [
            kernel.derivatives(
                terms,
                *shared,
                flag=flag,
                line=line.value(geometry.lines, row),
                line_changes=line.changes(changes.lines, row),
                allowances=allowances,
            )
            for line, terms in self._by_line
        ]
        if not (np.isfinite(first).all() and np.isfinite(second).all()):
            refusals.out_of_range()
        return _total(parts)

    def rounding_errors(
        self,
        geometry: Geometry,
        changes: Geometry,
        row: int,
        eps: float,
        first: Doubles,
        second: Doubles,
        flag: StopFlag | None = None,
    ) -> None:
        """The likely ones of those derivatives. Summands that round by less than eps need not be counted."""
        self.derivatives(geometry, changes, row, min(eps * 1e13, 1e-3), first, second, flag, allowances=True)
        first /= ROUNDING_MARGIN
        second /= ROUNDING_MARGIN


def _total(parts: Sequence[tuple[float, float, float]]) -> tuple[float, float, float]:
    if len(parts) == 1:
        return parts[0]
    value, truncation, rounding = (math.fsum(part[i] for part in parts) for i in range(3))
    return value, truncation, rounding
