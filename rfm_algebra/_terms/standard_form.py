"""Lattice sums in a standard form, so that equal ones merge and those that vanish are dropped."""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import sympy

from .._elements.rotations import Lattice
from .._fields.wilson_lines import Line
from .._lattices import RationalVector
from .amplitudes import QUARTER, Amplitude, collected, conjugated, real_part, turned
from .term import Term

Slope = tuple[RationalVector, ...]  # by columns; empty when the sum does not depend on the point z


class MassAndLine(NamedTuple):
    """What multiplies each point of a sum beside its phase. Only sums with equal ones can cancel."""

    mass: sympy.Expr = sympy.S.Zero
    line: Line | None = None


class LatticeSum(NamedTuple):
    """The sum over n of e(phase.n) / |n + shift + slope z|^(2s) on a lattice, with the factors of term.py."""

    lattice: Lattice
    shift: RationalVector
    phase: RationalVector
    slope: Slope
    weight: MassAndLine


def standard_form(series: LatticeSum, amplitude: Amplitude) -> tuple[LatticeSum, Amplitude]:
    """The first of the equal ways to write Re[amplitude Z], with shift and phase in [0, 1).

    Z(c + n, h) = e(-h.n) Z(c, h), and Z(-c, h) is the conjugate of Z(c, h). Without a Wilson line, so is
    Z(c, -h).
    """
    lattice, shift, phase, slope, weight = series
    phase = phase.modulo_one()
    if weight.line is None and (opposite := phase.negated().modulo_one()) < phase:
        phase, amplitude = opposite, conjugated(amplitude)
    if not slope and shift.negated().modulo_one() < shift.modulo_one():
        shift, amplitude = shift.negated(), conjugated(amplitude)
    amplitude = turned(amplitude, -phase.turns(shift.floor()))
    return LatticeSum(lattice, shift.modulo_one(), phase, slope, weight), amplitude


def merged(parts: Iterable[tuple[LatticeSum, Amplitude]]) -> dict[LatticeSum, Amplitude]:
    """The total amplitude of each sum, for parts in standard form."""
    totals: dict[LatticeSum, Amplitude] = {}
    for series, amplitude in parts:
        totals[series] = totals.get(series, ()) + amplitude
    return totals


@lru_cache(maxsize=16384)
def real_terms(series: LatticeSum, amplitude: Amplitude, twice_s: int) -> tuple[Term, ...]:
    """Re[amplitude Z] as at most two terms with real coefficients."""
    lattice, shift, phase, slope, weight = series
    amplitude = collected(amplitude)
    centred = not slope and shift.denominator <= 2  # then n + c -> -(n + c) permutes the points
    centre = phase.dot(shift) % 1
    if weight.line is None and phase.denominator <= 2:  # Z is real
        angles = [] if centred and centre.denominator == 4 else [Fraction(0)]
    elif centred:  # e(h.c) Z is real
        angles = [centre]
    elif len({summand.angle for summand in amplitude}) == 1:
        angles = [amplitude[0].angle]
    else:
        angles = [Fraction(0), QUARTER]
    coefficients = ((real_part(turned(amplitude, -angle)), angle) for angle in angles)
    return tuple(
        Term(
            coefficient, Fraction(twice_s, 2), *lattice, shift.fractions(), phase.fractions(), angle, *weight
        )
        for coefficient, angle in coefficients
        if coefficient is not None
    )
