# Arrays as they enter and leave the kernel. Sizes are checked here; the caller keeps each array alive.

MAX_DIMENSION = MAX_DIM
cdef object ndarray = numpy.ndarray
cdef object FLOAT64 = numpy.dtype(numpy.float64)


cdef bint rounds_each_step() noexcept:
    cdef double tiny = 1 / unforeseen(1073741824), near_one = 1 + tiny
    return (
        exact_sum(unforeseen(1), tiny * tiny).low == tiny * tiny
        and exact_product(near_one, near_one).low == tiny * tiny
        and unforeseen(near_one) * unforeseen(near_one) - unforeseen(1 + 2 * tiny) == 0
        and unforeseen(3) / 10 == 0.3
        and not isfinite(unforeseen(NAN))
    )


require_ieee_arithmetic(rounds_each_step())


cdef inline Wide number_at(Numbers numbers, Py_ssize_t index) noexcept nogil:
    if numbers.wide:
        return Wide(numbers.data[2 * index], numbers.data[2 * index + 1])
    return Wide(numbers.data[index], 0)


cdef inline void copy_matrix(Numbers numbers, Py_ssize_t index, int rows, int columns, WideRow* matrix) noexcept nogil:
    """The `index`-th of a stack of matrices."""
    cdef int i, j
    for i in range(rows):
        for j in range(columns):
            matrix[i][j] = number_at(numbers, (index * rows + i) * columns + j)


cdef bint all_finite(const double* data, Py_ssize_t length) noexcept:
    cdef Py_ssize_t i
    for i in range(length):
        if not isfinite(data[i]):
            return False
    return True


cdef Py_ssize_t open_doubles(object array, int flags, double** data) except -1:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | flags)
    cdef bint doubles = strcmp(view.format, b"d") == 0
    cdef Py_ssize_t length = view.len // <Py_ssize_t>sizeof(double)
    data[0] = <double*>view.buf
    PyBuffer_Release(&view)
    if not doubles:
        raise TypeError("the kernel takes aligned float64 arrays")
    return length


cdef Py_ssize_t open_plain(object array, int axes, Numbers* numbers) except -1:
    """The side of a finite vector or square matrix that the kernel can read as it is; otherwise 0."""
    cdef Py_buffer view
    if type(array) is not ndarray or array.dtype is not FLOAT64:
        return 0
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    numbers.data, numbers.wide = <double*>view.buf, False
    cdef bint plain = (
        view.ndim == axes
        and view.shape[0] == view.shape[axes - 1] <= MAX_DIM
        and PyBuffer_IsContiguous(&view, b"C")
        and <size_t>view.buf % sizeof(double) == 0
        and all_finite(numbers.data, view.len // <Py_ssize_t>sizeof(double))
    )
    cdef Py_ssize_t side = view.shape[0] if plain else 0
    PyBuffer_Release(&view)
    return side


cdef int open_numbers(object array, Py_ssize_t count, str name, Numbers* numbers) except -1:
    cdef Py_ssize_t length = open_doubles(array, 0, &numbers.data)
    if length != count and length != 2 * count:
        raise TypeError(f"{name} has {length} doubles for {count} numbers")
    numbers.wide = length != count
    if not all_finite(numbers.data, length):
        refusals.not_finite(name)
    return 0


cdef double* open_output(object array, Py_ssize_t count) except NULL:
    cdef double* data
    if open_doubles(array, PyBUF_WRITABLE, &data) != count:
        raise TypeError(f"the output must hold {count} doubles")
    return data


cdef int check_dimension(int dim) except -1:
    if not 0 < dim <= MAX_DIM:
        refusals.too_many_dimensions(dim, MAX_DIM)
    return 0


cdef int read_vector(object array, int dim, str name, Wide* vector) except -1:
    cdef Numbers numbers
    open_numbers(array, dim, name, &numbers)
    copy_matrix(numbers, 0, 1, dim, <WideRow*>vector)
    return 0


cdef bint read_line(object array, int dim, Wide* line) except -1:
    """False for None."""
    if array is not None:
        read_vector(array, dim, "the Wilson line", line)
    return array is not None


cdef bint any_nonzero(Numbers numbers, Py_ssize_t count) noexcept:
    cdef Py_ssize_t i
    for i in range(count):
        if number_at(numbers, i).high != 0:
            return True
    return False


cdef int read_matrix(object array, int rows, int columns, WideRow* matrix) except -1:
    cdef Numbers numbers
    open_numbers(array, rows * columns, "the metric", &numbers)
    copy_matrix(numbers, 0, rows, columns, matrix)
    return 0


cdef int read_metric(object array, int dim, WideRow* metric) except -1:
    check_dimension(dim)
    read_matrix(array, dim, dim, metric)
    return symmetrize(metric, dim)


cdef int symmetrize(WideRow* metric, int dim) except -1:
    """Entries that differ from their mirror images only by rounding are averaged."""
    cdef Wide twice
    cdef int i, j
    for i in range(dim):
        if not metric[i][i].high > 0:
            refusals.not_positive_definite()
        if not 1e-280 < metric[i][i].high < 1e280:
            refusals.out_of_range()
        for j in range(i):
            if metric[i][j].high == metric[j][i].high:
                metric[j][i] = metric[i][j]
                continue
            if not fabs(metric[i][j].high - metric[j][i].high) <= (
                limits.METRIC_TOLERANCE * sqrt(metric[i][i].high) * sqrt(metric[j][j].high)
            ):
                refusals.not_symmetric(j, i)
            twice = plus(metric[i][j], metric[j][i])
            metric[i][j] = metric[j][i] = Wide(twice.high / 2, twice.low / 2)
    return 0
