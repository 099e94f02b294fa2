# Runs a sweep: on the best instruction set, and in slices on several threads when it is large.

cdef enum:
    # Slices depend on the sum alone and are added in order, so the number of threads changes no bit.
    SLICES = 32
    POINTS_WORTH_SLICING = 1000000

cdef const Variant* variant


def variants():
    """The builds of the inner loops that this machine can run, fastest first."""
    supported = {"avx512": cpu_has_avx512(), "avx2": cpu_has_avx2(), "portable": True}
    return [name for name, runs in supported.items() if runs and find_spec(f"{__package__}.loops.loops_{name}")]


def use_variant(name):
    global variant
    if name not in variants():
        raise LookupError(name)
    variant = <Variant*>PyCapsule_GetPointer(import_module(f"{__package__}.loops.loops_{name}").capsule, b"variant")


use_variant(variants()[0])


cdef Control* control_of(object flag) except? NULL:
    """From a `threads.StopFlag` or None."""
    return NULL if flag is None else <Control*><char*><bytearray?>flag.byte


cdef void* allocate(size_t count, size_t size) except NULL nogil:
    """Zeroed memory."""
    cdef void* memory = calloc(count + 1, size)
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory


cdef double branches_above(const Sweep* plan, int level) noexcept nogil:
    cdef Row spacings
    cdef int i
    for i in range(level + 1, plan.dim):
        spacings[i - level - 1] = plan.root[i][i]
    return ball_points(spacings, plan.dim - level - 1, max(plan.cutoff - plan.least, 0))


cdef double expected_points(const Sweep* plan) noexcept nogil:
    return branches_above(plan, -1) / (1 + plan.mirrored)


cdef int check_points(double points) except -1 nogil:
    if not points <= <double>POINTS_WORTH_SLICING:
        with gil:
            if not points <= limits.MAX_POINTS:
                refusals.too_many_points(points)
    return 0


cdef class Slices:
    cdef Sweep plan
    cdef int rungs
    cdef Totals* totals  # the rungs of each slice in turn
    cdef double* moments

    def __dealloc__(self):
        free(self.totals)
        free(self.moments)

    def __call__(self, int index, flag):
        cdef Sweep plan = self.plan
        cdef Totals found[MAX_RUNGS]  # a copy, so that threads share no cache line
        cdef int status
        memcpy(found, self.totals + index * self.rungs, self.rungs * sizeof(Totals))
        plan.slice = index
        if flag is not None:
            plan.control = control_of(flag)
        with nogil:
            status = variant.sweep(&plan, found)
        if status:
            raise MemoryError
        memcpy(self.totals + index * self.rungs, found, self.rungs * sizeof(Totals))


cdef void add_totals(Totals* totals, const Totals* part, int moments) noexcept:
    cdef int i
    totals.real = plus(totals.real, part.real)
    totals.imag = plus(totals.imag, part.imag)
    totals.size += part.size
    totals.reach += part.reach
    totals.points += part.points
    for i in range(moments):
        totals.moments[i] += part.moments[i]


cdef int run_in_slices(const Sweep* plan, Totals* totals) except -1:
    cdef Slices slices = Slices()
    cdef int count = sweep_moment_count(plan), rungs = max(plan.rungs, 1), level = plan.dim - 1, i
    while level > 0 and branches_above(plan, level) < 8 * SLICES:
        level -= 1
    slices.plan, slices.rungs = plan[0], rungs
    slices.plan.slices, slices.plan.slice_level = SLICES, level
    slices.totals = <Totals*>allocate(SLICES * rungs, sizeof(Totals))
    slices.moments = <double*>allocate(SLICES * count, sizeof(double))
    for i in range(SLICES):
        slices.totals[i * rungs].moments = slices.moments + i * count

    if plan.control == NULL:
        threads.run_in_pool(slices, range(SLICES))
    else:
        for i in range(SLICES):
            slices(i, None)

    for i in range(SLICES * rungs):
        add_totals(totals + i % rungs, slices.totals + i, 0 if i % rungs else count)
    return 0


cdef int run_sweep(Sweep* plan, Totals* totals) except -1 nogil:
    cdef double points = expected_points(plan)
    check_points(points)
    plan.slices, plan.slice, plan.slice_level = 1, 0, -1
    if points > POINTS_WORTH_SLICING:
        with gil:
            run_in_slices(plan, totals)
    elif variant.sweep(plan, totals):
        with gil:
            raise MemoryError
    return 0
