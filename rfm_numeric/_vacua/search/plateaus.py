"""Whether a flat direction of a critical point is only a plateau, on which V tends to a constant."""

import numpy as np

from ..._arrays import Doubles
from ..batches import chosen, put
from ..potential.energy import Energy
from ..report.masses import Masses
from ..solver.iterates import Iterates, probed
from ..solver.paths import lengths, walked

# The legs of a walk along a flat direction, in reduced Planck units. A plateau stays level for five or more.
_LEGS = (1, 1, 2, 4, 8, 16, 32)
_LEVEL_LEGS = 5
_LEAST_SHARE = 1e-3  # of a direction, that lies outside the axions
_STEEP = 1e-3  # a gradient, over S or over its own part of V


def _flat_headings(energy: Energy, found: Iterates, masses: Masses) -> Doubles:
    """A basis of the flat directions, and those among them along which a part too small to show changes.

    The fluxes' energy is a polynomial in the axions, so without extra terms they alone make no plateau.
    """
    basis, axions = masses.vectors[masses.squares == 0], energy.space.blocks.axions
    if axions.size and len(basis) and energy.extra is None:
        mixing, shares, _ = np.linalg.svd(np.delete(basis, axions, axis=1), full_matrices=False)
        basis = mixing.T[shares > _LEAST_SHARE] @ basis
    slopes, sizes = found.expansions.slopes[0] @ basis.T @ basis, np.abs(found.expansions.parts[0])
    hidden = slopes[(lengths(slopes) > _STEEP * sizes) & (len(basis) > 1)]
    return np.concatenate([basis, hidden / lengths(hidden)[:, None]])


def is_on_plateau(energy: Energy, found: Iterates, masses: Masses) -> bool:
    """Whether V stays level one way along a flat direction, but comes to slope the other way. Then it tends
    to a constant, and only rounding has hidden its gradient."""
    if not len(headings := _flat_headings(energy, found, masses)):
        return False
    count, headings = len(headings), np.concatenate([headings, -headings])
    charts = chosen(found.charts, [0] * len(headings))
    is_open = np.full(2 * count, True)  # whether this side may yet prove the level one
    is_steep = np.full(2 * count, False)
    for number, leg in enumerate(_LEGS, 1):
        rows = np.flatnonzero(is_open | (np.roll(is_open, count) & ~is_steep))
        if not len(rows):
            break
        ends, headings[rows] = walked(energy.space, charts, rows, leg * headings[rows])
        put(charts, rows, ends)
        kept, probes = probed(energy, ends, found.cases)
        is_level = np.full(2 * count, False)
        if probes is not None:
            is_level[rows[kept]] = probes.residual <= 10 * (probes.resolution + masses.threshold)
            is_steep[rows[kept]] |= probes.residual > _STEEP
        is_open &= is_level & headings.any(axis=1)
        if number >= _LEVEL_LEGS and (is_open & np.roll(is_steep, count)).any():
            return True
    return False
