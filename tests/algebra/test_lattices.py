"""Elimination and normal forms against SymPy's, and short vectors against a box."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import sympy
from hypothesis import assume, given
from hypothesis import strategies as st
from manifolds import unimodular_matrices
from sympy.matrices.normalforms import invariant_factors as sympy_invariant_factors

from rfm_algebra._lattices import (
    Budget,
    RationalVector,
    ReducedLattice,
    determinant,
    echelon_basis,
    echelon_modulo_two,
    hermite,
    identity,
    image_and_kernel,
    invariant_factors,
    inverse,
    is_positive_definite,
    kernel_within,
    modulo_two,
    multiply,
    null_space,
    one_solution,
    reduce_basis,
    solve_modulo_one,
    transpose,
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
    assert hermite(kernel_within(rows, identity(len(rows[0])))) == kernel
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


@given(matrices(4, 4, 2), st.integers(-3, 12))
def test_definiteness(rows, shift):
    form = sympy.Matrix(rows) + sympy.Matrix(rows).T + shift * sympy.eye(4)
    assert is_positive_definite([list(map(int, row)) for row in form.tolist()]) == form.is_positive_definite


@given(any_shape)
def test_echelon_basis(rows):
    basis, (echelon, pivots) = echelon_basis(rows), sympy.Matrix(rows).rref()
    assert tuple(basis) == pivots
    assert [[Fraction(x, row[j]) for x in row] for j, row in basis.items()] == echelon.tolist()[: len(pivots)]
    assert all(row[j] > 0 and math.gcd(*row) == 1 for j, row in basis.items())


@given(any_shape)
def test_sparse_solutions_are_the_echelon_basis_of_the_null_space(rows):
    size = len(rows[0])
    solutions = null_space([dict(enumerate(row)) for row in rows], size)
    expected = sympy.Matrix([list(vector) for vector in sympy.Matrix(rows).nullspace()]).rref()[0]
    scaled = [[Fraction(row.get(n, 0), row[j]) for n in range(size)] for j, row in solutions.items()]
    assert scaled == expected.tolist()
    assert all(row[j] > 0 and math.gcd(*row.values()) == 1 for j, row in solutions.items())


@given(matrices(4, 4, 3))
def test_full_rank_modulo_two_means_an_odd_determinant(rows):
    basis = echelon_modulo_two(map(modulo_two, rows))
    assert (len(basis) == 4) == (determinant(rows) % 2 == 1)
    assert all(sum(other >> (row.bit_length() - 1) & 1 for other in basis) == 1 for row in basis)


@given(matrices(3, 2, 2), matrices(1, 3, 5))
def test_one_solution_against_a_search(rows, sixths):
    constants, n = RationalVector.reduced(sixths[0], 6), 6 * math.prod(invariant_factors(rows))
    points = np.array(list(product(range(n), repeat=2)))
    exists = ((points @ np.array(rows).T + np.array(sixths) * n // 6) % n == 0).all(axis=1).any()
    found = one_solution(rows, constants)
    assert found.mapped(rows).plus(constants).is_integral() if exists else found is None


@given(matrices(2, 4, 3), unimodular_matrices(4, largest=1000))
def test_a_kernel_within_a_sublattice(equations, skewed):
    space = tuple(map(tuple, skewed[:3]))
    combinations = image_and_kernel(multiply(equations, transpose(space)))[2]
    assert hermite(kernel_within(equations, space)) == hermite(multiply(combinations, space))


def box_and_norms(rows, quarters):
    """A well-conditioned metric, and four times the points of a shifted box, with their norms."""
    frame = np.array(rows) + 4 * np.eye(3, dtype=int)
    box = 4 * np.array(list(product(range(-5, 6), repeat=3))) + quarters
    return multiply(frame.tolist(), frame.T.tolist()), box, ((box @ frame) ** 2).sum(axis=1)


@given(matrices(3, 3, 1), matrices(1, 3, 3), unimodular_matrices(3, largest=1000), st.integers(0, 3))
def test_the_shortest_vectors_against_a_box(rows, quarters, skewed, slack):
    metric, box, norms = box_and_norms(rows, quarters[0])
    least = int(norms[norms > 0].min())
    offset = RationalVector.reduced(quarters[0], 4).mapped(transpose(inverse(skewed)[0]))
    norm, vectors = ReducedLattice(skewed, metric).shortest(offset, slack)
    assert norm == Fraction(least, 16)
    expected = box[(norms > 0) & (norms <= least + 16 * slack)].tolist()
    assert sorted([4 * x for x in vector.fractions()] for vector in vectors) == sorted(expected)


def test_a_long_thin_lattice_takes_few_steps():
    metric = ((1, 0, 0), (0, 10**40, 10**40 // 2 - 1), (0, 10**40 // 2 - 1, 10**40))
    norm, vectors = ReducedLattice(((1, 0, 0), (0, 1, 0), (0, 0, 1)), metric).shortest(
        RationalVector((1, 1, 1), 2)
    )
    assert (norm, len(vectors)) == (Fraction(10**40 + 3, 4), 4)


@given(matrices(3, 3, 1), unimodular_matrices(3, largest=1000), st.integers(1, 12))
def test_primitive_vectors_against_a_box(rows, skewed, count):
    metric, box, norms = box_and_norms(rows, [0, 0, 0])
    pairs = zip((norms // 16).tolist(), map(tuple, (box // 4).tolist()), strict=True)
    ranked = sorted((norm, v) for norm, v in pairs if math.gcd(*v) == 1 and v > (0, 0, 0))
    found = ReducedLattice(skewed, metric).primitive_vectors(count, Budget(10**4))
    signed = sorted((norm, max(v, tuple(-x for x in v))) for norm, v in found)
    assert signed == [pair for pair in ranked if pair[0] <= ranked[count - 1][0]]
