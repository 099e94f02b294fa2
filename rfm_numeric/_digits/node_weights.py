"""Sums over the nodes of a plan, with the weights t^(s - dense / 2) exp(-mass^2 / 4t)."""

import itertools
import operator
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from .quadrature_plan import Plan
from .rationals import to_mpf


class Nodes:
    """Each power of t is given by its ratio from one node to the next. Two exponentials serve them all."""

    def __init__(self, plan: Plan, context: Any):
        self.plan, self.context, s = plan, context, plan.integral.s
        self.step = context.ln2 / plan.octave if plan.octave else context.mpf(plan.step)
        self.root_ratio = context.exp(context.ldexp(self.step, -1))  # of sqrt(t)
        self._halves, rest = divmod(2 * s.numerator, s.denominator)
        self._rest = (
            context.exp(self.step * to_mpf(context, Fraction(rest, 2 * s.denominator))) if rest else 1
        )

    def ratio(self, dense: int) -> Any:
        """Of t^(s - dense / 2)."""
        return self.root_ratio ** (self._halves - dense) * self._rest

    def powers(self, ratio: Any, nodes: Sequence[int]) -> list[Any]:
        """The power of t with this ratio, at each of the nodes."""
        gaps = [b - a for a, b in itertools.pairwise(nodes)]
        factors = {gap: ratio**gap for gap in set(gaps)}
        first = ratio ** (self.plan.first + nodes[0])
        return list(itertools.accumulate(map(factors.get, gaps), operator.mul, initial=first))

    def _weights(self, ratio: Any, nodes: Sequence[int], exponents: Sequence[Any]) -> list[Any]:
        if mass := self.plan.integral.mass:
            mu, inverses = to_mpf(self.context, mass**2 / 4), self.powers(self.root_ratio**-2, nodes)
            exponents = [x - mu * inverse for x, inverse in zip(exponents, inverses, strict=True)]
        pairs = zip(self.powers(ratio, nodes), exponents, strict=True)
        return [weight * self.context.exp(x) if x else weight for weight, x in pairs]

    def sums(
        self, ratio: Any, nodes: Sequence[int], exponents: Sequence[int], columns: Iterable[Sequence[int]]
    ) -> list[Any]:
        """For each column of integers, the sum over these nodes of weight exp(exponent) integer."""
        context, weights = self.context, self._weights(ratio, nodes, exponents)
        unit = max(map(context.mag, weights)) - context.prec
        fixed = [int(context.ldexp(weight, -unit)) for weight in weights]
        return [context.mpf((sum(map(operator.mul, fixed, column)), unit)) for column in columns]

    def total_weight(self, dense: int, stop: int) -> Any:
        """That of all nodes below `stop`, continued analytically in s."""
        context, integral, ratio = self.context, self.plan.integral, self.ratio(dense)
        if integral.mass:
            nodes = range(-self.plan.below, stop)
            return context.fsum(self._weights(ratio, nodes, [0] * len(nodes)) if nodes else ())
        if 2 * integral.s == dense:
            # The pole 1 / (power step), less the thermal circle's, which has gamma - log(4 circle).
            finite = context.log(to_mpf(context, 4 * integral.circle)) - context.euler
            return finite / self.step + self.plan.first + stop - 0.5
        return ratio ** (self.plan.first + stop) / (ratio - 1)
