"""The trapezoid rule in log t for the Mellin integral of a theta function and of its second moments.

t is the Schwinger parameter: Gamma(s) / r^(2 s) is the integral of t^s exp(-t r^2) over log t.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from .node_weights import Nodes
from .poisson_series import Level, Series
from .quadrature_plan import Plan, Run
from .rationals import square_root, turn
from .walk.theta import SPARE_LIMBS, Walk

Advance = Callable[[int], object]

# Between two steps of the progress bar.
_WORK_AT_ONCE = 10**7
# Weights that grow faster than this from node to node are not left to the walk.
_MAX_GROWTH = 2**16


def pairs(dimension: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(dimension) for j in range(i + 1)]


def integrate(plan: Plan, context: Any, advance: Advance) -> list[Any]:
    """The integral; and if moments are wanted, those with t Y_i Y_j in each term, in the order of `pairs`.

    Y are the components of n + c along the unit Gram-Schmidt vectors. `advance` is told of the work done.
    """
    integral = plan.integral
    with context.workprec(plan.bits):
        nodes = Nodes(plan, context)
        parts = [_over_run(nodes, run, advance) for run in plan.runs]
        totals = [context.fsum(column) for column in zip(*parts, strict=True)]
        if integral.has_self_term:
            last = plan.runs[-1]
            stop = last.nodes.start if last.omits_origin else last.nodes.stop
            totals[0] -= nodes.total_weight(0, stop)
        if integral.has_zero_mode:
            limit = _density(context, integral.heights) * nodes.total_weight(integral.dimension, 0)
            shares = [1, *((i == j) / 2 for i, j in pairs(integral.dimension))]
            totals = [total + limit * share for total, share in zip(totals, shares, strict=False)]
        return [nodes.step * total for total in totals]


def _density(context: Any, heights: Sequence[Fraction]) -> Any:
    """The product of sqrt(pi / height)."""
    if not heights:
        return context.one
    density = context.pi ** (len(heights) // 2) * square_root(context, Fraction(1) / math.prod(heights))
    return density * context.sqrt(context.pi) if len(heights) % 2 else density


def _roots(nodes: Nodes, levels: Sequence[Level], order: range, bits: int) -> Iterator[tuple[int, int, int]]:
    """For each level, what `Walk` needs to follow the square root of its rate from node to node."""
    context = nodes.context
    root_t = nodes.root_ratio ** (nodes.plan.first + order[0])
    sides = {}  # root = sqrt(t height) on the direct side, and pi / sqrt(t height) on the resummed one
    for resummed in {level.resummed for level in levels}:
        sense = -order.step if resummed else order.step
        scale = context.ldexp(context.pi / root_t if resummed else root_t, bits)
        ratio = int(context.ldexp(nodes.root_ratio**sense, bits))
        sides[resummed] = scale, ratio, nodes.plan.octave if sense > 0 else 0
    for level in levels:
        (scale, ratio, octave), length = sides[level.resummed], square_root(context, level.height)
        yield int(scale / length if level.resummed else scale * length), ratio, octave


def _over_run(nodes: Nodes, run: Run, advance: Advance) -> list[Any]:
    plan, context, integral = nodes.plan, nodes.context, nodes.plan.integral
    series, bits = Series(integral.blocks, run.choices), 64 * (plan.limbs + SPARE_LIMBS)
    # The walk goes the way in which most rates rise, as it can then square Gaussians that it has.
    sense = -1 if 2 * series.dense > len(series.levels) else 1
    ratio = nodes.ratio(series.dense)
    growth = min(ratio**sense, _MAX_GROWTH)
    order = range(run.nodes.start, run.nodes.stop)[::sense]
    schedule, work = plan.schedule[run.nodes][::sense], plan.node_work[run.nodes][::sense]
    walk = Walk(
        series.levels,
        list(_roots(nodes, series.levels, order, bits)),
        int(context.ldexp(growth, bits)),
        plan.limbs,
        moments=integral.moments,
        mirrored=series.mirror_angle is not None,
        omit_origin=run.omits_origin,
    )
    is_geometric = not integral.decays and growth < _MAX_GROWTH
    length = max(int(_WORK_AT_ONCE / work.max()), 1) if is_geometric else 1
    rows, exponents, first_nodes, done = [], [], [], 0
    while done < len(order):
        row, exponent, count = walk.advance(schedule[done : done + length].tobytes())
        advance(int(work[done : done + count].sum()))
        rows.append(row)
        exponents.append(exponent)
        first_nodes.append(order[done])
        done += count
    parts = nodes.sums(ratio, first_nodes, exponents, zip(*rows, strict=True))
    sums, angle = list(map(context.mpc, parts[::2], parts[1::2])), series.angle
    if series.mirror_angle is not None:
        factor, angle = turn(context, series.mirror_angle), angle - series.mirror_angle
        sums = [(factor * x).real for x in sums]
    density = _density(context, [level.height for level in series.levels if level.resummed])
    factor = context.ldexp(density, 64 - bits) * turn(context, angle)
    moments = _second_moments(series.levels, sums) if integral.moments else []
    return [factor * x for x in [sums[0], *moments]]


def _second_moments(levels: Sequence[Level], sums: Sequence[Any]) -> list[Any]:
    """From the moments of a walk's w. Resumming turns sqrt(t) Y into -i w, and t Y^2 into 1/2 - w^2."""
    found = {}
    for i, j in pairs(len(levels)):
        moment = sums[(i + 1) * (i + 2) // 2 + 1 + j] * (1, -1j, -1)[levels[i].resummed + levels[j].resummed]
        if i == j and levels[i].resummed:
            moment += sums[0] / 2
        found[frozenset({levels[i].direction, levels[j].direction})] = moment
    return [found[frozenset(pair)] for pair in pairs(len(levels))]
