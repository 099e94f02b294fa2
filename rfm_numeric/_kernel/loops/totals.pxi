# Adds a block of whole points to the totals: weights, phases and moments.

from rfm_numeric._kernel.base.wide cimport plus, widen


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
        reach = reach + (
            (weights[at] * norms[at] + weights[at + 1] * norms[at + 1])
            + (weights[at + 2] * norms[at + 2] + weights[at + 3] * norms[at + 3])
        )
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
