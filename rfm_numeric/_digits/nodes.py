"""Sums over the nodes of a plan, with the weights t^power exp(-mass^2 / 4t)."""

import itertools
import operator
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from .plans import Plan
from .rationals import to_mpf


class Nodes:
    """Every power of t is t^(s or 0) times a whole power of sqrt(t), so two exponentials serve them all."""

    def __init__(self, plan: Plan, context: Any):
        self.plan, self.context, s = plan, context, plan.integral.s
        self.mu = to_mpf(context, plan.integral.mass**2 / 4)
        self.step = context.ln2 / plan.octave if plan.octave else context.mpf(plan.step)
        self._root = context.exp(self.step / 2)
        self._rest = context.exp(self.step * to_mpf(context, s % Fraction(1, 2)))
        self._ratios: dict[Fraction, Any] = {}

    def ratio(self, power: Fraction) -> Any:
        """Of t^power from one node to the next."""
        if power not in self._ratios:
            halves, rest = divmod(power, Fraction(1, 2))
            self._ratios[power] = self._root**halves * (self._rest if rest else 1)
        return self._ratios[power]

    def power(self, power: Fraction, node: int) -> tuple[Any, Any]:
        """t^power at a node, and its ratio to the next."""
        ratio = self.ratio(power)
        return ratio ** (self.plan.first + node), ratio

    def _powers(self, power: Fraction, nodes: Sequence[int]) -> Iterable[Any]:
        first, ratio = self.power(power, nodes[0])
        gaps = [b - a for a, b in itertools.pairwise(nodes)]
        factors = {gap: ratio**gap for gap in set(gaps)}
        return itertools.accumulate(map(factors.get, gaps), operator.mul, initial=first)

    def _weights(self, power: Fraction, nodes: Sequence[int], exponents: Sequence[Any]) -> list[Any]:
        if self.mu:
            inverses = self._powers(Fraction(-1), nodes)
            exponents = [x - self.mu * inverse for x, inverse in zip(exponents, inverses, strict=True)]
        pairs = zip(self._powers(power, nodes), exponents, strict=True)
        return [weight * self.context.exp(x) if x else weight for weight, x in pairs]

    def sums(
        self,
        power: Fraction,
        nodes: Sequence[int],
        exponents: Sequence[int],
        columns: Iterable[Sequence[int]],
    ) -> list[Any]:
        """For each column of integers, the sum over these nodes of weight exp(exponent) integer."""
        context, weights = self.context, self._weights(power, nodes, exponents)
        unit = max(map(context.mag, weights)) - context.prec
        fixed = [int(context.ldexp(weight, -unit)) for weight in weights]
        return [+context.ldexp(sum(map(operator.mul, fixed, column)), unit) for column in columns]

    def total_weight(self, power: Fraction, stop: int) -> Any:
        """That of all nodes below `stop`, continued analytically in the power."""
        if self.mu:
            nodes = range(-self.plan.below, stop)
            return self.context.fsum(self._weights(power, nodes, [0] * len(nodes)) if nodes else ())
        if not power:  # the pole 1 / (power step), less the thermal circle's, which has gamma - log(4 circle)
            finite = (
                self.context.log(to_mpf(self.context, 4 * self.plan.integral.circle)) - self.context.euler
            )
            return finite / self.step + self.plan.first + stop - 0.5
        value, ratio = self.power(power, stop)
        return value / (ratio - 1)
