"""The trapezoid rule in log t for the Mellin integral of a theta function and of its second moments."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from .nodes import Nodes
from .plans import Plan, Run
from .rationals import square_root, turn
from .series import Level, Series
from .walk.theta import SPARE_LIMBS, Walk

Advance = Callable[[int], object]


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
            totals[0] -= nodes.total_weight(
                integral.s, last.nodes.start if last.omits_origin else last.nodes.stop
            )
        if integral.has_zero_mode:
            heights = [d for block in integral.blocks for d in block.coset.form.heights]
            power = integral.s - Fraction(integral.dimension, 2)
            limit = _density(context, heights) * nodes.total_weight(power, 0)
            shares = [1, *((i == j) / 2 for i, j in pairs(integral.dimension))]
            totals = [total + limit * share for total, share in zip(totals, shares, strict=False)]
        return [plan.step * total for total in totals]


def _density(context: Any, heights: Sequence[Fraction]) -> Any:
    return context.sqrt(context.pi ** len(heights)) / square_root(
        context, math.prod(heights, start=Fraction(1))
    )


def _roots(nodes: Nodes, levels: Sequence[Level], node: int) -> Iterator[tuple[int, int]]:
    """For each level, the square root of its rate at a node, and its ratio to the next, in fixed point."""
    context, bits = nodes.context, 64 * (nodes.plan.limbs + SPARE_LIMBS)
    root_t, ratio = nodes.power(Fraction(1, 2), node)
    for level in levels:
        root = root_t * square_root(context, level.height)
        pair = (context.pi / root, 1 / ratio) if level.resummed else (root, ratio)
        yield int(context.ldexp(pair[0], bits)), int(context.ldexp(pair[1], bits))


def _over_run(nodes: Nodes, run: Run, advance: Advance) -> list[Any]:
    plan, context, integral = nodes.plan, nodes.context, nodes.plan.integral
    series = Series(integral.blocks, run.choices)
    walk = Walk(
        series.levels,
        list(_roots(nodes, series.levels, run.nodes.start)),
        plan.limbs,
        moments=integral.moments,
        mirrored=series.mirror_angle is not None,
        omit_origin=run.omits_origin,
    )
    rows, exponents = [], []
    for lifts, depth, guard_bits, work in zip(run.lifts, run.depths, run.guard_bits, run.work, strict=True):
        row, exponent = walk.evaluate(lifts, depth, guard_bits)
        rows.append(row)
        exponents.append(exponent)
        advance(work)
    parts = nodes.sums(integral.s - Fraction(series.dense, 2), run.nodes, exponents, zip(*rows, strict=True))
    sums, angle = list(map(context.mpc, parts[::2], parts[1::2])), series.angle
    if series.mirror_angle is not None:
        factor, angle = turn(context, series.mirror_angle), angle - series.mirror_angle
        sums = [(factor * x).real for x in sums]
    density = _density(context, [level.height for level in series.levels if level.resummed])
    factor = context.ldexp(density, -64 * plan.limbs) * turn(context, angle)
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
