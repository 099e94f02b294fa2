# What one coordinate of a walk takes from those outside it: its centre, its phases, and sums already done.

cdef enum:
    TABULATED = 64  # the highest power of a phase that its table holds


@cython.final
cdef class Linear:
    """numbers[0] + sum over j of numbers[j + 1] point[first + j], from fractions."""

    cdef list memory
    cdef int count, first, stride
    cdef limb* coefficients

    def __init__(self, numbers, int first, int stride):
        self.memory, self.first, self.stride = [], first, stride
        self.count = max([j for j, x in enumerate(numbers) if x], default=0)
        self.coefficients = allocate(self.memory, len(numbers) * stride)
        for j, x in enumerate(numbers):
            scaled = (x.numerator << 64 * (stride - 1)) // x.denominator
            read_integer(self.coefficients + <int>j * stride, scaled, stride - 1)

    cdef void evaluate(self, limb* out, const int64_t* point, int n) noexcept:
        cdef int j
        assign(out, self.coefficients, n)
        for j in range(self.count):
            add_multiple(out, self.coefficients + (j + 1) * self.stride, point[self.first + j], n)


@cython.final
cdef class Phases:
    """The powers of e(slope), with a table of the low ones that lasts until the slope changes."""

    cdef list memory
    cdef Linear slope
    cdef Exponential turn
    cdef int stride, limbs, filled
    cdef limb* current
    cdef limb* table
    cdef limb* spare

    def __init__(self, Linear slope, Exponential turn, int limbs):
        self.memory, self.slope, self.turn, self.stride = [], slope, turn, turn.stride
        self.current = allocate(self.memory, self.stride)
        self.spare = allocate(self.memory, 8 * self.stride)
        self.table = allocate(self.memory, (4 * TABULATED + 2) * self.stride) + 2 * TABULATED * self.stride
        self.table[0] = 1
        assign(self.current, slope.coefficients, limbs)
        self.limbs = limbs

    cdef void follow(self, const int64_t* point, int n) noexcept:
        if self.slope.count:
            self.slope.evaluate(self.spare, point, self.stride - 1)
            if n > self.limbs or memcmp(self.spare, self.current, 8 * self.stride):
                assign(self.current, self.spare, self.stride - 1)
                self.limbs, self.filled = n, 0

    cdef const limb* power(self, int64_t exponent) noexcept:
        cdef int stride = self.stride, size = 2 * stride, n = self.limbs
        cdef limb* entry
        cdef limb* conjugate
        if not -TABULATED <= exponent <= TABULATED:
            entry = self.spare + 6 * stride
            clear(self.spare + 5 * stride, n)
            add_multiple(self.spare + 5 * stride, self.current, exponent, n)
            self.turn.of_fraction(entry, self.spare + 5 * stride, self.spare, n)
            return entry
        while not -self.filled <= exponent <= self.filled:
            self.filled += 1
            entry, conjugate = self.table + self.filled * size, self.table - self.filled * size
            if self.filled == 1:
                self.turn.of_fraction(entry, self.current, self.spare, n)
            else:
                scale(entry, entry - size, self.table + size, 2, stride, n)
            assign(conjugate, entry, n)
            assign(conjugate + stride, entry + stride, n)
            negate(conjugate + stride, n)
        return self.table + exponent * size

    cdef void rotate(self, limb* x, int64_t exponent, int n) noexcept:
        """Multiplies a complex number by a power."""
        scale(self.spare, x, self.power(exponent), 2, self.stride, n)
        assign(x, self.spare, n)
        assign(x + self.stride, self.spare + self.stride, n)


@cython.final
cdef class Classes:
    """The coordinates from `first` on move the `inner` ones before them as a `cosets.Merge` says.

    Where two moves differ by an integer vector, the inner sums differ only by a phase. So one sum of `size`
    limbs is kept for each class. After it come the whole part of the move that it was found at, and its node.
    """

    cdef list memory
    cdef int inner, outer, first, size
    cdef int64_t denominator, node
    cdef int64_t period  # the steps of the coordinate `first` after which a class recurs
    cdef bint is_symmetric  # whether the last even move was its own opposite
    cdef int64_t* matrix
    cdef int64_t* pivots
    cdef int64_t* quotients
    cdef limb* sums

    def __init__(self, merge, int first, int size):
        self.memory, self.denominator, self.first, self.size = [], merge.denominator, first, size
        self.outer, self.inner = len(merge.rows), len(merge.pivots)
        self.period = merge.denominator // gcd(merge.denominator, *(merge.rows[0] if merge.rows else ()))
        self.sums = allocate(self.memory, merge.classes * (size + self.inner + 1))
        self.quotients = <int64_t*>allocate(self.memory, self.inner * (self.outer + 2))
        self.pivots, self.matrix = self.quotients + self.inner, self.quotients + 2 * self.inner
        for j, entry in enumerate([*merge.pivots, *[x for column in zip(*merge.rows) for x in column]]):
            self.pivots[<int>j] = entry

    cdef limb* find(self, const int64_t* point, bint even, bint* is_new) noexcept:
        """The place of the class's sum, which the caller fills if it is new at this node.

        The whole part of the move is left in `quotients`. An `even` sum is the same for opposite moves.
        """
        cdef int i, j
        cdef int64_t move, rest, place = 0, excess = 0, denominator = self.denominator
        for i in range(self.inner):
            move = 0
            for j in range(self.outer):
                move += self.matrix[i * self.outer + j] * point[self.first + j]
            self.quotients[i] = move // denominator - (move % denominator < 0)
            rest = move - self.quotients[i] * denominator
            if even and rest:
                excess = excess or 2 * rest - denominator
                if excess > 0:
                    rest = denominator - rest
            # Moves that agree before this coordinate differ here by a multiple of its pivot.
            place = (place * denominator + rest) // self.pivots[i]
        self.is_symmetric = even and not excess
        cdef limb* total = self.sums + place * (self.size + self.inner + 1)
        is_new[0] = total[self.size + self.inner] != <limb>self.node
        total[self.size + self.inner] = self.node
        return total
