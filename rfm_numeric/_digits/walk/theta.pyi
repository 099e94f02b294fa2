from collections.abc import Sequence

from ..series import Level

SPARE_LIMBS: int

class Walk:
    def __init__(
        self,
        levels: Sequence[Level],
        roots: Sequence[tuple[int, int]],
        limbs: int,
        *,
        moments: bool,
        mirrored: bool,
        omit_origin: bool,
    ) -> None: ...
    def evaluate(self, baselines: list[int], depth: float, guard_bits: float) -> tuple[list[int], int]: ...
