# Where a block's metric is skewed, its points are listed in a reduced basis. That basis depends on the metric
# alone, and most metrics keep the block's own.

cdef double LOVASZ = 0.4  # LLL's parameter: low, so that neighbouring metrics mostly agree on a basis
cdef double MAX_ENTRY = 1e12  # whole numbers stay exact

cdef enum:
    MAX_SWAPS = 200


cdef inline void add_multiple(double* target, const double* source, double times, int length) noexcept nogil:
    cdef int i
    for i in range(length):
        target[i] += times * source[i]


cdef inline void swap_rows(double* a, double* b, int length) noexcept nogil:
    cdef int i
    for i in range(length):
        a[i], b[i] = b[i], a[i]


cdef inline int worst_pair(const Triangle* triangle, int rank) noexcept nogil:
    """An i such that vectors i and i + 1 should change places, or -1. The shortest belongs last."""
    cdef double mu
    cdef int i
    for i in range(rank - 2, -1, -1):
        mu = triangle.mu[i + 1][i] - floor(triangle.mu[i + 1][i] + 0.5)
        if triangle.square[i] < (LOVASZ - mu * mu) * triangle.square[i + 1]:
            return i
    return -1


cdef int reduce_block(Block* block) noexcept nogil:
    """The rows of `basis` are the new vectors, and those of `cobasis` are dual to them."""
    cdef Triangle* triangle = &block.sides[DIRECT].triangle
    cdef int rank = block.rank, last = rank - 1, pair = worst_pair(triangle, rank), _swap, i, j
    block.is_reduced = pair >= 0
    if not block.is_reduced:
        return DONE
    cdef Row basis[MAX_RANK]
    cdef Row cobasis[MAX_RANK]
    cdef Row gram[MAX_RANK]
    cdef Row image
    cdef double times
    for i in range(rank):
        for j in range(rank):
            basis[i][j] = cobasis[i][j] = i == j
    for _swap in range(MAX_SWAPS):
        for i in range(pair + 1, rank):
            times = floor(triangle.mu[i][pair] + 0.5)
            add_multiple(basis[pair], basis[i], -times, rank)
            add_multiple(cobasis[i], cobasis[pair], times, rank)
            for j in range(i + 1, rank):
                triangle.mu[j][pair] -= times * triangle.mu[j][i]
        swap_rows(basis[pair], basis[pair + 1], rank)
        swap_rows(cobasis[pair], cobasis[pair + 1], rank)
        for i in range(rank):
            for j in range(rank):
                image[j] = inner(block.metric[j], basis[i], rank)
            for j in range(i + 1):
                gram[i][j] = inner(image, basis[j], rank)
        if not factorise(gram, rank, triangle):
            return DECLINED
        pair = worst_pair(triangle, rank)
        if pair < 0:
            break
    invert(triangle, rank, &block.sides[DUAL].triangle, gram)
    for i in range(rank):
        for j in range(rank):
            block.sides[DIRECT].outward[i][j] = block.sides[DUAL].inward[last - j][last - i] = basis[i][j]
            block.sides[DUAL].outward[last - i][last - j] = block.sides[DIRECT].inward[j][i] = cobasis[i][j]
    return DONE


cdef inline void transform(double* row, const Row* matrix, int rank) noexcept nogil:
    cdef Row result
    cdef int i
    memset(result, 0, sizeof(Row))
    for i in range(rank):
        add_multiple(result, matrix[i], row[i], rank)
    memcpy(row, result, sizeof(Row))


cdef int reduce_coset(Coset* coset, const Side* side, int rank) noexcept nogil:
    """Express the basis and the offset in the reduced basis, and make it triangular again by Euclid's algorithm."""
    cdef Row* basis = coset.basis
    cdef int i, j, k
    transform(coset.offset, side.inward, rank)
    for i in range(rank):
        transform(basis[i], side.inward, rank)
    for i in range(rank):
        for j in range(i + 1, rank):
            while basis[j][i] != 0:
                add_multiple(basis[i], basis[j], -floor(basis[i][i] / basis[j][i] + 0.5), rank)
                swap_rows(basis[i], basis[j], rank)
                for k in range(i, rank):
                    if not fabs(basis[j][k]) < MAX_ENTRY:
                        return DECLINED
        if basis[i][i] < 0:
            add_multiple(basis[i], basis[i], -2, rank)
    for i in range(rank):
        for j in range(i):
            add_multiple(basis[j], basis[i], -floor(basis[j][i] / basis[i][i] + 0.5), rank)
            for k in range(i, rank):
                if not fabs(basis[j][k]) < MAX_ENTRY:
                    return DECLINED
    return DONE


cdef int place_cosets(Factor* factor) noexcept nogil:
    """A Wilson line turns the direct points and moves the dual ones."""
    cdef const Block* block = factor.block
    cdef Coset* direct = &factor.placed[DIRECT]
    cdef Coset* dual = &factor.placed[DUAL]
    cdef double move
    cdef int i
    factor.cosets = factor.given
    if block.line < 0 and not block.is_reduced:
        return DONE
    direct[0], dual[0] = factor.given[DIRECT], factor.given[DUAL]
    factor.cosets = factor.placed
    for i in range(block.coordinates - block.moduli):
        direct.slope[i] += direct.unit * block.wilson[i]
        move = block.wilson[block.rank - 1 - i] / dual.unit
        dual.offset[i] -= move
        dual.angle += dual.slope[i] * move
    for i in range(2 if block.is_reduced else 0):
        if reduce_coset(&factor.placed[i], &block.sides[i], block.rank) != DONE:
            return DECLINED
    return DONE
