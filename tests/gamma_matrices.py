"""Spin lifts as explicit matrices, in floating point."""

from functools import cache, reduce

import numpy as np
import scipy.linalg
import sympy

from rfm_algebra._invariants.metric import reference_metric


@cache
def gamma_matrices(k):
    x, y, z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
    n = k // 2
    factors = [[z] * i + [pauli] + [np.eye(2)] * (n - i - 1) for i in range(n) for pauli in (x, y)]
    return np.array([reduce(np.kron, row) for row in [*factors, [z] * n][:k]])


def orthonormal_frame(group):
    return np.linalg.cholesky(np.array(reference_metric(group), dtype=float)).T


def spin_matrix(g, frame):
    """The lift as documented: turn each plane by less than pi, and the eigenspace of -1 by pi in pairs."""
    k = g.dimension
    triangle, axes = scipy.linalg.schur(frame @ np.array(g.rotation, dtype=float) @ np.linalg.inv(frame))
    planes = [
        (axes[:, i], axes[:, i + 1], np.arctan2(triangle[i + 1, i], triangle[i, i]))
        for i in range(k - 1)
        if abs(triangle[i + 1, i]) > 1e-6
    ]
    if reversed_space := (g.rotation + sympy.eye(k)).nullspace():
        echelon = np.array(sympy.Matrix.hstack(*reversed_space).T.rref()[0], dtype=float)
        unit, upper = np.linalg.qr(frame @ echelon.T)
        unit = (unit * np.sign(np.diag(upper))).T
        planes += [(u, v, np.pi) for u, v in zip(unit[::2], unit[1::2], strict=True)]
    gamma = gamma_matrices(k)
    lift = one = np.eye(len(gamma[0]))
    for u, v, angle in planes:
        lift = lift @ (
            np.cos(angle / 2) * one
            + np.sin(angle / 2) * np.tensordot(v, gamma, 1) @ np.tensordot(u, gamma, 1)
        )
    return -lift if g.spin_lift else lift
