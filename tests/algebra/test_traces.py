"""Spectra and their traces."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from manifolds import KLEIN_BOTTLE, NON_ABELIAN, T6_Z8, T7_Z8
from sympy import I, sqrt

from rfm_algebra import (
    Element,
    Field,
    Spectrum,
    finite_order_matrices,
    trace_bosons,
    trace_fermions,
    trace_form,
    trace_rs,
    trace_spinor,
    trace_sym,
)

IIB = {
    "Bosons": [
        {"Type": "Graviton"},
        {"Type": "Scalar", "Multiplicity": 2},
        {"Type": "Form", "Rank": 2, "Multiplicity": 2},
        {"Type": "Form", "Rank": 4, "SelfDual": True},
    ],
    "Fermions": [
        {"Type": "Spinor", "Weyl": True, "Multiplicity": 2},
        {"Type": "Gravitino", "Weyl": True, "Multiplicity": 2},
    ],
}


def test_traces_of_the_notebook_example():
    powers = [*list(T7_Z8)[1:], T7_Z8[0]]
    assert [trace_sym(g, 11) for g in powers] == [4, 0, 4, 4, 4, 0, 4, 44]
    assert [trace_form(3, g, 11) for g in powers] == [4, 0, 4, -4, 4, 0, 4, 84]
    assert [trace_rs(g, 11) for g in powers] == [-8, 0, -8, 0, -8, 0, -8, 128]
    assert [trace_spinor(g, 10) for g in powers] == [-4, 0, -4, 0, -4, 0, -4, 16]
    assert [trace_spinor(g, 10, weyl=True) for g in powers] == [-2, 0, -2, 0, -2, 0, -2, 8]


def test_lifts_do_not_add():
    root = 4 * sqrt(2)
    assert [trace_spinor(g, 10) for g in T6_Z8] == [16, -root, -8, root, 0, root, -8, -root]


@pytest.mark.parametrize("D", [6, 7, 9])
def test_bosonic_traces_against_eigenvalues(D):
    for g in [*NON_ABELIAN, *KLEIN_BOTTLE, *(Element(matrix) for _, matrix in finite_order_matrices(4))]:
        values = [*np.linalg.eigvals(np.array(g.rotation, dtype=float)), *[1] * (D - 2 - g.dimension)]
        squares = sum(x * x for x in values) + sum(x * y for x, y in combinations(values, 2))
        assert np.isclose(int(trace_sym(g, D)), squares - 1, rtol=0, atol=1e-8)
        for p in range(D):
            assert np.isclose(
                int(trace_form(p, g, D)),
                sum(np.prod(chosen) for chosen in combinations(values, p)),
                rtol=0,
                atol=1e-8,
            )


@pytest.mark.parametrize(("name", "D"), [("m-theory", 11), ("type-iia", 10), ("type-iib", 10)])
def test_supergravities_have_128_bosons_and_fermions(name, D):
    assert trace_bosons(name, "z1", D) == trace_fermions(name, "z1", D) == 128


def test_weyl_is_ignored_in_odd_dimensions():
    assert trace_spinor("z1", 11, weyl=True) == trace_spinor("z1", 11) == 16


@pytest.mark.parametrize(
    "spectrum",
    [
        IIB,
        {
            key.upper(): [{k.lower(): v for k, v in field.items()} for field in part]
            for key, part in IIB.items()
        },
        IIB["Fermions"] + IIB["Bosons"],
        "Type IIB",
        "TYPE\u2013iib",
        [[1, 0, 0, 2, 2, 4j], [1.5j, 1.5j, 1j, 1j]],
        (np.array([1, 0, 0, 2, 2, 4j]), np.array([1.5j, 1.5j, 1j, 1j], dtype=np.complex64)),
        [[1, 0, 0.0, Fraction(2), "2", 4 * I], [3 * I / 2, "3/2i", I, "1j"]],
        {"bosons": [1, 0, 0, 2, 2, 4j], "fermions": IIB["Fermions"]},
        Spectrum("type-iib").bosons + Spectrum("type-iib").fermions,
        [*Spectrum("type-iib"), Field("scalar", multiplicity=0)],
    ],
)
def test_every_way_to_write_a_spectrum(spectrum):
    assert Spectrum(spectrum) == Spectrum("type-iib")
    g = T6_Z8[1]
    assert (
        trace_bosons(spectrum, g, 10)
        == trace_bosons(IIB["Bosons"], g, 10)
        == trace_bosons([1, 0, 0, 2, 2, 4j], g, 10)
    )
    assert trace_fermions(spectrum, g, 10) == 2 * trace_spinor(g, 10, True) + 2 * trace_rs(g, 10, True)
