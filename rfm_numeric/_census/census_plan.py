"""The checked settings of a census, and the cases that they select."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from rfm_algebra import Group, InputError, betti_numbers, spin_structures
from rfm_algebra._internal import as_spectrum, brief, entries, flag, is_sequence, natural_number, theory_of
from rfm_algebra.catalogue import FlatManifold

from .._progress import progress
from .._vacua.search.many_cases import Options
from .._vacua.search.search import DEFAULT_STARTS
from .._vacua.solver.failures import power_law_instability
from .cases import MAX_CASES, Cases, too_many_cases
from .manifolds import ManifoldsLike, content_name, named_manifolds, stored_generators

DEFAULT_FLUXES = 12
_STABLE_STARTS = 8
_MAX_STARTS = 100_000


class Plan:
    """Its length is the number of cases."""

    def __init__(
        self,
        manifolds: ManifoldsLike,
        spectrum: str,
        flux: str | Iterable[str],
        fluxes: int,
        starts: int | None,
        seed: int,
        stable: bool = False,
        axions: bool = False,
    ) -> None:
        theory = theory_of(as_spectrum(spectrum))
        if theory is None:
            raise InputError(
                f"a census needs the fluxes of m-theory, type-iia or type-iib, not {brief(spectrum)}"
            )
        self.theory, self.D = theory, theory.D
        named = [
            theory.flux_name(name) for name in (entries(flux, "the fluxes") if is_sequence(flux) else [flux])
        ]
        if not named or len(set(named)) < len(named):
            raise InputError(f"name one or more of the fluxes {', '.join(theory.degrees)}, each once")
        fields = {name: p for name, p in theory.degrees.items() if name in named}
        count = natural_number(fluxes, "the number of fluxes", least=1)
        stable, axions = flag(stable, "stable"), flag(axions, "axions")
        usual = _STABLE_STARTS if stable else DEFAULT_STARTS
        starts = natural_number(usual if starts is None else starts, "the number of starts", least=1)
        if starts > _MAX_STARTS:
            raise InputError(f"{starts} starts for each case are more than the limit of {_MAX_STARTS}")
        seed = natural_number(seed, "the seed")
        self.options = Options(theory.D, theory.name, starts, seed, stable, axions)
        self.settings: dict[str, Any] = {  # the cells that all rows share
            "spectrum": theory.name,
            "flux": " ".join(fields),
            "fluxes": count,
            "starts": starts,
            "seed": seed,
            "stable_only": stable,
            "axions": axions,
        }
        self._fields, self._count = fields, count
        self.manifolds: dict[str, Cases] = {}
        room = MAX_CASES
        for name, manifold in progress(self._candidates(named_manifolds(manifolds)), "cases"):
            if cases := self.cases(name, manifold, room):
                self.manifolds[name] = cases
                room -= len(cases)
        if not self.manifolds:
            raise InputError(
                "there are no cases: no manifold has a spin structure without parallel spinors, and fluxes "
                f"{' and '.join(fields)} that satisfy the Bianchi identities"
            )

    def cases(self, name: str, manifold: Group, room: int = MAX_CASES) -> Cases:
        return Cases(name, manifold, self.theory, self._fields, self._count, room)

    def key_of(self, name: str, manifold: Group) -> str | None:
        """Its key in `manifolds`, whatever it is called here."""
        same_name = self.manifolds.get(name)
        if same_name and stored_generators(same_name.manifold) == stored_generators(manifold):
            return name
        return self._keys_by_content.get(content_name(manifold))

    @cached_property
    def _keys_by_content(self) -> dict[str, str]:
        return {
            content_name(cases.manifold): key for key, cases in progress(self.manifolds.items(), "manifolds")
        }

    def _candidates(self, manifolds: dict[str, Group]) -> list[tuple[str, Group]]:
        """Those that can carry the fields. An absurd census is refused before any flux is listed."""
        if not manifolds:
            raise InputError("there are no cases: no manifold was selected")
        if (k := max(manifold.dimension for manifold in manifolds.values())) > self.D - 3:
            raise InputError(
                f"a vacuum needs 3 dimensions or more, so in D = {self.D} the manifolds may have up to "
                f"{self.D - 3}, not {k}"
            )
        if self.options.stable:  # which the powers of the volume may rule out
            fluxes = [(p, float(self.theory.coupling(name))) for name, p in self._fields.items()]
            for k in {manifold.dimension for manifold in manifolds.values()}:
                if obstacle := power_law_instability(k, self.D - k, fluxes, axions=self.options.axions):
                    raise InputError(
                        f"no vacuum with {' and '.join(self._fields)} alone is stable: {obstacle}"
                    )
        candidates, least = [], 0
        for name, manifold in progress(manifolds.items(), "manifolds"):
            betti, structures = _betti_and_spin_structures(manifold)
            ranks = [betti[p] if p <= manifold.dimension else 0 for p in self._fields.values()]
            if all(ranks) and structures:
                candidates.append((name, manifold))
                least += structures * self._count ** sum(rank > 1 for rank in ranks)
        if least > 10 * MAX_CASES:  # with room for the spin structures that have parallel spinors
            raise too_many_cases(least)
        return candidates

    def __len__(self) -> int:
        return sum(map(len, self.manifolds.values()))


def _betti_and_spin_structures(manifold: Group) -> tuple[Sequence[int], int]:
    if isinstance(manifold, FlatManifold):  # which looks them up
        return manifold.betti, manifold.spin_structure_count
    return betti_numbers(manifold), len(spin_structures(manifold))
