# A factor at every node: its value, its size and its derivatives. On its two sides it is
#
#     covolume t^(rank/2) * sum over direct shells of weight exp(-pi t |y|^2)
#                         = sum over dual shells of weight exp(-pi |u|^2 / t).


cdef inline vec origin_term(const Model* model, const Factor* factor, int node) noexcept nogil:
    """covolume t^(rank/2)."""
    return raised(load(model.roots + node), factor.block.rank) * (factor.index * factor.block.covolume)


cdef inline void tabulate_values(const Model* model, const Factor* factor, int side) noexcept nogil:
    cdef const double** rows = model.ladder.rows
    cdef const vec* decays = model.ladder.decays
    cdef vec value, size, unit
    cdef int rung, node, i
    for rung in range(factor.rungs[side]):
        value, size, node = splat(0), splat(0), rung_node(factor, side, rung)
        for i in range(model.ladder.ends[rung - 1] if rung else 0, model.ladder.ends[rung]):
            value, size = value + decays[i] * rows[i][WEIGHT], size + decays[i] * rows[i][COUNT]
        if side == DIRECT:
            unit = origin_term(model, factor, node)
            value, size = value * unit, size * unit
        store(factor.values + node, value)
        store(factor.sizes + node, size)


cdef inline void tabulate_moments(
    const Model* model, const Factor* factor, int side, int order, int moduli, int coordinates
) noexcept nogil:
    cdef const Block* block = factor.block
    cdef const Ladder* ladder = &model.ladder
    cdef vec* moments = factor.moments[side]
    cdef vec rate, unit = splat(1), slope
    cdef int rung, node, start = 0, i, k
    for rung in range(factor.rungs[side]):
        node = rung_node(factor, side, rung)
        rate, moments[0] = load(model.rates[side] + node), load(factor.values + node)
        if side == DIRECT:
            unit = origin_term(model, factor, node)
        else:
            moments[0] = -(moments[0] * rate)  # for the part of a length that is quadratic in the line
        find_moments(moduli, coordinates, order, side, ladder, start, ladder.ends[rung], rate, unit, moments)
        for i in range(coordinates if order == 2 else 0):
            if side == DIRECT:
                slope = moments[1 + i] + moments[0] * (block.traces[i] / 2)
            else:
                slope = splat(0)
                for k in range(coordinates):
                    slope = slope + moments[1 + k] * block.jacobian[i][k]
            store(factor.slopes + i * model.stride + node, slope)
        moments += moment_count(coordinates, order)
        start = ladder.ends[rung]


cdef void tabulate_derivatives(const Model* model, const Factor* factor, int side) noexcept nogil:
    """Constant sizes let the compiler unroll the common cases."""
    cdef int size = factor.block.coordinates if model.order == 2 and factor.block.line < 0 else 0
    if size == 1:
        tabulate_moments(model, factor, side, 2, 1, 1)
    elif size == 2:
        tabulate_moments(model, factor, side, 2, 2, 2)
    elif size == 3:
        tabulate_moments(model, factor, side, 2, 3, 3)
    else:
        tabulate_moments(model, factor, side, model.order, factor.block.moduli, factor.block.coordinates)


cdef inline double origin_weight(const Factor* factor) noexcept nogil:
    """The dual side sums over all points, and a factor of the origin alone has no shells."""
    return factor.origin if factor.points == ONLY_ORIGIN else -factor.origin


cdef void add_origin(const Model* model, const Factor* factor) noexcept nogil:
    cdef double* slopes
    cdef vec unit
    cdef int node = factor.first_direct, i
    while node > 0:
        node -= LANES
        unit = origin_term(model, factor, node)
        store(factor.values + node, load(factor.values + node) + unit * origin_weight(factor))
        store(factor.sizes + node, load(factor.sizes + node) + unit)
        for i in range(factor.block.moduli if model.order == 2 else 0):
            slopes = factor.slopes + i * model.stride + node
            store(slopes, load(slopes) + unit * (origin_weight(factor) * factor.block.traces[i] / 2))


cdef int tabulate(Model* model, Factor* factor) noexcept nogil:
    cdef int node = factor.first_direct, side, i
    factor.rungs[DIRECT], factor.rungs[DUAL] = (factor.nodes - node + LANES - 1) // LANES, 0
    while node > 0 and model.rates[DIRECT][node - 1] >= M_PI * factor.settled:
        node -= LANES
        factor.rungs[DUAL] += 1
    while node > 0:
        node -= LANES
        store(factor.values + node, splat(factor.limit))
        store(factor.sizes + node, splat(factor.points != ONLY_ORIGIN))
        for i in range(factor.block.coordinates if model.order == 2 else 0):
            store(factor.slopes + i * model.stride + node, splat(0))
    for side in range(2):
        if find_decays(model, factor, side):
            return -1
        tabulate_values(model, factor, side)
        if model.order:
            tabulate_derivatives(model, factor, side)
            tabulate_magnitudes(model, factor, side)
    if factor.is_twisted and factor.points != ONLY_ORIGIN:
        for i in range(factor.first_direct):
            factor.sizes[i] = factor.ceiling
    if factor.points != ALL_POINTS:
        add_origin(model, factor)
    return DONE


cdef void pass_moments(const Model* model, const Factor* factor) noexcept nogil:
    """To the block, each node's weighted with all that multiplies the factor there."""
    cdef int count = moment_count(factor.block.coordinates, model.order), node = factor.first_direct, side, rung, i
    cdef const vec* moments
    cdef vec* sums
    cdef vec cofactor
    for side in range(2):
        sums = factor.block.sides[side].moments
        for rung in range(factor.rungs[side]):
            cofactor = load(factor.cofactors + rung_node(factor, side, rung))
            moments = factor.moments[side] + rung * count
            for i in range(count):
                sums[i] = sums[i] + cofactor * moments[i]
    sums = factor.block.sides[DIRECT].moments
    while node > 0 and factor.points != ALL_POINTS:
        node -= LANES
        sums[0] = sums[0] + load(factor.cofactors + node) * origin_term(model, factor, node) * origin_weight(factor)
