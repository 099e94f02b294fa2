# One reciprocal sum at many shifts c: the sum of weight(x) e(x.c) factorises level by level, so that each
# point costs two multiplications a shift. The lanes run over the shifts.

from rfm_numeric._kernel.base.structs cimport SHIFTS_PER_FOLD, Tree


cdef struct Waves:
    vec real[TOGETHER]
    vec imag[TOGETHER]


cdef struct Fold:
    const int* branch
    const double* weight
    Waves* tables[MAX_DIM]  # e(x c) for each x of a level


cdef inline void fold_row(Fold* state, Waves* result) noexcept nogil:
    cdef const Waves* table = state.tables[0] + state.branch[0]
    cdef int length = state.branch[1], i, j
    for j in range(TOGETHER):
        result.real[j] = result.imag[j] = splat(0)
    for i in range(length):
        for j in range(TOGETHER):
            result.real[j] = result.real[j] + table[i].real[j] * state.weight[i]
            result.imag[j] = result.imag[j] + table[i].imag[j] * state.weight[i]
    state.branch += 2
    state.weight += length


cdef void fold_level(Fold* state, int level, Waves* result) noexcept nogil:
    cdef const Waves* table = state.tables[level] + state.branch[0]
    cdef int length = state.branch[1], i, j
    cdef Waves found, inner, deeper
    state.branch += 2
    for j in range(TOGETHER):
        found.real[j] = found.imag[j] = splat(0)
    for i in range(length):
        if level == 1:
            fold_row(state, &inner)
        else:
            # A variable of its own, so that the row above can stay in registers.
            fold_level(state, level - 1, &deeper)
            inner = deeper
        for j in range(TOGETHER):
            found.real[j] = found.real[j] + inner.real[j] * table[i].real[j] - inner.imag[j] * table[i].imag[j]
            found.imag[j] = found.imag[j] + inner.real[j] * table[i].imag[j] + inner.imag[j] * table[i].real[j]
    result[0] = found


cdef int fold(const Tree* tree, const double* shifts, double* real, double* imag) noexcept nogil:
    """`shifts` holds SHIFTS_PER_FOLD values for each level in turn."""
    cdef Fold state
    cdef Waves found
    cdef vec turns[TOGETHER]
    cdef int entries = 1, level, group, start, i, j
    for level in range(tree.dim):
        entries += tree.widths[level]
    cdef char* memory = <char*>malloc(entries * sizeof(Waves))
    if memory == NULL:
        return -1
    state.tables[0] = <Waves*>(memory + sizeof(vec) - <size_t>memory % sizeof(vec))
    for level in range(1, tree.dim):
        state.tables[level] = state.tables[level - 1] + tree.widths[level - 1]

    for group in range(SHIFTS_PER_FOLD // (TOGETHER * LANES)):
        start = group * TOGETHER * LANES
        for level in range(tree.dim):
            for i in range(tree.widths[level]):
                for j in range(TOGETHER):
                    turns[j] = load(shifts + level * SHIFTS_PER_FOLD + start + j * LANES) * (tree.lowest[level] + i)
                cos_sin(turns, state.tables[level][i].real, state.tables[level][i].imag)
        state.branch, state.weight = tree.branches, tree.weights
        if tree.dim == 1:
            fold_row(&state, &found)
        else:
            fold_level(&state, tree.dim - 1, &found)
        for j in range(TOGETHER):
            store(real + start + j * LANES, found.real[j])
            store(imag + start + j * LANES, found.imag[j])
    free(memory)
    return 0
