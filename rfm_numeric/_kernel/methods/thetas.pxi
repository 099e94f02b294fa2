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
    # For second moments, and otherwise null: the sum with v_i v_j in each term, the origin's too, for each pair
    # from v = (1, sqrt(t) R x). The sums of |term| and of |sqrt(t) R x|^2 |term| are at most `size` and `reach`.
    double complex* moments
    double size
    double reach
    double moment_truncation
    double moment_rounding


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
    plan.rungs = count if count > 1 or plan.derivatives else 0


cdef void place_moments(
    const Sweep* plan, const double* found, double complex factor, double scale, double complex resummed, Theta* theta
) noexcept nogil:
    """From a rung's sums, whose coordinates lack the `scale`. Resumming a direction turns its coordinate into
    -i w, and its square into 1/2 - w^2. The half multiplies the whole `resummed` theta function."""
    cdef double complex scales[MAX_DIM + 1]
    cdef int places[MAX_DIM + 1]
    cdef double complex moment
    cdef int i, j
    scales[0], places[0] = 1, 0
    for j in range(plan.dim):
        scales[j + 1], places[j + 1] = -1j * scale if j < plan.duals else scale, 1 + coordinate(j, plan.duals)
    for j in range(1, plan.dim + 1):
        for i in range(j + 1):
            moment.real, moment.imag = found[2 * pair_index(i, j)], found[2 * pair_index(i, j) + 1]
            if plan.mirrored:  # x and -x leave the sines of odd moments, and the cosines of even ones
                moment = moment.real if i else 1j * moment.imag
            moment = moment * factor * scales[i] * scales[j] + (resummed / 2 if i == j <= plan.duals else 0)
            theta.moments[pair_index(min(places[i], places[j]), max(places[i], places[j]))] = moment


cdef int sum_ladder(
    const Problem* problem, const Node* nodes, int count, bint with_origin, Theta* thetas, double* scratch,
    Estimate* estimate
) except -1 nogil:
    cdef Sweep plan
    cdef Ladder ladder
    cdef Totals totals[MAX_RUNGS]
    cdef bint direct = best_duals(problem.lattice, nodes.t) == 0
    cdef int base = count - 1 if direct else 0, direction = -1 if direct else 1, i, _level
    cdef double base_factor = plan_node(problem, nodes[base].t, estimate, &plan), factor, root
    plan_ladder(&plan, nodes + base, direction, count, &ladder)
    memset(totals, 0, count * sizeof(Totals))
    if plan.derivatives:
        totals[0].moments = <double*>memset(scratch, 0, count * rung_moment_count(plan.dim) * sizeof(double))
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
        if not plan.derivatives:
            continue
        theta.moments[0].real, theta.moments[0].imag = theta.real + (not with_origin), theta.imag
        place_moments(
            &plan, scratch + i * rung_moment_count(plan.dim), factor * (real + 1j * imag), root, theta.moments[0], theta
        )
        theta.size = factor * (copies * totals[i].size + zero_mode) + theta.truncation
        theta.size += direct and is_zero(problem.shift, plan.dim)
        theta.moment_truncation = theta.truncation * (max(ladder.cutoffs[i] * ladder.rates[i], 2) + 1)
        theta.moment_rounding = theta.rounding * (2 + (totals[i].reach / totals[i].size if totals[i].size else 0))
        theta.reach = factor * copies * totals[i].reach + theta.moment_truncation + (0 if direct else theta.size / 2)
    return 0


cdef int find_thetas(
    const Problem* problem, const Node* nodes, int count, bint with_origin, Theta* thetas, double* scratch,
    Estimate* estimate
) except -1 nogil:
    """For up to MAX_RUNGS nodes and a problem with no angle. The estimate says whether moments are wanted, and
    counts the points. `scratch` has room for the rungs' moments."""
    cdef int dim = problem.lattice.dim, start = 0, end, duals
    while start < count:
        duals, end = best_duals(problem.lattice, nodes[start].t), start + 1
        while end < count and (duals == dim or (duals == 0 and best_duals(problem.lattice, nodes[end].t) == 0)):
            end += 1
        sum_ladder(problem, nodes + start, end - start, with_origin, thetas + start, scratch, estimate)
        start = end
    return 0
