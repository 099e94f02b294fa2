"""The cells of one block's walls up to translations: their facets, their volumes, their images."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import factorial, lcm
from typing import NamedTuple

from .._lattices import Indices, Matrix, Vector, collect, divide
from .cuts import EMPTY, Cuts, Label

Placed = tuple[int, Vector, int]  # a cell's number, its translation in the periods, and a sign


class Cell(NamedTuple):
    """An oriented cell, which stands for all its translates."""

    label: Label
    degree: int
    facets: list[Placed]
    volume: dict[Indices, int]  # its p-vector, times the arrangement's `scale`


class Arrangement:
    """The cells of the flat through `point` along `periods`, a Hermite basis of its integer directions."""

    def __init__(self, periods: Matrix, point: tuple[Fraction, ...]) -> None:
        self.periods = periods
        self._steps = tuple(tuple([2 * x for x in row]) for row in periods)  # of the labels
        cuts = Cuts(periods, point)
        labels: list[Label] = list(product(*(range(row[i]) for i, row in enumerate(self._steps))))
        for _ in point[len(periods) :]:
            labels = [(*label, entry) for label in labels for entry in cuts.pieces(label)]
        labels.sort(key=cuts.degree)
        self._numbers = {label: n for n, label in enumerate(labels)}
        self.scale, volumes = _volumes(labels, cuts, self.locate)
        self.cells = [
            Cell(
                label,
                cuts.degree(label),
                [(*self.locate(f), s) for f, s in cuts.facets(label).items() if f],
                volume,
            )
            for label, volume in zip(labels, volumes, strict=True)
        ]

    def locate(self, label: Sequence[int]) -> tuple[int, Vector]:
        """The number of the cell of which this is a translate, and the translation in the periods."""
        translation, rest = divide(label, self._steps)
        return self._numbers[rest], translation

    def action(self, symmetry: Sequence[tuple[int, int, int]]) -> tuple[list[Vector], list[Placed]]:
        """The images of the periods and of the cells, if u_j becomes s u_i + n for the j-th (s, i, n)."""
        images: list[Placed] = []
        linear = [divide([s * row[i] for s, i, _ in symmetry], self.periods)[0] for row in self.periods]
        for cell in self.cells:
            number, translation = self.locate([s * cell.label[i] + 2 * n for s, i, n in symmetry])
            image = self.cells[number]
            if not cell.facets:
                sign = cell.volume[()] // image.volume[()]
            else:  # the map commutes with the boundary, so one facet tells the sign
                facet, offset, sign = cell.facets[0]
                moved, shift, turned = images[facet]
                place = tuple(
                    x - y + sum(n * row[i] for n, row in zip(offset, linear, strict=True))
                    for i, (x, y) in enumerate(zip(shift, translation, strict=True))
                )
                sign *= turned * next(s for other, at, s in image.facets if (other, at) == (moved, place))
            images.append((number, translation, sign))
        return linear, images


arrangement_of = lru_cache(maxsize=256)(Arrangement)


def _volumes(
    labels: list[Label], cuts: Cuts, locate: Callable[[Label], tuple[int, Vector]]
) -> tuple[int, list[dict[Indices, int]]]:
    """A scale that makes the cells' p-vectors integral, and those. Cells come in order of their degree."""
    corners = {face: cuts.corner(face) for label in labels for face in [label, *cuts.facets(label)] if face}
    unit = lcm(*(x.denominator for u in corners.values() for x in u))
    points = {face: [int(x * unit) for x in u[: cuts.rank]] for face, u in corners.items()}
    scale = factorial(cuts.rank) * unit**cuts.rank
    volumes: list[dict[Indices, int]] = []
    for label in labels:
        degree, facets = cuts.degree(label), cuts.facets(label)
        if not degree:
            volumes.append({(): facets[EMPTY] * scale})
            continue
        # A cell is the sum of the cones from one of its corners over its facets.
        cones = collect(
            ((i, *indices), sign * (x - apex) * y)
            for facet, sign in facets.items()
            for i, (x, apex) in enumerate(zip(points[facet], points[label], strict=True))
            if x != apex
            for indices, y in volumes[locate(facet)[0]].items()
        )
        volumes.append({indices: x // (degree * unit) for indices, x in cones.items()})
    return scale, volumes
