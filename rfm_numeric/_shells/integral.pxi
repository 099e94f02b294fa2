# One point: V, with its bounds and its derivatives in the blocks' coordinates. With d large dimensions,
#
#     V = sum over products and nodes t of weight step t^(d/2) exp(-mass^2 / (4 pi t)) * the product's factors at t,
#
# plus the terms that are powers of a single modulus.

cdef size_t MAX_CACHED_BYTES = 16 << 20


cdef void add_product(const Model* model, Product* product, bint has_settled, Result* result) noexcept nogil:
    cdef const vec* weights = <vec*>(model.weights + product.mass * model.stride)
    cdef vec value = splat(0), size = splat(0), massless = splat(0), term, absolute
    cdef double first = 1, last = model.weights[product.nodes - 1], roundings = 16 + model.s, norm_error = 0
    cdef int i, j
    for j in range(product.nodes // LANES):
        term, absolute = weights[j], splat(1)
        for i in range(product.length):
            term = term * (<vec*>product.factors[i].values)[j]
            absolute = absolute * (<vec*>product.factors[i].sizes)[j]
        value, size = value + term, size + absolute * weights[j]
        massless = massless + absolute * (<vec*>model.weights)[j]
    for i in range(product.length):
        first, last = first * product.factors[i].sizes[0], last * product.factors[i].sizes[product.nodes - 1]
        roundings += product.factors[i].roundings
        norm_error = max(norm_error, product.factors[i].block.norm_error)
    cdef double scale = fabs(product.weight), sizes = total(size)
    cdef double ends = last * model.tail_share + (0 if has_settled else 2 * first * (<double*>weights)[0])
    product.sensitivity = model.s + model.masses[product.mass] * sqrt(product.nearest)
    product.truncation = 1.01 * scale * (
        product.length * model.tolerance * sizes + model.aliasing * (total(massless) + last) + ends
    )
    product.rounding = scale * (UNIT_ROUNDOFF * roundings + norm_error * product.sensitivity)
    product.rounding += 4 * UNIT_ROUNDOFF * product.size
    result.value += product.weight * total(value)
    result.size += scale * sizes
    result.truncation += product.truncation
    result.rounding += product.rounding * sizes


cdef void differentiate_product(const Model* model, const Product* product) noexcept nogil:
    """Give each factor what multiplies it, and add the second derivatives between different factors."""
    cdef const vec* weights = <vec*>(model.weights + product.mass * model.stride)
    cdef const Factor* factor
    cdef vec after[MAX_DIM]
    cdef vec earlier[MAX_DIM * MAX_COORDINATES]  # the gradient of the product of the factors so far
    cdef int places[MAX_DIM * MAX_COORDINATES]
    cdef vec* row
    cdef vec before, value, slope
    cdef int last = product.length - 1, count = 0, j, i, a, b
    for i in range(last):
        for a in range(product.factors[i].block.coordinates):
            places[count] = product.factors[i].block.start + a
            count += 1
    for j in range(product.nodes // LANES):
        after[last], before, count = weights[j] * product.weight, splat(1), 0
        for i in range(last, 0, -1):
            after[i - 1] = after[i] * (<vec*>product.factors[i].values)[j]
        for i in range(product.length):
            factor = product.factors[i]
            value = (<vec*>factor.values)[j]
            (<vec*>factor.cofactors)[j] = (<vec*>factor.cofactors)[j] + before * after[i]
            if model.order == 2 and last:
                for a in range(factor.block.coordinates):
                    slope = (<vec*>(factor.slopes + a * model.stride))[j]
                    earlier[count + a], slope = before * slope, slope * after[i]
                    row = model.crossed + (factor.block.start + a) * model.coordinates
                    for b in range(count):
                        row[places[b]] = row[places[b]] + earlier[b] * slope
                for b in range(count if i < last else 0):
                    earlier[b] = earlier[b] * value
                count += factor.block.coordinates
            before = before * value


cdef void differentiate(const Model* model) noexcept nogil:
    cdef Block* block
    cdef int size = model.coordinates, i, j
    if model.order == 2:
        memset(model.crossed, 0, size * size * sizeof(vec))
    for i in range(model.product_count):
        differentiate_product(model, model.products + i)
        if model.estimates_errors:
            add_line_errors(model, model.products + i)
    for i in range(model.block_count):
        block = model.blocks + i
        for j in range(2):
            memset(block.sides[j].moments, 0, moment_count(block.coordinates, model.order) * sizeof(vec))
    for i in range(model.factor_count):
        pass_moments(model, model.factors + i)
    for i in range(model.block_count):
        block = model.blocks + i
        if block.factors:
            add_block_derivatives(
                block, model.order, model.gradient + block.start, model.hessian + block.start * (size + 1), size
            )
    for i in range(size if model.order == 2 else 0):
        for j in range(i):
            model.hessian[i * size + j] += total(model.crossed[i * size + j] + model.crossed[j * size + i])


cdef int integrate(Model* model, Result* result) noexcept nogil:
    cdef bint has_settled
    cdef int status, i
    model.points_left = model.affordable[model.order]
    for i in range(model.factor_count):
        status = choose_cutoffs(model, model.factors + i)
        if status != DONE:
            return status
    status = place_nodes(model, &has_settled)
    if status != DONE:
        return status
    for i in range(model.factor_count):
        if tabulate(model, model.factors + i):
            return -1
    for i in range(model.product_count):
        add_product(model, model.products + i, has_settled, result)
    if model.order:
        differentiate(model)
    return DONE


cdef void add_power(const Model* model, const Power* power, Result* result) noexcept nogil:
    cdef double x = power.block.sides[DIRECT].x[0], exponent = -0.5 * model.large_dimensions
    cdef double unit = pow(x, exponent), value = power.weight * unit
    cdef int at = power.block.start
    result.value += value
    result.size += fabs(value)
    result.truncation += power.truncation * unit
    result.rounding += power.rounding * unit + fabs(value) * (4 * UNIT_ROUNDOFF - exponent * power.block.norm_error)
    if model.order:
        model.gradient[at] += exponent * value / x
        model.hessian[at * (model.coordinates + 1)] += exponent * (exponent - 1) * value / x / x


cdef int sum_to_tolerance(Model* model, double tolerance, Result* result) noexcept nogil:
    cdef int size = model.coordinates, i
    if tolerance != model.tolerance:
        model.tolerance, model.logarithm = tolerance, -log(tolerance)
    memset(result, 0, sizeof(Result))
    if model.order:
        memset(model.gradient, 0, size * sizeof(double))
        memset(model.hessian, 0, size * size * sizeof(double))
    if model.estimates_errors:
        memset(model.errors, 0, (1 + size) * size * sizeof(double))
    for i in range(model.power_count):
        add_power(model, model.powers + i, result)
    return integrate(model, result) if model.product_count else DONE


cdef bint is_in_range(const Model* model, double size) noexcept nogil:
    """Whether doubles hold a sum of this size, and its derivatives by each block's metric."""
    cdef double scale
    cdef int i
    for i in range(model.block_count if model.order else 0):
        scale = model.blocks[i].sides[DUAL].scale
        if not 1e-260 < size * scale * (scale if model.order == 2 else 1) < 1e260:
            return False
    return 1e-280 < size < 1e280


cdef int evaluate(
    Model* model, const double* metric, const double* lines, int dim, double eps, Result* result
) noexcept nogil:
    """To eps of the value itself. Derivatives are also taken where the value passes through zero."""
    cdef Block* block
    cdef int status, i
    if model.cached_bytes > MAX_CACHED_BYTES:
        forget_cells(model)
    for i in range(model.block_count):
        block = model.blocks + i
        if read_block(block, metric, lines + max(block.line, 0) * dim) != DONE or reduce_block(block) != DONE:
            return DECLINED
        if model.order == 2 and second_moment_error(block) > eps:
            return DECLINED
        if block.factors and block.line < 0 and choose_cell(model, block):
            return -1
        if block.factors and model.order:
            differentiate_block(block)
    # Each factor and the rule take a share, with a margin for the cancellation that most models have.
    cdef double tolerance = min(eps, 1e-2) / (32 * (model.longest + 1) * model.headroom), wanted
    for i in range(2):
        status = sum_to_tolerance(model, tolerance, result)
        wanted = eps * fabs(result.value)
        if status != DONE or not is_in_range(model, result.size):
            return status if status != DONE else DECLINED
        if result.truncation + result.rounding / ROUNDING_MARGIN <= wanted:
            return DONE
        if model.order:
            wanted = max(wanted, eps * result.size / 256)
        elif result.rounding / ROUNDING_MARGIN > wanted + eps * result.truncation:
            return DECLINED
        tolerance *= max(min(wanted / (4 * result.truncation), 0.25), 1e-6)
    return DONE if result.truncation + result.rounding / ROUNDING_MARGIN <= wanted else DECLINED
