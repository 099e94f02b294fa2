# Adds a block of whole points to a theta function at many nodes, whose norms differ by a factor.

from rfm_numeric._kernel.base.structs cimport MAX_NORM, MAX_RUNGS


cdef struct Rung:
    vec real
    vec imag
    vec size
    vec reach


cdef inline int climb(const Sweep* plan, vec norm, vec cosine, vec sine, Rung* rungs, int reached) noexcept nogil:
    """Add one vector of points to every rung that has one of them. Rungs from `reached` on are yet to be zeroed."""
    cdef vec x[TOGETHER]
    cdef vec decay[TOGETHER]
    cdef vec term
    cdef Rung* rung
    cdef int at = 0, i
    while at < plan.rungs and any_less(norm, splat(plan.cutoffs[at])):
        for i in range(TOGETHER):
            x[i] = norm * plan.rates[at + i]
            x[i] = where_less(x[i], splat(MAX_NORM + 1), x[i], splat(MAX_NORM + 1))
        exp_minus(x, 1, decay)
        for i in range(TOGETHER):
            rung, term = rungs + at + i, where_less(norm, splat(plan.cutoffs[at + i]), decay[i], splat(0))
            if at >= reached:
                rung.real = rung.imag = rung.size = rung.reach = splat(0)
            rung.real, rung.imag = rung.real + term * cosine, rung.imag + term * sine
            rung.size, rung.reach = rung.size + term, rung.reach + term * x[i]
        at += TOGETHER
    return max(at, reached)


cdef void climb_ladder(Walk* walk) noexcept nogil:
    cdef const Sweep* plan = walk.plan
    cdef vec* norms = column(walk.blocks[0], NORM)
    cdef vec* phases = column(walk.blocks[0], PHASE)
    cdef int points = walk.filled[0], reached = 0, group, i
    cdef Rung rungs[MAX_RUNGS]
    cdef vec cosine[TOGETHER]
    cdef vec sine[TOGETHER]
    cdef Totals* totals
    walk.filled[0] = 0
    pad(norms, points, plan.cutoffs[0])
    pad(phases, points, 0)
    for i in range(TOGETHER):
        cosine[i], sine[i] = splat(1), splat(0)
    for group in range((points - 1) // (TOGETHER * LANES) + 1):
        if walk.phased:
            cos_sin(phases + group * TOGETHER, cosine, sine)
        for i in range(TOGETHER):
            reached = climb(plan, norms[group * TOGETHER + i], cosine[i], sine[i], rungs, reached)
    for i in range(min(reached, plan.rungs)):
        totals = walk.totals + i
        totals.real = plus(totals.real, widen(total(rungs[i].real)))
        totals.imag = plus(totals.imag, widen(total(rungs[i].imag)))
        totals.size += total(rungs[i].size)
        totals.reach += total(rungs[i].reach)
    walk.totals.points += points
