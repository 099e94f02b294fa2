# Products of batches of vectors, such as the wedge product of forms.

cdef class Bilinear:
    """An entry (a, b, c, factor) adds factor * left[a] * right[b] to result[c]. Those are the slots 0, 1 and 2,
    whose vectors have these sizes."""

    cdef readonly object entries
    cdef readonly tuple sizes
    cdef const double* table

    def __cinit__(self, entries, tuple sizes):
        self.entries, self.sizes = numpy.array(entries, dtype=numpy.float64, order="C").reshape(-1, 4), sizes
        self.table = open_output(self.entries, self.entries.size)

    def contracted(self, int slot, vector, int other_slot, vectors):
        """With a row's vector in one slot, and each of several in another: what is left in the third."""
        cdef int free_slot = 3 - slot - other_slot
        cdef Py_ssize_t rows = len(vectors), count = vectors.shape[1], length = len(self.entries), row, n, v
        cdef Py_ssize_t own = self.sizes[slot], other = self.sizes[other_slot], free = self.sizes[free_slot]
        cdef Py_ssize_t source, target
        vector, vectors, found = contiguous(vector), contiguous(vectors), numpy.zeros((rows, count, free))
        cdef const double* x = open_output(vector, rows * own)
        cdef const double* y = open_output(vectors, rows * count * other)
        cdef double* z = open_output(found, rows * count * free)
        cdef double factor
        for row in range(rows):
            for n in range(length):
                factor = self.table[4 * n + 3] * x[row * own + <Py_ssize_t>self.table[4 * n + slot]]
                source, target = <Py_ssize_t>self.table[4 * n + other_slot], <Py_ssize_t>self.table[4 * n + free_slot]
                for v in range(row * count, (row + 1) * count if factor else 0):
                    z[v * free + target] += factor * y[v * other + source]
        return found

    def substituted(self, left, vectors):
        """Forward substitution in each of a row's vectors y, entry after entry: y[c] loses factor * left[a] * y[b],
        or is divided by factor * left[a] if b = c."""
        cdef Py_ssize_t rows = len(vectors), count = vectors.shape[1], length = len(self.entries), row, n, v
        cdef Py_ssize_t own = self.sizes[0], size = self.sizes[1], source, target
        left, found = contiguous(left), vectors.copy()
        cdef const double* x = open_output(left, rows * own)
        cdef double* y = open_output(found, rows * count * size)
        cdef double factor
        for row in range(rows):
            for n in range(length):
                factor = self.table[4 * n + 3] * x[row * own + <Py_ssize_t>self.table[4 * n]]
                source, target = <Py_ssize_t>self.table[4 * n + 1], <Py_ssize_t>self.table[4 * n + 2]
                for v in range(row * count, (row + 1) * count if factor else 0):
                    if source == target:
                        y[v * size + target] /= factor
                    else:
                        y[v * size + target] -= factor * y[v * size + source]
        return found
