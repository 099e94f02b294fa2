# The theta function, sum of e(h.n) exp(-t |n + c|^2), with its first directions Poisson resummed.
# t is the Schwinger parameter: Gamma(s) / r^(2 s) is the integral of t^s exp(-t r^2) over log t.
#
# Split x = n + c into the first m coordinates and the rest, with |x|^2 = |R_dd (x_d + B x_r)|^2 + |R_rr x_r|^2. Then
#
#     theta = (pi / t)^(m/2) / det R_dd * sum over q in Z^m - h_d and x_r of
#             e(q.c_d + h_r.(x_r - c_r) + q.B x_r) exp(-pi^2 |R_dd^-T q|^2 / t - t |R_rr x_r|^2).
#
# The Ewald split integrates this over t for m = 0 and m = k; the quadrature picks the best m at each t.

cdef double SUBNORMAL_ERROR = 16 * 5e-324


cdef double plan_sweep(const Problem* problem, int duals, double t, const Estimate* wanted, Sweep* plan) noexcept nogil:
    """Lay out the Gaussian sum, without a cutoff, and return the factor in front of it."""
    cdef const Lattice* lattice = problem.lattice
    cdef double scale = sqrt(t), dual_scale = M_PI / scale, factor = 1, entry
    cdef int dim = lattice.dim, level, i, j, n
    plan.dim, plan.duals, plan.angle, plan.control = dim, duals, problem.angle, problem.control
    plan.derivatives, plan.line_coordinate = derivative_order(wanted), dual_scale if wanted.lined else 0
    plan.least, plan.rungs, plan.absolute = 0, 0, wanted.absolute
    plan.gaussian, plan.order, plan.unit = True, problem.s, 1
    for level in range(duals):
        i = duals - 1 - level
        plan.offset[level], plan.slope[level] = -problem.phase[i], problem.shift[i]
        for j in range(level, duals):
            plan.root[level][j] = dual_scale * lattice.inverse_root[duals - 1 - j][i]
            plan.coupling[level][j] = 0
        for j in range(duals, dim):
            entry = 0
            for n in range(i, duals):
                entry += lattice.inverse_root[i][n] * lattice.root[n][j]
            plan.root[level][j], plan.coupling[level][j] = 0, entry
        factor *= plan.root[level][level] / sqrt(M_PI)
    for i in range(duals, dim):
        plan.offset[i], plan.slope[i] = problem.shift[i], problem.phase[i]
        plan.angle -= problem.phase[i] * problem.shift[i]
        for j in range(i, dim):
            plan.root[i][j] = scale * lattice.root[i][j]
    plan.mirrored = (duals == 0 or (duals == dim and not wanted.lined)) and is_half_integral(plan.offset, dim)
    return factor


cdef void rotate(double turns, double* real, double* imag) noexcept nogil:
    """Multiply by e(turns), exactly for quarter turns."""
    cdef double quarters = rint(4 * turns), rest = 2 * M_PI * (turns - quarters / 4), cosine, sine
    cdef int _quarter
    if rest != 0:
        cosine, sine = cos(rest), sin(rest)
        real[0], imag[0] = cosine * real[0] - sine * imag[0], sine * real[0] + cosine * imag[0]
    for _quarter in range(<int>quarters & 3):
        real[0], imag[0] = -imag[0], real[0]


cdef int add_sweep(const Problem* problem, Sweep* plan, double weight, Estimate* estimate) except -1 nogil:
    """Add weight times the sum. Where the sum has x = 0 and is mirrored, that point is left to `add_origin`."""
    cdef Totals totals
    cdef double real = weight, imag = 0
    memset(&totals, 0, sizeof(totals))
    if plan.derivatives:
        totals.moments = <double*>allocate(sweep_moment_count(plan), sizeof(double))
    try:
        run_sweep(plan, &totals)
        if plan.mirrored:
            weight, real, totals.imag.high = 2 * weight, 2 * weight, 0
            rotate(plan.angle, &real, &imag)
        estimate.real += real * totals.real.high
        estimate.imag += imag * totals.real.high + real * totals.imag.high
        add_rounding(
            estimate,
            fabs(weight) * rounding_allowance(plan, problem.lattice.norm_error, totals.size, totals.reach),
            2 + (0 if plan.gaussian else max(plan.order, 0)) + (totals.reach / totals.size if totals.size else 0),
        )
        estimate.points += totals.points
        if plan.absolute:
            real, totals.real.high = weight, totals.size
        gather_moments(estimate, plan.dim, plan.duals, real, totals.real.high, totals.moments)
    finally:
        free(totals.moments)
    return 0


cdef void add_origin(const Problem* problem, bint dual, double value, Estimate* estimate) noexcept nogil:
    """Add the term of x = 0, on the direct or the dual side."""
    cdef int dim = problem.lattice.dim
    cdef double imag = 0
    add_rounding(estimate, fabs(value) * problem.lattice.norm_error * (2 + fabs(problem.s) + dim / 2.0), 1)
    rotate(problem.angle, &value, &imag)
    estimate.real += value
    estimate.imag += imag
    gather_moments(estimate, dim, dim if dual else 0, value, 1, NULL)


cdef double error_budget(const Problem* problem, const Estimate* wanted) noexcept nogil:
    """The truncation to aim for, over the largest term. Each derivative weighs the tail by about its norm."""
    return problem.eps / (4 if wanted.first == NULL else 32 if wanted.second == NULL else 256)


cdef void rescale(Estimate* estimate, int dim, double factor) noexcept nogil:
    cdef int side = dim + estimate.lined, i
    estimate.real *= factor
    estimate.imag *= factor
    estimate.truncation *= fabs(factor)
    estimate.rounding *= fabs(factor)
    estimate.moment_truncation *= fabs(factor)
    estimate.moment_rounding *= fabs(factor)
    for i in range(0 if estimate.first == NULL else side * side):
        estimate.first[i] *= factor
    for i in range(0 if estimate.second == NULL else pair_count(side) * pair_count(side)):
        estimate.second[i] *= factor


cdef inline double magnitude(const Estimate* estimate) noexcept nogil:
    return fabs(estimate.real) + fabs(estimate.imag) + estimate.truncation + estimate.rounding


cdef int finish(const Problem* problem, double factor, Estimate* estimate) except -1 nogil:
    """Find the derivatives, and multiply by the unit in which the estimate was kept."""
    if is_half_integral(problem.phase, problem.lattice.dim) and is_half_integral(&problem.angle, 1):
        estimate.imag = 0  # every phase is a sign
    add_derivatives(estimate, problem.lattice.dim)
    rescale(estimate, problem.lattice.dim, factor)
    cdef double size = magnitude(estimate)
    if not (isfinite(size) and factor > 1e-290 and (size == 0 or size > 1e-290 or problem.mass > 0)):
        with gil:
            refusals.out_of_range()
    return 0


cdef int apply_weight(const Problem* problem, double weight, Estimate* estimate) except -1 nogil:
    """Multiply a finished sum by its weight and its decay. A massive one may underflow, within its bounds."""
    cdef double half = exp(-estimate.decay / 2) if problem.mass > 0 else 1
    cdef bint vanishing = estimate.rounding == 0 and estimate.truncation == 0
    rescale(estimate, problem.lattice.dim, weight * half)
    if problem.mass > 0 and not vanishing:
        rescale(estimate, problem.lattice.dim, half)
        add_rounding(estimate, SUBNORMAL_ERROR, 1)
    cdef double size = magnitude(estimate)
    if not (isfinite(size) and (size > 1e-290 or vanishing or problem.mass > 0)):
        with gil:
            refusals.out_of_range()
    return 0
