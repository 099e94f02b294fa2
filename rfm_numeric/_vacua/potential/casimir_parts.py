"""The Casimir energy's parts of the potential: one for each mass, as those set in at different sizes."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Doubles, Rows
from ..._casimir.prepared import PreparedModel
from ..._kernel.limits import ROUNDING_MARGIN
from ..._moduli.jets import Jet
from ..._moduli.point import Point
from ..._moduli.rounded import Geometry, Rounded
from ..._sums.gradient_and_hessian import derivatives
from ..._sums.terms import TermSum
from ..batches import chosen, joined
from .charts import Charts
from .geometry import FORMULA_LOCK, ModuliSpace

# Below the model's default, as derivatives lose a digit or two.
FINE_EPS = 1e-14
_EPS_OF_A_COMPONENT = 1e-12
# With more masses than this, neighbouring ones share a part.
_MOST_PARTS = 6


class Sums(NamedTuple):
    """Along straight lines in G and the Wilson lines, for the model's directions alone."""

    jets: Jet  # with the parts on the second axis
    error: Doubles  # of their total value


class CasimirParts:
    def __init__(self, model: PreparedModel, space: ModuliSpace) -> None:
        self._space, terms = space, model.terms.terms
        masses = sorted({term.mass for term in terms})
        self.vanishes, self.masses = not terms, [float(mass) for mass in masses if mass]
        self._parts = [model.terms]
        if len(masses) > 1 or space.family is not model.family:  # which lacks the gauge fields' lines
            groups = np.array_split(np.array(masses, dtype=object), np.clip(len(masses), 1, _MOST_PARTS))
            self._parts = [TermSum([t for t in terms if t.mass in group], space.family) for group in groups]

    def __len__(self) -> int:
        return len(self._parts)

    def sums(self, charts: Charts, order: int, eps: Doubles | float = FINE_EPS) -> Sums:
        """With first, or first and second derivatives, and one eps for all rows or one for each."""
        levels = [eps] if isinstance(eps, float) else sorted(set(eps.tolist()))
        if len(levels) == 1:
            return self._summed(charts, slice(None), order, levels[0])
        groups = [np.flatnonzero(eps == level) for level in levels]
        found = [self._summed(charts, rows, order, level) for rows, level in zip(groups, levels, strict=True)]
        return chosen(joined(found), np.concatenate(groups).argsort())

    def by_moduli(self, point: Point, charts: Charts, order: int) -> Sums:
        """In the point's plain charts. A derivative along a Wilson line keeps its digits even far below V."""
        if not self._space.has_charged_fields:
            return self.sums(charts, order)
        (values, error), m = self.values(point.geometry()), point.moduli.shape[1]
        # The chain rule has nothing to add to these, so the directions of the pairs stay at 0.
        jets = values.padded(charts.changes.shape[1], m * (order == 2))
        with FORMULA_LOCK:
            for n, part in enumerate(self._parts):
                jets.first[:, n, :m] = derivatives(part, point, 1, _EPS_OF_A_COMPONENT)
                if order == 2:
                    jets.second[:, n] = derivatives(part, point, 2, _EPS_OF_A_COMPONENT)
        return Sums(jets, error)

    def _summed(self, charts: Charts, rows: Rows, order: int, eps: float) -> Sums:
        m, lines = self._space.model_directions(charts), charts.lines[rows]
        wide = np.flatnonzero(lines[..., 1].any(axis=(1, 2))).tolist() if lines.size else []
        geometry = Geometry(
            Rounded(np.ascontiguousarray(charts.frames.metrics[rows])),
            Rounded(lines[..., 0].copy(), {row: lines[row].copy() for row in wide}),
        )
        along = (x[rows, : m if order == 1 else None] for x in (charts.changes, charts.line_changes))
        changes = Geometry(*(Rounded(np.ascontiguousarray(x)) for x in along))
        return self._along(geometry, changes, m if order == 2 else 0, eps)

    def values(self, geometry: Geometry) -> Sums:
        rows, k, _ = geometry.metrics.doubles.shape
        return self._along(geometry, geometry.metric_changes(np.empty((rows, 0, k, k))), 0, FINE_EPS)

    def _along(self, geometry: Geometry, changes: Geometry, paired: int, eps: float) -> Sums:
        jets, errors = [], []
        for part in self._parts:
            jet, truncation, rounding = part.jets(geometry, changes, paired, eps)
            jets.append(jet.as_part())
            errors.append(truncation + rounding / ROUNDING_MARGIN)
        return Sums(Jet.side_by_side(jets), sum(errors[1:], errors[0]))
