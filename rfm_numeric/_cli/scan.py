"""Compute the potential of every flat manifold and spin structure of a dimension.

Each row of the CSV file is for the reference metric of unit volume. Fermions get the spin manifolds; with
--non-orientable or --pin-plus, they get the Pin+ structures of the non-orientable ones. The same command
resumes a scan that was stopped.
"""

import argparse

from rfm_algebra import InputError

from .._sums.accuracy import DEFAULT_EPS
from .selection import add_filters, chosen_family, filters, selected
from .workers import add_workers, preparing, workers

_KINDS_OF_MANIFOLD = {"orientable", "spin", "pin_plus", "pin_minus"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--spectrum", required=True, metavar="NAME", help="m-theory, type-iia, type-iib or scalar")
    add("--out", required=True, metavar="FILE.csv", help="the file to write or resume")
    add_filters(parser)
    add("--non-orientable", dest="orientable", action="store_false", default=None, help="as --no-orientable")
    add("-D", type=int, help="the dimension of the theory, which scalar needs")
    add("--mass", metavar="M", help="of the scalar, at unit volume (default: 0)")
    add("--eps", type=float, default=DEFAULT_EPS, help="relative accuracy (default: %(default)g)")
    add_workers(parser, "each manifold")


def _dimension(options: argparse.Namespace) -> int:
    from rfm_algebra._internal import LAST_DIMENSION

    if options.names:
        first, *others = {manifold.dimension for manifold in selected(options)}
        if others:
            raise InputError("the manifolds of one scan must have one dimension")
        return first
    if options.dimension is None:
        raise InputError("give --dimension, or the names of manifolds")
    if options.dimension > LAST_DIMENSION and not chosen_family(options):
        raise InputError(
            f"the catalogue ends at dimension {LAST_DIMENSION}; beyond it, give --cyclic, --non-cyclic or "
            "--mapping-tori"
        )
    return options.dimension


def run(options: argparse.Namespace) -> None:
    with preparing():
        from .._scans.catalogue_scan import CatalogueScan

        family = chosen_family(options) or "catalogue"
        scan = CatalogueScan(
            family, _dimension(options), options.spectrum, options.D, options.eps, options.mass
        )
        if scan.spectrum.fermions and not (options.names or _KINDS_OF_MANIFOLD & filters(options).keys()):
            options.spin = True
        manifolds = selected(options)
    with workers(options) as where:
        tally = scan.run(manifolds, options.out, where)
    print(f"{options.out}: {tally.rows} rows ({tally.new_rows} new) for {tally.manifolds} manifolds")
    if tally.failures:
        raise InputError(
            f'{tally.failures} rows have no potential; the column "error" of {options.out} says why'
        )
