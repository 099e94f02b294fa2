"""The Hessian that is covariant in the metric K of moduli space: f_ab - Γ^c_ab f_c."""

import math

import numpy as np

from ..._arrays import Doubles
from ..._moduli.jets import Jet
from .charts import Charts
from .form_vectors import form_space
from .frames import flat
from .geometry import DILATON_PER_PLANCK_UNIT, ModuliSpace


def covariant_hessian(space: ModuliSpace, charts: Charts, jet: Jet) -> Doubles:
    """For G alone, the Christoffel symbols are K(X_c, X_ab - (X_a X_b + X_b X_a) / 2).

    The second argument is the acceleration in the space of all metrics. That space is the product of
    volume and shape, so the weight of the traces in K does not enter it.
    """
    m, along, hessian = space.model_directions(charts), space.along(charts, jet.first), jet.second.copy()
    tangents, lowered = charts.components[:, :m], space.lowered(along)
    # tr(L X_a X_b) is symmetric in a and b, as all three matrices are symmetric.
    hessian[:, :m, :m] += flat(lowered[:, None] @ tangents) @ flat(tangents).swapaxes(1, 2)
    bends = flat(lowered)[:, None] @ flat(charts.components[:, m:]).swapaxes(1, 2)
    if count := len(space.gauge.weights):
        lines = space.gauge.in_frames(charts.line_changes, charts.frames.vectors)
        gradient, potentials = jet.first[:, None, :m] @ lines[:, :m], form_space(space.k, *[1] * count)
        among, mixed = potentials.kinetic_connection(lines[:, :m], tangents, along, gradient[:, 0])
        hessian[:, :m, :m] -= among + mixed + mixed.swapaxes(1, 2)
        bends += gradient @ lines[:, m:].swapaxes(1, 2)
    if bends.size:
        hessian[:, :m, :m] -= space.by_pair(charts, bends)[:, 0]
    if (axions := space.axions) is not None:
        last, units = axions.directions, charts.axion_changes / math.sqrt(2)
        gradient = (jet.first[:, None, last] @ units)[:, 0]
        among, mixed = axions.space.kinetic_connection(units, tangents, along, gradient)
        among += axions.connection(charts.axion_changes, gradient * math.sqrt(2))
        if space.has_dilaton:  # its direction follows the model's, and K has the factor exp(a phi)
            rates = axions.couplings * DILATON_PER_PLANCK_UNIT / 2
            among -= jet.first[:, m, None, None] * np.diag(rates)
            mixed = np.concatenate([mixed, (jet.first[:, last] * rates)[:, None]], axis=1)
        hessian[:, last, last] -= among
        hessian[:, : last.start, last] -= mixed
        hessian[:, last, : last.start] -= mixed.swapaxes(1, 2)
    return hessian
