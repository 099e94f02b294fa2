"""The cases of a census on one manifold, and which of them are equivalent."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from rfm_algebra import Group, LimitError, invariant_metric, spin_structures
from rfm_algebra._internal import Theory, Vector, bianchi_test, brief, spin_permutations, symmetries

from .._arrays import Array
from .._scans.csv_cells import halves
from .flux_lattice import FluxLattice, up_to_sign

MAX_CASES = 10**6

Quanta = dict[str, Vector]
_Places = tuple[int | None, ...]  # where each entry of a list goes; None if it leaves the list


class Case(NamedTuple):
    """Places in a manifold's lists."""

    spin: int
    quanta: int


# The cases of a class, each with the T that takes a metric G of the first to its own T^T G T.
Equivalents = dict[Case, Array]


class Cases:
    """Each spin structure without parallel spinors, with each allowed choice of one flux of each field."""

    def __init__(
        self, name: str, manifold: Group, theory: Theory, fields: Mapping[str, int], count: int, room: int
    ) -> None:
        self.name, self.manifold = name, manifold
        self.structures = [spin for spin in spin_structures(manifold) if not spin.parallel_spinors]
        by_degree = {p: FluxLattice(manifold, p) for p in set(fields.values())}
        self._lattices = {name: by_degree[p] for name, p in fields.items()}
        # Axions mix the fluxes of degrees p and p + 4, so stability may depend on their relative sign.
        self._signs_count = any(p + 4 in fields.values() for p in fields.values())
        shortest = {p: lattice.shortest(count) for p, lattice in by_degree.items()}
        fluxes = {name: shortest[p] for name, p in fields.items()}
        if (most := len(self.structures) * math.prod(map(len, fluxes.values()))) > room:
            raise too_many_cases(MAX_CASES - room + most)
        self.quanta = _allowed(manifold, theory, fluxes)
        self._spin_places = {
            _spin_key(halves(x.h), halves(x.lifts)): n for n, x in enumerate(self.structures)
        }
        self._flux_places = {tuple(quanta.items()): n for n, quanta in enumerate(self.quanta)}

    def find(
        self, h: Sequence[Fraction] | None, lifts: Sequence[Fraction] | None, quanta: Quanta | None
    ) -> Case | None:
        spin = None if h is None or lifts is None else self._spin_places.get(_spin_key(h, lifts))
        fluxes = self._flux_places.get(tuple((quanta or {}).items()))
        return None if spin is None or fluxes is None else Case(spin, fluxes)

    @cached_property
    def places_of_moduli(self) -> dict[str, int]:
        """Each modulus of the general invariant metric is one of its entries."""
        general = invariant_metric(self.manifold)
        return {str(modulus): list(general.matrix).index(modulus) for modulus in general.moduli}

    def __len__(self) -> int:
        return len(self.structures) * len(self.quanta)

    def __iter__(self) -> Iterator[Case]:
        return map(Case._make, product(range(len(self.structures)), range(len(self.quanta))))

    def classes(self, *, use_symmetries: bool = True) -> list[Equivalents]:
        """The cases that symmetries of the manifold carry into each other. The first of each is searched."""
        actions = self._actions() if use_symmetries else {}
        seen: set[Case] = set()
        found = []
        # Where most directions are antiperiodic, the Casimir energy is negative around the reference metric.
        halves_in_h = [sum(map(bool, spin.h)) for spin in self.structures]
        for first in sorted(self, key=lambda case: -halves_in_h[case.spin]):
            if first in seen:
                continue
            members, queue = {first: np.eye(self.manifold.dimension, dtype=int)}, [first]
            seen.add(first)
            for case in queue:
                for (spins, fluxes), change in actions.items():
                    spin, place = spins[case.spin], fluxes[case.quanta]
                    if spin is not None and place is not None and (image := Case(spin, place)) not in seen:
                        members[image] = members[case] @ change
                        seen.add(image)
                        queue.append(image)
            found.append(members)
        return found

    def _actions(self) -> dict[tuple[_Places, _Places], Array]:
        """For each way in which a symmetry pulls back the spin structures and the quanta, its matrix."""
        maps = symmetries(self.manifold)
        changes = [symmetry.matrix for symmetry in maps]
        images = {
            name: np.array([quanta[name] for quanta in self.quanta]) @ lattice.pullbacks(changes)
            for name, lattice in self._lattices.items()
        }
        actions: dict[tuple[_Places, _Places], Array] = {}
        for n, spins in enumerate(spin_permutations(self.structures, maps)):
            pulled = zip(*(image[n].tolist() for image in images.values()), strict=True)
            actions.setdefault((spins, tuple(map(self._place_up_to_signs, pulled))), np.array(changes[n]))
        return actions

    def _place_up_to_signs(self, fluxes: Sequence[list[int]]) -> int | None:
        listed = list(map(up_to_sign, fluxes))
        if self._signs_count and len({tuple(a) == b for a, b in zip(fluxes, listed, strict=True)}) > 1:
            return None
        return self._flux_places.get(tuple(zip(self._lattices, listed, strict=True)))


def _spin_key(h: Sequence[Fraction], lifts: Sequence[Fraction]) -> tuple[object, ...]:
    """In integers, as fractions are slow to hash and to compare."""
    return len(h), *map(Fraction.as_integer_ratio, (*h, *lifts))


def _allowed(manifold: Group, theory: Theory, fluxes: Mapping[str, Sequence[Vector]]) -> list[Quanta]:
    broken_pair = bianchi_test(theory, manifold)

    @cache  # an identity joins at most two fields
    def holds(*pair: tuple[str, Vector]) -> bool:
        return broken_pair(dict(pair)) is None

    choices = product(*([(name, flux) for flux in field] for name, field in fluxes.items()))
    return [dict(x) for x in choices if all(holds(*pair) for pair in combinations_with_replacement(x, 2))]


def too_many_cases(about: int) -> LimitError:
    return LimitError(
        f"there would be about {brief(about)} cases or more, forbidden ones included, and the limit is "
        f"{MAX_CASES}; take fewer fluxes, fields or manifolds"
    )
