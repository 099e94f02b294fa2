"""Eta invariants: the number of positive less that of negative eigenvalues, regularised by |lambda|^-s at 0.

The torus has the modes e(p.z) chi, on which the Dirac operator is 2 pi gamma(p). An element (R, b) with the
lift S counts for the momenta that it fixes, with sign(p) e(-p.b) tr(S gamma(p)) / |p|. That trace vanishes
unless they lie on a single line p = n u. There, with R turning the other planes by the angles theta,

    eta = mean over the group of  +- prod 2 |sin(theta / 2)| * 2 sum_(n > 0) sin(2 pi n u.b).
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from math import isqrt
from typing import NamedTuple

import sympy

from .._elements.lifts import mirrors
from .._errors import InputError
from .._groups.group import Group, as_group, require_free, require_orientation
from .._invariants.coordinates import primitive_cell
from .._invariants.spin_structure import SpinStructure
from .._lattices import Vector, determinant, dot
from .._numbers import brief
from .._symbolic import rational
from .._types import GroupLike
from .amplitudes import QUARTER, Summand, rational_part


class _Screw(NamedTuple):
    """A class of elements that fix a single line of momenta."""

    position: int  # in the group
    momentum: Vector  # the primitive one, u
    advance: Fraction  # u.b
    weight: Fraction  # the class's share of the group, with the sign for the standard lift
    sines_squared: int  # the square of the product of 2 sin(theta / 2)


def dirac_eta(spin: SpinStructure) -> sympy.Rational:
    """The eta invariant of the Dirac operator -i gamma^j d_j on a flat manifold with this spin structure.

    It counts positive less negative eigenvalues, without the `parallel_spinors` zero modes, and does not
    depend on the metric. It is 0 unless k = 3 modulo 4. Its sign changes with the orientation, which is
    dz1^...^dzk: in such a frame gamma^1 ... gamma^k = i^((k - 1) / 2), as for Pauli's matrices.

    >>> from rfm_algebra import dirac_eta, spin_structures
    >>> [dirac_eta(spin) for spin in spin_structures(["-z2, z1-z2, z3+1/3"])]
    [2/3, -4/3]
    """
    if not isinstance(spin, SpinStructure):
        raise InputError(
            f"the Dirac operator needs one spin structure, not {brief(spin)}; take one from "
            "spin_structures(group), or give SpinStructure(group, h)"
        )
    _require_oriented_manifold(spin.group)
    if _has_pure_translations(spin.group):
        spin = primitive_cell(spin.group).spin(spin)
    total = Fraction(0)
    for screw in _screws(spin.group):
        # The momenta lie in Z^k + h, so n is whole for h = 0, and half-odd for h = u / 2.
        if (is_odd := any(spin._h_bits)) and spin._h_bits != tuple(x % 2 for x in screw.momentum):
            continue
        sign = (-1) ** spin._bit(screw.position)
        total += sign * screw.weight * _sum_of_sines(screw.sines_squared, screw.advance, is_odd)
    return rational(total)


def signature_eta(group: GroupLike) -> sympy.Rational:
    """The eta invariant of the signature operator of an orientable flat manifold.

    For k = 3 modulo 4 it counts the positive less the negative eigenvalues of *d on (k - 1) / 2-forms, which
    is the curl for k = 3, in the orientation dz1^...^dzk. In other dimensions it is 0. It needs no spin
    structure, and does not depend on the metric.

    >>> from rfm_algebra import signature_eta
    >>> signature_eta(["-z2, z1-z2, z3+1/3"]), signature_eta(["-z2, z1-z2, z3-1/3"])
    (-2/3, 2/3)
    """
    group = as_group(group)
    _require_oriented_manifold(group)
    if _has_pure_translations(group):
        group = primitive_cell(group).group
    total = Fraction(0)
    for screw in _screws(group):
        # It is the Dirac operator twisted by the spinors, so the sign of the lift cancels.
        times, root = group._table.rotations[screw.position].spinor_trace(group.dimension)
        total += times * screw.weight * _sum_of_sines(root * screw.sines_squared, screw.advance, False)
    return rational(total)


def _require_oriented_manifold(group: Group) -> None:
    require_free(group, "an eta invariant")
    require_orientation(group, "an eta invariant")


def _has_pure_translations(group: Group) -> bool:
    return len(group) > len(group._table.holonomy)


def _screws(group: Group) -> Iterator[_Screw]:
    """An element, its conjugates and their inverses count alike."""
    k, table = group.dimension, group._table
    for members in table.real_classes if k % 4 == 3 else ():
        rotation, (shift, q) = table.rotations[members[0]], table.elements[members[0]]._shift
        if sum(rotation.power_traces) == rotation.order:
            (u,) = rotation.projection.coordinates
            # S is a product of k - 1 mirrors, and the trace of a product of k vectors is their determinant
            # times that of gamma^1 ... gamma^k.
            vectors, bit = mirrors(rotation, table.metric)
            sign = (-1) ** (bit + k // 4 + (determinant([*vectors, u]) < 0))
            # det(1 - t R) / (1 - t) at t = 1
            sines_squared = -sum((-1) ** p * p * trace for p, trace in enumerate(rotation.exterior_traces))
            advance = Fraction(dot(u, shift), q)
            yield _Screw(members[0], u, advance, Fraction(sign * len(members), len(table)), sines_squared)


@lru_cache(maxsize=1024)
def _sum_of_sines(square: int, x: Fraction, is_odd: bool) -> Fraction:
    """sqrt(square) * 2 sum_(n > 0) sin(2 pi n x) n^-s at s = 0, over whole or half-odd n.

    Hurwitz's zeta function turns that into a sum over one period M, with the weights 1/2 - n/M. As eta is
    rational, each summand is replaced by the mean of its Galois conjugates.
    """
    radicand, period = int(sympy.ntheory.factor_.core(square)), x.denominator
    momenta = (j - Fraction(is_odd, 2) for j in range(1, period + 1))
    summands = (Summand(n * x - QUARTER, radicand, 1 - 2 * n / period) for n in momenta)
    return isqrt(square // radicand) * sum(map(rational_part, summands), Fraction(0))
