"""Constant p-forms as vectors of doubles, over the index tuples in lexicographic order."""

from functools import lru_cache
from itertools import combinations

import numpy as np

from rfm_algebra import DifferentialForm

from ..._arrays import Doubles, close_fraction
from ..._moduli.jets import Jet
from .frames import Frames, flat


class FormSpace:
    """The p-forms in k dimensions. A face is a tuple of p - 1 indices."""

    def __init__(self, k: int, p: int) -> None:
        self.k, self.p = k, p
        self.places = {J: n for n, J in enumerate(combinations(range(k), p))}
        faces = {face: n for n, face in enumerate(combinations(range(k), p - 1))} if p else {}
        # For each index and face: the place and the sign of dz^i ^ dz^face.
        self._joined, self._signs = np.zeros((k, len(faces)), dtype=np.intp), np.zeros((k, len(faces)))
        # For each position and tuple: the place of that index and the remaining face in such a table.
        self._split = np.zeros((p, len(self.places)), dtype=np.intp)
        for J, n in self.places.items():
            for position, i in enumerate(J):
                face = faces[J[:position] + J[position + 1 :]]
                self._joined[i, face], self._signs[i, face] = n, (-1) ** position
                self._split[position, n] = i * len(faces) + face
        # For each index j: the places that hold it, and those with an i <= j in its stead, with their signs.
        self._exchanges = [
            (
                self._joined[j, kept],
                self._joined[: j + 1, kept],
                (self._signs[: j + 1] * self._signs[j])[:, kept],
            )
            for j, kept in enumerate(self._signs != 0)
        ]

    def vector(self, form: DifferentialForm) -> Doubles:
        vector = np.zeros(len(self.places))
        for key, value in form.components.items():
            vector[self.places[key]] = close_fraction(value)
        return vector

    def in_frames(self, forms: Doubles, frames: Frames) -> Doubles:
        """The frame's vectors take the place of the lattice's one by one, by forward substitution."""
        forms, diagonals = forms.copy(), frames.coframes.diagonal(0, 1, 2)
        weights = frames.coframes.swapaxes(1, 2) / -diagonals[:, :, None]
        weights[:, range(self.k), range(self.k)] = 1 / diagonals
        for j, (targets, sources, signs) in enumerate(self._exchanges):
            forms[:, targets] = (weights[:, j, None, : j + 1] @ (forms.take(sources, axis=1) * signs))[:, 0]
        return forms

    def norm_squared(self, forms: Doubles, components: Doubles, paired: int) -> Jet:
        """|F|^2 along straight lines in G, for forms in the frame.

        At G = exp(X) it is F . exp(-X) F, where X acts on one index after another.
        """
        contracted = forms.take(self._joined, axis=1) * self._signs
        tensor, (rows, _, k, _) = contracted @ contracted.swapaxes(1, 2), components.shape
        first = flat(components) @ flat(tensor)[..., None]
        leading = components[:, :paired].reshape(rows, paired * k, k)
        images = (leading @ contracted).reshape(rows, paired, self._signs.size)
        acted = (-1.0) ** np.arange(self.p) @ images.take(self._split, axis=2)
        # The last term is from log(1 + X) = X - X^2 / 2.
        squared = (leading @ tensor).reshape(rows, paired, k * k) @ flat(components[:, :paired]).swapaxes(
            1, 2
        )
        return Jet((forms * forms).sum(axis=1), -first[..., 0], acted @ acted.swapaxes(1, 2) + squared)

    def contraction(self, form: Doubles, lower: "FormSpace", other: Doubles) -> Doubles:
        """The form C with C . B = form . (B ^ other) for every B, all in one frame."""
        rest = form_space(self.k, self.p - lower.p)
        result = np.zeros(len(rest.places))
        for J, n in self.places.items():
            for B in combinations(J, rest.p):
                others = tuple(i for i in J if i not in B)
                sign = (-1) ** sum(a > b for a in B for b in others)
                result[rest.places[B]] += sign * form[n] * other[lower.places[others]]
        return result


@lru_cache(maxsize=64)
def form_space(k: int, p: int) -> FormSpace:
    return FormSpace(k, p)
