"""What a `Point` hands to the sums in double precision. The first axis always runs over a batch."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, Doubles, Rows, for_kernel


class Rounded:
    """Doubles; and for the rows where those will not do, pairs of a high and a low part as well."""

    def __init__(self, doubles: Doubles, wide: dict[int, Doubles] | None = None) -> None:
        self.doubles, self.wide = doubles, wide or {}

    def row(self, row: int) -> Doubles:
        """The best there is, as the kernel takes it."""
        return self.wide[row] if row in self.wide else self.doubles[row]

    def put(self, row: int, exact: Array) -> None:
        self.wide[row] = for_kernel(exact)
        self.doubles[row] = self.wide[row][..., 0]

    def high_and_low(self) -> Doubles:
        """Both parts for every row, along one more axis."""
        parts = np.zeros((*self.doubles.shape, 2))
        parts[..., 0] = self.doubles
        for row, wide in self.wide.items():
            parts[row] = wide
        return parts

    def chosen(self, rows: Array) -> "Rounded":
        return Rounded(
            self.doubles[rows], {n: self.wide[row] for n, row in enumerate(rows) if row in self.wide}
        )


class Geometry(NamedTuple):
    """Sound metrics, each k x k, and for each of them the values of the family's Wilson lines, each of
    length k. Or changes of both, with one more axis for the direction after that of the batch."""

    metrics: Rounded
    lines: Rounded

    def chosen(self, rows: Rows) -> "Geometry":
        if isinstance(rows, slice):
            return self
        return Geometry(self.metrics.chosen(rows), self.lines.chosen(rows))

    def metric_changes(self, changes: Doubles) -> "Geometry":
        """Directions, of shape (rows, count, k, k), along which the lines stay as they are."""
        return Geometry(Rounded(changes), Rounded(np.zeros(changes.shape[:2] + self.lines.doubles.shape[1:])))
