# The values at a run of nodes, from the theta functions of the lattice's orthogonal blocks.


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
    right += theta.truncation + theta.rounding
    product.truncation = product.truncation * right + left * theta.truncation
    product.rounding = product.rounding * right + left * theta.rounding + 2 * UNIT_ROUNDOFF * size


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
    """Add weight * theta for up to MAX_RUNGS falling nodes."""
    cdef Blocks blocks
    cdef Lattice lattice
    cdef Problem part
    cdef Node own[MAX_RUNGS]
    cdef Theta products[MAX_RUNGS]
    cdef Theta thetas[MAX_RUNGS]
    cdef bint shifted = not is_zero(problem.shift, problem.lattice.dim)
    cdef double share = log(find_blocks(problem.lattice, &blocks)), digits
    cdef int block, i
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
            find_thetas(&part, own, count, shifted, thetas, estimate)
        for i in range(count):
            if block == 0:
                products[i] = thetas[i]
            else:
                multiply_thetas(products + i, thetas + i, not shifted)
    add_weighted(problem, nodes, count, products, estimate)
    return 0
