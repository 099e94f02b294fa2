from collections.abc import Callable, Sequence

from .._arrays import Doubles

ELEMENTARY: list[str]
OPERATIONS: dict[str, int]

class LinearFormulas:
    def __init__(
        self, shape: tuple[int, ...], moduli: int, summands: Sequence[tuple[int, int, float, float]]
    ) -> None: ...
    def at(self, points: Doubles, least_rounding: float) -> tuple[Doubles, Doubles]: ...

def plain_point(x: object, count: int) -> Doubles | None: ...
def doubtful_rows(
    metrics: Doubles, errors: Doubles, dim: int, most_noise: float, most_effect: float
) -> list[tuple[int, float]]: ...
def run(
    steps: bytes,
    calls: list[Callable[..., float]],
    slots: Doubles,
    places: bytes,
    points: Doubles,
    found: Doubles,
) -> None: ...
