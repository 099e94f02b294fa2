cimport cython
from libc.stdint cimport int64_t

from .exponentials cimport Exponential
from .limbs cimport limb
from .tables cimport Table


@cython.final
cdef class Linear:
    cdef list memory
    cdef int count, first, stride
    cdef limb* coefficients

    cdef void evaluate(self, limb* out, const int64_t* point, int n) noexcept


@cython.final
cdef class Phases:
    cdef list memory
    cdef Linear slope
    cdef Exponential turn
    cdef int stride, limbs, filled
    cdef limb* current
    cdef limb* table
    cdef limb* spare

    cdef void follow(self, const int64_t* point, int n) noexcept
    cdef const limb* power(self, int64_t exponent) noexcept
    cdef void rotate(self, limb* x, int64_t exponent, int n) noexcept


@cython.final
cdef class Classes:
    cdef list memory
    cdef Table sums
    cdef int inner, outer, first
    cdef int64_t denominator
    cdef int64_t* matrix
    cdef int64_t* quotients
    cdef int64_t* remainders

    cdef limb* find(self, const int64_t* point, bint even, bint* is_new) noexcept
