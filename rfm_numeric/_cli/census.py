"""Search flat manifolds, spin structures and quantised fluxes for vacua.

Each critical point gets a row of the CSV file, and the best-controlled ones are printed at the end. The same
command resumes a census that was stopped. Dimension 7 means the manifolds with cyclic holonomy, unless you
give --non-cyclic.
"""

import argparse
from typing import TYPE_CHECKING, Any

from rfm_algebra import InputError, InputWarning
from rfm_algebra._internal import warn

from .layout import columns, counted, section
from .selection import add_filters, chosen_family, filters, selected
from .workers import add_workers, kept_from_the_collector, workers

if TYPE_CHECKING:
    from .._census.plan import Plan

_BEST = 10
_SETTINGS = ("spectrum", "flux", "fluxes", "starts", "seed", "dimension", "names", "count")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--spectrum", metavar="NAME", help="m-theory, type-iia or type-iib")
    add("--flux", action="append", metavar="FIELD", help="such as G4; repeat it for several fields")
    add("--fluxes", type=int, metavar="N", help="how many of the shortest fluxes of each field (default: 12)")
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
    with kept_from_the_collector():
        from .._census.run import run_census

        plan = _plan(options)
    structures = sum(len(cases.structures) for cases in plan.manifolds.values())
    print(
        f"{counted(len(plan), 'case')}: {counted(len(plan.manifolds), 'manifold')} with "
        f"{counted(structures, 'spin structure')}; {counted(plan.settings['starts'], 'start')} a case",
        flush=True,
    )
    if not options.count:
        with workers(options) as where:
            run_census(plan, options.out, **where)
        _report(options.out, options)


def _plan(options: argparse.Namespace) -> "Plan":
    from rfm_algebra._internal import LAST_CYCLIC_DIMENSION

    from .._census.plan import DEFAULT_FLUXES, Plan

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
    return Plan(selected(options), options.spectrum, fields, fluxes, options.starts, options.seed or 0)


def _report(path: str, options: argparse.Namespace) -> None:
    from rfm_algebra._internal import checked_path

    from .._census import best_vacua, model_file_text
    from .._scans.journal import open_results
    from .._scans.layouts import CENSUS
    from .._scans.table import Table

    with open_results(checked_path(path), "rb") as file:
        rows = Table(path, file, [CENSUS]).rows
    if options.line is not None:
        if options.line not in rows:
            held = f"they are on lines {min(rows)} to {max(rows)}" if rows else "it has none"
            raise InputError(f"{path} has no row on line {options.line}; {held}")
        print(model_file_text(rows[options.line]), end="")
        return
    vacua = best_vacua([row | {"line": number} for number, row in rows.items()])
    points = sum(vacuum["copies"] for vacuum in vacua)
    print(f"{path}: {counted(len(rows), 'row')}, {counted(points, 'critical point')}, {len(vacua)} distinct")
    if best := vacua[: options.best]:
        print(section("Best controlled, by the shortest geodesic in reduced Planck lengths", _table(best)))
        print(f"For a model file: rfm census --read {path} --line {best[0]['line']} > model.toml")
    if options.plot is not None and vacua:
        _plot(list(rows.values()), options.plot)
    elif options.plot is not None:
        warn(f"there is no point to draw, so {options.plot} is not written", InputWarning)
    if failures := sum(row["error"] is not None for row in rows.values()):
        raise InputError(f'{counted(failures, "case")} failed; the column "error" of {path} says why')


def _table(vacua: list[dict[str, Any]]) -> list[str]:
    from .._scans.layouts import CENSUS

    shown = []
    for row in vacua:
        cells = {"line": row["line"]} | {
            key: CENSUS.columns[key].write(row[key]) for key in ("name", "h", "quanta")
        }
        cells |= {
            "kind": row["kind"],
            "V": f"{row['energy']:.5e}",
            "unstable": row["unstable_directions"],
            "flat": row["flat_directions"],
            "geodesic": f"{row['shortest_geodesic']:.4f}",
            "m_KK/H": f"{row['kaluza_klein_mass_over_hubble']:.4g}",
        }
        if row["string_coupling"] is not None:
            cells["in l_s"] = f"{row['shortest_geodesic_in_string_lengths']:.4g}"
            cells["g_s"] = f"{row['string_coupling']:.4g}"
        cells |= {"copies": row["copies"], "": "NOT critical: an axion is sourced" * row["axion_sourced"]}
        shown.append(cells)
    return columns([list(shown[0]), *(list(cells.values()) for cells in shown)], right=[0])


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
