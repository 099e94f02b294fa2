# Derivatives of covolume * sum, from the moments of a sweep.
#
# Let the metric R^T R become R^T (1 + E) R, let r and d project on the direct and the dual directions, and let w
# be as in `Totals`. The logarithm of a term of the theta function, covolume included, then changes by
#
#     tr(r E) / 2 - w.E w  -  tr(r E r E) / 4 - tr(r E d E) / 2 + w.E d E w  +  O(E^3).
#
# A dense direction enters only through its non-zero modes, so its small derivatives come from no cancellation.
#
# A change of the Wilson line multiplies the point y = R x by e(b.y). The same formula holds with b as a last row
# and column of E, on which r and d vanish, and with -i pi / sqrt(t) as the last entry of w.


cdef inline int coordinate(int level, int duals) noexcept nogil:
    return duals - 1 - level if level < duals else level


cdef inline void add_symmetric(double* tensor, int dim, int a, int b, int c, int d, double value) noexcept nogil:
    """Add to the entries ab,cd and cd,ab. E is symmetric, so both orders within a pair share an entry."""
    cdef int first = pair_index(min(a, b), max(a, b)), second = pair_index(min(c, d), max(c, d))
    tensor[first * pair_count(dim) + second] += value
    tensor[second * pair_count(dim) + first] += value


cdef void add_fourth_moments(double* tensor, int dim, int duals, const double* moment) noexcept nogil:
    cdef int a, b, c, d, i, j, m, n
    cdef double value
    for a in range(dim):
        for b in range(a, dim):
            for c in range(b, dim):
                for d in range(c, dim):
                    # The 24 orders are 6 ordered pairings, 4 times each, less those that equal indices repeat.
                    value = moment[0] * 4
                    value /= (1 + (a == b)) * (1 + (b == c) + (a == c)) * (1 + (c == d) + (b == d) + (a == d))
                    i, j = coordinate(a, duals), coordinate(b, duals)
                    m, n = coordinate(c, duals), coordinate(d, duals)
                    add_symmetric(tensor, dim, i, j, m, n, value)
                    add_symmetric(tensor, dim, i, m, j, n, value)
                    add_symmetric(tensor, dim, i, n, j, m, value)
                    moment += 1


cdef void add_tensors(Estimate* estimate, int dim, int duals, double value, const double* moments) noexcept nogil:
    cdef double second[MAX_DIM + 1][MAX_DIM + 1]
    cdef int side = dim + estimate.lined, sign = 1 if estimate.absolute else -1, a, b, c, i, j
    for a in range(side):
        for b in range(a, side):
            i, j = coordinate(a, duals), coordinate(b, duals)
            second[i][j] = second[j][i] = sign * moments[0]
            moments += 1
    for a in range(side):
        for b in range(side):
            estimate.first[a * side + b] += (value / 2 if dim > a == b >= duals else 0) + second[a][b]
    if estimate.second == NULL:
        return

    for a in range(duals, dim):
        for b in range(dim):
            add_symmetric(estimate.second, side, a, b, b, a, sign * value / (2 if b < duals else 4))
        for b in range(side):
            for c in range(side):
                add_symmetric(
                    estimate.second, side, a, a, b, c, (value / 8 if dim > b == c >= duals else 0) + second[b][c] / 2
                )
    for b in range(duals):
        for a in range(side):
            for c in range(side):
                add_symmetric(estimate.second, side, a, b, b, c, sign * second[a][c])
    add_fourth_moments(estimate.second, side, duals, moments)


cdef int gathered_length(const Estimate* estimate, int dim) noexcept nogil:
    """Of one row of `gathered`."""
    return 1 + moment_count(dim + estimate.lined, derivative_order(estimate))


cdef void gather_moments(
    Estimate* estimate, int dim, int duals, double weight, double value, const double* moments
) noexcept nogil:
    """For weight times a sum with this value and these moments; null moments are zero."""
    if estimate.first == NULL:
        return
    cdef int length = gathered_length(estimate, dim), i
    cdef double* row = estimate.gathered + duals * length
    row[0] += fabs(weight * value) if estimate.absolute else weight * value
    for i in range(0 if moments == NULL else length - 1):
        row[1 + i] += fabs(weight * moments[i]) if estimate.absolute else weight * moments[i]


cdef void add_derivatives(Estimate* estimate, int dim) noexcept nogil:
    """From all that was gathered."""
    cdef int length = gathered_length(estimate, dim), duals
    cdef const double* row
    for duals in range(0 if estimate.first == NULL else dim + 1):
        row = estimate.gathered + duals * length
        if not is_zero(row, length):
            add_tensors(estimate, dim, duals, row[0], row + 1)
