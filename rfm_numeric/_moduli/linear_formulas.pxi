# A point's moduli, and the formulas that are linear in them, in doubles.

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
