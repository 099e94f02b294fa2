# The theta function of one lattice at a run of falling nodes.
#
# At each node the dense directions are Poisson resummed and the sparse ones are not, so no node has more points
# than a cubic lattice, and a positive sum has no cancellation. Where none or all are resummed, the nodes differ
# only by a factor in every norm, and one sweep serves them all: a ladder.


cdef struct Theta:
    double real
    double imag
    double truncation
    double rounding


cdef struct Ladder:
    # From the node with the most points up.
    double rates[MAX_RUNGS]
    double cutoffs[MAX_RUNGS]
    double tails[MAX_RUNGS]  # bounds on what the cutoffs leave out


cdef int best_duals(const Lattice* lattice, double t) noexcept nogil:
    """Resumming a direction multiplies the number of points by t spacing^2 / pi."""
    cdef double product = 1, least = 1, scale = t / M_PI
    cdef int best = 0, i
    for i in range(lattice.dim):
        product *= scale * lattice.root[i][i] * lattice.root[i][i]
        if product < least or product == 0:
            best, least = i + 1, product
    return best


cdef double plan_node(const Problem* problem, double t, const Estimate* wanted, Sweep* plan) noexcept nogil:
    """As `plan_sweep`, with the best directions resummed."""
    cdef double factor = plan_sweep(problem, best_duals(problem.lattice, t), t, wanted, plan)
    plan.order = plan.duals / 2.0  # the power of the norms in the factor
    if not is_zero(problem.shift, plan.dim):
        plan.least = max(t * problem.nearest - plan.dim, 0)
    return factor


cdef void plan_ladder(Sweep* plan, const Node* base, int direction, int count, Ladder* ladder) noexcept nogil:
    """`choose_cutoff` for every rung, whose node is base[direction * rung]."""
    cdef double digits = 36, cutoff = 0, t
    cdef int i
    for i in range(count):
        digits = max(digits, base[direction * i].digits)
    cdef double exponent = chernoff_exponent(plan.dim, min(digits, MAX_NORM)), rate = 1 - exponent
    cdef double log_spread = log(sweep_theta_bound(plan, exponent))
    for i in range(count, (count + 3) // 4 * 4):
        ladder.rates[i], ladder.cutoffs[i] = 1, 0
    for i in range(count - 1, -1, -1):
        t = base[direction * i].t
        ladder.rates[i] = base.t / t if plan.duals else t / base.t
        digits = min(base[direction * i].digits + log_spread, MAX_NORM * rate)
        cutoff = max(cutoff, digits / (rate * ladder.rates[i]))
        ladder.cutoffs[i] = cutoff * (1 + 1e-9)
        ladder.tails[i] = exp(log_spread - rate * cutoff * ladder.rates[i])
    plan.cutoff, plan.rates, plan.cutoffs = ladder.cutoffs[0], ladder.rates, ladder.cutoffs
    plan.rungs = count if count > 1 else 0


cdef int sum_ladder(
    const Problem* problem, const Node* nodes, int count, bint with_origin, Theta* thetas, Estimate* estimate
) except -1 nogil:
    cdef Sweep plan
    cdef Ladder ladder
    cdef Totals totals[MAX_RUNGS]
    cdef bint direct = best_duals(problem.lattice, nodes.t) == 0
    cdef int base = count - 1 if direct else 0, direction = -1 if direct else 1, i, _level
    cdef double base_factor = plan_node(problem, nodes[base].t, estimate, &plan), factor, root
    plan_ladder(&plan, nodes + base, direction, count, &ladder)
    memset(totals, 0, count * sizeof(Totals))
    if plan.cutoff > 0:
        run_sweep(&plan, totals)
    estimate.points += totals[0].points

    cdef double norm_error = problem.lattice.norm_error + 2 * UNIT_ROUNDOFF * (count > 1)
    cdef double allowance = term_allowance(&plan, norm_error, totals[0].size, totals[0].reach)
    cdef double copies = 1 + plan.mirrored, real = copies, imag = 0
    # A mirrored sweep leaves out x = 0, and a resummed one holds the origin of the lattice.
    cdef double zero_mode = plan.mirrored and not direct and is_zero(plan.offset, plan.dim)
    cdef double origin = (<int>with_origin - (not direct)) * is_zero(problem.shift, plan.dim)
    cdef Theta* theta
    if plan.mirrored:
        rotate(plan.angle, &real, &imag)
    for i in range(count):
        theta, factor, root = thetas + base + direction * i, base_factor, sqrt(ladder.rates[i])
        for _level in range(plan.duals):
            factor *= root
        theta.real = factor * (real * totals[i].real.high + zero_mode) + origin
        theta.imag = factor * (imag * totals[i].real.high if plan.mirrored else totals[i].imag.high)
        theta.truncation = factor * ladder.tails[i]
        theta.rounding = UNIT_ROUNDOFF * fabs(origin) + factor * (
            copies * (norm_error * totals[i].reach + allowance * totals[i].size)
            + zero_mode * norm_error * (1 + plan.order)
        )
    return 0


cdef int find_thetas(
    const Problem* problem, const Node* nodes, int count, bint with_origin, Theta* thetas, Estimate* estimate
) except -1 nogil:
    """For up to MAX_RUNGS nodes and a problem with no angle. The estimate only counts the points."""
    cdef int dim = problem.lattice.dim, start = 0, end, duals
    while start < count:
        duals, end = best_duals(problem.lattice, nodes[start].t), start + 1
        while end < count and (duals == dim or (duals == 0 and best_duals(problem.lattice, nodes[end].t) == 0)):
            end += 1
        sum_ladder(problem, nodes + start, end - start, with_origin, thetas + start, estimate)
        start = end
    return 0
