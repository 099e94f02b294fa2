# For s >= k/2: Z Gamma(s) = int t^s exp(-mass^2 / (4 t)) theta(t) d log t, by the trapezoid rule.
#
# It serves masses, derivatives along Wilson lines, stretched lattices and those with orthogonal blocks.
# At s = k/2 it serves the free energy of a closed space.

cdef enum:
    # Mass times distance, beyond which the terms of theta underflow. The sum is then only bounded.
    HEAVIEST = 1000


cdef int add_node_with_derivatives(const Problem* problem, const Node* node, Estimate* estimate) except -1 nogil:
    cdef Sweep plan
    cdef double weight = node.weight * plan_node(problem, node.t, estimate, &plan)
    cdef double tail = choose_cutoff(&plan, exp(-node.digits))
    add_truncation(estimate, weight * tail, max(plan.cutoff, 2) + 1)
    if plan.cutoff > 0:
        add_sweep(problem, &plan, weight, estimate)
        if plan.mirrored and plan.duals and is_zero(problem.phase, plan.dim):
            add_origin(problem, True, weight, estimate)
    if plan.duals and is_zero(problem.shift, plan.dim):
        add_origin(problem, False, -node.weight, estimate)
    add_rounding(estimate, UNIT_ROUNDOFF * (fabs(estimate.real) + fabs(estimate.imag)), 1 + problem.s)
    return 0


cdef int add_nodes(const Rule* rule, Estimate* estimate) except -1 nogil:
    """From the highest down, until the rest needs no sweep."""
    cdef const Problem* problem = rule.problem
    cdef Node nodes[MAX_RUNGS]
    cdef Modes modes = find_modes(problem)
    cdef double log_size
    cdef int index = highest_node(rule, estimate), count = 0
    cdef bint done = False
    while not done:
        place_node(rule, index, nodes + count, &log_size)
        done = add_remainder(rule, modes, nodes + count, log_size, estimate)
        index -= 1
        if not done and estimate.first != NULL and not estimate.moments_only:
            add_node_with_derivatives(problem, nodes, estimate)
        elif not done:
            count += 1
        if count == MAX_RUNGS or (done and count):
            add_products(problem, nodes, count, estimate)
            count = 0
    return 0


cdef int sum_by_quadrature(const Problem* problem, Estimate* estimate) except -1 nogil:
    cdef Rule rule
    if problem.nearest == SHORTEST_NORM:
        with gil:
            refusals.out_of_range()
    rule.problem, rule.integrand = problem, integrand_at(problem, problem.nearest)
    cdef double z = rule.integrand.z, log_factor = -problem.s * log(problem.nearest)
    if z > HEAVIEST:
        estimate.truncation = exp(log_all_points(rule.integrand, 0) + log_integral_unit(&rule))
        estimate.moment_truncation = exp(log_all_points(rule.integrand, 1) + log_integral_unit(&rule))
    else:
        if problem.lattice.dim > 10:  # fewer dimensions never come near the limit
            check_points(quadrature_cost(problem, estimate.first == NULL) / 2)
        choose_rule(&rule, estimate)
        add_nodes(&rule, estimate)
    # Where the unit leaves the range of doubles, the decay of a massive sum may bring it back or outweigh it.
    cdef bint folded = problem.mass > 0 and fabs(log_factor) > 400
    estimate.decay = z - log_factor if folded else z
    if problem.mass > 0:
        add_rounding(
            estimate,
            UNIT_ROUNDOFF * (4 * z + 3 * folded * fabs(log_factor) + 3) * hypot(estimate.real, estimate.imag),
            problem.s + z / 2,
        )
    return finish(problem, 1 if folded else pow(problem.nearest, -problem.s), estimate)
