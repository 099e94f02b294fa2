cdef double tail_integral(double a, double x, double unit) noexcept nogil
cdef double reciprocal_gamma(double s) noexcept nogil
