"""The scan behind `rfm scan`: one spectrum on many manifolds of a dimension, with every spin structure."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from decimal import Context
from fractions import Fraction
from functools import cache, partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from rfm_algebra import (
    Field,
    Group,
    InputError,
    PrecisionWarning,
    RFMError,
    Spectrum,
    catalogue,
    pin_structures,
    spin_structures,
)
from rfm_algebra._internal import (
    THEORIES,
    FilePath,
    Term,
    as_spectrum,
    brief,
    check_spectrum,
    checked_path,
    determinant,
    integer_metric,
    potential_terms,
    spacetime_dimension,
)
from rfm_algebra.catalogue import FlatManifold

from .._kernel.limits import UNIT_ROUNDOFF
from .._moduli.families import Family
from .._moduli.point import Point
from .._sums.accuracy import checked_eps
from .._sums.terms import TermSum
from .csv_cells import halves
from .csv_layouts import POTENTIALS
from .csv_table import Row, Table
from .journal import Journal
from .pools.choice import Workers
from .pools.pool import Job, error_text
from .resuming import resume

_ROWS_PER_BATCH = 400

# For each manifold's name, the places of some of its spin structures; None stands for bosons alone.
Places = dict[str, list[int | None]]


class Tally(NamedTuple):
    manifolds: int
    rows: int
    new_rows: int
    failures: int


class CatalogueScan:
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

    def run(self, manifolds: Sequence[FlatManifold], path: FilePath, workers: Workers) -> Tally:
        """Add the rows that the file lacks."""
        name, settings = checked_path(path), self._settings
        check_spectrum(self.spectrum, settings["D"], orientable=all(m.betti[-1] for m in manifolds))
        pool = workers.pool(partial(batch_rows, settings["D"], self.spectrum, settings["eps"]))
        self._left: Places = {}
        for manifold in manifolds:  # if it is orientable, its Pin+ structures are its spin structures
            if places := range(manifold.pin_plus_count) if self.spectrum.fermions else [None]:
                self._left[manifold.name] = list(places)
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
            elif name not in others and getattr(catalogue_entry(name), "name", None) != name:
                self._table.reject(number, f"there is no manifold {brief(name)}")
            others.add(name)
        return sum(map(len, left.values()))

    def rounds(self) -> Iterator[Iterator[Job]]:
        """A batch that fails as a whole is done again manifold by manifold, to spare the others."""
        one_by_one = ({name: places} for name, places in self._left.items() if places)
        for batches in (_by_rational_class(self._left), one_by_one):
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


def catalogue_entry(name: str) -> FlatManifold | None:
    try:
        return catalogue.get(name)
    except RFMError:
        return None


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


def batch_rows(D: int, spectrum: Spectrum, eps: float, batch: Places) -> list[Row]:
    """The work of a worker: the computed cells of each row of the batch."""
    rows: list[Row] = []
    with warnings.catch_warnings(action="ignore", category=PrecisionWarning):  # each row has its error bound
        for name, places in batch.items():
            manifold = catalogue.get(name)
            evaluate = _at_unit_volume(D, manifold, spectrum, eps)
            # The gravitino of M-theory or type IIA needs Pin+, which with an orientation is spin.
            structures = spin_structures if manifold.is_orientable() else partial(pin_structures, sign=+1)
            found = () if None in places else structures(manifold)
            for place in places:
                spin = None if place is None else found[place]
                row: Row = {}
                if spin is not None:
                    row["h"], row["lifts"] = halves(spin.h), halves(spin.lifts)
                    row["parallel_spinors"] = spin.parallel_spinors
                try:
                    terms = potential_terms(D, manifold, spectrum, spin)
                    row["potential"], row["error_bound"] = evaluate(terms)
                except (ArithmeticError, ValueError) as error:
                    row["error"] = error_text(error)
                rows.append(row)
    return rows


def _at_unit_volume(
    D: int, group: Group, spectrum: Spectrum, eps: float
) -> Callable[[Sequence[Term]], tuple[float, float]]:
    """From terms to the potential and its error bound, at the multiple of sum R^T R with det G = |Γ|^2."""
    k, shape, digits = group.dimension, integer_metric(group), Context(prec=30)
    scale = digits.power(digits.divide(len(group) ** 2, determinant(shape)), digits.divide(1, k))
    if any(field.mass for field in spectrum):
        family, factor = Family(group, np.array(shape, dtype=object) * Fraction(scale)), 1.0
    else:  # integers are quicker, and without masses V goes like length^(k - D)
        family = Family(group, np.array(shape, dtype=np.float64))
        factor = float(digits.power(scale, digits.divide(k - D, 2)))
    point = Point(family)

    @cache  # many spin structures have the same terms
    def evaluate(terms: Sequence[Term]) -> tuple[float, float]:
        value, bound = TermSum(terms, family).value(point, eps, None, True)
        return factor * value, factor * (bound + 3 * UNIT_ROUNDOFF * abs(value))

    return evaluate
