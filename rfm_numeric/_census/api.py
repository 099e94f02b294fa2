"""`census`."""

from collections.abc import Iterable
from typing import Any

from rfm_algebra._internal import FilePath

from .._scans import read_scan
from .._scans.pools import ClientLike
from .manifolds import ManifoldsLike
from .plan import DEFAULT_FLUXES, Plan
from .run import run_census


def census(
    manifolds: ManifoldsLike,
    path: FilePath,
    *,
    spectrum: str,
    flux: str | Iterable[str],
    fluxes: int = DEFAULT_FLUXES,
    starts: int | None = None,
    seed: int = 0,
    stable: bool = False,
    axions: bool = False,
    processes: int | None = None,
    client: ClientLike | None = None,
    timeout: float | None = None,
) -> list[dict[str, Any]]:
    """Search manifolds for vacua, with every modulus of the metric free, and return the rows of `path`.

    A manifold is an entry of the catalogue or its name, a `Group`, or the path of a group file or a model
    file. A case is a manifold, a spin structure without parallel spinors, and one of the `fluxes` shortest
    primitive fluxes of each field that `flux` names. It is searched from `starts` random starts, with
    kappa = 1. `stable=True` looks for stable vacua only, and `axions=True` lets the axions move too.

    Each distinct critical point gets a row of the CSV file `path`; a case without any gets one whose "energy"
    is None. The census is a scan: the same call resumes it, and the last three arguments are those of `scan`.

    >>> import pathlib, tempfile
    >>> from rfm_numeric import census
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rows = census("T4", pathlib.Path(folder, "T4.csv"), spectrum="m-theory", flux="G4", processes=1)
    >>> len({row["h"] for row in rows}), rows[0]["quanta"]
    (15, {'G4': (1,)})
    """
    plan = Plan(manifolds, spectrum, flux, fluxes, starts, seed, stable, axions)
    run_census(plan, path, processes, client, timeout)
    return sorted(read_scan(path), key=_place)


def _place(row: dict[str, Any]) -> tuple[Any, ...]:
    return row["name"], row["h"], row["lifts"], list(row["quanta"].values()), row["point"]
