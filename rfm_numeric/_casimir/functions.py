"""Casimir sums at one metric. To evaluate one model many times, prepare a `CasimirModel`."""

from typing import Unpack, overload

from rfm_algebra._internal import (
    ElementsLike,
    GroupLike,
    MatrixLike,
    MetricLike,
    SpectrumLike,
    SpinLike,
    VectorLike,
)

from .._sums.accuracy import DEFAULT_EPS
from .._types import AnyAccuracy, InDoubles, InDoublesWithBound, ModuliValues, OneVector, Values, WithBound
from .prepared import PreparedModel, metric_and_moduli, one_point


@overload
def casimir_potential(
    D: int,
    group: GroupLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    **accuracy: Unpack[InDoubles],
) -> float: ...
@overload
def casimir_potential(
    D: int,
    group: GroupLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    **accuracy: Unpack[InDoublesWithBound],
) -> tuple[float, float]: ...
@overload
def casimir_potential(
    D: int,
    group: GroupLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    **accuracy: Unpack[WithBound],
) -> tuple[Values, Values]: ...
@overload
def casimir_potential(
    D: int,
    group: GroupLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    **accuracy: Unpack[AnyAccuracy],
) -> Values: ...
def casimir_potential(
    D: int,
    group: GroupLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    *,
    eps: float = DEFAULT_EPS,
    dps: int | None = None,
    return_error: bool = False,
) -> Values:
    """The one-loop Casimir energy of a theory on T^k/Γ, per unit volume of the D - k large dimensions.

    `spin` is a `SpinStructure`, the vector h, or None without fermions. `G` is numeric, or symbolic with
    `moduli` a mapping of its symbols to values. `eps`, `dps` and `return_error` are as for `ewald`.

    >>> from rfm_algebra import Group
    >>> from rfm_numeric import casimir_potential
    >>> scalar = {"Bosons": [{"Type": "Scalar"}]}
    >>> round(casimir_potential(4, Group([], dimension=1), scalar, None, [[1]]), 12)  # -pi^2 / 90
    -0.109662271123
    """
    model = PreparedModel(D, group, spectrum, spin, *metric_and_moduli(G, moduli))
    return model.terms.value(one_point(model.family, moduli), eps, dps, return_error)


@overload
def casimir_energy_density(
    D: int,
    group: GroupLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    *,
    z: OneVector,
    elements: ElementsLike = None,
    part: str | None = None,
    **accuracy: Unpack[InDoubles],
) -> float: ...
@overload
def casimir_energy_density(
    D: int,
    group: GroupLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    *,
    z: OneVector,
    elements: ElementsLike = None,
    part: str | None = None,
    **accuracy: Unpack[InDoublesWithBound],
) -> tuple[float, float]: ...
@overload
def casimir_energy_density(
    D: int,
    group: GroupLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    *,
    z: VectorLike | MatrixLike,
    elements: ElementsLike = None,
    part: str | None = None,
    **accuracy: Unpack[WithBound],
) -> tuple[Values, Values]: ...
@overload
def casimir_energy_density(
    D: int,
    group: GroupLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    *,
    z: VectorLike | MatrixLike,
    elements: ElementsLike = None,
    part: str | None = None,
    **accuracy: Unpack[AnyAccuracy],
) -> Values: ...
def casimir_energy_density(
    D: int,
    group: GroupLike,
    spectrum: SpectrumLike,
    spin: SpinLike,
    G: MetricLike,
    moduli: ModuliValues | None = None,
    *,
    z: VectorLike | MatrixLike,
    elements: ElementsLike = None,
    part: str | None = None,
    eps: float = DEFAULT_EPS,
    dps: int | None = None,
    return_error: bool = False,
) -> Values:
    """The D-dimensional energy density at a point z of the torus, or at an array of points.

    For a scalar it is T_00 only with the curvature coupling 1/4; `CasimirModel.stress_tensor` takes any.
    The potential is sqrt(det G) / |Γ| times its mean. `elements` keeps only the real part of the share of
    some elements, given as themselves or by their place in the group. `part` is "bosons" or "fermions".

    >>> from rfm_numeric import casimir_energy_density
    >>> scalar = {"Bosons": [{"Type": "Scalar"}]}
    >>> klein, square = ["-z1, z2+1/2"], [[1, 0], [0, 1]]
    >>> casimir_energy_density(5, klein, scalar, None, square, z=[[0, 0], [0.25, 0]]).round(6)
    array([-2.740876, -1.094073])
    """
    model = PreparedModel(D, group, spectrum, spin, *metric_and_moduli(G, moduli))
    return model.density(elements, part, z).value(one_point(model.family, moduli), z, eps, dps, return_error)
