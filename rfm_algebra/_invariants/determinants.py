"""Determinants of symbolic matrices, block by block and in factors."""

from collections.abc import Callable, Iterator, Sized
from contextlib import suppress
from math import lcm
from typing import Any, NamedTuple

import sympy

from .. import _lattices
from .._errors import LimitError
from .._lattices import Indices, SparseRow, sparse_echelon_basis, square_matrix, wedge_row
from .._limits import MAX_DETERMINANT_TERMS
from .._symbolic import rational_matrix
from .isotypic import blocks_of_family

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


def _linear_family(matrix: sympy.ImmutableMatrix) -> dict[int, SparseRow]:
    """As few flat integer matrices B_n as possible, such that matrix = sum of matrix[n] B_n / B_n[n]."""
    places: dict[sympy.Expr, dict[int, sympy.Rational]] = {}
    for n, entry in enumerate(matrix):
        for summand in sympy.Add.make_args(entry):
            coefficient, rest = summand.as_coeff_Mul(rational=True)
            places.setdefault(rest, {})[n] = coefficient
    q = lcm(*(x.q for B in places.values() for x in B.values()))
    return sparse_echelon_basis({n: x.p * q // x.q for n, x in B.items()} for B in places.values())


def _is_general(matrix: sympy.ImmutableMatrix, family: Sized) -> bool:
    return matrix == matrix.T and 2 * len(family) == matrix.rows * (matrix.rows + 1)


def visible_blocks(matrix: sympy.ImmutableMatrix) -> list[sympy.ImmutableMatrix]:
    """Those that its zeros show."""
    return [matrix.extract(sorted(rows), sorted(rows)) for rows in matrix.connected_components()]


def _blocks(matrix: sympy.ImmutableMatrix) -> Iterator[sympy.ImmutableMatrix]:
    """Those that zeros show or a constant change of basis reveals, and one for each change's determinant."""
    for part in visible_blocks(matrix):
        k, family, spaces = part.rows, _linear_family(part).values(), []
        if 3 <= k <= _LARGEST_SPLIT and part == part.T and not _is_general(part, family):
            spaces = blocks_of_family([square_matrix([B.get(n, 0) for n in range(k * k)]) for B in family])
        if len(spaces) < 2:
            yield part
        else:
            yield from (basis * part * basis.T for basis in map(sympy.ImmutableMatrix, spaces))
            yield rational_matrix([[1]], _lattices.determinant(sum(spaces, ())) ** 2)


def factored_blocks(matrix: sympy.ImmutableMatrix) -> list[Factored]:
    """Blocks whose determinants multiply to that of the matrix."""
    return list(map(_factored, _blocks(matrix)))


def _factored(matrix: sympy.ImmutableMatrix) -> Factored:
    size, family = matrix.rows, _linear_family(matrix)
    if not family:
        return Factored([], sympy.S.Zero, [], general=False)
    ring, *variables = sympy.ring(f"x:{len(family)}", sympy.QQ)
    values, linear = [matrix[n] for n in family], [ring.zero] * size**2
    for variable, (pivot, B) in zip(variables, family.items(), strict=True):
        for n, x in B.items():
            linear[n] += sympy.QQ(x, B[pivot]) * variable
    polynomial = _expand_by_minors([linear[i * size : (i + 1) * size] for i in range(size)], ring)
    # The general symmetric determinant is irreducible, which would take long to find out.
    if _is_general(matrix, family):
        return Factored(values, sympy.S.One, [(polynomial, 1)], general=True)
    constant, factors = polynomial.factor_list()
    return Factored(values, sympy.QQ.to_sympy(constant), factors, general=False)


def _expand_by_minors(rows: list[list[Any]], ring: Any) -> Any:
    """Laplace's expansion with each minor found once. It never divides, which is slow for polynomials."""
    minors: dict[Indices, Any] = {(): ring.one}  # of the rows so far, by their columns
    for row in rows:
        larger: dict[Indices, Any] = {}
        for columns, minor in minors.items():
            for longer, term in wedge_row({columns: minor}, row).items():
                larger[longer] = larger.get(longer, ring.zero) + term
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
        elif block.rows == 1 and block[0].is_Atom:
            factors.append(block[0])
        else:
            part = _factored(block)
            factors.append(part.constant * sympy.Mul(*(tidy(part.evaluate(f)) ** n for f, n in part.factors)))
    return sympy.Mul(*factors)
