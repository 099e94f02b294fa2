# How long the quadrature will take, in the time of one point of the Ewald split.

cdef enum:
    RULE_COST = 700
    BLOCK_COST = 300  # for its two ladders
    NODE_COST = 50  # for each dimension of a node between the ladders
    POINT_COST = 5  # for each point of the busiest node
    # A stretched block has several busy nodes and no mirror. If it is nearly all, it also spares the split points.
    STRETCH_PENALTY = 4


cdef double stretch(const Lattice* lattice) noexcept nogil:
    """The longest Gram-Schmidt length over the shortest."""
    cdef double longest = 0, shortest = INFINITY
    cdef int i
    for i in range(lattice.dim):
        longest, shortest = max(longest, lattice.root[i][i]), min(shortest, lattice.root[i][i])
    return longest / shortest


cdef double block_cost(const double* lengths, int dim, int whole_dim, double cutoff, double share) noexcept nogil:
    """The busiest nodes are those at which a direction changes sides."""
    cdef Row spacings
    cdef double busiest = 0, widest = 1, ratio
    cdef int i, j
    for i in range(dim):
        for j in range(dim):
            ratio = lengths[j] / lengths[i]
            spacings[j] = sqrt(M_PI) * (1 / ratio if j < i else ratio)
            widest = max(widest, ratio if j > i else 1)
        busiest = max(busiest, ball_points(spacings, dim, cutoff))
    if widest > 1.3:
        share = STRETCH_PENALTY if dim >= whole_dim - 1 else 1.5
    return BLOCK_COST + NODE_COST * dim * fmin(8 * log(widest), 40) + POINT_COST * share * busiest


cdef double cost_over(const Problem* problem, const Blocks* blocks) noexcept nogil:
    cdef Row lengths
    cdef int dim = problem.lattice.dim, block, i
    cdef double cost = RULE_COST, cutoff = 8 - log(fmax(problem.eps, 1e-22))
    cdef double share = 1 - 0.2 * (is_half_integral(problem.shift, dim) + is_half_integral(problem.phase, dim))
    for i in range(dim):
        lengths[i] = problem.lattice.root[blocks.members[i]][blocks.members[i]]
    for block in range(blocks.count):
        if not repeats_previous(problem, blocks, block):
            i = blocks.starts[block]
            cost += block_cost(lengths + i, blocks.starts[block + 1] - i, dim, cutoff, share)
    return cost


cdef double quadrature_cost(const Problem* problem, bint by_blocks) noexcept nogil:
    cdef Blocks blocks
    if by_blocks:
        find_blocks(problem.lattice, &blocks)
    else:
        keep_whole(problem.lattice, &blocks)
    return cost_over(problem, &blocks)


cdef bint quadrature_pays(const Problem* problem, double rival_cost) noexcept nogil:
    """Whether it finds a value sooner than a method of this cost."""
    cdef Blocks blocks
    if problem.s < problem.lattice.dim / 2.0 + 0.25 or rival_cost < RULE_COST + BLOCK_COST:
        return False
    if find_blocks(problem.lattice, &blocks) == 1 and stretch(problem.lattice) < 2:
        return False
    return cost_over(problem, &blocks) < rival_cost
