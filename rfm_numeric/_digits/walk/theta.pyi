from collections.abc import Sequence

from ..poisson_series import Level

MAX_SQUARINGS: int
SPARE_LIMBS: int

class Walk:
    def __init__(
        self,
        levels: Sequence[Level],
        roots: Sequence[tuple[int, int, int]],
        growth: int,
        limbs: int,
        *,
        moments: bool,
        mirrored: bool,
        omit_origin: bool,
    ) -> None: ...
    def advance(self, schedule: bytes) -> tuple[list[int], int, int]: ...
