"""Integer normal forms against SymPy's."""

from itertools import product

import sympy
from hypothesis import assume, given
from hypothesis import strategies as st
from manifolds import unimodular_matrices
from sympy.matrices.normalforms import invariant_factors as sympy_invariant_factors

from rfm_algebra._lattices import (
    determinant,
    hermite,
    image_and_kernel,
    invariant_factors,
    inverse,
    multiply,
    reduce_basis,
    solve_modulo_one,
)


def matrices(height, width, largest=9):
    row = st.lists(st.integers(-largest, largest), min_size=width, max_size=width)
    return st.lists(row, min_size=height, max_size=height)


any_shape = st.tuples(st.integers(1, 5), st.integers(1, 5)).flatmap(lambda shape: matrices(*shape))


@given(st.integers(1, 5).flatmap(lambda n: matrices(n, n, 3)))
def test_determinant_and_inverse(rows):
    matrix = sympy.Matrix(rows)
    assert determinant(rows) == matrix.det()
    if matrix.det():
        numerators, denominator = inverse(rows)
        assert sympy.Matrix(numerators) / denominator == matrix.inv()


@given(matrices(4, 5), unimodular_matrices(4, largest=1000))
def test_hermite_form_depends_on_the_lattice_alone(rows, change):
    assert hermite(multiply(change, rows)) == hermite(rows)


@given(any_shape)
def test_invariant_factors(rows):
    assert invariant_factors(rows) == [n for n in sympy_invariant_factors(sympy.Matrix(rows)) if n]


@given(any_shape)
def test_preimages_and_kernel_are_a_basis(rows):
    image, preimages, kernel = image_and_kernel(rows)
    matrix, basis = sympy.Matrix(rows), sympy.Matrix(preimages + kernel)
    assert abs(basis.det()) == 1
    assert len(image) == matrix.rank()
    assert (basis * matrix.T).tolist() == [*map(list, image), *[[0] * len(rows)] * len(kernel)]


@given(unimodular_matrices(6, largest=1000))
def test_reduction_undoes_a_skewed_basis(skewed):
    reduced, change = reduce_basis(tuple(map(tuple, skewed)))
    assert multiply(change, skewed) == reduced
    assert abs(determinant(change)) == 1
    assert max(sum(x * x for x in row) for row in reduced) <= 2**5  # LLL's guarantee for Z^6


@given(matrices(2, 2, 3))
def test_solutions_on_the_torus_against_a_search(rows):
    n = abs(determinant(rows))
    assume(n)
    points, directions = solve_modulo_one(rows, "points")
    searched = [
        z for z in product(range(n), repeat=2) if all((a * z[0] + b * z[1]) % n == 0 for a, b in rows)
    ]
    assert [tuple(n * x for x in point.fractions()) for point in points] == searched
    assert directions == ()
