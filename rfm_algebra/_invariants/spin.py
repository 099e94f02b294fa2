"""All the spin or Pin structures of a manifold."""

import operator
from collections.abc import Sequence
from itertools import takewhile
from typing import overload

import sympy

from .. import _latex
from .._errors import InputWarning, warn
from .._groups.group import Group, as_group
from .._groups.rounded_shifts import shifts_hint
from .._symbolic import vector_text
from .._types import GroupLike
from .spin_equations import NOUNS, solution, solve_signs, valid_choices
from .spin_structure import PinStructure, SpinStructure, pin_sign


@_latex.typeset(_latex.spin_structures)
class SpinStructures(Sequence[SpinStructure]):
    """The spin or Pin structures of a manifold, ordered by h and then by the lifts.

    From `spin_structures` or `pin_structures`.

    >>> from rfm_algebra import spin_structures
    >>> structures = spin_structures(["-z2, z1, z3+1/4"])
    >>> structures
    <4 spin structures with h = (h1, h1, 1/2)>
    >>> structures[-1]
    SpinStructure(h=(1/2, 1/2, 1/2), lifts=(1/2))
    """

    _sign = 0

    def __init__(self, group: Group, fixed_lifts: dict[int, int], sign: int = 0) -> None:
        self._group, self._sign = group, sign
        self._formulas, self._free = solve_signs(group, sign, fixed_lifts)

    @property
    def general_form(self) -> tuple[sympy.Expr, ...] | None:
        """The h that occur, modulo 1, in symbols h1, ..., hk that are each 0 or 1/2. None if there is none.

        >>> from rfm_algebra import spin_structures
        >>> spin_structures(["-z1, -z2, z3+1/2, z4+1/2"]).general_form
        (h1, h2, h3, h3 + 1/2)
        """
        if self._formulas is None:
            return None
        k = self._group.dimension
        summands = (sympy.S.Half, *sympy.symbols(f"h1:{k + 1}"))
        return tuple(
            sympy.Add(*(x for n, x in enumerate(summands) if formula >> n & 1))
            for formula in self._formulas[:k]
        )

    def __len__(self) -> int:
        return 0 if self._formulas is None else 1 << len(self._free)

    @overload
    def __getitem__(self, index: int) -> SpinStructure: ...
    @overload
    def __getitem__(self, index: slice) -> list[SpinStructure]: ...
    def __getitem__(self, index: int | slice) -> SpinStructure | list[SpinStructure]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        number = operator.index(index)
        if self._formulas is None or not -len(self) <= number < len(self):
            raise IndexError(f"there is no {NOUNS[self._sign]} {number}: {self._shortage()}")
        bits, k = solution(self._formulas, self._free, number), self._group.dimension
        structure = object.__new__(PinStructure if self._sign else SpinStructure)
        if isinstance(structure, PinStructure):
            structure._sign = self._sign
        structure.__setstate__((self._group, bits[:k], bits[k:]))
        return structure

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SpinStructures):
            return NotImplemented
        return self._group == other._group and len(self) == len(other) and all(map(operator.eq, self, other))

    def __hash__(self) -> int:
        return hash((self._group, len(self)))

    def __repr__(self) -> str:
        if self.general_form is None:
            return f"<{self._counted()}>"
        return f"<{self._counted()} with h = {vector_text(self.general_form)}>"

    def _shortage(self) -> str:
        if not len(self) and not self._group.orbifold and not self._group.acts_freely():
            return "the group does not act freely, so the quotient is no manifold"
        if not self._sign and not self._group.is_orientable():
            return "the manifold is not orientable; see pin_structures"
        if not len(self) and self._group.orbifold:
            return f"the list is empty. {valid_choices(self._group, self._sign)}"
        return f"the manifold has {len(self)}"

    def _counted(self) -> str:
        return f"{len(self) or 'no'} {NOUNS[self._sign]}{'s' * (len(self) != 1)}"


def spin_structures(group: GroupLike) -> SpinStructures:
    """All spin structures of T^k/Γ in which the generators that have a chosen lift keep it.

    With no lift chosen there are none, or as many as H^1(M, Z_2) has elements.

    >>> from rfm_algebra import spin_structures
    >>> len(spin_structures(["-z1, -z2, z3+1/2"])), len(spin_structures(["-z1, -z2, z3+1/2; lift 0"]))
    (8, 4)
    """
    return _with_chosen_lifts(as_group(group), 0)


def pin_structures(group: GroupLike, sign: int) -> SpinStructures:
    """All Pin+ structures of T^k/Γ for the sign +1, or all Pin- structures for -1. Chosen lifts are kept.

    They are the spin structures of the rotations R + det R + det R + det R, and of R + det R. On an
    orientable manifold both kinds equal the spin structures.

    >>> from rfm_algebra import pin_structures
    >>> klein_bottle = ["-z1, z2+1/2"]
    >>> pin_structures(klein_bottle, +1), pin_structures(klein_bottle, -1)
    (<4 Pin+ structures with h = (h1, 0)>, <4 Pin- structures with h = (h1, 1/2)>)
    """
    return _with_chosen_lifts(as_group(group), pin_sign(sign))


def _with_chosen_lifts(group: Group, sign: int) -> SpinStructures:
    if (hint := shifts_hint(group.generators, len(group))) and not (group.orbifold or group.acts_freely()):
        warn(f"{hint}the group has fixed points, so the quotient is no manifold", InputWarning)
    return SpinStructures(group, {j: g._bit for j, g in enumerate(group.generators) if g._chosen}, sign)


def count_for_any_lifts(structures: SpinStructures) -> int:
    """How many there would be if no generator had a chosen lift."""
    return len(SpinStructures(structures._group, {}, structures._sign))


def count_with_parallel_spinors(structures: SpinStructures) -> int:
    periodic = takewhile(lambda spin: not any(spin._h_bits), structures)  # these come first
    return sum(spin.parallel_spinors > 0 for spin in periodic)
