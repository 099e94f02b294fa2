"""`scan` and `read_scan`."""

import copy
import gc
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import Any

from rfm_algebra import InputError
from rfm_algebra._internal import FilePath, brief, checked_path, flag, is_sequence

from .._progress import progress
from .csv_layouts import LAYOUTS
from .csv_table import Table
from .journal import Journal, open_results, other_scan
from .json_lines import Records, StoredCases, case_line, holds_json
from .json_values import digest, encode
from .pools.choice import ClientLike, Workers
from .pools.pool import Job, Pool, error_text
from .resuming import resume
from .same_scan.comparison import Comparison, Doubt
from .same_scan.fingerprints import fingerprint
from .same_scan.identity import Call, identity
from .same_scan.recheck import SAMPLE_SIZE, cases_to_recheck, recheck
from .whole_results import result_text

_LATER_CASES = Doubt("a later case", may_hide=True)


def scan(
    function: Callable[..., Any],
    cases: Iterable[object],
    path: FilePath,
    *,
    settings: Mapping[str, object] | None = None,
    processes: int | None = None,
    client: ClientLike | None = None,
    timeout: float | None = None,
    same_scan: bool = False,
) -> Sequence[dict[str, Any]]:
    """Call `function(case, **settings)` for each case in parallel, and return the records of `read_scan`.

    Each result, or the error of a case that fails, is appended to the JSON lines file `path`. The same call
    resumes a scan that was stopped; one with another function, settings or cases is refused. The work runs on
    `processes` local processes, by default one for each core, or on `client`: a `distributed.Client` or any
    `concurrent.futures.Executor`. On local processes, a case that takes more than `timeout` seconds is
    stopped, and recorded as a failure.

    `same_scan=True` vouches that the file's results are those of this call. The function and its code are
    then not compared, and no case is computed again as a check. Other values of settings or cases are still
    refused.

    >>> import math, pathlib, tempfile
    >>> from rfm_numeric import scan
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for record in scan(math.sqrt, [4, "9"], pathlib.Path(folder, "roots.jsonl")):
    ...         print(record)
    {'index': 0, 'case': 4, 'result': 2.0, 'error': None}
    {'index': 1, 'case': '9', 'error': 'TypeError: must be real number, not str'}
    """
    name = checked_path(path)
    if name.lower().endswith(".csv"):
        raise InputError(
            f"scan writes JSON lines, so {name} should end in .jsonl; pandas.DataFrame(records).to_csv "
            "makes a CSV file"
        )
    bound, cases = _bound(function, settings), _checked_cases(cases)
    pool = Workers(processes, client, timeout).pool(partial(result_text, bound))
    resume(_FunctionScan(Call(bound), cases, pool, flag(same_scan, "same_scan")), name, pool, "scan")
    return read_scan(name)


def read_scan(path: FilePath) -> Sequence[dict[str, Any]]:
    """The finished cases of a file from `scan` or `rfm scan`, as dicts that `pandas.DataFrame` takes.

    A record of `scan` has "index", "case", "result" and "error", which is None on success. A case or a result
    that is a mapping is spread over keys of its own. The records are in the order of the cases, and are read
    from the file as they are used. The scan may still be running.

    >>> import pathlib, tempfile
    >>> from rfm_numeric import read_scan, scan
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sizes.jsonl")
    ...     _ = scan(len, [{"N": 1, "R": 0.5}], path)
    ...     read_scan(path)[0]
    {'index': 0, 'N': 1, 'R': 0.5, 'result': 2, 'error': None}
    """
    name = checked_path(path)
    file = open_results(name, "rb")
    if holds_json(name, file):
        return Records(name, file)
    was_collecting = gc.isenabled()
    gc.disable()  # rows hold no cycles, and searching the growing list for them takes a fifth of the time
    try:
        with file:
            return [row for _, row in Table(name, file, LAYOUTS).rows()]
    finally:
        if was_collecting:
            gc.enable()


def _bound(function: Any, settings: Any) -> Callable[[Any], Any]:
    if not callable(function):
        raise InputError(
            f"scan takes a function, then the cases, then the file; {brief(function)} is no function"
        )
    settings = {} if settings is None else settings
    if not isinstance(settings, Mapping) or not all(isinstance(key, str) for key in settings):
        raise InputError(
            f'settings must map argument names to values, as in {{"D": 11}}, not {brief(settings)}'
        )
    try:
        with suppress(ValueError):  # some built-in functions have no signature
            inspect.signature(function, follow_wrapped=False).bind(None, **settings)
    except TypeError as error:
        raise InputError(f"the function must take one case, and the settings as keywords: {error}") from None
    return partial(function, **settings)


def _checked_cases(cases: Any) -> Iterable[Any]:
    if hasattr(cases, "columns") and hasattr(cases, "to_dict"):  # a DataFrame iterates over its column names
        return cases.to_dict("records")
    if not is_sequence(cases):
        raise InputError(
            f"the cases must be a list, array or generator with the same order each time, not {brief(cases)}"
        )
    return cases


def _job(index: int, case: Any) -> Job:
    try:
        label = {"index": index, "case": encode(case)}
        if (own := digest(identity(case))) != digest(label["case"]):
            label["identity"] = own
        if (found := fingerprint(case)) is not None:
            label["fingerprint"] = found.stored()
        # A generator may change the object that it has yielded before a worker gets it.
        return Job(copy.deepcopy(case), f"case {index}", label)
    except (RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"case {index} cannot be stored and sent to a worker: {error_text(error)}") from None


class _FunctionScan:
    def __init__(self, call: Call, cases: Iterable[Any], pool: Pool, is_vouched_for: bool) -> None:
        self._call, self._cases, self._pool, self._is_vouched_for = call, cases, pool, is_vouched_for

    def read(self, journal: Journal) -> int | None:
        self._stored = StoredCases(journal.path, journal.file)
        self._comparison = Comparison(journal.path, self._stored.header, self._call, self._is_vouched_for)
        self._jobs = self._jobs_left(self._comparison, self._stored)
        return len(self._cases) - self._stored.count if isinstance(self._cases, Sized) else None

    def _jobs_left(self, comparison: Comparison, stored: StoredCases) -> Iterator[Job]:
        """The cases without a result. Those that have one are all compared with the file first."""
        numbered, gaps, index = enumerate(self._cases), [], -1
        chosen = cases_to_recheck(stored) if comparison.doubts else set()
        sample: dict[int, Any] = {}
        for index, case in progress(islice(numbered, stored.end), "comparing cases", stored.end):
            if index not in stored:
                gaps.append(_job(index, case))
                continue
            if (doubt := comparison.compare_case(stored.entry(index), case)) is not None:
                if len(sample) < 2 * SAMPLE_SIZE:  # computing it again settles it
                    comparison.doubts.append(doubt._replace(may_hide=False))
                    chosen.add(index)
                elif doubt.may_hide and _LATER_CASES not in comparison.doubts:
                    comparison.doubts.append(_LATER_CASES)
            if index in chosen:
                sample[index] = copy.deepcopy(case)
        if index + 1 < stored.end:
            counts = f"it has {stored.end} cases or more, and now there are {index + 1}"
            raise other_scan(comparison.path, counts)
        if sample:
            recheck(comparison, stored, sample, self._pool)
        return chain(gaps, (_job(index, case) for index, case in numbered))

    def rounds(self) -> list[Iterator[Job]]:
        return [self._jobs]

    def prepare(self, journal: Journal, has_work: bool) -> None:
        renews_header = self._is_vouched_for or (self._comparison.is_outdated and has_work)
        self._stored.prepare(journal, self._comparison.header, renews_header)

    def store(self, journal: Journal, job: Job, result: str | None, error: str | None) -> int:
        journal.append(case_line(job.label, result, error))
        return 1
