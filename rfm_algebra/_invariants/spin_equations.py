"""The signs of a spin or Pin structure as the solutions of linear equations over GF(2)."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from .._errors import BoundaryConditionError
from .._groups.fermion_phases import CHOICES_SHOWN, listed, valid_phases
from .._groups.group import Group, refuse_unmeant_fixed_points
from .._lattices import Vector, echelon_modulo_two, modulo_two
from .._symbolic import vector_text

NOUNS = {0: "spin structure", 1: "Pin+ structure", -1: "Pin- structure"}  # by sign


def solve_signs(
    group: Group, sign: int, fixed_lifts: Mapping[int, int]
) -> tuple[list[int] | None, list[int]]:
    """Each unknown as a sum of the constant and the free unknowns, or None; and the free unknowns.

    The unknown bits are those of h and then the lifts. In a mask, bit 0 is the constant 1 and bit n + 1 is
    unknown n.
    """
    if not sign and not group.is_orientable():
        return None, []
    k, unknowns = group.dimension, range(1, group.dimension + len(group.generators) + 1)
    equations = {modulo_two((bit, *relation)) for relation, bit in group._table.cover(sign).relations}
    equations |= {2 << (k + j) | bit for j, bit in fixed_lifts.items()}
    pivots = {row.bit_length() - 1: row for row in echelon_modulo_two(equations)}
    if 0 in pivots:
        return None, []
    return [pivots.get(n, 0) ^ (1 << n) for n in unknowns], [n for n in unknowns if n not in pivots]


def solution(formulas: Sequence[int], free: Sequence[int], number: int) -> Vector:
    """The bits of one solution. They rise with its number."""
    values = 1 + sum((number >> place & 1) << n for place, n in enumerate(reversed(free)))
    return tuple([(formula & values).bit_count() & 1 for formula in formulas])


def require_orientable_for_spin(group: Group) -> None:
    """Refuse a spin structure on a non-orientable manifold."""
    if group.is_orientable():
        return
    refuse_unmeant_fixed_points(group)
    mend = "fermions need a Pin structure, from pin_structures(group, +1) or pin_structures(group, -1)"
    if group.orbifold and all(solve_signs(group, sign, {})[0] is None for sign in (1, -1)):
        mend = f"nor has it a Pin structure. {valid_phases(group, 1, [g._bit for g in group.generators])}"
    raise BoundaryConditionError(
        f"the {_space(group)} is not orientable, so it has no spin structure; {mend}"
    )


def valid_choices(group: Group, sign: int = 0, lift_bits: Sequence[int] | None = None) -> str:
    """The sentences of a refusal that list the h which go with these lifts, by default the generators' own.

    Fixed points are the graver fault, and are refused here.
    """
    refuse_unmeant_fixed_points(group)
    lifts = [g._bit for g in group.generators] if lift_bits is None else lift_bits
    if group.orbifold and solve_signs(group, sign, dict(enumerate(lifts)))[0] is None:
        # Without a structure, phases multiply the generators' own lifts.
        phases = valid_phases(group, 1, [g._bit for g in group.generators])
        return f"{_valid_h(group, sign, lifts)} {phases}"
    return _valid_h(group, sign, lifts)


def _space(group: Group) -> str:
    return "manifold" if group.acts_freely() else "orbifold"


def _valid_h(group: Group, sign: int, lifts: Sequence[int]) -> str:
    k = group.dimension
    general, free = solve_signs(group, sign, {})
    if general is None:
        return f"This {_space(group)} has no {NOUNS[sign]}."
    formulas, choices = solve_signs(group, sign, dict(enumerate(lifts)))
    with_lifts = f"With the lifts {_text(lifts)}, " if lifts else "On a torus, "
    if formulas is None:
        first = solution(general, free, 0)
        return (
            f"{with_lifts}no h is valid; change them, as to {_text(first[k:])} with h = {_text(first[:k])}."
        )
    count = 1 << len(choices)
    shown = [_text(solution(formulas, choices, n)[:k]) for n in range(min(count, CHOICES_SHOWN))]
    others = (1 << len(free)) - count
    return f"{with_lifts}the valid choices of h are {listed(shown, count)}." + (
        f" Other lifts give {others} more {NOUNS[sign]}{'s' * (others > 1)}." if others else ""
    )


def _text(bits: Iterable[int]) -> str:
    return vector_text(Fraction(bit, 2) for bit in bits)
