# One lattice sum: carry it to the reduced basis, and choose the method.

cdef enum:
    NODE_OVERHEAD = 5000  # what the quadrature's nodes cost when empty, in points


cdef int set_up_problem(
    const Lattice* lattice, const Wide* h, double s, double eps, Problem* problem, Wide* phase, double circle
) except -1 nogil:
    """All that does not depend on the shift. `phase` receives h in the reduced basis."""
    cdef int i, j
    problem.lattice, problem.s, problem.eps, problem.control = lattice, s, eps, NULL
    problem.mass, problem.line_levels, problem.circle = 0, 0, circle
    for i in range(lattice.dim):
        phase[i] = widen(0)
        for j in range(lattice.dim):
            if lattice.basis[i][j].high == 1 and phase[i].high == 0:  # as in a basis that was already reduced
                phase[i] = fraction(h[j])
            elif lattice.basis[i][j].high != 0 and h[j].high != 0:
                phase[i] = plus_turns(phase[i], lattice.basis[i][j], fraction(h[j]))
        problem.phase[i] = phase[i].high
    if not fabs(s) <= MAX_EXPONENT:
        with gil:
            refusals.exponent_too_large()
    if 2 * s == lattice.dim and is_zero(problem.phase, lattice.dim) and circle == 0:
        with gil:
            refusals.pole(lattice.dim)
    return 0


cdef inline Wide centred(Wide c, Wide h, Wide* angle) noexcept nogil:
    """Z(c + n) = e(-h.n) Z(c)."""
    if fabs(c.high) < 0.5:
        return c
    cdef Wide rest = fraction(c)
    cdef Wide minus_whole = minus(rest, c)
    minus_whole.high, minus_whole.low = rint(minus_whole.high), rint(minus_whole.low)
    angle[0] = plus_turns(angle[0], minus_whole, fraction(h))
    return rest


cdef void place_shift(const Wide* c, const Wide* h, const Wide* phase, double angle, Problem* problem) noexcept nogil:
    cdef const Lattice* lattice = problem.lattice
    cdef WideRow inside
    cdef Wide turns = widen(angle), shift
    cdef int i, j
    for i in range(lattice.dim):
        inside[i] = centred(c[i], h[i], &turns)
    problem.rounded = False
    for i in range(lattice.dim):
        shift = widen(0)
        for j in range(lattice.dim):
            if lattice.dual_basis[i][j].high != 0:
                shift = plus_product(shift, lattice.dual_basis[i][j], inside[j])
        shift = centred(shift, phase[i], &turns)
        problem.shift[i] = shift.high
        problem.rounded |= shift.low != 0 or phase[i].low != 0
    problem.angle = turns.high
    problem.nearest = fmax(shortest_norm(lattice.root, problem.shift, lattice.dim), SHORTEST_NORM)


cdef bint vanishes(const Problem* problem) noexcept nogil:
    """Whether x -> -x maps the sum to its negative."""
    cdef int dim = problem.lattice.dim, i
    cdef double product = 0
    if problem.rounded or not (is_half_integral(problem.shift, dim) and is_half_integral(problem.phase, dim)):
        return False
    for i in range(dim):
        product += 4 * problem.shift[i] * problem.phase[i]
    return fmod(product, 2) != 0


cdef int start_over_by_quadrature(const Problem* problem, Estimate* estimate) except -1 nogil:
    memset(estimate, 0, sizeof(Estimate))
    return sum_by_quadrature(problem, estimate)


cdef int sum_by_best_method(const Problem* problem, double alpha, Estimate* estimate) except -1 nogil:
    cdef const Lattice* lattice = problem.lattice
    cdef bint may_integrate = alpha == 0 and problem.s >= lattice.dim / 2.0 + 0.25
    cdef bint is_value = estimate.first == NULL
    cdef double cost, cubic_cost
    cdef Split split
    if vanishes(problem) and not estimate.lined:
        return 0
    if problem.mass > 0 or estimate.lined or (2 * problem.s == lattice.dim and problem.circle > 0):
        return sum_by_quadrature(problem, estimate)
    if alpha == 0:
        alpha = choose_split(problem, &cost, &cubic_cost)
    # The split leaves each derivative an error relative to the value, too much for those along dense directions.
    if may_integrate and (cost > 4 * cubic_cost + NODE_OVERHEAD or (not is_value and stretch(lattice) > 8)):
        return sum_by_quadrature(problem, estimate)
    if may_integrate and estimate.moments_only and quadrature_pays(problem, cost):
        return sum_by_quadrature(problem, estimate)

    cdef double points = plan_split(problem, alpha, &split, estimate)
    if may_integrate and is_value and quadrature_pays(problem, min(cost, 1.3 * points)):
        return start_over_by_quadrature(problem, estimate)
    check_points(points)
    run_split(problem, &split, estimate)
    if may_integrate and is_value and stretch(lattice) > 3:
        if estimate.rounding > ROUNDING_MARGIN * problem.eps * hypot(estimate.real, estimate.imag):
            return start_over_by_quadrature(problem, estimate)
    return 0


cdef int solve(const Problem* problem, double alpha, Estimate* estimate) except -1 nogil:
    """Fill a zeroed estimate. An alpha of 0 leaves the split, and the method, to us."""
    cdef int dim = problem.lattice.dim
    if estimate.first == NULL:
        return sum_by_best_method(problem, alpha, estimate)
    estimate.gathered = <double*>allocate((dim + 1) * gathered_length(estimate, dim), sizeof(double))
    try:
        return sum_by_best_method(problem, alpha, estimate)
    finally:
        free(estimate.gathered)
