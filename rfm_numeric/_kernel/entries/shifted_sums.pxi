# Entry points: one term at many shifts, as a batch of lattice sums, a density or a stress tensor needs it.

cdef enum:
    POINTS_PER_PIECE = 500000  # a few milliseconds: what a thread takes at a time
    SETUP_COST = 400  # of one sum, in points
    SHARING_GAIN = 8  # about what a shared dual side saves


cdef class Batch:
    cdef PreparedTerm term
    cdef SharedDualSide shared
    cdef Lattice lattice
    cdef Problem problem
    cdef Phases phases
    cdef WideRow slope[MAX_DIM]
    cdef Numbers points
    cdef Py_ssize_t count, piece_size
    cdef double alpha
    cdef double* sums

    def __init__(self, PreparedTerm term not None, slope, metric, points, Py_ssize_t count, double eps, sums, line):
        cdef WideRow gram[MAX_DIM]
        cdef WideRow entries
        self.term, self.count = term, count
        read_metric(metric, term.span.ambient, gram)
        read_matrix(slope, term.span.dim, term.span.dim, self.slope)
        open_numbers(points, count * term.span.dim, "a point", &self.points)
        self.sums = open_output(sums, 4 * count)
        cdef const Wide* wilson_line = entries if read_line(line, term.span.ambient, entries) else NULL
        term.set_up(gram, wilson_line, eps, &self.lattice, &self.phases, &self.problem, 0)

    cdef int run(self, double alpha, bint may_share) except -1:
        cdef double cost, cubic_cost
        if self.count == 0:
            return 0
        self.place(0, &self.problem)
        choose_split(&self.problem, &cost, &cubic_cost)
        may_share &= not quadrature_pays(&self.problem, cost / SHARING_GAIN)
        cost = fmax(cost, cubic_cost) + SETUP_COST
        self.alpha, self.piece_size = alpha, 1 if alpha > 0 else <Py_ssize_t>fmax(POINTS_PER_PIECE / cost, 1)
        if may_share and self.count >= SHIFTS_PER_FOLD:
            self.shared = SharedDualSide()
            if self.shared.prepare(self.problem):
                self.piece_size = SHIFTS_PER_FOLD * (1 + self.piece_size // 8)
            else:
                self.shared = None
        threads.run_batch(self, (self.count - 1) // self.piece_size + 1)
        return 0

    cdef void place(self, Py_ssize_t index, Problem* problem) noexcept nogil:
        cdef WideRow shift
        cdef int dim = self.lattice.dim, i, j
        for i in range(dim):
            shift[i] = self.term.shift[i]
            for j in range(dim):
                if self.slope[i][j].high != 0:
                    shift[i] = plus_product(shift[i], self.slope[i][j], number_at(self.points, index * dim + j))
        place_shift(shift, self.phases.given, self.phases.reduced, self.phases.angle, problem)

    cdef int add_value(self, Py_ssize_t index, Estimate* estimate) except -1 nogil:
        """Weigh the estimate, and add it to its row."""
        cdef double* row = self.sums + 4 * index
        apply_weight(&self.problem, self.term.weight, estimate)
        row[0] += estimate.real
        row[1] += estimate.imag
        row[2] += estimate.truncation
        row[3] += estimate.rounding + UNIT_ROUNDOFF * fabs(row[0])
        return 0

    cdef int add_group(self, Py_ssize_t start, int count, Control* control) except -1 nogil:
        cdef Problem problems[SHIFTS_PER_FOLD]
        cdef Estimate estimates[SHIFTS_PER_FOLD]
        cdef int i
        if count < 1:
            return 0
        memset(estimates, 0, count * sizeof(Estimate))
        for i in range(count):
            problems[i] = self.problem
            problems[i].control = control
            self.place(start + i, problems + i)
            if self.shared is None:
                solve(problems + i, self.alpha, estimates + i)
        if self.shared is not None:
            self.shared.solve_all(problems, count, estimates)
        for i in range(count):
            self.add_value(start + i, estimates + i)
        return 0

    def __call__(self, Py_ssize_t piece, flag):
        cdef Control* control = control_of(flag)
        cdef Py_ssize_t start = piece * self.piece_size, end = min(start + self.piece_size, self.count)
        with nogil:
            while start < end:
                self.add_group(start, min(end - start, SHIFTS_PER_FOLD), control)
                start += SHIFTS_PER_FOLD


cdef class MomentBatch(Batch):
    """A_s(y) = Gamma(s) / (2 (pi |y|^2)^s), times the factor of a mass, has the derivative -pi A_(s+1) by |y|^2.
    So the sums of A_(s+1)(y) y y^T are the first derivatives by the metric."""

    cdef Row axes[MAX_DIM]  # y = axes (R x), in torus coordinates
    cdef double* moments
    cdef double* bounds

    cdef void find_axes(self) noexcept:
        cdef WideRow basis[MAX_DIM]
        cdef int dim = self.lattice.dim, i, n, a
        reduce_span(&self.term.span, &self.lattice, basis)
        for i in range(dim):
            for n in range(dim):
                for a in range(n, dim):
                    self.axes[i][a] += basis[n][i].high / self.term.span.denominator * self.lattice.inverse_root[n][a]

    cdef void add_moments(self, Py_ssize_t index, const Estimate* estimate) noexcept nogil:
        cdef int dim = self.lattice.dim, i, j, a, b
        cdef double* moments = self.moments + index * dim * dim
        cdef double size = fabs(estimate.real), entry
        cdef Row image
        for i in range(dim):
            for b in range(dim):
                image[b] = self.axes[i][b] * estimate.real / 2
                for a in range(dim):
                    image[b] -= self.axes[i][a] * estimate.first[a * dim + b]
                size += fabs(estimate.first[i * dim + b])
            for j in range(i + 1):
                entry = 0
                for b in range(dim):
                    entry += image[b] * self.axes[j][b]
                moments[j * dim + i] = moments[i * dim + j] = moments[i * dim + j] + entry / M_PI
        self.bounds[2 * index] += estimate.moment_truncation / M_PI
        self.bounds[2 * index + 1] += (estimate.moment_rounding + self.lattice.norm_error * size) / M_PI

    cdef int add_group(self, Py_ssize_t start, int count, Control* control) except -1 nogil:
        cdef double first[MAX_DIM * MAX_DIM]
        cdef Problem problem = self.problem
        cdef Estimate estimate
        cdef Py_ssize_t index
        problem.control = control
        for index in range(start, start + count):
            memset(&estimate, 0, sizeof(estimate))
            memset(first, 0, self.lattice.dim * self.lattice.dim * sizeof(double))
            estimate.first, estimate.moments_only = first, True
            self.place(index, &problem)
            solve(&problem, 0, &estimate)
            self.add_value(index, &estimate)
            self.add_moments(index, &estimate)
        return 0


def add_shifted_sums(term, slope, metric, points, Py_ssize_t count, double eps, double alpha, sums, line=None):
    """For each of the points z, add the term with its shift moved by slope z to a row of `sums`: real part,
    imaginary part, truncation bound, rounding allowance. The line, being invariant, must vanish on slope z."""
    Batch(term, slope, metric, points, count, eps, sums, line).run(alpha, alpha == 0)


def add_shifted_moments(term, slope, metric, points, Py_ssize_t count, double eps, sums, moments, bounds, line=None):
    """As `add_shifted_sums`. Each k x k matrix of `moments` gains the real part of the same sum with A_(s+1)(y) y y^T
    for A_s(y), in torus coordinates, and each row of `bounds` its truncation bound and its rounding allowance:
    u^T moments v is off by at most their sum times |u| |v|, for covectors measured with the inverse metric."""
    cdef MomentBatch batch = MomentBatch(term, slope, metric, points, count, eps, sums, line)
    if batch.term.span.dim != batch.term.span.ambient:
        raise TypeError("moments belong to the terms of a density")
    batch.moments = open_output(moments, count * batch.term.span.dim * batch.term.span.dim)
    batch.bounds = open_output(bounds, 2 * count)
    batch.find_axes()
    batch.run(0, False)
