"""Determinants of symbolic matrices, block by block and in factors."""

from collections.abc import Callable
from contextlib import suppress
from itertools import combinations, product
from typing import Any, NamedTuple

import sympy
from sympy.polys.matrices import DomainMatrix

from .._errors import LimitError
from .._limits import MAX_DETERMINANT_TERMS

# Simplifying takes long and gains little beyond this many nodes of an expression's tree, or symbols.
_WORTH_SIMPLIFYING = 600
_FEW_SYMBOLS = _FEW_ROWS = 4
_LARGEST_SPLIT = 12  # rows of a block in which smaller ones are sought


class Factored(NamedTuple):
    """A matrix that is linear in some variables, and its determinant as a polynomial in them."""

    values: list[sympy.Expr]  # the entries of the matrix that the variables stand for
    constant: sympy.Rational
    factors: list[tuple[Any, int]]  # polynomials of one ring, with their exponents
    general: bool  # whether the matrix is symmetric with each entry of its upper triangle a variable

    def evaluate(self, polynomial: Any) -> sympy.Expr:
        return polynomial.as_expr(*self.values)


def expanded(expression: sympy.Expr) -> sympy.Expr:
    """As `sympy.expand`, but far quicker for a polynomial with rational coefficients."""
    if expression.free_symbols and not expression.has(sympy.Float):
        with suppress(ValueError):
            return sympy.QQ[tuple(sympy.ordered(expression.free_symbols))].from_sympy(expression).as_expr()
    return sympy.expand(expression)


def tidy(expression: sympy.Expr) -> sympy.Expr:
    """The expression simplified, if it is small enough for that to be quick."""
    nodes = [expression]
    for node in nodes:
        nodes += node.args
        if len(nodes) > _WORTH_SIMPLIFYING:
            return expression
    if len(expression.free_symbols) <= _FEW_SYMBOLS:
        return sympy.factor(expression) if expression.is_rational_function() else sympy.simplify(expression)
    if any(power.base.is_Add and not power.exp.is_positive for power in expression.atoms(sympy.Pow)):
        return expression
    return min(expression, expanded(expression), key=sympy.count_ops)


def _linear_family(matrix: sympy.ImmutableMatrix) -> tuple[list[sympy.Expr], list[dict[int, Any]]]:
    """As few entries x_a as possible, and rational matrices B_a (flat, sparse), with matrix = sum x_a B_a."""
    flat = list(matrix)
    places: dict[sympy.Expr, dict[int, Any]] = {}
    for n, entry in enumerate(flat):
        for summand in sympy.Add.make_args(entry):
            coefficient, rest = summand.as_coeff_Mul(rational=True)
            if coefficient:
                places.setdefault(rest, {})[n] = sympy.QQ.from_sympy(coefficient)
    echelon, pivots = DomainMatrix(
        dict(enumerate(places.values())), (len(places), len(flat)), sympy.QQ
    ).rref()
    rows = echelon.to_dod()
    return [flat[n] for n in pivots], [rows[a] for a in range(len(pivots))]


def _hidden_blocks(matrix: sympy.ImmutableMatrix) -> list[sympy.ImmutableMatrix]:
    """The blocks that a constant rational change of basis reveals, and a last one for its determinant.

    If B_a X is symmetric for every a, the primary subspaces of X are orthogonal in every B_a.
    """
    size, family = matrix.rows, _linear_family(matrix)[1]
    if not 3 <= size <= _LARGEST_SPLIT or matrix != matrix.T or 2 * len(family) == size * (size + 1):
        return [matrix]
    equations = []
    for B, (i, j) in product(family, combinations(range(size), 2)):
        equation = {m * size + j: B[i * size + m] for m in range(size) if i * size + m in B}
        equations.append(
            equation | {m * size + i: -B[j * size + m] for m in range(size) if j * size + m in B}
        )
    rows = dict(enumerate(filter(None, equations)))
    solutions = DomainMatrix(rows, (len(rows), size**2), sympy.QQ).nullspace().to_Matrix()
    weights = sympy.Matrix([[n**3 + n for n in range(1, solutions.rows + 1)]])  # any irregular ones will do
    X = DomainMatrix.from_Matrix((weights * solutions).reshape(size, size)).to_field()
    spaces = [(X.eval_poly(factor) ** n).nullspace().to_Matrix() for factor, n in X.charpoly_factor_list()]
    if len(spaces) == 1:
        return [matrix]
    scale = sympy.ImmutableMatrix([[sympy.Matrix.vstack(*spaces).det() ** -2]])
    return [*(sympy.ImmutableMatrix(space * matrix * space.T) for space in spaces), scale]


def visible_blocks(matrix: sympy.ImmutableMatrix) -> list[sympy.ImmutableMatrix]:
    """Those that its zeros show."""
    return [matrix.extract(sorted(rows), sorted(rows)) for rows in matrix.connected_components()]


def _blocks(matrix: sympy.ImmutableMatrix) -> list[sympy.ImmutableMatrix]:
    return [block for part in visible_blocks(matrix) for block in _hidden_blocks(part)]


def factored_blocks(matrix: sympy.ImmutableMatrix) -> list[Factored]:
    """Blocks whose determinants multiply to that of the matrix."""
    return list(map(_factored, _blocks(matrix)))


def _factored(matrix: sympy.ImmutableMatrix) -> Factored:
    size, (values, family) = matrix.rows, _linear_family(matrix)
    if not values:
        return Factored([], sympy.S.Zero, [], general=False)
    ring, *variables = sympy.ring(f"x:{len(values)}", sympy.QQ)
    linear = [ring.zero] * size**2
    for variable, B in zip(variables, family, strict=True):
        for n, coefficient in B.items():
            linear[n] += coefficient * variable
    polynomial = _expand_by_minors([linear[i * size : (i + 1) * size] for i in range(size)], ring)
    # The general symmetric determinant is irreducible, which would take long to find out.
    if matrix == matrix.T and 2 * len(values) == size * (size + 1):
        return Factored(values, sympy.S.One, [(polynomial, 1)], general=True)
    constant, factors = polynomial.factor_list()
    return Factored(values, sympy.QQ.to_sympy(constant), factors, general=False)


def _expand_by_minors(rows: list[list[Any]], ring: Any) -> Any:
    """Laplace's expansion with each minor found once. It never divides, which is slow for polynomials."""
    minors = {0: ring.one}  # of the rows so far, by the bit mask of their columns
    for row in rows:
        larger: dict[int, Any] = {}
        for columns, minor in minors.items():
            for j, entry in enumerate(row):
                if entry and not columns >> j & 1:
                    term = minor * (-entry if (columns >> j).bit_count() % 2 else entry)
                    larger[columns | 1 << j] = larger.get(columns | 1 << j, ring.zero) + term
            if sum(map(len, larger.values())) > MAX_DETERMINANT_TERMS:
                raise LimitError(
                    "the symbolic determinant of the metric is beyond the limit; give values to some moduli"
                )
        minors = larger
    return next(iter(minors.values()), ring.zero)


def determinant(
    matrix: sympy.ImmutableMatrix, unexpanded: Callable[[sympy.ImmutableMatrix], sympy.Expr] | None = None
) -> sympy.Expr:
    """The determinant, as a product. `unexpanded` stands in for that of a block which would fill pages."""
    if not matrix.rows:
        return sympy.S.One
    if all(entry.is_Rational for entry in matrix):
        return matrix.det()
    factors = []
    for block in _blocks(matrix):
        if unexpanded and block.rows > _FEW_ROWS and len(block.free_symbols) > _FEW_SYMBOLS:
            factors.append(unexpanded(block))
        else:
            part = _factored(block)
            factors.append(part.constant * sympy.Mul(*(tidy(part.evaluate(f)) ** n for f, n in part.factors)))
    return sympy.Mul(*factors)
