from numpy import float64
from numpy.typing import NDArray

from .threads import StopFlag

MAX_DIMENSION: int

class PreparedTerm:
    def __init__(
        self,
        dim: int,
        ambient: int,
        vectors: NDArray[float64],
        denominator: float,
        shift: NDArray[float64],
        phase: NDArray[float64],
        s: float,
        angle: float,
        weight: float,
        mass: float = 0.0,
    ) -> None: ...

def potential(
    terms: tuple[PreparedTerm, ...],
    dim: int,
    metric: NDArray[float64],
    eps: float,
    flag: StopFlag | None = None,
    line: NDArray[float64] | None = None,
) -> tuple[float, float, float]: ...
def derivatives(
    terms: tuple[PreparedTerm, ...],
    dim: int,
    metric: NDArray[float64],
    eps: float,
    changes: NDArray[float64],
    count: int,
    hessian_size: int,
    first: NDArray[float64],
    second: NDArray[float64],
    flag: StopFlag | None = None,
    line: NDArray[float64] | None = None,
    line_changes: NDArray[float64] | None = None,
    allowances: bool = False,
) -> tuple[float, float, float]: ...
def lattice_sum(
    dim: int,
    c: NDArray[float64],
    h: NDArray[float64],
    s: float,
    metric: NDArray[float64],
    eps: float,
    alpha: float,
) -> tuple[complex, float, float, float]: ...
def plain_lattice_sum(c: object, h: object, s: object, metric: object, eps: object) -> complex | None: ...
def inspect_metric(
    dim: int, metric: NDArray[float64], rotations: NDArray[float64], count: int
) -> tuple[float, float, int]: ...
def add_shifted_sums(
    term: PreparedTerm,
    slope: NDArray[float64],
    metric: NDArray[float64],
    points: NDArray[float64],
    count: int,
    eps: float,
    alpha: float,
    sums: NDArray[float64],
    line: NDArray[float64] | None = None,
) -> None: ...
def add_shifted_moments(
    term: PreparedTerm,
    slope: NDArray[float64],
    metric: NDArray[float64],
    points: NDArray[float64],
    count: int,
    eps: float,
    sums: NDArray[float64],
    moments: NDArray[float64],
    bounds: NDArray[float64],
    line: NDArray[float64] | None = None,
) -> None: ...
def variants() -> list[str]: ...
def use_variant(name: str) -> None: ...
def scaled_upper_gamma(a: float, x: float) -> float: ...
