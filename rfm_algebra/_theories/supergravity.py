"""Each theory as tables of integers. Forms are in units of the length l, with l^(D - 2) = 4 pi kappa^2."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from .._errors import InputError
from .._fields.spectrum import Spectrum
from .._groups.group import Group
from .._invariants.homology import betti_numbers
from .._numbers import brief


class Product(NamedTuple):
    """The form named `result` gains sign * left ^ right."""

    left: str
    right: str
    result: str
    sign: int


class Theory(NamedTuple):
    """The axions are a nilpotent group that acts on the fluxes. With T_A the first-order action of a
    potential A, the point (B2, C) of it is exp(T_B2) exp(T_C), where C stands for all other potentials."""

    name: str  # as a spectrum has it
    title: str
    D: int
    degrees: Mapping[str, int]  # of each flux, after those from which the axions make it
    potentials: Mapping[str, int]  # the degree of each form whose periods are axions
    odd: frozenset[str]  # the fluxes and potentials that change sign under reflections
    identities: tuple[tuple[str, str], ...]  # the fluxes whose wedge product must vanish
    actions: tuple[Product, ...]  # T, as potential ^ flux
    commutators: tuple[Product, ...]  # [T_left, T_right] = T_result; with B2, only those with it on the left
    has_dilaton: bool

    def __hash__(self) -> int:
        return hash(self.name)

    def coupling(self, name: str) -> Fraction:
        """The a of a flux's energy exp(a phi) |F|^2, or of a potential's kinetic term exp(a phi) |dA|^2."""
        if not self.has_dilaton:
            return Fraction(0)
        p = self.degrees[name] if name in self.degrees else self.potentials[name] + 1
        return Fraction(p - 5 if name[0] in "BH" else 5 - p, 2)

    def flux_name(self, text: object) -> str:
        name = text.strip().upper().replace("_", "") if isinstance(text, str) else ""
        if name not in self.degrees:
            raise InputError(
                f"{self.title} has no flux {brief(text)}; its fluxes are {', '.join(self.degrees)}"
            )
        return name

    def lacks_orientation(self, name: str, group: Group) -> bool:
        return name in self.odd and not group.is_orientable()

    def require_orientation(self, name: str, group: Group, mend: str) -> None:
        if self.lacks_orientation(name, group):
            raise InputError(
                f"{name} changes sign under reflections, so on this non-orientable manifold it is a twisted "
                f"form, which is not supported; {mend}, or take an orientable manifold"
            )

    def axions(self, group: Group) -> dict[str, int]:
        """How many each potential gives. The twisted p-forms are dual to the ordinary (k - p)-forms."""
        k, betti = group.dimension, betti_numbers(group)
        counts = {
            name: betti[k - p if name in self.odd else p] for name, p in self.potentials.items() if p <= k
        }
        return {name: count for name, count in counts.items() if count}

    def axion_names(self, group: Group) -> list[str]:
        """Those of each potential's coefficients in `quantised_forms`."""
        return [f"{name}_{n + 1}" for name, count in self.axions(group).items() for n in range(count)]


def _type_two(name: str, title: str, lowest: int, odd: str) -> Theory:
    """F -> exp(B2) ^ (F - H3 ^ C) and H7 -> H7 + C' ^ (F - H3 ^ C / 2), where F and C are the sums of the
    Ramond-Ramond fluxes and potentials, and C' has the sign (-1)^(p (p + 1) / 2) on each C_p."""
    fluxes, potentials = range(lowest, 8, 2), range(1 - lowest, 8, 2)
    primes = {p: (-1) ** (p * (p + 1) // 2) for p in potentials}
    return Theory(
        name,
        title,
        10,
        {"H3": 3} | {f"F{p}": p for p in fluxes} | {"H7": 7},
        {"B2": 2, "B6": 6} | {f"C{p}": p for p in potentials},
        frozenset(odd.split()),
        tuple(("H3", f"F{p}") for p in fluxes),
        (
            *(Product("B2", f"F{p}", f"F{p + 2}", 1) for p in fluxes[:-1]),
            *(Product(f"C{p}", "H3", f"F{p + 3}", -((-1) ** p)) for p in potentials if p <= 4),
            *(Product(f"C{p}", f"F{7 - p}", "H7", primes[p]) for p in potentials),
        ),
        (
            *(Product("B2", f"C{p}", f"C{p + 2}", 1) for p in potentials[:-1]),
            *(Product(f"C{p}", f"C{6 - p}", "B6", (-1) ** p * primes[p]) for p in potentials if p <= 6),
        ),
        has_dilaton=True,
    )


_M_THEORY = Theory(
    "m-theory",
    "M-theory",
    11,
    {"G4": 4, "G7": 7},
    {"C3": 3, "C6": 6},
    frozenset({"C3", "G4"}),
    (("G4", "G4"),),
    (Product("C3", "G4", "G7", 1),),
    (Product("C3", "C3", "C6", -1),),
    has_dilaton=False,
)
THEORIES = {
    theory.name: theory
    for theory in (
        _M_THEORY,
        _type_two("type-iia", "type IIA", 0, "B2 H3 F0 C3 F4 C7"),
        _type_two("type-iib", "type IIB", 1, ""),
    )
}


def theory_of(spectrum: Spectrum) -> Theory | None:
    """That which the spectrum is named after, or whose fields it lists."""
    if spectrum.theory in THEORIES:
        return THEORIES[spectrum.theory]
    return next((theory for name, theory in THEORIES.items() if Spectrum(name) == spectrum), None)
