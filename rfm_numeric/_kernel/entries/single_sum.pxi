# Entry points: one lattice sum, and the test of a metric.


cdef int sum_numbers(
    int dim, Numbers c, Numbers h, double s, Numbers metric, double eps, double alpha, Estimate* estimate
) except -1:
    cdef WideRow gram[MAX_DIM]
    cdef WideRow shift, given_phase, phase
    cdef Lattice lattice
    cdef Problem problem
    copy_matrix(metric, 0, dim, dim, gram)
    symmetrize(gram, dim)
    copy_matrix(c, 0, 1, dim, &shift)
    copy_matrix(h, 0, 1, dim, &given_phase)
    memset(estimate, 0, sizeof(Estimate))
    with nogil:
        reduce_lattice(gram, dim, NULL, dim, 1, &lattice)
        set_up_problem(&lattice, given_phase, s, eps, &problem, phase, 0)
        place_shift(shift, given_phase, phase, 0, &problem)
        solve(&problem, alpha, estimate)
    return 0


def lattice_sum(int dim, c, h, double s, metric, double eps, double alpha):
    """Z, the sum of e(h.n) / |n + c|^(2 s) over the integer n with n + c != 0, where e(x) = exp(2 pi i x).

    Returns it with its truncation bound, its rounding allowance and the number of points summed."""
    cdef Numbers shift, phase, gram
    cdef Estimate estimate
    check_dimension(dim)
    open_numbers(metric, dim * dim, "the metric", &gram)
    open_numbers(c, dim, "c", &shift)
    open_numbers(h, dim, "h", &phase)
    sum_numbers(dim, shift, phase, s, gram, eps, alpha, &estimate)
    return complex(estimate.real, estimate.imag), estimate.truncation, estimate.rounding, estimate.points


def plain_lattice_sum(c, h, s, metric, eps):
    """Z with no work in Python. None unless the arguments are plain doubles and one pass reaches eps."""
    cdef Numbers shift, phase, gram
    cdef Estimate estimate
    cdef Py_ssize_t dim = open_plain(metric, 2, &gram)
    if not (dim and open_plain(c, 1, &shift) == dim and open_plain(h, 1, &phase) == dim):
        return None
    if not (isinstance(s, float) and isfinite(s) or type(s) is int and -1000 < s < 1000):
        return None
    if not (isinstance(eps, float) and SMALLEST_EPS <= <double>eps < 1):
        return None
    sum_numbers(dim, shift, phase, s, gram, eps, 0, &estimate)
    if estimate.truncation + estimate.rounding / ROUNDING_MARGIN > <double>eps * hypot(estimate.real, estimate.imag):
        return None
    return PyComplex_FromDoubles(estimate.real, estimate.imag)


def inspect_metric(int dim, metric, rotations, int count):
    """Refuse a bad metric. Return the factor by which reduction magnifies errors in its entries, the largest
    relative change that one of the transposed rotations makes to it, and that rotation's index."""
    cdef WideRow gram[MAX_DIM]
    cdef WideRow rotation[MAX_DIM]
    cdef WideRow change[MAX_DIM]
    cdef double frame[MAX_DIM * MAX_DIM]
    cdef Lattice lattice
    cdef Numbers numbers
    cdef double defect = 0
    cdef int worst = 0, n, i, j
    read_metric(metric, dim, gram)
    open_numbers(rotations, <Py_ssize_t>count * dim * dim, "a rotation", &numbers)
    reduce_lattice(gram, dim, NULL, dim, 1, &lattice)
    for n in range(count):
        copy_matrix(numbers, n, dim, dim, rotation)
        congruence(rotation, dim, dim, gram, change)
        for i in range(dim):
            for j in range(dim):
                change[i][j] = minus(change[i][j], gram[i][j])
        to_frame(&lattice, lattice.basis, dim, 1, change, dim, frame)
        for i in range(dim * dim):
            if not fabs(frame[i]) <= defect:
                defect, worst = fabs(frame[i]), n
    return lattice.growth, defect, worst
