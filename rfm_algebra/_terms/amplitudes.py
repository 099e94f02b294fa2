"""Exact complex coefficients: sums of rational * sqrt(integer) * root of unity."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cache, lru_cache
from math import lcm, prod
from typing import NamedTuple

import sympy

from .._symbolic import rational

QUARTER = Fraction(1, 4)


class Summand(NamedTuple):
    """weight sqrt(radicand) e(angle), with a square-free radicand."""

    angle: Fraction
    radicand: int
    weight: Fraction | int


Amplitude = tuple[Summand, ...]


def collected(summands: Iterable[Summand]) -> Amplitude:
    """The same sum with angles in [0, 1/2), like summands added and zeros dropped."""
    totals: dict[tuple[int, int, int], Fraction | int] = {}
    for angle, radicand, weight in summands:
        # Twice the angle is halves + p / q. Integers hash far quicker than fractions.
        p, q = angle.numerator, angle.denominator
        p, q = (2 * p, q) if q % 2 else (p, q // 2)
        halves, key = p // q, (p % q, q, radicand)
        totals[key] = totals.get(key, 0) + (-weight if halves % 2 else weight)
    return tuple(
        Summand(Fraction(p, 2 * q), r, weight) for (p, q, r), weight in sorted(totals.items()) if weight
    )


def turned(amplitude: Amplitude, angle: Fraction) -> Amplitude:
    """The amplitude times e(angle)."""
    return tuple([Summand(a + angle, r, w) for a, r, w in amplitude]) if angle else amplitude


def scaled(amplitude: Amplitude, factor: Fraction) -> Amplitude:
    return tuple([Summand(a, r, w * factor) for a, r, w in amplitude])


def conjugated(amplitude: Amplitude) -> Amplitude:
    return tuple([Summand(-a, r, w) for a, r, w in amplitude])


@lru_cache(maxsize=4096)
def real_part(amplitude: Amplitude) -> sympy.Expr | None:
    """The real part, or None if that is exactly zero."""
    if all(not angle and radicand == 1 for angle, radicand, _ in amplitude):
        return rational(total) if (total := sum(summand.weight for summand in amplitude)) else None
    if is_zero(amplitude + conjugated(amplitude)):
        return None
    return sympy.Add(
        *(
            rational(w) * sympy.sqrt(r) * sympy.cos(2 * sympy.pi * rational(a))
            for a, r, w in collected(amplitude)
        )
    )


def rational_part(summand: Summand) -> Fraction:
    """The mean of the Galois conjugates. It is linear, and leaves a rational number as it is."""
    angle, radicand, weight = summand
    means = (times * _mean_root((angle + offset).denominator) for offset, times in _square_root(radicand))
    return weight * sum(means, Fraction(0))


@lru_cache(maxsize=4096)
def _mean_root(order: int) -> Fraction:
    """The mean of the primitive roots of unity: Moebius's function over Euler's."""
    factors = sympy.factorint(order).items()
    return Fraction(prod(Fraction(-1, p - 1) if power == 1 else 0 for p, power in factors))


def is_zero(amplitude: Amplitude) -> bool:
    """An exact test, for angles with denominators of any size."""
    if len(amplitude) == 1:
        return not amplitude[0].weight
    summands = collected(amplitude)
    if all(summand.angle == summands[0].angle for summand in summands[1:]):
        return not summands  # square roots of distinct square-free integers are independent over Q
    roots: dict[Fraction, Fraction] = defaultdict(Fraction)
    for angle, radicand, weight in summands:
        for offset, times in _square_root(radicand):
            roots[(angle + offset) % 1] += weight * times
    return _roots_cancel(roots)


@cache
def _square_root(radicand: int) -> list[tuple[Fraction, int]]:
    """sqrt(radicand) as a sum of multiples of e(angle): a product of Gauss sums."""
    terms = [(Fraction(0), 1)]
    for p in sympy.primefactors(radicand):
        if p == 2:
            factor = [(Fraction(1, 8), 1), (Fraction(-1, 8), 1)]
        else:
            offset = -QUARTER if p % 4 == 3 else Fraction(0)
            factor = [(Fraction(n * n, p) + offset, 2 if n else 1) for n in range((p + 1) // 2)]
        terms = [(a + b, x * y) for a, x in terms for b, y in factor]
    return terms


def _roots_cancel(roots: Mapping[Fraction, Fraction]) -> bool:
    """Whether the sum of weight e(angle) vanishes, by descending through cyclotomic fields prime by prime."""
    present = [(angle, weight) for angle, weight in roots.items() if weight]
    if not present:
        return True
    present = [((angle - present[0][0]) % 1, weight) for angle, weight in present]
    order = lcm(*(angle.denominator for angle, _ in present))
    # Mann's theorem: in a shortest vanishing sum of n roots, the ratios have orders with no prime above n.
    p = next((p for p in range(2, len(present) + 1) if order % p == 0), None)
    if p is None:
        return False
    rest = order // p
    # Each root is zeta^j, for j < p, times a root of order `rest`.
    zeta, unit = (Fraction(1, order), 1) if rest % p == 0 else (Fraction(1, p), pow(rest, -1, p))
    parts: list[dict[Fraction, Fraction]] = [{} for _ in range(p)]
    for angle, weight in present:
        j = int(angle * order) * unit % p
        parts[j][(angle - j * zeta) % 1] = weight
    if rest % p == 0:  # the powers of zeta are independent
        return all(map(_roots_cancel, parts))
    smallest = min(parts, key=len)  # their one relation is that they add up to zero
    return all(
        _roots_cancel(
            {angle: part.get(angle, Fraction(0)) - smallest.get(angle, 0) for angle in part | smallest}
        )
        for part in parts
    )
