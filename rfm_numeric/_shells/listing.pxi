# Lists the points of a coset within an ellipsoid, and merges those whose lengths agree in every metric.
#
# Points come in lexicographic order. So the shells that two lists both hold in full have the same weights, bit for
# bit, and the same order, whatever the ellipsoids were.

cdef enum:
    CHUNK = 64

cdef double[MAX_COORDINATES] SCRAMBLE
for _n in range(MAX_COORDINATES):
    SCRAMBLE[_n] = exp(0.37 * _n)


cdef struct Listing:
    const Block* block
    const Coset* coset
    const Triangle* triangle
    int side
    bint skips_origin, failed
    Shells* shells
    Buffer* slots  # a hash table of 1 + the numbers of the shells
    int slot_bits, waiting
    Row steps, point, narrowness, frequency  # the last two are reciprocals: of `square`, and of the spacing
    double points[MAX_RANK][CHUNK]
    double counts[CHUNK]


cdef inline int* find_slot(const Listing* listing, const double* key) noexcept nogil:
    """That of the shell with these coefficients, or else an empty one."""
    cdef int* slots = <int*>listing.slots.memory
    cdef int moduli = listing.block.moduli, width = shell_width(listing.block), i
    cdef double mixed = 1 + inner(key, SCRAMBLE, moduli)
    cdef const double* other
    cdef uint64_t at
    memcpy(&at, &mixed, sizeof(at))
    at = (at * <uint64_t>0x9E3779B97F4A7C15ULL) >> (64 - listing.slot_bits)
    while slots[at]:
        other = listing.shells.rows + (slots[at] - 1) * width + FEATURES
        for i in range(moduli):
            if other[i] != key[i]:
                break
        else:
            break
        at = (at + 1) & ((1 << listing.slot_bits) - 1)
    return slots + at


cdef int merge(Listing* listing) noexcept nogil:
    """Add the waiting rows, which follow the shells, to those with their coefficients."""
    cdef Shells* shells = listing.shells
    cdef int width = shell_width(listing.block), bits = listing.slot_bits, i, n
    cdef const double* row = shells.rows + shells.count * width
    cdef double* shell
    cdef int* slot
    while (1 << listing.slot_bits) < 2 * (shells.count + listing.waiting):
        listing.slot_bits += 2
    if listing.slot_bits > bits:
        if reserve(&listing.slots.memory, &listing.slots.capacity, sizeof(int) << listing.slot_bits):
            return -1
        memset(listing.slots.memory, 0, sizeof(int) << listing.slot_bits)
        for i in range(shells.count):
            find_slot(listing, shells.rows + i * width + FEATURES)[0] = i + 1
    for n in range(listing.waiting):
        slot = find_slot(listing, row + n * width + FEATURES)
        shell = shells.rows + (slot[0] - 1 if slot[0] else shells.count) * width
        if slot[0]:
            shell[COUNT] += row[n * width + COUNT]
            shell[WEIGHT] += row[n * width + WEIGHT]
        else:
            for i in range(width):
                shell[i] = row[n * width + i]
            shells.count = slot[0] = shells.count + 1
    return DONE


cdef inline void put_column(const Listing* listing, int column, const double* entries, double unit) noexcept nogil:
    cdef int width = shell_width(listing.block), n
    cdef double* rows = listing.shells.rows + listing.shells.count * width
    for n in range(listing.waiting):
        rows[n * width + column] = entries[n] * unit


cdef void write_rows(Listing* listing) noexcept nogil:
    """One for each waiting point. Its coefficients are whole numbers until the last step, so equal ones stay so."""
    cdef const Block* block = listing.block
    cdef const Sparse* form
    cdef vec found[2][CHUNK]
    cdef vec turns[TOGETHER]
    cdef const vec* left
    cdef const vec* right
    cdef double unit = listing.coset.unit
    cdef int vectors = (listing.waiting + LANES - 1) // LANES, i, j, n
    put_column(listing, COUNT, listing.counts, 1)
    if listing.coset.has_phase or block.line >= 0:
        for n in range((vectors + TOGETHER - 1) // TOGETHER):
            for j in range(TOGETHER):
                turns[j] = splat(listing.coset.angle)
                for i in range(block.rank):
                    turns[j] = turns[j] + (<vec*>listing.points[i])[n * TOGETHER + j] * listing.coset.slope[i]
            cos_sin(turns, found[0] + n * TOGETHER, found[1] + n * TOGETHER)
        for n in range(vectors):
            found[0][n] = found[0][n] * (<vec*>listing.counts)[n]
        put_column(listing, WEIGHT, <double*>found[0], 1)
    else:
        put_column(listing, WEIGHT, listing.counts, 1)
    if block.line >= 0:
        if listing.side == DIRECT:
            put_column(listing, ODD_WEIGHT, <double*>found[1], -2 * M_PI)
        else:
            put_column(listing, ODD_WEIGHT, <double*>found[0], 1)
        for i in range(block.rank):
            j = i if listing.side == DIRECT else block.rank - 1 - i
            put_column(listing, FEATURES + block.moduli + i, listing.points[j], unit)
    for i in range(block.moduli):
        form = &block.sides[listing.side].forms[i]
        for n in range(vectors):
            found[0][n] = splat(0)
        for j in range(form.length):
            left = <vec*>listing.points[form.places[j] // MAX_RANK]
            right = <vec*>listing.points[form.places[j] % MAX_RANK]
            for n in range(vectors):
                found[0][n] = found[0][n] + left[n] * right[n] * form.entries[j]
        put_column(listing, FEATURES + i, <double*>found[0], unit * unit)


cdef void to_block_basis(Listing* listing) noexcept nogil:
    cdef const Side* side = &listing.block.sides[listing.side]
    cdef vec inner_point[MAX_RANK]
    cdef vec entry
    cdef int rank = listing.block.rank, n, i, j
    for n in range((listing.waiting + LANES - 1) // LANES):
        for i in range(rank):
            inner_point[i] = (<vec*>listing.points[i])[n]
        for j in range(rank):
            entry = splat(0)
            for i in range(rank):
                entry = entry + inner_point[i] * side.outward[i][j]
            (<vec*>listing.points[j])[n] = entry


cdef void store_points(Listing* listing) noexcept nogil:
    cdef Shells* shells = listing.shells
    cdef size_t size = (shells.count + listing.waiting) * shell_width(listing.block) * sizeof(double)
    cdef int group = TOGETHER * LANES, n, i
    for n in range(listing.waiting, (listing.waiting + group - 1) // group * group):
        listing.counts[n] = 0
        for i in range(listing.block.rank):
            listing.points[i][n] = 0
    listing.failed = listing.failed or reserve(<void**>&shells.rows, &shells.capacity, size)
    if not listing.failed:
        if listing.block.is_reduced:
            to_block_basis(listing)
        write_rows(listing)
        if listing.block.merges:
            listing.failed = merge(listing)
        else:
            shells.count += listing.waiting
    listing.waiting = 0


cdef void walk(Listing* listing, int level, double room, bint at_origin) noexcept nogil:
    """Fincke and Pohst's enumeration. Of a mirrored pair it takes the point whose first entry is positive."""
    cdef const Coset* coset = listing.coset
    cdef double start = coset.offset[level], mu = inner(listing.triangle.mu[level], listing.point, level)
    cdef double radius = sqrt(max(room, 0) * listing.narrowness[level]), spacing = coset.basis[level][level]
    cdef int rank = listing.block.rank, i
    for i in range(level):
        start += listing.steps[i] * coset.basis[i][level]
    cdef double step = ceil((-radius - start - mu) * listing.frequency[level]), entry, used
    if at_origin and coset.is_mirrored:
        step = ceil(-start / spacing)
    entry = start + step * spacing
    while entry + mu <= radius:
        listing.steps[level], listing.point[level] = step, entry
        if level < rank - 1:
            used = listing.triangle.square[level] * (entry + mu) * (entry + mu)
            walk(listing, level + 1, room - used, at_origin and entry == 0)
        elif not (at_origin and entry == 0 and listing.skips_origin):
            for i in range(level):
                listing.points[i][listing.waiting] = listing.point[i]
            listing.points[level][listing.waiting] = entry
            listing.counts[listing.waiting] = 1 + (coset.is_mirrored and not (at_origin and entry == 0))
            listing.waiting += 1
            if listing.waiting == CHUNK:
                store_points(listing)
        step += 1
        entry = start + step * spacing


cdef int list_shells(
    Model* model, const Factor* factor, int side, const Triangle* triangle, double reach, Shells* shells
) noexcept nogil:
    cdef const Coset* coset = &factor.cosets[side]
    cdef Listing listing
    cdef int i
    listing.block, listing.coset, listing.triangle, listing.side = factor.block, coset, triangle, side
    listing.shells, listing.slots, listing.slot_bits, listing.waiting = shells, &model.slots, 0, 0
    listing.skips_origin, listing.failed = side == DIRECT and factor.points == WITHOUT_ORIGIN, False
    for i in range(factor.block.rank):
        listing.narrowness[i], listing.frequency[i] = 1 / triangle.square[i], 1 / coset.basis[i][i]
    shells.count = 0
    walk(&listing, 0, reach / (coset.unit * coset.unit), True)
    store_points(&listing)
    shells.reach = 0 if listing.failed else reach
    return -1 if listing.failed else DONE
