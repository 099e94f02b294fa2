# Many shifts of one sum.
#
# The dual side's weights do not depend on the shift, so they are found once. A dual point is then cheap, and the
# split moves most of the work to that side.

cdef enum:
    DIRECT_COST = 25  # of a direct point, in dual ones
    MAX_WEIGHTS = 500000  # beyond which each shift is summed alone, so that memory stays bounded


cdef class SharedDualSide:
    cdef Sweep plan
    cdef Tree tree
    cdef Row highest
    cdef Py_ssize_t branch_count, point_count
    cdef double alpha, farthest, weight, size, reach
    cdef Estimate constant

    def __dealloc__(self):
        free(self.tree.branches)
        free(self.tree.weights)

    cdef bint prepare(self, Problem problem) except -1:
        """Find the weights, or return False where sharing does not pay."""
        cdef int dim = problem.lattice.dim, i
        cdef double covering = 0, accurate = largest_accurate_norm(problem.s, problem.eps)
        cdef Row x
        if problem.s < 0.5 or problem.mass > 0 or stretch(problem.lattice) > 8:
            return False
        problem.angle = 0
        for i in range(dim):
            covering += problem.lattice.root[i][i] ** 2 / 4
            problem.shift[i], self.tree.lowest[i], self.highest[i] = 0, INFINITY, -INFINITY
        cdef double alpha = balanced_split(&problem, DIRECT_COST, 0.5 if is_half_integral(problem.phase, dim) else 1)
        # A typical shift lies at a third of the squared covering radius; twice that must stay accurate.
        alpha = fmin(alpha, 1.5 * accurate / covering)
        self.alpha, self.farthest = alpha, fmin(accurate / alpha, covering)
        self.weight = plan_side(&problem, True, alpha, self.farthest, &self.plan, &self.constant)
        if not expected_points(&self.plan) < MAX_WEIGHTS:
            return False

        self.tree.dim = dim
        self.record(dim - 1, x, 0, self.plan.mirrored)
        for i in range(dim):
            self.tree.widths[i] = <int>fmax(rint(self.highest[i] - self.tree.lowest[i]) + 1, 0)
        self.tree.branches = <int*>allocate(2 * self.branch_count, sizeof(int))
        self.tree.weights = <double*>allocate(self.point_count, sizeof(double))
        self.branch_count = self.point_count = 0
        self.record(dim - 1, x, 0, self.plan.mirrored)
        variant.weigh(&self.plan, self.tree.weights, self.point_count, &self.size, &self.reach)
        return True

    cdef void record(self, int level, double* x, double norm, bint on_axis) noexcept nogil:
        """Measure the tree while it has no memory; then write its branches, and norms in place of its weights."""
        cdef const double* row = self.plan.root[level]
        cdef double offset = self.plan.offset[level], height = 0, y
        cdef int j
        for j in range(level + 1, self.plan.dim):
            height += row[j] * x[j]
        cdef double width = sqrt(fmax(self.plan.cutoff - norm, 0))
        cdef double first = ceil((-width - height) / row[level] - offset)
        if on_axis:
            first = offset < 0 or (offset == 0 and level == 0)
        cdef int length = <int>(floor((width - height) / row[level] - offset) - first + 1)
        if self.tree.branches == NULL and length > 0:
            self.tree.lowest[level] = fmin(self.tree.lowest[level], first + offset)
            self.highest[level] = fmax(self.highest[level], first + (length - 1) + offset)
        elif length > 0:
            self.tree.branches[2 * self.branch_count] = <int>rint(first + offset - self.tree.lowest[level])
            self.tree.branches[2 * self.branch_count + 1] = length
        self.branch_count += 1
        for j in range(length):
            x[level] = (first + j) + offset
            y = height + row[level] * x[level]
            if level > 0:
                self.record(level - 1, x, norm + y * y, on_axis and x[level] == 0)
                continue
            if self.tree.weights != NULL:
                self.tree.weights[self.point_count] = norm + y * y
            self.point_count += 1

    cdef int solve_all(self, const Problem* problems, int count, Estimate* estimates) except -1 nogil:
        """Up to SHIFTS_PER_FOLD problems. One too far from the lattice for this split is solved alone."""
        cdef double shifts[MAX_DIM * SHIFTS_PER_FOLD]
        cdef double real[SHIFTS_PER_FOLD]
        cdef double imag[SHIFTS_PER_FOLD]
        cdef Sweep direct, dual = self.plan
        cdef int dim = self.plan.dim, level, i
        cdef double weight = self.weight * (1 + self.plan.mirrored)
        cdef Estimate* estimate
        memset(shifts, 0, dim * SHIFTS_PER_FOLD * sizeof(double))
        for i in range(count):
            for level in range(dim):
                shifts[level * SHIFTS_PER_FOLD + i] = problems[i].shift[dim - 1 - level]
        if variant.fold(&self.tree, shifts, real, imag):
            with gil:
                raise MemoryError

        for i in range(count):
            estimate = estimates + i
            if problems[i].nearest > self.farthest or vanishes(problems + i):
                solve(problems + i, 0, estimate)
                continue
            for level in range(dim):
                dual.slope[level] = shifts[level * SHIFTS_PER_FOLD + i]
            estimate[0] = self.constant
            estimate.real += weight * real[i]
            estimate.imag += 0 if dual.mirrored else weight * imag[i]
            rotate(problems[i].angle, &estimate.real, &estimate.imag)
            estimate.rounding += weight * rounding_allowance(
                &dual, problems[i].lattice.norm_error, self.size, self.reach
            )
            plan_side(problems + i, False, self.alpha, problems[i].nearest, &direct, estimate)
            add_sweep(problems + i, &direct, 1, estimate)
            finish(problems + i, pow(self.alpha, problems[i].s), estimate)
        return 0
