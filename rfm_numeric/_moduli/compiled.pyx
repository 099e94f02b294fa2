"""The loops that each point in moduli space needs, and for which NumPy's calls would take longer than the work."""

import numpy

from libc cimport math
from libc.math cimport fabs, isfinite, sqrt

from .._kernel.base.structs cimport MAX_DIM, UNIT_ROUNDOFF, Row
from .._kernel.compiled cimport Numbers, open_output, open_plain

cdef object empty = numpy.empty, contiguous = numpy.ascontiguousarray

include "linear_formulas.pxi"
include "programs.pxi"
include "cholesky.pxi"
include "bilinear.pxi"
