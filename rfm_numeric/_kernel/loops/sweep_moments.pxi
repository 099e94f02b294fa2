# The second and fourth moments of a block of whole points, as `Totals` defines them.
#
# Each is the sum of weight f g over the points, where f and g are two coordinates, or two products of a pair.
# With n dual coordinates in f g, the weight is -F' or F'' times Re (-i)^n e(phase): cos, sin, -cos, -sin.

from libc.math cimport fabs

from rfm_numeric._kernel.base.structs cimport MAX_PAIRS, moment_levels, pair_count


cdef struct Factors:
    # The coordinates, or the products of their pairs.
    Py_ssize_t count
    vec* values  # a chunk of each, `stride` vectors apart
    Py_ssize_t stride
    int duals[MAX_PAIRS]  # how many of its coordinates are dual
    int partners[MAX_PAIRS]  # the first g that goes with it, so that the indices of a moment never fall
    int fewest_duals
    int most_duals


cdef void list_factors(const Sweep* plan, Factors* levels, Factors* pairs) noexcept nogil:
    cdef int count = moment_levels(plan), n = 0, a, b
    levels.count, levels.stride = count, COLUMN // LANES
    pairs.count, pairs.stride = pair_count(count), CHUNK
    levels.fewest_duals, levels.most_duals = plan.duals == plan.dim, plan.duals > 0 or count > plan.dim
    pairs.fewest_duals, pairs.most_duals = 2 * levels.fewest_duals, 2 * levels.most_duals
    for a in range(count):
        levels.duals[a], levels.partners[a] = a < plan.duals or a == plan.dim, a
    for a in range(count):
        for b in range(a, count):
            pairs.duals[n] = levels.duals[a] + levels.duals[b]
            pairs.partners[n] = pairs.count - pair_count(count - b)  # the pair b, b
            n += 1


cdef void multiply_pairs(const Factors* levels, vec* products) noexcept nogil:
    cdef vec f[CHUNK]
    cdef Py_ssize_t a, b, i
    for a in range(levels.count):
        for i in range(CHUNK):
            f[i] = levels.values[a * levels.stride + i]
        for b in range(a, levels.count):
            for i in range(CHUNK):
                products[i] = f[i] * levels.values[b * levels.stride + i]
            products += <int>CHUNK


cdef vec* add_products(const Factors* factors, const vec* weights, vec* sums) noexcept nogil:
    """`weights` has a chunk for each n modulo 4. Returns the place after the last moment."""
    cdef vec weighted[CHUNK]
    cdef const vec* f = factors.values
    cdef const vec* g
    cdef const vec* weight
    cdef vec first, second
    cdef Py_ssize_t count = factors.count, stride = factors.stride, start, a, b, i
    cdef bint all_alike = factors.fewest_duals == factors.most_duals
    cdef int duals
    for a in range(count):
        start = factors.partners[a]
        for duals in range(factors.fewest_duals, factors.most_duals + 1):
            weight = weights + ((factors.duals[a] + duals) & 3) * CHUNK
            for i in range(CHUNK):
                weighted[i] = f[a * stride + i] * weight[i]
            for b in range(start, count):
                if all_alike or factors.duals[b] == duals:
                    g = f + b * stride
                    first, second = weighted[0] * g[0] + sums[b - start], weighted[1] * g[1]
                    for i in range(2, CHUNK, 2):
                        first, second = first + weighted[i] * g[i], second + weighted[i + 1] * g[i + 1]
                    sums[b - start] = first + second
        sums += count - start
    return sums


cdef void complete_columns(Walk* walk, int vectors) noexcept nogil:
    """Write the phases and the coordinates as the moments take them, up to the end of a chunk."""
    cdef const Sweep* plan = walk.plan
    cdef double* block = walk.blocks[0]
    cdef int i, j
    for i in range(vectors if plan.absolute or not walk.phased else 0):
        column(block, COSINE)[i], column(block, SINE)[i] = splat(1), splat(plan.absolute)
    for i in range(vectors if plan.line_coordinate else 0):
        column(block, COORDINATES + plan.dim)[i] = splat(plan.line_coordinate)
    for j in range(COORDINATES, COORDINATES + plan.dim if plan.absolute else 0):
        for i in range(vectors * LANES):
            block[j * COLUMN + i] = fabs(block[j * COLUMN + i])
    if vectors % CHUNK:
        for j in range(COSINE, COORDINATES + moment_levels(plan)):
            pad(column(block, j), vectors * LANES, 0)
        for j in range(plan.derivatives):
            pad(walk.weights[j + 1], vectors * LANES, 0)


cdef void add_moments(Walk* walk, int vectors) noexcept nogil:
    cdef Factors factors[2]
    cdef vec weights[4 * CHUNK]
    cdef vec* sums
    cdef vec* block
    cdef vec* radial
    cdef Py_ssize_t chunk, order, i
    complete_columns(walk, vectors)
    list_factors(walk.plan, factors, factors + 1)
    for chunk in range((vectors - 1) // CHUNK + 1):
        block, sums = <vec*>walk.blocks[0] + chunk * CHUNK, walk.moment_sums
        factors[0].values, factors[1].values = column(<double*>block, COORDINATES), walk.pair_products
        if walk.plan.derivatives > 1:
            multiply_pairs(factors, walk.pair_products)
        for order in range(walk.plan.derivatives):
            radial = walk.weights[order + 1] + chunk * CHUNK
            for i in range(CHUNK):
                weights[i] = radial[i] * column(<double*>block, COSINE)[i]
                weights[CHUNK + i] = radial[i] * column(<double*>block, SINE)[i]
                weights[2 * CHUNK + i], weights[3 * CHUNK + i] = -weights[i], -weights[CHUNK + i]
            sums = add_products(factors + order, weights, sums)
    hand_over_moments(walk, sweep_moment_count(walk.plan))
