"""Rational vectors as integers over one denominator: far quicker to add and hash than fractions."""

from collections.abc import Sequence
from fractions import Fraction
from math import gcd, lcm
from typing import NamedTuple

from .matrices import Matrix, Vector, apply, dot


class RationalVector(NamedTuple):
    """numerators / denominator, in lowest terms, so that equal vectors compare equal."""

    numerators: Vector
    denominator: int

    @staticmethod
    def reduced(numerators: Sequence[int], denominator: int) -> "RationalVector":
        divisor = gcd(denominator, *numerators)
        return RationalVector(tuple([x // divisor for x in numerators]), denominator // divisor)

    @staticmethod
    def of(entries: Sequence[Fraction]) -> "RationalVector":
        denominator = lcm(*(x.denominator for x in entries))
        return RationalVector(tuple(x.numerator * denominator // x.denominator for x in entries), denominator)

    @staticmethod
    def zero(length: int) -> "RationalVector":
        return RationalVector((0,) * length, 1)

    def fractions(self) -> tuple[Fraction, ...]:
        return tuple([Fraction(x, self.denominator) for x in self.numerators])

    def is_integral(self) -> bool:
        return self.denominator == 1

    def floor(self) -> Vector:
        return tuple([x // self.denominator for x in self.numerators])

    def modulo_one(self) -> "RationalVector":
        return RationalVector(tuple([x % self.denominator for x in self.numerators]), self.denominator)

    def negated(self) -> "RationalVector":
        return RationalVector(tuple([-x for x in self.numerators]), self.denominator)

    def plus(self, other: "RationalVector") -> "RationalVector":
        pairs = zip(self.numerators, other.numerators, strict=True)
        p, q = self.denominator, other.denominator
        return RationalVector.reduced([x * q + y * p for x, y in pairs], p * q)

    def minus(self, other: "RationalVector") -> "RationalVector":
        return self.plus(other.negated())

    def mapped(self, matrix: Matrix, denominator: int = 1) -> "RationalVector":
        """(matrix / denominator) times this vector."""
        return RationalVector.reduced(apply(matrix, self.numerators), self.denominator * denominator)

    def dot(self, other: "RationalVector") -> Fraction:
        return Fraction(dot(self.numerators, other.numerators), self.denominator * other.denominator)

    def turns(self, vector: Sequence[int]) -> Fraction:
        """The product with an integer vector, modulo 1."""
        return Fraction(dot(self.numerators, vector) % self.denominator, self.denominator)
