# The quadrature's nodes at small t, where at most the origin and the lightest mode are left: each is one series.


cdef struct Modes:
    # Of the resummed theta function, whose terms are exp(-pi^2 |q|^2 / t).
    bint soft  # whether the mode q = -phase is far lighter than all others, and is summed on its own
    double gap  # at most pi^2 |q|^2 for all the rest

cdef double MASSLESS = 1e-150  # a smaller x in the series below counts as 0
cdef double EULER_GAMMA = 0.5772156649015329
cdef double NEAR_CUSP = 0.01  # and below this its singular part may dwarf the rest


cdef double lightest_mode(const Sweep* plan, double* w) noexcept nogil:
    """The coordinates of the point x = offset of a dual sweep, and its norm."""
    cdef double norm = 0
    cdef int i, j
    for i in range(plan.dim):
        w[i] = 0
        for j in range(i, plan.dim):
            w[i] += plan.root[i][j] * plan.offset[j]
        norm += w[i] * w[i]
    w[plan.dim] = plan.line_coordinate
    return norm


cdef Modes find_modes(const Problem* problem) noexcept nogil:
    cdef Sweep plan
    cdef Estimate wanted
    cdef double w[MAX_DIM + 1]
    cdef double spacing = INFINITY
    cdef int i
    wanted.first, wanted.second, wanted.lined, wanted.absolute = NULL, NULL, False, False
    plan_sweep(problem, problem.lattice.dim, 1, &wanted, &plan)
    for i in range(plan.dim):
        spacing = fmin(spacing, plan.root[i][i])
    cdef double length = sqrt(lightest_mode(&plan, w))
    if length < spacing / 4:
        return Modes(True, (spacing - length) * (spacing - length))
    return Modes(False, shortest_norm(plan.root, plan.offset, plan.dim))


cdef double node_series(double power, double x, double step) noexcept nogil:
    """The sum over j >= 0 of exp(-power j step - x (exp(j step) - 1)); at x = 0, continued in the power."""
    if x < MASSLESS:
        return -1 / expm1(-power * step)
    cdef double growth = expm1(step), excess = 0, result = 1, term = 1
    cdef int j = 0
    while term > 1e-19 * result:
        j += 1
        excess += growth * (1 + excess)
        term = exp(-power * (j * step) - x * excess)
        result += term
    return result


cdef double regular_node_series(double power, double x, double step) noexcept nogil:
    """The same less exp(x) Gamma(-power) x^power / step, for x < NEAR_CUSP and a power that is no integer."""
    cdef double result = 0, factor = exp(x)
    cdef int n
    for n in range(8):
        result -= factor / expm1((n - power) * step)
        factor *= -x / (n + 1)
    return result


cdef int add_mode_derivatives(
    const Sweep* plan, const double* w, double weight, const double* sums, Estimate* estimate
) except -1 nogil:
    """`sums` holds the series for the value, the second and the fourth moments."""
    cdef int levels = moment_levels(plan), n = 0, a, b, c, d
    cdef double* moments = <double*>allocate(sweep_moment_count(plan), sizeof(double))
    for a in range(levels):
        for b in range(a, levels):
            moments[n] = -sums[1] * w[a] * w[b]
            n += 1
    for a in range(levels if plan.derivatives > 1 else 0):
        for b in range(a, levels):
            for c in range(b, levels):
                for d in range(c, levels):
                    moments[n] = sums[2] * w[a] * w[b] * w[c] * w[d]
                    n += 1
    gather_moments(estimate, plan.dim, plan.dim, weight, sums[0], moments)
    free(moments)
    return 0


cdef double logarithmic_series(const Problem* problem, double t, double x, double step) noexcept nogil:
    """The series for the power 0 and x < MASSLESS, where a mode of mass m has the free energy T log(m / T).

    Taking the thermal circle's own sum off a zero mode's pole leaves what the mass m = T would give: nothing.
    """
    if problem.mass == 0 and is_zero(problem.phase, problem.lattice.dim):
        x = 1 / (4 * t * problem.circle)
    return (-log(x) - EULER_GAMMA) / step + 0.5 if x > 1e-290 else INFINITY


cdef int add_lightest_mode(
    const Rule* rule, const Sweep* plan, double t, double weight, Estimate* estimate
) except -1 nogil:
    """It adds a multiple of M^(s - k/2), times log M for a whole power, with M = (mass / 2)^2 + pi^2 |q|^2."""
    cdef const Problem* problem = rule.problem
    cdef double w[MAX_DIM + 1]
    cdef double sums[3]
    cdef double norm = lightest_mode(plan, w), x = norm + (problem.mass / 2) * (problem.mass / 2 / t)
    cdef double power = problem.s - plan.dim / 2.0, turns = plan.angle, real = 1, imag = 0
    cdef int i
    for i in range(plan.dim):
        turns += plan.slope[i] * plan.offset[i]
    rotate(turns, &real, &imag)
    weight *= exp(-norm)
    sums[0], sums[1], sums[2] = node_series(power, x, rule.step), 0, 0
    if power == 0 and x < MASSLESS:
        sums[0] = logarithmic_series(problem, t, x, rule.step)
        add_rounding(estimate, weight * (problem.lattice.norm_error + 8 * UNIT_ROUNDOFF) / rule.step, 1)
    estimate.real += weight * sums[0] * real
    estimate.imag += weight * sums[0] * imag
    add_rounding(
        estimate,
        weight * fabs(sums[0])
        * (problem.lattice.norm_error * (2 + problem.s + plan.dim / 2.0 + x) + 8 * UNIT_ROUNDOFF),
        1 + power + x,
    )
    if not plan.derivatives:
        return 0

    cdef bint cusp = estimate.lined and power == 0.5 and x < NEAR_CUSP
    cdef bint logarithm = estimate.lined and power == 1 and x < MASSLESS
    for i in range(1, plan.derivatives + 1):
        if cusp:
            sums[i] = regular_node_series(power - i, x, rule.step)
        elif x >= MASSLESS or (estimate.lined and i < power):
            sums[i] = node_series(power - i, x, rule.step)
    if logarithm:
        sums[1] = log(t) / rule.step + 0.5  # less an infinity that is the same for every lattice
    if cusp or logarithm:
        estimate.soft, estimate.soft_cosine, estimate.soft_norm = True, real, x * t if x >= MASSLESS else 0
    return add_mode_derivatives(plan, w, weight if plan.absolute else weight * real, sums, estimate)


cdef bint add_remainder(
    const Rule* rule, Modes modes, const Node* node, double log_size, Estimate* estimate
) except -1 nogil:
    """If this node and those below it need no sweep, add them and return True."""
    cdef const Problem* problem = rule.problem
    cdef double digits = log_size - rule.log_tightest, gap = modes.gap / node.t, rest
    if digits > 0 and digits > gap:
        return False
    cdef int dim = problem.lattice.dim
    cdef double mass_part = (problem.mass / 2) * (problem.mass / 2 / node.t)
    # Each node is at most exp(-rate step) times the last.
    cdef double rate = problem.s - dim / 2.0 - rule.line_power + mass_part
    if rate > 0:
        rest = -1 / expm1(-rate * rule.step)
        if rest * exp(digits) < 1:
            add_truncation(estimate, rest * exp(log_size), dim / 2.0 + 1)
            return True
    if gap < 3:
        return False

    cdef Sweep plan
    cdef double weight = node.weight * plan_sweep(problem, dim, node.t, estimate, &plan)
    rest = gaussian_tail(&plan, gap) / -expm1(-(rate + gap - 1) * rule.step)
    if not rest * exp(fmin(digits, 700)) < 4:
        return False
    add_truncation(estimate, weight * rest, gap + 1)
    if modes.soft:
        add_lightest_mode(rule, &plan, node.t, weight, estimate)
    if is_zero(problem.shift, dim):
        add_origin(problem, False, -node.weight * node_series(problem.s, mass_part, rule.step), estimate)
    return True
