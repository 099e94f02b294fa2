"""Flat manifolds and hypothesis strategies that the tests share."""

from fractions import Fraction

import sympy
from hypothesis import strategies as st

from rfm_algebra import Element, Group

HALF = Fraction(1, 2)

# The example of the CasimirRFM paper, for Type IIB.
T6_Z8 = Group(["-z4, z1, z2, z3, z5, z6+1/8; lift 1/2"])
T6_Z8_H = (HALF, HALF, HALF, HALF, 0, 0)

# The example of CasimirRFM's template notebook, for M-theory, with its metric.
T7_Z8 = Group(["-z2, z1, -z6, z3, z4, z5, z7+1/8; lift 1/2"])
T7_Z8_H = (HALF,) * 6 + (0,)
T7_Z8_MODULI = sympy.symbols("R u w zeta")


def _t7_z8_metric(R, u, w, zeta):
    a, b = sympy.cosh(zeta), sympy.sinh(zeta) / sympy.sqrt(2)
    block = sympy.Matrix([[a, b, 0, -b], [b, a, b, 0], [0, b, a, b], [-b, 0, b, a]])
    blocks = sympy.exp(u - 2 * w) * sympy.eye(2), sympy.exp(u + w) * block, sympy.exp(-6 * u)
    return sympy.ImmutableMatrix(R**2 * sympy.diag(*blocks))


T7_Z8_METRIC = _t7_z8_metric(*T7_Z8_MODULI)

THREE_MANIFOLDS = {
    "G1": Group([], dimension=3),
    "G2": Group(["-z1, -z2, z3+1/2"]),
    "G3": Group(["-z2, z1-z2, z3+1/3"]),
    "G4": Group(["-z2, z1, z3+1/4"]),
    "G5": Group(["z1-z2, z1, z3+1/6"]),
    "G6": Group(["z1+1/2, -z2, -z3", "-z1, z2+1/2, -z3+1/2"]),
}
HANTZSCHE_WENDT = THREE_MANIFOLDS["G6"]
KLEIN_BOTTLE = Group(["-z1, z2+1/2"])
NON_ABELIAN = Group(["-z2, z1-z2, z3+1/3, z4", "z2, z1, -z3, z4+1/2"])  # holonomy S3
NON_BLOCK_DIAGONAL = Group(["z3, z1, z2, z4+1/3"])
WITH_TRANSLATIONS = Group(["-z2, z1-z2, z3+1/6"])  # order 6, holonomy Z3

# Orientable, spin, of dimension 4 at most, and with no lift chosen.
SMALL_SPIN_MANIFOLDS = {
    **THREE_MANIFOLDS,
    "non-abelian": NON_ABELIAN,
    "non-block-diagonal": NON_BLOCK_DIAGONAL,
    "with translations": WITH_TRANSLATIONS,
}
MANIFOLDS = {**SMALL_SPIN_MANIFOLDS, "Klein bottle": KLEIN_BOTTLE, "T6/Z8": T6_Z8, "T7/Z8": T7_Z8}


def without_lifts(group):
    """The same generators with no lift chosen."""
    return Group([Element(g.rotation, g.shift) for g in group.generators], dimension=group.dimension)


def manifolds(examples=MANIFOLDS):
    return st.sampled_from(list(examples.values()))


@st.composite
def unimodular_matrices(draw, k, largest=3):
    """Integer matrices of determinant +-1, as lists: a signed permutation, sheared up to `largest`."""
    signs = draw(st.lists(st.sampled_from([1, -1]), min_size=k, max_size=k))
    rows = [
        [sign * (i == j) for j in range(k)]
        for i, sign in zip(draw(st.permutations(range(k))), signs, strict=True)
    ]
    indices = st.integers(0, k - 1)
    shears = st.lists(st.tuples(indices, indices, st.integers(-largest, largest)), min_size=k, max_size=3 * k)
    for i, j, times in draw(shears):
        sheared = [x + times * y for x, y in zip(rows[i], rows[j], strict=True)]
        if i != j and max(map(abs, sheared)) <= largest:
            rows[i] = sheared
    return rows


def rational_vectors(k, largest_denominator=12):
    """Origins and points, in [-2, 2]^k."""
    return st.lists(st.fractions(-2, 2, max_denominator=largest_denominator), min_size=k, max_size=k)
