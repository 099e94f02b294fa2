"""Wilson lines: covectors a with R^T a = a, which give the image z -> R z + b the phase e(a.b)."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy

from .._errors import BoundaryConditionError, InputError
from .._groups.group import Group
from .._lattices import RationalVector, integer_kernel, minus_identity, transpose
from .._limits import ROUNDING_TOLERANCE
from .._symbolic import number_text, rational, vector_text
from .field import Field

Line = tuple[sympy.Expr, ...]

_SMALLEST = sympy.Rational(1, 1000)  # rounding is judged against the largest entry, or this if it is more


class SplitLine(NamedTuple):
    """A Wilson line as a sum of two invariant covectors."""

    rational: RationalVector  # joins the field's exact phases, where it can cancel against others
    rest: Line | None  # what is irrational or depends on moduli


def allowed_line(group: Group) -> Line:
    """The general Wilson line, in symbols a1, a2, ..."""
    k = group.dimension
    moved = [row for g in group.generators for row in transpose(minus_identity(g._rotation.matrix))]
    basis = integer_kernel(moved, k)
    symbols = sympy.symbols(f"a1:{len(basis) + 1}")
    return tuple(sympy.Add(*(a * row[i] for a, row in zip(symbols, basis, strict=True))) for i in range(k))


def split_line(group: Group, field: Field) -> SplitLine:
    """A field's Wilson line, averaged over the group. It may miss invariance by rounding alone."""
    line, k = field.wilson_line, group.dimension
    if line is None:
        return SplitLine(RationalVector.zero(k), None)
    if len(line) != k:
        raise InputError(
            f"the Wilson line of {field!r} must have length {k}, one entry for each direction of the torus, "
            f"not {len(line)}; here it has the form {vector_text(allowed_line(group))}"
        )
    rotations = group._table.holonomy
    total = [[sum(matrix[j][i] for matrix in rotations) for j in range(k)] for i in range(k)]
    average = [sympy.Add(*map(sympy.Mul, row, line)) / len(rotations) for row in total]
    if not _agree(line, average):
        allowed = allowed_line(group)
        form = f"the form {vector_text(allowed)}" if any(allowed) else "to be 0, as the first Betti number is"
        raise BoundaryConditionError(
            f"the Wilson line {vector_text(map(number_text, line))} is not invariant: R^T a = a must hold "
            f"for every rotation, so on this manifold it has {form}; for discrete phases, use a twist"
        )
    constants, rest = zip(*(entry.as_coeff_Add(rational=True) for entry in average), strict=True)
    exact = RationalVector.of([Fraction(x.p, x.q) for x in constants])
    return SplitLine(exact, rest if any(x != 0 for x in rest) else None)


def _agree(line: Sequence[sympy.Expr], average: Sequence[sympy.Expr]) -> bool:
    """Whether the two differ by no more than rounding, in the coefficient of each function of the moduli."""
    for entry, mean in zip(line, average, strict=True):
        if entry == mean:
            continue
        sizes = [_coefficients(x) for x in line]
        for function, gap in _coefficients(entry - mean).items():
            scale = max(_SMALLEST, *(abs(size.get(function, 0)) for size in sizes))
            if (
                abs(gap).evalf(chop=True) > rational(ROUNDING_TOLERANCE) * scale
                and sympy.simplify(entry - mean) != 0
            ):
                return False
    return True


def _coefficients(entry: sympy.Expr) -> dict[sympy.Expr, sympy.Expr]:
    found: dict[sympy.Expr, sympy.Expr] = {}
    for summand in sympy.Add.make_args(entry):
        number, function = summand.as_independent(*summand.free_symbols, as_Add=False)
        if summand.is_number:
            number, function = summand, sympy.S.One
        found[function] = found.get(function, 0) + number
    return found
