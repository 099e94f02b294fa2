# The likely error of each derivative along a Wilson line, which may lie far below that of V.
#
# Its rounding follows the absolute values of its own summands: those of V, times the slopes of their logarithms.
# Its truncation is that of the products which hold the line, times the slopes of a typical summand.

cdef double UNDERFLOW = 1e-305

cdef enum:
    MAX_MAGNITUDES = MAX_RANK * (1 + MAX_COORDINATES)


cdef inline int line_width(const Model* model, const Block* block) noexcept nogil:
    """Each component of a line has a first derivative, and a second with each coordinate of its block."""
    return 1 + block.coordinates * (model.order == 2)


cdef inline int magnitude_count(const Model* model, const Block* block) noexcept nogil:
    if not model.estimates_errors:
        return 0
    return block.rank * line_width(model, block) if block.line >= 0 else model.order == 2


cdef inline vec mean_stretch(const Ladder* ladder, int start, int end, vec rate) noexcept nogil:
    """The mean exponent of these shells, by which a relative change of the metric changes their sum."""
    cdef vec size = splat(0), moment = splat(0), term
    cdef int n
    for n in range(start, end):
        term = ladder.decays[n] * ladder.rows[n][COUNT]
        size, moment = size + term, moment + term * ladder.norms[n]
    return rate * moment / size


cdef inline vec slope_size(const Block* block, int side, const double* features, int i, vec rate) noexcept nogil:
    """How fast coordinate i changes the logarithm of a summand, with all signs made positive."""
    cdef double length = 0
    cdef int k
    if side == DIRECT and i < block.moduli:
        return rate * fabs(features[i]) + fabs(block.traces[i]) / 2
    if side == DIRECT:
        return splat(2 * M_PI * fabs(features[i]))
    for k in range(block.coordinates):
        length += fabs(block.jacobian[i][k] * features[k])
    return rate * length


cdef void add_line_magnitudes(
    const Model* model, const Block* block, int side, int start, int end, double reach, vec rate, vec* sums
) noexcept nogil:
    """The absolute sums of the derivatives along the line, over those of these shells that lie within reach."""
    cdef const Ladder* ladder = &model.ladder
    cdef vec slopes[MAX_COORDINATES]
    cdef vec size = splat(0), term, turned
    cdef vec* row
    cdef int moduli = block.moduli, width = line_width(model, block), n, a, b, i
    for n in range(start, end):
        if ladder.norms[n] > reach:
            continue
        for i in range(0 if width > 1 else moduli, block.coordinates):
            slopes[i] = slope_size(block, side, ladder.rows[n] + FEATURES, i, rate)
        term = ladder.decays[n] * ladder.rows[n][COUNT]
        size = size + term
        for a in range(block.rank):
            row, turned = sums + a * width, term * slopes[moduli + a]
            row[0] = row[0] + turned
            for i in range(1, width):
                row[i] = row[i] + turned * slopes[i - 1]
    # As in `add_dual_curvature`.
    for a in range(block.rank if side == DUAL and width > 1 else 0):
        row = sums + a * width + 1
        for b in range(block.rank):
            row[moduli + b] = row[moduli + b] + size * rate * (2 * fabs(block.inverse[a][b]))
            for i in range(moduli):
                row[i] = row[i] + sums[b * width] * fabs(block.relative[i][a][b])


cdef void tabulate_magnitudes(const Model* model, const Factor* factor, int side) noexcept nogil:
    """With a line, its absolute sums. Without, how fast a relative change of the metric changes the factor."""
    cdef const Block* block = factor.block
    cdef vec sums[MAX_MAGNITUDES]
    cdef vec rate, unit = splat(1)
    # Beyond this exponent the rounding of a summand is less than the truncation.
    cdef double depth = factor.active[side].cutoff + model.log_eps, reach
    cdef int count = magnitude_count(model, block), start = 0, end, rung, node, i
    for rung in range(factor.rungs[side] if count else 0):
        node, end = rung_node(factor, side, rung), model.ladder.ends[rung]
        rate = load(model.rates[side] + node)
        if block.line < 0:
            sums[0] = mean_stretch(&model.ladder, start, end, rate) + (block.rank / 2.0 if side == DIRECT else 0)
        else:
            memset(sums, 0, count * sizeof(vec))
            reach = rung_reach(model, factor, side, node, depth)
            add_line_magnitudes(model, block, side, start, end, reach, rate, sums)
            unit = origin_term(model, factor, node) if side == DIRECT else unit
        for i in range(count):
            store(factor.magnitudes + i * model.stride + node, sums[i] * unit)
        start = end


cdef inline void add_second_error(const Model* model, int i, int j, double error) noexcept nogil:
    model.errors[(1 + max(i, j)) * model.coordinates + min(i, j)] += error


cdef void add_line_errors(const Model* model, const Product* product) noexcept nogil:
    """Only its first factor can hold a line. If that does, no other factor lacks or keeps only the origin."""
    cdef const Factor* lined = product.factors[0]
    cdef const Block* block = lined.block
    cdef const Block* other
    if block.line < 0 or lined.points == ONLY_ORIGIN:
        return
    cdef vec sums[MAX_MAGNITUDES]
    cdef vec crossed[MAX_DIM][MAX_RANK]  # with the metric of another factor
    cdef vec size = splat(0), spread = splat(0), others, term
    cdef int width = line_width(model, block), length = product.length if width > 1 else 1, node, n, f, a, i
    # The nodes below the factor's rungs do not feel the line.
    cdef int first = min(max(rung_node(lined, DUAL, lined.rungs[DUAL] - 1), 0), product.nodes - 1)
    memset(sums, 0, block.rank * width * sizeof(vec))
    memset(crossed, 0, length * sizeof(crossed[0]))
    for n in range(first // LANES, product.nodes // LANES):
        node, others = n * LANES, splat(1)
        for f in range(1, product.length):
            others = others * load(product.factors[f].sizes + node)
        term = others * load(lined.sizes + node) * load(model.weights + node)
        size, spread = size + term, spread + term / raised(load(model.roots + node), model.order)
        others = others * load(model.weights + product.mass * model.stride + node)
        for i in range(block.rank * width):
            sums[i] = sums[i] + others * load(lined.magnitudes + i * model.stride + node)
        for f in range(1, length):
            term = others * load(product.factors[f].magnitudes + node)
            for a in range(block.rank):
                crossed[f][a] = crossed[f][a] + term * load(lined.magnitudes + a * width * model.stride + node)

    # A typical summand has the exponent pi t |y|^2 = x. A change of metric has the slope x times its relative size.
    cdef double x = product.sensitivity, rounding = product.rounding / ROUNDING_MARGIN, truncation, error
    cdef double distance = sqrt(x / M_PI) * pow(total(spread) / total(size), 1.0 / model.order)
    cdef double slopes[MAX_COORDINATES]
    for i in range(block.moduli):
        slopes[i] = x * sqrt(block.overlaps[i][i])
    for a in range(block.rank):
        slopes[block.moduli + a] = 2 * M_PI * distance * sqrt(block.inverse[a][a])
        n, truncation = block.start + block.moduli + a, product.truncation * slopes[block.moduli + a] + UNDERFLOW
        model.errors[n] += truncation + rounding * total(sums[a * width])
        for i in range(min(width - 1, block.moduli + a + 1)):
            error = truncation * slopes[i] + rounding * total(sums[a * width + 1 + i])
            add_second_error(model, n, block.start + i, error)
        for f in range(1, length):
            other, error = product.factors[f].block, truncation * x + rounding * total(crossed[f][a])
            for i in range(other.moduli):
                add_second_error(model, n, other.start + i, error * sqrt(other.overlaps[i][i]))
