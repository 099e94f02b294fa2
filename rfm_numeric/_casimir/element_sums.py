"""The lattice sums of one element, as CasimirRFM normalises them."""

from collections.abc import Sequence
from typing import Any, Unpack, overload

import mpmath
import sympy

from rfm_algebra import Element, Group
from rfm_algebra._internal import (
    ElementLike,
    MetricLike,
    SpectrumLike,
    SpinLike,
    Term,
    as_element,
    natural_number,
    reduced_terms,
    traced_terms,
)

from .._moduli.families import Family
from .._moduli.point import Point
from .._moduli.rounded import Geometry
from .._sums.accuracy import DEFAULT_EPS, at_geometry, checked_eps, refined, to_digits
from .._sums.terms import TermSum
from .._types import AnyAccuracy, InDoubles, InDoublesWithBound, ModuliValues, Values, WithBound
from .prepared import metric_and_moduli, one_point


def _complex_sum(
    real: TermSum, imaginary: TermSum, point: Point, eps: Any, dps: Any, return_error: bool
) -> Any:
    """Accurate relative to its modulus, so that one part may vanish."""

    def digits_of(_row: int, digits: int) -> tuple[Any, Any]:
        (x, x_error), (y, y_error) = real.digits(point, 0, digits), imaginary.digits(point, 0, digits)
        value = mpmath.fadd(x, mpmath.fmul(1j, y, exact=True), exact=True)
        return value, mpmath.fadd(x_error, y_error, rounding="u")

    if dps is not None:
        return to_digits(digits_of, (), dps, return_error)
    eps = checked_eps(eps)

    def in_doubles(geometry: Geometry) -> Any:
        def estimate(tolerance: float) -> tuple[complex, float, float]:
            x, y = real.kernel.value(geometry, 0, tolerance), imaginary.kernel.value(geometry, 0, tolerance)
            return complex(x[0], y[0]), x[1] + y[1], x[2] + y[2]

        return refined(estimate, eps, return_error)

    return at_geometry(point, eps, return_error, in_doubles)


def _element_sum(
    D: Any, g: Any, parts: tuple[Sequence[Term], Sequence[Term]], G: Any, moduli: Any, *accuracy: Any
) -> Any:
    """A float if there are no imaginary terms, and otherwise a complex number."""
    s, group = sympy.Rational(natural_number(D, "D"), 2), Group([Element(as_element(g).rotation)])
    factor = -2 * sympy.pi**s / sympy.gamma(s)
    lines = list(dict.fromkeys(term.wilson_line for part in parts for term in part if term.wilson_line))
    family = Family(group, *metric_and_moduli(G, moduli), lines)
    real, imaginary = (
        TermSum([term._replace(coefficient=factor * term.coefficient) for term in part], family)
        for part in parts
    )
    point = one_point(family, moduli)
    return (
        _complex_sum(real, imaginary, point, *accuracy) if imaginary.terms else real.value(point, *accuracy)
    )


@overload
def reduced_lattice_sum(
    D: int,
    g: ElementLike,
    h: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    **accuracy: Unpack[InDoubles],
) -> float | complex: ...
@overload
def reduced_lattice_sum(
    D: int,
    g: ElementLike,
    h: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    **accuracy: Unpack[InDoublesWithBound],
) -> tuple[float | complex, float]: ...
@overload
def reduced_lattice_sum(
    D: int,
    g: ElementLike,
    h: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    **accuracy: Unpack[WithBound],
) -> tuple[Values, Values]: ...
@overload
def reduced_lattice_sum(
    D: int,
    g: ElementLike,
    h: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    **accuracy: Unpack[AnyAccuracy],
) -> Values: ...
def reduced_lattice_sum(
    D: int,
    g: ElementLike,
    h: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    *,
    eps: float = DEFAULT_EPS,
    dps: int | None = None,
    return_error: bool = False,
) -> Values:
    """One element's sum over its projected lattice; 0 where δ_h vanishes.

    For an h that g preserves, it is sqrt(det G) times the integral of Σ exp(2πi h·n) / |g(z) + n - z|^D.
    It is a float where the phases make it real, as they do for every half-integer h, and otherwise complex.

    >>> from rfm_numeric import reduced_lattice_sum
    >>> round(reduced_lattice_sum(4, "z1", [0], [[1]]), 10)  # 2 zeta(4)
    2.1646464674
    """
    return _element_sum(D, g, reduced_terms(D, g, h), G, moduli, eps, dps, return_error)


@overload
def traced_sum(
    D: int,
    g: ElementLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    **accuracy: Unpack[InDoubles],
) -> float | complex: ...
@overload
def traced_sum(
    D: int,
    g: ElementLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    **accuracy: Unpack[InDoublesWithBound],
) -> tuple[float | complex, float]: ...
@overload
def traced_sum(
    D: int,
    g: ElementLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    **accuracy: Unpack[WithBound],
) -> tuple[Values, Values]: ...
@overload
def traced_sum(
    D: int,
    g: ElementLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    **accuracy: Unpack[AnyAccuracy],
) -> Values: ...
def traced_sum(
    D: int,
    g: ElementLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    *,
    eps: float = DEFAULT_EPS,
    dps: int | None = None,
    return_error: bool = False,
) -> Values:
    """The reduced lattice sums of one element, weighted with each field's trace: bosons count +, fermions -.

    The potential is -Γ(D/2) / (2 π^(D/2) |Γ|) times the total over the group. Twisted fields can make
    the sum complex.

    >>> from rfm_numeric import traced_sum
    >>> round(traced_sum(11, "z1", "m-theory", ["1/2"], [[1]]), 8)  # 512 (1 - 2^-11) zeta(11)
    512.00290102
    """
    return _element_sum(D, g, traced_terms(D, g, spectrum, spin), G, moduli, eps, dps, return_error)
