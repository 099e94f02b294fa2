"""Exact cancellation between fields that sum over the same points with different phases.

On a long thin torus Z(0) and Z(h) agree to many digits, since the short vectors, on which h is integral,
dominate both. Their difference is a sum over the other cosets alone, and loses no digit.
"""

from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import lcm, prod
from typing import NamedTuple

from .._elements.rotations import Lattice
from .._lattices import Matrix, RationalVector, image_and_kernel, inverse, kernel_modulo, multiply, transpose
from .amplitudes import Amplitude, collected, is_zero, scaled, turned
from .standard_form import LatticeSum, MassAndLine, Slope, standard_form

_MAX_INDEX = 128

Wave = tuple[RationalVector, Amplitude]  # (h, a) stands for the factor a e(h.n) of the lattice point n


class Sublattice(NamedTuple):
    """A sublattice of finite index. All but `lattice` is in the coordinates of the lattice around it."""

    lattice: Lattice
    basis: Matrix
    coordinates: Matrix  # over the index, takes a vector to its coordinates in that basis


@lru_cache(maxsize=4096)
def _integral_vectors(phases: tuple[RationalVector, ...]) -> Matrix:
    """The Hermite basis of the integer vectors on which all these phases agree modulo 1."""
    differences = [phase.minus(phases[0]) for phase in phases[1:]]
    q = lcm(*(d.denominator for d in differences))
    return kernel_modulo([[x * q // d.denominator for x in d.numerators] for d in differences], q)


def _diagonal(triangle: Matrix) -> list[int]:
    return [row[i] for i, row in enumerate(triangle)]


@lru_cache(maxsize=4096)
def _sublattice(lattice: Lattice, triangle: Matrix) -> Sublattice:
    rows, steps, _ = image_and_kernel(transpose(multiply(triangle, lattice.basis)))
    smaller, change = Lattice.from_hermite(rows, lattice.denominator)
    basis = multiply(change, multiply(steps, triangle))
    return Sublattice(smaller, basis, transpose(inverse(basis)[0]))


def _clusters(waves: list[Wave]) -> list[list[Wave]]:
    """Sets of waves whose phases agree on a sublattice of small index, the simplest phases first."""
    clusters: list[list[Wave]] = []
    for wave in sorted(waves, key=lambda wave: (wave[0].denominator, wave[0].numerators)):
        for cluster in clusters:
            if wave[0].minus(cluster[0][0]).denominator > _MAX_INDEX:
                continue
            phases = tuple(phase for phase, _ in (*cluster, wave))
            if prod(_diagonal(_integral_vectors(phases))) <= _MAX_INDEX:
                cluster.append(wave)
                break
        else:
            clusters.append([wave])
    return clusters


def _over_cosets(
    lattice: Lattice,
    shift: RationalVector,
    slope: Slope,
    weight: MassAndLine,
    waves: list[Wave],
    by_covolume: bool,
) -> list[tuple[LatticeSum, Amplitude]] | None:
    """The waves as one sum for each coset on which they do not cancel. None if they cancel on none."""
    triangle = _integral_vectors(tuple(phase for phase, _ in waves))
    amplitudes = {
        t: collected(summand for phase, amplitude in waves for summand in turned(amplitude, phase.turns(t)))
        for t in product(*map(range, _diagonal(triangle)))
    }
    remaining = {t: amplitude for t, amplitude in amplitudes.items() if not is_zero(amplitude)}
    index = len(amplitudes)
    if len(remaining) == index:
        return None
    smaller, basis, coordinates = _sublattice(lattice, triangle)
    phase = waves[0][0].mapped(basis)
    slope = tuple(column.mapped(coordinates, index) for column in slope)
    return [
        (
            LatticeSum(
                smaller, shift.plus(RationalVector(t, 1)).mapped(coordinates, index), phase, slope, weight
            ),
            scaled(amplitude, Fraction(1, index)) if by_covolume else amplitude,
        )
        for t, amplitude in remaining.items()
    ]


@lru_cache(maxsize=16384)
def cancelled(
    lattice: Lattice,
    shift: RationalVector,
    slope: Slope,
    weight: MassAndLine,
    waves: tuple[Wave, ...],
    by_covolume: bool,
) -> tuple[tuple[LatticeSum, Amplitude], ...]:
    """The real part of the sum of amplitude Z(shift + slope z, phase) over waves, in standard form.

    With `by_covolume`, each sum stands for itself times the covolume of its lattice, as in a potential.
    """
    by_phase: dict[RationalVector, Amplitude] = {}
    for phase, amplitude in waves:
        by_phase[phase] = by_phase.get(phase, ()) + amplitude
    parts: list[tuple[LatticeSum, Amplitude]] = []
    for cluster in _clusters([wave for wave in by_phase.items() if not is_zero(wave[1])]):
        split = (
            _over_cosets(lattice, shift, slope, weight, cluster, by_covolume) if len(cluster) > 1 else None
        )
        parts += split or [
            (LatticeSum(lattice, shift, phase, slope, weight), amplitude) for phase, amplitude in cluster
        ]
    return tuple(standard_form(*part) for part in parts)
