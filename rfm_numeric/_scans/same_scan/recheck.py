"""Settling a doubt about a file by computing a few of its cases again."""

import json
import math
import numbers
import re
from collections.abc import Mapping
from contextlib import closing
from itertools import islice
from typing import Any

from rfm_algebra import InputWarning
from rfm_algebra._internal import brief, warn

from ..._progress import progress
from ..json_lines import StoredCases
from ..json_values import Place, decode, leaves
from ..pools.pool import Job, Pool
from ..whole_results import NOT_WHOLE
from .comparison import Comparison

SAMPLE_SIZE = 4
# Releases agree to the accuracy that was asked for, and not to the last digit.
_TOLERANCE = 1e-8
_ROUNDING = 1e-14
# The entries of a critical point that depend on how it was found.
_OF_THE_METHOD = {"flat_threshold", "mass_eigenvectors"}
_OLD_DIGEST = re.compile(r"(?<=>) [0-9a-f]{12}$")

_Leaves = dict[Place, Any]


def cases_to_recheck(stored: StoredCases) -> set[int]:
    """A few stored cases from first to last. Failures and zeros, which many functions share, come last."""

    def rank(index: int) -> int:
        entry = stored.entry(index)
        return 0 if "error" in entry else 1 + any(_outcome(entry).values())

    stride = max(stored.count // (50 * SAMPLE_SIZE), 1)
    ranks = {index: rank(index) for index in islice(stored.indices(), 0, None, stride)}
    best = sorted(ranks, key=lambda index: -ranks[index])[: max(SAMPLE_SIZE, list(ranks.values()).count(2))]
    return {best[i * (len(best) - 1) // (SAMPLE_SIZE - 1)] for i in range(SAMPLE_SIZE if best else 0)}


def recheck(comparison: Comparison, stored: StoredCases, cases: Mapping[int, Any], pool: Pool) -> None:
    """Refuse the call if these cases have other results now, and warn if that leaves a doubt."""
    settings = comparison.header["settings"]
    tolerance = max(_TOLERANCE, 10 * eps if isinstance(eps := settings.get("eps"), float) else 0)
    is_settled = not any(doubt.may_hide for doubt in comparison.doubts)
    for index, now in _computed(pool, cases).items():
        before = _outcome(stored.entry(index))
        if now is None:
            continue
        places = _differences(before, now, tolerance, _ROUNDING)
        # Beside a large number, a small one may be an error bound, or the very result.
        clear = places & _differences(before, now, tolerance, tolerance / 10)
        if clear:  # but a time or a random number differs between any two runs
            clear -= _differences(now, _computed(pool, {index: cases[index]})[index] or now, tolerance, 0)
        if clear:
            place = next(place for place in before if place in clear)
            was, is_now = (brief(side.get(place, next(iter(side.values())))) for side in (before, now))
            error = comparison.changed(
                f"{comparison.subjects()} has changed, as case {index} gave {was} and now gives {is_now}"
            )
            if any(doubt.refuses for doubt in comparison.doubts):
                raise error
            warn(str(error), InputWarning)
            comparison.is_outdated = False  # so that the warning stays
            return
        are_bounds = all(
            _is_error_bound(place, side, tolerance) for place in places for side in (before, now)
        )
        is_settled &= are_bounds or settings.get("return_error") is True
    if not is_settled:
        warn(
            f"{comparison.path} hides whether {comparison.subjects()} has changed. The cases that were "
            "computed again show no clear difference; if you know of a change, start a new file; if you know "
            "of none, pass same_scan=True",
            InputWarning,
        )


def _is_error_bound(place: Place, result: _Leaves, tolerance: float) -> bool:
    """Whether this is the second of a pair such as `return_error` gives. Releases differ in their bounds."""
    value, bound, third = (result.get((*place[:-1], n)) for n in range(3))
    if not (isinstance(value, float) and isinstance(bound, float)):
        return False
    return place[-1] == 1 and third is None and 0 <= bound <= tolerance * abs(value)


def _computed(pool: Pool, cases: Mapping[int, Any]) -> dict[int, _Leaves | None]:
    """None for a result of which a release stored a summary, and which is now an error."""
    jobs = (Job(case, f"case {index}", index) for index, case in cases.items())
    found: dict[int, _Leaves | None] = dict.fromkeys(sorted(cases))
    with progress(None, "checking cases", len(cases)) as bar, closing(pool.outcomes(jobs, bar)) as finished:
        for job, (text, error) in finished:
            if NOT_WHOLE not in (error or ""):
                found[job.label] = _outcome(
                    {"result": json.loads(text)} if error is None else {"error": error}
                )
            bar.update()
    return found


def _outcome(entry: Mapping[str, Any]) -> _Leaves:
    """Each number and text of a result by its place, or the type of an error."""
    if "error" in entry:
        return {("error",): str(entry["error"]).partition(":")[0]}
    found = leaves(decode(entry["result"]), ("result",))
    return {place: _OLD_DIGEST.sub("", leaf) if isinstance(leaf, str) else leaf for place, leaf in found}


def _is_rounded(leaf: Any) -> bool:
    return isinstance(leaf, numbers.Complex) and not isinstance(leaf, numbers.Rational)


def _differences(before: _Leaves, now: _Leaves, tolerance: float, negligible: float) -> set[Place]:
    """The stored places that hold something else now. A record may have gained keys.

    Numbers below the share `negligible` of the largest one are not compared.
    """
    sizes = [abs(leaf) for leaf in before.values() if _is_rounded(leaf) and abs(leaf) < math.inf]
    floor = negligible * max(sizes, default=0)

    def agree(a: Any, b: Any) -> bool:
        if not (_is_rounded(a) and _is_rounded(b)):
            return a == b
        return repr(a) == repr(b) or abs(a - b) <= tolerance * abs(a) < math.inf or abs(a) + abs(b) <= floor

    compared = (place for place in before if _OF_THE_METHOD.isdisjoint(place))
    return {place for place in compared if place not in now or not agree(before[place], now[place])}
