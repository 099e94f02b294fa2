# Fincke-Pohst enumeration of an ellipsoid, summed as it goes.
#
# Each level keeps a small block of branches: choices of the coordinates above it. A full block is handed
# down at once, so that ranges, norms and weights are all found on whole vectors, in fixed memory.

from libc.math cimport fabs
from libc.stdlib cimport free, malloc

from .lanes cimport round_down, square_root, total
from .layout cimport MAX_DIM, Totals
from .wide cimport plus, widen

cdef extern from * nogil:
    """
    #define is_set(flag) (*(volatile int *)(flag))
    """
    bint is_set(int* flag)

cdef enum:
    BLOCK = 248
    SPAN = 8  # children written at once, wanted or not, which spares a branch on their number
    COLUMN = BLOCK + 5 * SPAN  # with room for the last children, and for padding

cdef enum:
    # The columns of a block. Then come the rows of `root` applied to x so far, then the dual levels' slopes.
    NORM, PHASE, FIRST, LENGTH, COORDINATES
    COSINE = FIRST, SINE = LENGTH  # in the block of whole points

cdef double[SPAN] RAMP
for _n in range(SPAN):
    RAMP[_n] = _n


cdef struct Runs:
    # Where the last children were written, up to SPAN at a time.
    int count
    int parent[2 * COLUMN]
    int place[2 * COLUMN]
    double first[2 * COLUMN]


cdef struct Walk:
    const Sweep* plan
    Totals* totals
    Radial radial
    Runs runs
    bint phased
    int coupled  # levels whose slope depends on the branch
    long long branches_seen
    double* blocks[MAX_DIM + 1]  # blocks[level + 1] waits for that level; blocks[0] holds whole points
    int filled[MAX_DIM + 1]
    vec* weights[3]
    double* scratch  # four columns


cdef inline vec* column(double* block, int index) noexcept nogil:
    return <vec*>(block + index * COLUMN)


cdef inline void pad(vec* values, int count, double value) noexcept nogil:
    cdef int i
    for i in range(TOGETHER):
        store(<double*>values + count + i * LANES, splat(value))


cdef inline double dot(const vec* a, const vec* b, const vec* c, int count) noexcept nogil:
    cdef vec result = splat(0)
    cdef int i
    for i in range(count):
        result = result + a[i] * b[i] * c[i]
    return total(result)


cdef inline void multiply(vec* product, const vec* a, const vec* b, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        product[i] = a[i] * b[i]


cdef void add_moments(Walk* walk, int count) noexcept nogil:
    """With n dual indices the factor is Re (-i)^n e(phase): cos, sin, -cos, -sin."""
    cdef int dim = walk.plan.dim, duals = walk.plan.duals, a, b, c, d, n
    cdef double* y = walk.blocks[0] + COORDINATES * COLUMN
    cdef double* moment = walk.totals.moments
    cdef vec* pair = column(walk.scratch, 2)
    cdef vec* triple = column(walk.scratch, 3)
    for n in range(2):
        multiply(column(walk.scratch, n), walk.weights[1], column(walk.blocks[0], COSINE + n), count)
    for a in range(dim):
        for b in range(a, dim):
            n = (a < duals) + (b < duals)
            moment[0] += (1 - (n & 2)) * dot(column(walk.scratch, n & 1), column(y, a), column(y, b), count)
            moment += 1
    if walk.plan.derivatives < 2:
        return
    for n in range(2):
        multiply(column(walk.scratch, n), walk.weights[2], column(walk.blocks[0], COSINE + n), count)
    for a in range(dim):
        for b in range(a, dim):
            multiply(pair, column(y, a), column(y, b), count)
            for c in range(b, dim):
                multiply(triple, pair, column(y, c), count)
                for d in range(c, dim):
                    n = (a < duals) + (b < duals) + (c < duals) + (d < duals)
                    moment[0] += (1 - (n & 2)) * dot(column(walk.scratch, n & 1), triple, column(y, d), count)
                    moment += 1


cdef void sum_points(Walk* walk) noexcept nogil:
    cdef const Sweep* plan = walk.plan
    cdef Totals* totals = walk.totals
    cdef double* block = walk.blocks[0]
    cdef vec* norms = column(block, NORM)
    cdef vec* phases = column(block, PHASE)
    cdef vec* weights = walk.weights[0]
    cdef int points = walk.filled[0], count = ((points - 1) // (TOGETHER * LANES) + 1) * TOGETHER, i
    cdef bint derivatives = plan.derivatives
    cdef vec real = splat(0), imag = splat(0), size = splat(0), reach = splat(0), cosine, sine
    walk.filled[0] = 0
    pad(norms, points, NEAR)
    pad(phases, points, 0)
    for i in range(plan.dim if plan.derivatives else 0):
        pad(column(block, COORDINATES + i), points, 0)
    weigh_block(plan, &walk.radial, norms, count, walk.weights)
    for i in range(plan.derivatives + 1):
        pad(walk.weights[i], points, 0)
    for i in range(count):
        size, reach = size + weights[i], reach + weights[i] * norms[i]

    if not walk.phased:
        real = size
    elif plan.mirrored and not plan.derivatives:
        for i in range(count):
            cos_sin(phases[i], &cosine, &sine)
            real = real + weights[i] * cosine
    else:
        for i in range(count):
            cos_sin(phases[i], &cosine, &sine)
            real, imag = real + weights[i] * cosine, imag + weights[i] * sine
            if derivatives:
                column(block, COSINE)[i], column(block, SINE)[i] = cosine, sine
    if plan.derivatives:
        add_moments(walk, count)

    totals.real = plus(totals.real, widen(total(real)))
    totals.imag = plus(totals.imag, widen(total(imag)))
    totals.size += fabs(total(size))
    totals.reach += fabs(total(reach))
    totals.points += points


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


cdef inline vec coordinate_values(double first, int vector, double offset) noexcept nogil:
    """The offset comes last, so that a tiny one survives at n = 0."""
    return (load(RAMP + vector * LANES) + first) + offset


cdef inline int write_children(Walk* walk, int level, int branch, Runs* runs) noexcept nogil:
    """Write norms and phases to the block below until it is full, and return the branch to go on from."""
    cdef const Sweep* plan = walk.plan
    cdef double* block = walk.blocks[level + 1]
    cdef double* below = walk.blocks[level]
    cdef const double* heights = block + (COORDINATES + level) * COLUMN
    cdef const double* slopes = block + (COORDINATES + plan.dim + level) * COLUMN
    cdef double spacing = plan.root[level][level], offset = plan.offset[level], own_slope = plan.slope[level]
    cdef double first, length, norm, phase, height, slope = own_slope
    cdef bint coupled = runs != NULL and level < walk.coupled
    cdef Py_ssize_t filled = walk.filled[level], end = walk.filled[level + 1], i = branch, count = 0, j
    cdef vec x, y
    while i < end and filled < BLOCK:
        first, length = block[FIRST * COLUMN + i], block[LENGTH * COLUMN + i]
        norm, phase, height = block[NORM * COLUMN + i], block[PHASE * COLUMN + i], heights[i]
        if coupled:
            slope = own_slope + slopes[i]
        for j in range(SPAN // LANES):
            x = coordinate_values(first, j, offset)
            y = x * spacing + height
            column(below + filled, NORM)[j] = y * y + norm
            column(below + filled, PHASE)[j] = x * slope + phase
        if runs != NULL:
            runs.parent[count], runs.place[count], runs.first[count] = i, filled, first
            count += 1
        if length > SPAN:
            block[FIRST * COLUMN + i], block[LENGTH * COLUMN + i] = first + SPAN, length - SPAN
            filled += SPAN
        else:
            filled += <Py_ssize_t>length
            i += 1
    walk.filled[level] = filled
    if runs != NULL:
        runs.count = count
    return i


cdef inline void write_column(Walk* walk, int level, const Runs* runs, int index, double factor) noexcept nogil:
    """child = parent + factor x."""
    cdef const double* parents = walk.blocks[level + 1] + index * COLUMN
    cdef double* children = walk.blocks[level] + index * COLUMN
    cdef double offset = walk.plan.offset[level], first, inherited
    cdef vec* target
    cdef int n, j
    for n in range(runs.count):
        first, inherited, target = runs.first[n], parents[runs.parent[n]], <vec*>(children + runs.place[n])
        for j in range(SPAN // LANES):
            target[j] = coordinate_values(first, j, offset) * factor + inherited


cdef void descend(Walk* walk, int level, bint positive) noexcept nogil:
    """Empty the block that waits for `level`."""
    if level < 0:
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
    walk.phased = plan.derivatives or walk.coupled or (plan.angle != 0 and not plan.mirrored)
    for level in range(dim):
        walk.phased |= plan.slope[level] != 0
    if not plan.gaussian:
        expand_fraction(plan.order, &walk.radial)

    cdef int columns = COORDINATES + dim + walk.coupled
    cdef char* memory = <char*>malloc(((dim + 1) * columns + 7) * COLUMN * sizeof(double) + 64)
    if memory == NULL:
        return -1
    cdef double* aligned = <double*>(memory + 64 - <size_t>memory % 64)
    for level in range(3):
        walk.weights[level] = column(aligned, level)
    walk.scratch = aligned + 3 * COLUMN
    for level in range(dim + 1):
        walk.blocks[level], walk.filled[level] = aligned + (7 + level * columns) * COLUMN, 0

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
