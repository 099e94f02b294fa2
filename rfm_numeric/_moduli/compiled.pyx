"""The compiled part of formulas and points."""

import numpy

from libc cimport math
from libc.math cimport fabs, isfinite, sqrt

from .._kernel.base.structs cimport MAX_DIM, UNIT_ROUNDOFF, Row
from .._kernel.compiled cimport Numbers, open_output, open_plain

include "first_look.pxi"
include "machine.pxi"
