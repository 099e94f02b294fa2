# What a `Point` does too often for Python: linear formulas in doubles, and a first look at each metric.

cdef object empty = numpy.empty
# Beyond this magnification of errors, doubles cannot tell that a metric is positive definite.
cdef double MAX_GROWTH = 1e8


def plain_point(x, Py_ssize_t count):
    """A batch of one row, if x is a vector of `count` finite floats in the commonest forms; otherwise None."""
    cdef Numbers numbers
    cdef Py_ssize_t i
    cdef bint is_array = count and open_plain(x, 1, &numbers) == count
    if not (is_array or (type(x) is list or type(x) is tuple) and len(x) == count > 0):
        return None
    row = empty((1, count))
    cdef double* entries = open_output(row, count)
    for i in range(count):
        if not (is_array or isinstance(x[i], float)):
            return None
        entries[i] = numbers.data[i] if is_array else x[i]
        if not isfinite(entries[i]):
            return None
    return row


cdef class LinearFormulas:
    """An array of this shape. A summand (entry, modulus, coefficient, rounding) adds the coefficient, times the
    modulus unless that is -1, to an entry; and its absolute value times `rounding` to the entry's error."""

    cdef tuple shape
    cdef Py_ssize_t size, moduli, count
    cdef object summands
    cdef const double* table

    def __cinit__(self, tuple shape, Py_ssize_t moduli, summands):
        self.shape, self.size, self.moduli = shape, numpy.prod(shape), moduli
        self.summands = numpy.array(summands, dtype=numpy.float64).reshape(-1, 4)
        self.count, self.table = len(self.summands), open_output(self.summands, self.summands.size)

    def at(self, points, double least_rounding):
        """Values and errors for each row of points."""
        cdef Py_ssize_t rows = len(points), row, entry, modulus, n
        cdef const double* x = open_output(points, rows * self.moduli)
        cdef double summand
        shape = (rows,) + self.shape
        values, errors = empty(shape), empty(shape)
        cdef double* value = open_output(values, rows * self.size)
        cdef double* error = open_output(errors, rows * self.size)
        cdef const double* parts
        for row in range(rows):
            for entry in range(self.size):
                value[entry] = error[entry] = 0
            for n in range(self.count):
                parts = self.table + 4 * n
                entry, modulus = <Py_ssize_t>parts[0], <Py_ssize_t>parts[1]
                summand = parts[2] * x[row * self.moduli + modulus] if modulus >= 0 else parts[2]
                value[entry] += summand
                error[entry] += fabs(summand) * max(parts[3], least_rounding)
            value, error = value + self.size, error + self.size
        return values, errors


cdef double growth(const double* metric, const double* scales, int dim) noexcept:
    """At least (sum of |y_a| sqrt(G_aa))^2 / |y|^2 for every y; MAX_GROWTH unless G is positive definite.

    Gauss-Jordan elimination inverts G scaled to a unit diagonal, and we add up the absolute entries.
    """
    cdef Row matrix[MAX_DIM]
    cdef double result = 0, reciprocal, factor
    cdef int i, j, k
    for i in range(dim):
        for j in range(dim):
            matrix[i][j] = metric[i * dim + j] * scales[i] * scales[j]
    for k in range(dim):
        if not matrix[k][k] > 1 / MAX_GROWTH:
            return MAX_GROWTH
        reciprocal, matrix[k][k] = 1 / matrix[k][k], 1
        for j in range(dim):
            matrix[k][j] *= reciprocal
        for i in range(dim):
            if i != k and matrix[i][k] != 0:
                factor, matrix[i][k] = matrix[i][k], 0
                for j in range(dim):
                    matrix[i][j] -= factor * matrix[k][j]
    for i in range(dim):
        for j in range(dim):
            result += fabs(matrix[i][j])
    return result


def doubtful_rows(metrics, errors, int dim, double most_noise, double most_effect):
    """Pairs (row, noise), where noise is the largest error of an entry over sqrt(G_aa G_bb), or NaN.

    Left out are the rows that, if symmetric, are plainly sound: positive definite, of ordinary size, with at most
    this noise, and with at most this relative effect of it on a squared length.
    """
    cdef Py_ssize_t rows = len(metrics), area = dim * dim, row
    cdef const double* metric = open_output(metrics, rows * area)
    cdef const double* error = open_output(errors, rows * area)
    cdef Row scales
    cdef double noise, relative, magnified
    cdef bint is_ordinary
    cdef int i, j
    found = []
    for row in range(rows):
        noise, is_ordinary = 0, dim <= MAX_DIM
        for i in range(dim if is_ordinary else 0):
            is_ordinary = is_ordinary and 1e-200 < metric[i * dim + i] < 1e200
            scales[i] = 1 / sqrt(fabs(metric[i * dim + i]))
            for j in range(i + 1):
                relative = (error[i * dim + j] + error[j * dim + i]) / 2 * scales[i] * scales[j]
                if noise == noise and not relative <= noise:
                    noise = relative
        magnified = growth(metric, scales, dim) if is_ordinary and noise <= most_noise else MAX_GROWTH
        if not (magnified < MAX_GROWTH and magnified * noise <= most_effect):
            found.append((row, noise))
        metric, error = metric + area, error + area
    return found
