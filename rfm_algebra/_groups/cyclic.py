"""Cyclic flat manifolds: matrices of finite order and mapping tori."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from math import lcm

import sympy

from .._elements.element import Element
from .._elements.rotations import rotation_of
from .._errors import InputError, LimitError
from .._lattices import Matrix, direct_sum, identity
from .._limits import MAX_DIMENSION, MAX_ENUMERATED_DIMENSION
from .._numbers import brief, integer_matrix, manifold_dimension
from .._symbolic import exact_expression, rational_matrix
from .._types import MatrixLike, NumberLike
from .group import Group


def companion_matrix(p: sympy.Expr | sympy.Poly, x: sympy.Symbol) -> sympy.ImmutableMatrix:
    """The matrix with ones below the diagonal whose characteristic polynomial is p(x), made monic.

    For x^d + a_{d-1} x^{d-1} + ... + a_0 its last column is -a_0, ..., -a_{d-1}.

    >>> from sympy.abc import x
    >>> from rfm_algebra import companion_matrix
    >>> companion_matrix(x**2 + x + 1, x).tolist()
    [[0, -1], [1, -1]]
    """
    if not isinstance(x, sympy.Symbol):
        raise InputError(f"x must be a SymPy symbol, not {brief(x)}")
    if not isinstance(p, sympy.Expr | sympy.Poly):
        raise InputError(f"p must be a SymPy expression such as x**2 + 1, not {brief(p)}")
    expression = exact_expression(p.as_expr(), "p")
    if not expression.is_polynomial(x):
        raise InputError(f"{expression} is no polynomial in {x}")
    if _degree_bound(expression, x) > MAX_DIMENSION:
        raise LimitError(f"the degree of p is beyond the limit of {MAX_DIMENSION}")
    polynomial = sympy.Poly(expression, x)
    if polynomial.degree() < 1:
        raise InputError(f"p must have degree 1 or more in {x}, but it is {expression}")
    return sympy.ImmutableMatrix(sympy.Matrix.companion(polynomial.monic()))


def _degree_bound(polynomial: sympy.Expr, x: sympy.Symbol) -> int:
    """The degree as written, found without expanding."""
    if not polynomial.has(x):
        return 0
    if polynomial.is_Pow:
        return _degree_bound(polynomial.base, x) * int(polynomial.exp)
    degrees = [_degree_bound(part, x) for part in polynomial.args]
    return sum(degrees) if polynomial.is_Mul else max(degrees, default=1)


@cache
def cyclotomic_block(n: int) -> Matrix:
    x = sympy.Dummy()
    return integer_matrix(companion_matrix(sympy.cyclotomic_poly(n, x), x), "a companion matrix")


def cyclotomic_orders(k: int) -> list[tuple[int, ...]]:
    """The orders of the blocks of each of `finite_order_matrices`."""
    # The degree of the n-th cyclotomic polynomial is at least sqrt(n / 2).
    degrees = ((n, int(sympy.totient(n))) for n in (*range(2, 2 * k * k + 1), 1))
    return sorted(_multisets([pair for pair in degrees if pair[1] <= k], k), key=lambda orders: lcm(*orders))


def _multisets(blocks: list[tuple[int, int]], size: int) -> Iterator[tuple[int, ...]]:
    """The multisets of orders n, from pairs (n, degree), whose degrees add up to the size."""
    if not size:
        yield ()
    for i, (n, degree) in enumerate(blocks):
        if degree <= size:
            yield from ((n, *rest) for rest in _multisets(blocks[i:], size - degree))


def finite_order_matrices(k: int) -> list[tuple[int, sympy.ImmutableMatrix]]:
    """Pairs (order, matrix), by order: one for each rational conjugacy class of finite order in GL(k, Z).

    Each matrix is a direct sum of companion matrices of cyclotomic polynomials, with the eigenvalues 1
    last. A rational class can hold several integral ones; this lists the block-diagonal one.

    >>> from rfm_algebra import finite_order_matrices
    >>> [order for order, matrix in finite_order_matrices(2)]
    [1, 2, 2, 3, 4, 6]
    """
    k = manifold_dimension(k, "k")
    if k > MAX_ENUMERATED_DIMENSION:
        raise LimitError(
            f"finite_order_matrices goes up to the limit k = {MAX_ENUMERATED_DIMENSION}, not {k}"
        )
    return [(lcm(*x), rational_matrix(direct_sum(*map(cyclotomic_block, x)))) for x in cyclotomic_orders(k)]


def mapping_torus(A: MatrixLike, *, spin_lift: NumberLike | None = None) -> Group:
    """The flat manifold, one dimension up, in which a torus comes back turned by A around a circle.

    Its generator is (z, t) -> (A z, t + 1/n), with n the order of A.

    >>> from rfm_algebra import mapping_torus
    >>> mapping_torus([[0, -1], [1, 0]])
    Group(['-z2, z1, z3+1/4'])
    """
    matrix = integer_matrix(A, "A")
    shift = [*[Fraction(0)] * len(matrix), Fraction(1, rotation_of(matrix).order)]
    return Group([Element(direct_sum(matrix, identity(1)), shift, spin_lift)])
