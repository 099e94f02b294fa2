"""The checked settings of a census, and the cases that they select."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from rfm_algebra import InputError, catalogue
from rfm_algebra._internal import as_spectrum, brief, entries, is_sequence, natural_number
from rfm_algebra.catalogue import FlatManifold

from .._progress import progress
from .._scans.survey import DIMENSIONS
from .._vacua.potential.theories import theory_of
from .._vacua.search.search import DEFAULT_STARTS
from .cases import MAX_CASES, Cases, too_many_cases

ManifoldsLike: TypeAlias = FlatManifold | str | Iterable[FlatManifold | str]

DEFAULT_FLUXES = 12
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
        self.theory, self.D = theory, DIMENSIONS[theory.name]
        named = [
            theory.flux_name(name) for name in (entries(flux, "the fluxes") if is_sequence(flux) else [flux])
        ]
        if not named or len(set(named)) < len(named):
            raise InputError(f"name one or more of the fluxes {', '.join(theory.degrees)}, each once")
        fields = {name: p for name, p in theory.degrees.items() if name in named}
        count = natural_number(fluxes, "the number of fluxes", least=1)
        starts = DEFAULT_STARTS if starts is None else natural_number(starts, "the number of starts", least=1)
        if starts > _MAX_STARTS:
            raise InputError(f"{starts} starts for each case are more than the limit of {_MAX_STARTS}")
        self.settings: dict[str, Any] = {
            "spectrum": theory.name,
            "flux": " ".join(fields),
            "fluxes": count,
            "starts": starts,
            "seed": natural_number(seed, "the seed"),
            "stable": stable,
            "axions": axions,
        }
        self.manifolds: dict[str, Cases] = {}
        candidates = self._candidates(_catalogue_entries(manifolds), fields, count)
        room = MAX_CASES
        for manifold in progress(candidates, "cases"):
            if cases := Cases(manifold.name, manifold, theory, fields, count, room):
                self.manifolds[manifold.name] = cases
                room -= len(cases)
        if not self.manifolds:
            raise InputError(
                "there are no cases: no manifold has a spin structure without parallel spinors, and fluxes "
                f"{' and '.join(fields)} that satisfy the Bianchi identities"
            )

    def _candidates(
        self, manifolds: list[FlatManifold], fields: dict[str, int], count: int
    ) -> list[FlatManifold]:
        """Those that can carry the fields. An absurd census is refused before any flux is listed."""
        if not manifolds:
            raise InputError("there are no cases: no manifold was selected")
        if (k := max(manifold.dimension for manifold in manifolds)) > self.D - 3:
            raise InputError(
                f"a vacuum needs 3 dimensions or more, so in D = {self.D} the manifolds may have up to "
                f"{self.D - 3}, not {k}"
            )
        candidates, least = [], 0
        for manifold in manifolds:
            ranks = [manifold.betti[p] if p <= manifold.dimension else 0 for p in fields.values()]
            if all(ranks) and manifold.spin_structure_count:
                candidates.append(manifold)
                least += manifold.spin_structure_count * count ** sum(rank > 1 for rank in ranks)
        if least > 10 * MAX_CASES:  # with room for the spin structures that have parallel spinors
            raise too_many_cases(least)
        return candidates

    def __len__(self) -> int:
        return sum(map(len, self.manifolds.values()))


def _catalogue_entries(manifolds: Any) -> list[FlatManifold]:
    is_one = isinstance(manifolds, FlatManifold) or not is_sequence(manifolds)
    found = {}
    for item in [manifolds] if is_one else entries(manifolds, "the manifolds"):
        if not isinstance(item, FlatManifold | str):
            raise InputError(
                "a census takes entries of the catalogue or their names, such as "
                f"catalogue.cyclic_manifolds(7, moduli=4), not {brief(item)}"
            )
        manifold = catalogue.get(item) if isinstance(item, str) else item
        found[manifold.name] = manifold
    return list(found.values())
