"""The Kaluza-Klein levels of a model."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import repeat
from typing import Any

import sympy

from rfm_algebra import Field, Group, InputError, LimitError, Spectrum
from rfm_algebra._internal import (
    NumberLike,
    SpinLike,
    brief,
    field_precisions,
    holonomy_matrices,
    lowest,
    natural_number,
    precision,
    sector_modes,
)

from .. import _printing
from .._arrays import Doubles, close_fraction, real_number
from .._moduli.point import Point
from .counting import Level, ModeCounter
from .line_values import Moduli, averaged_line, line_values
from .momentum_form import MomentumForm, form_at, form_in_doubles
from .rising_bounds import MAX_LEVELS, lowest_levels, too_many_levels
from .tolerances import digits_for, tolerance_for, tolerance_of_digits

_DEFAULT_COUNT = 10
_ALL_BUT_MULTIPLICITY = Field.__dataclass_fields__.keys() - {"multiplicity"}
_FOUR_PI_SQUARED = close_fraction(4 * sympy.pi**2)
# A level's own mass, as a double, reaches it when it is given as max_mass.
_ROUNDED_UP = 1 + Fraction(1, 2**50)


class StatesByField(dict[Field, int]):
    """A dict that survives `dataclasses.asdict`, which takes each `Field` among its keys apart."""

    def __init__(self, pairs: Any = ()) -> None:
        pairs = pairs.items() if isinstance(pairs, Mapping) else pairs
        super().__init__((_reassembled(key) if isinstance(key, dict) else key, n) for key, n in pairs)


def _reassembled(attributes: dict[str, Any]) -> Field:
    field = Field.__new__(Field)
    vars(field).update(attributes)
    return field


@_printing.typeset(_printing.level)
@dataclasses.dataclass(frozen=True, repr=False)
class KaluzaKleinLevel:
    """The real states of one mass. `mass_squared` is in the units of the metric, before any rescaling to
    the Einstein frame. `by_field` has the states of each entry of the spectrum that has any here.

    >>> from rfm_algebra import Group
    >>> from rfm_numeric import CasimirModel
    >>> model = CasimirModel(11, Group([], dimension=1), "m-theory", ["1/2"], [[1]])
    >>> model.kaluza_klein_levels(count=2)
    [KaluzaKleinLevel(mass_squared=0, bosons=128, fermions=0),
     KaluzaKleinLevel(mass_squared=9.869604401, bosons=0, fermions=256)]
    >>> model.kaluza_klein_levels()[0].by_field
    {Field('graviton'): 44, Field('form', rank=3, parity=-1): 84}
    """

    mass_squared: float
    bosons: int
    fermions: int
    by_field: dict[Field, int] = dataclasses.field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        vars(self)["by_field"] = StatesByField(self.by_field)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def mass(self) -> float:
        """The square root of `mass_squared`.

        >>> from rfm_algebra import Group
        >>> from rfm_numeric import CasimirModel
        >>> CasimirModel(4, Group([], dimension=1), "scalar", None, [[4]]).kaluza_klein_levels()[1].mass
        3.14159265358979...
        """
        return math.sqrt(self.mass_squared)

    def __repr__(self) -> str:
        return (
            f"KaluzaKleinLevel(mass_squared={self.mass_squared:.10g}, bosons={self.bosons}, "
            f"fermions={self.fermions})"
        )


class Tower:
    """The exact characters of a model's modes, which serve at every point in moduli space."""

    def __init__(self, D: int, group: Group, spectrum: Spectrum, spin: SpinLike) -> None:
        self._sectors = sector_modes(D, group, spectrum, spin)
        self._fields, self._fermions = list(spectrum), set(spectrum.fermions)
        self._rotations, self._closed = holonomy_matrices(group), D - group.dimension == 1

    def levels(
        self,
        point: Point,
        x: object,
        coefficient_bits: int | None,
        count: int | None = None,
        max_mass: NumberLike | None = None,
        field: Field | int | None = None,
    ) -> list[KaluzaKleinLevel]:
        """The lowest `count` levels, or all up to `max_mass`, or else ten; of one field or of all.

        The point was read from `x`, whose types tell the precision of its moduli.
        """
        if count is None and max_mass is None:
            count = _DEFAULT_COUNT
        if count is not None and (count := natural_number(count, "count")) > MAX_LEVELS:
            raise too_many_levels()
        largest = None if max_mass is None else close_fraction(real_number(max_mass, "max_mass"))
        if largest is not None and largest < 0:
            raise InputError(f"max_mass must be positive or 0, not {brief(max_mass)}")
        fields = self._fields if field is None else [self._chosen(field)]
        moduli = _with_precisions(point.single("kaluza_klein_levels"), x)
        moduli_bits = lowest(moduli[symbol.name][1] for symbol in point.family.metric.symbols)
        counter = self._counter(
            fields, form_at(point, coefficient_bits, moduli_bits, self._rotations), moduli
        )
        top = None if largest is None else int(largest**2 * _ROUNDED_UP / (_FOUR_PI_SQUARED * counter.unit))
        return [self._public(level, fields, counter) for level in lowest_levels(counter, count, top)]

    def lightest_mass(self, metric: Doubles, moduli: Mapping[object, NumberLike] | None = None) -> float:
        """That of the lightest mode with a momentum, or infinity for no fields. The metric must be sound."""
        named = {str(name): (value, precision(value)) for name, value in (moduli or {}).items()}
        counter = self._counter(self._fields, form_in_doubles(metric, self._rotations), named)
        found = lowest_levels(counter, 1, None, moving=True)
        return math.sqrt(_mass_squared(found[0], counter)) if found else math.inf

    def _chosen(self, field: Field | int) -> Field:
        if isinstance(field, Field):
            # A spectrum joins equal fields, so the multiplicity need not be known.
            for entry in self._fields:
                if all(getattr(entry, name) == getattr(field, name) for name in _ALL_BUT_MULTIPLICITY):
                    return entry
        elif not isinstance(field, bool) and field in range(len(self._fields)):
            return self._fields[int(field)]
        raise InputError(f"the spectrum has no field {field!r}; give one of {self._fields}, or its index")

    def _counter(self, fields: Sequence[Field], form: MomentumForm, moduli: Moduli) -> ModeCounter:
        phase_bits, mass_bits = field_precisions(fields)
        lines = [line_values(sector.line, moduli, len(form.matrix)) for sector in self._sectors]
        bits = lowest([phase_bits, *(bits for _, bits in lines)])
        irrational = [x for line, _ in lines for x in line if not isinstance(x, Fraction)]
        written = [x for field in fields for x in field.wilson_line or ()]  # with their rational parts
        digits = digits_for(irrational and [*irrational, *written], bits)
        tolerance = max(form.tolerance, tolerance_for(bits), tolerance_of_digits(irrational, digits))
        return ModeCounter(
            self._sectors,
            {field: i for i, field in enumerate(fields)},
            form._replace(tolerance=tolerance),
            [averaged_line(line, digits, self._rotations) for line, _ in lines],
            closed=self._closed,
            mass_bits=mass_bits,
        )

    def _public(self, level: Level, fields: Sequence[Field], counter: ModeCounter) -> KaluzaKleinLevel:
        states = tuple((fields[i], number) for i, number in sorted(level.states.items()))
        fermions = sum(number for field, number in states if field in self._fermions)
        bosons = sum(level.states.values()) - fermions
        return KaluzaKleinLevel(_mass_squared(level, counter), bosons, fermions, dict(states))


def _with_precisions(point: Point, x: object) -> Moduli:
    values = {symbol.name: value for symbol, value in point.exact_moduli().items()}
    if isinstance(x, Mapping):
        given = {str(name): value for name, value in x.items()}
    elif isinstance(x, list | tuple) and len(x) == len(values):
        given = dict(zip(values, x, strict=True))
    else:
        return dict(zip(values, zip(values.values(), repeat(precision(x))), strict=True))
    return {name: (value, precision(given[name])) for name, value in values.items()}


def _mass_squared(level: Level, counter: ModeCounter) -> float:
    numerator = level.height * counter.unit.numerator * _FOUR_PI_SQUARED.numerator
    denominator = counter.unit.denominator * _FOUR_PI_SQUARED.denominator
    if numerator and abs(numerator.bit_length() - denominator.bit_length()) > 1000:
        raise LimitError("a squared mass lies beyond the range of doubles; choose other units")
    return float(numerator / denominator)
