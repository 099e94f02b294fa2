"""The gradient or the Hessian of a potential by the moduli, to the accuracy that docs/accuracy.md states."""

import math
from functools import cached_property, partial

import numpy as np

from rfm_algebra import InputWarning
from rfm_algebra._internal import warn

from .._arrays import Array, Doubles, Rows
from .._kernel.limits import ROUNDING_MARGIN, UNIT_ROUNDOFF
from .._moduli.chain_rule import Tangents
from .._moduli.jets import Jet
from .._moduli.point import Point
from .._moduli.rounded import Geometry
from .._progress import progress
from .accuracy import Estimates, refined_batch, warn_of_loss
from .small_derivatives import SmallDerivatives
from .terms import TermSum

# With Wilson lines the cutoffs are for eps over this, by the order, so that one pass settles most points.
_HEADROOM = {1: 32, 2: 1000}
_SECOND_HEADROOM = 1e7
# A derivative weighs distant images, and their errors, this much more than the rates say.
_MARGIN = 2


def derivatives(terms: TermSum, point: Point, order: int, eps: float) -> Doubles:
    """For each row of the point. A component that involves a Wilson line holds eps of itself; any other,
    eps of V times the rates at which its moduli change a term."""
    # The errors along lines allow for a few roundings of the metric and the line, as linear formulas have.
    has_lines = any(term.wilson_line for term in terms.terms)
    is_linear = point.family.metric.is_linear and point.family.lines.is_linear
    geometry = point.geometry(eps / 8 if has_lines and not is_linear else eps)
    tangents = point.tangents(geometry, order)
    if complaint := point.departure(geometry, tangents.changes.metrics.doubles):
        warn(f"these derivatives mean nothing, as {complaint}", InputWarning)
    has_lines = has_lines and not complaint and tangents.changes.lines.doubles.size > 0
    batch = _Batch(terms, geometry, tangents, order, eps, has_lines)
    if not has_lines:
        return tangents.chain_rule(batch.jet)[order]
    found, errors = batch.with_errors()
    if not (is_open := errors > eps * np.abs(found)).any():
        return found

    # Tighter cutoffs cost the shells little. They help where some digits have begun to show.
    if len(rows := _rows_with(is_open & (np.abs(found) > 100 * errors), ~batch.is_by_kernel)):
        batch.sum_again(rows, eps, _SECOND_HEADROOM)
        found, errors = batch.with_errors()
        is_open = errors > eps * np.abs(found)
    rows = _rows_with(is_open)
    for row in progress(rows, "derivatives along Wilson lines") if len(rows) > 1 else rows:
        here = Point(point.family, point.moduli[row]) if point.shape else point
        small = SmallDerivatives(terms, here, order, eps, found[row], errors[row], is_open[row])
        small.resolve(partial(batch.scales, row))
    if is_open.any():
        worst = np.argmin(np.abs(found[is_open]) / errors[is_open])
        subject = "a derivative along a Wilson line"
        warn_of_loss(subject, abs(found[is_open][worst]), errors[is_open][worst], eps)
    return found


def _rows_with(components: Array, allowed: Array | bool = True) -> Array:
    return np.flatnonzero(components.reshape(len(components), -1).any(axis=1) & allowed)


class _Batch:
    """The jets along the tangents, with the errors of the value and of the derivatives along Wilson lines."""

    def __init__(
        self, terms: TermSum, geometry: Geometry, tangents: Tangents, order: int, eps: float, has_lines: bool
    ) -> None:
        self._terms, self._geometry, self._tangents = terms, geometry, tangents
        self._order, self._eps, self._has_lines = order, eps, has_lines
        self._arrays = self._summed(slice(None), eps, _HEADROOM[order] if has_lines else 1)
        self._truncation, self._rounding = self._arrays[:2]
        self.jet, self._line_errors = Jet(*self._arrays[2:5]), Jet(*self._arrays[5:])
        if not (self._value_errors <= eps * np.abs(self.jet.value)).all():
            shape = () if len(self._rounding) == 1 else self._rounding.shape
            refined_batch(self._sizes, shape, eps, return_error=False)

    def _summed(self, rows: Rows, eps: float, headroom: float) -> list[Doubles]:
        changes, n = self._tangents.changes.chosen(rows), self._tangents.hessian_size
        count, directions = changes.metrics.doubles.shape[:2]
        errors = Jet(np.zeros(count), np.empty((count, directions)), np.empty((count, n, n)))
        where = self._geometry.chosen(rows), changes, n
        jet, *bounds = self._terms.jets(*where, eps, headroom, errors if self._has_lines else None)
        return [*bounds, *jet, *errors]

    def sum_again(self, rows: Array, eps: float, headroom: float = 1) -> None:
        for whole, part in zip(self._arrays, self._summed(rows, eps, headroom), strict=True):
            whole[rows] = part

    def _sizes(self, rows: Rows, tolerance: float) -> Estimates:
        """The value may just be passing through zero: terms cancel only if its slopes are small too."""
        if not isinstance(rows, slice):
            self.sum_again(rows, tolerance)
        rates = np.add(*self._rates)[rows]
        slopes = np.abs(self.jet.first[rows]) / np.where(rates > 0, rates, np.inf)
        sizes = np.maximum(np.abs(self.jet.value[rows]), slopes.max(axis=1, initial=0))
        return sizes, self._truncation[rows], self._rounding[rows]

    @property
    def _value_errors(self) -> Doubles:
        return self._truncation + self._rounding / ROUNDING_MARGIN

    @property
    def is_by_kernel(self) -> Array:
        return self._line_errors.value > 0

    @cached_property
    def _rates(self) -> tuple[Doubles, Doubles]:
        """About how fast each direction changes a term, relative to itself: by s times the relative change
        of the metric, and by 2 pi times the change of a line's turns round a typical circle."""
        k, changes = self._geometry.metrics.doubles.shape[-1], self._tangents.changes
        ridge = 1 + 1e-15 * np.eye(k)  # keeps a very skewed metric invertible in doubles
        metrics, lines = self._geometry.metrics.doubles * ridge, changes.lines.doubles
        inverses = np.linalg.inv(metrics)[:, None]
        stretches = inverses @ changes.metrics.doubles
        squares = (lines @ inverses * lines).sum(axis=3).max(axis=2, initial=0)
        turns = np.sqrt(np.abs(squares) * np.exp(np.linalg.slogdet(metrics)[1] / k)[:, None])
        turns = np.maximum(turns, np.abs(lines).max(axis=(2, 3), initial=0))
        sizes = np.sqrt(np.abs(np.einsum("ndij,ndji->nd", stretches, stretches)))
        return max(float(term.s) for term in self._terms.terms) * sizes, 2 * math.pi * turns

    def _with_masses(self, rates: Doubles, rows: slice | int) -> Doubles:
        """A heavy field changes faster with the metric than a massless one, which its derivatives show."""
        scale = np.abs(self.jet.value[rows]) + self._value_errors[rows] / self._eps + math.ulp(0)
        return np.maximum(rates[rows], np.abs(self.jet.first[rows]) / scale[..., None])

    def scales(self, row: int) -> tuple[Doubles, float]:
        """The rates of the directions, and the size of the terms."""
        size = _MARGIN * float(self._value_errors[row]) / UNIT_ROUNDOFF
        return self._with_masses(np.add(*self._rates), row), size

    def with_errors(self) -> tuple[Doubles, Doubles]:
        """The derivatives by the moduli, and their likely errors if they involve a line, or else 0."""
        found, errors = (self._tangents.chain_rule(jet)[self._order] for jet in (self.jet, self._line_errors))
        family = self._terms.family
        if not (self._line_errors.value.any() or family.lines.symbols & family.metric.symbols):
            return found, errors
        # The kernel's errors lack the truncation. The shells' lack all that comes from the metric alone.
        (stretches, turns), is_by_kernel = self._rates, self.is_by_kernel
        rest = _MARGIN * np.where(is_by_kernel, self._line_errors.value, self._value_errors)
        rates = self._with_masses(stretches + turns * is_by_kernel[:, None], slice(None))
        errors = errors + self._tangents.products(rates, self._order) * rest.reshape(-1, *[1] * self._order)
        return found, np.where(_involves_a_line(self._tangents, self._order), errors + math.ulp(0), 0)


def _involves_a_line(tangents: Tangents, order: int) -> Array:
    """For each component. Two directions that only move different lines meet in no term."""
    stretches, lines = (change.doubles != 0 for change in tangents.changes)
    lines, moves_line = np.asarray(lines.any(axis=3)), np.asarray(lines.any(axis=(2, 3)))
    if order == 1:
        return moves_line
    n = tangents.hessian_size
    acts_on = (lines | np.asarray(stretches.any(axis=(2, 3)))[..., None])[:, :n]
    mixed = lines[:, :n] @ acts_on.swapaxes(1, 2)
    return mixed | mixed.swapaxes(1, 2) | (tangents.by_pair(moves_line[:, n:].astype(float)) > 0)
