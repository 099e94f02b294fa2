"""The theta function of a term, as a sum over the glue of products with one factor for each block."""

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from rfm_algebra._internal import Matrix, RationalVector, Term, apply, hermite, inverse, multiply, transpose

from .._arrays import Array
from .factors import Factor, Twist, lattice_inverse
from .invariant_blocks import Block, Splitting, Unsuited, small

_MAX_GLUE = 1024

Products = dict[tuple[Factor, ...], float]  # with their weights


@lru_cache(maxsize=256)
def _coordinates(stacked: Matrix) -> tuple[Matrix, int]:
    """Takes a row in the span of these rows to its coordinates, with a denominator."""
    numerators, denominator = inverse(multiply(stacked, transpose(stacked)))
    return multiply(transpose(stacked), numerators), denominator


def _lowest_terms(rows: Matrix, denominator: int) -> tuple[Matrix, int]:
    divisor = math.gcd(denominator, *(x for row in rows for x in row))
    return tuple(tuple([x // divisor for x in row]) for row in rows), denominator // divisor


def _section(lattice: Matrix, columns: slice, phase: RationalVector) -> Matrix:
    """The vectors that lie within these columns and have a whole phase."""
    rows = [
        (*row[: columns.start], *row[columns.stop :], turns, *row[columns])
        for row, turns in zip(lattice, phase.numerators, strict=True)
    ]
    rank = columns.stop - columns.start
    rows.append((0,) * (len(lattice) - rank) + (phase.denominator,) + (0,) * rank)
    return tuple(row[-rank:] for row in hermite(rows)[-rank:])


def _glue(lattice: Matrix, sections: list[Matrix]) -> Array:
    """One vector of each coset of the sum of the sections."""
    triangle = hermite(lattice)
    steps = [row[i] for section in sections for i, row in enumerate(section)]
    sizes = [step // triangle[i][i] for i, step in enumerate(steps)]
    if math.prod(sizes) > _MAX_GLUE:
        raise Unsuited
    return np.indices(sizes).reshape(len(sizes), -1).T @ small(triangle)


@lru_cache(maxsize=1024)
def _actions(block: Block, section: Matrix) -> Array:
    """The block's symmetries that keep the section, in its basis."""
    adjugate, index = lattice_inverse(section)
    actions = small(section) @ block.symmetries @ small(adjugate)
    return small(actions[~(actions % index).any(axis=(1, 2))] // index)


def _least_images(block: Block, section: Matrix, shifts: Array, modulus: int) -> list[list[int]]:
    """One shift for all those that a symmetry of the lattice relates, since they have one theta function."""
    if len(section) == 1 or not shifts.any():
        return np.minimum(shifts, -shifts % modulus).tolist()
    actions = _actions(block, section)
    return [min(images) for images in (shifts @ actions % modulus).transpose(1, 0, 2).tolist()]


def _without_origin(factors: tuple[Factor, ...]) -> Iterator[tuple[Factor, ...]]:
    """A point other than the origin has a first block in which it is not zero."""
    for i, factor in enumerate(factors):
        before = (f._replace(points="origin") for f in factors[:i])
        yield (*before, factor._replace(points="others"), *factors[i + 1 :])


@lru_cache(maxsize=256)
def _cosine(turns: Fraction) -> float:
    """Exactly 0 at a quarter turn."""
    return math.sin(2 * math.pi * (Fraction(1, 4) - abs(turns - round(turns))))


def _collected(columns: list[list[Factor]], turns: list[Fraction]) -> Products:
    weights: dict[tuple[Factor, ...], list[float]] = {}
    for (factors, turn), count in Counter(zip(zip(*columns, strict=True), turns, strict=True)).items():
        has_origin = all(factor.shift.is_integral() for factor in factors)
        for product in _without_origin(factors) if has_origin else [factors]:
            weights.setdefault(product, []).append(count * _cosine(turn) / len(turns))
    return {product: total for product, parts in weights.items() if (total := math.fsum(parts))}


class _Cosets(NamedTuple):
    """What the terms of one lattice and one phase share, in the bases of the blocks."""

    lattice: Matrix
    denominator: int
    parts: list[tuple[Block, Matrix, slice]]  # each block with its section and its columns
    along: RationalVector | None  # the phase on the fixed block's section, if that keeps one
    glue: Array
    turns: list[Fraction]  # of each glue vector


@lru_cache(maxsize=1024)
def _cosets(
    splitting: Splitting, basis: Matrix, scale: int, phase: RationalVector, has_line: bool
) -> _Cosets:
    """For the lattice of the rows of basis / scale."""
    blocks = splitting.parts(basis)
    spans = [slice(*ends) for ends in pairwise(accumulate((len(b.basis) for b in blocks), initial=0))]
    reading, divisor = _coordinates(sum((block.basis for block in blocks), ()))
    lattice, denominator = _lowest_terms(multiply(basis, reading), divisor * scale)
    slope = (
        phase.mapped(*lattice_inverse(lattice)) if any(phase.numerators) else phase
    )  # in the blocks' bases

    # The phase has a small order on the blocks that turn, so a sublattice does without. Along the fixed block
    # it can be anything, and that factor keeps it.
    sections, along = [_section(lattice, span, phase) for span in spans], None
    if blocks[0].is_fixed and (has_line or phase.denominator > 2):
        whole = _section(lattice, spans[0], RationalVector.zero(len(lattice)))
        turning = RationalVector(slope.numerators[spans[0]], slope.denominator).mapped(whole).modulo_one()
        if has_line or turning.denominator > 2:
            sections[0], along = whole, turning
    glue, parts = _glue(lattice, sections), list(zip(blocks, sections, spans, strict=True))
    return _Cosets(lattice, denominator, parts, along, glue, list(map(slope.turns, glue.tolist())))


@lru_cache(maxsize=1024)
def products(splitting: Splitting, term: Term) -> Products:
    """covolume t^(m/2) Re of the sum of e(angle + phase.n + a.y) exp(-pi t |y|^2), over the term's points."""
    shift, phase = RationalVector.of(term.shift), RationalVector.of(term.phase)
    lattice, denominator, parts, along, glue, turns = _cosets(
        splitting, term.basis, term.denominator, phase, term.wilson_line is not None
    )
    # One point of each coset, times denominator * shift.denominator, and its phase.
    points = glue * small([shift.denominator]) + small(apply(transpose(lattice), shift.numerators))
    turns = [term.angle + turn for turn in turns] if term.angle else turns
    columns = []
    for block, section, span in parts:
        adjugate, index = _lowest_terms(*lattice_inverse(section))
        modulus, own = index * shift.denominator, (block, *_lowest_terms(section, denominator))
        wholes, shifts = np.divmod(points[:, span] @ small(adjugate), small([modulus]))
        twists: list[Twist | None] = [None] * len(turns)
        if along is not None and block.is_fixed:
            angles = [t - along.turns(n) for t, n in zip(turns, wholes.tolist(), strict=True)]
            turns = [Fraction(math.floor(2 * angle), 2) for angle in angles]
            twists, chosen = (
                [Twist(along, a - t) for a, t in zip(angles, turns, strict=True)],
                shifts.tolist(),
            )
        else:
            chosen = _least_images(block, section, shifts, modulus)
        columns.append(
            [Factor(*own, RationalVector.reduced(c, modulus), t) for c, t in zip(chosen, twists, strict=True)]
        )
    return _collected(columns, turns)
