"""The one way in which a scan runs: lock its file, find what that lacks, and append each outcome."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain, islice
from typing import Any, Protocol

from .._progress import progress
from .journal import Journal
from .pools.pool import Job, Pool


class Resumable(Protocol):
    """What differs between `scan`, `rfm scan` and the census."""

    def read(self, journal: Journal) -> int | None:
        """Refuse the file of another scan, and change nothing. How many cases are left, if that is known."""

    def rounds(self) -> Iterable[Iterator[Job]]:
        """The jobs that are left. Each round starts when the one before has ended."""

    def prepare(self, journal: Journal, has_work: bool) -> None:
        """Drop an unfinished last line. A file in an old format is brought up to date if there is work."""

    def store(self, journal: Journal, job: Job, result: Any, error: str | None) -> int:
        """Append an outcome, and return how many cases that finishes."""


def resume(work: Resumable, path: str, pool: Pool, description: str) -> None:
    with Journal(path) as journal:
        left = work.read(journal)
        with progress(None, description, left, miniters=0, smoothing=0) as bar:
            for number, jobs in enumerate(work.rounds()):
                first = list(islice(jobs, 1))
                if not number:
                    work.prepare(journal, bool(first))
                with closing(pool.outcomes(chain(first, jobs), bar)) as finished:
                    for job, outcome in finished:
                        bar.update(work.store(journal, job, *outcome))
