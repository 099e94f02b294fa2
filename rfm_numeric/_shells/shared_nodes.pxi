# The trapezoid rule in log t that all products share: its step, its ends, and room for its tables.

from rfm_numeric._kernel.base.aliasing cimport Integrand, choose_step, log_aliasing

cdef double MAX_DAMPING = 150  # mass times distance
cdef double LIGHTEST_MODE = 2e-5  # in t; about a sixtieth of the next in mass


cdef inline Integrand relative_term(double s, double damping) noexcept nogil:
    """One point's integrand over its integral without mass. Its bounds fall as mass times distance grows, so they
    hold for every point at which that is at least `damping`."""
    return Integrand(s, damping, 0, -lgamma(s))


cdef void choose_rule(Model* model, double damping) noexcept nogil:
    """A derivative raises s by 1. Neighbouring points mostly share a rule."""
    if model.rule_key[0] == model.tolerance and model.rule_key[1] == model.order and model.rule_key[2] == damping:
        return
    model.rule_key[0], model.rule_key[1], model.rule_key[2] = model.tolerance, model.order, damping
    cdef double s = model.s + model.order, depth = model.logarithm + damping - lgamma(s), end = depth + 4 * s
    # About what the mass leaves of a term; at least exp(-damping).
    cdef double kept = exp(-damping) * (1 + damping * damping / (2 * s + damping))
    cdef int _round
    model.step, model.grown = min(choose_step(relative_term(s, damping), log(model.tolerance * kept)), 1), 0
    model.aliasing = exp(log_aliasing(relative_term(model.s, damping), model.step, 0))
    for _round in range(4):
        end = max(depth + s * log(end), 2 * s)
    model.last_exponent = end
    model.tail_share = 1 / expm1((end - model.s) * model.step)


cdef double least_damping(Model* model) noexcept nogil:
    """Also finds the nearest point of each product."""
    cdef Product* product
    cdef double least = INFINITY
    cdef int p, i
    for p in range(model.product_count):
        product = model.products + p
        product.nearest = 0
        for i in range(product.length):
            product.nearest += product.factors[i].nearest
        least = min(least, model.masses[product.mass] * model.masses[product.mass] * product.nearest)
    return floor(sqrt(least))


cdef double first_node(const Model* model, double damping, bint* has_settled) noexcept nogil:
    """Below it every factor is on its dual side, and is constant or does not matter. 0 declines."""
    cdef double crossover = INFINITY, settled = INFINITY, lightest = INFINITY, power = model.large_dimensions
    cdef int i
    for i in range(model.factor_count):
        crossover, settled = min(crossover, model.factors[i].crossover), min(settled, model.factors[i].settled)
    for i in range(model.block_count):
        if model.blocks[i].line >= 0:
            power = model.large_dimensions - model.order  # each derivative along a line brings down t^(-1/2)
    for i in range(model.product_count):
        lightest = min(lightest, model.masses[model.products[i].mass])
    cdef double depth = model.logarithm + damping + 4
    cdef double damped = min(lightest * lightest / (4 * M_PI * depth), crossover)
    # With one large dimension a light mode adds 1 / mass to second derivatives, and may cancel between products.
    if power < 0 and max(settled, damped) < LIGHTEST_MODE * crossover:
        return 0
    cdef double negligible = max(damped, crossover * exp(-2 * depth / power) if power > 0 else 0)
    if power > 0 or settled >= LIGHTEST_MODE * crossover:  # a factor that has settled does not feel its line
        negligible = max(negligible, min(settled, crossover * exp(-2 * depth / model.large_dimensions)))
    has_settled[0] = model.settles and settled >= negligible
    return (settled if has_settled[0] else negligible) * 0.999


cdef int lay_out_tables(Model* model) noexcept nogil:
    """Each table reaches LANES nodes beyond both ends."""
    cdef Factor* factor
    cdef int stride = model.nodes + 2 * LANES, rows = 3 + model.mass_count, count, f
    cdef size_t vectors = 0
    for f in range(model.factor_count):
        factor = model.factors + f
        rows += 3 + factor.block.coordinates * (model.order == 2) + magnitude_count(model, factor.block)
        vectors += (factor.nodes // LANES + 2) * moment_count(factor.block.coordinates, model.order)
    cdef size_t size = (rows * stride + LANES) * sizeof(double) + vectors * sizeof(vec)
    if reserve(&model.tables.memory, &model.tables.capacity, size):
        return -1
    model.stride, model.roots = stride, <double*>model.tables.memory + LANES
    model.rates[DIRECT], model.rates[DUAL] = model.roots + stride, model.roots + 2 * stride
    model.weights = model.roots + 3 * stride
    cdef double* table = model.weights + model.mass_count * stride
    cdef vec* moments = <vec*>(model.roots + rows * stride)
    for f in range(model.factor_count):
        factor, count = model.factors + f, moment_count(model.factors[f].block.coordinates, model.order)
        factor.values, factor.sizes, factor.cofactors = table, table + stride, table + 2 * stride
        factor.slopes = table + 3 * stride
        factor.magnitudes = factor.slopes + factor.block.coordinates * (model.order == 2) * stride
        table = factor.magnitudes + magnitude_count(model, factor.block) * stride
        factor.moments[DUAL] = moments
        factor.moments[DIRECT] = moments + (factor.first_direct + LANES - 1) // LANES * count
        moments += (factor.nodes // LANES + 2) * count
        if model.order:
            memset(factor.cofactors - LANES, 0, stride * sizeof(double))
            memset(factor.magnitudes - LANES, 0, (table - factor.magnitudes) * sizeof(double))
    return DONE


cdef void weigh_nodes(Model* model, double start) noexcept nogil:
    """step t^((D - k)/2) exp(-m^2 / (4 pi t)). The first node stands for all those below it as well."""
    cdef vec exponents[TOGETHER]
    cdef vec decays[TOGETHER]
    cdef vec most = splat(700), roots
    cdef double* weights
    cdef double root = sqrt(start), rate
    cdef int vectors = model.nodes // LANES, m, group, j, n
    for j in range(model.grown, model.stride):
        model.growth[j] = exp((j - <int>LANES) * model.step / 2)
    model.grown = max(model.grown, model.stride)
    for j in range(-1, vectors + 1):
        roots = (<vec*>model.roots)[j] = (<vec*>model.growth)[j + 1] * root
        (<vec*>model.rates[DIRECT])[j] = roots * roots * M_PI
        (<vec*>model.rates[DUAL])[j] = splat(M_PI) / (roots * roots)
    for j in range(vectors):
        (<vec*>model.weights)[j] = raised((<vec*>model.roots)[j], model.large_dimensions) * model.step
    model.weights[0] /= -expm1(-model.large_dimensions * model.step / 2)
    for m in range(1, model.mass_count):
        weights, rate = model.weights + m * model.stride, model.masses[m] * model.masses[m] / (4 * M_PI * M_PI)
        for group in range((vectors + TOGETHER - 1) // TOGETHER):
            for n in range(TOGETHER):
                j = min(group * TOGETHER + n, vectors - 1)
                exponents[n] = (<vec*>model.rates[DUAL])[j] * rate
                exponents[n] = where_less(exponents[n], most, exponents[n], most)
            exp_minus(exponents, 1, decays)
            for n in range(TOGETHER):
                j = min(group * TOGETHER + n, vectors - 1)
                (<vec*>weights)[j] = (<vec*>model.weights)[j] * decays[n]


cdef int place_nodes(Model* model, bint* has_settled) noexcept nogil:
    cdef Product* product
    cdef Factor* factor
    cdef double damping = least_damping(model), count
    cdef int p, i
    if not damping <= MAX_DAMPING:
        return DECLINED
    choose_rule(model, damping)
    cdef double start = first_node(model, damping, has_settled)
    if not start > 0:
        return DECLINED
    model.nodes = 0
    for p in range(model.product_count):
        product = model.products + p
        count = log(model.last_exponent / (M_PI * product.nearest * start)) / model.step + 2
        if not count < MAX_NODES:
            return DECLINED
        product.nodes = (<int>max(count, 1) + LANES - 1) // LANES * LANES
        model.nodes = max(model.nodes, product.nodes)
        for i in range(product.length):
            product.factors[i].nodes = max(product.factors[i].nodes, product.nodes)
    for i in range(model.factor_count):
        factor = model.factors + i
        factor.first_direct = <int>min(ceil(log(factor.crossover / start) / model.step), <double>factor.nodes)
    if lay_out_tables(model):
        return -1
    weigh_nodes(model, start)
    return DONE
