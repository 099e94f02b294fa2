"""Lattice sums in double precision. The files below make one module, and each uses only those above it."""

from importlib import import_module
from importlib.util import find_spec

import numpy

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS,
    PyBUF_FORMAT,
    PyBUF_STRIDES,
    PyBUF_WRITABLE,
    PyBuffer_IsContiguous,
    PyBuffer_Release,
    PyObject_GetBuffer,
)
from cpython.complex cimport PyComplex_FromDoubles
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport *
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset, strcmp

from . import definiteness, limits, refusals, soft_modes, threads

from .base.aliasing cimport Integrand, choose_step, log_aliasing, log_all_points, log_one_point, peak
from .base.arithmetic cimport require_ieee_arithmetic, unforeseen
from .base.structs cimport *
from .base.theta_bound cimport chernoff_exponent, tail_cutoff, theta_bound
from .base.wide cimport *
from .loops.lanes cimport cpu_has_avx2, cpu_has_avx512

cdef double MAX_EXPONENT = limits.MAX_EXPONENT
cdef double MAX_TURNS = limits.MAX_TURNS
cdef double ROUNDING_MARGIN = limits.ROUNDING_MARGIN
cdef double SMALLEST_EPS = limits.SMALLEST_EPS

include "base/buffers.pxi"
include "base/gamma.pxi"
include "base/lattice.pxi"
include "base/sweep_bounds.pxi"
include "base/dispatch.pxi"

include "methods/metric_changes.pxi"
include "methods/derivative_tensors.pxi"
include "methods/poisson.pxi"
include "methods/orthogonal_blocks.pxi"
include "methods/quadrature_cost.pxi"
include "methods/ewald_split.pxi"
include "methods/thetas.pxi"
include "methods/block_products.pxi"
include "methods/trapezoid_rule.pxi"
include "methods/lowest_nodes.pxi"
include "methods/quadrature.pxi"
include "methods/problem.pxi"
include "methods/shared_dual_side.pxi"

include "entries/single_sum.pxi"
include "entries/prepared_terms.pxi"
include "entries/shifted_sums.pxi"
