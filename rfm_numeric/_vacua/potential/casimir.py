"""The Casimir energy's parts of the potential: one for each mass, as those set in at different sizes."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Doubles, Rows
from ..._casimir.prepared import PreparedModel
from ..._kernel.limits import ROUNDING_MARGIN
from ..._moduli.jets import Jet
from ..._sums.terms import TermSum
from ..batches import chosen, joined
from .geometry import Charts, ModuliSpace

# Below the model's default, as derivatives lose a digit or two.
FINE_EPS = 1e-14
# With more masses than this, neighbouring ones share a part.
_MOST_PARTS = 6


class Sums(NamedTuple):
    """Along straight lines in G. Fluxes do not change them."""

    jets: Jet  # with the parts on the second axis
    error: Doubles  # of their total value
    eps: Doubles  # that was asked for


class CasimirParts:
    def __init__(self, model: PreparedModel, space: ModuliSpace) -> None:
        self._space, terms = space, model.terms.terms
        masses = sorted({term.mass for term in terms})
        self.vanishes, self.masses = not terms, [float(mass) for mass in masses if mass]
        self._parts = [model.terms]
        if len(masses) > 1:
            groups = np.array_split(np.array(masses, dtype=object), min(len(masses), _MOST_PARTS))
            self._parts = [TermSum([t for t in terms if t.mass in group], model.family) for group in groups]

    def sums(self, charts: Charts, paired: int, eps: Doubles | float = FINE_EPS) -> Sums:
        """With second derivatives among so many directions, and one eps for all rows or one for each."""
        levels = sorted(set(np.ravel(eps).tolist()))
        if len(levels) == 1:
            return self._summed(charts, slice(None), paired, levels[0])
        groups = [np.flatnonzero(eps == level) for level in levels]
        found = [
            self._summed(charts, rows, paired, level) for rows, level in zip(groups, levels, strict=True)
        ]
        return chosen(joined(found), np.concatenate(groups).argsort())

    def _summed(self, charts: Charts, rows: Rows, paired: int, eps: float) -> Sums:
        geometry = self._space.fixed_lines.with_metrics(charts.frames.metrics[rows])
        changes = geometry.metric_changes(np.ascontiguousarray(charts.changes[rows]))
        found = [part.jets(geometry, changes, paired, eps) for part in self._parts]
        error = np.sum([truncation + rounding / ROUNDING_MARGIN for _, truncation, rounding in found], axis=0)
        return Sums(Jet.side_by_side([jet.as_part() for jet, *_ in found]), error, np.full(len(error), eps))
