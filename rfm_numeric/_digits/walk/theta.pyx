"""The sum over integer points of e(sum of slope_i n_i) exp(-sum of w_i^2), with w_i = root_i (n_i + centre_i).

The centre and the slope of a coordinate are linear in the later, outer ones. Each sum over one coordinate is
a row; it has only as many limbs as its weight leaves it, and each of its Gaussians follows from the last.
"""

from functools import lru_cache
from math import gcd, lcm

import mpmath

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport M_LN2, M_PI, fabs, floor, ldexp, log, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy, memset

from .limbs cimport *

include "exponentials.pxi"
include "outer_coordinates.pxi"
include "levels.pxi"

MAX_SQUARINGS = OCTAVES - 1
SPARE_LIMBS = TABLE_GUARD

cdef enum:
    # Sums may grow to about exp(HEADROOM) before they are damped.
    HEADROOM = 8
    WORK_BETWEEN_SIGNALS = 1 << 18


@cython.final
cdef class Walk:
    """`levels` are those of `poisson_series.Series`, innermost first, and no value will need more than `limbs`.

    For each, `roots` has the root at the first node, its ratio from node to node, and the number of nodes over which
    root^2 doubles, or 0. `growth` is the ratio of the nodes' weights. These numbers have SPARE_LIMBS more limbs.
    With `moments`, the sum is followed by those with w_i, w_i w_0, ..., w_i w_i, for each i in turn.
    With `mirrored`, every centre is 0 or 1/2, and of a pair w and -w one may be counted twice.
    """

    cdef list memory, levels
    cdef int stride, limbs
    cdef bint moments, mirrored, omit_origin, even
    cdef double depth, guard_bits
    cdef int64_t work
    cdef int64_t* point
    cdef number growth, weight, sums

    def __init__(self, levels, roots, growth, int limbs, *, bint moments, bint mirrored, bint omit_origin):
        cdef Level level = None
        self.memory, self.levels, self.limbs = [], [], limbs
        self.moments, self.mirrored, self.omit_origin = moments, mirrored, omit_origin
        self.point = <int64_t*>allocate(self.memory, len(levels))
        for plan, (root, ratio, octave) in zip(levels, roots):
            level = Level(plan, root, ratio, octave, level, limbs, moments)
            self.levels.append(level)
        self.stride = level.stride
        self.growth, self.weight, self.sums = level.numbers(1), level.numbers(1), level.numbers(2 * level.entries)
        read_integer(self.growth, growth, self.stride - 1)
        self.even = level.parts == 1 and not moments and not any([plan.shift for plan in levels])

    def advance(self, bytes schedule):
        """Adds up the next nodes, from the weight 2^-64 on, until the weight reaches 1 or the exponent changes.

        The schedule has a row of doubles for each node: its depth, its guard bits, and each level's baseline. That
        is a whole number below the least sum of w^2 from there to the end of its part of a block. Terms below
        exp(-depth - sum of baselines) are left out.

        Returns real and imaginary parts in units of 2^(-64 (limbs + SPARE_LIMBS)) exp(exponent), the exponent, and
        the number of nodes.
        """
        cdef Level level, top = self.levels[-1]
        cdef const double* node = <double*><char*>schedule
        cdef int width = top.index + 3, nodes = len(schedule) // (width * sizeof(double)), most = self.stride - 1
        cdef int count = 0, j
        cdef int64_t exponent = self.start_node(node)
        memset(self.sums, 0, 2 * top.entries * self.stride * sizeof(limb))
        clear(self.weight, most)
        self.weight[1] = 1
        while True:
            self.row(top, self.depth, NULL, self.mirrored, self.mirrored)
            for j in range(2 * top.entries):
                if j % 2 < top.parts:
                    clear(top.spare, most)
                    assign(top.spare, top.total + j * self.stride, self.limbs_for(self.depth))
                    add_product(self.sums + j * self.stride, self.weight, top.spare, most)
            multiply(top.spare, self.weight, self.growth, most)
            assign(self.weight, top.spare, most)
            for level in self.levels:
                level.end_node()
            count += 1
            if count == nodes or self.weight[0] or self.start_node(node + count * width) != exponent:
                return [as_integer(self.sums + j * self.stride, most) for j in range(2 * top.entries)], exponent, count

    cdef int64_t start_node(self, const double* node) noexcept:
        """Returns the exponent: the dampings, which keep a crowded sum small, less the baselines."""
        cdef Level level
        cdef double crowding = -HEADROOM
        cdef int64_t damping = 0, baselines = 0
        self.depth, self.guard_bits = node[0], node[1]
        for level in self.levels:
            level.start_node(<int64_t>node[2 + level.index], self.depth, self.limbs_for(self.depth))
            crowding += max(log(M_PI / level.rough_rate), 0) / 2
            level.damping = <int64_t>max(crowding, 0) - damping
            damping += level.damping
            baselines += level.baseline[0]
        return damping - baselines

    cdef inline int limbs_for(self, double depth) noexcept:
        return min(<int>((max(depth, 0) / M_LN2 + self.guard_bits) / 64) + 1, self.limbs)

    cdef bint row(self, Level level, double depth, const limb* baseline, bint on_axis, bint mirrored) except -1:
        """Sets the level's total, times exp(baseline), and tells whether it has any term.

        In a `mirrored` row, y < 0 is left to y > 0. `on_axis` says that the whole walk is mirrored, and every
        outer w is 0.
        """
        cdef int n = self.limbs_for(depth), stride = self.stride, j, side, sense
        cdef int64_t step, count
        cdef number term, ratio, next_term, next_ratio
        for j in range(level.entries):
            clear(level.total + 2 * j * stride, n)
            if level.parts == 2:
                clear(level.total + (2 * j + 1) * stride, n)
        if level.baseline[0]:
            baseline = level.baseline
        cdef bint is_tabulated = level.length and not baseline
        if not level.place(self.point, 1 if is_tabulated and not self.moments else n):
            return False
        cdef limb whole = level.y[0]
        cdef double y = <int64_t>level.y[1] * 2.0 ** -64, rate = level.rough_rate
        cdef double room = depth + (rough(baseline) if baseline else 0)
        if rate * y * y > room:
            return False
        if level.phases is not None:
            level.phases.follow(self.point, n)
        if is_tabulated and not level.is_filled:
            level.fill_table(self.limbs_for(self.depth))
        elif not (is_tabulated or baseline):
            level.weigh_middle(level.y, n)
        cdef double reach = sqrt(room / rate)
        for side in range(2 - mirrored):
            sense = 1 - 2 * side
            count = <int64_t>(reach - sense * y)
            ratio, next_ratio, term = level.chain, level.chain + stride, level.middle
            for step in range(1, (min(count, level.period) if is_tabulated and level.period else count) + 1):
                level.y[0] = whole + sense * step
                if baseline:
                    self.visit_from_baseline(level, sense * step, depth, baseline, False, n)
                    continue
                if is_tabulated:
                    term = level.gathered(y + sense * step, sense, count - step, n)
                else:
                    if step == 1:
                        level.first_ratio(ratio, sense, n)
                    else:
                        multiply(next_ratio, ratio, level.decay_squared, n)
                        ratio, next_ratio = next_ratio, ratio
                    next_term = level.chain + (2 + (step & 1)) * stride
                    multiply(next_term, term, ratio, n)
                    term = next_term
                self.visit(level, sense * step, term, depth - rate * (y + sense * step) ** 2, NULL, False, n)
        for j in range(2 * level.entries if mirrored else 0):
            if j % 2 < level.parts:
                twice(level.total + j * stride, n)
        if mirrored and (y or (on_axis and self.omit_origin and not level.index)):
            return True
        level.y[0] = whole
        if baseline:
            self.visit_from_baseline(level, 0, depth, baseline, on_axis, n)
        else:
            term = level.tabulated(y) if is_tabulated else level.middle
            self.visit(level, 0, term, depth - rate * y * y, NULL, on_axis, n)
        return True

    cdef int visit_from_baseline(
        self, Level level, int64_t step, double depth, const limb* baseline, bint on_axis, int n
    ) except -1:
        """The baseline pays for w^2 as far as it goes, and the rest of it passes inwards."""
        cdef number w = level.chain, exponent = level.pull, rest = NULL
        multiply(w, level.root, level.y, n)
        multiply(exponent, w, w, n)
        add_multiple(exponent, baseline, -1, n)
        if <int64_t>exponent[0] < 0:
            rest = level.rest
            assign(rest, exponent, n)
            negate(rest, n)
            clear(exponent, n)
        depth -= rough(exponent)
        exponent[0] += level.damping
        level.exp.decay(level.middle, exponent, level.spare, n)
        return self.visit(level, step, level.middle, depth, rest, on_axis, n)

    cdef int visit(
        self, Level level, int64_t step, const limb* term, double depth, const limb* baseline, bint on_axis, int n
    ) except -1:
        """Adds to the level's total the Gaussian `term`, times its phase and the inner sum."""
        cdef int stride = self.stride
        cdef bint is_complete = not (level.index or self.moments)
        cdef number factor = level.total if is_complete else level.factor
        cdef const limb* phase
        cdef const limb* inner = NULL
        self.work += n * n
        if self.work > WORK_BETWEEN_SIGNALS:
            self.work = 0
            with nogil:  # Lets other threads run.
                pass
            PyErr_CheckSignals()
        if level.parts == 1 and level.index and not self.moments:
            factor = <number>term  # with no phases anywhere, nothing writes to it
        else:
            if not is_complete:
                clear(factor, n)
                clear(factor + stride, n)
            if level.phases is None:
                add_multiple(factor, term, 1, n)
            else:
                phase = level.phases.power(level.nearest + step)
                add_product(factor, term, phase, n)
                add_product(factor + stride, term, phase + stride, n)
        if is_complete:
            return 0
        self.point[level.index] = level.nearest + step
        if level.index:
            if level.inner.classes is not None and not (baseline or (on_axis and self.omit_origin)):
                inner = self.recall(level.inner, factor, on_axis, n)
            elif self.row(level.inner, depth, baseline, on_axis, on_axis):
                inner = level.inner.total
            else:
                return 0
        if self.moments:
            level.add_moments(inner, n)
        else:
            add_scaled(level.total, factor, inner, level.parts, stride, n)
        return 0

    cdef const limb* recall(self, Level level, limb* factor, bint on_axis, int n) except NULL:
        """The level's total, summed once for each class. The phase that it lacks goes into the factor."""
        cdef Classes classes = level.classes
        cdef int size = classes.size, j
        cdef int64_t moved
        cdef bint is_new
        cdef number total = classes.find(self.point, self.even, &is_new)
        if is_new:
            self.row(level, self.depth, NULL, on_axis and self.even, classes.is_symmetric)
            memcpy(total, level.total, 8 * size)
            memcpy(total + size, classes.quotients, 8 * classes.inner)
        for j in reversed(range(classes.inner if level.parts == 2 else 0)):
            moved = <int64_t>total[size + j] - classes.quotients[j]
            if moved and level.phases is not None:
                level.phases.rotate(factor, moved, n)
            level = level.inner
        return total
