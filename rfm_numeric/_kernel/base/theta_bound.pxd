# The bound W(t) on a theta function, and the bound on its tail that follows. docs/accuracy.md derives both.

from libc.math cimport log


cdef inline double theta_bound(const double* lengths, int stride, int dim, double scale) noexcept nogil:
    """At least the sum of exp(-pi scale^2 |y|^2) over a lattice with any shift. As the scale falls, it grows no
    faster than scale^-dim. The lattice's Gram-Schmidt lengths lie `stride` doubles apart.

    A direction with the spacing d gives at most 1 + 0.0865 / d^6 for d >= 1, and (1 + 0.0865 d^6) / d below that.
    """
    cdef double above = 1, below = 1, spacing, sixth
    cdef int i
    for i in range(dim):
        spacing = scale * lengths[i * stride]
        if spacing < 3:  # beyond, the true factor is within 2e-12 of 1
            sixth = (spacing * spacing * spacing) * (spacing * spacing * spacing)
            above *= 1 + 0.0865 * sixth if spacing < 1 else sixth + 0.0865
            below *= spacing if spacing < 1 else sixth
    return above / below * (1 + 1e-9)


cdef inline double chernoff_exponent(int dim, double cutoff) noexcept nogil:
    """For any 0 < a < 1, the sum of exp(-|y|^2) over |y|^2 >= cutoff is at most W(a) exp(-(1 - a) cutoff).
    This is about the best a."""
    return 0.5 * dim / max(cutoff, dim)


cdef inline double tail_cutoff(double bound, double exponent, double digits) noexcept nogil:
    """The cutoff at which that tail is exp(-digits), given W at the exponent a."""
    return (log(bound) + digits) / (1 - exponent)
