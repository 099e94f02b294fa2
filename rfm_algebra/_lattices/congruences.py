"""Linear equations on the torus with a constant term."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import lcm

from .normal_forms import hermite
from .rational_vectors import RationalVector

Congruence = tuple[Sequence[int], Fraction]  # (a, c) says that a.z + c is an integer


def one_solution(congruences: Iterable[Congruence], unknowns: int) -> RationalVector | None:
    """One z that solves them all, or None. The others differ from it by those of `solve_modulo_one`."""
    given = list(congruences)
    q = lcm(*(c.denominator for _, c in given))
    *rows, constant = hermite({(*a, int(c * q) % q) for a, c in given} | {(*[0] * unknowns, q)})
    if constant[-1] != q:  # a combination of them says that a fraction is an integer
        return None
    z = [Fraction(0)] * unknowns
    for *a, c in reversed(rows):
        pivot = next(i for i, x in enumerate(a) if x)
        z[pivot] = -(Fraction(c, q) + sum(x * y for x, y in zip(a, z, strict=True))) / a[pivot]
    return RationalVector.of(z).modulo_one()
