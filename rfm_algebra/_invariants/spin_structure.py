"""A spin or Pin structure: a lift of the space group's rotations to Spin(k) or Pin(k)."""

import sympy

from .. import _latex
from .._elements.element import Element, lift_bit
from .._elements.rotations import projected_phase
from .._errors import BoundaryConditionError, InputError
from .._groups.group import Group, as_group, locate
from .._lattices import RationalVector, Vector, dot
from .._limits import ROUNDING_TOLERANCE
from .._numbers import brief, exact_turns, is_sequence, vector_entries
from .._symbolic import vector_text
from .._types import ElementLike, GroupLike, VectorLike
from .spin_equations import NOUNS, require_orientable_for_spin, valid_choices
from .table_rows import table_row


@_latex.typeset(_latex.spin_structure)
@table_row("h", "lifts", "parallel_spinors")
class SpinStructure:
    """The signs of a fermion: exp(2 pi i h.n) along the lattice vector n, and a lift for each generator.

    `spin_structures` lists them all. Given by hand, `lifts` defaults to the generators' own, and signs that
    break a relation of the space group are refused.

    >>> from rfm_algebra import Group, SpinStructure
    >>> SpinStructure(Group(["-z1, -z2, z3+1/2"]), [0, 0, "1/2"], ["1/2"])
    SpinStructure(h=(0, 0, 1/2), lifts=(1/2))
    """

    __slots__ = ("_group", "_h_bits", "_lift_bits")

    _sign = 0  # of the Pin group; 0 for Spin

    def __init__(self, group: GroupLike, h: VectorLike, lifts: VectorLike | None = None) -> None:
        self._group = group = as_group(group)
        if not self._sign:
            require_orientable_for_spin(group)
        phases = exact_turns(h, "h", group.dimension)
        if lifts is None:
            self._lift_bits = tuple(g._bit for g in group.generators)
        else:
            given = vector_entries(lifts, "the lifts (one for each generator)", len(group.generators))
            self._lift_bits = tuple(lift_bit(x, f"the lift of generator {j}") for j, x in enumerate(given))
        self._h_bits = tuple(round(2 * x) % 2 for x in phases)
        bits = self._h_bits + self._lift_bits
        if any(abs(2 * x - round(2 * x)) > ROUNDING_TOLERANCE for x in phases):
            cause = "each entry of h must be 0 or 1/2"
        elif any(
            (dot(relation, bits) + sign) % 2 for relation, sign in group._table.cover(self._sign).relations
        ):
            cause = "these signs break a relation of the space group"
        else:
            return
        with_lifts = f" with the lifts {vector_text(self.lifts)}" if self.lifts else ""
        raise BoundaryConditionError(
            f"h = {vector_text(phases)}{with_lifts} is no {NOUNS[self._sign]}: "
            f"{cause}. {valid_choices(group, self._sign, self._lift_bits)}"
        )

    @property
    def group(self) -> Group:
        """The group, to whose generators `lifts` refers.

        >>> from rfm_algebra import spin_structures
        >>> spin_structures(["-z1, -z2, z3+1/2"])[0].group
        Group(['-z1, -z2, z3+1/2'])
        """
        return self._group

    @property
    def h(self) -> tuple[sympy.Rational, ...]:
        """0 along each periodic direction of the torus, and 1/2 along each antiperiodic one.

        >>> from rfm_algebra import spin_structures
        >>> spin_structures(["-z1, -z2, z3+1/2"])[0].h
        (0, 0, 1/2)
        """
        return _halves(self._h_bits)

    @property
    def lifts(self) -> tuple[sympy.Rational, ...]:
        """The lift, 0 or 1/2, of each generator as it was given.

        >>> from rfm_algebra import spin_structures
        >>> [spin.lifts for spin in spin_structures(["-z2, z1-z2, z3+1/3"])]
        [(1/2,), (0,)]
        """
        return _halves(self._lift_bits)

    @property
    def parallel_spinors(self) -> int:
        """The complex dimension of the space of constant Dirac spinors of Spin(k) on the manifold.

        The periodic torus has 2^floor(k/2); the share of that is the share of unbroken supersymmetry.

        >>> from rfm_algebra import Group, spin_structures
        >>> [spin.parallel_spinors for spin in spin_structures(Group([], dimension=2))]
        [2, 0, 0, 0]
        """
        if any(self._h_bits):
            return 0
        # The average of the traces is an integer, so the irrational ones cancel.
        table = self._group._table
        traces = (rotation.spinor_trace(table.dimension) for rotation in table.rotations)
        return sum((-1) ** self._bit(i) * a for i, (a, q) in enumerate(traces) if q == 1) // len(table)

    @property
    def vanishing_elements(self) -> tuple[Element, ...]:
        """The elements whose fermion terms in the potential vanish because delta_h = 0.

        >>> from rfm_algebra import SpinStructure
        >>> SpinStructure(["-z1, -z2, z3+1/2"], ["1/2", 0, "1/2"]).vanishing_elements
        (Element('-z1, -z2, z3+1/2'),)
        """
        return tuple(g for g in self._group if projected_phase(g._rotation, self._phases()) is None)

    def lift(self, element: ElementLike) -> sympy.Rational:
        """The lift, 0 or 1/2, of any element of the space group, whatever lift the element itself carries.

        >>> from rfm_algebra import SpinStructure
        >>> spin = SpinStructure(["-z1, -z2, z3+1/2"], [0, 0, "1/2"])
        >>> spin.lift("-z1, -z2, z3+1/2"), spin.lift("-z1, -z2, z3+3/2")
        (0, 1/2)
        """
        position, translation = locate(self._group, element)
        return sympy.Rational((self._bit(position) + dot(self._h_bits, translation)) % 2, 2)

    def _bit(self, position: int) -> int:
        table = self._group._table
        return (table.cover(self._sign).bits[position] + dot(table.exponents[position], self._lift_bits)) % 2

    def _phases(self) -> RationalVector:
        return RationalVector.reduced(self._h_bits, 2)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SpinStructure):
            return NotImplemented
        if self._h_bits != other._h_bits or self._group != other._group:
            return False
        if self._sign != other._sign and not self._group.is_orientable():
            return False
        return self.lifts == tuple(map(other.lift, self._group.generators))

    def __hash__(self) -> int:
        return hash((self._h_bits, len(self._group)))

    def __getstate__(self) -> tuple[Group, Vector, Vector]:
        return self._group, self._h_bits, self._lift_bits

    def __setstate__(self, state: tuple[Group, Vector, Vector]) -> None:
        self._group, self._h_bits, self._lift_bits = state

    def __repr__(self) -> str:
        return f"SpinStructure(h={vector_text(self.h)}, lifts={vector_text(self.lifts)})"


@table_row("sign")
class PinStructure(SpinStructure):
    """The signs of a fermion on a manifold that need not be orientable. It works as a spin structure does.

    With `sign` 1 (Pin+) the lift of a reflection in a hyperplane squares to 1, and with -1 (Pin-) to -1.
    `pin_structures` lists them all.

    >>> from rfm_algebra import PinStructure
    >>> PinStructure(["-z1, z2+1/2"], -1, [0, "1/2"])
    PinStructure(sign=-1, h=(0, 1/2), lifts=(0))
    """

    __slots__ = ("_sign",)

    def __init__(self, group: GroupLike, sign: int, h: VectorLike, lifts: VectorLike | None = None) -> None:
        self._sign = pin_sign(sign)
        super().__init__(group, h, lifts)

    @property
    def sign(self) -> int:
        """1 for Pin+ and -1 for Pin-.

        >>> from rfm_algebra import pin_structures
        >>> pin_structures(["-z1, z2+1/2"], +1)[0].sign
        1
        """
        return self._sign

    def __reduce__(self) -> tuple[object, ...]:
        return PinStructure, (self._group, self._sign, self.h, self.lifts)

    def __repr__(self) -> str:
        return f"PinStructure(sign={self._sign:+}, h={vector_text(self.h)}, lifts={vector_text(self.lifts)})"


def pin_sign(sign: object) -> int:
    for number, spellings in ((1, (1, "+", "+1")), (-1, (-1, "-", "-1"))):
        if not isinstance(sign, bool) and not is_sequence(sign) and sign in spellings:
            return number
    raise InputError(f"the sign must be +1 for Pin+ or -1 for Pin-, not {brief(sign)}")


def structure_of(group: Group, sign: int, h: VectorLike, lifts: VectorLike) -> SpinStructure:
    """A Pin structure, or a spin structure for the sign 0."""
    return PinStructure(group, sign, h, lifts) if sign else SpinStructure(group, h, lifts)


def _halves(bits: Vector) -> tuple[sympy.Rational, ...]:
    return tuple([sympy.S.Half if bit else sympy.S.Zero for bit in bits])


def as_spin_structure(group: Group, spin: SpinStructure | VectorLike) -> SpinStructure:
    """A SpinStructure or a bare h as a structure whose lifts refer to this group's generators."""
    if not isinstance(spin, SpinStructure):
        return SpinStructure(group, spin)
    if spin.group is group:
        return spin
    if spin.group != group:
        raise BoundaryConditionError(
            f"the {NOUNS[spin._sign]} belongs to {spin.group!r}, not to {group!r}; take one from "
            + (f"pin_structures(group, {spin._sign:+})" if spin._sign else "spin_structures(group)")
        )
    return structure_of(group, spin._sign, spin.h, [spin.lift(g) for g in group.generators])
