"""The theta function of a term, as a sum over the glue of products with one factor for each block."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from rfm_algebra._internal import Matrix, RationalVector, Term, Vector, apply, hermite, transpose

from .._arrays import Array
from .factors import Factor, Twist, lattice_inverse
from .invariant_blocks import Block, Splitting, Unsuited, lowest_terms, require_small, small

_MAX_GLUE = 1024

Products = dict[tuple[Factor, ...], float]  # with their weights


def _section(lattice: Matrix, columns: slice, phase: RationalVector) -> Matrix:
    """The vectors that lie within these columns and have a whole phase."""
    rows = [
        (*row[: columns.start], *row[columns.stop :], turns, *row[columns])
        for row, turns in zip(lattice, phase.numerators, strict=True)
    ]
    rank = columns.stop - columns.start
    rows.append((0,) * (len(lattice) - rank) + (phase.denominator,) + (0,) * rank)
    return tuple(row[-rank:] for row in hermite(rows)[-rank:])


def _glue(lattice: Matrix, sections: list[Matrix]) -> list[Vector]:
    """One vector of each coset of the sum of the sections."""
    steps = [row[i] for section in sections for i, row in enumerate(section)]
    glue = [(0,) * len(lattice)]
    for i, row in enumerate(hermite(lattice)):
        if len(glue) * (size := steps[i] // row[i]) > _MAX_GLUE:
            raise Unsuited
        glue += [
            tuple([x + n * y for x, y in zip(v, row, strict=True)]) for n in range(1, size) for v in glue
        ]
    return glue


@lru_cache(maxsize=1024)
def _actions(block: Block, section: Matrix) -> Array:
    """The block's symmetries that keep the section, in its basis."""
    adjugate, index = lattice_inverse(section)
    actions = small(section) @ block.symmetries @ small(adjugate)
    return actions[~(actions % index).any(axis=(1, 2))] // index


@lru_cache(maxsize=4096)
def _least_image(block: Block, section: Matrix, shift: RationalVector) -> RationalVector:
    """One shift for all those that a symmetry of the lattice relates, since they have one theta function."""
    if len(block.symmetries) == 2 or shift.is_integral():
        return min(shift, shift.negated().modulo_one())
    images = shift.numerators @ _actions(block, section) % shift.denominator
    return RationalVector(tuple(min(images.tolist())), shift.denominator)


def _without_origin(factors: tuple[Factor, ...]) -> Iterator[tuple[Factor, ...]]:
    """A point other than the origin has a first block in which it is not zero."""
    for i, factor in enumerate(factors):
        before = (f._replace(points="origin") for f in factors[:i])
        yield (*before, factor._replace(points="others"), *factors[i + 1 :])


def _cosine(turns: Fraction) -> float:
    """Exactly 0 at a quarter turn."""
    p, q = turns.as_integer_ratio()
    return math.sin(2 * math.pi * ((q - 4 * min(p % q, -p % q)) / (4 * q)))


class _Cosets(NamedTuple):
    """What the terms of one lattice and one phase share, in the bases of the blocks."""

    lattice: Matrix
    denominator: int
    parts: list[tuple[Block, Matrix, slice]]  # each block with its section and its columns
    slope: RationalVector  # the phase of a vector is its product with this
    along: RationalVector | None  # the phase on the fixed block's section, if that keeps one
    glue: list[Vector]


@lru_cache(maxsize=1024)
def _cosets(
    splitting: Splitting, basis: Matrix, scale: int, phase: RationalVector, has_line: bool
) -> _Cosets:
    """For the lattice of the rows of basis / scale."""
    blocks = splitting.parts(basis)
    spans = [slice(*ends) for ends in pairwise(accumulate((len(b.basis) for b in blocks), initial=0))]
    divisor = math.lcm(*(block.projection[1] for block in blocks))
    projection = [
        [x * divisor // q for x in row] for rows, q in (b.projection for b in blocks) for row in rows
    ]
    lattice, denominator = lowest_terms([apply(projection, row) for row in basis], divisor * scale)
    slope = phase if phase.is_integral() else phase.mapped(*lattice_inverse(lattice))

    # The phase has a small order on the blocks that turn, so a sublattice does without. Along the fixed block
    # it can be anything, and that factor keeps it.
    sections, along = [_section(lattice, span, phase) for span in spans], None
    if blocks[0].is_fixed and (has_line or phase.denominator > 2):
        whole = _section(lattice, spans[0], RationalVector.zero(len(lattice)))
        turning = RationalVector(slope.numerators[spans[0]], slope.denominator).mapped(whole).modulo_one()
        if has_line or turning.denominator > 2:
            sections[0], along = whole, turning
    parts = list(zip(blocks, sections, spans, strict=True))
    return _Cosets(lattice, denominator, parts, slope, along, _glue(lattice, sections))


@lru_cache(maxsize=1024)
def products(splitting: Splitting, term: Term) -> Products:
    """covolume t^(m/2) Re of the sum of e(angle + phase.n + a.y) exp(-pi t |y|^2), over the term's points."""
    shift, phase = RationalVector.of(term.shift), RationalVector.of(term.phase)
    lattice, denominator, parts, slope, along, glue = _cosets(
        splitting, term.basis, term.denominator, phase, term.wilson_line is not None
    )
    # One point of each coset, times denominator * shift.denominator, and its phase.
    start = apply(transpose(lattice), shift.numerators)
    points = [tuple([x + shift.denominator * y for x, y in zip(start, v, strict=True)]) for v in glue]
    turns = [term.angle + slope.turns(v) if term.angle else slope.turns(v) for v in glue]
    columns = []
    for block, section, span in parts:
        adjugate, index = lowest_terms(*lattice_inverse(section))
        modulus, own = index * shift.denominator, (block, *lowest_terms(section, denominator))
        require_small(*section, *adjugate, [modulus])
        reading, pieces = transpose(adjugate), [point[span] for point in points]
        shifts = {piece: RationalVector.reduced(apply(reading, piece), modulus) for piece in set(pieces)}
        if along is not None and block.is_fixed:
            angles = [t - along.turns(shifts[piece].floor()) for t, piece in zip(turns, pieces, strict=True)]
            turns = [Fraction(math.floor(2 * angle), 2) for angle in angles]
            twists = (Twist(along, angle - turn) for angle, turn in zip(angles, turns, strict=True))
            columns.append(
                [Factor(*own, shifts[p].modulo_one(), t) for p, t in zip(pieces, twists, strict=True)]
            )
        else:
            factors = {
                p: Factor(*own, _least_image(block, section, c.modulo_one())) for p, c in shifts.items()
            }
            columns.append([factors[piece] for piece in pieces])

    weights: dict[tuple[Factor, ...], list[float]] = {}
    for chosen, turn in zip(zip(*columns, strict=True), turns, strict=True):
        has_origin = all(factor.shift.is_integral() for factor in chosen)
        for product in _without_origin(chosen) if has_origin else [chosen]:
            weights.setdefault(product, []).append(_cosine(turn))
    return {
        product: total / len(glue) for product, cosines in weights.items() if (total := math.fsum(cosines))
    }
