"""The gradient or the Hessian of a potential by the moduli, to the accuracy that docs/accuracy.md states."""

import math
from functools import cache

import numpy as np

from rfm_algebra import InputWarning
from rfm_algebra._internal import warn

from .._arrays import Array, Doubles, Rows
from .._kernel.limits import ROUNDING_MARGIN
from .._moduli.chain_rule import Tangents
from .._moduli.jets import Jet
from .._moduli.point import Point
from .._moduli.rounded import Geometry
from .._progress import progress
from .accuracy import Estimates, refined_batch, warn_of_loss
from .small_derivatives import SmallDerivatives
from .terms import TermSum

# With Wilson lines the first pass is this much tighter than eps, so that it settles most components.
_HEADROOM = 64
_FINEST_FIRST_PASS = 1e-14
# A derivative weighs distant images, and their errors, this much more than the rates say.
_MARGIN = 2


def derivatives(terms: TermSum, point: Point, order: int, eps: float) -> Doubles:
    """For each row of the point. A component that involves a Wilson line holds eps of itself; any other,
    eps of V times the rates at which its moduli change a term."""
    has_lines = any(term.wilson_line for term in terms.terms)
    geometry = point.geometry(eps / 8 if has_lines else eps)
    tangents = point.tangents(geometry, order)
    if complaint := point.departure(geometry, tangents.changes.metrics.doubles):
        warn(f"these derivatives mean nothing, as {complaint}", InputWarning)
    first_pass = min(eps, max(eps / _HEADROOM, _FINEST_FIRST_PASS)) if has_lines else eps
    straight, error = _refined_jets(terms, geometry, tangents, eps, first_pass)
    found = tangents.chain_rule(straight)[order]
    if complaint or not (has_lines and found.size):
        return found

    rates = _rates(terms, geometry, tangents.changes)
    # A heavy field changes faster with the metric than a massless one, which its derivatives show.
    scale = np.abs(straight.value) + error / eps + math.ulp(0)
    rates = np.maximum(rates, np.abs(straight.first) / scale[:, None])
    errors = tangents.products(rates, order) * (_MARGIN * error.reshape(-1, *[1] * order))
    if not (is_open := errors >= eps * np.abs(found)).any():
        return found
    is_open &= _involves_a_line(tangents, order)
    rows = np.flatnonzero(is_open.reshape(len(found), -1).any(axis=1))
    for row in progress(rows, "derivatives along Wilson lines") if len(rows) > 1 else rows:
        small = SmallDerivatives(terms, Point(point.family, point.moduli[row]), order, eps, rates[row])
        small.resolve(found[row], errors[row], is_open[row])
    if is_open.any():
        worst = np.argmin(np.abs(found[is_open]) / np.maximum(errors[is_open], math.ulp(0)))
        subject = "a derivative along a Wilson line"
        warn_of_loss(subject, abs(found[is_open][worst]), errors[is_open][worst], eps)
    return found


def _refined_jets(
    terms: TermSum, geometry: Geometry, tangents: Tangents, eps: float, first_pass: float
) -> tuple[Jet, Doubles]:
    """With the likely error of each value, and a warning where the terms cancel in the derivatives too."""
    jet, truncation, rounding = terms.jets(geometry, tangents.changes, tangents.hessian_size, first_pass)
    errors = truncation + rounding / ROUNDING_MARGIN
    if (errors <= eps * np.abs(jet.value)).all():
        return jet, errors

    def evaluate(rows: Rows, tolerance: float) -> Estimates:
        here, along = geometry.chosen(rows), tangents.changes.chosen(rows)
        if not isinstance(rows, slice):
            again, truncation[rows], rounding[rows] = terms.jets(
                here, along, tangents.hessian_size, tolerance
            )
            for whole, part in zip(jet, again, strict=True):
                whole[rows] = part
        # The value may just be passing through zero.
        rates = _rates(terms, here, along)
        slopes = np.abs(jet.first[rows]) / np.where(rates > 0, rates, np.inf)
        sizes = np.maximum(np.abs(jet.value[rows]), slopes.max(axis=1, initial=0))
        return sizes, truncation[rows], rounding[rows]

    refined_batch(evaluate, () if len(errors) == 1 else errors.shape, eps, return_error=False)
    return jet, truncation + rounding / ROUNDING_MARGIN


def _rates(terms: TermSum, geometry: Geometry, changes: Geometry) -> Doubles:
    """About how fast each direction changes a term, relative to itself: s times the relative change of the
    metric, and 2 pi times the change of a line's turns round a typical circle."""
    k, lines = geometry.metrics.doubles.shape[-1], changes.lines.doubles
    metrics = geometry.metrics.doubles * _ridge(k)
    inverses = np.linalg.inv(metrics)[:, None]
    stretches = inverses @ changes.metrics.doubles
    squares = (lines @ inverses * lines).sum(axis=3).max(axis=2, initial=0)
    turns = np.sqrt(np.abs(squares) * np.exp(np.linalg.slogdet(metrics)[1] / k)[:, None])
    turns = np.maximum(turns, np.abs(lines).max(axis=(2, 3), initial=0))
    return (
        terms.largest_s * np.sqrt(np.abs(np.einsum("ndij,ndji->nd", stretches, stretches)))
        + 2 * math.pi * turns
    )


@cache
def _ridge(k: int) -> Doubles:
    """Keeps a very skewed metric invertible in doubles."""
    return 1 + 1e-15 * np.eye(k)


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
