"""The plain data that the exact side hands to the numerical one.

With e(x) = exp(2 pi i x), Z(c, h, s, g) is the sum over n in Z^m, n + c != 0, of
e(h.n) / ((n + c)^T g (n + c))^s.

A mass m multiplies the summand at the distance r by 2 (m r / 2)^s K_s(m r) / Gamma(s), and a Wilson line a
multiplies it by e(a.y), with y = basis^T (n + c) / denominator.

Only the free energy of a closed space has terms with 2 s = m. Without a mass and with integral phases, such a
sum diverges, as the free energy of a zero mode does. It stands for the sum less that mode: less the same sum
over the thermal circle alone, which is the last direction of the metric.
"""

from fractions import Fraction
from typing import NamedTuple

import sympy


class Term(NamedTuple):
    """-coefficient Gamma(s) / (2 pi^s) sqrt(det g) Re[e(angle) Z(shift, phase, s, g)].

    Here g = basis G basis^T / denominator^2 for an invariant metric G.
    """

    coefficient: sympy.Expr  # real, algebraic and not zero
    s: Fraction
    basis: tuple[tuple[int, ...], ...]  # m lattice vectors in torus coordinates, times the denominator
    denominator: int
    shift: tuple[Fraction, ...]  # in that basis, in [0, 1)
    phase: tuple[Fraction, ...]  # in the dual basis, in [0, 1)
    angle: Fraction  # in turns
    mass: sympy.Expr = sympy.S.Zero  # an exact number
    # An invariant covector in torus coordinates. Its rational part has gone into the phase and the angle.
    wilson_line: tuple[sympy.Expr, ...] | None = None


class DensityTerm(NamedTuple):
    """-coefficient Gamma(s) / (2 pi^s) Re[e(angle) Z(shift + slope z, phase, s, g)] at the point z."""

    term: Term  # with m = k and s = D/2
    slope: tuple[tuple[Fraction, ...], ...]  # k x k; zero for the identity and for pure translations
