"""Searches of a named theory over many manifolds, spin structures and quanta, with every modulus free."""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

from rfm_algebra import Group, SpinStructure
from rfm_algebra._internal import THEORIES, as_spectrum, holonomy_matrices, potential_terms, theory_of

from ..._casimir.prepared import PreparedModel
from ..._moduli.families import Family
from ..potential.charts import Charts
from ..potential.definition import moduli_space
from ..potential.energy import Energy
from ..potential.geometry import ModuliSpace
from ..potential.quanta import Quanta, fundamental_length, quantised_fluxes
from ..report.critical_points import CriticalPoint
from ..solver.iterates import Iterates
from .search import Search
from .solutions import distinct_points, why_none
from .starts import central_chart


class Options(NamedTuple):
    D: int
    spectrum: str
    starts: int
    seed: int = 0
    stable: bool = False
    axions: bool = False


@lru_cache(maxsize=4)
def _general_space(group: Group, D: int, theory: str, axions: bool) -> tuple[ModuliSpace, Charts]:
    space = moduli_space(Family(group, None), D, theory=THEORIES[theory], axions=axions)
    return space, central_chart(space)


class SharedSearches:
    """Cases with the same rotations, Casimir terms and field strengths have one potential, whatever their
    shifts and spin structures. It is searched once. Geodesics and Kaluza-Klein masses are each case's own."""

    def __init__(self, options: Options) -> None:
        self._options, self._spectrum = options, as_spectrum(options.spectrum)
        theory = theory_of(self._spectrum)
        assert theory is not None
        self._theory, self._hosts = theory, dict[Hashable, Group]()
        self._ends: dict[Hashable, list[Iterates | None]] = {}

    def points(self, spin: SpinStructure, quanta: Sequence[Quanta]) -> list[list[CriticalPoint]]:
        """For each of these valid quanta, what `EffectivePotential.search` finds; without its warnings."""
        alike: dict[frozenset[str], list[int]] = {}
        for place, case in enumerate(quanta):
            alike.setdefault(frozenset(name for name in case if any(case[name])), []).append(place)
        found: dict[int, list[CriticalPoint]] = {}
        for places in alike.values():
            found |= zip(places, self._points(spin, [quanta[i] for i in places]), strict=True)
        return [found[place] for place in range(len(quanta))]

    def _points(self, spin: SpinStructure, quanta: Sequence[Quanta]) -> list[list[CriticalPoint]]:
        """For quanta in which the same fields vanish."""
        (D, _, starts, seed, stable, axions), group = self._options, spin.group
        fluxes = quantised_fluxes(self._theory, group, quanta, fundamental_length(D, 1))
        # The shifts fix the axions' periods. Otherwise one manifold's moduli serve all with its rotations.
        host = group if axions else self._hosts.setdefault(tuple(holonomy_matrices(group)), group)
        key = (
            host,
            potential_terms(D, group, self._spectrum, spin),
            tuple((flux.name, flux.forms.tobytes()) for flux in fluxes),
        )
        nothing: list[list[CriticalPoint]] = [[] for _ in quanta]
        if key in self._ends and not any(self._ends[key]):
            return nothing
        space, centre = _general_space(host, D, self._theory.name, axions)
        model = PreparedModel(D, group, self._spectrum, spin, None, None)
        model.family = space.family
        energy = Energy(model, space, fluxes, 1.0)
        if energy.vanishes or why_none(energy, stable=stable):
            return nothing
        if key not in self._ends:
            self._ends[key] = Search(energy, centre, starts, seed, stable=stable).ends(len(quanta))
        found = (distinct_points(energy, ends, centre, [], stable=stable) for ends in self._ends[key])
        return [[point for point, _ in pairs] for pairs in found]
