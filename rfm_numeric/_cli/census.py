"""Search flat manifolds, spin structures and quantised fluxes for vacua.

Each critical point gets a row of the CSV file, and the best vacua are printed at the end, stable ones first.
The same command resumes a census that was stopped. A NAME may also be a group file or a model file. Dimension
7 means the manifolds with cyclic holonomy, unless --non-cyclic is given.
"""

import argparse
from typing import TYPE_CHECKING, Any

from rfm_algebra import InputError, InputWarning
from rfm_algebra._internal import warn

from .._progress import stopwatch
from .layout import counted
from .selection import add_filters, chosen_family, filters, selected
from .workers import add_workers, preparing, workers

if TYPE_CHECKING:
    from .._census.census_plan import Plan

_BEST = 10
_SETTINGS = (
    "spectrum",
    "flux",
    "fluxes",
    "starts",
    "seed",
    "stable",
    "axions",
    "dimension",
    "names",
    "count",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--spectrum", metavar="NAME", help="m-theory, type-iia or type-iib")
    add("--flux", action="append", metavar="FIELD", help="such as G4; repeat it for several fields")
    add("--fluxes", type=int, metavar="N", help="how many of the shortest fluxes of each field (default: 12)")
    add("--stable", action="store_true", default=None, help="look for stable vacua only, which is quicker")
    add("--axions", action="store_true", default=None, help="let the axions move in the search")
    file = parser.add_mutually_exclusive_group().add_argument
    file("--out", metavar="FILE.csv", help="the file to write or resume")
    file("--read", metavar="FILE.csv", help="search nothing, and report on this file")
    add("--count", action="store_true", default=None, help="only say how many cases there are")
    add_filters(parser)
    add("--starts", type=int, metavar="N", help="random starts for each case")
    add("--seed", type=int, metavar="N", help="of the starts (default: 0)")
    add_workers(parser, "the fluxes of one spin structure")
    add("--best", type=int, default=_BEST, metavar="N", help="how many vacua to print (default: %(default)s)")
    add("--plot", metavar="FILE.png", help="draw energy against shortest geodesic")
    add("--line", type=int, metavar="N", help="with --read, print that line of the file as a model file")


def run(options: argparse.Namespace) -> None:
    if options.best < 0:
        raise InputError(f"--best is {options.best}; give a number of vacua, or 0")
    if options.plot is not None:  # now, and not after the search
        _figures()
    if options.line is not None and options.plot is not None:
        raise InputError("give --line or --plot, not both")
    if options.read is not None:
        if filters(options) or any(getattr(options, key) not in (None, []) for key in _SETTINGS):
            raise InputError("--read searches nothing; it takes only --best, --plot and --line")
        _report(options.read, options)
        return
    if options.line is not None:
        raise InputError("--line needs --read, with the file of a census")
    with preparing():
        from .._census.census_scan import run_census

        plan = _plan(options)
    structures = sum(len(cases.structures) for cases in plan.manifolds.values())
    print(
        f"{counted(len(plan), 'case')}: {counted(len(plan.manifolds), 'manifold')} with "
        f"{counted(structures, 'spin structure')}; {counted(plan.settings['starts'], 'start')} a case",
        flush=True,
    )
    if not options.count:
        with workers(options) as where:
            run_census(plan, options.out, where)
        _report(options.out, options)


def _plan(options: argparse.Namespace) -> "Plan":
    from rfm_algebra._internal import LAST_CYCLIC_DIMENSION

    from .._census.census_plan import DEFAULT_FLUXES, Plan

    given = {
        "--spectrum": options.spectrum,
        "--flux": options.flux,
        "--dimension (or names of manifolds)": options.names or options.dimension is not None,
        "--out": options.out or options.count,
    }
    if missing := [flag for flag, value in given.items() if not value]:
        raise InputError(f"a census needs {', '.join(missing)}; see rfm census --help")
    if options.orientable is False or options.spin is False:
        raise InputError("a census covers spin manifolds only; leave out --no-orientable and --no-spin")
    if not options.names:
        options.spin = True
        options.cyclic |= options.dimension == LAST_CYCLIC_DIMENSION and not chosen_family(options)
    fields = [name for text in options.flux for name in text.replace(",", " ").split()]
    fluxes = DEFAULT_FLUXES if options.fluxes is None else options.fluxes
    filters(options)  # which refuses filters beside names
    settings = fluxes, options.starts, options.seed or 0, bool(options.stable), bool(options.axions)
    return Plan(options.names or selected(options), options.spectrum, fields, *settings)


def _report(path: str, options: argparse.Namespace) -> None:
    from .._census.ranking import Vacua
    from .._census.user_rows import rows_in_file
    from .census_summary import summary

    if options.line is not None:
        _print_model_file(path, options.line)
        return
    vacua = Vacua(rows_in_file(path), options.best if options.plot is None else None)
    found = vacua.best()
    print(summary(path, vacua, found[: options.best]))
    if options.plot is not None and found:
        with stopwatch("drawing"):
            _plot(found, options.plot)
    elif options.plot is not None:
        warn(f"there is no point to draw, so {options.plot} is not written", InputWarning)
    if vacua.failures:
        raise InputError(f'{counted(vacua.failures, "case")} failed; the column "error" of {path} says why')


def _print_model_file(path: str, line: int) -> None:
    from .._census import model_file_text
    from .._census.user_rows import rows_in_file

    first = last = 0
    for row in rows_in_file(path):
        if row["line"] == line:
            print(model_file_text(row), end="")
            return
        first, last = first or row["line"], row["line"]
    held = f"they are on lines {first} to {last}" if first else "it has none"
    raise InputError(f"{path} has no row on line {line}; {held}")


def _figures() -> Any:
    from .._extras import import_extra

    return import_extra("matplotlib.figure", "plot")


def _plot(rows: list[dict[str, Any]], path: str) -> None:
    from .. import plot

    figure = _figures().Figure(layout="constrained")
    plot.census(rows, ax=figure.subplots())
    try:
        figure.savefig(path, dpi=150)
    except ValueError as error:  # an unknown format
        raise InputError(f"cannot write {path}: {error}") from None
