# Lattice reduction, and the point nearest to the origin.

cdef enum:
    MAX_STEPS = 200000


cdef void congruence(const WideRow* rows, int count, int length, const WideRow* form, WideRow* result) noexcept nogil:
    """rows form rows^T, for a symmetric form."""
    cdef WideRow image
    cdef Wide entry
    cdef int i, j, n
    for i in range(count):
        for j in range(length):
            image[j] = widen(0)
        for n in range(length):
            if rows[i][n].high != 0:
                for j in range(length):
                    if form[n][j].high != 0:
                        image[j] = plus_product(image[j], rows[i][n], form[n][j])
        for j in range(i + 1):
            entry = widen(0)
            for n in range(length):
                if image[n].high != 0 and rows[j][n].high != 0:
                    entry = plus_product(entry, image[n], rows[j][n])
            result[i][j] = result[j][i] = entry


cdef inline void add_whole_multiple(Wide* target, double factor, const Wide* source, int dim) noexcept nogil:
    """For rows of integers, which mostly stay within one double."""
    cdef double product
    cdef int n
    for n in range(dim):
        product = factor * source[n].high
        if fabs(product) + fabs(target[n].high) + fabs(source[n].high) < 9e15:
            target[n].high += product
        else:
            target[n] = plus_product(target[n], widen(factor), source[n])


cdef void subtract_vector(Lattice* lattice, WideRow* gram, int i, double multiple, int j) noexcept nogil:
    """b_i -= multiple b_j."""
    cdef Wide factor = widen(-multiple), square = plus_product(gram[i][i], factor, gram[i][j])
    cdef int n
    for n in range(lattice.dim):
        if n != i:
            gram[i][n] = gram[n][i] = plus_product(gram[i][n], factor, gram[j][n])
    gram[i][i] = plus_product(square, factor, gram[i][j])
    add_whole_multiple(lattice.basis[i], -multiple, lattice.basis[j], lattice.dim)
    add_whole_multiple(lattice.dual_basis[j], multiple, lattice.dual_basis[i], lattice.dim)


cdef void swap_with_previous(Lattice* lattice, WideRow* gram, int i) noexcept nogil:
    cdef WideRow* basis = lattice.basis
    cdef WideRow* dual = lattice.dual_basis
    cdef int n
    for n in range(lattice.dim):
        basis[i][n], basis[i - 1][n] = basis[i - 1][n], basis[i][n]
        dual[i][n], dual[i - 1][n] = dual[i - 1][n], dual[i][n]
        gram[i][n], gram[i - 1][n] = gram[i - 1][n], gram[i][n]
    for n in range(lattice.dim):
        gram[n][i], gram[n][i - 1] = gram[n][i - 1], gram[n][i]


cdef bint lll(Lattice* lattice, WideRow* gram, Row* mu, double* squares) noexcept nogil:
    """Reduce, leaving gram = mu diag(squares) mu^T. False if gram is not positive definite, or seems so.

    The Gram matrix is updated in wide arithmetic, and only its reduced part is ever factorised in doubles.
    """
    cdef Row products
    cdef double multiple
    cdef bint changed
    cdef int i = 0, j, n, _step
    for _step in range(MAX_STEPS):
        if not gram[i][i].high > 0:
            return False
        squares[i] = gram[i][i].high
        for j in range(i):
            products[j] = gram[i][j].high
            for n in range(j):
                products[j] -= mu[j][n] * products[n]
            mu[i][j] = products[j] / squares[j]
            squares[i] -= mu[i][j] * products[j]
        changed = False
        for j in range(i - 1, -1, -1):
            if fabs(mu[i][j]) > 0.51:
                multiple, changed = rint(mu[i][j]), True
                subtract_vector(lattice, gram, i, multiple, j)
                for n in range(j):
                    mu[i][n] -= multiple * mu[j][n]
        if changed:
            continue
        if i > 0 and not squares[i] >= (0.9 - mu[i][i - 1] * mu[i][i - 1]) * squares[i - 1]:
            swap_with_previous(lattice, gram, i)
            i -= 1
        else:
            i += 1
            if i == lattice.dim:
                return True
    return False


cdef double lowest_bit(double x) noexcept nogil:
    cdef int exponent
    cdef long long digits = <long long>ldexp(frexp(x, &exponent), 53)
    return ldexp(<double>(digits & -digits), exponent - 53) if digits else INFINITY


cdef double reduction_error(
    const WideRow* metric, int ambient, const WideRow* vectors, Lattice* lattice, const double* squares
) except -1 nogil:
    """The relative error that the change of basis leaves in the reduced metric.

    An error in the entries grows by (sum of the given lengths that a reduced vector combines / its length)^2.
    """
    cdef Row lengths
    cdef double growth = 0, longest = 0, quantum = INFINITY, combined, entry
    cdef bint rounded = False
    cdef int i, j
    for i in range(lattice.dim):
        lengths[i] = sqrt(metric[i][i].high) if vectors == NULL else 0
        for j in range(0 if vectors == NULL else ambient):
            lengths[i] += fabs(vectors[i][j].high) * sqrt(metric[j][j].high)
        longest = fmax(longest, lengths[i])
    for i in range(lattice.dim):
        combined = 0
        for j in range(lattice.dim):
            combined += fabs(lattice.basis[i][j].high) * lengths[j]
            if not fabs(lattice.basis[i][j].high) + fabs(lattice.dual_basis[i][j].high) < 1e29:
                with gil:
                    refusals.too_skewed()
        growth = fmax(growth, combined * combined / squares[i])
    lattice.growth = growth
    if growth < 1e12:
        return ldexp(growth, -100)

    for i in range(ambient):
        for j in range(ambient):
            entry = metric[i][j].high
            quantum = fmin(quantum, fmin(lowest_bit(entry), lowest_bit(metric[i][j].low)))
            rounded |= metric[i][j].low == 0 and entry != rint(entry) and fabs(entry) > ldexp(lowest_bit(entry), 48)
    if growth > 1e16 and rounded:
        with gil:
            refusals.nearly_singular()
    if longest * longest < ldexp(quantum, 80):
        return 0  # all numbers were whole multiples of the quantum, small enough to be exact
    if growth > 1e17:
        with gil:
            refusals.too_skewed()
    return ldexp(growth, -100)


cdef list entries_of(const WideRow* metric, int dim):
    return [[(metric[i][j].high, metric[i][j].low) for j in range(dim)] for i in range(dim)]


cdef int reduce_lattice(
    const WideRow* metric, int ambient, const WideRow* vectors, int dim, double denominator, Lattice* lattice
) except -1 nogil:
    """The lattice spanned by the integer `vectors` over `denominator`; by the unit vectors if that is null."""
    cdef WideRow gram[MAX_DIM]
    cdef Row mu[MAX_DIM]
    cdef Row squares
    cdef double length, entry
    cdef int i, j, n
    lattice.dim = dim
    for i in range(dim):
        for j in range(dim):
            lattice.basis[i][j] = lattice.dual_basis[i][j] = widen(i == j)
            gram[i][j] = metric[i][j]
    if vectors != NULL:
        congruence(vectors, dim, ambient, metric, gram)
    if not lll(lattice, gram, mu, squares):
        with gil:
            definiteness.refuse(entries_of(metric, ambient))
    lattice.norm_error = (6 + dim) * UNIT_ROUNDOFF + reduction_error(metric, ambient, vectors, lattice, squares)

    lattice.covolume = 1
    for i in range(dim - 1, -1, -1):
        length = sqrt(squares[i]) / denominator
        lattice.covolume *= length
        lattice.root[i][i], lattice.inverse_root[i][i] = length, 1 / length
        for j in range(i):
            lattice.root[i][j] = lattice.inverse_root[i][j] = 0
        for j in range(i + 1, dim):
            lattice.root[i][j], entry = length * mu[j][i], 0
            for n in range(i + 1, j + 1):
                entry -= mu[n][i] * lattice.inverse_root[n][j]
            lattice.inverse_root[i][j] = entry
    return 0


cdef void search_nearest(
    const Row* root, const double* offset, int level, double* x, int dim, double norm, double* best
) noexcept nogil:
    """Schnorr-Euchner: try the values of this level in order of their distance from its centre."""
    cdef double height = 0, n, y, step
    cdef int j
    for j in range(level + 1, dim):
        height += root[level][j] * x[j]
    y = -height / root[level][level] - offset[level]
    n = rint(y)
    step = copysign(1, y - n)
    while True:
        x[level] = n + offset[level]
        y = height + root[level][level] * x[level]
        if not norm + y * y < best[0] * (1 - 1e-9):
            return
        if level > 0:
            search_nearest(root, offset, level - 1, x, dim, norm + y * y, best)
        elif not is_zero(x, dim):
            best[0] = norm + y * y
        n, step = n + step, -step - copysign(1, step)


cdef double shortest_norm(const Row* root, const double* offset, int dim) noexcept nogil:
    """The least |root x|^2 over non-zero x in Z^dim + offset, to 1e-9."""
    cdef Row x
    cdef double best = INFINITY
    search_nearest(root, offset, dim - 1, x, dim, 0, &best)
    return best
