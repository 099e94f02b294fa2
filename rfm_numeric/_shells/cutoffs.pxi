# Where a factor changes sides, and which of its shells count. docs/prepared-models.md derives the bounds.

from rfm_numeric._kernel.base.theta_bound cimport chernoff_exponent, tail_cutoff, theta_bound

cdef double[MAX_RANK + 1] POINTS_PER_BOUND
for _n in range(MAX_RANK + 1):
    POINTS_PER_BOUND[_n] = (_n / 2.0) ** (_n / 2.0) / exp(lgamma(_n / 2.0 + 1))


cdef inline double rounded_norm(const Factor* factor, const double* start, int first_free) noexcept nogil:
    """Of the point that Babai's rounding reaches from this one, with the basis vectors from `first_free` on."""
    cdef const Coset* coset = &factor.cosets[DIRECT]
    cdef const Triangle* triangle = &factor.block.sides[DIRECT].triangle
    cdef Row point
    cdef double result = 0, mu
    cdef int rank = factor.block.rank, i
    memcpy(point, start, sizeof(Row))
    for i in range(rank):
        mu = inner(triangle.mu[i], point, i)
        if i >= first_free:
            add_multiple(point, coset.basis[i], -floor((point[i] + mu) / coset.basis[i][i] + 0.5), rank)
        result += triangle.square[i] * (point[i] + mu) * (point[i] + mu)
    return result * coset.unit * coset.unit


cdef double near_norm(const Factor* factor) noexcept nogil:
    """The squared length of some point, mostly the nearest."""
    cdef const Coset* coset = &factor.cosets[DIRECT]
    cdef double least = INFINITY
    cdef int i
    if factor.points == ALL_POINTS:
        return rounded_norm(factor, coset.offset, 0)
    for i in range(factor.block.rank):
        least = min(least, rounded_norm(factor, coset.basis[i], i + 1))
    return least


cdef inline double theta_ceiling(const Factor* factor, int side, double t) noexcept nogil:
    """At least the sum of exp(-pi t |y|^2) over this side's lattice, with any shift."""
    cdef const Coset* coset = &factor.cosets[side]
    cdef Row lengths
    cdef int i
    for i in range(factor.block.rank):
        lengths[i] = fabs(coset.basis[i][i]) * sqrt(factor.block.sides[side].triangle.square[i])
    return theta_bound(lengths, 1, factor.block.rank, coset.unit * sqrt(t))


cdef inline int select_shells(
    const Shells* shells, int width, const double* x, int moduli, double reach, double* norms, const double** rows
) noexcept nogil:
    cdef double coordinates[MAX_COORDINATES]
    cdef const double* row = shells.rows
    cdef double norm
    cdef int count = 0, _n
    memcpy(coordinates, x, moduli * sizeof(double))
    for _n in range(shells.count):
        norm = inner(row + FEATURES, coordinates, moduli)
        norms[count], rows[count] = norm, row
        count += norm <= reach
        row += width
    return count


cdef int keep_shells(Model* model, Factor* factor, int side, double t, double nearest) noexcept nogil:
    """Keep the shells that count at t, or at its reciprocal on the dual side, beside a point of this norm."""
    cdef Active* active = &factor.active[side]
    cdef int rank = factor.block.rank, moduli = factor.block.moduli, width = shell_width(factor.block)
    cdef double chernoff = chernoff_exponent(rank, model.logarithm + 1.5 * rank)
    cdef double bound = theta_ceiling(factor, side, chernoff * t)
    # Both this bound and the number of points grow in the same way as a block is stretched or skewed.
    model.points_left -= bound * POINTS_PER_BOUND[rank]
    if not model.points_left > 0:
        return DECLINED
    active.cutoff = tail_cutoff(bound, chernoff, model.logarithm + chernoff * M_PI * t * nearest)
    cdef double reach = nearest + active.cutoff / (M_PI * t)
    cdef const Shells* shells = shells_within(model, factor, side, reach)
    if shells == NULL or reserve(
        <void**>&active.norms, &active.capacity, shells.count * (sizeof(double) + sizeof(double*))
    ):
        return -1
    cdef const double* x = factor.block.sides[side].x
    active.rows = <const double**>(active.norms + shells.count)
    # Constant sizes let the compiler unroll the common cases.
    if moduli == 1:
        active.count = select_shells(shells, width, x, 1, reach, active.norms, active.rows)
    elif moduli == 2:
        active.count = select_shells(shells, width, x, 2, reach, active.norms, active.rows)
    elif moduli == 3:
        active.count = select_shells(shells, width, x, 3, reach, active.norms, active.rows)
    elif moduli == 4:
        active.count = select_shells(shells, width, x, 4, reach, active.norms, active.rows)
    elif moduli == 6:
        active.count = select_shells(shells, width, x, 6, reach, active.norms, active.rows)
    else:
        active.count = select_shells(shells, width, x, moduli, reach, active.norms, active.rows)
    return DONE


cdef double phase_roundings(const Factor* factor) noexcept nogil:
    """In units of the roundoff: 8 for each turn of the phase at a typical point."""
    cdef const Block* block = factor.block
    cdef const Coset* coset = &factor.given[DIRECT]
    cdef double turns = 0
    cdef int i
    for i in range(block.rank):
        turns += (fabs(coset.slope[i]) / coset.unit + fabs(block.wilson[i])) * sqrt(block.inverse[i][i])
    return 8 * (1 + turns * sqrt(factor.nearest + 1 / factor.crossover))


cdef int choose_cutoffs(Model* model, Factor* factor) noexcept nogil:
    cdef const Block* block = factor.block
    cdef const Active* direct = &factor.active[DIRECT]
    cdef const Active* dual = &factor.active[DUAL]
    cdef double near, least = INFINITY, nearest = INFINITY
    cdef int status, i
    factor.nodes, factor.limit = 0, 0
    if factor.points == ONLY_ORIGIN:
        factor.crossover, factor.settled, factor.nearest, factor.roundings = INFINITY, INFINITY, 0, 4
        return DONE
    if place_cosets(factor) != DONE:
        return DECLINED
    # Both sides have equally many points at the self-dual t. Where the factor is small by then, the dual cancels.
    near, factor.crossover = near_norm(factor), factor.density * block.sides[DUAL].scale
    if M_PI * factor.crossover * near > 2 + 0.75 * block.rank:
        factor.crossover = (2 + 0.75 * block.rank) / (M_PI * near)
    status = keep_shells(model, factor, DIRECT, factor.crossover, near)
    if status == DONE:
        status = keep_shells(model, factor, DUAL, 1 / factor.crossover, 0)
    if status != DONE:
        return status
    for i in range(direct.count):
        nearest = min(nearest, direct.norms[i])
    for i in range(dual.count):
        # A line can move the dual origin, which matters to second derivatives, and to first ones at a cusp.
        if dual.norms[i] > 0 or (block.line >= 0 and model.order >= min(model.large_dimensions, 2)):
            least = min(least, dual.norms[i])
        else:
            factor.limit += dual.rows[i][WEIGHT]
    factor.nearest, factor.settled = nearest, min(M_PI * least / dual.cutoff, factor.crossover)
    factor.roundings = 8 + sqrt(<double>direct.count + dual.count)
    if factor.is_twisted:
        factor.ceiling = theta_ceiling(factor, DUAL, 1 / factor.crossover)
        factor.roundings += phase_roundings(factor)
    return DONE
