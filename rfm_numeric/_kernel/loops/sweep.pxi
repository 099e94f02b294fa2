# Fincke-Pohst enumeration of an ellipsoid, summed as it goes.
#
# Each level keeps a small block of branches: choices of the coordinates above it. A full block is handed
# down at once, so that ranges, norms and weights are all found on whole vectors, in fixed memory.

from libc.stdlib cimport free, malloc
from libc.string cimport memset

from rfm_numeric._kernel.loops.lanes cimport load, round_down, square_root

cdef extern from * nogil:
    """
    #define is_set(flag) (*(volatile char *)(flag))
    static const double RAMP[] = {0, 1, 2, 3, 4, 5, 6, 7};
    """
    bint is_set(char* flag)
    const double* RAMP


cdef void find_ranges(Walk* walk, int level, bint positive) noexcept nogil:
    """The integers n with norm + (y + root (n + offset))^2 <= cutoff; if `positive`, with n + offset > 0."""
    cdef const Sweep* plan = walk.plan
    cdef double* block = walk.blocks[level + 1]
    cdef double inverse = 1 / plan.root[level][level], offset = plan.offset[level], cutoff = plan.cutoff
    cdef int count = walk.filled[level + 1], i
    cdef vec room, width, centre, first
    pad(column(block, NORM), count, 0)
    pad(column(block, COORDINATES + level), count, 0)
    for i in range((count + LANES - 1) // LANES):
        room = cutoff - column(block, NORM)[i]
        width = square_root(where_less(room, splat(0), splat(0), room)) * inverse
        centre = column(block, COORDINATES + level)[i] * -inverse - offset
        first = splat(offset <= 0) if positive else -round_down(width - centre)
        column(block, FIRST)[i] = first
        column(block, LENGTH)[i] = round_down(centre + width) - first + 1.0
    if level == plan.slice_level:
        for i in range(count):
            if (walk.branches_seen + i) % plan.slices != plan.slice:
                block[LENGTH * COLUMN + i] = 0
        walk.branches_seen += count


cdef inline vec coordinate_values(double first, Py_ssize_t vector, double offset) noexcept nogil:
    """The offset comes last, so that a tiny one survives at n = 0."""
    return (load(RAMP + vector * LANES) + first) + offset


cdef inline int write_children(Walk* walk, int level, int branch, Runs* runs) noexcept nogil:
    """Write norms and phases to the block below until it is full, and return the branch to go on from."""
    cdef const Sweep* plan = walk.plan
    cdef double* block = walk.blocks[level + 1]
    cdef double* parent = block + branch
    cdef double* child = walk.blocks[level] + walk.filled[level]
    cdef const double* last_parent = block + walk.filled[level + 1]
    cdef const double* last_child = walk.blocks[level] + <int>BLOCK
    cdef Py_ssize_t heights = (COORDINATES + level) * COLUMN, slopes = heights + plan.dim * COLUMN
    cdef double spacing = plan.root[level][level], offset = plan.offset[level], own_slope = plan.slope[level]
    cdef double first, norm, phase, height, slope = own_slope
    cdef bint coupled = runs != NULL and level < walk.coupled
    cdef Py_ssize_t count = 0, length, j
    cdef vec x, y
    while parent < last_parent and child < last_child:
        first, length = parent[FIRST * COLUMN], <Py_ssize_t>parent[LENGTH * COLUMN]
        norm, phase, height = parent[NORM * COLUMN], parent[PHASE * COLUMN], parent[heights]
        if coupled:
            slope = own_slope + parent[slopes]
        for j in range(SPAN // LANES):
            x = coordinate_values(first, j, offset)
            y = x * spacing + height
            column(child, NORM)[j] = y * y + norm
            column(child, PHASE)[j] = x * slope + phase
        if runs != NULL:
            runs.parent[count], runs.child[count], runs.first[count] = parent, child, first
            count += 1
        if length <= SPAN:
            parent, child = parent + 1, child + length
        else:
            parent[FIRST * COLUMN], parent[LENGTH * COLUMN] = first + SPAN, length - SPAN
            child += <int>SPAN
    walk.filled[level] = child - walk.blocks[level]
    if runs != NULL:
        runs.count = count
    return parent - block


cdef inline void write_column(Walk* walk, int level, const Runs* runs, int index, double factor) noexcept nogil:
    """child = parent + factor x."""
    cdef double offset = walk.plan.offset[level], first, inherited
    cdef Py_ssize_t place = index * COLUMN, n, j
    cdef vec* target
    if factor == 0:
        for n in range(runs.count):
            inherited, target = runs.parent[n][place], <vec*>(runs.child[n] + place)
            for j in range(SPAN // LANES):
                target[j] = splat(inherited)
        return
    for n in range(runs.count):
        first, inherited, target = runs.first[n], runs.parent[n][place], <vec*>(runs.child[n] + place)
        for j in range(SPAN // LANES):
            target[j] = coordinate_values(first, j, offset) * factor + inherited


cdef void descend(Walk* walk, int level, bint positive) noexcept nogil:
    """Empty the block that waits for `level`."""
    if level < 0:
        if walk.plan.rungs:
            climb_ladder(walk)
        else:
            sum_points(walk)
        return
    cdef const Sweep* plan = walk.plan
    cdef int branch = 0, a
    find_ranges(walk, level, positive)
    while branch < walk.filled[level + 1] and not (plan.control != NULL and is_set(&plan.control.stop)):
        if level == 0 and not walk.coupled and not plan.derivatives:
            branch = write_children(walk, 0, branch, NULL)
        else:
            branch = write_children(walk, level, branch, &walk.runs)
            for a in range(plan.dim if plan.derivatives else level):
                write_column(walk, level, &walk.runs, COORDINATES + a, plan.root[a][level] if a <= level else 0)
            for a in range(min(level, walk.coupled)):
                write_column(walk, level, &walk.runs, COORDINATES + plan.dim + a, plan.coupling[a][level])
        if walk.filled[level] >= BLOCK:
            descend(walk, level - 1, False)
    walk.filled[level + 1] = 0


cdef void start_at(Walk* walk, int level, int columns) noexcept nogil:
    """Walk the branch on which every coordinate above `level` is zero."""
    cdef const Sweep* plan = walk.plan
    cdef int index
    for index in range(columns):
        walk.blocks[level + 1][index * COLUMN] = 0
    if not plan.mirrored:
        walk.blocks[level + 1][PHASE * COLUMN] = plan.angle
    walk.filled[level + 1] = 1
    descend(walk, level, plan.mirrored)


cdef int sweep(const Sweep* plan, Totals* totals) noexcept nogil:
    cdef Walk walk
    cdef int dim = plan.dim, level, lowest = dim - 1
    walk.plan, walk.totals, walk.branches_seen = plan, totals, 0
    walk.coupled = plan.duals if plan.duals < dim else 0
    walk.phased = walk.coupled or (plan.angle != 0 and not plan.mirrored)
    for level in range(dim):
        walk.phased |= plan.slope[level] != 0
    if not plan.gaussian:
        find_radial(plan.order, &walk.radial)

    cdef int columns = COORDINATES + moment_levels(plan) + walk.coupled, moments = sweep_moment_count(plan)
    cdef size_t doubles = ((dim + 1) * columns + 3) * COLUMN, vectors = moments + CHUNK * pair_count(dim + 1)
    cdef char* memory = <char*>malloc(doubles * sizeof(double) + vectors * sizeof(vec) + 64)
    if memory == NULL:
        return -1
    cdef double* aligned = <double*>(memory + 64 - <size_t>memory % 64)
    for level in range(3):
        walk.weights[level] = column(aligned, level)
    for level in range(dim + 1):
        walk.blocks[level], walk.filled[level] = aligned + (3 + level * columns) * COLUMN, 0
    walk.moment_sums = <vec*>memset(aligned + doubles, 0, moments * sizeof(vec))
    walk.pair_products = walk.moment_sums + moments

    # Of x and -x take the one whose highest non-zero coordinate is positive.
    while plan.mirrored and lowest > 0 and plan.offset[lowest] == 0:
        lowest -= 1
    for level in range(lowest, dim):
        if level >= plan.slice_level or plan.slice == 0:
            start_at(&walk, level, columns)
    for level in range(dim - 2, -2, -1):
        if walk.filled[level + 1]:
            descend(&walk, level, False)
    free(memory)
    return 0
