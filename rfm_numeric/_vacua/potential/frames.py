"""Orthonormal frames E of a batch of metrics: E^T G E = 1, and a change dG is the matrix X = E^T dG E."""

from typing import NamedTuple, NoReturn

import numpy as np

from rfm_algebra import LimitError

from ..._arrays import Doubles
from ..._kernel import refusals
from ..._kernel.limits import UNIT_ROUNDOFF
from ..._moduli.compiled import cholesky_frames, inverses
from ..._moduli.jets import Jet

# The largest relative error that rounding may leave in a frame.
LARGEST_NOISE = 1e-7


def flat(matrices: Doubles) -> Doubles:
    """Each matrix as a vector."""
    return matrices.reshape(*matrices.shape[:-2], matrices.shape[-2] * matrices.shape[-1])


def traces(matrices: Doubles) -> Doubles:
    return matrices.trace(axis1=-2, axis2=-1)


def refuse_range() -> NoReturn:
    raise LimitError(
        "the potential leaves the range of double precision; rescale the moduli, fluxes or kappa"
    )


def refuse_skew() -> NoReturn:
    raise LimitError(
        "the lattice basis is too skewed for derivatives of this metric in double precision; "
        "give the group and the metric in a basis of shorter vectors"
    )


def orthonormalised(vectors: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    """Gram-Schmidt's combinations of each row's vectors, in columns; about the vectors' lengths; and how much
    the combinations magnify rounding, which is huge or NaN for dependent vectors."""
    sizes, (rows, count, length) = np.abs(vectors).max(axis=2, initial=1e-300), vectors.shape
    factors = np.linalg.qr((vectors / sizes[:, :, None]).swapaxes(1, 2), mode="raw")[0]
    triangles = np.zeros((rows, count, count))
    triangles[:, :length] = factors[:, :, :count].swapaxes(1, 2)
    mixing = inverses(triangles)
    with np.errstate(all="ignore"):
        return mixing / sizes[:, :, None], sizes, np.abs(mixing).max(axis=(1, 2))


class Frames(NamedTuple):
    metrics: Doubles
    coframes: Doubles  # upper triangular, with G = C^T C
    vectors: Doubles  # E, the inverse of C
    log_covolume: Doubles
    noise: Doubles  # what rounding G leaves in X: it grows with the skew of the basis, not with its lengths

    @classmethod
    def of(cls, metrics: Doubles) -> "Frames":
        frames = cls(metrics, *cholesky_frames(metrics))
        if not frames.noise.max(initial=0) <= LARGEST_NOISE:
            if not np.isfinite(frames.log_covolume).all():
                refusals.not_positive_definite()
            refuse_skew()
        return frames

    def volume_noise(self) -> Doubles:
        """With the rounding of a power of the volume, which is taken through its logarithm."""
        return self.noise + UNIT_ROUNDOFF * (4 + np.abs(self.log_covolume))

    def enlarged(self, log_factors: Doubles) -> "Frames":
        """With all lengths multiplied alike."""
        factors = np.exp(log_factors)[:, None, None]
        log_covolume = self.log_covolume + self.metrics.shape[-1] * log_factors
        return Frames(
            self.metrics * factors**2,
            self.coframes * factors,
            self.vectors / factors,
            log_covolume,
            self.noise,
        )

    def components(self, changes: Doubles) -> Doubles:
        """X for each dG of each row."""
        return self.vectors.swapaxes(1, 2)[:, None] @ changes @ self.vectors[:, None]

    def changes(self, components: Doubles) -> Doubles:
        """dG for each X of each row."""
        changes = self.coframes.swapaxes(1, 2)[:, None] @ components @ self.coframes[:, None]
        return (changes + changes.swapaxes(-1, -2)) / 2

    def log_volume(self, components: Doubles, paired: int) -> Jet:
        """log sqrt(det G) along straight lines in G."""
        leading = flat(components[:, :paired])
        return Jet(self.log_covolume, traces(components) / 2, leading @ leading.swapaxes(1, 2) / -2)

    def stretches(self, other: "Frames") -> Doubles:
        """The logarithms of the principal factors by which the other metrics' lengths exceed these."""
        factors = np.linalg.svd(other.coframes @ self.vectors, compute_uv=False)
        return np.log(np.maximum(factors, 1e-300))
