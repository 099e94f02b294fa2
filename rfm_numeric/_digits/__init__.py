"""Lattice sums to any number of digits, as Mellin integrals of theta functions (docs/high-precision.md).

This is the path behind `dps`. It shares no code with the kernel, but has the same quadrature and tail bound.
"""

from .lattice_sums import lattice_sum, sum_terms, term_moments
from .refinement import MAX_DIGITS

__all__ = ["MAX_DIGITS", "lattice_sum", "sum_terms", "term_moments"]
