"""Searches of a named theory over many manifolds, spin structures and quanta, with every modulus free."""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

from rfm_algebra import Group, SpinStructure
from rfm_algebra._internal import as_spectrum, holonomy_matrices, potential_terms, theory_of

from ..._casimir.prepared import PreparedModel
from ..._moduli.families import Family
from ..._sums.terms import TermSum
from ..potential.charts import Charts
from ..potential.definition import moduli_space
from ..potential.energy import Energy
from ..potential.geometry import ModuliSpace
from ..potential.quanta import Quanta, fundamental_length, quantised_fluxes
from ..report.critical_points import CriticalPoint
from ..solver.failures import why_none
from ..solver.iterates import Iterates
from .search import Search
from .solutions import distinct_points
from .starts import central_chart


class Options(NamedTuple):
    D: int
    spectrum: str
    starts: int
    seed: int = 0
    stable: bool = False
    axions: bool = False


class _Moduli(NamedTuple):
    space: ModuliSpace
    centre: Charts
    descent_starts: dict[int, Charts]  # which, unlike others, do not depend on the Casimir energy


@lru_cache(maxsize=4)
def _general_moduli(group: Group, options: Options) -> _Moduli:
    theory = theory_of(as_spectrum(options.spectrum))
    space = moduli_space(Family(group, None), options.D, theory=theory, axions=options.axions)
    return _Moduli(space, central_chart(space), {})


class SharedSearches:
    """Cases with the same rotations, Casimir terms and field strengths have one potential, whatever their
    shifts and spin structures. It is searched once. Geodesics and Kaluza-Klein masses are each case's own."""

    def __init__(self, options: Options) -> None:
        self._options, self._spectrum = options, as_spectrum(options.spectrum)
        theory = theory_of(self._spectrum)
        assert theory is not None
        self._theory, self._hosts = theory, dict[Hashable, Group]()
        self._ends: dict[Hashable, list[Iterates | None]] = {}
        self._last_asked: tuple[Group, Sequence[Quanta]] | None = None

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
        if self._last_asked != (group, quanta):  # a manifold's spin structures follow each other
            self._fluxes = quantised_fluxes(self._theory, group, quanta, fundamental_length(D, 1))
            self._last_asked = group, quanta
        fluxes = self._fluxes
        # The shifts fix the axions' periods. Otherwise one manifold's moduli serve all with its rotations.
        lattice = group if axions else tuple(holonomy_matrices(group))
        terms = potential_terms(D, group, self._spectrum, spin)
        ends = self._ends.setdefault((lattice, terms, *((f.name, f.forms.tobytes()) for f in fluxes)), [])
        nothing: list[list[CriticalPoint]] = [[] for _ in quanta]
        if ends and not any(ends):
            return nothing
        space, centre, descent_starts = _general_moduli(self._hosts.setdefault(lattice, group), self._options)
        model = PreparedModel(D, group, self._spectrum, spin, None, None)
        model.family, model.terms = space.family, TermSum(terms, space.family)
        energy = Energy(model, space, fluxes, 1.0)
        if energy.vanishes or why_none(energy, stable=stable):
            return nothing
        if not ends:
            search = Search(energy, centre, starts, seed, stable=stable)
            search.shapes = descent_starts if stable else {}
            ends += search.ends(len(quanta))
        found = (distinct_points(energy, own, centre, [], stable=stable) for own in ends)
        return [[point for point, _ in pairs] for pairs in found]
