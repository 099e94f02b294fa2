"""List flat manifolds, by name or by their invariants.

The catalogue has all flat manifolds up to dimension 5 and the orientable ones of dimension 6.
"""

import argparse
import csv
import re
import sys
import warnings
from typing import TYPE_CHECKING, Any

from rfm_algebra import InputError

if TYPE_CHECKING:
    from rfm_algebra.catalogue import FlatManifold

_FILTERS = ("orientable", "spin", "holonomy_order", "betti", "moduli")
_COLUMNS = (
    "name",
    "alias",
    "dimension",
    "holonomy_order",
    "orientable",
    "betti",
    "H1",
    "moduli",
    "spin_structures",
)


def _numbers(text: str) -> list[int]:
    if not re.fullmatch(r" *[0-9]{1,9}( *, *[0-9]{1,9})* *", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number or a list such as 2,4,8")
    return [int(part) for part in text.split(",")]


def _betti(text: str) -> dict[int, int] | list[int]:
    pairs = [re.fullmatch(r" *b_?([0-9]{1,9}) *= *([0-9]{1,9}) *", part.lower()) for part in text.split(",")]
    if "=" not in text:
        return _numbers(text)
    if not all(pairs):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as b1=0,b2=1")
    return {int(pair[1]): int(pair[2]) for pair in pairs if pair}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, either = parser.add_argument, argparse.BooleanOptionalAction
    add(
        "names",
        nargs="*",
        metavar="NAME",
        help="such as G6 or min.10.1.1.7; these are shown with their generators",
    )
    add("-k", "--dimension", type=int, metavar="K", help="of the manifolds (default: all)")
    add("--orientable", action=either, help="only orientable manifolds, or only the others")
    add("--spin", action=either, help="only manifolds with a spin structure, or only the others")
    add("--holonomy-order", type=_numbers, metavar="N[,N...]", help="the order of the holonomy group")
    add("--betti", type=_betti, metavar="b1=N[,...]", help="some Betti numbers, or all as in 1,0,0,1")
    add("--moduli", type=_numbers, metavar="N[,N...]", help="the number of moduli")
    add("--mapping-tori", action="store_true", help="list the family of mapping tori, not the catalogue")
    add("--generators", action="store_true", help="show the generators")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--csv", action="store_true", help="print CSV, not a table")
    output.add_argument("--count", action="store_true", help="print only how many there are")


def _selected(options: argparse.Namespace) -> list["FlatManifold"]:
    from rfm_algebra.catalogue import flat_manifolds, get, mapping_tori
    from rfm_algebra.catalogue._records import LAST_COMPLETE_DIMENSION, LAST_DIMENSION

    filters = {key: getattr(options, key) for key in _FILTERS if getattr(options, key) is not None}
    if options.names:
        if filters or options.dimension is not None or options.mapping_tori:
            raise InputError("give names or filters, not both")
        return [get(name) for name in options.names]
    if options.dimension is None and (options.mapping_tori or options.betti):
        raise InputError("--mapping-tori and --betti need a --dimension")
    if options.mapping_tori:
        return mapping_tori(options.dimension, **filters)
    manifolds = []
    for k in range(1, LAST_DIMENSION + 1) if options.dimension is None else [options.dimension]:
        partial = LAST_COMPLETE_DIMENSION < k <= LAST_DIMENSION and not (options.orientable or options.spin)
        if partial and (options.orientable is None or options.dimension is None):
            warnings.warn(f"the catalogue lacks the non-orientable manifolds of dimension {k}", stacklevel=1)
            if options.orientable is None:
                manifolds += flat_manifolds(k, orientable=True, **filters)
        else:
            manifolds += flat_manifolds(k, **filters)
    return manifolds


def _row(manifold: "FlatManifold", with_generators: bool) -> list[Any]:
    cells = [
        manifold.name,
        "".join(manifold.aliases[:1]),
        manifold.dimension,
        manifold.holonomy_order,
        "yes" if manifold.betti[-1] else "no",
        " ".join(map(str, manifold.betti)),
        manifold.homology,
        manifold.moduli_count,
        manifold.spin_structure_count,
    ]
    return [*cells, " ".join(f"({g})" for g in manifold.generators)] if with_generators else cells


def run(options: argparse.Namespace) -> None:
    manifolds = _selected(options)
    if options.count:
        print(len(manifolds))
        return
    with_generators = options.generators or bool(options.names)
    rows = [[*_COLUMNS, *["generators"] * with_generators]]
    rows += [[str(cell) for cell in _row(manifold, with_generators)] for manifold in manifolds]
    if options.csv:
        csv.writer(sys.stdout, lineterminator="\n").writerows(rows)
        return
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
