# The quadrature's step, its nodes, and how accurate the theta function must be at each.


cdef struct Rule:
    # The node j lies at tau = t nearest = anchor exp(j step). Sums are in units of exp(-z) nearest^-s.
    const Problem* problem
    Integrand integrand  # its z is the mass times the nearest distance
    double anchor
    double step
    double unit  # anchor^s step / Gamma(s)
    double log_unit
    double line_power  # derivatives along a Wilson line weigh a node by tau^-line_power
    # Squared distances at which points count on their own, from the nearest, and a node's error allowed for each.
    int scales
    Row distances
    Row log_tolerances
    double log_tightest

cdef enum:
    # The error budget is shared out as if this many nodes mattered. The bound adds up what each really leaves.
    NODES = 80


cdef inline double theta_ceiling(const Lattice* lattice, double t) noexcept nogil:
    """W(t), which bounds theta(t) without its phases."""
    return theta_bound(&lattice.root[0][0], MAX_DIM + 1, lattice.dim, sqrt(t / M_PI))


cdef double dense_points(const Lattice* lattice, double t) noexcept nogil:
    """At most theta(t) with no shift and no phase."""
    cdef double product = 1, most = 1, scale = sqrt(M_PI / t)
    cdef int i
    for i in range(lattice.dim):
        product *= scale * lattice.inverse_root[i][i]
        most = fmax(most, product)
    return most


cdef Integrand integrand_at(const Problem* problem, double distance) noexcept nogil:
    """For points at this squared distance or more, with tau = t distance."""
    cdef double half = problem.lattice.dim / 2.0
    return Integrand(
        problem.s,
        fmin(problem.mass * sqrt(distance), 1e6),  # a lighter field bounds a heavier one
        problem.lattice.dim,
        half + log(theta_ceiling(problem.lattice, half / distance)),
    )


cdef double log_integral_unit(const Rule* rule) noexcept nogil:
    """From an integral of the integrand to the units of the sums."""
    return rule.integrand.z + log(reciprocal_gamma(rule.integrand.s))


cdef void add_scale(Rule* rule, double distance, bint in_phase, const Estimate* wanted) noexcept nogil:
    """Let the points from this squared distance on be summed to the budget, relative to their own sum."""
    cdef const Problem* problem = rule.problem
    cdef Integrand f = integrand_at(problem, distance) if rule.scales else rule.integrand
    cdef double points = dense_points(problem.lattice, peak(f.s, f.z) / distance) if in_phase else 1
    cdef double log_share = log(points * error_budget(problem, wanted) / NODES)
    cdef double log_tolerance = log_share + log_one_point(f.s, f.z) + log_integral_unit(rule)
    if rule.scales:
        log_tolerance += f.s * log(problem.nearest / distance)
        if log_tolerance < -MAX_NORM:
            return
    rule.distances[rule.scales], rule.log_tolerances[rule.scales] = distance, log_tolerance
    rule.scales += 1
    rule.log_tightest = fmin(rule.log_tightest, log_tolerance)
    f.s += derivative_order(wanted)
    log_share = log(points * problem.eps / (16 if wanted.first == NULL else 32))
    rule.step = fmin(rule.step, choose_step(f, log_share + log_one_point(f.s, f.z)))


cdef double winding_distance(const Problem* problem, int level) noexcept nogil:
    """At most the squared length of any point with a non-zero coordinate from this level up."""
    cdef const Lattice* lattice = problem.lattice
    return shortest_norm(<const Row*>&lattice.root[level][level], problem.shift + level, lattice.dim - level)


cdef void choose_rule(Rule* rule, Estimate* estimate) noexcept nogil:
    """Choose the step, and add its error to the estimate."""
    cdef const Problem* problem = rule.problem
    cdef Integrand f = rule.integrand
    cdef double distance
    cdef int level
    rule.scales, rule.step, rule.log_tightest = 0, 1, MAX_NORM
    add_scale(rule, problem.nearest, is_zero(problem.phase, f.dim), estimate)
    # Only the points that wind round a long circle feel its Wilson line, and they are far below the largest term.
    for level in range(1, f.dim):
        if problem.line_levels >> level & 1:
            distance = winding_distance(problem, level)
            if distance > problem.nearest:
                add_scale(rule, distance, True, estimate)
    rule.line_power = derivative_order(estimate) / 2.0 if estimate.lined else 0
    rule.anchor = peak(f.s, f.z)
    rule.unit = pow(rule.anchor, f.s) * reciprocal_gamma(f.s) * rule.step
    rule.log_unit = log(rule.unit)
    estimate.truncation += exp(log_aliasing(f, rule.step, 0) + log_integral_unit(rule))
    if estimate.first != NULL:
        estimate.moment_truncation += exp(log_aliasing(f, rule.step, 1) + log_integral_unit(rule))


cdef inline double weight_exponent(const Rule* rule, int index, double tau) noexcept nogil:
    cdef double z = rule.integrand.z
    return rule.integrand.s * (index * rule.step) + (z - z * z / (4 * tau))


cdef int highest_node(const Rule* rule, Estimate* estimate) noexcept nogil:
    """The last node that counts. The rest, bounded by a geometric series, goes to the truncation."""
    cdef Integrand f = rule.integrand
    cdef double tau, rate, log_first
    cdef int index = 0
    while True:
        tau = rule.anchor * exp((index + 1) * rule.step)
        rate = tau - (f.s + 1) - f.z * f.z / (4 * tau)
        log_first = rule.log_unit + weight_exponent(rule, index + 1, tau) + f.log_spread - tau
        if rate > 1 and tau > f.dim / 2.0 + 1 and (log_first < rule.log_tolerances[0] or tau > MAX_NORM):
            add_truncation(estimate, exp(log_first) / -expm1(-rate * rule.step), tau)
            return index
        index += 1


cdef int place_node(const Rule* rule, int index, Node* node, double* log_size) except -1 nogil:
    """`log_size` bounds the logarithm of what the node adds."""
    cdef double tau = rule.anchor * exp(index * rule.step), exponent = weight_exponent(rule, index, tau), digits
    cdef int i
    node.t, node.weight = tau / rule.problem.nearest, rule.unit * exp(exponent)
    cdef double ceiling = theta_ceiling(rule.problem.lattice, node.t)
    if not (ceiling < 1e250 and tau > 1e-300):
        with gil:
            refusals.out_of_range()
    log_size[0] = rule.log_unit + exponent + log(ceiling)
    if rule.line_power and tau < 1:
        log_size[0] -= rule.line_power * log(tau)
    node.digits = log_size[0] - rule.log_tolerances[0]
    for i in range(1, rule.scales):
        digits = log_size[0] - rule.log_tolerances[i]
        if digits > fmax(node.t * rule.distances[i], node.digits):
            node.digits = digits
    return 0
