"""List flat manifolds, by name or by their invariants.

The catalogue has all flat manifolds up to dimension 5, and the orientable ones of dimension 6. In dimension
7, --cyclic gives all whose holonomy is cyclic, and --non-cyclic a family of 6280 orientable ones.
"""

import argparse
import csv
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from .layout import columns
from .selection import add_filters, selected

if TYPE_CHECKING:
    from rfm_algebra.catalogue import FlatManifold

_COLUMNS: dict[str, Callable[["FlatManifold"], object]] = {
    "name": lambda manifold: manifold.name,
    "alias": lambda manifold: "".join(manifold.aliases[:1]),
    "dimension": lambda manifold: manifold.dimension,
    "holonomy_order": lambda manifold: manifold.holonomy_order,
    "orientable": lambda manifold: "yes" if manifold.betti[-1] else "no",
    "betti": lambda manifold: " ".join(map(str, manifold.betti)),
    "H1": lambda manifold: manifold.homology,
    "moduli": lambda manifold: manifold.moduli_count,
    "spin_structures": lambda manifold: manifold.spin_structure_count,
    # Columns keep their places in a CSV file, so new ones go to the end.
    "generators": lambda manifold: " ".join(f"({g})" for g in manifold.generators),
    "pin_plus": lambda manifold: manifold.pin_plus_count,
    "pin_minus": lambda manifold: manifold.pin_minus_count,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_filters(parser)
    parser.add_argument("--generators", action="store_true", help="show the generators, as names do")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--csv", action="store_true", help="print CSV, not a table")
    output.add_argument("--count", action="store_true", help="print only how many there are")


def run(options: argparse.Namespace) -> None:
    from .._progress import progress, stopwatch

    with stopwatch("selecting"):
        manifolds = selected(options)
    if options.count:
        print(len(manifolds))
        return
    names = [name for name in _COLUMNS if name != "generators" or options.generators or options.names]
    if not options.csv:
        names.sort(key=lambda name: name == "generators")  # the widest comes last
    rows = [
        names,
        *([str(_COLUMNS[name](manifold)) for name in names] for manifold in progress(manifolds, "manifolds")),
    ]
    if options.csv:
        csv.writer(sys.stdout, lineterminator="\n").writerows(rows)
        return
    print(*columns(rows), sep="\n")
