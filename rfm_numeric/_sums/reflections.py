"""Which derivatives of a term vanish exactly, because reflections of its lattice reverse their sign.

The summand is e(angle + phase.n) f(|y|^2) at y = n + shift. A derivative multiplies it by monomials in y: by
y_a y_b for a change of the metric, and by i y_a for a change of the Wilson line. Over an orthogonal block of
the lattice, the sum with a monomial of degree p is

    real                              if the phase is half-integral there;
    e(p/4 - phase.shift) times real   if the shift is, by y -> -y.

The derivative is the real part of the product over the blocks.
"""

from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from rfm_algebra._internal import Term

from .._arrays import Array, Doubles

# The blocks in which it is odd, and its power of i.
_Monomial = tuple[frozenset[int], int]


def surviving_derivatives(
    term: Term, metric: Doubles, stretches: Doubles, turns: Doubles, hessian_size: int
) -> tuple[Array, Array]:
    """Whether each first and second derivative may differ from 0, along these changes of the metric and of
    the line. The term's Wilson line holds exact numbers."""
    support = np.array(term.basis) != 0
    linked = np.linalg.matrix_power(support @ (metric != 0) @ support.T, len(support))
    block_of = linked.argmax(axis=1).tolist()
    line: tuple[Any, ...] = term.wilson_line or (0,) * len(metric)
    windings = [
        sum(Fraction(x, term.denominator) * a for x, a in zip(row, line, strict=True)) for row in term.basis
    ]
    phase = [h + w for h, w in zip(term.phase, windings, strict=True)]
    angle = term.angle + sum(c * w for c, w in zip(term.shift, windings, strict=True))
    blocks = {b: [(phase[i], term.shift[i]) for i, x in enumerate(block_of) if x == b] for b in set(block_of)}

    @cache
    def survives(odd: frozenset[int], power: int) -> bool:
        total, has_known_phase = angle + Fraction(power, 4), True
        for block, entries in blocks.items():
            is_real, is_centred = (all(map(_is_half_integral, x)) for x in zip(*entries, strict=True))
            turn = Fraction(block in odd, 4) - sum(h * c for h, c in entries)
            if is_real and is_centred and not _is_half_integral(turn):
                return False
            total += turn if is_centred else 0
            has_known_phase &= is_real or is_centred
        return not (has_known_phase and _is_half_integral(total + Fraction(1, 4)))

    def monomials(stretch: Doubles, turn: Doubles) -> set[_Monomial]:
        pairs = np.argwhere(support @ (stretch != 0) @ support.T).tolist()
        found = {(frozenset([block_of[a]]) ^ {block_of[b]}, 0) for a, b in pairs}
        return found | {(frozenset([block_of[a]]), 1) for a in np.flatnonzero(support @ (turn != 0))}

    along = list(map(monomials, stretches, turns))
    first = [any(survives(*monomial) for monomial in direction) for direction in along]
    second = [
        any(survives(odd ^ other, p + q) for (odd, p), (other, q) in product(*pair))
        for pair in product(along[:hessian_size], repeat=2)
    ]
    return np.array(first, dtype=bool), np.array(second, dtype=bool).reshape(hessian_size, hessian_size)


def _is_half_integral(x: Any) -> bool:
    return getattr(x, "denominator", None) in (1, 2)
