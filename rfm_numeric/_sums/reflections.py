"""Which derivatives of a term vanish exactly, because reflections of its lattice reverse their sign.

The summand is e(angle + phase.n) f(|y|^2) at y = n + shift. A derivative multiplies it by monomials in y: by
y_a y_b for a change of the metric, and by i y_a for a change of the Wilson line. Over an orthogonal block of
the lattice, the sum with a monomial of degree p is

    real                              if the phase is half-integral there;
    e(p/4 - phase.shift) times real   if the shift is, by y -> -y.

The derivative is the real part of the product over the blocks.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from rfm_algebra._internal import Matrix, Term, orthogonal_blocks

from .._arrays import Array, Doubles

# The blocks in which it is odd, and its power of i.
_Monomial = tuple[frozenset[int], int]


def surviving_derivatives(
    term: Term, line: Sequence[Any], metric: Doubles, stretches: Doubles, turns: Doubles, hessian_size: int
) -> tuple[Array, Array]:
    """Whether each first and second derivative may differ from 0, at this exact value of the term's Wilson
    line and along these changes of the metric and of the line."""
    patterns = ((x != 0).tobytes() for x in (metric, stretches, turns))
    blocks, monomials, first, second = _monomials(term.basis, *patterns, hessian_size)
    windings = [_dot(row, line) * Fraction(1, term.denominator) for row in term.basis]
    phase = [h + w for h, w in zip(term.phase, windings, strict=True)]
    angle, real, centred = term.angle + _dot(term.shift, windings), {}, set()
    for n, block in enumerate(blocks):
        h, c = [phase[i] for i in block], [term.shift[i] for i in block]
        if all(map(_is_half_integral, c)):
            angle -= _dot(c, h)
            centred.add(n)
        if all(map(_is_half_integral, h)):
            real[n] = not _is_half_integral(_dot(c, h))  # if centred too, whether only odd monomials survive
    has_known_phase = len(centred | real.keys()) == len(blocks)
    is_imaginary = [has_known_phase and _is_half_integral(angle + Fraction(1 + p, 4)) for p in (0, 1)]

    def survives(odd: frozenset[int], power: int) -> bool:
        if any((n in odd) != real[n] for n in centred & real.keys()):
            return False
        return not is_imaginary[(power + len(odd & centred)) % 2]

    survivors = np.array([survives(*monomial) for monomial in monomials], dtype=bool)
    return first @ survivors, second @ survivors


@lru_cache(maxsize=256)
def _monomials(
    basis: Matrix, metric: bytes, stretches: bytes, turns: bytes, hessian_size: int
) -> tuple[list[list[int]], list[_Monomial], Array, Array]:
    """The orthogonal blocks, the monomials, and which of those each first and second derivative holds.
    The bytes say which entries are not 0."""
    support, k = np.array(basis) != 0, len(basis[0])
    gram, *changes = support @ np.frombuffer(metric + stretches, bool).reshape(-1, k, k) @ support.T
    blocks = orthogonal_blocks(gram)
    odd = {i: frozenset([n]) for n, block in enumerate(blocks) for i in block}
    first = [
        {(odd[a] ^ odd[b], 0) for a, b in np.argwhere(change).tolist()}
        | {(odd[a], 1) for a in np.flatnonzero(turn).tolist()}
        for change, turn in zip(changes, np.frombuffer(turns, bool).reshape(-1, k) @ support.T, strict=True)
    ]
    second = [
        {(one ^ other, p + q) for (one, p), (other, q) in product(*pair)}
        for pair in product(first[:hessian_size], repeat=2)
    ]
    monomials = list(set().union(*first, *second))
    holds = np.array([[monomial in held for monomial in monomials] for held in first + second], dtype=bool)
    return (
        blocks,
        monomials,
        holds[: len(first)],
        holds[len(first) :].reshape(hessian_size, hessian_size, len(monomials)),
    )


def _dot(rationals: Sequence[Any], numbers: Sequence[Any]) -> Any:
    return sum(x * y for x, y in zip(rationals, numbers, strict=True) if x and y)


def _is_half_integral(x: Any) -> bool:
    return getattr(x, "denominator", None) in (1, 2)
