# The error of the trapezoid rule in log tau, and the step that follows from it. docs/accuracy.md derives it.

from libc.math cimport M_PI, acos, exp, fabs, floor, fmax, fmin, ldexp, log, log1p, sqrt


cdef struct Integrand:
    # tau^s exp(-z^2 / (4 tau)) theta(tau), where theta without its phases is at most
    # exp(log_spread - tau) max(1, dim / (2 tau))^(dim / 2). With dim = 0 it is the term of a single point.
    double s
    double z
    int dim
    double log_spread


cdef inline double peak(double s, double z) noexcept nogil:
    """Of tau^s exp(-tau - z^2 / (4 tau))."""
    return (s + sqrt(s * s + z * z)) / 2


cdef inline double log_one_point(double s, double z) noexcept nogil:
    """The logarithm of a close upper bound on the integral of that over log tau, 2 (z/2)^s K_s(z)."""
    cdef double tau = peak(s, z), mass_part = z * z / (4 * tau), log_width = 1 / (12 * s)
    cdef double curvature = fmax(s, 2 * mass_part)
    return s * log(tau) - tau - mass_part + 0.5 * log(2 * M_PI / curvature) + (log_width if curvature == s else 0)


cdef inline double log_all_points(Integrand f, int moment) noexcept nogil:
    """The same for the whole integrand without its phases, each exp(-x) in theta times x^moment, for 0 or 1."""
    cdef double half = f.dim / 2.0
    cdef double near = log_one_point(f.s + moment, f.z)
    if f.dim == 0:
        return f.log_spread + near
    # At s = k/2 the integrand is flat in log tau, down to where the lightest mode with a mass sets in. Doubles span
    # less than 1500 in log tau. Below that only a zero mode is left, whose transform at y >= 1 is at most 1.
    cdef double far = log(1500) if f.s == half and f.z < 1e-6 else log_one_point(f.s - half, f.z)
    far += (half + moment) * log(half + moment)
    return f.log_spread + fmax(near, far) + log1p(exp(-fabs(near - far)))


cdef inline double log_transform(Integrand f, double y, int moment, double* angle) noexcept nogil:
    """A bound on the Fourier transform at y, from turning the contour by about the best angle."""
    cdef double linear = y * y + f.s * f.s - f.z * f.z, root = sqrt(linear * linear + 4 * f.s * f.s * f.z * f.z)
    # The best angle has y^2 = (s tan)^2 + (z sin)^2.
    cdef double cosine = sqrt(2 * f.s * f.s / (linear + root) if linear > 0 else (root - linear) / (2 * f.z * f.z))
    angle[0] = acos(cosine)
    f.z *= cosine
    return log_all_points(f, moment) - (f.s + moment) * log(cosine) - angle[0] * y


cdef inline double log_aliasing(Integrand f, double step, int moment) noexcept nogil:
    """The rule's error is the sum of the transform at the non-zero multiples of 2 pi / step."""
    cdef double y = 2 * M_PI / step, angle
    cdef double first = log_transform(f, y, moment, &angle)
    return first + log(2 / (1 - exp(-angle * y)))


cdef inline double choose_step(Integrand f, double log_tolerance) noexcept nogil:
    """A step with about this aliasing. It has few bits, so that its multiples are exact."""
    cdef double size = log_all_points(f, 0), digits = fmin(fmax(size - log_tolerance, 7) + 0.75, 1500)
    cdef double y = f.s + 0.75 * digits + sqrt(f.z * digits), angle, excess
    cdef int _round
    for _round in range(2):
        excess = log_transform(f, y, 0, &angle) - (size - digits)
        y += excess / angle
    return ldexp(floor(ldexp(2 * M_PI / y, 20)), -20)
