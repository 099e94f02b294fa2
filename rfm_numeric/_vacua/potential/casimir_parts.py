"""The Casimir energy's parts of the potential: one for each mass, as those set in at different sizes."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Doubles, Rows
from ..._casimir.prepared import PreparedModel
from ..._kernel.limits import ROUNDING_MARGIN
from ..._moduli.jets import Jet
from ..._moduli.point import Point
from ..._moduli.rounded import Geometry, Rounded
from ..._sums.derivatives import derivatives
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
        self._parts, self._family = [model.terms], model.family
        self._lines_vary = bool(model.family.lines.symbols)
        if len(masses) > 1:
            groups = np.array_split(np.array(masses, dtype=object), min(len(masses), _MOST_PARTS))
            self._parts = [TermSum([t for t in terms if t.mass in group], model.family) for group in groups]

    def __len__(self) -> int:
        return len(self._parts)

    def sums(self, charts: Charts, order: int, eps: Doubles | float = FINE_EPS) -> Sums:
        """With first, or first and second derivatives, and one eps for all rows or one for each."""
        levels = [eps] if isinstance(eps, float) else sorted(set(eps.tolist()))
        if self._lines_vary and not charts.is_orthonormal:
            return self._with_small_derivatives(charts, order)
        if len(levels) == 1:
            return self._summed(charts, slice(None), order, levels[0])
        groups = [np.flatnonzero(eps == level) for level in levels]
        found = [self._summed(charts, rows, order, level) for rows, level in zip(groups, levels, strict=True)]
        return chosen(joined(found), np.concatenate(groups).argsort())

    def _with_small_derivatives(self, charts: Charts, order: int) -> Sums:
        """By the moduli themselves, a derivative along a Wilson line keeps its digits even far below V."""
        sums, m = self._summed(charts, slice(None), order, FINE_EPS), len(self._family.names)
        sums.jets.first[..., m:] = 0  # the derivatives by the moduli include these
        with FORMULA_LOCK:
            point = Point(self._family, charts.points[:, :m])
            for n, part in enumerate(self._parts):
                sums.jets.first[:, n, :m] = derivatives(part, point, 1, _EPS_OF_A_COMPONENT)
                if order == 2:
                    sums.jets.second[:, n] = derivatives(part, point, 2, _EPS_OF_A_COMPONENT)
        return sums

    def _summed(self, charts: Charts, rows: Rows, order: int, eps: float) -> Sums:
        m, charged = self._space.model_directions(charts), slice(self._space.gauge.first)
        wanted, lines = slice(m if order == 1 else None), charts.lines[rows, charged]
        wide = np.flatnonzero(lines[..., 1].any(axis=(1, 2))).tolist() if lines.size else []
        geometry = Geometry(
            Rounded(np.ascontiguousarray(charts.frames.metrics[rows])),
            Rounded(lines[..., 0].copy(), {row: lines[row].copy() for row in wide}),
        )
        along = charts.changes[rows, wanted], charts.line_changes[rows, wanted, charged]
        changes = Geometry(*(Rounded(np.ascontiguousarray(part)) for part in along))
        jets, error = self._jets(geometry, changes, m if order == 2 else 0, eps)
        return Sums(Jet.side_by_side([jet.as_part() for jet in jets]), error)

    def values(self, geometry: Geometry) -> tuple[Doubles, Doubles]:
        """A column for each part, and the error of their sum."""
        (rows, k, _), lines, charged = geometry.metrics.doubles.shape, geometry.lines, self._space.gauge.first
        if self._space.gauge.weights.size:
            wide = {row: parts[:charged] for row, parts in lines.wide.items()}
            geometry = Geometry(geometry.metrics, Rounded(lines.doubles[:, :charged].copy(), wide))
        jets, error = self._jets(geometry, geometry.metric_changes(np.empty((rows, 0, k, k))), 0, FINE_EPS)
        return np.array([jet.value for jet in jets]).T, error

    def _jets(
        self, geometry: Geometry, changes: Geometry, paired: int, eps: float
    ) -> tuple[list[Jet], Doubles]:
        jets, errors = [], []
        for part in self._parts:
            jet, truncation, rounding = part.jets(geometry, changes, paired, eps)
            jets.append(jet)
            errors.append(truncation + rounding / ROUNDING_MARGIN)
        return jets, sum(errors[1:], errors[0])
