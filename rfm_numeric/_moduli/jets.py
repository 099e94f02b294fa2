"""A function's values with its first and second derivatives, for a batch of points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Doubles


class Jet(NamedTuple):
    """All three have the leading axes of the batch. `first` may run over more directions than `second`,
    which then pairs the leading ones."""

    value: Doubles
    first: Doubles
    second: Doubles

    @classmethod
    def side_by_side(cls, jets: Sequence["Jet"]) -> "Jet":
        """For jets with several functions on the second axis."""
        if len(jets) == 1:
            return jets[0]
        return cls(*(np.concatenate(x, axis=1) for x in zip(*jets, strict=True)))

    def as_part(self) -> "Jet":
        """With such an axis."""
        return Jet(self.value[:, None], self.first[:, None], self.second[:, None])

    def parts(self, places: slice | Array) -> "Jet":
        return Jet(self.value[:, places], self.first[:, places], self.second[:, places])

    def scaled(self, factors: Doubles) -> "Jet":
        """With one factor for each value."""
        return Jet(
            factors * self.value, factors[..., None] * self.first, factors[..., None, None] * self.second
        )

    def padded(self, count: int, paired: int) -> "Jet":
        """With so many directions in all, for a function that does not change along the new ones."""
        old_count, old_paired = self.first.shape[-1], self.second.shape[-1]
        if (old_count, old_paired) == (count, paired):
            return self
        first, second = np.zeros((*self.value.shape, count)), np.zeros((*self.value.shape, paired, paired))
        first[..., :old_count], second[..., :old_paired, :old_paired] = self.first, self.second
        return Jet(self.value, first, second)

    def along_longer_axes(self, factors: Doubles) -> "Jet":
        """With one factor for each direction."""
        paired = factors[..., : self.second.shape[-1]]
        return Jet(self.value, factors * self.first, paired[..., None] * self.second * paired[..., None, :])

    def largest(self) -> Doubles:
        """The greatest modulus of any value or derivative, for each place on the first axis."""
        return np.abs(np.concatenate([x.reshape(len(x), -1) for x in self], axis=1)).max(axis=1)

    def times_exponential(self, exponent: "Jet") -> "Jet":
        """f exp(g), with exp(g) divided by its value at the point."""
        paired, value = self.second.shape[-1], self.value[..., None]
        halfway = self.first + value * exponent.first / 2
        cross = halfway[..., :paired, None] * exponent.first[..., None, :paired]
        return Jet(
            self.value,
            self.first + value * exponent.first,
            self.second + value[..., None] * exponent.second + cross + cross.swapaxes(-1, -2),
        )
