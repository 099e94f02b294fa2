# The values and second moments at a run of nodes, from the theta functions of the lattice's orthogonal blocks.


cdef inline double modulus(double real, double imag) noexcept nogil:
    """An upper bound within 9%, which is quicker than hypot."""
    return max(fabs(real), fabs(imag)) + 0.4143 * min(fabs(real), fabs(imag))


cdef inline void multiply_thetas(Theta* product, const Theta* theta, double origin) noexcept nogil:
    """(origin + product) (origin + theta) - origin, for an origin of 0 or 1, without subtracting it."""
    cdef double left = modulus(origin + product.real, product.imag), right = modulus(origin + theta.real, theta.imag)
    cdef double size = modulus(product.real, product.imag) * right + origin * modulus(theta.real, theta.imag)
    product.real, product.imag = (
        product.real * (origin + theta.real) - product.imag * theta.imag + origin * theta.real,
        product.imag * (origin + theta.real) + product.real * theta.imag + origin * theta.imag,
    )
    if theta.moments != NULL:  # the bounds on moments need sums of absolute values
        left, right = product.size, theta.size
        product.size *= theta.size
    right += theta.truncation + theta.rounding
    product.truncation = product.truncation * right + left * theta.truncation
    product.rounding = product.rounding * right + left * theta.rounding + 2 * UNIT_ROUNDOFF * size


cdef void multiply_moments(Theta* product, const Theta* theta, int done, int dim) noexcept nogil:
    """The product has `done` coordinates, and gains the `dim` of another block. Call it before `multiply_thetas`."""
    cdef double complex* moments = product.moments
    cdef int i, j
    for j in range(1, dim + 1):
        for i in range(done + 1):
            moments[pair_index(i, done + j)] = moments[pair_index(0, i)] * theta.moments[pair_index(0, j)]
        for i in range(1, j + 1):
            moments[pair_index(done + i, done + j)] = moments[0] * theta.moments[pair_index(i, j)]
    for i in range(pair_count(done + 1)):
        moments[i] = moments[i] * theta.moments[0]
    # The squared norms of the blocks add up, so these follow the product rule.
    product.moment_truncation = (
        product.moment_truncation * theta.size + product.truncation * theta.reach
        + theta.moment_truncation * product.size + theta.truncation * product.reach
    )
    product.moment_rounding = (
        product.moment_rounding * theta.size + product.rounding * theta.reach
        + theta.moment_rounding * product.size + theta.rounding * product.reach
    )
    product.reach = product.reach * theta.size + product.size * theta.reach


cdef void add_weighted_moments(
    const Problem* problem, const Blocks* blocks, const Node* nodes, int count, const Theta* thetas, Estimate* estimate
) noexcept nogil:
    """The derivative of covolume * exp(-t |R x|^2) brings down 1/2 - t (R x) (R x)^T."""
    cdef int dim = problem.lattice.dim, a, b, i, j, n
    cdef double complex entry
    cdef double real, imag
    for j in range(dim):
        for i in range(j + 1):
            entry = 0
            for n in range(count):
                entry = entry - nodes[n].weight * thetas[n].moments[pair_index(i + 1, j + 1)]
                if i == j:
                    entry = entry + nodes[n].weight / 2 * (thetas[n].real + 1j * thetas[n].imag)
            real, imag, a, b = entry.real, entry.imag, blocks.members[i], blocks.members[j]
            rotate(problem.angle, &real, &imag)
            estimate.first[b * dim + a] = estimate.first[a * dim + b] = estimate.first[a * dim + b] + real
    for n in range(count):
        estimate.moment_truncation += nodes[n].weight * thetas[n].moment_truncation
        estimate.moment_rounding += nodes[n].weight * (
            thetas[n].moment_rounding
            + UNIT_ROUNDOFF * (8 + problem.s + dim) * (thetas[n].reach + modulus(thetas[n].real, thetas[n].imag))
        )


cdef void add_weighted(
    const Problem* problem, const Node* nodes, int count, const Theta* thetas, Estimate* estimate
) noexcept nogil:
    cdef Wide real = widen(0), imag = widen(0)
    cdef double size = 0
    cdef int i
    for i in range(count):
        real = plus(real, widen(nodes[i].weight * thetas[i].real))
        imag = plus(imag, widen(nodes[i].weight * thetas[i].imag))
        size += nodes[i].weight * modulus(thetas[i].real, thetas[i].imag)
        estimate.truncation += nodes[i].weight * thetas[i].truncation
        estimate.rounding += nodes[i].weight * thetas[i].rounding
    rotate(problem.angle, &real.high, &imag.high)
    estimate.real += real.high
    estimate.imag += imag.high
    estimate.rounding += size * UNIT_ROUNDOFF * (8 + problem.s)


cdef double distance_to_shift(const Problem* part) noexcept nogil:
    """Squared; the origin counts."""
    cdef int dim = part.lattice.dim
    return 0 if is_zero(part.shift, dim) else shortest_norm(part.lattice.root, part.shift, dim)


cdef int add_products(const Problem* problem, const Node* nodes, int count, Estimate* estimate) except -1 nogil:
    """Add weight * theta for up to MAX_RUNGS falling nodes, with the first derivatives if they are wanted."""
    cdef Blocks blocks
    cdef Lattice lattice
    cdef Problem part
    cdef Node own[MAX_RUNGS]
    cdef Theta products[MAX_RUNGS]
    cdef Theta thetas[MAX_RUNGS]
    cdef bint shifted = not is_zero(problem.shift, problem.lattice.dim)
    cdef double share = log(find_blocks(problem.lattice, &blocks)), digits
    cdef int pairs = pair_count(problem.lattice.dim + 1) if estimate.first != NULL else 0, block, i
    # All pairs at each node: for the block in hand, for the product, and for a ladder's rungs.
    cdef double complex* moments = <double complex*>allocate(6 * count * pairs, sizeof(double)) if pairs else NULL
    cdef double* scratch = <double*>(moments + 2 * count * pairs) if pairs else NULL
    for i in range(count):
        thetas[i].moments = moments + i * pairs if pairs else NULL
    try:
        for block in range(blocks.count):
            if not repeats_previous(problem, &blocks, block):
                restrict_to_block(problem, &blocks, block, &lattice, &part)
                part.nearest = problem.nearest if blocks.count == 1 else distance_to_shift(&part)
                for i in range(count):
                    own[i] = nodes[i]
                    if blocks.count > 1:
                        # Relative to its nearest point, as the others shrink its error; and no block may be left out.
                        digits = nodes[i].digits - (nodes[i].t * problem.nearest if shifted else 0)
                        own[i].digits = max(digits, 1) + share + nodes[i].t * part.nearest
                find_thetas(&part, own, count, shifted, thetas, scratch, estimate)
            for i in range(count):
                if block == 0:
                    products[i] = thetas[i]
                    if pairs:
                        products[i].moments = moments + (count + i) * pairs
                        memcpy(products[i].moments, thetas[i].moments, pairs * sizeof(double complex))
                    continue
                if pairs:
                    multiply_moments(products + i, thetas + i, blocks.starts[block], lattice.dim)
                multiply_thetas(products + i, thetas + i, not shifted)
        add_weighted(problem, nodes, count, products, estimate)
        if pairs:
            add_weighted_moments(problem, &blocks, nodes, count, products, estimate)
    finally:
        free(moments)
    return 0
