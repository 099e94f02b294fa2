# A block at one point: its metric, the inverse, and the chain rule from the moments of both sides.

cdef double MAX_NORM_ERROR = 1e-9


cdef inline bint factorise(Row* matrix, int rank, Triangle* triangle) noexcept nogil:
    """Whether the matrix, which is overwritten, is positive definite."""
    cdef double reciprocal
    cdef int i, j, k
    for i in range(rank - 1, -1, -1):
        if not matrix[i][i] > 0:
            return False
        triangle.square[i], reciprocal = matrix[i][i], 1 / matrix[i][i]
        for j in range(i):
            triangle.mu[i][j] = matrix[i][j] * reciprocal
            for k in range(j + 1):
                matrix[j][k] -= triangle.mu[i][j] * matrix[i][k]
    return True


cdef void invert(const Triangle* direct, int rank, Triangle* dual, Row* inverse) noexcept nogil:
    cdef Row back[MAX_RANK]
    cdef double entry
    cdef int last = rank - 1, i, j, k
    for i in range(rank):
        back[i][i], dual.square[last - i] = 1, 1 / direct.square[i]
        for j in range(i):
            entry = 0
            for k in range(j, i):
                entry -= direct.mu[i][k] * back[k][j]
            back[i][j] = dual.mu[last - j][last - i] = entry
        for j in range(i + 1):
            entry = 0
            for k in range(j + 1):
                entry += back[i][k] * back[j][k] * dual.square[last - k]
            inverse[i][j] = inverse[j][i] = entry


cdef double magnification(const Block* block, const double* metric) noexcept nogil:
    """The relative error of a squared length over that of the metric's entries: y_a^2 <= inverse[a][a] |y|^2."""
    cdef const Sparse* terms
    cdef Row lengths
    cdef double result = 0, size, effect
    cdef int place, i, n
    for i in range(block.rank):
        lengths[i] = sqrt(block.inverse[i][i])
    for i in range(block.moduli):
        terms = &block.reading[i]
        size = effect = 0
        for n in range(terms.length):
            size += fabs(terms.entries[n] * metric[terms.places[n]])
        terms = &block.sides[DIRECT].forms[i]
        for n in range(terms.length):
            place = terms.places[n]
            effect += fabs(terms.entries[n]) * lengths[place // MAX_RANK] * lengths[place % MAX_RANK]
        result += size * effect
    return result


cdef int read_block(Block* block, const double* metric, const double* line) noexcept nogil:
    cdef Side* direct = &block.sides[DIRECT]
    cdef Row copy[MAX_RANK]
    cdef double determinant = 1
    cdef int rank = block.rank, i, n
    memset(block.metric, 0, rank * sizeof(Row))
    for i in range(block.moduli):
        direct.x[i] = sparse_dot(&block.reading[i], metric)
        for n in range(direct.forms[i].length):
            (<double*>block.metric)[direct.forms[i].places[n]] += direct.x[i] * direct.forms[i].entries[n]
    for i in range(block.coordinates - block.moduli):
        block.wilson[i] = sparse_dot(&block.reading[block.moduli + i], line)
        if not fabs(block.wilson[i]) < 1e6:
            return DECLINED
    memcpy(copy, block.metric, rank * sizeof(Row))
    if not factorise(copy, rank, &direct.triangle):
        return DECLINED
    invert(&direct.triangle, rank, &block.sides[DUAL].triangle, block.inverse)
    for i in range(rank):
        determinant *= direct.triangle.square[i]
    for i in range(block.moduli):
        block.traces[i] = sparse_dot(&direct.forms[i], <double*>block.inverse)
    for i in range(block.moduli):
        block.sides[DUAL].x[i] = inner(block.pairing[i], block.traces, block.moduli)
    block.covolume = sqrt(determinant)
    direct.scale = determinant if rank == 1 else block.covolume if rank == 2 else pow(determinant, 1.0 / rank)
    block.sides[DUAL].scale = 1 / direct.scale
    block.norm_error = UNIT_ROUNDOFF * (2 + 2 * magnification(block, metric))
    return DONE if block.norm_error < MAX_NORM_ERROR and 1e-250 < determinant < 1e250 else DECLINED


cdef double second_moment_error(const Block* block) noexcept nogil:
    """Moments are taken in the block's own basis, where a skewed metric makes each factor of them cancel."""
    cdef double skew = 0
    cdef int i
    for i in range(block.rank):
        skew = max(skew, block.metric[i][i] * block.inverse[i][i])
    return UNIT_ROUNDOFF * skew * skew


cdef inline double trace_of_product(const Row* a, const Row* b, int rank) noexcept nogil:
    cdef double result = 0
    cdef int i, j
    for i in range(rank):
        for j in range(rank):
            result += a[i][j] * b[j][i]
    return result


cdef void differentiate_block(Block* block) noexcept nogil:
    """A dual point u has the squared length x*.c(u) - 2 u.Q.a + a.Q.a after a further change a of the line,
    where Q is the inverse metric. The jacobian is that of x* and -2 Q.a."""
    cdef const Sparse* form
    cdef int rank = block.rank, moduli = block.moduli, i, j, n
    for i in range(moduli):
        form = &block.sides[DIRECT].forms[i]
        memset(block.relative[i], 0, rank * sizeof(Row))
        for n in range(form.length):
            for j in range(rank):
                block.relative[i][j][form.places[n] % MAX_RANK] += (
                    block.inverse[j][form.places[n] // MAX_RANK] * form.entries[n]
                )
        for j in range(i + 1):
            block.overlaps[i][j] = block.overlaps[j][i] = trace_of_product(block.relative[i], block.relative[j], rank)
    for i in range(moduli):
        for j in range(moduli):
            block.jacobian[i][j] = -inner(block.pairing[j], block.overlaps[i], moduli)
    for i in range(block.coordinates - moduli):
        for j in range(rank):
            block.jacobian[moduli + i][moduli + j] = -2 * block.inverse[i][j]


cdef void add_dual_curvature(const Block* block, const double* dual, double* hessian, int stride) noexcept nogil:
    """The first moments times the second derivatives of their coefficients, in the lower triangle.
    With A = Q B for each form B, those of tr(Q B_l) are 2 tr(A_i A_j A_l)."""
    cdef Row combined[MAX_RANK]
    cdef Row product[MAX_RANK]
    cdef Row pulled
    cdef double share
    cdef int rank = block.rank, moduli = block.moduli, i, j, a, b
    memset(combined, 0, rank * sizeof(Row))
    for i in range(moduli):
        share = 0
        for j in range(moduli):
            share += dual[1 + j] * block.pairing[j][i]
        for a in range(rank):
            for b in range(rank):
                combined[b][a] += 2 * share * block.relative[i][a][b]
    for i in range(moduli):
        for a in range(rank):
            for b in range(rank):
                product[a][b] = inner(block.relative[i][a], combined[b], rank)
        for j in range(i + 1):
            hessian[i * stride + j] += trace_of_product(product, block.relative[j], rank)
    if block.line < 0:
        return
    for a in range(rank):
        pulled[a] = inner(block.inverse[a], dual + 1 + moduli, rank)
    for a in range(rank):
        for i in range(moduli):
            hessian[(moduli + a) * stride + i] += 2 * inner(block.relative[i][a], pulled, rank)
        for b in range(a + 1):
            hessian[(moduli + a) * stride + moduli + b] += 2 * block.inverse[a][b] * dual[0]


cdef void add_block_derivatives(
    const Block* block, int order, double* gradient, double* hessian, int stride
) noexcept nogil:
    """Add the derivatives within the block. Direct moments lack those of the covolume, whose logarithm has the
    gradient `half`."""
    cdef double moments[2][MAX_MOMENTS]
    cdef double half[MAX_COORDINATES]
    cdef double image[MAX_COORDINATES]
    cdef const double* direct = moments[DIRECT]
    cdef const double* dual = moments[DUAL]
    cdef int size = block.coordinates, pairs = 1 + size, i, j, k
    for i in range(2):
        for j in range(moment_count(size, order)):
            moments[i][j] = total(block.sides[i].moments[j])
    for i in range(size):
        half[i] = block.traces[i] / 2 if i < block.moduli else 0
        gradient[i] += direct[1 + i] + half[i] * direct[0] + inner(block.jacobian[i], dual + 1, size)
    if order < 2:
        return
    for i in range(size):
        for j in range(size):
            image[j] = 0
            for k in range(size):
                image[j] += block.jacobian[i][k] * dual[pairs + max(j, k) * (max(j, k) + 1) // 2 + min(j, k)]
        for j in range(i + 1):
            hessian[i * stride + j] += (
                direct[pairs + i * (i + 1) // 2 + j]
                + half[i] * direct[1 + j]
                + half[j] * direct[1 + i]
                + (half[i] * half[j] - (block.overlaps[i][j] / 2 if i < block.moduli else 0)) * direct[0]
                + inner(block.jacobian[j], image, size)
            )
    add_dual_curvature(block, dual, hessian, stride)
