"""The phases with which the generators' lifts obey the relations of the space group, for refusals to list."""

from collections.abc import Sequence
from operator import add

from .._lattices import RationalVector, apply, one_solution, solve_modulo_one
from .._symbolic import vector_text
from .group import Group

CHOICES_SHOWN = 16


def listed(choices: Sequence[str], count: int) -> str:
    """The first of `count` choices, and how many more there are."""
    return ", ".join(choices[:CHOICES_SHOWN]) + f" and {count - CHOICES_SHOWN} more" * (count > CHOICES_SHOWN)


def valid_phases(group: Group, sign: int, lift_bits: Sequence[int], h: RationalVector | None = None) -> str:
    """A sentence that lists a fermion's generator phases for the twist h, by default 0, or else for another.

    Each relation (n, powers) asks that h.n + (phases + lifts).powers = bit / 2 modulo 1.
    """
    k = group.dimension
    relations, bits = zip(*group._table.cover(sign).relations, strict=True)
    translations, powers = tuple(a[:k] for a in relations), tuple(a[k:] for a in relations)
    signs = RationalVector.reduced(list(map(add, apply(powers, lift_bits), bits)), 2)
    h, other = h or RationalVector.zero(k), ""
    phases = one_solution(powers, signs.plus(h.mapped(translations)))
    if phases is None:
        both = one_solution(relations, signs)
        if both is None:
            return (
                "No twist and no generator_phases would do for a fermion either, since no phases make the "
                "lifts of the generators multiply as the generators do."
            )
        other = f"No generator_phases would do with the twist {vector_text(h.fractions())}. "
        h, phases = RationalVector.of(both.fractions()[:k]), RationalVector.of(both.fractions()[k:])
    characters = solve_modulo_one(list(set(powers)), "phases")[0]
    choices = sorted(phases.plus(character).modulo_one().fractions() for character in characters)
    if any(g._rotation.determinant == -1 and not g._chosen for g in group.generators) and sign == 1:
        other += 'Phases multiply the lifts to Pin+, so choose that of each reflection, as in "-z1; lift 0". '
    return (
        f"{other}With twist={vector_text(h.fractions())}, these generator_phases would do for a fermion: "
        f"{listed(list(map(vector_text, choices)), len(choices))}."
    )
