"""A place in moduli space: all that the sums need beside the exact terms."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy

from rfm_algebra import InputError, InputWarning, RFMError
from rfm_algebra._internal import warn

from .._arrays import METRIC, Array, Doubles, as_rows, exact, for_kernel
from .._kernel.limits import UNIT_ROUNDOFF
from .chain_rule import Tangents
from .compiled import doubtful_rows, plain_point
from .families import Family
from .formulas import Formulas, substitutions
from .invariance import symmetrized
from .point_input import read_coordinates
from .rounded import Geometry, Rounded

DILATON = sympy.Symbol("phi", real=True)
# The metric's relative error may be this share of eps: a sum magnifies it about s times.
_SHARE_OF_EPS = 1 / 32
# A formula whose relative error is below this has not cancelled.
_ORDINARY = 32 * UNIT_ROUNDOFF
# A derivative may underflow to 0.
_UNDERFLOW = 1e-290


def describe(names: Sequence[str], values: Array) -> str:
    return ", ".join(f"{name} = {float(x):.7g}" for name, x in zip(names, values, strict=True))


class ModuliBlocks:
    """A family's moduli, followed by a dilaton and axions, on which nothing in the family depends.

    `metric`, `lines`, `dilaton` and `axions` are the places of each kind. `lines` are those that only Wilson
    lines hold.
    """

    def __init__(self, family: Family, dilaton: bool = False, axions: Sequence[str] = ()) -> None:
        others = (DILATON,) * dilaton + tuple(sympy.Symbol(name, real=True) for name in axions)
        if taken := [x for x in others if x.name in family.names]:
            whose = "the dilaton's" if taken[0] == DILATON else "an axion's"
            raise InputError(f"the model has a modulus {taken[0]}, which is {whose} name; rename it")
        self.family, self.symbols = family, family.moduli + others
        self.names = tuple(x.name for x in self.symbols)
        in_lines = family.lines.symbols - family.metric.symbols
        is_line, n = np.array([x in in_lines for x in family.moduli], dtype=np.bool_), len(family.moduli)
        self.metric, self.lines = np.flatnonzero(~is_line), np.flatnonzero(is_line)
        self.dilaton, self.axions = np.arange(n, n + dilaton), np.arange(n + dilaton, len(self.names))

    @cached_property
    def metric_formulas(self) -> Formulas:
        """The metric as a function of them all."""
        return Formulas(self.family.metric.expressions, self.symbols)


class Point:
    """The metric, Wilson lines, dilaton and axions at one place, or at a batch of places of this `shape`.

    `moduli` are the family's own, and `coordinates` those of all the `blocks`. Doubles are offered where
    their errors are known to be harmless. Elsewhere the formulas are evaluated exactly, which also finds the
    reason for a refusal.
    """

    def __init__(self, family: Family, x: Any = None, blocks: ModuliBlocks | None = None) -> None:
        self.family = family
        self.shape: tuple[int, ...] = ()
        if (rows := plain_point(x, len((blocks or family).names))) is None:
            values = read_coordinates(x, blocks.metric_formulas if blocks else family.metric)
            self.shape, rows = values.shape[:-1], as_rows(values)
        self.coordinates: Array = rows
        self.moduli: Array = rows[:, : len(family.names)] if blocks else rows
        self._geometries: dict[float | None, Geometry] = {}

    def single(self, user: str) -> "Point":
        if self.shape:
            raise InputError(f"{user} takes one point in moduli space, not a batch")
        return self

    def describe(self, row: int = 0) -> str:
        return describe(self.family.names, self.moduli[row])

    def exact_moduli(self, row: int = 0) -> dict[sympy.Symbol, sympy.Expr]:
        return substitutions(self.family.moduli, self.moduli[row])

    def exact_lines(self, row: int = 0) -> Array:
        return self.family.lines.exact(self.moduli[row])

    def exact_metric(self, row: int = 0) -> Array:
        """Symmetric and invariant. It may lie beyond the range of doubles, and so is not yet known to be
        positive definite."""
        metric = symmetrized(exact(self.family.metric.exact(self.moduli[row]), METRIC))
        average = self.family.invariance.averaged(metric)
        if not (average == metric).all():
            self.family.invariance.inspect(for_kernel(metric))
        return average

    def _checked_exactly(self, row: int) -> Array:
        metric, invariance = self.family.metric.exact(self.moduli[row]), self.family.invariance
        _, defect = invariance.inspect(for_kernel(metric))
        return metric if defect <= 4 * UNIT_ROUNDOFF else invariance.averaged(metric)

    def geometry(self, eps: float | None = None) -> Geometry:
        """Good for sums to the relative accuracy eps; for 0, good for a strict bound. Without eps, the
        doubles are right to a few roundings, however a skewed basis may magnify those."""
        if eps in self._geometries:
            return self._geometries[eps]
        values, errors = self.family.metric.rounded(self.moduli)
        metrics = Rounded(values)
        allowed = (_ORDINARY, 1.0) if eps is None else (1.0, _SHARE_OF_EPS * eps)
        noises = dict(doubtful_rows(values, errors, values.shape[1], *allowed))
        # The other rows of an invariant family pass the closer look, so that skipping it changes no result.
        for row in noises if self.family.is_known_invariant(len(values)) else range(len(values)):
            if not self._doubles_suffice(values[row], noises.get(row, 0.0), eps):
                metrics.put(row, self._checked_exactly(row))
        return self._geometries.setdefault(eps, Geometry(metrics, self._lines(eps)))

    def _doubles_suffice(self, metric: Doubles, noise: float, eps: float | None) -> bool:
        """Whether this noise in the entries is harmless, and explains by how much they miss invariance."""
        if noise < 1:
            with suppress(RFMError):  # the exact metric may be sound
                growth, defect = self.family.invariance.inspect(metric, advise=False)
                if eps is None:
                    return noise <= _ORDINARY
                return max(growth * noise, defect / 2) <= _SHARE_OF_EPS * eps
        return False

    def _lines(self, eps: float | None) -> Rounded:
        if not self.family.given_lines:
            return _no_lines(len(self.moduli), self.family.lines.expressions.shape)
        values, errors = self.family.lines.rounded(self.moduli)
        if not errors.any() and all(h.denominator <= 2 for h in self.family.twists):
            return Rounded(values)  # nothing was rounded
        # A mode is massless where a line and a twist add up to whole turns: the distance from there counts.
        given = [h.fractions() for h in self.family.twists]
        twists = (np.array(given, dtype=np.float64) if given else np.zeros((1, 1)))[:, None, None]
        with np.errstate(invalid="ignore"):
            distances = np.abs(values + twists - np.rint(values + twists))
        doubts = errors + UNIT_ROUNDOFF * (twists % 0.5 != 0) * (values != 0)
        suffice = doubts <= (_ORDINARY if eps is None else _SHARE_OF_EPS * eps) * distances
        lines = Rounded(values)
        for row in np.flatnonzero(~suffice.all(axis=(0, 2, 3))).tolist():
            lines.put(row, self.exact_lines(row))
        return lines

    def tangents(self, geometry: Geometry, order: int) -> Tangents:
        """The changes of this point's geometry that derivatives up to this order need."""
        metric, lines, pairs = self.family.derivatives(order)
        n, parts = len(self.family.moduli), [metric.rounded(self.moduli), lines.rounded(self.moduli)]
        tangents = Tangents(Geometry(Rounded(parts[0][0]), Rounded(parts[1][0])), pairs, n * (order == 2))
        if self.family.metric.is_linear and self.family.lines.is_linear and not geometry.metrics.wide:
            return tangents  # constants, each rounded once
        if rows := metric.rows_on_a_jump(self.moduli) + lines.rows_on_a_jump(self.moduli):
            where = self.describe(min(rows))
            warn(f"there is a kink at {where}; the derivatives are the mean of both sides", InputWarning)
        with np.errstate(all="ignore"):
            lengths = np.sqrt(geometry.metrics.doubles.diagonal(0, 1, 2))[:, None, None]
            scales, (i, j) = lengths * lengths.swapaxes(2, 3), tangents.pairs  # sqrt(G_aa G_bb)
            sizes, errors = (
                np.abs(np.concatenate([of_metric / scales, of_lines], axis=2)).max(axis=(2, 3))
                for of_metric, of_lines in zip(*parts, strict=True)
            )
            sizes[:, n:] += sizes[:, i] * sizes[:, j]  # a second derivative may vanish beside the first ones
            is_sound = ((errors <= 4 * _ORDINARY * sizes + _UNDERFLOW) & np.isfinite(sizes)).all(axis=1)
        for row in {*(~is_sound).nonzero()[0].tolist(), *geometry.metrics.wide}:
            tangents.changes.metrics.put(row, metric.exact(self.moduli[row]))
            tangents.changes.lines.put(row, lines.exact(self.moduli[row]))
        return tangents

    def departure(self, geometry: Geometry, changes: Doubles) -> str | None:
        return departure(self.family, self.moduli, geometry.metrics.doubles, changes)


def departure(family: Family, moduli: Array, metrics: Doubles, changes: Doubles) -> str | None:
    """A complaint if the metric must be symmetric and invariant near a point, but is so only at it."""
    for row in range(0 if family.is_invariant else len(changes)):
        if condition := family.invariance.broken_by(metrics[row], changes[row]):
            return (
                f"the metric is not {condition} once the moduli leave {describe(family.names, moduli[row])}; "
                + family.invariance.allowed_form()
            )
    return None


@lru_cache(maxsize=64)
def _no_lines(rows: int, shape: tuple[int, ...]) -> Rounded:
    return Rounded(np.empty((rows, *shape)))
