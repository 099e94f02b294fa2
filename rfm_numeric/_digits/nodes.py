"""Sums over the nodes of a plan, with the weights t^power exp(-mass^2 / 4t)."""

import operator
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from .plans import Plan
from .rationals import to_mpf

# mantissa * 2^exponent. Long lists of these are several times as fast as mpmath's numbers.
_Binary = tuple[int, int]


class Nodes:
    """Every power of t is t^(s or 0) times a whole power of sqrt(t), so four exponentials serve them all."""

    def __init__(self, plan: Plan, context: Any):
        self.plan, self.context, s = plan, context, plan.integral.s
        self.mu = to_mpf(context, plan.integral.mass**2 / 4)
        logs = context.mpf(plan.start), context.mpf(plan.step)
        self.root = [context.exp(x / 2) for x in logs]
        self.rest = [context.exp(x * to_mpf(context, s % Fraction(1, 2))) for x in logs]

    def power(self, power: Fraction, node: int) -> tuple[Any, Any]:
        """t^power at a node, and its ratio from one node to the next."""
        halves, rest = divmod(power, Fraction(1, 2))
        first, ratio = (
            x**halves * y if rest else x**halves for x, y in zip(self.root, self.rest, strict=True)
        )
        return first * ratio**node, ratio

    def _powers(self, power: Fraction, nodes: range) -> list[_Binary]:
        (value, scale), (ratio, shift) = (x.man_exp for x in self.power(power, nodes.start))
        bits, found = self.context.prec, []
        for _ in nodes:
            found.append((value, scale))
            value *= ratio
            scale += shift
            if (excess := value.bit_length() - bits) > 0:
                value >>= excess
                scale += excess
        return found

    def _weights(self, power: Fraction, nodes: range, exponents: Sequence[Any]) -> list[_Binary]:
        context = self.context
        if self.mu:
            inverses = map(context.mpf, self._powers(Fraction(-1), nodes))
            exponents = [x - self.mu * inverse for x, inverse in zip(exponents, inverses, strict=True)]
        return [
            (context.mpf(weight) * context.exp(x)).man_exp if x else weight
            for weight, x in zip(self._powers(power, nodes), exponents, strict=True)
        ]

    def sums(
        self, power: Fraction, nodes: range, exponents: Sequence[int], columns: Iterable[Sequence[int]]
    ) -> list[Any]:
        """For each column of integers, the sum of weight exp(exponent) integer."""
        weights = self._weights(power, nodes, exponents)
        unit = max([value.bit_length() + scale for value, scale in weights]) - self.context.prec
        fixed = [value << scale - unit if scale > unit else value >> unit - scale for value, scale in weights]
        return [self.context.mpf((sum(map(operator.mul, fixed, column)), unit)) for column in columns]

    def total_weight(self, power: Fraction, stop: int) -> Any:
        """That of all nodes below `stop`, continued analytically in the power."""
        if self.mu:
            nodes = range(-self.plan.below, stop)
            return self.context.fsum(map(self.context.mpf, self._weights(power, nodes, [0] * len(nodes))))
        if not power:  # the pole 1 / (power step), less the thermal circle's, which has gamma - log(4 circle)
            finite = (
                self.context.log(to_mpf(self.context, 4 * self.plan.integral.circle)) - self.context.euler
            )
            return (finite + self.plan.start) / self.plan.step + stop - 0.5
        value, ratio = self.power(power, stop)
        return value / (ratio - 1)
