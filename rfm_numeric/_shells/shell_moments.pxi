# Sums over the shells of one side of a factor, at LANES nodes at a time. Such a vector of nodes is a rung: each
# rung lies further from the crossover than the last, and keeps fewer shells.

# Larger exponents are cut back to this, which keeps most products of factors from underflowing.
cdef double MAX_EXPONENT = 400
cdef double[FEATURES + MAX_COORDINATES] NO_SHELL


cdef inline int rung_node(const Factor* factor, int side, int rung) noexcept nogil:
    return factor.first_direct + <int>LANES * (rung if side == DIRECT else -1 - rung)


cdef inline double rung_reach(
    const Model* model, const Factor* factor, int side, int node, double depth
) noexcept nogil:
    """The squared length beyond which a shell's exponent exceeds the nearest one's by `depth`, at all these nodes."""
    if side == DIRECT:
        return factor.nearest + depth / (M_PI * M_PI) * model.rates[DUAL][node]
    return depth / (M_PI * M_PI) * model.rates[DIRECT][node + LANES - 1]


cdef int grow_ladder(Ladder* ladder, int entries) noexcept nogil:
    if (
        reserve(<void**>&ladder.decays, &ladder.capacities[0], entries * sizeof(vec))
        or reserve(<void**>&ladder.norms, &ladder.capacities[1], entries * sizeof(double))
        or reserve(<void**>&ladder.rows, &ladder.capacities[2], entries * sizeof(double*))
    ):
        return -1
    ladder.room = entries
    return DONE


cdef int find_decays(Model* model, const Factor* factor, int side) noexcept nogil:
    """List the shells of every rung, then find all their exponentials in one run, where none waits for another."""
    cdef Ladder* ladder = &model.ladder
    cdef const Active* active = &factor.active[side]
    cdef const double* norms
    cdef const double** rows
    cdef double* kept_norms
    cdef const double** kept_rows
    cdef vec* exponents
    cdef vec rate, most = splat(MAX_EXPONENT)
    cdef double reach, norm
    cdef int count = active.count, start = 0, end = 0, rung, node, i
    for rung in range(factor.rungs[side]):
        if end + count + TOGETHER > ladder.room and grow_ladder(ladder, 2 * (end + count + TOGETHER)):
            return -1
        norms, rows = active.norms, active.rows
        if rung:
            norms, rows = ladder.norms + start, ladder.rows + start
        node = rung_node(factor, side, rung)
        reach = rung_reach(model, factor, side, node, active.cutoff)
        kept_norms, kept_rows, exponents = ladder.norms, ladder.rows, ladder.decays
        rate, start = load(model.rates[side] + node), end
        for i in range(count):
            norm = norms[i]
            kept_norms[end], kept_rows[end] = norm, rows[i]
            exponents[end] = where_less(rate * norm, most, rate * norm, most)
            end += norm <= reach
        ladder.ends[rung], count = end, end - start
    exponents = ladder.decays
    for i in range(TOGETHER if end else 0):
        exponents[end + i] = most
    for i in range((end + TOGETHER - 1) // TOGETHER):
        exp_minus(exponents + i * TOGETHER, 1, exponents + i * TOGETHER)
    return DONE


cdef inline vec weighted(const vec* terms, const double** rows, int column) noexcept nogil:
    return (terms[0] * rows[0][column] + terms[1] * rows[1][column]) + (
        terms[2] * rows[2][column] + terms[3] * rows[3][column]
    )


cdef inline void times_column(const vec* terms, const double** rows, int column, vec* result) noexcept nogil:
    cdef int n
    for n in range(TOGETHER):
        result[n] = terms[n] * rows[n][column]


cdef inline void add_group(
    int moduli, int coordinates, int order, const vec* decays, const double** rows, vec* moments
) noexcept nogil:
    """A moment that is odd in the vector has the odd weight."""
    cdef vec even[TOGETHER]
    cdef vec odd[TOGETHER]
    cdef vec terms[TOGETHER]
    cdef vec* pair = moments + 1 + coordinates
    cdef int i, j
    times_column(decays, rows, WEIGHT, even)
    for i in range(moduli):
        times_column(even, rows, FEATURES + i, terms)
        moments[1 + i] = moments[1 + i] + ((terms[0] + terms[1]) + (terms[2] + terms[3]))
        for j in range(i + 1 if order == 2 else 0):
            pair[j] = pair[j] + weighted(terms, rows, FEATURES + j)
        pair += i + 1
    for i in range(moduli, coordinates):
        times_column(decays, rows, ODD_WEIGHT, odd)
        moments[1 + i] = moments[1 + i] + weighted(odd, rows, FEATURES + i)
        if order == 2:
            times_column(odd, rows, FEATURES + i, odd)
            times_column(even, rows, FEATURES + i, terms)
            for j in range(moduli):
                pair[j] = pair[j] + weighted(odd, rows, FEATURES + j)
            for j in range(moduli, i + 1):
                pair[j] = pair[j] + weighted(terms, rows, FEATURES + j)
            pair += i + 1


cdef inline void find_moments(
    int moduli, int coordinates, int order, int side, const Ladder* ladder, int start, int end, vec rate, vec unit,
    vec* moments,
) noexcept nogil:
    """The derivatives of a rung's sum by the coefficients of the features. Each brings -rate down from the
    exponent, except that a line turns the phase of a direct point."""
    cdef const double* rows[TOGETHER]
    cdef vec* pair = moments + 1 + coordinates
    cdef vec once = -(unit * rate), twice = unit * rate * rate, turned = unit * (-4 * M_PI * M_PI)
    cdef int lengths = moduli if side == DIRECT else coordinates, i, j
    for i in range(1, moment_count(coordinates, order)):
        moments[i] = splat(0)
    while start < end:
        for i in range(TOGETHER):
            rows[i] = ladder.rows[start + i] if start + i < end else &NO_SHELL[0]
        add_group(moduli, coordinates, order, ladder.decays + start, rows, moments)
        start += TOGETHER
    for i in range(coordinates):
        if i < lengths:
            moments[1 + i] = moments[1 + i] * once
        else:
            moments[1 + i] = moments[1 + i] * unit
        for j in range(i + 1 if order == 2 else 0):
            if i < lengths:
                pair[j] = pair[j] * twice
            elif j < lengths:
                pair[j] = pair[j] * once
            else:
                pair[j] = pair[j] * turned
        pair += i + 1
