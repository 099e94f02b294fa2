"""A numeric metric must be symmetric, positive definite and invariant. What rounding has broken is mended."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

import rfm_algebra
from rfm_algebra import MetricError, _internal

from .._arrays import METRIC, Array, Doubles, close_fraction, exact, for_kernel
from .._kernel import refusals
from .._kernel.compiled import inspect_metric
from .._kernel.limits import METRIC_TOLERANCE, UNIT_ROUNDOFF
from .compiled import cholesky_frames


def symmetrized(metric: Array) -> Array:
    """An exact metric, with entries averaged where they differ from their mirror images only by rounding."""
    result = metric.copy()
    for i, j in combinations(range(len(metric)), 2):
        if metric[i, j] != metric[j, i]:
            gap = close_fraction(metric[i, j]) - close_fraction(metric[j, i])
            scale = abs(close_fraction(metric[i, i]) * close_fraction(metric[j, j]))
            if gap * gap > Fraction(METRIC_TOLERANCE) ** 2 * scale:
                refusals.not_symmetric(i, j)
            result[i, j] = result[j, i] = (metric[i, j] + metric[j, i]) / 2
    return result


class Invariance:
    """The condition R^T G R = G for the rotations of a group."""

    def __init__(self, group: "rfm_algebra.Group") -> None:
        self.group = group
        self._generators = _transposed(
            list(map(_internal.rotation_matrix, group.generators)), group.dimension
        )
        self._wide_generators = for_kernel(self._generators)

    @cached_property
    def _all_transposes(self) -> Array:
        return _transposed(_internal.holonomy_matrices(self.group), self.group.dimension)

    def allowed_form(self) -> str:
        return f"the allowed form is {rfm_algebra.invariant_metric(self.group).matrix.tolist()}"

    def inspect(self, metric: Doubles, advise: bool = True) -> tuple[float, float]:
        """Refuse a bad metric. Otherwise: how much a change to a reduced basis magnifies errors in the
        entries, and by how much the metric misses invariance in such a basis."""
        growth, defect, culprit = inspect_metric(
            self.group.dimension, metric, self._wide_generators, len(self._generators)
        )
        if not defect <= min(METRIC_TOLERANCE + 16 * UNIT_ROUNDOFF * growth, 1e-3):
            advice = f"; {self._fractions_meant(metric)}{self.allowed_form()}" if advise else ""  # slow
            raise MetricError(
                f"the metric is not invariant: generator {culprit} ({self.group.generators[culprit]}) "
                f"changes it by {defect:.1e} of its size{advice}"
            )
        return growth, defect

    def _fractions_meant(self, metric: Doubles) -> str:
        """Advice, if simple fractions that were cut to a few decimals are all that is wrong."""
        k = self.group.dimension
        typed = metric.reshape(k * k, -1)[:, 0].tolist()
        meant = {x: _internal.intended_fraction(Fraction(repr(x))) or Fraction(repr(x)) for x in typed}
        if not self.holds_exactly(np.array([meant[x] for x in typed], dtype=object).reshape(k, k)):
            return ""
        cut = [f"{fraction} for {x}" for x, fraction in meant.items() if float(fraction) != x]
        return f"write {' and '.join(cut)}, if that is what you mean; " if cut else ""

    def holds_exactly(self, matrix: Array, simplify: Callable[[Any], Any] = lambda gap: gap) -> bool:
        """For exact numbers or expressions. Those are only expanded, unless a way to simplify is given."""
        images = [matrix.T, *(R @ matrix @ R.T for R in self._generators)]
        gaps = {gap for image in images for gap in (image - matrix).flat if gap != 0}
        return all(hasattr(gap, "expand") and simplify(gap.expand()) == 0 for gap in gaps)

    def broken_by(self, metric: Doubles, changes: Doubles) -> str | None:
        """The condition that one of these changes of a sound metric does not keep."""
        (coframe,), (frame,), _, (noise,) = cholesky_frames(metric[None])
        if not np.isfinite(noise):
            return "demonstrably invariant, in a basis this skewed"
        changes = frame.T @ changes @ frame
        # A derivative may be far smaller than the formula whose rounded coefficients spoil it.
        sizes = np.abs(changes).max(axis=(1, 2), keepdims=True, initial=0)
        allowed = 1000 * (METRIC_TOLERANCE + noise) * sizes
        rotations = coframe @ self._wide_generators[..., 0].swapaxes(1, 2) @ frame
        images = {"symmetric": changes.swapaxes(1, 2)}
        images |= {f"invariant under generator {i}": R.T @ changes @ R for i, R in enumerate(rotations)}
        return next(
            (name for name, image in images.items() if (np.abs(image - changes) > allowed).any()), None
        )

    def averaged(self, metric: Array) -> Array:
        """The exactly symmetric and invariant metric next to one that `inspect` has passed."""
        metric = symmetrized(exact(metric, METRIC))
        images = self._all_transposes @ metric @ self._all_transposes.transpose(0, 2, 1)
        return images.sum(axis=0) * Fraction(1, len(images))


def _transposed(rotations: Sequence[Any], dimension: int) -> Array:
    return np.array(rotations, dtype=object).reshape(len(rotations), dimension, dimension).transpose(0, 2, 1)
