cimport cython

from .limbs cimport limb

cdef enum:
    # Each entry of the tables comes from the one before, which costs up to this many limbs in all.
    TABLE_GUARD = 2


@cython.final
cdef class Exponential:
    cdef list memory
    cdef int stride, parts, depth
    cdef limb* coefficients
    cdef limb* tables
    cdef limb* wholes

    cdef void series(self, limb* out, const limb* x, int small_bits, limb* spare, int n) noexcept
    cdef void of_fraction(self, limb* out, const limb* x, limb* spare, int n) noexcept
    cdef void decay(self, limb* out, const limb* x, limb* spare, int n) noexcept
