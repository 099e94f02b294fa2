cimport cython

from .limbs cimport limb


@cython.final
cdef class Table:
    cdef list memory
    cdef Py_ssize_t slots, capacity, count
    cdef int key_size, width
    cdef limb generation
    cdef limb* index
    cdef limb* entries

    cdef void clear(self) noexcept
    cdef limb* find(self, const limb* key, int size, bint* is_new) noexcept
