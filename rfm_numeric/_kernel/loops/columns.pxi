# The blocks in which a sweep holds its branches and points, column by column.

from rfm_numeric._kernel.base.structs cimport MAX_DIM, Totals, sweep_moment_count
from rfm_numeric._kernel.loops.lanes cimport store

cdef enum:
    BLOCK = 504
    SPAN = 8  # children written at once, wanted or not, which spares a branch on their number
    COLUMN = BLOCK + 5 * SPAN  # with room for the last children, and for padding
    MAX_RUNS = BLOCK + SPAN + BLOCK // SPAN + 1  # each ends a branch, or writes SPAN children
    CHUNK = 2 * TOGETHER  # vectors of points whose moments are summed at a time, from the fastest cache

cdef enum:
    # The columns of a block. Then come the rows of `root` applied to x so far, then the dual levels' slopes.
    NORM, PHASE, FIRST, LENGTH, COORDINATES
    COSINE = FIRST, SINE = LENGTH  # in the block of whole points


cdef struct Runs:
    # Where the last children were written, up to SPAN at a time.
    int count
    double* parent[MAX_RUNS]
    double* child[MAX_RUNS]
    double first[MAX_RUNS]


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
    vec* pair_products  # a chunk for each two coordinates
    vec* moment_sums  # of one block, lane by lane


cdef inline vec* column(double* block, int index) noexcept nogil:
    return <vec*>(block + index * COLUMN)


cdef inline void pad(vec* values, int count, double value) noexcept nogil:
    cdef int i
    for i in range(TOGETHER):
        store(<double*>values + count + i * LANES, splat(value))


cdef void hand_over_moments(Walk* walk, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        walk.totals.moments[i] += total(walk.moment_sums[i])
        walk.moment_sums[i] = splat(0)
