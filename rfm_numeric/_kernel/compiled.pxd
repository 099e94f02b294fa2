# What the other extension modules may call.

cdef enum:
    TABULATED = 40  # tables hold the half-integer orders a with |2 a| up to this


cdef struct Numbers:
    # A contiguous float64 array that holds each number as one double, or as a high and a low part.
    double* data
    bint wide


cdef Py_ssize_t open_plain(object array, int axes, Numbers* numbers) except -1
cdef int open_numbers(object array, Py_ssize_t count, str name, Numbers* numbers) except -1
cdef double* open_output(object array, Py_ssize_t count) except NULL
cdef void* allocate(size_t count, size_t size) except NULL nogil
cdef double tail_integral(double a, double x, double unit) noexcept nogil


cdef inline int fraction_depth(double a, double x) noexcept nogil:
    """Levels after which the continued fraction is good to 2^-53, for a <= 1 and x >= 1."""
    return 1 if a == 1 else <int>(100 / x) + 10


cdef inline bint is_tabulated(double a) noexcept nogil:
    return -<int>TABULATED <= 2 * a <= <int>TABULATED and 2 * a == <int>(2 * a)
