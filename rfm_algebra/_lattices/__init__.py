"""Integer matrices and lattices on plain Python integers.

SymPy has these normal forms too, but takes milliseconds where a scan has microseconds, and its
transformations grow to hundreds of digits in skewed bases.
"""

# ruff: noqa: F401
# mypy: implicit-reexport
from .congruences import solve_modulo_one
from .elimination import determinant, echelon_basis, inverse, is_positive_definite, over_one_denominator
from .matrices import (
    Matrix,
    Vector,
    apply,
    dot,
    identity,
    minus_identity,
    multiply,
    negated,
    primitive,
    transpose,
)
from .normal_forms import (
    divide,
    hermite,
    image_and_kernel,
    integer_kernel,
    invariant_factors,
    kernel_within,
    saturated,
)
from .rational_vectors import RationalVector
from .short_vectors import Budget, OverBudgetError, ReducedLattice, reduce_basis
from .theta_series import ThetaSeries
