"""Traces of an element on the polarisations of fields."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy

from .._elements.element import as_element
from .._elements.rotations import Rotation
from .._errors import GroupError
from .._numbers import entries, is_sequence
from .._symbolic import rational
from .._types import ElementLike, SpectrumLike
from .field import Field
from .polarisations import FERMIONS, depends_on_chirality, field_trace, spacetime_dimension
from .spectrum import Spectrum, as_spectrum, sector_fields
from .spectrum_checks import check_spectrum


@lru_cache(maxsize=16384)
def total_trace(fields: tuple[Field, ...], rotation: Rotation, D: int) -> tuple[int | Fraction, int]:
    """(a, q) with a sqrt(q) the trace of lift 0 on checked fields that are all bosons or all fermions."""
    traces = [field_trace(field, rotation, D) for field in fields]
    return sum(a for a, _ in traces), traces[0][1] if traces else 1


def _require_little_group(spectrum: Spectrum, rotation: Rotation, D: int) -> None:
    """Refuse the traces on polarisations that a rotation without the eigenvalue 1 does not have."""
    if len(spectrum) and D - rotation.dimension == 1 and not rotation.has_axis:
        raise GroupError(
            "the rotation has no eigenvalue 1, so with D = k + 1 it lies in no little group; no element of a "
            "free action is like this"
        )
    if any(depends_on_chirality(field, rotation, D) for field in spectrum):
        raise GroupError(
            "the rotation has no eigenvalue 1 in the little group, so the trace on a chiral field "
            "depends on its chirality; no element of a free action is like this"
        )


def _trace(spectrum: Spectrum, g: ElementLike, D: int) -> sympy.Expr:
    element = as_element(g)
    dimension = spacetime_dimension(D, element.dimension)
    check_spectrum(spectrum, dimension, orientable=element._rotation.determinant == 1)
    _require_little_group(spectrum, element._rotation, dimension)
    factor, radicand = total_trace(tuple(spectrum), element._rotation, dimension)
    negative = element._bit and any(field.type in FERMIONS for field in spectrum)
    return rational(-factor if negative else factor) * sympy.sqrt(radicand)


def trace_sym(g: ElementLike, D: int) -> sympy.Expr:
    """The trace on the graviton: (tr(M)^2 + tr(M^2)) / 2 - 1, with M the rotation in O(D - 2).

    >>> from rfm_algebra import trace_sym
    >>> trace_sym("z1", 11), trace_sym("-z1, -z2, z3+1/2", 11)
    (44, 16)
    """
    return _trace(Spectrum(Field("graviton")), g, D)


def trace_form(p: int, g: ElementLike, D: int) -> sympy.Expr:
    """The trace on a p-form: the coefficient of x^p in det(1 + x M), with M the rotation in O(D - 2).

    >>> from rfm_algebra import trace_form
    >>> trace_form(3, "z1", 11), trace_form(3, "-z1, -z2, z3+1/2", 11)
    (84, 0)
    """
    return _trace(Spectrum(Field("form", rank=p)), g, D)


def trace_spinor(g: ElementLike, D: int, weyl: bool = False) -> sympy.Expr:
    """The trace of the element's lift on a spinor of Spin(D - 2). `weyl` halves it when D is even.

    It is 0 for a reflection, whatever the Pin structure.

    >>> from rfm_algebra import Element, trace_spinor
    >>> g = Element("-z2, z1, z3+1/4; lift 0")
    >>> [trace_spinor(g**n, 10) for n in range(5)]
    [16, 8*sqrt(2), 0, -8*sqrt(2), -16]
    """
    return _trace(Spectrum(Field("spinor", weyl=weyl)), g, D)


def trace_rs(g: ElementLike, D: int, weyl: bool = False) -> sympy.Expr:
    """The trace on a gravitino: (tr(M) - 1) times that on a spinor, with M the rotation in SO(D - 2).

    >>> from rfm_algebra import trace_rs
    >>> trace_rs("z1", 11), trace_rs("z1", 10, weyl=True)
    (128, 56)
    """
    return _trace(Spectrum(Field("gravitino", weyl=weyl)), g, D)


def _part(value: Any, *, fermionic: bool) -> Spectrum:
    """The bosons or the fermions, given as a list of their own or as part of a whole spectrum."""
    if not isinstance(value, Spectrum | Field | Mapping | str):
        value = entries(value, "the fields")
        if not any(is_sequence(item) or isinstance(item, Field | Mapping) for item in value):
            return Spectrum(sector_fields(value, fermionic=fermionic))
    return as_spectrum(value).fermions if fermionic else as_spectrum(value).bosons


def trace_bosons(bosons: SpectrumLike, g: ElementLike, D: int) -> sympy.Expr:
    """The sum of the traces on a list of bosons, or on those of a spectrum. Twists play no part.

    >>> from rfm_algebra import trace_bosons
    >>> trace_bosons([1, 0, 0, 2, 2, 4j], "z1", 10), trace_bosons("m-theory", "-z1, -z2, z3+1/2", 11)
    (128, 16)
    """
    return _trace(_part(bosons, fermionic=False), g, D)


def trace_fermions(fermions: SpectrumLike, g: ElementLike, D: int) -> sympy.Expr:
    """The sum of the traces on a list of fermions, or on those of a spectrum. Twists play no part.

    The minus sign that fermions have in the Casimir energy is not included.

    >>> from rfm_algebra import trace_fermions
    >>> trace_fermions([1.5j, 1.5j, 1j, 1j], "z1", 10), trace_fermions("m-theory", "-z2, z1-z2, z3+1/3", 11)
    (128, 40)
    """
    return _trace(_part(fermions, fermionic=True), g, D)
