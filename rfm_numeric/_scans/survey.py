"""The scan behind `rfm scan`: one spectrum on many manifolds of a dimension, with every spin structure."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from rfm_algebra import Field, InputError, RFMError, Spectrum, catalogue
from rfm_algebra._internal import (
    THEORIES,
    FilePath,
    as_spectrum,
    brief,
    check_spectrum,
    checked_path,
    spacetime_dimension,
)
from rfm_algebra.catalogue import FlatManifold

from .._sums.accuracy import checked_eps
from .feeding import Job
from .journal import Journal
from .layouts import POTENTIALS
from .pools import ClientLike, make_pool
from .potentials import Places, batch_rows
from .resuming import resume
from .table import Row, Table

_ROWS_PER_BATCH = 400


class Tally(NamedTuple):
    manifolds: int
    rows: int
    new_rows: int
    failures: int


class Survey:
    """Checked settings. Which manifolds a run covers is none of them, so a later run may cover more."""

    def __init__(
        self, family: str, k: int, spectrum: str, D: int | None, eps: float, mass: str | None
    ) -> None:
        self.spectrum = as_spectrum(spectrum)
        name = self.spectrum.theory or "scalar"
        if mass is not None:
            if self.spectrum.theory:
                raise InputError(f"the fields of {name} are massless; --mass is for the spectrum scalar")
            self.spectrum = Spectrum([field := Field("scalar", mass=mass)])
            name += f" of mass {field.mass}" * bool(field.mass)
        if D is None and name not in THEORIES:
            raise InputError("the spectrum scalar exists in any dimension; choose one with -D")
        D = spacetime_dimension(THEORIES[name].D if D is None else D, k)
        check_spectrum(self.spectrum, D, orientable=True)
        self._settings: dict[str, Any] = {
            "family": family,
            "dimension": k,
            "spectrum": name,
            "D": D,
            "eps": checked_eps(eps),
        }

    def _places(self, manifold: FlatManifold) -> list[int | None]:
        if not self.spectrum.fermions:
            return [None]
        return list(range(manifold.pin_plus_count))  # the spin structures, if it is orientable

    def run(
        self,
        manifolds: Sequence[FlatManifold],
        path: FilePath,
        processes: int | None,
        client: ClientLike | None,
        timeout: float | None,
    ) -> Tally:
        """Add the rows that the file lacks."""
        name, settings = checked_path(path), self._settings
        check_spectrum(self.spectrum, settings["D"], orientable=all(m.betti[-1] for m in manifolds))
        work = partial(batch_rows, settings["D"], self.spectrum, settings["eps"])
        pool = make_pool(work, processes, client, timeout)
        self._left = {manifold.name: places for manifold in manifolds if (places := self._places(manifold))}
        total = sum(map(len, self._left.values()))
        self._new_rows = self._failures = 0
        resume(self, name, pool, "scan")
        return Tally(len(self._left), total, self._new_rows, self._failures)

    def read(self, journal: Journal) -> int:
        self._table, left, others = Table(journal.path, journal.file, [POTENTIALS]), self._left, set()
        for number, row in self._table.rows_of_scan(self._settings, left):
            if (name := row["name"]) in left and row["spin_structure"] in left[name]:
                left[name].remove(row["spin_structure"])
                self._failures += row["error"] is not None
            elif name in left:
                self._table.reject(number, "its spin_structure does not exist, or has a row already")
            elif name not in others and not _is_in_the_catalogue(name):
                self._table.reject(number, f"there is no manifold {brief(name)}")
            others.add(name)
        return sum(map(len, left.values()))

    def rounds(self) -> Iterator[Iterator[Job]]:
        """A batch that fails as a whole is done again manifold by manifold, to spare the others."""
        for batches in (_by_rational_class(self._left), _one_by_one(self._left)):
            yield (Job(batch, " and ".join(list(batch)[:2])) for batch in batches)

    def prepare(self, journal: Journal, has_work: bool) -> None:
        self._table.prepare(journal, has_work)

    def store(self, journal: Journal, job: Job, result: list[Row] | None, error: str | None) -> int:
        if error is not None and len(job.case) > 1:
            return 0
        orders = {name: catalogue.get(name).holonomy_order for name in job.case}
        known = [
            {"name": name, "holonomy_order": orders[name], "spin_structure": place}
            for name, places in job.case.items()
            for place in places
        ]
        computed = result or [{"error": error}] * len(known)
        self._table.append(journal, (a | b | self._settings for a, b in zip(known, computed, strict=True)))
        self._left.update({name: [] for name in job.case})
        self._new_rows += len(known)
        self._failures += sum("error" in cells for cells in computed)
        return len(known)


def _is_in_the_catalogue(name: str) -> bool:
    try:
        return catalogue.get(name).name == name
    except RFMError:
        return False


def _by_rational_class(left: Places) -> Iterator[Places]:
    """Manifolds whose names start alike share rotations, whose exact work a worker does only once."""
    for _, names in groupby([name for name in left if left[name]], key=lambda name: name.split(".")[:2]):
        batch: Places = {}
        for name in names:
            if sum(map(len, batch.values())) >= _ROWS_PER_BATCH:
                yield batch
                batch = {}
            batch[name] = left[name]
        yield batch


def _one_by_one(left: Places) -> Iterator[Places]:
    for name in left:
        if left[name]:
            yield {name: left[name]}
