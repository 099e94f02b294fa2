"""An exact term as the kernel takes it, as the shells do, and as `dps` does."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy

from rfm_algebra import LimitError
from rfm_algebra._internal import Term

from .._arrays import Doubles, close_fraction, for_kernel
from .._kernel.compiled import PreparedTerm, potential
from .._moduli.families import Family
from .._moduli.point import Point
from .._moduli.rounded import Rounded
from .._shells.invariant_blocks import Unsuited
from .._shells.shell_plan import NumericTerm, Plan
from .._shells.shell_sum import ShellSum


@lru_cache(maxsize=4096)
def _rounded(coefficient: sympy.Expr) -> float:
    return float(coefficient if coefficient.is_Rational else coefficient.evalf(20))


@lru_cache(maxsize=4096)
def wide(numbers: tuple[Any, ...]) -> Doubles:
    return for_kernel(np.array(numbers, dtype=object))


def prepared_term(term: Term) -> PreparedTerm:
    s = float(term.s)
    return PreparedTerm(
        len(term.basis),
        len(term.basis[0]),
        wide(term.basis),
        term.denominator,
        wide(term.shift),
        wide(term.phase),
        s,
        float(term.angle),
        -_rounded(term.coefficient) * math.gamma(s) / (2 * math.pi**s),
        _mass(term.mass),
    )


def prepared_shells(terms: Sequence[Term], family: Family) -> ShellSum | None:
    """None where the blocks, the glue or the numbers are too large."""
    k, numeric = family.group.dimension, []
    for term, (index, sign) in (along_given_line(term, family) for term in terms):
        numeric.append(NumericTerm(term, _rounded(term.coefficient), _mass(term.mass), index if sign else -1))

    def kernel_sum(numbers: Sequence[int], metric: Doubles) -> tuple[float, float, float]:
        return potential(tuple(prepared_term(terms[n]) for n in numbers), k, metric, 1e-18)

    try:
        return ShellSum(Plan(numeric, family.group, len(family.given_lines), kernel_sum))
    except (Unsuited, LimitError, OverflowError):
        return None


def _mass(mass: sympy.Expr) -> float:
    """Beyond the range of doubles a field is as good as massless, or as absent."""
    return float(min(close_fraction(mass), 10**308)) if mass else 0.0


class LineOf(NamedTuple):
    """A term's Wilson line is one of its family's, times a sign. The sign is 0 if it has none."""

    index_in_family: int
    sign: int

    @staticmethod
    def term(term: Term, family: Family) -> "LineOf":
        if term.wilson_line is None:
            return LineOf(0, 0)
        sign = 1 if term.wilson_line in family.given_lines else -1
        return LineOf(family.given_lines.index(tuple(sign * x for x in term.wilson_line)), sign)

    def value(self, lines: Rounded, row: int) -> Doubles | None:
        return self.sign * lines.row(row)[self.index_in_family] if self.sign else None

    def changes(self, changes: Rounded, row: int) -> Doubles | None:
        return self.sign * changes.row(row)[:, self.index_in_family] if self.sign else None


def along_given_line(term: Term, family: Family) -> tuple[Term, LineOf]:
    """The term or its conjugate, which has the same real part: the one whose line has no negative sign."""
    line = LineOf.term(term, family)
    if line.sign >= 0:
        return term, line
    given = family.given_lines[line.index_in_family]
    conjugate = term._replace(phase=tuple(-x % 1 for x in term.phase), angle=-term.angle, wilson_line=given)
    return conjugate, line._replace(sign=1)


def at_point(term: Term, point: Point, row: int = 0) -> Term:
    """The term with exact numbers in its Wilson line."""
    index, sign = LineOf.term(term, point.family)
    if not sign:
        return term
    return term._replace(wilson_line=tuple(sympy.Integer(sign) * x for x in point.exact_lines(row)[index]))
