"""A plan, made ready for any number of threads."""

from collections import deque
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Doubles
from .._kernel.compiled import variants
from .shell_plan import Plan

if TYPE_CHECKING:
    from .loops_portable import Evaluator

_IDLE_EVALUATORS = 2


@cache
def fastest_loops() -> "type[Evaluator]":
    has_avx2 = "avx2" in variants() and find_spec(f"{__package__}.loops_avx2")
    return import_module(f"{__package__}.loops_{'avx2' if has_avx2 else 'portable'}").Evaluator


class ShellSum:
    """Each caller borrows an evaluator with a cache of its own. No bit of a result depends on what that
    holds, so nothing needs a lock."""

    def __init__(self, plan: Plan, loops: "type[Evaluator] | None" = None) -> None:
        self.plan, self._loops = plan, loops or fastest_loops()
        self._idle = deque([self._loops(plan)], maxlen=_IDLE_EVALUATORS)

    @property
    def cached_bytes(self) -> int:
        return sum(evaluator.cached_bytes for evaluator in list(self._idle))

    def _borrowed(self) -> "Evaluator":
        try:
            return self._idle.pop()
        except IndexError:
            return self._loops(self.plan)

    def value(self, metric: Doubles, lines: Doubles, eps: float) -> tuple[float, float, float] | None:
        """With its truncation bound and its rounding allowance; None if the point is declined."""
        evaluator = self._borrowed()
        found = evaluator.value(metric, lines, eps)
        self._idle.append(evaluator)
        return found

    def fill(
        self, inputs: Sequence[Doubles], eps: float, outputs: Sequence[Doubles], headroom: float = 1
    ) -> list[int]:
        """From a batch of metrics, lines and changes of each: rows of what `value` gives, of the derivatives
        along the changes, and of the second derivatives among the leading ones. Two more outputs get the
        likely errors of their parts along lines. It cuts off at eps / headroom. Returns declined rows."""
        evaluator = self._borrowed()
        declined = evaluator.fill([np.ascontiguousarray(x) for x in inputs], eps, outputs, headroom)
        self._idle.append(evaluator)
        return declined
