# Which arguments give a float, an array or a pair. Type checkers read this file in place of model.py.

from typing import Unpack, overload

import sympy

from rfm_algebra import Element, Field, Group, Spectrum, SpinStructure
from rfm_algebra._internal import (
    ElementsLike,
    GroupLike,
    MatrixLike,
    MetricLike,
    NumberLike,
    SpectrumLike,
    SpinLike,
    VectorLike,
)

from .._arrays import Doubles
from .._levels import KaluzaKleinLevel
from .._types import (
    AnyAccuracy,
    BatchLike,
    InDoubles,
    InDoublesWithBound,
    ModuliLike,
    OnePoint,
    OneVector,
    PointLike,
    Scalar,
    Values,
    WithBound,
    WithoutBound,
)
from .prepared import PreparedModel
from .stress_tensor import StressTensor

class CasimirModel:
    def __init__(
        self,
        D: int,
        group: GroupLike,
        spectrum: SpectrumLike,
        spin: SpinLike,
        metric: MetricLike | VectorLike | None = None,
        moduli: ModuliLike = None,
    ) -> None: ...
    @property
    def D(self) -> int: ...
    @property
    def group(self) -> Group: ...
    @property
    def spectrum(self) -> Spectrum: ...
    @property
    def spin(self) -> SpinStructure | tuple[sympy.Rational, ...] | None: ...
    @property
    def moduli(self) -> tuple[sympy.Symbol, ...]: ...
    @property
    def metric(self) -> sympy.ImmutableMatrix: ...
    @overload
    def potential(self, x: OnePoint = None, **accuracy: Unpack[InDoubles]) -> float: ...
    @overload
    def potential(
        self, x: OnePoint = None, **accuracy: Unpack[InDoublesWithBound]
    ) -> tuple[float, float]: ...
    @overload
    def potential(
        self, x: PointLike | BatchLike = None, **accuracy: Unpack[WithBound]
    ) -> tuple[Values, Values]: ...
    @overload
    def potential(self, x: PointLike | BatchLike = None, **accuracy: Unpack[AnyAccuracy]) -> Values: ...
    @overload
    def contributions(self, x: OnePoint = None, **accuracy: Unpack[InDoubles]) -> dict[Element, float]: ...
    @overload
    def contributions(
        self, x: OnePoint = None, **accuracy: Unpack[InDoublesWithBound]
    ) -> dict[Element, tuple[float, float]]: ...
    @overload
    def contributions(
        self, x: PointLike | BatchLike = None, **accuracy: Unpack[WithBound]
    ) -> dict[Element, tuple[Values, Values]]: ...
    @overload
    def contributions(
        self, x: PointLike | BatchLike = None, **accuracy: Unpack[AnyAccuracy]
    ) -> dict[Element, Values]: ...
    @overload
    def free_energy(
        self, x: OnePoint = None, *, temperature: Scalar, **accuracy: Unpack[InDoubles]
    ) -> float: ...
    @overload
    def free_energy(
        self, x: OnePoint = None, *, temperature: Scalar, **accuracy: Unpack[InDoublesWithBound]
    ) -> tuple[float, float]: ...
    @overload
    def free_energy(
        self,
        x: PointLike | BatchLike = None,
        *,
        temperature: NumberLike | VectorLike | MatrixLike,
        **accuracy: Unpack[WithBound],
    ) -> tuple[Values, Values]: ...
    @overload
    def free_energy(
        self,
        x: PointLike | BatchLike = None,
        *,
        temperature: NumberLike | VectorLike | MatrixLike,
        **accuracy: Unpack[AnyAccuracy],
    ) -> Values: ...
    @overload
    def energy_density(
        self,
        x: PointLike,
        z: OneVector,
        *,
        elements: ElementsLike = None,
        part: str | None = None,
        **accuracy: Unpack[InDoubles],
    ) -> float: ...
    @overload
    def energy_density(
        self,
        x: PointLike,
        z: OneVector,
        *,
        elements: ElementsLike = None,
        part: str | None = None,
        **accuracy: Unpack[InDoublesWithBound],
    ) -> tuple[float, float]: ...
    @overload
    def energy_density(
        self,
        x: PointLike,
        z: VectorLike | MatrixLike,
        *,
        elements: ElementsLike = None,
        part: str | None = None,
        **accuracy: Unpack[WithBound],
    ) -> tuple[Values, Values]: ...
    @overload
    def energy_density(
        self,
        x: PointLike,
        z: VectorLike | MatrixLike,
        *,
        elements: ElementsLike = None,
        part: str | None = None,
        **accuracy: Unpack[AnyAccuracy],
    ) -> Values: ...
    @overload
    def stress_tensor(
        self,
        x: PointLike = None,
        z: VectorLike | MatrixLike | None = None,
        *,
        xi: NumberLike = 0,
        elements: ElementsLike = None,
        **accuracy: Unpack[WithoutBound],
    ) -> StressTensor: ...
    @overload
    def stress_tensor(
        self,
        x: PointLike = None,
        z: VectorLike | MatrixLike | None = None,
        *,
        xi: NumberLike = 0,
        elements: ElementsLike = None,
        **accuracy: Unpack[WithBound],
    ) -> tuple[StressTensor, StressTensor]: ...
    @overload
    def stress_tensor(
        self,
        x: PointLike = None,
        z: VectorLike | MatrixLike | None = None,
        *,
        xi: NumberLike = 0,
        elements: ElementsLike = None,
        **accuracy: Unpack[AnyAccuracy],
    ) -> StressTensor | tuple[StressTensor, StressTensor]: ...
    def kaluza_klein_levels(
        self,
        x: PointLike = None,
        count: int | None = None,
        *,
        max_mass: NumberLike | None = None,
        field: Field | int | None = None,
    ) -> list[KaluzaKleinLevel]: ...
    def gradient(self, x: PointLike | BatchLike = None, *, eps: float = ...) -> Doubles: ...
    def hessian(self, x: PointLike | BatchLike = None, *, eps: float = ...) -> Doubles: ...

def prepared(model: CasimirModel) -> PreparedModel: ...
