"""The fields of a theory."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from .. import _latex
from .._errors import InputError, LimitError
from .._limits import MAX_FIELDS
from .._numbers import brief, by_label, entries, is_sequence
from .._types import SpectrumLike
from .casimirrfm_notation import as_field, may_state_parity, shorthand_bosons, shorthand_fermions
from .field import BOSONS, TYPES, Field
from .polarisations import FERMIONS
from .words import by_key, choose, folded


class _Theory(NamedTuple):
    dimension: int | None
    fields: list[Field]  # all with parity 1
    odd_ranks: tuple[int, ...] = ()  # of the forms that change sign under reflections


_THEORIES = {
    "m-theory": _Theory(11, shorthand_bosons([1, 3]) + shorthand_fermions(["3/2"]), (3,)),
    "type-iia": _Theory(10, shorthand_bosons([1, 0, 1, 2, 3]) + shorthand_fermions(["3/2", 1]), (2, 3)),
    "type-iib": _Theory(
        10, shorthand_bosons([1, 0, 0, 2, 2, "4i"]) + shorthand_fermions(["3/2i", "3/2i", "i", "i"])
    ),
    "scalar": _Theory(None, [Field("scalar")]),
}
_OTHER_NAMES = {
    name + suffix: theory
    for theory, names in {
        "m-theory": ("M", "11d"),
        "type-iia": ("IIA", "2A", "type IIA", "type 2A"),
        "type-iib": ("IIB", "2B", "type IIB", "type 2B"),
    }.items()
    for name in names
    for suffix in ("", " supergravity", " sugra")
}
_ONLY_FIELDS = {folded(kind): kind for kind in TYPES if kind not in _THEORIES}


@_latex.typeset(_latex.spectrum)
class Spectrum:
    """The fields of a theory. Spectra can be added, and iterate over their fields.

    `fields` is any of these, and each of them also works wherever a Spectrum does:

    - a list of `Field`s;
    - a name: "m-theory" (D = 11), "type-iia", "type-iib" (D = 10), or "scalar" for one real scalar;
    - CasimirRFM's association, {"Bosons": [{"Type": "Form", "Rank": 3}, ...], "Fermions": [...]};
    - its shorthand, [[1 or 0 for the graviton, ranks of forms...], [1 or 3/2 for each fermion...]], in
      which imaginary numbers mark self-dual forms and Weyl fermions.

    The 3-form of M-theory is parity-odd, and so are the 2-form and the 3-form of type IIA. That also holds
    where the last two notations spell these theories and say nothing of parity.

    >>> from rfm_algebra import Spectrum
    >>> Spectrum("M-theory")
    Spectrum([Field('graviton'), Field('form', rank=3, parity=-1), Field('gravitino')])
    >>> Spectrum([[1, 0, 0, 2, 2, 4j], [1.5j, 1.5j, 1j, 1j]]) == Spectrum("type-iib")
    True
    """

    def __init__(self, fields: SpectrumLike = ()) -> None:
        self._theory: tuple[str, int] | None = None  # the name and dimension, for a theory that has them
        if isinstance(fields, Spectrum):
            self._theory, found = fields._theory, list(fields)
        elif isinstance(fields, str):
            name = _theory_name(fields)
            dimension = _THEORIES[name].dimension
            self._theory = None if dimension is None else (name, dimension)
            found = _with_parities(_THEORIES[name].fields, name)
        else:
            found = _read(fields)
        self._fields = _collected(found)

    @property
    def theory(self) -> str | None:
        """The name of the supergravity that the spectrum was made from. Its parts and sums keep it.

        >>> from rfm_algebra import Spectrum
        >>> Spectrum("IIB").theory, Spectrum("scalar").theory
        ('type-iib', None)
        """
        return self._theory[0] if self._theory else None

    @property
    def bosons(self) -> "Spectrum":
        """The bosons alone.

        >>> from rfm_algebra import Spectrum
        >>> Spectrum("m-theory").bosons
        Spectrum([Field('graviton'), Field('form', rank=3, parity=-1)])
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

    def __add__(self, other: SpectrumLike) -> "Spectrum":
        addend = as_spectrum(other)
        total = Spectrum([*self, *addend])
        total._theory = self._theory or addend._theory
        return total

    def __eq__(self, other: object) -> bool:
        return set(self) == set(other) if isinstance(other, Spectrum) else NotImplemented

    def __hash__(self) -> int:
        return hash(frozenset(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._theory, self._fields = state["_theory"], state["_fields"]
        if self._theory and not any("parity" in vars(field) for field in self):  # from before parities
            self._fields = _collected(_with_parities(self._fields, self._theory[0]))

    def __repr__(self) -> str:
        return f"Spectrum({list(self)})"


def _theory_name(word: str) -> str:
    if kind := _ONLY_FIELDS.get(folded(word)):
        raise InputError(
            f"{brief(word)} is a type of field, and no name of a spectrum; give a list of fields with "
            f"Field({kind!r}) in it, or choose from {', '.join(_THEORIES)}"
        )
    return choose(word, _THEORIES, "name of a spectrum", _OTHER_NAMES)


def _collected(fields: Iterable[Field]) -> tuple[Field, ...]:
    """Equal fields as one entry with their total multiplicity."""
    totals: Counter[Field] = Counter()
    for field in fields:
        totals[_changed(field, multiplicity=1)] += field.multiplicity
    return tuple(_changed(field, multiplicity=n) for field, n in totals.items() if n)


def _changed(field: Field, **attributes: int) -> Field:
    """Unlike `replace`, this does not read the field's arguments, and warn of them, once more."""
    other = object.__new__(type(field))
    vars(other).update(vars(field), **attributes)
    return other


def _with_parities(fields: Iterable[Field], theory: str) -> list[Field]:
    """The fields, with one copy of each form that is odd in the theory made so."""
    _, even, odd_ranks = _THEORIES[theory]
    found = []
    for field in fields:
        if field.rank in odd_ranks and (single := _changed(field, multiplicity=1)) in even:
            found += [_changed(single, parity=-1), _changed(field, multiplicity=field.multiplicity - 1)]
        else:
            found.append(field)
    return found


def _limited(value: Any, name: str) -> list[Any]:
    items = entries(value, name)
    if len(items) > MAX_FIELDS:
        raise LimitError(f"{name} has {len(items)} entries; the limit is {MAX_FIELDS}, so use multiplicities")
    return [by_label(item, _is_key) for item in items]


def _is_key(label: object) -> bool:
    return label in ("type", "Type", "Bosons", "Fermions")


def _are_fields(items: Iterable[Any]) -> bool:
    return all(isinstance(item, Field | Mapping) for item in items)


def _read(value: Any) -> list[Field]:
    value = by_label(value, _is_key)
    if isinstance(value, Field) or (isinstance(value, Mapping) and {"type", "Type"} & value.keys()):
        return [as_field(value)]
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
    bosons = _limited(bosons, "the list of bosons")
    found = sector_fields(bosons, fermionic=False) + sector_fields(fermions, fermionic=True)
    if not any(map(may_state_parity, bosons)):
        for name, theory in _THEORIES.items():
            if set(_collected(found)) == set(theory.fields):
                return _with_parities(found, name)
    return found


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


def as_spectrum(value: SpectrumLike) -> Spectrum:
    """A spectrum in any of its input forms."""
    if isinstance(value, Spectrum):
        return value
    return _named(value) if isinstance(value, str) else Spectrum(value)
