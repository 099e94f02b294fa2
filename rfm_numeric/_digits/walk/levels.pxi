# One coordinate of a walk: its Gaussian at a node, and the numbers of the row that is under way.

cdef enum:
    # The Gaussian is exp(-(root y)^2), and root^2 must fit the whole part of a number. A larger root is stored over
    # 256^rescalings, and y times as much. Its rows hold one point at most, for any depth below 2^38.
    ROOT_BITS = 28
    MAX_DECAYS = 1024

exponential = lru_cache(maxsize=4)(Exponential)


@cython.final
cdef class Level:
    """`plan` is a level of `series.Series`. The root and its ratio are as for `Walk`."""

    cdef list memory
    cdef Level inner
    cdef Linear centre
    cdef Phases phases
    cdef Classes classes
    cdef Exponential exp
    cdef int index, stride
    # The total has so many entries, each real (1 part) or complex (2).
    cdef int entries, parts

    # For one node: root^2 = rate, decay_squared = exp(-2 rate), and exp(-damping) in every term.
    cdef number root, ratio, rate, decay_squared, baseline
    cdef double rough_rate
    cdef int64_t damping
    cdef int rescalings
    # A merged level keeps the exponentials of its node that have this many limbs.
    cdef Table decays
    cdef int kept_limbs

    # For one row: n = nearest is its middle, y = n + centre, and pull = rate |y| there.
    cdef int64_t nearest, sign
    cdef number y, pull, middle, chain, factor, rest, total, spare

    def __init__(self, plan, root, ratio, Level inner, int limbs, bint moments):
        self.memory, self.inner, self.exp = [], inner, exponential(limbs, False)
        self.index, self.stride = 0 if inner is None else inner.index + 1, self.exp.stride
        self.centre = Linear(plan.centre, self.index + 1, self.stride)
        if any(plan.slope):
            self.phases = Phases(Linear(plan.slope, self.index + 1, self.stride), exponential(limbs, True), limbs)
        self.parts = 2 if self.phases is not None else inner.parts if self.index else 1
        self.entries = (self.index + 2) * (self.index + 3) // 2 if moments else 1
        if plan.merge is not None:
            self.classes = Classes(plan.merge, self.index + 1, 2 * self.entries * self.stride)
            self.decays = Table(min(3 * plan.merge.classes + 2, MAX_DECAYS), self.stride, self.stride)
        self.root, self.rate, self.baseline = self.numbers(1), self.numbers(1), self.numbers(1)
        self.ratio, self.decay_squared = self.numbers(1), self.numbers(1)
        self.y, self.pull, self.middle, self.rest = self.numbers(1), self.numbers(1), self.numbers(1), self.numbers(1)
        self.chain, self.factor, self.spare = self.numbers(4), self.numbers(2), self.numbers(6)
        self.total = self.numbers(2 * self.entries)
        self.rescalings = max(<int>root.bit_length() - 64 * (self.stride - 1) - ROOT_BITS + 7, 0) // 8
        read_integer(self.root, root >> 8 * self.rescalings, self.stride - 1)
        read_integer(self.ratio, ratio, self.stride - 1)

    cdef number numbers(self, int count) except NULL:
        return allocate(self.memory, count * self.stride)

    cdef void advance_root(self) noexcept:
        cdef int n = self.stride - 1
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

    cdef void start_node(self, int64_t baseline, int n) noexcept:
        cdef number doubled = self.chain
        cdef bint is_new
        self.rough_rate, self.baseline[0] = rough(self.root) ** 2, baseline
        if self.classes is not None:
            self.classes.sums.clear()
            self.decays.clear()
            self.kept_limbs = n
        multiply(self.rate, self.root, self.root, n)
        self.rate[n] &= ~<limb>1  # so that rate / 2 is exact
        self.decay(self.middle, self.rate, n)
        multiply(self.decay_squared, self.middle, self.middle, n)
        if self.classes is not None:
            assign(doubled, self.rate, n)
            twice(doubled, n)
            assign(self.decays.find(doubled, n + 1, &is_new), self.decay_squared, n)

    cdef void decay(self, limb* out, const limb* exponent, int n) noexcept:
        """exp(-exponent). The rows of a merged level have few values of |y|, so theirs are kept."""
        cdef bint is_new = True
        cdef number kept = self.decays.find(exponent, n + 1, &is_new) if n == self.kept_limbs else out
        if is_new:
            self.exp.decay(kept, exponent, self.spare, n)
        if kept != out:
            assign(out, kept, n)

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

    cdef void weigh_middle(self, int n) noexcept:
        cdef number distance = self.chain, exponent = self.chain + self.stride
        self.sign = 1 + 2 * <int64_t>self.y[0]
        clear(distance, n)
        add_multiple(distance, self.y, self.sign, n)
        multiply(self.pull, self.rate, distance, n)
        multiply(exponent, self.pull, distance, n)
        exponent[0] += self.damping
        self.decay(self.middle, exponent, n)

    cdef void first_ratio(self, limb* out, int sense, int n) noexcept:
        """The Gaussian at y + sense over that at y. Each later ratio is exp(-2 rate) times the last."""
        cdef number exponent = self.spare + 5 * self.stride
        assign(exponent, self.rate, n)
        add_multiple(exponent, self.pull, 2 * sense * self.sign, n)
        self.decay(out, exponent, n)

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
