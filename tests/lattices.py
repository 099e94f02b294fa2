"""Lattices, strategies and expected values that the numerical tests share."""

import json
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

INDEPENDENT_VALUES = json.loads(Path(__file__).with_name("independent_values.json").read_text())
SCALAR = {"Bosons": [{"Type": "Scalar"}]}


def generic_metric(k, seed, lengths=1):
    """Entries have few bits, so that a change of basis is exact in doubles."""
    basis = np.eye(k) + np.random.default_rng(seed).integers(-12, 13, (k, k)) / 64
    basis = basis * lengths
    return basis.T @ basis


def vectors(k):
    """Shifts and phases, with many of the zeros and halves at which the sum changes form."""
    entries = st.one_of(st.sampled_from([0.0, 0.5]), st.integers(-128, 128).map(lambda n: n / 64))
    return st.one_of(st.just([0.0] * k), st.lists(entries, min_size=k, max_size=k)).map(np.array)


@st.composite
def lattice_sums(draw, largest_k=4, longest=1, smallest_s=-4):
    """Arguments (c, h, s, G) of `ewald`, away from its pole."""
    k = draw(st.integers(1, largest_k))
    lengths = np.array(draw(st.lists(st.integers(1, longest), min_size=k, max_size=k)))
    exponents = st.one_of(
        st.integers(2 * smallest_s, 16).map(lambda n: n / 2), st.floats(smallest_s, 8, width=32)
    )
    s = draw(exponents.filter(lambda s: s != k / 2))
    return draw(vectors(k)), draw(vectors(k)), s, generic_metric(k, draw(st.integers(0, 1000)), lengths)


def agree(first, second):
    """Whether two pairs of value and error bound can be the same number."""
    return np.all(abs(first[0] - second[0]) <= first[1] + second[1])
