# Changes of the metric and of a Wilson line in the orthonormal frame y = R x, and derivatives along them.


cdef void reduce_span(const Span* span, const Lattice* lattice, WideRow* basis) noexcept nogil:
    """The reduced basis in torus coordinates, times the denominator."""
    cdef int i, j, n
    for i in range(span.dim):
        for j in range(span.ambient):
            basis[i][j] = widen(0)
            for n in range(span.dim):
                if lattice.basis[i][n].high != 0 and span.vectors[n][j].high != 0:
                    basis[i][j] = plus_product(basis[i][j], lattice.basis[i][n], span.vectors[n][j])


cdef void to_frame(
    const Lattice* lattice, const WideRow* basis, int ambient, double denominator, const WideRow* change, int side,
    double* result
) noexcept nogil:
    """The E that belongs to a change of the metric, where the reduced basis is basis / denominator.
    The rows of the result are `side` long."""
    cdef WideRow reduced[MAX_DIM]
    cdef Row image
    cdef double entry
    cdef int dim = lattice.dim, a, b, n
    congruence(basis, dim, ambient, change, reduced)
    for a in range(dim):
        for b in range(a + 1):
            image[b] = 0
            for n in range(a + 1):
                image[b] += lattice.inverse_root[n][a] * reduced[n][b].high
        for b in range(a + 1):
            entry = 0
            for n in range(b + 1):
                entry += image[n] * lattice.inverse_root[n][b]
            result[a * side + b] = result[b * side + a] = entry / (denominator * denominator)


cdef void to_reduced(const Lattice* lattice, const Wide* covector, double* result) noexcept nogil:
    """A covector's values on the reduced basis. What cancels to the last of 32 digits is 0."""
    cdef Wide entry
    cdef double size
    cdef int i, j
    for i in range(lattice.dim):
        entry, size = widen(0), 0
        for j in range(lattice.dim):
            entry = plus_product(entry, lattice.basis[i][j], covector[j])
            size += fabs(lattice.basis[i][j].high * covector[j].high)
        result[i] = entry.high if fabs(entry.high) > 64 * UNIT_ROUNDOFF * UNIT_ROUNDOFF * size else 0


cdef void covector_to_frame(const Lattice* lattice, const double* reduced, double* result) noexcept nogil:
    cdef int a, n
    for a in range(lattice.dim):
        result[a] = 0
        for n in range(a + 1):
            result[a] += lattice.inverse_root[n][a] * reduced[n]


cdef void project(const Span* span, const Wide* covector, Wide* result) noexcept nogil:
    """From torus coordinates to the span's basis."""
    cdef int i, j
    for i in range(span.dim):
        result[i] = widen(0)
        for j in range(span.ambient):
            result[i] = plus_product(result[i], span.vectors[i][j], covector[j])
        result[i] = quotient(result[i], span.denominator)


cdef void find_frames(
    const Span* span, const Lattice* lattice, Numbers changes, int count, int side, double* frames
) noexcept nogil:
    """For `count` changes of the metric in torus coordinates."""
    cdef WideRow change[MAX_DIM]
    cdef WideRow basis[MAX_DIM]
    cdef Py_ssize_t n
    reduce_span(span, lattice, basis)
    for n in range(count):
        copy_matrix(changes, n, span.ambient, span.ambient, change)
        to_frame(lattice, basis, span.ambient, span.denominator, change, side, frames + n * side * side)


cdef void bound_frames(const Lattice* lattice, int count, int side, double* frames) noexcept nogil:
    """Put |E| for each E, widened by its own rounding. An entry of E was a sum of products of the sizes
    K_na E_nm K_mb, with K = |R| |R^-1|; their errors add in quadrature, and are smaller than a summand's.
    After a change of basis, K also covers the last of the 32 digits of the reduced metric."""
    cdef double K[MAX_DIM + 1][MAX_DIM + 1]
    cdef double image[MAX_DIM + 1][MAX_DIM + 1]
    cdef double noise = UNIT_ROUNDOFF * lattice.growth * (lattice.growth > 1.5), products
    cdef int dim = lattice.dim, a, b, n, _frame
    for a in range(side):
        for b in range(side):
            K[a][b] = (a == b) if max(a, b) == dim else noise * (a < b)
            for n in range(a, b + 1 if b < dim else 0):
                K[a][b] += fabs(lattice.root[a][n] * lattice.inverse_root[n][b])
    for _frame in range(count):
        for a in range(side):
            for b in range(side):
                image[a][b] = 0
                for n in range(b + 1):
                    image[a][b] = hypot(image[a][b], frames[a * side + n] * K[n][b])
        for a in range(side):
            for b in range(side):
                products = 0
                for n in range(a + 1):
                    products = hypot(products, K[n][a] * image[n][b])
                frames[a * side + b] = fabs(frames[a * side + b]) + products / 4
        frames += side * side


cdef void border_frames(const Span* span, Problem* problem, Numbers changes, int count, double* frames) noexcept nogil:
    """Write the changes of the line to the last row and column of each frame, and note the levels where they start."""
    cdef WideRow change, projected
    cdef Row reduced
    cdef int dim = span.dim, side = dim + 1, n, a
    cdef double* frame
    for n in range(count):
        frame = frames + <Py_ssize_t>n * side * side
        copy_matrix(changes, n, 1, span.ambient, &change)
        project(span, change, projected)
        to_reduced(problem.lattice, projected, reduced)
        covector_to_frame(problem.lattice, reduced, frame + dim * side)
        frame[dim * side + dim] = 0
        for a in range(dim):
            frame[a * side + dim] = frame[dim * side + a]
        for a in range(dim):
            if reduced[a] != 0:
                problem.line_levels |= 1 << a
                break


cdef inline double inner_product(const double* a, const double* b, int length) noexcept nogil:
    """In four parts, as each addition waits for the last."""
    cdef double first = 0, second = 0, third = 0, fourth = 0
    cdef int i
    for i in range(0, length - 3, 4):
        first, second = first + a[i] * b[i], second + a[i + 1] * b[i + 1]
        third, fourth = third + a[i + 2] * b[i + 2], fourth + a[i + 3] * b[i + 3]
    for i in range(length - length % 4, length):
        first += a[i] * b[i]
    return (first + second) + (third + fourth)


cdef void add_along_frames(
    const Estimate* estimate, const double* frames, int side, int count, double* gradient, int size, double* hessian
) noexcept nogil:
    """The first derivatives along `count` frames, and the second ones among the first `size` of them."""
    cdef double packed[MAX_PAIRS]
    cdef double image[(MAX_DIM + 1) * (MAX_DIM + 1)]
    cdef int entries = side * side, pairs = pair_count(side), a, b
    cdef Py_ssize_t i, j
    for i in range(count):
        gradient[i] += inner_product(estimate.first, frames + i * entries, entries)
    memset(image, 0, entries * sizeof(double))
    for i in range(size):
        for b in range(side):
            memcpy(packed + pair_index(0, b), frames + i * entries + b * side, (b + 1) * sizeof(double))
        for b in range(side):
            for a in range(b + 1):
                image[b * side + a] = inner_product(estimate.second + pair_index(a, b) * pairs, packed, pairs)
        for j in range(i + 1):
            hessian[i * size + j] += inner_product(image, frames + j * entries, entries)
            hessian[j * size + i] = hessian[i * size + j]
