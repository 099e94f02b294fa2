from numpy import float64
from numpy.typing import NDArray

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
