"""Users' phases, which are in turns, and the ways in which they are mistyped."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from .._errors import InputWarning, warn
from .scalars import decimal_places, exact_number, intended_fraction
from .vectors import vector_entries

_PI = Fraction(355, 113)


def exact_turns(value: object, name: str, length: int | None = None) -> tuple[Fraction, ...]:
    """A vector of phases. Text with all the digits of a double is read as that double is."""
    turns = []
    for i, entry in enumerate(vector_entries(value, name, length)):
        number = exact_number(entry, f"entry {i} of {name}", any_float=True)
        if isinstance(entry, str | Decimal) and 15 <= (decimal_places(number) or 0) <= 18:
            simple = exact_number(entry, name)
            number = simple if abs(simple - number) * 10**14 <= abs(number) else number
        turns.append(number)
    if any(turns) and all(x.denominator == 1 for x in turns):
        warn(
            f"{name} = ({', '.join(map(str, turns))}) is periodic, like 0: its entries are turns, not signs, "
            'and count modulo 1; write "1/2" for antiperiodic and 0 for periodic',
            InputWarning,
        )
    elif any(abs(abs(x) - _PI) < Fraction(1, 500) for x in turns):
        warn(f'{name} has an entry near pi, but is in turns; write "1/2" for antiperiodic', InputWarning)
    return tuple(turns)


def decimals_hint(numbers: Iterable[Fraction]) -> str:
    """The start of a refusal that rounded decimals may have caused, or nothing if there are none."""
    pairs = {number: simple for number in numbers if (simple := intended_fraction(number))}
    typed = (Decimal(f"{x * 10**places}e-{places}") for x in pairs for places in [decimal_places(x) or 0])
    advice = " and ".join(f"{simple} for {x}" for simple, x in zip(pairs.values(), typed, strict=True))
    return (
        f"write {advice}, if that is meant, since decimals are taken exactly. As it stands, " if pairs else ""
    )
