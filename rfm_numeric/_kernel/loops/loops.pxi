# The inner loops, which setup.py compiles once for each instruction set.

from cpython.pycapsule cimport PyCapsule_New

from rfm_numeric._kernel.base.structs cimport Variant

include "elementary.pxi"
include "radial.pxi"
include "columns.pxi"
include "sweep_moments.pxi"
include "totals.pxi"
include "ladder.pxi"
include "sweep.pxi"
include "fold.pxi"

cdef Variant variant = Variant(sweep, weigh, fold)
capsule = PyCapsule_New(&variant, b"variant", NULL)
