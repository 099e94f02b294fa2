"""The general invariant metric."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, combinations_with_replacement

import sympy

from .. import _latex
from .._errors import MetricError
from .._groups.group import Group, as_group
from .._lattices import is_positive_definite, null_space, over_one_denominator, transpose
from .._limits import ROUNDING_TOLERANCE
from .._symbolic import exact_matrix, rational
from .._types import GroupLike, MetricLike

Values = dict[sympy.Symbol, sympy.Rational]


class _Copied:
    """A field that holds a copy of the dict that it is given, and hands out copies."""

    def __get__(self, owner: object, kind: type | None = None) -> Values:
        if owner is None:
            raise AttributeError("the field has no default")
        return dict(vars(owner)["reference_point"])

    def __set__(self, owner: object, value: Values) -> None:
        vars(owner)["reference_point"] = dict(value)


@_latex.typeset(_latex.metric)
@dataclass(frozen=True, init=False, repr=False)
class InvariantMetric:
    """The general symmetric `matrix` G with R^T G R = G, which is linear in the `moduli` c1, c2, ...

    Each modulus is an entry of G: the first, row by row, that those before it leave free. Not all values
    make G positive definite; those of `reference_point` do, and give the average of R^T R over the group.

    >>> from rfm_algebra import invariant_metric
    >>> metric = invariant_metric(["-z2, z1-z2, z3+1/3"])
    >>> metric.moduli, metric.reference_point
    ((c1, c2), {c1: 4/3, c2: 1})
    >>> metric.matrix.tolist()
    [[c1, -c1/2, 0], [-c1/2, c1, 0], [0, 0, c2]]
    """

    moduli: tuple[sympy.Symbol, ...]
    matrix: sympy.ImmutableMatrix
    reference_point: _Copied = _Copied()

    def __init__(
        self, moduli: Sequence[sympy.Symbol], matrix: sympy.ImmutableMatrix, reference_point: Values
    ) -> None:
        vars(self).update(moduli=tuple(moduli), matrix=sympy.ImmutableMatrix(matrix))
        object.__setattr__(self, "reference_point", reference_point)

    def __hash__(self) -> int:
        return hash(self.matrix)

    def __repr__(self) -> str:
        return f"InvariantMetric({self.matrix.tolist()})"


def invariant_metric(group: GroupLike) -> InvariantMetric:
    """The most general flat metric on T^k/Γ, for a Group or a list of generators.

    >>> from rfm_algebra import invariant_metric
    >>> invariant_metric(["-z1, -z2, z3+1/2"])
    InvariantMetric([[c1, c2, 0], [c2, c3, 0], [0, 0, c4]])
    """
    group = as_group(group)
    k = group.dimension
    pairs = list(combinations_with_replacement(range(k), 2))
    place = {pair: n for n, (i, j) in enumerate(pairs) for pair in ((i, j), (j, i))}
    equations = []
    for matrix in {g._rotation.matrix for g in group.generators}:
        columns = [[(a, x) for a, x in enumerate(column) if x] for column in transpose(matrix)]
        for i, j in pairs:
            equation = {place[i, j]: -1}
            for a, x in columns[i]:
                for b, y in columns[j]:
                    equation[place[a, b]] = equation.get(place[a, b], 0) + x * y
            equations.append(equation)
    solutions = null_space(equations, len(pairs))
    moduli = sympy.symbols(f"c1:{len(solutions) + 1}")
    summands: list[list[sympy.Expr]] = [[] for _ in pairs]
    for c, (free, solution) in zip(moduli, solutions.items(), strict=True):
        for n, x in solution.items():
            summands[n].append(c if x == solution[free] else sympy.Rational(x, solution[free]) * c)
    values = [sympy.Add(*parts) for parts in summands]
    total, number = group._table.metric, len(group._table.holonomy)
    reference = (sympy.Rational(total[i][j], number) for i, j in map(pairs.__getitem__, solutions))
    return InvariantMetric(
        moduli,
        sympy.ImmutableMatrix(k, k, [values[place[i, j]] for i in range(k) for j in range(k)]),
        dict(zip(moduli, reference, strict=True)),
    )


def reference_metric(group: Group) -> tuple[tuple[Fraction, ...], ...]:
    """The matrix at `invariant_metric(group).reference_point`, without SymPy."""
    total, number = group._table.metric, len(group._table.holonomy)
    return tuple(tuple(Fraction(x, number) for x in row) for row in total)


def symmetric_matrix(G: MetricLike, size: int | None = None) -> sympy.ImmutableMatrix:
    """A user's metric, numeric or symbolic, made exact. A numeric one must be positive definite."""
    matrix = G.matrix if isinstance(G, InvariantMetric) else G
    matrix = exact_matrix(matrix, "the metric", size)
    for i, j in combinations(range(matrix.rows), 2):
        gap, scale = matrix[i, j] - matrix[j, i], matrix[i, i] * matrix[j, j]
        rounded = gap.is_Rational and scale.is_Rational and gap**2 < rational(ROUNDING_TOLERANCE**2) * scale
        if gap != 0 and not rounded and sympy.simplify(gap) != 0:
            raise MetricError(
                f"the metric is not symmetric: entry ({i}, {j}) is {matrix[i, j]}, "
                f"but ({j}, {i}) is {matrix[j, i]}"
            )
    matrix = matrix.upper_triangular() + matrix.upper_triangular(1).T
    if not matrix.free_symbols and not _may_be_definite(matrix):
        raise MetricError("the metric is not positive definite; check its entries")
    return matrix


def _may_be_definite(matrix: sympy.ImmutableMatrix) -> bool:
    """Exact for rational entries. Others get 50 digits, and the benefit of the doubt beyond the 40th."""
    values = [x if x.is_Rational else x.evalf(50) for x in matrix]
    if not all(x.is_Rational or x.is_Float for x in values):
        return all(x.is_real is not False for x in values)
    k, margin = matrix.rows, sympy.Rational(int(any(x.is_Float for x in values)), 10**40)
    rows = [
        [sympy.Rational(values[i * k + j]) * (1 + margin * int(i == j)) for j in range(k)] for i in range(k)
    ]
    return is_positive_definite(over_one_denominator(rows)[0])
