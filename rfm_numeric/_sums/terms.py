"""The exact terms of a potential, made ready: the one way to its value, and the one to its derivatives."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Any

import numpy as np

from rfm_algebra._internal import Term

from .. import _digits
from .._arrays import Doubles, Rows
from .._kernel.limits import ROUNDING_MARGIN, SMALLEST_EPS
from .._kernel.threads import StopFlag, run_batch
from .._moduli.families import Family
from .._moduli.jets import Jet
from .._moduli.point import Point
from .._moduli.rounded import Geometry
from .._progress import progress
from .._shells.shell_sum import ShellSum
from .accuracy import Estimates, checked_eps, refined, refined_batch, to_digits
from .plain import PlainSum
from .prepared import at_point, prepared_shells

# Preparing the shells takes about as long as the plain route does for this many points.
_PATIENCE = 16
_ROWS_AT_A_TIME = 256
_is_steady = ContextVar("is_steady", default=False)


@contextmanager
def steady_routes() -> Iterator[None]:
    """Here single points keep to the plain route, so that not even last bits depend on earlier calls."""
    token = _is_steady.set(True)
    try:
        yield
    finally:
        _is_steady.reset(token)


def _in_pieces(
    task: Callable[[slice, StopFlag | None], None], rows: int, size: int, description: str
) -> None:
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
    """Batches go to the shells, and so do single points once enough have come. What those decline goes the
    plain route."""

    def __init__(self, terms: Sequence[Term], family: Family) -> None:
        self.terms, self._family = terms, family
        self._points_seen = 0

    @cached_property
    def _plain(self) -> PlainSum:
        """Not made before doubles are asked for, as `dps` takes terms beyond their range."""
        return PlainSum(self.terms, self._family)

    @cached_property
    def shells(self) -> ShellSum | None:
        return prepared_shells(self.terms, self._family)

    @cached_property
    def _shells_for(self) -> list[ShellSum | None]:
        """For each order of derivatives."""
        return [self.shells if self.shells and self.shells.plan.pays(order) else None for order in range(3)]

    def _has_paid(self) -> bool:
        """Whether the shells should take one more single point."""
        self._points_seen += 1
        return self._points_seen > _PATIENCE and not _is_steady.get()

    def value(self, point: Point, eps: Any, dps: Any, return_error: bool) -> Any:
        """As users get it: a number or an array of the point's shape, with its bound if they ask."""
        if dps is not None:
            return to_digits(
                lambda row, digits: self.digits(point, row, digits), point.shape, dps, return_error
            )
        eps = checked_eps(eps)
        geometry = point.geometry(0 if return_error else eps)
        plainly = len(point.moduli) == 1 and not self._has_paid()
        if point.shape:
            return refined_batch(
                lambda rows, tolerance: self.estimates(geometry.chosen(rows), tolerance, plainly),
                point.shape,
                eps,
                return_error,
            )
        shells = None if plainly else self._shells_for[0]
        if shells and (found := shells.value(geometry.metrics.doubles, geometry.lines.doubles, eps)):
            return (found[0], found[1] + found[2]) if return_error else found[0]
        return refined(lambda tolerance: self.estimate(geometry, 0, tolerance), eps, return_error)

    def digits(self, point: Point, row: int, digits: int) -> tuple[Any, Any]:
        terms = [at_point(term, point, row) for term in self.terms]
        return _digits.sum_terms(terms, point.exact_metric(row).tolist(), digits)

    def estimate(self, geometry: Geometry, row: int, eps: float) -> tuple[float, float, float]:
        """Value, truncation bound and rounding allowance by the plain route."""
        return self._plain.value(geometry, row, eps)

    def estimates(self, geometry: Geometry, eps: float, plainly: bool = False) -> Estimates:
        rows, k = geometry.metrics.doubles.shape[:2]
        nowhere = geometry.metric_changes(np.empty((rows, 0, k, k)))
        jet, truncation, rounding = self.jets(geometry, nowhere, 0, eps, plainly)
        return jet.value, truncation, rounding

    def jets(
        self, geometry: Geometry, changes: Geometry, hessian_size: int, eps: float, plainly: bool = False
    ) -> tuple[Jet, Doubles, Doubles]:
        """For each row: the value, its derivative along each invariant change, and the second derivatives
        along straight lines among the first `hessian_size` changes; then the value's truncation and rounding.
        They depend on the row alone, bit for bit."""
        rows, count = changes.metrics.doubles.shape[:2]
        outputs = np.empty((rows, 3)), np.empty((rows, count)), np.empty((rows, hessian_size, hessian_size))
        (sums, first, second), description = outputs, "derivatives" if count else "potential"
        left: Sequence[int] = range(rows)
        is_plain = plainly or eps < SMALLEST_EPS or not rows
        if shells := None if is_plain else self._shells_for[(count > 0) + (hessian_size > 0)]:
            inputs = [part.doubles for part in (*geometry, *changes)]
            # Next to a whole turn, the derivatives along a line need its low part.
            declined = set(geometry.lines.wide if count else ())

            def fill(some: slice, flag: StopFlag | None) -> None:
                found = shells.fill([x[some] for x in inputs], eps, [x[some] for x in outputs])
                declined.update([some.start + row for row in found])

            _in_pieces(fill, rows, _ROWS_AT_A_TIME, description)
            left = sorted(declined)

        def evaluate(some: slice, flag: StopFlag | None) -> None:
            row = left[some.start]
            if count:
                sums[row] = self._plain.derivatives(
                    geometry, changes, row, eps, first[row], second[row], flag
                )
            else:
                sums[row] = self._plain.value(geometry, row, eps, flag)

        _in_pieces(evaluate, len(left), 1, description)
        values, truncation, rounding = sums.T.copy()
        return Jet(values, first, second), truncation, rounding

    def refined_jets(self, geometry: Geometry, changes: Geometry, hessian_size: int, eps: float) -> Jet:
        """With a warning where the terms cancel in the derivatives as well as in the value."""
        found: list[Jet] = []
        count = len(geometry.metrics)
        plainly = count == 1 and not self._has_paid()

        def evaluate(rows: Rows, tolerance: float) -> Estimates:
            here, along = geometry.chosen(rows), changes.chosen(rows)
            jet, truncation, rounding = self.jets(here, along, hessian_size, tolerance, plainly)
            if isinstance(rows, slice):
                found.append(jet)
            else:
                for whole, part in zip(found[0], jet, strict=True):
                    whole[rows] = part
            sizes = np.abs(jet.value)
            # The value may just be passing through zero. A term changes by about s times itself.
            for row in np.flatnonzero(truncation + rounding / ROUNDING_MARGIN > eps * sizes):
                rates = _relative_sizes(here.metrics.doubles[row], along.metrics.doubles[row])
                rates *= float(max(term.s for term in self.terms))
                rates += 2 * math.pi * np.abs(along.lines.doubles[row]).max(axis=(1, 2), initial=0)
                sizes[row] = np.max(np.abs(jet.first[row])[rates > 0] / rates[rates > 0], initial=sizes[row])
            return sizes, truncation, rounding

        refined_batch(evaluate, () if count == 1 else (count,), eps, return_error=False)
        return found[0]


def _relative_sizes(metric: Doubles, changes: Doubles) -> Doubles:
    """About the largest relative change that each makes to a squared length."""
    scales = np.outer(*[metric.diagonal() ** -0.5] * 2)
    relative = np.linalg.pinv(metric * scales, 1e-18, hermitian=True) @ (changes * scales)
    return np.abs(np.linalg.eigvals(relative)).max(axis=1, initial=0)
