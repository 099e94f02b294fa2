# exp(-x) and e(x) in fixed point: a table for each of the first bytes of x, and Taylor's series for the rest.

cdef enum:
    # Each entry of the tables comes from the one before, which costs up to this many limbs in all.
    TABLE_GUARD = 2
    # exp(-45) < 2^-64
    DECAY_PER_LIMB = 45


@cython.final
cdef class Exponential:
    """exp(c x) to at most `limbs` limbs, where c is 2 pi i if `turning` and otherwise -1. It never changes.

    The methods take numbers `stride` limbs apart, and `spare` room for five.
    """

    cdef list memory
    cdef int stride, parts, depth
    cdef limb* coefficients
    cdef limb* tables
    cdef limb* wholes

    def __init__(self, int limbs, bint turning):
        cdef int n = limbs + TABLE_GUARD, j, row
        self.memory, self.stride, self.parts = [], n + 1, 1 + turning
        self.depth = 2 if turning else min(limbs + 1, 8)
        cdef int size = self.parts * self.stride, count = 64 * n // (8 * self.depth - 3) + 1

        self.coefficients = allocate(self.memory, count * size)
        bits = 64 * <object>n
        real, imaginary, angle = 1 << bits, 0, int(mpmath.ldexp(mpmath.pi(prec=bits + 8), bits + 1))
        for j in range(count):
            read_integer(self.coefficients + j * size, real, n)
            if turning:
                read_integer(self.coefficients + j * size + self.stride, imaginary, n)
                real, imaginary = (-imaginary * angle >> bits) // (j + 1), (real * angle >> bits) // (j + 1)
            else:
                real = -real // (j + 1)

        # Row r holds exp(c j / 256^(r + 1)). Its entry 256 is entry 1 of the row before.
        self.tables = allocate(self.memory, self.depth * 257 * size)
        cdef limb* spare = allocate(self.memory, 4 * self.stride)
        cdef limb* base = spare + 2 * self.stride
        cdef limb* x = allocate(self.memory, self.stride)
        x[1] = <limb>1 << (64 - 8 * self.depth)
        self.series(base, x, 8 * self.depth, spare, n)
        for row in reversed(range(self.depth)):
            base = powers(self, self.tables + row * 257 * size, base, 256, n)
        if not turning:
            self.wholes = allocate(self.memory, (DECAY_PER_LIMB * limbs + 1) * size)
            powers(self, self.wholes, base, DECAY_PER_LIMB * limbs, n)

    cdef void series(self, limb* out, const limb* x, int small_bits, limb* spare, int n) noexcept:
        """For 0 <= x <= 2^-small_bits, by Horner's rule. The higher orders need fewer limbs."""
        cdef Py_ssize_t gain = small_bits - 3 * (self.parts - 1), last = (64 * n - 1) // gain, j, part
        cdef Py_ssize_t stride = self.stride, size = self.parts * stride, limbs
        cdef number coefficient, previous, total
        for part in range(self.parts):
            previous = coefficient = self.coefficients + last * size + part * stride
            for j in range(last - 1, -1, -1):
                coefficient -= size
                total, limbs = (spare if j & 1 else out) + part * stride, n - (j * gain >> 6)
                assign(total, coefficient, limbs)
                add_product(total, x, previous, limbs)
                previous = total

    cdef void of_fraction(self, limb* out, const limb* x, limb* spare, int n) noexcept:
        """The function of x without its whole part."""
        cdef int depth = min(self.depth, n + 1), row
        cdef limb* entry
        cdef limb* rest = spare + 4 * self.stride
        cdef limb* total = spare if depth % 2 else out
        cdef limb* following = out if depth % 2 else spare
        assign(rest, x, n)
        rest[0] = 0
        rest[1] &= ~<limb>0 >> 1 >> (8 * depth - 1)
        self.series(total, rest, 8 * depth, spare + 2 * self.stride, n)
        for row in range(depth):
            entry = self.tables + (257 * row + (x[1] >> (56 - 8 * row) & 255)) * self.parts * self.stride
            scale(following, total, entry, self.parts, self.stride, n)
            total, following = following, total

    cdef void decay(self, limb* out, const limb* x, limb* spare, int n) noexcept:
        """exp(-x). An x that rounding has made negative counts as 0."""
        cdef int64_t whole = <int64_t>x[0]
        if whole >= DECAY_PER_LIMB * n:
            clear(out, n)
        elif whole < 0 or is_whole(x, n):
            assign(out, self.wholes + max(whole, 0) * self.stride, n)
        else:
            # A real function leaves the second of the spare numbers free.
            self.of_fraction(spare + self.stride, x, spare, n - whole // DECAY_PER_LIMB)
            multiply(out, self.wholes + whole * self.stride, spare + self.stride, n)


cdef limb* powers(Exponential function, limb* table, const limb* base, int last, int n) noexcept:
    """Fills a table with base^0, ..., base^last, and points to the last."""
    cdef int size = function.parts * function.stride, j
    table[0] = 1
    for j in range(last):
        scale(table + (j + 1) * size, table + j * size, base, function.parts, function.stride, n)
    return table + last * size
