# Adds a block of whole points to the totals: weights, phases and moments.

from libc.math cimport fabs

from rfm_numeric._kernel.base.wide cimport plus, widen
from rfm_numeric._kernel.loops.lanes cimport total


cdef inline double dot(const vec* a, const vec* b, int count) noexcept nogil:
    cdef vec parts[TOGETHER]
    cdef Py_ssize_t group, i
    for i in range(TOGETHER):
        parts[i] = splat(0)
    for group in range(count // TOGETHER):
        for i in range(TOGETHER):
            parts[i] = parts[i] + a[group * TOGETHER + i] * b[group * TOGETHER + i]
    return total((parts[0] + parts[1]) + (parts[2] + parts[3]))


cdef inline void add_two_dots(const vec* a, const vec* b, double sign, int count, double* results) noexcept nogil:
    """With b and with the column after it. Loads limit a dot product, and these share theirs of a."""
    cdef const vec* c = column(<double*>b, 1)
    cdef vec with_b[TOGETHER]
    cdef vec with_c[TOGETHER]
    cdef vec shared
    cdef Py_ssize_t group, i
    for i in range(TOGETHER):
        with_b[i] = with_c[i] = splat(0)
    for group in range(count // TOGETHER):
        for i in range(TOGETHER):
            shared = a[group * TOGETHER + i]
            with_b[i] = with_b[i] + shared * b[group * TOGETHER + i]
            with_c[i] = with_c[i] + shared * c[group * TOGETHER + i]
    results[0] += sign * total((with_b[0] + with_b[1]) + (with_b[2] + with_b[3]))
    results[1] += sign * total((with_c[0] + with_c[1]) + (with_c[2] + with_c[3]))


cdef inline void multiply(vec* product, const vec* a, const vec* b, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        product[i] = a[i] * b[i]


cdef inline double* add_last_factors(
    Walk* walk, int count, int start, int end, int duals, int slot, double* moment
) noexcept nogil:
    """With n dual coordinates in all, the factor is Re (-i)^n e(phase): cos, sin, -cos, -sin."""
    cdef const vec* product = column(walk.scratch, slot + (duals & 1))
    cdef double sign = 1 - (duals & 2)
    while start + 1 < end:
        add_two_dots(product, column(walk.blocks[0], COORDINATES + start), sign, count, moment)
        start, moment = start + 2, moment + 2
    if start < end:
        moment[0] += sign * dot(product, column(walk.blocks[0], COORDINATES + start), count)
    return moment + (start < end)


cdef double* add_products(
    Walk* walk, int count, int factors, int start, int duals, int slot, double* moment
) noexcept nogil:
    """Add the moments that have `factors` more coordinates, from level `start` up, and return the next one.

    Scratch columns slot and slot + 1 hold the product so far, times cos and sin. It has `duals` dual coordinates.
    """
    cdef int dim = walk.plan.dim, first_direct = walk.plan.duals, level, wave
    cdef vec* y
    if factors == 1:
        moment = add_last_factors(walk, count, start, first_direct, duals + 1, slot, moment)
        moment = add_last_factors(walk, count, max(start, first_direct), dim, duals, slot, moment)
        return add_last_factors(walk, count, dim, walk.moment_levels, duals + 1, slot, moment)
    for level in range(start, walk.moment_levels):
        y = column(walk.blocks[0], COORDINATES + level)
        for wave in range(walk.waves):
            multiply(column(walk.scratch, slot + 2 + wave), column(walk.scratch, slot + wave), y, count)
        moment = add_products(
            walk, count, factors - 1, level, duals + (level < first_direct or level == dim), slot + 2, moment
        )
    return moment


cdef void drop_signs(Walk* walk, int count) noexcept nogil:
    cdef double* coordinates
    cdef int level, i
    for i in range(count):
        column(walk.blocks[0], COSINE)[i] = column(walk.blocks[0], SINE)[i] = splat(1)
    for level in range(walk.plan.dim):
        coordinates = <double*>column(walk.blocks[0], COORDINATES + level)
        for i in range(count * LANES):
            coordinates[i] = fabs(coordinates[i])


cdef void add_moments(Walk* walk, int count) noexcept nogil:
    cdef double* moment = walk.totals.moments
    cdef int order, wave, i
    for i in range(count if walk.plan.line_coordinate else 0):
        column(walk.blocks[0], COORDINATES + walk.plan.dim)[i] = splat(walk.plan.line_coordinate)
    if walk.plan.absolute:
        drop_signs(walk, count)
    for order in range(1, walk.plan.derivatives + 1):
        for wave in range(2):
            multiply(column(walk.scratch, wave), walk.weights[order], column(walk.blocks[0], COSINE + wave), count)
        moment = add_products(walk, count, 2 * order, 0, 0, 0, moment)


cdef void sum_points(Walk* walk) noexcept nogil:
    cdef const Sweep* plan = walk.plan
    cdef Totals* totals = walk.totals
    cdef double* block = walk.blocks[0]
    cdef vec* norms = column(block, NORM)
    cdef vec* phases = column(block, PHASE)
    cdef vec* weights = walk.weights[0]
    cdef int points = walk.filled[0], count = ((points - 1) // (TOGETHER * LANES) + 1) * TOGETHER, group, at, i
    cdef bint derivatives = plan.derivatives
    cdef vec real = splat(0), imag = splat(0), size = splat(0), reach = splat(0)
    cdef vec cosine[TOGETHER]
    cdef vec sine[TOGETHER]
    walk.filled[0] = 0
    pad(norms, points, NEAR)
    pad(phases, points, 0)
    for i in range(plan.dim if plan.derivatives else 0):
        pad(column(block, COORDINATES + i), points, 0)
    weigh_block(plan, &walk.radial, norms, count, walk.weights)
    for i in range(plan.derivatives + 1):
        pad(walk.weights[i], points, 0)
    for group in range(0 if walk.phased else count // TOGETHER):
        at = group * TOGETHER
        real = size = size + ((weights[at] + weights[at + 1]) + (weights[at + 2] + weights[at + 3]))
    if not walk.phased:
        totals.reach += fabs(dot(weights, norms, count))
    for group in range(count // TOGETHER if walk.phased else 0):
        at = group * TOGETHER
        cos_sin(phases + at, cosine, sine)
        for i in range(TOGETHER):
            size, reach = size + weights[at + i], reach + weights[at + i] * norms[at + i]
            real, imag = real + weights[at + i] * cosine[i], imag + weights[at + i] * sine[i]
            if derivatives:
                column(block, COSINE)[at + i], column(block, SINE)[at + i] = cosine[i], sine[i]
    if plan.derivatives:
        add_moments(walk, count)

    totals.real = plus(totals.real, widen(total(real)))
    totals.imag = plus(totals.imag, widen(total(imag)))
    totals.size += fabs(total(size))
    totals.reach += fabs(total(reach))
    totals.points += points
