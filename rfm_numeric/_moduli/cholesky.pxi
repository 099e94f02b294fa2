# Cholesky's factorisation G = C^T C of a batch of metrics, and what it says about their rounding.

# Beyond this magnification of errors, doubles cannot tell that a metric is positive definite.
cdef double MAX_GROWTH = 1e8


cdef void invert(const double* triangle, double* inverse, int dim) noexcept nogil:
    """By back substitution. Only the upper triangle is read."""
    cdef double rest
    cdef int i, j, k
    for i in reversed(range(dim)):
        for j in range(dim):
            rest = i == j
            for k in range(i + 1, j + 1):
                rest -= triangle[i * dim + k] * inverse[k * dim + j]
            inverse[i * dim + j] = rest / triangle[i * dim + i] if rest else 0


cdef void factorise(const double* metric, double* coframe, double* frame, int dim) noexcept nogil:
    """C and its inverse E, both upper triangular. E is not finite unless G is positive definite."""
    cdef double rest
    cdef int i, j, k
    for i in range(dim):
        for j in range(i, dim):
            rest, coframe[j * dim + i] = metric[j * dim + i], 0
            for k in range(i):
                rest -= coframe[k * dim + i] * coframe[k * dim + j]
            coframe[i * dim + j] = sqrt(rest) if i == j else rest / coframe[i * dim + i]
    invert(coframe, frame, dim)


def inverses(triangles):
    """Those of the upper triangles of a batch of square matrices."""
    cdef Py_ssize_t rows = len(triangles), dim = triangles.shape[1], row
    found = empty((rows, dim, dim))
    cdef const double* triangle = open_output(triangles, rows * dim * dim)
    cdef double* inverse = open_output(found, rows * dim * dim)
    for row in range(rows):
        invert(triangle + row * dim * dim, inverse + row * dim * dim, dim)
    return found


def cholesky_frames(metrics):
    """For each G: C, E, log sqrt(det G), and the sum of G_aa (G^-1)_aa times the unit roundoff."""
    cdef Py_ssize_t rows = len(metrics), dim = metrics.shape[1], area = dim * dim, row, i, j
    found = empty((rows, dim, dim)), empty((rows, dim, dim)), empty(rows), empty(rows)
    cdef const double* metric = open_output(metrics, rows * area)
    cdef double* coframe = open_output(found[0], rows * area)
    cdef double* frame = open_output(found[1], rows * area)
    cdef double* log_covolume = open_output(found[2], rows)
    cdef double* noise = open_output(found[3], rows)
    for row in range(rows):
        factorise(metric, coframe, frame, dim)
        log_covolume[row] = noise[row] = 0
        for i in range(dim):
            log_covolume[row] += math.log(coframe[i * dim + i])
            for j in range(i, dim):
                noise[row] += metric[i * dim + i] * frame[i * dim + j] * frame[i * dim + j] * UNIT_ROUNDOFF
        metric, coframe, frame = metric + area, coframe + area, frame + area
    return found


cdef double growth(const double* metric, const double* lengths, int dim) noexcept:
    """The sum of |(G^-1)_ab| sqrt(G_aa G_bb), which bounds (sum of |y_a| sqrt(G_aa))^2 / |y|^2 for every y."""
    cdef double[MAX_DIM * MAX_DIM] coframe, frame
    cdef double result = 0, entry
    cdef int i, j, k
    factorise(metric, coframe, frame, dim)
    for i in range(dim):
        for j in range(i + 1):
            entry = 0
            for k in range(i, dim):
                entry += frame[i * dim + k] * frame[j * dim + k]
            result += fabs(entry) * lengths[i] * lengths[j] * (1 + (j < i))
    return result


def doubtful_rows(metrics, errors, int dim, double most_noise, double most_effect):
    """Pairs (row, noise), where noise is the largest error of an entry over sqrt(G_aa G_bb), or NaN.

    Left out are the rows that, if symmetric, are plainly sound: positive definite, of ordinary size, with at most
    this noise, and with at most this relative effect of it on a squared length.
    """
    cdef Py_ssize_t rows = len(metrics), area = dim * dim, row
    cdef const double* metric = open_output(metrics, rows * area)
    cdef const double* error = open_output(errors, rows * area)
    cdef Row lengths
    cdef double noise, relative, magnified
    cdef bint is_ordinary
    cdef int i, j
    found = []
    for row in range(rows):
        noise, is_ordinary = 0, dim <= MAX_DIM
        for i in range(dim if is_ordinary else 0):
            is_ordinary = is_ordinary and 1e-200 < metric[i * dim + i] < 1e200
            lengths[i] = sqrt(fabs(metric[i * dim + i]))
            for j in range(i + 1):
                relative = (error[i * dim + j] + error[j * dim + i]) / (2 * lengths[i] * lengths[j])
                if noise == noise and not relative <= noise:
                    noise = relative
        magnified = growth(metric, lengths, dim) if is_ordinary and noise <= most_noise else MAX_GROWTH
        if not (magnified < MAX_GROWTH and magnified * noise <= most_effect):
            found.append((row, noise))
        metric, error = metric + area, error + area
    return found
