"""The flags that choose manifolds from the catalogue."""

import argparse
import re
from typing import TYPE_CHECKING, Any

from rfm_algebra import InputError, InputWarning
from rfm_algebra._internal import warn

if TYPE_CHECKING:
    from rfm_algebra.catalogue import FlatManifold

_FILTERS = ("orientable", "spin", "pin_plus", "pin_minus", "holonomy_order", "betti", "moduli")
_RANGE = re.compile(r" *([0-9]{1,9}) *| *([0-9]{1,4}) *- *([0-9]{1,4}) *")


def _numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for match in map(_RANGE.fullmatch, text.split(",")):
        span = match and range(int(match[1] or match[2]), int(match[1] or match[3]) + 1)
        if not span:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number, or a list such as 2,4,8 or 1-8")
        numbers += span
    return numbers


def _betti(text: str) -> dict[int, int] | list[int]:
    if "=" not in text and "-" not in text:
        return _numbers(text)
    pairs = [re.fullmatch(r" *b_?([0-9]{1,9}) *= *([0-9]{1,9}) *", part.lower()) for part in text.split(",")]
    if not all(pairs):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as b1=0,b2=1")
    return {int(pair[1]): int(pair[2]) for pair in pairs if pair}


def add_filters(parser: argparse.ArgumentParser) -> None:
    add, either = parser.add_argument, argparse.BooleanOptionalAction
    add("names", nargs="*", metavar="NAME", help="such as G6 or min.10.1.1.7, in place of the filters")
    add("-k", "--dimension", type=int, metavar="K", help="of the manifolds")
    add("--orientable", action=either, help="only orientable manifolds, or only the others")
    add("--spin", action=either, help="only manifolds with a spin structure, or only the others")
    add("--pin-plus", action=either, help="likewise for Pin+ structures")
    add("--pin-minus", action=either, help="likewise for Pin- structures")
    add("--holonomy-order", type=_numbers, metavar="N[,N...]", help="the order of the holonomy group")
    add("--betti", type=_betti, metavar="b1=N[,...]", help="some Betti numbers, or all as in 1,0,0,1")
    add("--moduli", type=_numbers, metavar="N[,N...]", help="the number of moduli, as in 4 or 1-8")
    family = parser.add_mutually_exclusive_group().add_argument
    family("--mapping-tori", action="store_true", help="the family of mapping tori, not the catalogue")
    family("--cyclic", action="store_true", help="only cyclic holonomy, which is held up to dimension 7")
    family("--non-cyclic", action="store_true", help="only other holonomy; in dimension 7, a family of 6280")


def chosen_family(options: argparse.Namespace) -> str | None:
    """The flag, without its dashes, that puts a family in place of the complete catalogue."""
    flags = {"mapping-tori": options.mapping_tori, "cyclic": options.cyclic, "non-cyclic": options.non_cyclic}
    return next((name for name, given in flags.items() if given), None)


def filters(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords for the catalogue's functions."""
    given = {key: getattr(options, key) for key in _FILTERS if getattr(options, key) is not None}
    if options.names and (given or options.dimension is not None or chosen_family(options)):
        raise InputError("give names or filters, not both")
    return given


def selected(options: argparse.Namespace) -> list["FlatManifold"]:
    from rfm_algebra import catalogue
    from rfm_algebra._internal import LAST_COMPLETE_DIMENSION, LAST_CYCLIC_DIMENSION, LAST_DIMENSION

    given = filters(options)
    if options.names:
        return [catalogue.get(name) for name in options.names]
    if options.dimension is None and (options.mapping_tori or options.betti):
        raise InputError("--mapping-tori and --betti need a --dimension")
    if options.mapping_tori:
        return catalogue.mapping_tori(options.dimension, **given)
    family = chosen_family(options)
    listed = {
        None: catalogue.flat_manifolds,
        "cyclic": catalogue.cyclic_manifolds,
        "non-cyclic": catalogue.noncyclic_manifolds,
    }[family]
    manifolds = []
    last = LAST_CYCLIC_DIMENSION if family else LAST_DIMENSION
    for k in range(1, last + 1) if options.dimension is None else [options.dimension]:
        partial = LAST_COMPLETE_DIMENSION < k <= LAST_DIMENSION and not (options.orientable or options.spin)
        if partial and (options.orientable is None or options.dimension is None):
            warn(f"the catalogue lacks the non-orientable manifolds of dimension {k}", InputWarning)
            if options.orientable is None:
                manifolds += listed(k, orientable=True, **given)
        else:
            manifolds += listed(k, **given)
    return manifolds
