"""The conditions on invariants that all listings take."""

from collections.abc import Callable, Iterable, Mapping, Set
from typing import SupportsIndex, TypeAlias

from .._errors import InputError
from .._numbers import brief, by_label, entries, is_sequence, natural_number, vector_entries
from ._entry import FlatManifold

Counts: TypeAlias = SupportsIndex | Iterable[SupportsIndex] | None  # one value, several, or any
BettiNumbers: TypeAlias = Mapping[int, Counts] | Iterable[Counts] | None


def manifold_filter(
    k: int,
    orientable: bool | None,
    spin: bool | None,
    holonomy_order: Counts,
    betti: BettiNumbers,
    moduli: Counts,
    pin_plus: bool | None,
    pin_minus: bool | None,
) -> Callable[[FlatManifold], bool]:
    """The cheap invariants are tested first, since those of a mapping torus are found on demand."""
    flags = {"orientable": orientable, "spin": spin, "pin_plus": pin_plus, "pin_minus": pin_minus}
    for name, flag in flags.items():
        if is_sequence(flag) or flag not in (None, True, False):
            raise InputError(f"{name} must be True, False, or None for both, not {brief(flag)}")
    orders, counts = _allowed(holonomy_order, "the holonomy order"), _allowed(moduli, "the number of moduli")
    by_degree = [(p, _allowed(value, f"the Betti number b_{p}")) for p, value in _degrees(betti, k)]
    return lambda manifold: (
        (orders is None or manifold.holonomy_order in orders)
        and (orientable is None or bool(manifold.betti[k]) == orientable)
        and all(values is None or manifold.betti[p] in values for p, values in by_degree)
        and (counts is None or manifold.moduli_count in counts)
        and (spin is None or bool(manifold.spin_structure_count) == spin)
        and (pin_plus is None or bool(manifold.pin_plus_count) == pin_plus)
        and (pin_minus is None or bool(manifold.pin_minus_count) == pin_minus)
    )


def _allowed(value: Counts, name: str) -> set[int] | None:
    if value is None:
        return None
    values = value if isinstance(value, Set) else entries(value, name) if is_sequence(value) else [value]
    return {natural_number(x, name) for x in values}


def _degrees(betti: BettiNumbers, k: int) -> Iterable[tuple[int, Counts]]:
    if betti is None:
        return []
    betti = by_label(betti, lambda label: isinstance(label, int))
    if not isinstance(betti, Mapping):
        return enumerate(vector_entries(betti, f"betti (b_0 to b_{k}, or a mapping such as {{1: 0}})", k + 1))
    pairs = [(natural_number(p, "the degree of a Betti number"), value) for p, value in betti.items()]
    if any(p > k for p, _ in pairs):
        raise InputError(f"in dimension {k} the Betti numbers are b_0 to b_{k}")
    return pairs
