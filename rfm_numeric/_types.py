"""Names for what public functions accept and return, beside those of the exact side."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, Protocol, Required, TypeAlias, TypedDict

from rfm_algebra._internal import MatrixLike, NumberLike, VectorLike

if TYPE_CHECKING:
    import mpmath
    import sympy

Modulus: TypeAlias = "sympy.Symbol | str"
ModuliLike: TypeAlias = "Sequence[Modulus] | Modulus | None"
# A mapping's keys are moduli. They are left open, as mappings are invariant in them.
ModuliValues: TypeAlias = Mapping[Any, NumberLike]


class FoundPoint(Protocol):
    """A `CriticalPoint`, as the layers below it know it."""

    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def moduli(self) -> Any: ...
    @property
    def metric(self) -> Any: ...


PointLike: TypeAlias = ModuliValues | VectorLike | NumberLike | FoundPoint | MatrixLike | None
BatchLike: TypeAlias = Mapping[Any, VectorLike | NumberLike] | Sequence[ModuliValues] | MatrixLike

# What cannot be a batch. An array can: its shape decides.
Scalar: TypeAlias = int | float | str | Fraction | Decimal
OneVector: TypeAlias = Sequence[Scalar]
OnePoint: TypeAlias = Mapping[Any, Scalar] | OneVector | Scalar | FoundPoint | None

# What `dps` returns: an mpmath number, or for a batch an array of them.
Digits: TypeAlias = "mpmath.mpf"
# A float, such digits, or an array of either.
Values: TypeAlias = Any


# The keywords of every sum, in the combinations that decide the type of its result.
class InDoubles(TypedDict, total=False):
    eps: float
    dps: None
    return_error: Literal[False]


class InDoublesWithBound(TypedDict, total=False):
    eps: float
    dps: None
    return_error: Required[Literal[True]]


class WithoutBound(TypedDict, total=False):
    eps: float
    dps: int | None
    return_error: Literal[False]


class WithBound(TypedDict, total=False):
    eps: float
    dps: int | None
    return_error: Required[Literal[True]]


class AnyAccuracy(TypedDict, total=False):
    eps: float
    dps: int | None
    return_error: bool
