# One coordinate of a walk: its Gaussian at a node, and the numbers of the row that is under way.

cdef enum:
    # The Gaussian is exp(-(root y)^2), and root^2 must fit the whole part of a number. A larger root is stored over
    # 256^rescalings, and y times as much. Its rows hold one point at most, for any depth below 2^38.
    ROOT_BITS = 28
    MAX_GAUSSIANS = 1 << 13  # on each side of a table
    MAX_KEPT_LIMBS = 1 << 21  # in the tables of one octave
    OCTAVES = 8  # after so many, the tables are made afresh

exponential = lru_cache(maxsize=4)(Exponential)


@cython.final
cdef class Level:
    """`plan` is a level of `poisson_series.Series`. The root, its ratio and the octave are as for `Walk`."""

    cdef list memory
    cdef Level inner
    cdef Linear centre
    cdef Phases phases
    cdef Classes classes
    cdef Exponential exp
    cdef int index, stride
    # The total has so many entries, each real (1 part) or complex (2).
    cdef int entries, parts
    # Points of a row so many steps apart differ only in their Gaussians. It is 0 if no two points are so alike.
    cdef int64_t period

    # For one node: root^2 = rate, decay = exp(-rate), and exp(-damping) in every term.
    cdef number root, ratio, rate, decay, decay_squared, baseline
    cdef double rough_rate
    cdef int64_t damping
    cdef int rescalings

    # The rows of a merged level all lie in (Z + offset) / divisions, so they share one table of Gaussians, which
    # reaches `length` entries to each side. The rate is then that of Z + offset. A node without has length 0.
    cdef number gaussians, offset, inverse_square
    cdef double rough_offset
    cdef int divisions, capacity, length
    cdef bint is_even, is_filled
    # If the rate doubles over `octave` nodes, each has its own table, which is squared when its turn comes again.
    # Of each, `kept` has the length and the limbs that can be used.
    cdef int octave, node
    cdef Py_ssize_t table_size
    cdef number tables, kept

    # For one row: n = nearest is its middle, y = n + centre, and pull = rate |y| there.
    cdef int64_t nearest, sign
    cdef number y, pull, middle, chain, factor, rest, total, spare

    def __init__(self, plan, root, ratio, int octave, Level inner, int limbs, bint moments):
        self.memory, self.inner, self.exp = [], inner, exponential(limbs, False)
        self.index, self.stride = 0 if inner is None else inner.index + 1, self.exp.stride
        self.centre = Linear(plan.centre, self.index + 1, self.stride)
        if any(plan.slope):
            self.phases = Phases(Linear(plan.slope, self.index + 1, self.stride), exponential(limbs, True), limbs)
        self.parts = 2 if self.phases is not None else inner.parts if self.index else 1
        self.entries = (self.index + 2) * (self.index + 3) // 2 if moments else 1
        if self.parts == 1 and not moments:
            self.period = 1 if inner is None else 0 if inner.classes is None else inner.classes.period
        if plan.merge is not None:
            self.classes = Classes(plan.merge, self.index + 1, 2 * self.entries * self.stride)
        self.root, self.rate, self.baseline = self.numbers(1), self.numbers(1), self.numbers(1)
        self.ratio, self.decay, self.decay_squared = self.numbers(1), self.numbers(1), self.numbers(1)
        self.y, self.pull, self.middle, self.rest = self.numbers(1), self.numbers(1), self.numbers(1), self.numbers(1)
        self.chain, self.factor, self.spare = self.numbers(4), self.numbers(2), self.numbers(6)
        self.total = self.numbers(2 * self.entries)
        self.rescalings = max(<int>root.bit_length() - 64 * (self.stride - 1) - ROOT_BITS + 7, 0) // 8
        read_integer(self.root, root >> 8 * self.rescalings, self.stride - 1)
        read_integer(self.ratio, ratio, self.stride - 1)
        if plan.merge is not None:
            self.prepare_tables(plan.centre, limbs, octave)

    cdef number numbers(self, int count) except NULL:
        return allocate(self.memory, count * self.stride)

    cdef int prepare_tables(self, list centre, int limbs, int octave) except -1:
        cdef int n = self.stride - 1
        divisions, one = lcm(*[x.denominator for x in centre[1:]]), <object>1 << 64 * n
        denominator = centre[0].denominator
        offset = (centre[0].numerator * divisions + denominator // 2) % denominator - denominator // 2
        self.divisions, self.rough_offset, self.is_even = divisions, offset / denominator, 2 * offset % denominator == 0
        self.offset, self.inverse_square = self.numbers(1), self.numbers(1)
        read_integer(self.offset, one * offset // denominator, n)
        read_integer(self.inverse_square, one // divisions**2, n)
        cdef double reach = 16 + limbs
        if octave:  # the first node has the longest rows
            reach = min(reach, sqrt(DECAY_PER_LIMB * limbs) / rough(self.root))
        self.capacity = <int>min(reach * self.divisions + 3, <double>MAX_GAUSSIANS)
        self.table_size = ((2 - self.is_even) * self.capacity + 1) * self.stride
        self.octave = octave if octave * self.table_size <= MAX_KEPT_LIMBS else 0
        self.tables = allocate(self.memory, max(self.octave, 1) * self.table_size)
        self.kept = allocate(self.memory, 2 * max(self.octave, 1))
        self.gaussians = self.tables = self.tables + (0 if self.is_even else self.capacity * self.stride)
        return 0

    cdef void end_node(self) noexcept:
        cdef int n = self.stride - 1
        if self.octave:
            if self.damping or not self.is_filled or self.node // self.octave % OCTAVES == OCTAVES - 1:
                self.kept[2 * (self.node % self.octave)] = 0
            self.node += 1
            self.gaussians = self.tables + self.node % self.octave * self.table_size
        multiply(self.spare, self.root, self.ratio, n)
        assign(self.root, self.spare, n)
        if self.root[0] >> ROOT_BITS:
            clear(self.rest, n)
            self.rest[1] = <limb>1 << 56
            multiply(self.root, self.spare, self.rest, n)
            self.rescalings += 1
        elif self.rescalings and not self.root[0] >> (ROOT_BITS - 8):
            add_multiple(self.root, self.root, 255, n)
            self.rescalings -= 1

    cdef void start_node(self, int64_t baseline, double depth, int n) noexcept:
        self.rough_rate, self.baseline[0] = rough(self.root) ** 2, baseline
        cdef double length = max(sqrt(depth / self.rough_rate) * self.divisions + 0.75, 1)
        self.length, self.is_filled = <int>length if length < self.capacity and not self.rescalings else 0, False
        if self.classes is not None:
            self.classes.node += 1
        if not self.length:
            self.find_decay(n)

    cdef void find_decay(self, int n) noexcept:
        multiply(self.rate, self.root, self.root, n)
        if self.length and self.divisions > 1:
            assign(self.spare, self.rate, n)
            multiply(self.rate, self.spare, self.inverse_square, n)
        self.rate[n] &= ~<limb>1  # so that rate / 2 is exact
        self.exp.decay(self.decay, self.rate, self.spare, n)
        multiply(self.decay_squared, self.decay, self.decay, n)

    cdef void fill_table(self, int n) noexcept:
        cdef number kept = self.kept + 2 * (self.node % max(self.octave, 1)), entry
        cdef int place
        if self.octave and self.length <= <int>kept[0] and n <= <int>kept[1] and not self.damping:
            for place in range(0 if self.is_even else -self.length, self.length + 1):
                entry = self.gaussians + place * self.stride
                multiply(self.spare, entry, entry, n)
                assign(entry, self.spare, n)
        else:
            self.tabulate_afresh(n)
        kept[0], kept[1], self.is_filled = self.length, n, True

    cdef void tabulate_afresh(self, int n) noexcept:
        """As a row does. The ratios need no more limbs than the Gaussians have left."""
        cdef int side, sense, zeros, _
        cdef number term, ratio, next_ratio
        self.find_decay(n)
        self.weigh_middle(self.offset, n)
        assign(self.gaussians, self.middle, n)
        for side in range(2 - self.is_even):
            sense, zeros = 1 - 2 * side, 0
            term, ratio, next_ratio = self.gaussians, self.chain, self.chain + self.stride
            if self.is_even and not self.rough_offset:
                assign(ratio, self.decay, n)
            else:
                self.first_ratio(ratio, sense, n)
            for _ in range(self.length):
                multiply(term + sense * self.stride, term, ratio, n)
                term += sense * self.stride
                while zeros < n - 1 and not (term[0] or term[zeros + 1]):
                    zeros += 1
                multiply(next_ratio, ratio, self.decay_squared, n - zeros)
                ratio, next_ratio = next_ratio, ratio

    cdef inline number tabulated(self, double y) noexcept:
        """The Gaussian at a point of a row. An even table has the offset 0 or -1/2, and only its right half."""
        cdef Py_ssize_t place = <Py_ssize_t>floor(y * self.divisions - self.rough_offset + 0.5)
        if self.is_even and place < 0:
            place = (self.rough_offset < 0) - place
        return self.gaussians + place * self.stride

    cdef number gathered(self, double y, int sense, int64_t steps, int n) noexcept:
        """The sum of the Gaussians at y and at each whole period within so many steps from there."""
        if not 0 < self.period <= steps:
            return self.tabulated(y)
        cdef int64_t j
        assign(self.chain, self.tabulated(y), n)
        for j in range(1, steps // self.period + 1):
            add_multiple(self.chain, self.tabulated(y + sense * j * self.period), 1, n)
        return self.chain

    cdef bint place(self, const int64_t* point, int n) noexcept:
        """Finds the middle of the row, with y in [-1/2, 1/2). False if even that is out of any reach."""
        cdef int _
        self.centre.evaluate(self.y, point, n + (self.classes is not None))
        if self.classes is not None:
            round_off(self.y, n)
        self.nearest = -<int64_t>(self.y[0] + (self.y[1] >> 63))
        self.y[0] += self.nearest
        for _ in range(self.rescalings):
            if fabs(<int64_t>self.y[1]) >= ldexp(1, 64 - 9):
                return False
            add_multiple(self.y, self.y, 255, n)
        return True

    cdef void weigh_middle(self, const limb* y, int n) noexcept:
        cdef number distance = self.chain, exponent = self.chain + self.stride
        self.sign = 1 + 2 * <int64_t>y[0]
        clear(distance, n)
        add_multiple(distance, y, self.sign, n)
        multiply(self.pull, self.rate, distance, n)
        multiply(exponent, self.pull, distance, n)
        exponent[0] += self.damping
        self.exp.decay(self.middle, exponent, self.spare, n)

    cdef void first_ratio(self, limb* out, int sense, int n) noexcept:
        """The Gaussian at y + sense over that at y. Each later ratio is exp(-2 rate) times the last."""
        cdef number exponent = self.spare + 5 * self.stride
        assign(exponent, self.rate, n)
        add_multiple(exponent, self.pull, 2 * sense * self.sign, n)
        self.exp.decay(out, exponent, self.spare, n)

    cdef void add_moments(self, const limb* inner, int n) noexcept:
        """Adds factor * inner to the total. Its sum and first moments also go, times w, into new entries."""
        cdef int stride = self.stride, size = 2 * stride, old = self.entries - self.index - 2, new = 0, j, part
        cdef number scaled = self.spare if inner else self.factor
        cdef number w = self.spare + size, once = w + stride, fresh = self.total + old * size
        cdef bint is_first
        multiply(w, self.root, self.y, n)
        for j in range(old):
            if inner:
                scale(scaled, self.factor, inner + j * size, self.parts, stride, n)
            is_first = j == new * (new + 1) // 2
            for part in range(self.parts):
                add_multiple(self.total + j * size + part * stride, scaled + part * stride, 1, n)
                if is_first:
                    multiply(once, w, scaled + part * stride, n)
                    add_multiple(fresh + new * size + part * stride, once, 1, n)
                if not j:
                    add_product(fresh + (self.index + 1) * size + part * stride, w, once, n)
            new += is_first
