# Elementary functions and the sweep's weight F, on whole vectors.

from libc.math cimport M_LOG2E, M_PI, ceil, fmax
from libc.string cimport memcpy

from .gamma cimport tail_integral
from .lanes cimport LANES, any_less, load, nearest_whole, power_of_two, splat, store, vec, where_less
from .layout cimport NEAR, Sweep

cdef enum:
    DEPTH = 21  # of the continued fraction: good to 2^-53 for x >= NEAR
    TOGETHER = 4

cdef double[17] INVERSE_FACTORIAL
cdef int _n
INVERSE_FACTORIAL[0] = 1
for _n in range(1, 17):
    INVERSE_FACTORIAL[_n] = INVERSE_FACTORIAL[_n - 1] / _n


cdef inline vec exp_minus(vec x) noexcept nogil:
    """exp(-x) for 0 <= x <= 700, as 2^n exp(r). The first part of log 2 has 32 bits: n times it is exact."""
    cdef vec n = nearest_whole(x * -M_LOG2E)
    cdef vec r = (n * -0.6931471803691238 - x) - n * 1.9082149292705877e-10
    cdef vec result = splat(INVERSE_FACTORIAL[12])
    cdef int j
    for j in range(11, -1, -1):
        result = result * r + INVERSE_FACTORIAL[j]
    return result * power_of_two(n)


cdef inline void cos_sin(vec turns, vec* cosine, vec* sine) noexcept nogil:
    """By whole half-turns, then by doubling an angle z within pi/4."""
    cdef vec halves = nearest_whole(turns + turns) * 0.5
    cdef vec parity = halves - nearest_whole(halves)
    cdef vec sign = 1.0 - 8.0 * (parity * parity)
    cdef vec z = (turns - halves) * M_PI
    cdef vec square = -(z * z)
    cdef vec odd = splat(INVERSE_FACTORIAL[15])
    cdef vec even = splat(INVERSE_FACTORIAL[16])
    cdef int j
    for j in range(6, -1, -1):
        odd = odd * square + INVERSE_FACTORIAL[2 * j + 1]
    for j in range(7, -1, -1):
        even = even * square + INVERSE_FACTORIAL[2 * j]
    odd = odd * z
    cdef vec twice = (odd + odd) * sign
    cosine[0] = sign - twice * odd
    sine[0] = twice * even


cdef struct Radial:
    # exp(x) tail_integral(start, x) = numerator(x) / denominator(x) for x >= NEAR; `steps` leads up to the order.
    double start
    int steps
    int degree
    double numerator[DEPTH + 1]
    double denominator[DEPTH + 1]


cdef void expand_fraction(double order, Radial* radial) noexcept nogil:
    """Multiply the continued fraction out. Its denominators are Laguerre polynomials in -x: no term cancels."""
    cdef double* upper = radial.numerator
    cdef double* lower = radial.denominator
    cdef double a, constant, coupling, previous, current
    cdef int i, j
    radial.steps = <int>fmax(ceil(order - 1), 0)
    a = radial.start = order - radial.steps
    radial.degree = 1 if a == 1 else DEPTH
    for i in range(radial.degree + 1):
        upper[i], lower[i] = 0, i == 0
    for j in range(radial.degree, 0, -1):
        constant, coupling, previous = 2 * j - 1 - a, j * (j - a), 0
        for i in range(radial.degree - j + 2):
            current = lower[i]
            lower[i] = previous + constant * current - coupling * upper[i]
            upper[i] = previous = current


cdef inline void weigh_far(
    const Radial* radial, int derivatives, const vec* x, vec** weights, int at
) noexcept nogil:
    """TOGETHER vectors of weights from the exp(-x) that stands in their place. Their steps interleave, since
    each waits for the one before it."""
    cdef vec upper[TOGETHER]
    cdef vec lower[TOGETHER]
    cdef vec* decay = weights[0] + at
    cdef vec inverse, higher
    cdef int i, j
    for i in range(TOGETHER):
        upper[i], lower[i] = splat(0), splat(1)
    for j in range(radial.degree - 1, -1, -1):
        for i in range(TOGETHER):
            upper[i] = upper[i] * x[i] + radial.numerator[j]
            lower[i] = lower[i] * x[i] + radial.denominator[j]
    for i in range(TOGETHER):
        inverse = splat(1) / (lower[i] * x[i])
        upper[i], lower[i] = upper[i] * x[i] * inverse, lower[i] * inverse  # the fraction, and 1 / x
    for j in range(radial.steps):
        for i in range(TOGETHER):
            upper[i] = (upper[i] * (radial.start + j) + 1.0) * lower[i]
    for i in range(TOGETHER if derivatives else 0):
        higher = upper[i]
        for j in range(derivatives):
            higher = (higher * (radial.start + (radial.steps + j)) + 1.0) * lower[i]
            weights[j + 1][at + i] = higher * decay[i]
    for i in range(TOGETHER):
        decay[i] = decay[i] * upper[i]


cdef inline void weigh_block(
    const Sweep* plan, const Radial* radial, const vec* norms, int count, vec** weights
) noexcept nogil:
    """weights[j] = (-d/dx)^j F at `count` vectors of norms, a multiple of TOGETHER, for j up to plan.derivatives."""
    cdef vec* values = weights[0]
    cdef double unit = plan.unit, norm
    cdef int i, j, lane
    for i in range(count):
        values[i] = exp_minus(norms[i]) * unit
    if plan.gaussian:
        for j in range(plan.derivatives):
            memcpy(weights[j + 1], values, count * sizeof(vec))
        return
    for i in range(count // TOGETHER):
        weigh_far(radial, plan.derivatives, norms + i * TOGETHER, weights, i * TOGETHER)
    for i in range(count):
        if any_less(norms[i], splat(NEAR)):
            for lane in range(i * LANES, (i + 1) * LANES):
                norm = (<const double*>norms)[lane]
                for j in range(plan.derivatives + 1 if norm < NEAR else 0):
                    (<double*>weights[j])[lane] = tail_integral(plan.order + j, norm, unit)


cdef void weigh(const Sweep* plan, double* values, Py_ssize_t count, double* size, double* reach) noexcept nogil:
    """Replace each norm x by F(x), adding F to `size` and x F to `reach`."""
    cdef Radial radial
    cdef double norms[64]
    cdef double weights[64]
    cdef vec* targets[3]
    cdef Py_ssize_t start, i
    targets[0] = targets[1] = targets[2] = <vec*>weights
    expand_fraction(plan.order, &radial)
    for start in range(0, count, 64):
        for i in range(64):
            norms[i] = values[start + i] if start + i < count else NEAR
        weigh_block(plan, &radial, <vec*>norms, 64 // LANES, targets)
        for i in range(min(64, count - start)):
            values[start + i] = weights[i]
            size[0] += weights[i]
            reach[0] += weights[i] * norms[i]
