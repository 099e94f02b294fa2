"""`scan` and `read_scan`."""

import copy
import inspect
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import closing, suppress
from functools import partial
from itertools import chain, islice
from typing import Any

from rfm_algebra import InputError
from rfm_algebra._formats.text import checked_path
from rfm_algebra._numbers import brief, is_sequence

from .._progress import progress
from . import table
from .feeding import Job, outcomes
from .identity import identify, other_scan, require_same
from .journal import Journal, open_results, starts_like
from .pools import make_pool
from .results import START, Records, StoredCases, case_line, header_line
from .values import canonical, encode
from .worker import error_text


def scan(
    function: Callable[..., Any],
    cases: Iterable[Any],
    path: Any,
    *,
    settings: Mapping[str, Any] | None = None,
    processes: int | None = None,
    client: Any = None,
) -> Sequence[dict[str, Any]]:
    """Call `function(case, **settings)` for each case in parallel, and return the records of `read_scan`.

    Each result, or the error of a case that fails, is appended to the JSON lines file `path`. The same call
    resumes a scan that was stopped; one with another function, settings or cases is refused. The work runs on
    `processes` local processes, by default one for each core, or on `client`: a `distributed.Client` or any
    `concurrent.futures.Executor`.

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
    identity, pool = identify(bound), make_pool(partial(_result_text, bound), processes, client)
    total = len(cases) if isinstance(cases, Sized) else None
    with Journal(name) as journal:
        stored = StoredCases(name, journal.file)
        if stored.header is not None:
            require_same(name, stored.header, identity)
        jobs = _jobs_left(name, stored, cases)
        journal.append(header_line(identity) if stored.header is None else "")
        left = None if total is None else total - stored.count
        with progress(None, "scan", left) as bar, closing(outcomes(pool, jobs)) as finished:
            for job, (result, error) in finished:
                journal.append(case_line(job.label[0], job.label[1], result, error))
                bar.update()
    return read_scan(name)


def read_scan(path: Any) -> Sequence[dict[str, Any]]:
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
    if starts_like(file, START):
        return Records(name, file)
    with file:
        return [row for _, row in table.read_rows(name, file)]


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
    signature = None
    with suppress(ValueError):  # some built-in functions have none
        signature = inspect.signature(function, follow_wrapped=False)
    try:
        if signature is not None:
            signature.bind(None, **settings)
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


def _result_text(function: Callable[[Any], Any], case: Any) -> str:
    return json.dumps(encode(function(case)))


def _job(index: int, case: Any) -> Job:
    try:
        stored = encode(case)
        canonical(stored)
        # A generator may change the object that it has yielded before a worker gets it.
        return Job(copy.deepcopy(case), (index, stored))
    except (RecursionError, TypeError, ValueError) as error:
        raise InputError(f"case {index} cannot be stored and sent to a worker: {error_text(error)}") from None


def _jobs_left(path: str, stored: StoredCases, cases: Iterable[Any]) -> Iterator[Job]:
    """The cases without a result. Those that have one are all compared with the file before this returns."""
    numbered, gaps, index = enumerate(cases), [], -1
    for index, case in islice(numbered, stored.end):
        if not (offset := stored.offset(index)):
            gaps.append(_job(index, case))
        elif canonical(before := stored.entry_at(offset)["case"]) != canonical(now := encode(case)):
            raise other_scan(path, f"case {index} was {brief(before)} and is now {brief(now)}")
    if index + 1 < stored.end:
        raise other_scan(path, f"it has {stored.end} cases or more, and now there are {index + 1}")
    return chain(gaps, (_job(index, case) for index, case in numbered))
