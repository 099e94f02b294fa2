"""Lattice sums, potentials, densities and their moments to a given number of significant digits.

Results leave our own context through `mpmathify`, which keeps all their digits.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import mpmath

from rfm_algebra import LimitError

from .cosets import Block, split_into_blocks
from .gram_matrices import Gram, Vector, dot, log, restrict, with_unit_diagonal
from .integrals import Integral
from .mellin import pairs
from .quadrature_plan import precision_for
from .rationals import (
    Real,
    integer_bits,
    rational,
    rational_metric,
    rational_offset,
    square_root,
    to_mpf,
    turn,
)
from .refinement import DIGIT, Piece, contexts, refine

if TYPE_CHECKING:
    from rfm_algebra._internal import DensityTerm, Term

MAX_EXPONENT = 10**4

Metric = Sequence[Sequence[Real]]


class TermMoments(NamedTuple):
    """A term's value; the same with A_(s+1)(y) y y^T for A_s(y), in torus coordinates; and their bounds."""

    value: Any
    second: list[list[Any]]
    value_bound: Any
    second_bound: list[list[Any]]


def lattice_sum(
    c: Sequence[Real],
    h: Sequence[Real],
    s: Real,
    metric: Metric,
    dps: int,
    alpha: Real | None = None,
    mass: Real = 0,
) -> tuple[Any, Any]:
    """The sum over n of e(h.n) / r^(2 s), with r = |n + c| > 0, as an mpc, and a bound on its error.

    It is continued analytically in s. A mass, which needs s > 0, multiplies each summand by
    2 (mass r / 2)^s K_s(mass r) / Gamma(s).
    """
    context = contexts.own
    log_alpha = None if alpha is None else log(rational(alpha, 64))

    def pieces() -> list[Piece]:
        gram, bits = rational_metric(metric, context.prec)
        shift, phase = (tuple(rational_offset(x, bits + integer_bits(c)) for x in v) for v in (c, h))
        exponent = _checked_exponent(rational_offset(s, bits))
        with context.extraprec(exponent.denominator.bit_length()):
            weight = context.rgamma(to_mpf(context, exponent))
        blocks, angle = split_into_blocks(shift, phase, gram)
        if not weight or any(block.vanishes() for block in blocks):
            return []
        integral = Integral(blocks, exponent, rational(mass, bits), False, log_alpha)
        return [Piece(weight * turn(context, angle), integral)]

    context.prec = precision_for(dps * DIGIT)
    if rational_offset(s, context.prec) == 0:
        # 1 / Gamma(s) leaves only the pole of the self term.
        rational_metric(metric, 4 * context.prec)
        shift = [rational_offset(x, context.prec) for x in c]
        angle = -dot(shift, (rational(x, context.prec + integer_bits([*c, *h]) * 2) for x in h))
        value = context.zero if any(x.denominator > 1 for x in shift) else -turn(context, angle)
        bound = context.ldexp(abs(value), 16 - context.prec) if (4 * angle).denominator > 1 else context.zero
    else:
        values, bound = refine(context, pieces, dps, real=False)
        value = values[0] if values else 0
    return mpmath.mpmathify(context.mpc(value)), mpmath.mpmathify(bound)


def sum_terms(
    terms: Sequence["Term | DensityTerm"], metric: Metric, dps: int, z: Sequence[Real] | None = None
) -> tuple[Any, Any]:
    """The sum over terms and n of -coefficient covolume Re e(angle + h.n) A_s(n + c), and its error bound.

    Here A_s(y) is the integral over log t of (t / pi)^s exp(-t |y|^2 - mass^2 / 4t) / 2. The terms of a
    density at z have no covolume, and each shift c moves by its slope times z.
    """
    context = contexts.own
    values, bound = refine(context, lambda: _term_pieces(terms, metric, z, moments=False), dps, real=True)
    return mpmath.mpmathify(values[0] if values else context.zero), mpmath.mpmathify(bound)


def term_moments(
    term: "Term | DensityTerm", metric: Metric, dps: int, z: Sequence[Real] | None = None
) -> TermMoments:
    """For a term of the potential, or one of the density at z.

    The digits are those of the largest among the value and the moments in an orthonormal frame.
    """
    context = contexts.own
    pieces: list[Piece] = []

    def build() -> list[Piece]:
        pieces[:] = _term_pieces([term], metric, z, moments=True)
        return pieces

    (value, *entries), bound = refine(context, build, dps, real=True)
    context.prec += 64
    plain: Any = term if z is None else term[0]
    frame = [row for block in pieces[0].integral.blocks for row in _frame(context, block, plain)]
    frame = context.matrix(frame) / context.sqrt(context.pi)
    orthonormal = context.matrix(frame.rows)
    for (i, j), entry in zip(pairs(frame.rows), entries, strict=True):
        orthonormal[i, j] = orthonormal[j, i] = entry
    spread = [context.norm(frame.column(a), 1) for a in range(frame.cols)]
    return TermMoments(
        mpmath.mpmathify(value),
        [[mpmath.mpmathify(x) for x in row] for row in (frame.T * orthonormal * frame).tolist()],
        mpmath.mpmathify(bound),
        [[mpmath.mpmathify(bound * a * b) for a in spread] for b in spread],
    )


def _frame(context: Any, block: Block, term: "Term") -> list[list[Any]]:
    """A block's unit Gram-Schmidt vectors, in torus coordinates."""
    form = block.coset.form
    columns = [
        [dot(row, column) / term.denominator for row in block.basis]
        for column in zip(*term.basis, strict=True)
    ]
    return [
        [to_mpf(context, dot(row, column)) / square_root(context, height) for column in columns]
        for row, height in zip(with_unit_diagonal(form.inverse), form.heights, strict=True)
    ]


def _checked_exponent(s: Fraction) -> Fraction:
    if abs(s) > MAX_EXPONENT:
        raise LimitError(f"the exponent s must lie between -{MAX_EXPONENT} and {MAX_EXPONENT}")
    return s


def _term_pieces(
    terms: Sequence[Any], metric: Metric, z: Sequence[Real] | None, moments: bool
) -> list[Piece]:
    """The terms of a potential, or of a density at z, but for those that are known to vanish."""
    context = contexts.own
    gram, bits = rational_metric(metric, context.prec)
    point = [rational_offset(x, bits) for x in z or ()]
    pieces = []
    for entry in terms:
        term, slope = (entry, None) if z is None else entry
        shift = tuple(c + dot(slope[i], point) for i, c in enumerate(term.shift)) if slope else term.shift
        phase, angle = _with_line(term, shift, bits)
        blocks, offset = split_into_blocks(shift, phase, _induced_metric(term, gram))
        if moments or not any(block.vanishes() for block in blocks):
            mass, circle = rational(term.mass, bits), gram[-1][-1]  # only a free energy meets a pole
            integral = Integral(blocks, _checked_exponent(term.s), mass, moments, None, circle)
            weight = -to_mpf(context, rational(term.coefficient, bits)) * turn(context, angle + offset)
            if z is None:
                weight *= square_root(context, math.prod(integral.heights, start=Fraction(1)))
            pieces.append(Piece(weight / (2 * context.pi ** to_mpf(context, term.s)), integral))
    return pieces


def _induced_metric(term: "Term", gram: Gram) -> Gram:
    return tuple(tuple(x / term.denominator**2 for x in row) for row in restrict(gram, term.basis))


def _with_line(term: "Term", shift: Vector, bits: int) -> tuple[Vector, Fraction]:
    """The phase and the angle, once they hold the Wilson line."""
    if term.wilson_line is None:
        return term.phase, term.angle
    line = [rational_offset(x, bits + integer_bits(shift)) for x in term.wilson_line]
    turns = [dot(row, line) / term.denominator for row in term.basis]
    return tuple(h + x for h, x in zip(term.phase, turns, strict=True)), term.angle + dot(turns, shift)
