# Adds a block of whole points to a theta function at many nodes, whose norms differ by a factor.

from rfm_numeric._kernel.base.structs cimport MAX_NORM, MAX_RUNGS, rung_moment_count


cdef struct Rung:
    vec real
    vec imag
    vec size
    vec reach


cdef inline int climb(
    const Sweep* plan, vec norm, vec cosine, vec sine, Rung* rungs, int reached, vec* terms
) noexcept nogil:
    """Add one vector of points to every rung that has one of them, and return how many do. `terms` receives
    each rung's exp(-x). Rungs from `reached` on are yet to be zeroed."""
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
            terms[at + i] = term
        at += TOGETHER
    return at


cdef void add_rung_moments(Walk* walk, int place, vec cosine, vec sine, const vec* terms, int rungs) noexcept nogil:
    """For the vector of points at this place. All rungs share its products of coordinates and phases."""
    cdef int count = rung_moment_count(walk.plan.dim), n = 0, rung, i, j
    cdef vec* sums
    cdef vec v[MAX_DIM + 1]
    cdef vec real, imag
    for j in range(walk.plan.dim + 1):
        v[j] = column(walk.blocks[0], COORDINATES + j - 1)[place] if j else splat(1)
        for i in range(j + 1):
            real, imag, sums = v[i] * v[j] * cosine, v[i] * v[j] * sine, walk.moment_sums + n
            for rung in range(rungs):
                sums[0], sums[1] = sums[0] + terms[rung] * real, sums[1] + terms[rung] * imag
                sums += count
            n += 2


cdef void climb_ladder(Walk* walk) noexcept nogil:
    cdef const Sweep* plan = walk.plan
    cdef vec* norms = column(walk.blocks[0], NORM)
    cdef vec* phases = column(walk.blocks[0], PHASE)
    cdef int points = walk.filled[0], reached = 0, group, place, height, i
    cdef Rung rungs[MAX_RUNGS]
    cdef vec terms[MAX_RUNGS]
    cdef vec cosine[TOGETHER]
    cdef vec sine[TOGETHER]
    cdef Totals* totals
    walk.filled[0] = 0
    pad(norms, points, plan.cutoffs[0])
    pad(phases, points, 0)
    for i in range(plan.dim if plan.derivatives else 0):
        pad(column(walk.blocks[0], COORDINATES + i), points, 0)
    for i in range(TOGETHER):
        cosine[i], sine[i] = splat(1), splat(0)
    for group in range((points - 1) // (TOGETHER * LANES) + 1):
        if walk.phased:
            cos_sin(phases + group * TOGETHER, cosine, sine)
        for i in range(TOGETHER):
            place = group * TOGETHER + i
            height = climb(plan, norms[place], cosine[i], sine[i], rungs, reached, terms)
            reached = max(reached, height)
            if plan.derivatives:
                add_rung_moments(walk, place, cosine[i], sine[i], terms, min(height, plan.rungs))
    for i in range(min(reached, plan.rungs)):
        totals = walk.totals + i
        totals.real = plus(totals.real, widen(total(rungs[i].real)))
        totals.imag = plus(totals.imag, widen(total(rungs[i].imag)))
        totals.size += total(rungs[i].size)
        totals.reach += total(rungs[i].reach)
    if plan.derivatives:
        hand_over_moments(walk, min(reached, plan.rungs) * rung_moment_count(plan.dim))
    walk.totals.points += points
