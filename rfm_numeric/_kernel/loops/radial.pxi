# The sweep's weight F and its derivatives, on whole vectors.

from libc.math cimport ceil, fmax
from libc.string cimport memcpy

from rfm_numeric._kernel.compiled cimport TABULATED, fraction_depth, is_tabulated, tail_integral
from rfm_numeric._kernel.base.structs cimport NEAR, Sweep
from rfm_numeric._kernel.loops.lanes cimport LANES, any_less, where_less

cdef enum:
    MAX_DEPTH = 19


cdef struct Radial:
    # exp(x) tail_integral(start, x) = numerator(x) / denominator(x) for x >= NEAR; `steps` leads up to the order.
    double start
    int steps
    int degree
    double numerator[MAX_DEPTH + 1]
    double denominator[MAX_DEPTH + 1]


cdef void expand_fraction(double order, Radial* radial) noexcept nogil:
    """Multiply the continued fraction out. Its denominators are Laguerre polynomials in -x: no term cancels."""
    cdef double* upper = radial.numerator
    cdef double* lower = radial.denominator
    cdef double a, constant, coupling, previous, current
    cdef int i, j
    radial.steps = <int>fmax(ceil(order - 1), 0)
    a = radial.start = order - radial.steps
    # At x = NEAR these depths leave 16 ulp, as the rounding of x itself does; further out, far less.
    radial.degree = 1 if a == 1 else MAX_DEPTH if a < -0.5 else 16 if order < 1 else max(14 - radial.steps, 10)
    for i in range(radial.degree + 1):
        upper[i], lower[i] = 0, i == 0
    for j in range(radial.degree, 0, -1):
        constant, coupling, previous = 2 * j - 1 - a, j * (j - a), 0
        for i in range(radial.degree - j + 2):
            current = lower[i]
            lower[i] = previous + constant * current - coupling * upper[i]
            upper[i] = previous = current


# Physical orders are half-integers: theirs are multiplied out once.
cdef Radial[2 * TABULATED + 1] HALF_INTEGER_RADIALS
for _n in range(2 * TABULATED + 1):
    expand_fraction(0.5 * (_n - <int>TABULATED), &HALF_INTEGER_RADIALS[_n])


cdef inline void find_radial(double order, Radial* radial) noexcept nogil:
    if is_tabulated(order):
        radial[0] = HALF_INTEGER_RADIALS[<int>(2 * order) + <int>TABULATED]
    else:
        expand_fraction(order, radial)


cdef inline void weigh_from_fraction(
    const Sweep* plan, const Radial* radial, const vec* x, vec* fraction, const vec* inverse, vec** weights, int at
) noexcept nogil:
    """From the continued fraction and 1 / x, by x f(a + 1) = a f(a) + exp(-x)."""
    cdef vec decay[TOGETHER]
    cdef int i, j
    exp_minus(x, plan.unit, decay)
    for j in range(radial.steps):
        for i in range(TOGETHER):
            fraction[i] = (fraction[i] * (radial.start + j) + 1.0) * inverse[i]
    for i in range(TOGETHER):
        weights[0][at + i] = fraction[i] * decay[i]
    for j in range(plan.derivatives):
        for i in range(TOGETHER):
            fraction[i] = (fraction[i] * (plan.order + j) + 1.0) * inverse[i]
            weights[j + 1][at + i] = fraction[i] * decay[i]


cdef inline void weigh_far(
    const Sweep* plan, const Radial* radial, const vec* norms, vec** weights, int at
) noexcept nogil:
    cdef vec upper[TOGETHER]
    cdef vec lower[TOGETHER]
    cdef vec x[TOGETHER]
    cdef vec first, second, shared
    cdef int i, j
    for i in range(TOGETHER):
        x[i] = where_less(norms[i], splat(NEAR), splat(NEAR), norms[i])  # a tiny one would spoil its partner
        upper[i], lower[i] = splat(1), x[i] + radial.denominator[radial.degree - 1]
    for j in range(radial.degree - 2, -1, -1):
        for i in range(TOGETHER):
            upper[i] = upper[i] * x[i] + radial.numerator[j]
            lower[i] = lower[i] * x[i] + radial.denominator[j]
    # Division is slow: one gives the four quotients of two vectors.
    for i in range(TOGETHER // 2):
        j = i + TOGETHER // 2
        first, second = lower[i] * x[i], lower[j] * x[j]
        shared = splat(1) / (first * second)
        first, second = second * shared, first * shared
        upper[i], lower[i] = upper[i] * x[i] * first, lower[i] * first
        upper[j], lower[j] = upper[j] * x[j] * second, lower[j] * second
    weigh_from_fraction(plan, radial, x, upper, lower, weights, at)


cdef inline void deepen_fraction(double a, int depth, const vec* x, vec* upper, vec* lower, int count) noexcept nogil:
    cdef double j = depth
    cdef int i, _level
    for _level in range(depth):
        for i in range(count):
            upper[i], lower[i] = lower[i], (x[i] + (2 * j - 1 - a)) * lower[i] - upper[i] * (j * (j - a))
        j -= 1


cdef void weigh_near(
    const Sweep* plan, const Radial* radial, const double* norms, const int* places, int count, vec** weights
) noexcept nogil:
    """Up to TOGETHER vectors' worth of the norms below NEAR: by a deeper fraction, or below 1 one by one."""
    cdef vec x[TOGETHER]
    cdef vec upper[TOGETHER]
    cdef vec lower[TOGETHER]
    cdef vec found[3 * TOGETHER]
    cdef vec* targets[3]
    cdef double least = NEAR, a = radial.start, norm
    cdef int i, j
    for i in range(TOGETHER):
        x[i], upper[i], lower[i] = splat(NEAR), splat(0), splat(1)
    for i in range(count):
        if norms[places[i]] >= 1:
            (<double*>x)[i], least = norms[places[i]], min(least, norms[places[i]])
    if count <= TOGETHER // 2 * LANES:  # the others stay at 0
        deepen_fraction(a, fraction_depth(a, least), x, upper, lower, TOGETHER // 2)
    else:
        deepen_fraction(a, fraction_depth(a, least), x, upper, lower, TOGETHER)
    for i in range(TOGETHER):
        upper[i], lower[i] = upper[i] / lower[i], splat(1) / x[i]
    for j in range(3):
        targets[j] = found + j * TOGETHER
    weigh_from_fraction(plan, radial, x, upper, lower, targets, 0)
    for j in range(plan.derivatives + 1):
        for i in range(count):
            norm = norms[places[i]]
            (<double*>weights[j])[places[i]] = (
                (<double*>targets[j])[i] if norm >= 1 else tail_integral(plan.order + j, norm, plan.unit)
            )


cdef void weigh_block(
    const Sweep* plan, const Radial* radial, const vec* norms, int count, vec** weights
) noexcept nogil:
    """weights[j] = (-d/dx)^j F at `count` vectors of norms, a multiple of TOGETHER, for j up to plan.derivatives."""
    cdef int places[TOGETHER * 8]
    cdef int waiting = 0, group, at, i, place
    for group in range(count // TOGETHER):
        at = group * TOGETHER
        if plan.gaussian:
            exp_minus(norms + at, 1, weights[0] + at)
            continue
        weigh_far(plan, radial, norms + at, weights, at)
        for i in range(at, at + TOGETHER):
            if not any_less(norms[i], splat(NEAR)):
                continue
            for place in range(i * LANES, (i + 1) * LANES):
                places[waiting] = place
                waiting += (<const double*>norms)[place] < NEAR
            if waiting > (TOGETHER - 1) * LANES:
                weigh_near(plan, radial, <const double*>norms, places, waiting, weights)
                waiting = 0
    if waiting:
        weigh_near(plan, radial, <const double*>norms, places, waiting, weights)
    for i in range(plan.derivatives if plan.gaussian else 0):
        memcpy(weights[i + 1], weights[0], count * sizeof(vec))


cdef void weigh(const Sweep* plan, double* values, Py_ssize_t count, double* size, double* reach) noexcept nogil:
    """Replace each norm x by F(x), adding F to `size` and x F to `reach`."""
    cdef Radial radial
    cdef double norms[64]
    cdef double weights[64]
    cdef vec* targets[3]
    cdef Py_ssize_t start, i
    targets[0] = targets[1] = targets[2] = <vec*>weights
    find_radial(plan.order, &radial)
    for start in range(0, count, 64):
        for i in range(64):
            norms[i] = values[start + i] if start + i < count else NEAR
        weigh_block(plan, &radial, <vec*>norms, 64 // LANES, targets)
        for i in range(min(64, count - start)):
            values[start + i] = weights[i]
            size[0] += weights[i]
            reach[0] += weights[i] * norms[i]
