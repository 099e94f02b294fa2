"""The states of all fields up to a bound, at one point in moduli space.

A mode has mass^2 = 4 pi^2 unit * height. The height is an integer: the norm of its momentum, plus the field's
own mass in the same units.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

import sympy

from rfm_algebra import Field, InputError
from rfm_algebra._internal import (
    Budget,
    Matrix,
    RationalVector,
    ReducedLattice,
    SectorModes,
    ThetaSeries,
    identity,
)

from .._arrays import close_fraction
from .momentum_form import MomentumForm
from .tolerances import digits_for, tolerance_for, tolerance_of_digits

# Levels never count as one if they differ by this share of the torus's least squared momentum, unless the
# numbers are less precise than doubles.
_WIDEST = Fraction(1, 10**6)


class Level(NamedTuple):
    height: int
    states: dict[int, int]  # by the field's index


class _Contribution(NamedTuple):
    """The weights that a theta series has for one sector: by label, each field's index and its weight."""

    sector: int
    weights: list[list[tuple[int, int]]]


def _shared_series(
    sectors: Sequence[SectorModes], indices: Mapping[Field, int], lines: Sequence[RationalVector], times: int
) -> dict[tuple[Matrix, RationalVector, RationalVector], list[_Contribution]]:
    """By basis, offset and steps: who uses each theta series, with weights made integers."""
    shared = defaultdict(list)
    for number, (sector, line) in enumerate(zip(sectors, lines, strict=True)):
        for basis, preimages, offset, steps, by_field in sector.classes:
            counted = [
                (indices[f], row) for f, row in zip(sector.fields, by_field, strict=True) if f in indices
            ]
            weights = [
                [(i, int(row[j] * times)) for i, row in counted if row[j]] for j in range(steps.denominator)
            ]
            if any(weights):
                shared[basis, offset.plus(line.mapped(*preimages)), steps].append(
                    _Contribution(number, weights)
                )
    return shared


class ModeCounter:
    """`indices` numbers the fields to count. A `closed` space has no large dimension but time.

    The height of the torus's shortest momentum lies between `spacing` and `first_step`. `least_height` is
    that of the lightest field at rest.
    """

    def __init__(
        self,
        sectors: Sequence[SectorModes],
        indices: Mapping[Field, int],
        form: MomentumForm,
        lines: Sequence[RationalVector],
        *,
        closed: bool,
        mass_bits: int | None,
    ) -> None:
        self._closed, self._fields = closed, list(indices)
        rows = (row for sector in sectors for modes in sector.classes for row in modes.weights)
        self._denominator = lcm(*(weight.denominator for row in rows for weight in row))
        shared = _shared_series(sectors, indices, lines, self._denominator)
        scale, torus = lcm(*(offset.denominator for _, offset, _ in shared)), identity(len(form.matrix))
        lattices = {
            basis: ReducedLattice(basis, form.matrix) for basis in {torus, *(key[0] for key in shared)}
        }
        self._series = [
            (ThetaSeries(lattices[basis], offset, steps, scale), users)
            for (basis, offset, steps), users in shared.items()
        ]
        self._masses = [
            sector.mass**2 / (4 * sympy.pi**2) if sector.mass else sector.mass for sector in sectors
        ]
        digits = digits_for([sector.mass for sector in sectors], mass_bits)
        heights = [close_fraction(mass, digits) * scale**2 / form.unit for mass in self._masses]
        pairs = list(zip(self._masses, heights, strict=True))
        self._height_per_norm = lcm(*(x.denominator for mass, x in pairs if mass.is_Rational))
        # An irrational mass gets so great a height that rounding it to an integer loses none of its digits.
        self._height_per_norm *= max(
            (10**digits // x + 1 for mass, x in pairs if not mass.is_Rational), default=1
        )
        self._rest_heights = [round(x * self._height_per_norm) for x in heights]
        self._within_a_mass = form.tolerance
        self._between_masses = max(
            form.tolerance, tolerance_for(mass_bits), tolerance_of_digits(self._masses, digits)
        )
        self.dimension = len(torus)
        self.unit = form.unit / (scale**2 * self._height_per_norm)
        self.spacing = max(1, lattices[torus].least_norm_bound) * scale**2 * self._height_per_norm
        self.first_step = lattices[torus].minors[1] * scale**2 * self._height_per_norm
        self._widest_gap = int(self.spacing * max(_WIDEST, 4 * self._between_masses))
        self.least_height = min(
            (self._rest_heights[user.sector] for _, users in self._series for user in users), default=None
        )

    def __len__(self) -> int:
        """The number of theta series."""
        return len(self._series)

    def _gap(self, height: int, tolerance: Fraction) -> int:
        """By how much levels of this height may differ and count as one."""
        return min(height * tolerance.numerator // tolerance.denominator, self._widest_gap)

    def levels(self, bound: int, budget: Budget, *, moving: bool = False) -> list[Level]:
        """The levels up to this height that have states; if `moving`, only those of non-zero momenta."""
        totals: dict[tuple[int, int], dict[int, int]] = {}  # by height and sector
        reach = bound + self._gap(bound, self._between_masses)
        for series, users in self._series:
            lowest = min(self._rest_heights[user.sector] for user in users)
            counts = series.counts((reach - lowest) // self._height_per_norm, budget)
            for sector, weights in users:
                rest = self._rest_heights[sector]
                for label, numbers in counts.items():
                    budget.spend(4 * len(numbers) * len(weights[label]))
                    for norm, number in numbers.items() if weights[label] else ():
                        if norm or not moving:
                            states = totals.setdefault((norm * self._height_per_norm + rest, sector), {})
                            for field, weight in weights[label]:
                                states[field] = states.get(field, 0) + weight * number
        levels: list[Level] = []
        first = 0
        for (height, sector), weighted in sorted(totals.items()):
            if not any(weighted.values()):
                continue
            if not (levels and self._coincide(levels[-1].height, first, height, sector)):
                if height > bound:
                    break
                levels.append(Level(height, {}))
                first = sector
            for field, total in weighted.items():
                if number := self._whole(total, field, height == self._rest_heights[sector]):
                    levels[-1].states[field] = levels[-1].states.get(field, 0) + number
        return [level for level in levels if level.states]

    def _coincide(self, low: int, first: int, high: int, second: int) -> bool:
        return high - low <= self._gap(low, self._between_masses) and (
            self._masses[first] != self._masses[second] or high - low <= self._gap(low, self._within_a_mass)
        )

    def _whole(self, total: int, field: int, at_rest: bool) -> int:
        number, rest = divmod(total, self._denominator)
        if at_rest and self._closed:
            # Zero modes are no oscillators: ghosts can outnumber them, and a real one is half a state.
            return max(number, 0)
        if rest or number < 0:
            raise InputError(
                f"{self._fields[field]!r} has {Fraction(total, self._denominator)} states at a level: with "
                "one large dimension, or with two and a zero mode that moves one way only, a single real "
                "field of this kind cannot have these boundary conditions; give it an even multiplicity"
            )
        return number
