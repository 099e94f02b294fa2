"""Constant forms as vectors of doubles, over the index tuples in lexicographic order."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import accumulate, combinations, pairwise
from math import comb
from typing import Any

import numpy as np

from ..._arrays import Doubles, close_fraction
from ..._moduli.jets import Jet
from .frames import Frames, flat


class FormSpace:
    """Forms of these degrees in k dimensions, end to end in one vector. A face of a p-form is a tuple of
    p - 1 indices."""

    def __init__(self, k: int, degrees: tuple[int, ...]) -> None:
        self.k, self._diagonal = k, np.arange(k)
        keys = [(member, J) for member, p in enumerate(degrees) for J in combinations(range(k), p)]
        self._places, self.size = {key: n for n, key in enumerate(keys)}, len(keys)
        self.members = np.array([member for member, _ in keys], dtype=np.intp)  # of each component
        self.slices = [
            slice(*ends) for ends in pairwise(accumulate((comb(k, p) for p in degrees), initial=0))
        ]
        self._starts = np.array([own.start for own in self.slices], dtype=np.intp)
        lower = [(member, J) for member, p in enumerate(degrees) if p for J in combinations(range(k), p - 1)]
        faces = {face: n for n, face in enumerate(lower)}
        # For each index and face: the place and the sign of dz^i ^ dz^face.
        self._joined, self._signs = np.zeros((k, len(faces)), dtype=np.intp), np.zeros((k, len(faces)))
        # For each position in each component: the place of that index and the remaining face in such a table.
        self._split = np.zeros((max(degrees, default=0), self.size), dtype=np.intp)
        self._split_signs = np.zeros(self._split.shape)
        for (member, J), n in self._places.items():
            for position, i in enumerate(J):
                face = faces[member, J[:position] + J[position + 1 :]]
                self._joined[i, face], self._split[position, n] = n, i * len(faces) + face
                self._signs[i, face] = self._split_signs[position, n] = (-1) ** position
        # For each index j: the places that hold it, and those with an i <= j in its stead, with their signs.
        self._exchanges = [
            (
                self._joined[j, kept],
                self._joined[: j + 1, kept],
                (self._signs[: j + 1] * self._signs[j])[:, kept],
            )
            for j, kept in enumerate(self._signs != 0)
        ]

    def vector(self, components: Mapping[tuple[int, ...], Any], member: int = 0) -> Doubles:
        vector = np.zeros(self.size)
        for key, value in components.items():
            vector[self._places[member, key]] = close_fraction(value)
        return vector

    def in_frames(self, forms: Doubles, frames: Frames) -> Doubles:
        """For several forms in each row. The frame's vectors take the place of the lattice's one by one, by
        forward substitution."""
        forms, diagonals = forms.copy(), frames.coframes.diagonal(0, 1, 2)
        weights = frames.coframes.swapaxes(1, 2) / -diagonals[:, :, None]
        weights[:, self._diagonal, self._diagonal] = 1 / diagonals
        for j, (targets, sources, signs) in enumerate(self._exchanges):
            exchanged = forms.take(sources, axis=2) * signs
            forms[:, :, targets] = (weights[:, None, j, None, : j + 1] @ exchanged)[:, :, 0]
        return forms

    def _contracted(self, forms: Doubles) -> Doubles:
        """F_i,face"""
        return forms.take(self._joined, axis=-1) * self._signs

    def acted(self, components: Doubles, forms: Doubles) -> Doubles:
        """X F, where X acts on one index after another. The leading axes of the two broadcast."""
        images = flat(components @ self._contracted(forms))
        return (images.take(self._split, axis=-1) * self._split_signs).sum(axis=-2)

    def norms_squared(self, forms: Doubles) -> Doubles:
        """|F|^2 of each member, in a frame."""
        return np.add.reduceat(forms * forms, self._starts, axis=1)

    def norm_squared(self, forms: Doubles, components: Doubles, paired: int) -> Jet:
        """|F|^2 along straight lines in G, for one form in the frame of each row.

        At G = exp(X) it is F . exp(-X) F.
        """
        value, (rows, _, k, _) = (forms * forms).sum(axis=1), components.shape
        contracted, leading = self._contracted(forms), components[:, :paired]
        tensor = contracted @ contracted.swapaxes(1, 2)
        first = flat(components) @ flat(tensor)[..., None]
        acted = self.acted(leading, forms[:, None])
        # The last term is from log(1 + X) = X - X^2 / 2.
        squared = (leading.reshape(rows, paired * k, k) @ tensor).reshape(rows, paired, k * k)
        return Jet(
            value, -first[..., 0], acted @ acted.swapaxes(1, 2) + squared @ flat(leading).swapaxes(1, 2)
        )

    def kinetic_connection(
        self, units: Doubles, components: Doubles, along: Doubles, gradient: Doubles
    ) -> tuple[Doubles, Doubles]:
        """For potentials A with K = dA . exp(-X) dA: the Christoffel symbols, contracted with a gradient.

        `units` are the dA of some directions and `components` the X of some; `along` and `gradient` are the
        X and dA of the gradient. The results pair `units` with `units`, and `components` with `units`.
        """
        among = units @ self.acted(along[:, None], units).swapaxes(1, 2) / 2
        return among, self.acted(components, gradient[:, None]) @ units.swapaxes(1, 2) / -2


@lru_cache(maxsize=256)
def form_space(k: int, *degrees: int) -> FormSpace:
    return FormSpace(k, degrees)
