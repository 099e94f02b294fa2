# The cache: lists of shells, each of which serves a neighbourhood of shapes at any volume.

cdef double SAFETY = 1 + 1e-6  # far beyond the rounding of squared lengths
cdef double SPARE_REACH = 1.05  # so that a slightly larger demand needs no new list
# A list for a neighbourhood costs as much as a few for one point. So the first points in a cell list their own shells.
cdef int VISITS_WITHOUT_LISTS = 2


cdef bint is_within(const Block* block, const Cell* cell) noexcept nogil:
    """Whether centre / spread < metric < spread centre, at determinant 1. The inverses then obey the same."""
    cdef Row gap[MAX_RANK]
    cdef Triangle unused
    cdef double here, there, shrink = block.sides[DUAL].scale
    cdef int sign, i, j
    for sign in range(2):
        here = block.spread * shrink if sign else -shrink
        there = -1 if sign else block.spread
        for i in range(block.rank):
            for j in range(i + 1):
                gap[i][j] = here * block.metric[i][j] + there * cell.metric[i][j]
        if not factorise(gap, block.rank, &unused):
            return False
    return True


cdef inline bint has_same_basis(const Block* block, const Cell* cell) noexcept nogil:
    """The order of the shells depends on it."""
    if not (block.is_reduced and cell.is_reduced):
        return block.is_reduced == cell.is_reduced
    return memcmp(cell.outward, block.sides[DIRECT].outward, block.rank * sizeof(Row)) == 0


cdef void empty_cell(Model* model, const Block* block, Cell* cell) noexcept nogil:
    cdef int i
    for i in range(2 * block.factors):
        model.cached_bytes -= cell.lists[i].capacity
        free(cell.lists[i].rows)
    memset(cell.lists, 0, 2 * block.factors * sizeof(Shells))


cdef void forget_cells(Model* model) noexcept nogil:
    cdef Block* block
    cdef int b, i
    for b in range(model.block_count):
        block = model.blocks + b
        for i in range(min(block.cells_made, <int>CELLS)):
            empty_cell(model, block, block.cells[i])
            free(block.cells[i])
        block.cells_made = 0


cdef int make_cell(Model* model, Block* block) noexcept nogil:
    """Around the present metric; in place of the oldest, once there are enough."""
    cdef Cell* cell
    cdef int side, i, j
    if block.cells_made < CELLS:
        cell = <Cell*>calloc(1, sizeof(Cell) + 2 * block.factors * sizeof(Shells))
        if cell == NULL:
            return -1
        cell.lists = <Shells*>(cell + 1)
        block.cells[block.cells_made] = cell
    else:
        cell = block.cells[block.cells_made % CELLS]
        empty_cell(model, block, cell)
    block.cells_made += 1 if block.cells_made < 2 * CELLS - 1 else 1 - CELLS
    for side in range(2):
        cell.triangles[side] = block.sides[side].triangle
        for i in range(block.rank):
            cell.triangles[side].square[i] /= block.sides[side].scale
    for i in range(block.rank):
        for j in range(block.rank):
            cell.metric[i][j] = block.metric[i][j] / block.sides[DIRECT].scale
    for i in range(block.moduli):
        cell.traces[i] = block.traces[i] * block.sides[DIRECT].scale
    memcpy(cell.outward, block.sides[DIRECT].outward, sizeof(cell.outward))
    cell.is_reduced, cell.visits = block.is_reduced, 1
    return DONE


cdef int choose_cell(Model* model, Block* block) noexcept nogil:
    """tr(centre^-1 metric) is least for the most similar centre."""
    cdef double least = INFINITY, distance
    cdef Cell* best = NULL
    cdef int i
    block.cell = NULL
    for i in range(min(block.cells_made, <int>CELLS)):
        distance = inner(block.cells[i].traces, block.sides[DIRECT].x, block.moduli)
        if distance < least and has_same_basis(block, block.cells[i]):
            least, best = distance, block.cells[i]
    if best == NULL or not (block.moduli == 1 or is_within(block, best)):
        return make_cell(model, block)
    if best.visits < VISITS_WITHOUT_LISTS:
        best.visits += 1
    else:
        block.cell = best
    return DONE


cdef const Shells* shells_within(Model* model, Factor* factor, int side, double reach) noexcept nogil:
    """A list that is complete up to this squared length. NULL where memory fails."""
    cdef const Block* block = factor.block
    cdef Shells* shells = &factor.active[side].own
    cdef double needed = reach / block.sides[side].scale * block.spread * SAFETY
    cdef int status = DONE
    if block.cell == NULL:
        status = list_shells(model, factor, side, &block.sides[side].triangle, reach * SAFETY, shells)
    else:
        shells = block.cell.lists + 2 * factor.place + side
        if shells.reach < needed:
            model.cached_bytes -= shells.capacity
            status = list_shells(model, factor, side, &block.cell.triangles[side], needed * SPARE_REACH, shells)
            model.cached_bytes += shells.capacity
    return shells if status == DONE else NULL
