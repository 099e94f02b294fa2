"""An exact term as the kernel takes it, as the shells do, and as `dps` does."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from rfm_algebra import LimitError
from rfm_algebra._internal import Term

from .._arrays import Doubles, close_fraction, for_kernel
from .._kernel.compiled import PreparedTerm, potential
from .._moduli.families import Family
from .._moduli.point import Point
from .._shells.invariant_blocks import Unsuited
from .._shells.shell_plan import NumericTerm, Plan
from .._shells.shell_sum import ShellSum

# By the place of their Wilson line among the family's.
TermsByLine = dict[int | None, list[Term]]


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


def prepared_shells(groups: TermsByLine, family: Family) -> ShellSum | None:
    """None where the blocks, the glue or the numbers are too large."""
    numeric = [
        NumericTerm(term, _rounded(term.coefficient), _mass(term.mass), -1 if line is None else line)
        for line, terms in groups.items()
        for term in terms
    ]

    def kernel_sum(terms: Sequence[Term], metric: Doubles) -> tuple[float, float, float]:
        return potential(tuple(map(prepared_term, terms)), len(metric), metric, 1e-18)

    try:
        return ShellSum(Plan(numeric, family.group, len(family.given_lines), kernel_sum))
    except (Unsuited, LimitError, OverflowError):
        return None


def _mass(mass: sympy.Expr) -> float:
    """Beyond the range of doubles a field is as good as massless, or as absent."""
    return float(min(close_fraction(mass), 10**308)) if mass else 0.0


def along_given_line(term: Term, family: Family) -> tuple[Term, int | None]:
    """The term, and the place of its Wilson line among the family's. If it has the opposite of such a line,
    its conjugate, which has the same real part."""
    if (line := term.wilson_line) is None:
        return term, None
    if line not in family.given_lines:
        line = tuple(-x for x in line)
        term = term._replace(phase=tuple(-x % 1 for x in term.phase), angle=-term.angle, wilson_line=line)
    return term, family.given_lines.index(line)


def by_line(terms: Iterable[Term], family: Family) -> TermsByLine:
    groups: TermsByLine = {}
    for term, line in (along_given_line(term, family) for term in terms):
        groups.setdefault(line, []).append(term)
    return groups


def at_point(term: Term, point: Point, row: int = 0) -> Term:
    """With the same real part, and exact numbers in its Wilson line."""
    term, line = along_given_line(term, point.family)
    if line is None:
        return term
    return term._replace(wilson_line=tuple(sympy.S.One * x for x in point.exact_lines(row)[line]))
