# Entry points: a potential, which is a sum of terms, and its derivatives along changes of metric and line.


cdef struct Phases:
    # Of a term with its Wilson line.
    WideRow given  # in the term's basis
    WideRow reduced
    double angle


cdef class PreparedTerm:
    """weight times the sum of e(angle + phase.n) / r^(2 s) over integer n, with r = |n + shift| > 0, on the lattice
    of `dim` integer vectors over a denominator.
    A mass multiplies the point at distance r by 2 (mass r / 2)^s K_s(mass r) / Gamma(s)."""

    cdef Span span
    cdef WideRow shift, phase
    cdef double s, angle, weight, mass

    def __cinit__(
        self,
        int dim,
        int ambient,
        vectors,
        double denominator,
        shift,
        phase,
        double s,
        double angle,
        double weight,
        double mass=0,
    ):
        check_dimension(dim)
        check_dimension(ambient)
        read_matrix(vectors, dim, ambient, self.span.vectors)
        read_vector(shift, dim, "c", self.shift)
        read_vector(phase, dim, "h", self.phase)
        if not isfinite(mass):
            refusals.not_finite("the mass")
        if mass < 0 or (mass > 0 and 2 * s < dim):
            raise TypeError("a mass must be positive, and needs 2 s >= dim")
        self.span.dim, self.span.ambient, self.span.denominator = dim, ambient, denominator
        self.s, self.angle, self.weight, self.mass = s, angle, weight, mass

    cdef int add_line(self, const Wide* line, Phases* phases) except -1 nogil:
        """e(a.y) = e(a.n) e(a.shift). A phase that is 0 or 1/2 to the last of its 32 digits is exactly so."""
        cdef WideRow projected
        cdef Wide angle = widen(self.angle), half
        cdef int i
        project(&self.span, line, projected)
        for i in range(self.span.dim):
            if not fabs(projected[i].high) <= MAX_TURNS:
                with gil:
                    refusals.line_too_large()
            phases.given[i] = fraction(plus(self.phase[i], projected[i]))
            half = widen(rint(2 * phases.given[i].high) / 2)
            if fabs(minus(phases.given[i], half).high) < 1e-30 * fabs(projected[i].high):
                phases.given[i] = half
            angle = fraction(plus_product(angle, projected[i], self.shift[i]))
        phases.angle = angle.high
        return 0

    cdef int set_up(
        self,
        const WideRow* metric,
        const Wide* line,
        double eps,
        Lattice* lattice,
        Phases* phases,
        Problem* problem,
        double circle,
    ) except -1 nogil:
        """All but the shift. The line may be null."""
        cdef int i
        phases.angle = self.angle
        for i in range(self.span.dim):
            phases.given[i] = self.phase[i]
        if line != NULL:
            self.add_line(line, phases)
        reduce_lattice(metric, self.span.ambient, self.span.vectors, self.span.dim, self.span.denominator, lattice)
        set_up_problem(lattice, phases.given, self.s, eps, problem, phases.reduced, circle)
        problem.mass = self.mass
        return 0


cdef struct Potential:
    # Where the terms are summed, the one in hand, and their total so far.
    WideRow metric[MAX_DIM]
    WideRow line_entries
    const Wide* line
    double eps
    Control* control
    Lattice lattice
    Problem problem
    Estimate estimate
    Wide value
    double truncation
    double rounding


cdef int start_potential(Potential* total, tuple terms, int dim, metric, line, double eps, flag) except -1:
    read_metric(metric, dim, total.metric)
    for term in terms:
        if (<PreparedTerm?>term).span.ambient != dim:
            raise TypeError("a term belongs to another dimension")
    total.line = total.line_entries if read_line(line, dim, total.line_entries) else NULL
    total.eps, total.control = eps, control_of(flag)
    total.value, total.truncation, total.rounding = widen(0), 0, 0
    return 0


cdef int take_term(Potential* total, PreparedTerm term) except -1 nogil:
    cdef Phases phases
    # Only a free energy meets a pole, and its last direction is the thermal circle.
    cdef double circle = total.metric[term.span.ambient - 1][term.span.ambient - 1].high
    term.set_up(total.metric, total.line, total.eps, &total.lattice, &phases, &total.problem, circle)
    total.problem.control = total.control
    place_shift(term.shift, phases.given, phases.reduced, phases.angle, &total.problem)
    memset(&total.estimate, 0, sizeof(Estimate))
    return 0


cdef int add_term(Potential* total, PreparedTerm term) except -1 nogil:
    """Sum the term in hand, and leave in the estimate what it adds."""
    cdef Estimate* estimate = &total.estimate
    solve(&total.problem, 0, estimate)
    apply_weight(&total.problem, term.weight * total.lattice.covolume, estimate)
    total.value = plus(total.value, widen(estimate.real))
    total.truncation += estimate.truncation
    total.rounding += estimate.rounding + fabs(estimate.real) * (
        4 * UNIT_ROUNDOFF + term.span.dim * total.lattice.norm_error / 2
    )
    return 0


def potential(tuple terms, int dim, metric, double eps, flag=None, line=None):
    """The sum of covolume * Re term, with its truncation bound and its rounding allowance."""
    cdef Potential total
    cdef PreparedTerm term
    start_potential(&total, terms, dim, metric, line, eps, flag)
    for term in terms:
        with nogil:
            take_term(&total, term)
            add_term(&total, term)
    return total.value.high, total.truncation, total.rounding


cdef object soft_mode(PreparedTerm term, const Potential* total, const double* frames, int count):
    cdef Row momentum
    cdef int side = term.span.dim + 1
    covector_to_frame(&total.lattice, total.problem.phase, momentum)
    return soft_modes.SoftMode(
        term.weight * pow(M_PI, term.span.dim / 2.0) * reciprocal_gamma(term.s),
        total.estimate.soft_cosine,
        round(2 * term.s) - term.span.dim,
        term.mass,
        total.estimate.soft_norm,
        numpy.array([M_PI * x for x in momentum[:term.span.dim]]),
        numpy.array([x for x in frames[:count * side * side]]).reshape(count, side, side),
    )


cdef double relative_allowance(const Problem* problem) noexcept nogil:
    """Of a summand exp(-x), which magnifies the error of a squared length x times. The tolerance bounds x."""
    cdef double depth = problem.s + problem.mass * sqrt(problem.nearest) - log(problem.eps) / 2
    return 32 * UNIT_ROUNDOFF + depth * problem.lattice.norm_error


def derivatives(
    tuple terms,
    int dim,
    metric,
    double eps,
    changes,
    int count,
    int hessian_size,
    first,
    second,
    flag=None,
    line=None,
    line_changes=None,
    bint allowances=False,
):
    """Add the derivatives of `potential` along `count` changes of the metric and the line to `first`, and the second
    derivatives among the first `hessian_size` of them to `second`. Return what `potential` does.
    With `allowances`, add the rounding allowance of each derivative instead."""
    cdef Potential total
    cdef Estimate* estimate = &total.estimate
    cdef PreparedTerm term
    cdef Numbers of_metric, of_line
    cdef bint lined = line_changes is not None
    start_potential(&total, terms, dim, metric, line, eps, flag)
    if not 0 <= hessian_size <= count:
        raise TypeError("the Hessian has more rows than there are changes")
    open_numbers(changes, <Py_ssize_t>count * dim * dim, "the metric's derivative", &of_metric)
    if lined:
        open_numbers(line_changes, <Py_ssize_t>count * dim, "the Wilson line's derivative", &of_line)
        lined = any_nonzero(of_line, <Py_ssize_t>count * dim)
    cdef double* gradient = open_output(first, count)
    cdef double* hessian = open_output(second, <Py_ssize_t>hessian_size * hessian_size)
    cdef Py_ssize_t side = dim + lined, pairs = pair_count(side) if hessian_size else 0
    cdef size_t tensor_length = side * side + pairs * pairs
    cdef double* tensors = <double*>allocate(tensor_length + count * side * side, sizeof(double))
    cdef double* frames = tensors + tensor_length
    modes = []
    try:
        for term in terms:
            with nogil:
                take_term(&total, term)
                side = term.span.dim + lined
                find_frames(&term.span, &total.lattice, of_metric, count, side, frames)
                if lined:
                    border_frames(&term.span, &total.problem, of_line, count, frames)
                estimate.lined, estimate.first = lined, <double*>memset(tensors, 0, tensor_length * sizeof(double))
                estimate.second = tensors + side * side if hessian_size else NULL
                estimate.absolute = allowances
                add_term(&total, term)
                if allowances:
                    bound_frames(&total.lattice, count, side, frames)
                    rescale(estimate, term.span.dim, copysign(relative_allowance(&total.problem), term.weight))
                add_along_frames(estimate, frames, side, count, gradient, hessian_size, hessian)
            if estimate.soft and not allowances:
                modes.append(soft_mode(term, &total, frames, count))
    finally:
        free(tensors)
    if modes:
        soft_modes.add_singular_parts(modes, first, numpy.reshape(second, (hessian_size, hessian_size)))
    return total.value.high, total.truncation, total.rounding
