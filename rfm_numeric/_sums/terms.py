"""The exact terms of a potential, made ready: the one way to its value, and the one to its derivatives."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from rfm_algebra._internal import Term

from .. import _digits
from .._arrays import Doubles
from .._kernel.limits import SMALLEST_EPS
from .._kernel.threads import StopFlag, run_batch
from .._moduli.families import Family
from .._moduli.jets import Jet
from .._moduli.point import Point
from .._moduli.rounded import Geometry
from .._progress import progress
from .._shells.shell_sum import ShellSum
from .accuracy import Estimates, at_geometry, checked_eps, refined, reported, tightened, to_digits
from .kernel_sum import KernelSum
from .numeric_terms import TermsByLine, at_point, by_line, prepared_shells

_ROWS_AT_A_TIME = 256


def in_pieces(task: Callable[[slice, StopFlag | None], None], rows: int, size: int, description: str) -> None:
    """So many rows at a time on all threads, with a progress bar for a long batch."""
    if rows <= size:
        return task(slice(0, rows), None) if rows else None
    with progress(None, description, rows) as bar:

        def counted(piece: int, flag: StopFlag | None) -> None:
            some = slice(piece * size, min((piece + 1) * size, rows))
            task(some, flag)
            bar.update(some.stop - some.start)

        run_batch(counted, -(-rows // size))


class TermSum:
    """The shells take a point if the family has moduli and they are the quicker for these terms. The kernel
    takes what they decline. So the route, and every bit of a result, depends on the point and eps alone."""

    def __init__(self, terms: Sequence[Term], family: Family) -> None:
        self.terms, self.family = terms, family

    @cached_property
    def by_line(self) -> TermsByLine:
        return by_line(self.terms, self.family)

    @cached_property
    def kernel(self) -> KernelSum:
        """Not made before doubles are asked for, as `dps` takes terms beyond their range."""
        return KernelSum(self.by_line)

    @cached_property
    def shells(self) -> ShellSum | None:
        return prepared_shells(self.by_line, self.family) if self.family.moduli else None

    @cached_property
    def _shells_for(self) -> list[ShellSum | None]:
        """For each order of derivatives."""
        return [self.shells if self.shells and self.shells.plan.pays(order) else None for order in range(3)]

    def value(self, point: Point, eps: Any, dps: Any, return_error: bool) -> Any:
        """As users get it: a number or an array of the point's shape, with its bound if they ask."""
        if dps is not None:
            return to_digits(
                lambda row, digits: self.digits(point, row, digits), point.shape, dps, return_error
            )
        eps = checked_eps(eps)

        def in_doubles(geometry: Geometry) -> Any:
            if point.shape:
                return reported(self._values(geometry, eps), point.shape, eps, return_error)
            shells = self._shells_for[0]
            if shells and (found := shells.value(geometry.metrics.doubles, geometry.lines.doubles, eps)):
                return (found[0], found[1] + found[2]) if return_error else found[0]
            return refined(partial(self.kernel.value, geometry, 0), eps, return_error)

        return at_geometry(point, eps, return_error, in_doubles)

    def digits(self, point: Point, row: int, digits: int) -> tuple[Any, Any]:
        terms = [at_point(term, point, row) for term in self.terms]
        return _digits.sum_terms(terms, point.exact_metric(row).tolist(), digits)

    def _values(self, geometry: Geometry, eps: float) -> Estimates:
        rows, k = geometry.metrics.doubles.shape[:2]
        nowhere = geometry.metric_changes(np.empty((rows, 0, k, k)))
        jet, truncation, rounding = self.jets(geometry, nowhere, 0, eps)
        return jet.value, truncation, rounding

    def jets(
        self,
        geometry: Geometry,
        changes: Geometry,
        hessian_size: int,
        eps: float,
        headroom: float = 1,
        errors: Jet | None = None,
    ) -> tuple[Jet, Doubles, Doubles]:
        """For each row: the value, its derivative along each invariant change, and the second derivatives
        along straight lines among the first `hessian_size` changes; then the value's truncation and rounding.
        With changes, eps is relative to the largest term; without, to the value.

        The cutoffs are for eps / headroom. `errors` receives the likely errors of derivatives along lines.
        The kernel's lack the truncation, whose bound for the value it leaves in `errors.value`."""
        rows, count = changes.metrics.doubles.shape[:2]
        outputs = np.empty((rows, 3)), np.empty((rows, count)), np.empty((rows, hessian_size, hessian_size))
        (sums, first, second), description = outputs, "derivatives" if count else "potential"
        left: Sequence[int] = range(rows)
        if rows and eps >= SMALLEST_EPS and (shells := self._shells_for[(count > 0) + (hessian_size > 0)]):
            inputs = [part.doubles for part in (*geometry, *changes)]
            # Next to a whole turn, the derivatives along a line need its low part.
            declined = set(geometry.lines.wide if count else ())

            def fill(some: slice, flag: StopFlag | None) -> None:
                targets = [x[some] for x in (*outputs, *(errors[1:] if errors else ()))]
                found = shells.fill([x[some] for x in inputs], eps, targets, headroom)
                declined.update([some.start + row for row in found])

            in_pieces(fill, rows, _ROWS_AT_A_TIME, description)
            left = sorted(declined)

        def evaluate(some: slice, flag: StopFlag | None) -> None:
            row = left[some.start]
            if not count:
                sums[row] = tightened(partial(self.kernel.value, geometry, row, flag=flag), eps)
                return
            where = geometry, changes, row, eps / headroom
            sums[row] = self.kernel.derivatives(*where, first[row], second[row], flag)
            if errors:
                errors.value[row] = sums[row, 1] + math.ulp(0)
                self.kernel.derivatives(
                    *where, errors.first[row], errors.second[row], flag, rounding_errors=True
                )

        in_pieces(evaluate, len(left), 1, description)
        values, truncation, rounding = sums.T.copy()
        return Jet(values, first, second), truncation, rounding
