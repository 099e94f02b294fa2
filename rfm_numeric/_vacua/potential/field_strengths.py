"""The fluxes' parts of the potential: exp(a phi) Vol |F|^2 / (4 kappa^2) for each field strength F."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Doubles
from ..._moduli.jets import Jet
from ..batches import Indices
from .axions import Axions, dressing_of
from .charts import Charts
from .form_vectors import form_space
from .frames import Frames
from .geometry import ModuliSpace


class Flux(NamedTuple):
    """One field strength, with a form for each case and the energy exp(coupling phi) |F|^2."""

    degree: int
    forms: Doubles
    name: str | None
    coupling: float = 0.0
    is_induced: bool = False  # its forms vanish until axions dress them


def _with_induced(fluxes: Sequence[Flux], axions: Axions) -> list[Flux]:
    """Named fluxes, followed by the others that the axions can make of them."""
    theory, cases = axions.theory, len(fluxes[0].forms)
    actions, found = [x for x in theory.actions if x.left in axions.counts], list(fluxes)
    for name, p in theory.degrees.items():  # each comes after those that it is made from
        is_reached = any(x.result == name and x.right == flux.name for x in actions for flux in found)
        if is_reached and p <= axions.k and all(flux.name != name for flux in fluxes):
            forms = np.zeros((cases, math.comb(axions.k, p)))
            found.append(Flux(p, forms, name, float(theory.coupling(name)), is_induced=True))
    return found


class FieldStrengths:
    """With axions, F is each flux as they dress it, and `fluxes` gains those that they can induce.

    `log_unit` is the logarithm of sqrt(det G) at Vol = kappa^2. The `forms` that the methods take and give
    hold all the F of a row end to end, in its frame.
    """

    def __init__(self, fluxes: Sequence[Flux], space: ModuliSpace, log_unit: float) -> None:
        self._space, self._log_unit, self.dressing = space, log_unit + math.log(4), None
        if space.axions is not None and fluxes:
            fluxes = _with_induced(fluxes, space.axions)
            self.dressing = dressing_of(space.axions, *(flux.name for flux in fluxes))
        self.fluxes, self.couplings = fluxes, np.array([flux.coupling for flux in fluxes])
        self._vectors = form_space(space.k, *(flux.degree for flux in fluxes))
        self._given = np.hstack([flux.forms for flux in fluxes] or [np.empty((1, 0))])[:, None]

    def forms(self, points: Doubles, frames: Frames, cases: Indices) -> Doubles:
        forms = self._given.take(cases, axis=0, mode="clip")  # without fluxes, all cases are the first
        if self.dressing and (values := points[:, self._space.blocks.axions]).any():
            forms = self.dressing.dressed(forms, values)
        return self._vectors.in_frames(forms, frames)[:, 0]

    def _weights(self, points: Doubles, frames: Frames) -> Doubles:
        """The factor of each |F|^2."""
        logs = frames.log_covolume[:, None] - self._log_unit
        if self._space.has_dilaton:
            logs = logs + self.couplings * points[:, self._space.blocks.dilaton]
        return np.exp(logs)

    def values(self, points: Doubles, frames: Frames, cases: Indices) -> Doubles:
        return self._vectors.norms_squared(self.forms(points, frames, cases)) * self._weights(points, frames)

    def error(self, points: Doubles, frames: Frames, cases: Indices) -> Doubles | float:
        """That of the sum of the values. It is large where axions cancel many quanta."""
        if not (self.dressing and (values := points[:, self._space.blocks.axions]).any()):
            return 0.0
        errors = self._vectors.in_frames(self.dressing.rounding(self._given[cases], values), frames)[:, 0]
        errors = self._vectors.norms_squared(errors) * self._weights(points, frames)
        return (2 * np.sqrt(errors) * np.sqrt(self.values(points, frames, cases)) + errors).sum(axis=1)

    def jets(self, charts: Charts, forms: Doubles, components: Doubles, paired: int) -> Jet:
        """Along straight lines in G, with the factor of each |F|^2 held fixed."""
        weights = self._weights(charts.points, charts.frames)
        return self._vectors.norm_jets(forms, components, paired).scaled(weights)

    def fill_in_axions(self, jets: Jet, charts: Charts, forms: Doubles) -> None:
        """The derivatives of |F|^2 = F . exp(-X) F along the axions, where F follows exp(T_b) exp(T_c) F."""
        assert self.dressing is not None
        last, m = self.dressing.axions.directions, self._space.model_directions(charts)
        changes = charts.axion_changes / self.dressing.axions.weights(self._space.dilaton(charts))
        slopes = self.dressing.slopes(forms, changes)
        acted = self._vectors.acted(charts.components[:, :m], forms)
        factors = np.broadcast_to(2 * self._weights(charts.points, charts.frames), jets.value.shape)
        for n, own in enumerate(self._vectors.slices):
            columns = factors[:, n, None, None] * slopes[..., own].swapaxes(1, 2)
            jets.first[:, n, last] = (forms[:, None, own] @ columns)[:, 0]
            if jets.second.size:
                alone = factors[:, n, None] * forms * self._vectors.masks[n]
                twice = self.dressing.second_slopes(alone, changes, slopes)
                jets.second[:, n, last, last] = slopes[..., own] @ columns + twice
                jets.second[:, n, :m, last] = -acted[..., own] @ columns
                jets.second[:, n, last, :m] = jets.second[:, n, :m, last].swapaxes(1, 2)

    def axion_jacobian(self, charts: Charts, cases: Indices) -> tuple[Doubles, Doubles]:
        """exp(a phi / 2) F, whose square is the fluxes' energy but for a factor; and its derivative along
        each of the axions' directions."""
        forms = self.forms(charts.points, charts.frames, cases)
        if self.dressing is None:
            return forms, np.zeros((*charts.axion_changes.shape[:2], 0))
        dilaton = self._space.dilaton(charts)
        slopes = self.dressing.slopes(forms, charts.axion_changes / self.dressing.axions.weights(dilaton))
        weights = np.exp(dilaton[:, None] * self.couplings[self._vectors.members] / 2)
        return forms * weights, slopes * weights[:, None]
