# A reduced lattice as a sum of orthogonal blocks, over which its theta function multiplies.


cdef struct Blocks:
    # Block i has the reduced basis vectors members[starts[i]] up to members[starts[i + 1]].
    int count
    int starts[MAX_DIM + 1]
    int members[MAX_DIM]
    double norm_error  # from the rounding noise between blocks, which is left out


cdef int find_blocks(const Lattice* lattice, Blocks* blocks) noexcept nogil:
    """The connected parts of the triangular root, and their number."""
    cdef int label[MAX_DIM]
    cdef int dim = lattice.dim, filled = 0, merged, i, j, n
    cdef double coupling, weakest
    blocks.norm_error = 0
    for j in range(dim):
        label[j], weakest = j, 0
        for n in range(j, dim):
            weakest += fabs(lattice.inverse_root[j][n])  # |x_j| is at most this times the length of x
        for i in range(j):
            coupling = fabs(lattice.root[i][j]) * weakest
            if coupling <= 4 * UNIT_ROUNDOFF:
                blocks.norm_error += 2 * coupling
            elif label[i] != label[j]:
                merged = label[i]
                for n in range(j):
                    label[n] = j if label[n] == merged else label[n]

    blocks.count, blocks.starts[0] = 0, 0
    for j in range(dim):
        if label[j] == j:
            for i in range(j + 1):
                if label[i] == j:
                    blocks.members[filled] = i
                    filled += 1
            blocks.count += 1
            blocks.starts[blocks.count] = filled
    return blocks.count


cdef void keep_whole(const Lattice* lattice, Blocks* blocks) noexcept nogil:
    cdef int i
    blocks.count, blocks.starts[0], blocks.starts[1], blocks.norm_error = 1, 0, lattice.dim, 0
    for i in range(lattice.dim):
        blocks.members[i] = i


cdef void restrict_to_block(
    const Problem* whole, const Blocks* blocks, int index, Lattice* lattice, Problem* part
) noexcept nogil:
    """What sweeps need of one block, with no angle."""
    cdef const int* members = blocks.members + blocks.starts[index]
    cdef int i, j
    lattice.dim = blocks.starts[index + 1] - blocks.starts[index]
    lattice.norm_error = whole.lattice.norm_error + (blocks.norm_error if blocks.count > 1 else 0)
    part.lattice, part.angle, part.s, part.control = lattice, 0, whole.s, whole.control
    for i in range(lattice.dim):
        part.shift[i], part.phase[i] = whole.shift[members[i]], whole.phase[members[i]]
        for j in range(lattice.dim):
            lattice.root[i][j] = whole.lattice.root[members[i]][members[j]]
            lattice.inverse_root[i][j] = whole.lattice.inverse_root[members[i]][members[j]]


cdef bint repeats_previous(const Problem* whole, const Blocks* blocks, int index) noexcept nogil:
    """Whether a block has the root, the shift and the phase of the one before it."""
    cdef int size = blocks.starts[index + 1] - blocks.starts[index], i, j
    if index == 0 or size != blocks.starts[index] - blocks.starts[index - 1]:
        return False
    cdef const int* this = blocks.members + blocks.starts[index]
    cdef const int* last = this - size
    for i in range(size):
        if whole.shift[this[i]] != whole.shift[last[i]] or whole.phase[this[i]] != whole.phase[last[i]]:
            return False
        for j in range(i, size):
            if whole.lattice.root[this[i]][this[j]] != whole.lattice.root[last[i]][last[j]]:
                return False
    return True
