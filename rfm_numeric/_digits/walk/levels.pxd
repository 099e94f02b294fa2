cimport cython
from libc.stdint cimport int64_t

from .exponentials cimport Exponential
from .limbs cimport limb, number
from .links cimport Classes, Linear, Phases
from .tables cimport Table


@cython.final
cdef class Level:
    cdef list memory
    cdef Level inner
    cdef Linear centre
    cdef Phases phases
    cdef Classes classes
    cdef Exponential exp
    cdef int index, stride
    # The total has so many entries, each real (1 part) or complex (2).
    cdef int entries, parts

    # For one node: root^2 = rate, decay_squared = exp(-2 rate), and exp(-damping) in every term.
    cdef number root, ratio, rate, decay_squared, lift
    cdef double rough_rate
    cdef int64_t damping
    cdef int bytes_passed
    # A merged level keeps the exponentials of its node that have this many limbs.
    cdef Table decays
    cdef int kept_limbs

    # For one row: n = nearest is its middle, y = n + centre, and pull = rate |y| there.
    cdef int64_t nearest, sign
    cdef number y, pull, middle, chain, factor, rest, total, spare

    cdef number numbers(self, int count) except NULL
    cdef void advance_root(self) noexcept
    cdef void start_node(self, int64_t lift, int n) noexcept
    cdef void decay(self, limb* out, const limb* exponent, int n) noexcept
    cdef bint place(self, const int64_t* point, int n) noexcept
    cdef void weigh_middle(self, int n) noexcept
    cdef void first_ratio(self, limb* out, int sense, int n) noexcept
    cdef void add_moments(self, const limb* inner, int n) noexcept
