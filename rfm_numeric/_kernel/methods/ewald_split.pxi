# The Ewald split. With f(a, x) = Gamma(a, x) / x^a, and q running over Z^k - h,
#
#     Z Gamma(s) / alpha^s = sum e(h.n) f(s, alpha |n + c|^2)
#                            + (pi / alpha)^(k/2) / sqrt(det G) * sum e(q.c) f(k/2 - s, pi^2 |q|^2 / alpha),
#
# where f(a, 0) stands for its analytic continuation -1/a.


cdef struct Split:
    double alpha
    Sweep direct
    Sweep dual
    double dual_weight

cdef enum:
    TYPICAL_CUTOFF = 38
    NEAR_COST = 8  # of a point below NEAR, in ordinary points

cdef double LEAST_BUDGET = 1e-22  # less would be lost where the two sides cancel


cdef double balanced_split(const Problem* problem, double direct_cost, double dual_cost) noexcept nogil:
    """The alpha at which both sides take equally long, if the lattice is round and a point has these costs."""
    cdef int dim = problem.lattice.dim, i
    cdef double first = problem.lattice.root[0][0], volume = 1
    for i in range(1, dim):
        volume *= problem.lattice.root[i][i] / first
    return M_PI / (first * first) * pow(sqrt(direct_cost / dual_cost) / volume, 2.0 / dim)


cdef double largest_accurate_norm(double s, double eps) noexcept nogil:
    """The dual side is about x^s / Gamma(s + 1) times the largest term, at norm x: keep that loss within eps."""
    cdef double loss = fmin(fmax(eps / (64 * UNIT_ROUNDOFF), 8), 1e4)
    return pow(loss / reciprocal_gamma(s + 1), 1 / s) if s > 0.1 else INFINITY


cdef double side_cost(const double* spacings, int dim) noexcept nogil:
    return ball_points(spacings, dim, TYPICAL_CUTOFF) + NEAR_COST * ball_points(spacings, dim, NEAR)


cdef double[MAX_DIM + 1] CUBIC_SIDE_COSTS
cdef Row _cubic
for _dim in range(MAX_DIM):
    _cubic[_dim] = sqrt(M_PI)
    CUBIC_SIDE_COSTS[_dim + 1] = side_cost(_cubic, _dim + 1)


cdef double split_cost(const Problem* problem, double alpha, double direct_cost, double dual_cost) noexcept nogil:
    cdef Row direct, dual
    cdef int dim = problem.lattice.dim, i
    for i in range(dim):
        direct[i] = sqrt(alpha) * problem.lattice.root[i][i]
        dual[i] = M_PI / direct[i]
    return direct_cost * side_cost(direct, dim) + dual_cost * side_cost(dual, dim)


cdef double choose_split(const Problem* problem, double* cost, double* cubic_cost) noexcept nogil:
    """The cheapest accurate alpha, with its cost in points and that of a cubic lattice."""
    cdef int dim = problem.lattice.dim, i
    cdef double direct = 0.5 if is_half_integral(problem.shift, dim) else 1
    cdef double dual = 0.5 if is_half_integral(problem.phase, dim) else 1
    cdef double accurate = largest_accurate_norm(problem.s, problem.eps) / problem.nearest
    cdef double alpha = fmin(balanced_split(problem, direct, dual), accurate), trial, factor
    cubic_cost[0] = (direct + dual) * CUBIC_SIDE_COSTS[dim]
    cost[0] = split_cost(problem, alpha, direct, dual)
    for i in range(2 if cost[0] > 1.5 * cubic_cost[0] else 0):
        factor = 1.4 if i else 1 / 1.4
        while alpha * factor < accurate:
            trial = split_cost(problem, alpha * factor, direct, dual)
            if not trial < cost[0]:
                break
            alpha, cost[0] = alpha * factor, trial
    return alpha


cdef double plan_side(
    const Problem* problem, bint dual, double alpha, double nearest, Sweep* plan, Estimate* estimate
) except -1 nogil:
    """Plan one side for a nearest point at this squared distance, add its tail and origin, and return its weight.

    The estimate is in units of alpha^s.
    """
    cdef int dim = problem.lattice.dim
    cdef double s = problem.s, tail, weight = plan_sweep(problem, dim if dual else 0, alpha, estimate, plan)
    plan.gaussian, plan.order, plan.unit = False, dim / 2.0 - s if dual else s, reciprocal_gamma(s)
    # The largest term. For s < 1 the whole sum carries 1 / Gamma(s), and for s <= 0 the terms of the split set it.
    cdef double largest = exp(fmin(-s * log(alpha * nearest), 600)) if s > 0 else 0.02 / (4 - s)
    if s < 1:
        largest *= fabs(plan.unit)
    if plan.unit == 0:
        plan.cutoff = 0
    else:
        tail = choose_cutoff(plan, fmax(error_budget(problem, estimate), LEAST_BUDGET) * largest / (2 * weight))
        add_truncation(estimate, weight * tail, plan.cutoff + fabs(plan.order) + 1)
    if is_zero(plan.offset, dim):
        # Only the direct side gets here with order 0, where 1 / (s Gamma(s)) = 1.
        add_origin(problem, dual, -1 if plan.order == 0 else -weight * plan.unit / plan.order, estimate)
    elif plan.order > -0.1 and plan.unit != 0 and length_scale(plan) < 1e-140:
        with gil:
            refusals.out_of_range()
    return weight


cdef double length_scale(const Sweep* plan) noexcept nogil:
    """About the length of the offset, whose square must not underflow where f has a singularity."""
    cdef double result = 0
    cdef int i
    for i in range(plan.dim):
        result += fabs(plan.offset[i]) * plan.root[i][i]
    return result


cdef double order_allowance(const Problem* problem, const Sweep* dual) noexcept nogil:
    """The dual order k/2 - s is rounded. That matters where f is large, at a point close to the origin:
    d log f / d order is at most about log(1 + order / x)."""
    cdef double error = fabs(exact_sum(dual.dim / 2.0, -problem.s).low)
    if error == 0 or dual.order < 0 or is_zero(dual.offset, dual.dim):
        return 0
    cdef double x = fmax(shortest_norm(dual.root, dual.offset, dual.dim), 1e-300)
    return 2 * error * log1p((1 + dual.order) / x) * fabs(tail_integral(dual.order, x, dual.unit))


cdef double plan_split(const Problem* problem, double alpha, Split* split, Estimate* estimate) except -1 nogil:
    """Plan both sides, as `plan_side` does, and return about how many points they have."""
    plan_side(problem, False, alpha, problem.nearest, &split.direct, estimate)
    split.alpha, split.dual_weight = alpha, plan_side(problem, True, alpha, problem.nearest, &split.dual, estimate)
    return expected_points(&split.direct) + expected_points(&split.dual)


cdef int run_split(const Problem* problem, Split* split, Estimate* estimate) except -1 nogil:
    if split.direct.unit != 0:
        add_sweep(problem, &split.direct, 1, estimate)
        add_sweep(problem, &split.dual, split.dual_weight, estimate)
        add_rounding(estimate, split.dual_weight * order_allowance(problem, &split.dual), 1 + fabs(split.dual.order))
    return finish(problem, pow(split.alpha, problem.s), estimate)
