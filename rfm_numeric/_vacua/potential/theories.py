"""The fluxes and axions of M-theory and of type IIA and IIB supergravity."""

from collections.abc import Mapping
from typing import NamedTuple

from rfm_algebra import Group, InputError, Spectrum, betti_numbers
from rfm_algebra._internal import brief


class Theory(NamedTuple):
    name: str  # as a spectrum has it
    title: str
    degrees: Mapping[str, int]  # of each flux
    potentials: Mapping[str, int]  # the degree of each form whose periods are axions
    odd: frozenset[str]  # the fluxes and potentials that change sign under reflections
    identities: tuple[tuple[str, str], ...]  # the fluxes whose wedge product must vanish
    # For each potential A, the pairs of fluxes (F, f) in which it enters as F + c A ^ f, with one c for all.
    shifts: Mapping[str, tuple[tuple[str, str], ...]]
    has_dilaton: bool

    def coupling(self, flux: str) -> float:
        """The a of exp(a phi) |F|^2 in the Einstein frame."""
        if not self.has_dilaton:
            return 0.0
        return -1.0 if flux == "H3" else (5 - self.degrees[flux]) / 2

    def flux_name(self, text: object) -> str:
        name = text.strip().upper().replace("_", "") if isinstance(text, str) else ""
        if name not in self.degrees:
            raise InputError(
                f"{self.title} has no flux {brief(text)}; its fluxes are {', '.join(self.degrees)}"
            )
        return name

    def lacks_orientation(self, name: str, group: Group) -> bool:
        return name in self.odd and not group.is_orientable()

    def require_flux(self, name: str, group: Group) -> None:
        if self.lacks_orientation(name, group):
            raise InputError(
                f"{name} changes sign under reflections, so on this non-orientable manifold it is a twisted "
                "form, which is not supported; leave it out, or take an orientable manifold"
            )

    def axions(self, group: Group) -> dict[str, int]:
        """How many each potential gives. The twisted p-forms are dual to the ordinary (k - p)-forms."""
        k, betti = group.dimension, betti_numbers(group)
        counts = {
            name: betti[k - p if name in self.odd else p] for name, p in self.potentials.items() if p <= k
        }
        return {name: count for name, count in counts.items() if count}


def _type_two(name: str, title: str, lowest: int, odd: str) -> Theory:
    ramond = range(lowest, 8, 2)
    return Theory(
        name,
        title,
        {"H3": 3} | {f"F{p}": p for p in ramond},
        {"B2": 2, "B6": 6} | {f"C{p}": p for p in range(1 - lowest, 8, 2)},
        frozenset(odd.split()),
        tuple(("H3", f"F{p}") for p in ramond),
        {"B2": tuple((f"F{p}", f"F{p - 2}") for p in ramond[1:])}
        | {f"C{p - 3}": ((f"F{p}", "H3"),) for p in ramond if p >= 3},
        has_dilaton=True,
    )


_THEORIES = (
    Theory(
        "m-theory",
        "M-theory",
        {"G4": 4, "G7": 7},
        {"C3": 3, "C6": 6},
        frozenset({"C3", "G4"}),
        (("G4", "G4"),),
        {"C3": (("G7", "G4"),)},
        has_dilaton=False,
    ),
    _type_two("type-iia", "type IIA", 0, "B2 H3 F0 C3 F4 C7"),
    _type_two("type-iib", "type IIB", 1, ""),
)


def theory_of(spectrum: Spectrum) -> Theory | None:
    """That which the spectrum is named after, or whose fields it lists."""
    named = [theory for theory in _THEORIES if theory.name == spectrum.theory]
    return next(iter(named or (theory for theory in _THEORIES if Spectrum(theory.name) == spectrum)), None)
