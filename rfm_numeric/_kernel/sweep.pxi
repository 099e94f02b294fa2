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
    BLOCK = 256
    SPAN = 8  # children written at once, wanted or not, which spares a branch on their number
    COLUMN = BLOCK + 3 * SPAN

cdef enum:
    # The columns of a block. Then come the rows of `root` applied to x so far, then the dual levels' slopes.
    NORM, PHASE, FIRST, LENGTH, COORDINATES
    COSINE = FIRST, SINE = LENGTH  # in the block of whole points

cdef double[SPAN] RAMP
for _n in range(SPAN):
    RAMP[_n] = _n


cdef struct Walk:
    const Sweep* plan
    Totals* totals
    Radial radial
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
    store(<double*>values + count, splat(value))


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
    cdef int points = walk.filled[0], count = (points + LANES - 1) // LANES, i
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


cdef inline void write_rest(
    const Walk* walk, int level, const double* parent, double* child, vec x, vec y
) noexcept nogil:
    """The columns beyond norm and phase."""
    cdef const Sweep* plan = walk.plan
    cdef int slopes = COORDINATES + plan.dim, a
    for a in range(level):
        column(child, COORDINATES + a)[0] = x * plan.root[a][level] + parent[(COORDINATES + a) * COLUMN]
    for a in range(min(level, walk.coupled)):
        column(child, slopes + a)[0] = x * plan.coupling[a][level] + parent[(slopes + a) * COLUMN]
    if plan.derivatives:
        column(child, COORDINATES + level)[0] = y
        for a in range(level + 1, plan.dim):
            column(child, COORDINATES + a)[0] = splat(parent[(COORDINATES + a) * COLUMN])


cdef inline void branch_out(Walk* walk, int level, bint bare) noexcept nogil:
    """Write the children of each waiting branch to the block below. A `bare` one needs only norm and phase."""
    cdef const Sweep* plan = walk.plan
    cdef const double* parent = walk.blocks[level + 1]
    cdef double* below = walk.blocks[level]
    cdef double spacing = plan.root[level][level], offset = plan.offset[level], first, slope, norm, phase, height
    cdef int filled = walk.filled[level], _branch, j
    cdef long long remaining
    cdef vec x, y
    for _branch in range(walk.filled[level + 1]):
        first, remaining = parent[FIRST * COLUMN], <long long>parent[LENGTH * COLUMN]
        norm, phase, height = parent[NORM * COLUMN], parent[PHASE * COLUMN], parent[(COORDINATES + level) * COLUMN]
        slope = plan.slope[level]
        if not bare and level < walk.coupled:
            slope += parent[(COORDINATES + plan.dim + level) * COLUMN]
        while True:
            for j in range(SPAN // LANES):
                x = (load(RAMP + j * LANES) + first) + offset
                y = x * spacing + height
                column(below + filled, NORM)[j] = y * y + norm
                column(below + filled, PHASE)[j] = x * slope + phase
                if not bare:
                    write_rest(walk, level, parent, below + filled + j * LANES, x, y)
            filled += min(remaining, SPAN)
            if filled >= BLOCK:
                if plan.control != NULL and is_set(&plan.control.stop):
                    walk.filled[level] = 0
                    return
                walk.filled[level], filled = filled, 0
                descend(walk, level - 1, False)
            if remaining <= SPAN:
                break
            first, remaining = first + SPAN, remaining - SPAN
        parent += 1
    walk.filled[level] = filled


cdef void descend(Walk* walk, int level, bint positive) noexcept nogil:
    """Empty the block that waits for `level`."""
    if level < 0:
        sum_points(walk)
        return
    find_ranges(walk, level, positive)
    if level == 0 and not walk.coupled and not walk.plan.derivatives:
        branch_out(walk, 0, True)
    else:
        branch_out(walk, level, False)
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
