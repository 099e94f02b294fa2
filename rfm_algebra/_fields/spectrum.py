"""The massless fields of a theory."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from .._errors import InputError, LimitError
from .._limits import MAX_FIELDS
from .._numbers import brief, entries, is_sequence
from .field import BOSONS, FERMIONS, Field, as_field, by_key, choose, shorthand_bosons, shorthand_fermions

# The dimension of each named theory, its bosons and its fermions.
_THEORIES: dict[str, tuple[int | None, list[Any], list[Any]]] = {
    "m-theory": (11, [1, 3], ["3/2"]),
    "type-iia": (10, [1, 0, 1, 2, 3], ["3/2", 1]),
    "type-iib": (10, [1, 0, 0, 2, 2, "4i"], ["3/2i", "3/2i", "i", "i"]),
    "scalar": (None, [0, 0], []),
}


class Spectrum:
    """The massless fields of a theory. Spectra can be added, and iterate over their fields.

    `fields` is any of these, and each of them also works wherever a Spectrum does:

    - a list of `Field`s;
    - a name: "m-theory" (D = 11), "type-iia", "type-iib" (D = 10), or "scalar" for one real scalar;
    - CasimirRFM's association, {"Bosons": [{"Type": "Form", "Rank": 3}, ...], "Fermions": [...]};
    - its shorthand, [[1 or 0 for the graviton, ranks of forms...], [1 or 3/2 for each fermion...]], in
      which imaginary numbers mark self-dual forms and Weyl fermions.

    >>> from rfm_algebra import Spectrum
    >>> Spectrum("M-theory")
    Spectrum([Field('graviton'), Field('form', rank=3), Field('gravitino')])
    >>> Spectrum([[1, 0, 0, 2, 2, 4j], [1.5j, 1.5j, 1j, 1j]]) == Spectrum("type-iib")
    True
    """

    def __init__(self, fields: Any = ()) -> None:
        self._theory: tuple[str, int] | None = None  # the name and dimension, for a theory that has them
        if isinstance(fields, Spectrum):
            self._theory, found = fields._theory, list(fields)
        elif isinstance(fields, str):
            name = choose(fields, _THEORIES, "name of a spectrum")
            dimension, bosons, fermions = _THEORIES[name]
            self._theory = None if dimension is None else (name, dimension)
            found = sector_fields(bosons, fermionic=False) + sector_fields(fermions, fermionic=True)
        else:
            found = _read(fields)
        totals: Counter[Field] = Counter()
        for field in found:
            totals[replace(field, multiplicity=1)] += field.multiplicity
        self._fields = tuple(replace(field, multiplicity=n) for field, n in totals.items() if n)

    @property
    def bosons(self) -> "Spectrum":
        """The bosons alone.

        >>> from rfm_algebra import Spectrum
        >>> Spectrum("m-theory").bosons
        Spectrum([Field('graviton'), Field('form', rank=3)])
        """
        return self._only(BOSONS)

    @property
    def fermions(self) -> "Spectrum":
        """The fermions alone.

        >>> from rfm_algebra import Spectrum
        >>> Spectrum("type-iia").fermions
        Spectrum([Field('gravitino'), Field('spinor')])
        """
        return self._only(FERMIONS)

    def _only(self, types: tuple[str, ...]) -> "Spectrum":
        part = Spectrum([field for field in self if field.type in types])
        part._theory = self._theory
        return part

    def __iter__(self) -> Iterator[Field]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __add__(self, other: Any) -> "Spectrum":
        addend = as_spectrum(other)
        total = Spectrum([*self, *addend])
        total._theory = self._theory or addend._theory
        return total

    def __eq__(self, other: object) -> bool:
        return set(self) == set(other) if isinstance(other, Spectrum) else NotImplemented

    def __hash__(self) -> int:
        return hash(frozenset(self))

    def __repr__(self) -> str:
        return f"Spectrum({list(self)})"


def _limited(value: Any, name: str) -> list[Any]:
    items = entries(value, name)
    if len(items) > MAX_FIELDS:
        raise LimitError(f"{name} has {len(items)} entries; the limit is {MAX_FIELDS}, so use multiplicities")
    return items


def _are_fields(items: Iterable[Any]) -> bool:
    return all(isinstance(item, Field | Mapping) for item in items)


def _read(value: Any) -> list[Field]:
    if isinstance(value, Field):
        return [value]
    if isinstance(value, Mapping):
        parts = by_key(value, {"Bosons": "bosons", "Fermions": "fermions"}, "a spectrum")
        bosons, fermions = parts.get("bosons", ()), parts.get("fermions", ())
    else:
        items = _limited(value, "the spectrum") if is_sequence(value) else [value]
        if _are_fields(items):
            return [as_field(item) for item in items]
        if len(items) != 2 or not all(map(is_sequence, items)):
            raise InputError(
                f'{brief(value)} is no spectrum; give a name such as "m-theory", a list of Fields, '
                '{"Bosons": [...], "Fermions": [...]} or the shorthand [bosons, fermions]'
            )
        bosons, fermions = items
    return sector_fields(bosons, fermionic=False) + sector_fields(fermions, fermionic=True)


def sector_fields(value: Any, *, fermionic: bool) -> list[Field]:
    """A list of bosons, or of fermions, as Fields, associations or shorthand."""
    name, types = ("fermions", FERMIONS) if fermionic else ("bosons", BOSONS)
    items = _limited(value, f"the list of {name}")
    if not _are_fields(items):
        return shorthand_fermions(items) if fermionic else shorthand_bosons(items)
    found = [as_field(item) for item in items]
    for field in found:
        if field.type not in types:
            raise InputError(f"a {field.type} is listed among the {name}, which are {', '.join(types)}")
    return found


@lru_cache(maxsize=16)
def _named(name: str) -> Spectrum:
    return Spectrum(name)


def as_spectrum(value: Any) -> Spectrum:
    """A spectrum in any of its input forms."""
    if isinstance(value, Spectrum):
        return value
    return _named(value) if isinstance(value, str) else Spectrum(value)
