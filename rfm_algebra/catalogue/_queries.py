"""Finding flat manifolds by name and by invariant."""

import difflib
import re
from collections.abc import Iterable

from .._errors import InputError, InputWarning, LimitError, warn
from .._groups.cyclic import cyclotomic_orders
from .._limits import MAX_ENUMERATED_DIMENSION
from .._numbers import brief, manifold_dimension, natural_number
from ._entry import FlatManifold
from ._filters import BettiNumbers, Counts, manifold_filter
from ._mapping_tori import PREFIX, mapping_torus_record
from ._names import ALIASES, spelling
from ._records import (
    LAST_COMPLETE_DIMENSION,
    LAST_CYCLIC_DIMENSION,
    LAST_DIMENSION,
    NONCYCLIC_FILE,
    records,
    records_near,
)

_BY_ALIAS = {spelling(alias): name for name, aliases in ALIASES.items() for alias in aliases}
_MAPPING_TORUS = re.compile(spelling(PREFIX) + r"((?:\.[1-9][0-9]{0,3})+)")
_TORUS = re.compile("t([1-9][0-9]{0,8})")
_HOLDINGS = (
    f"the catalogue holds all flat manifolds up to dimension {LAST_COMPLETE_DIMENSION}, the orientable "
    f"ones of dimension {LAST_DIMENSION}, and in dimension {LAST_CYCLIC_DIMENSION} those with cyclic "
    "holonomy and a family of non-cyclic ones"
)
_NONCYCLIC_FAMILY = (
    "the orientable ones with holonomy of order below 16 and at most 7 moduli, or with holonomy of order 16 "
    "to 24, b_1 = 0 and at most 6 moduli"
)


def get(name: str) -> FlatManifold:
    """The manifold with this name: CARAT's, a usual one, or one from our families, in any letter case.

    >>> from rfm_algebra import catalogue
    >>> catalogue.get("hantzsche-wendt")
    <min.10.1.1.7 (G6): dimension 3, holonomy of order 4>
    """
    if not isinstance(name, str):
        raise InputError(f'a manifold\'s name is text such as "min.10.1.1.7" or "G6", not {brief(name)}')
    key = spelling(name)
    if match := _MAPPING_TORUS.fullmatch(key):
        return FlatManifold._of(mapping_torus_record([int(n) for n in match[1][1:].split(".")]))
    key = _BY_ALIAS.get(key, key)
    if record := records_near(key).get(key):
        return FlatManifold._of(record)
    if match := _TORUS.fullmatch(key):
        k = manifold_dimension(int(match[1]), "the dimension of the torus")
        return FlatManifold._of({"name": f"T{k}", "dimension": k, "generators": []})
    known = {spelling(alias): alias for aliases in ALIASES.values() for alias in aliases}
    near = [other for other in records_near(key) if other.startswith(f"{key}.")][:3]
    near += [known[close] for close in difflib.get_close_matches(key[:40], known, n=1)]
    hint = f" (did you mean {' or '.join(near)}?)" if near else ""
    raise InputError(
        f'there is no manifold {brief(name)}{hint}; {_HOLDINGS}, under names such as "min.10.1.1.7" and "G6"'
    )


def flat_manifolds(
    k: int,
    orientable: bool | None = None,
    spin: bool | None = None,
    *,
    holonomy_order: Counts = None,
    betti: BettiNumbers = None,
    moduli: Counts = None,
    pin_plus: bool | None = None,
    pin_minus: bool | None = None,
) -> list[FlatManifold]:
    """The flat manifolds of dimension k, one for each affine class, that pass all the filters.

    `spin`, `pin_plus` and `pin_minus` ask whether there is such a structure. `holonomy_order` and `moduli`
    (how many there are) take a number or several. `betti` is the list b_0, ..., b_k, with None for any value,
    or a mapping such as {1: 0}. Dimension 6 needs `orientable=True` or `spin=True`, since the catalogue lacks
    its other manifolds.

    >>> from rfm_algebra import catalogue
    >>> catalogue.flat_manifolds(3, orientable=True, betti={1: 0})
    [<min.10.1.1.7 (G6): dimension 3, holonomy of order 4>]
    >>> len(catalogue.flat_manifolds(4, orientable=True, spin=False))
    3
    """
    k = natural_number(k, "the dimension k", least=1)
    if k > LAST_DIMENSION:
        families = "the cyclic or the non-cyclic manifolds, or for " * (k == LAST_CYCLIC_DIMENSION)
        raise LimitError(f"{_HOLDINGS}; in dimension {k} ask for {families}the family of mapping tori")
    passes = manifold_filter(k, orientable, spin, holonomy_order, betti, moduli, pin_plus, pin_minus)
    return list(filter(passes, _held(k, orientable or spin)))


def cyclic_manifolds(
    k: int,
    orientable: bool | None = None,
    spin: bool | None = None,
    *,
    holonomy_order: Counts = None,
    betti: BettiNumbers = None,
    moduli: Counts = None,
    pin_plus: bool | None = None,
    pin_minus: bool | None = None,
) -> list[FlatManifold]:
    """The flat manifolds with cyclic holonomy, for k up to 7, filtered as in `flat_manifolds`.

    There is one for each affine class, and the torus is left out. In dimension 7 a name gives the order of
    the holonomy and a running number.

    >>> from rfm_algebra import catalogue
    >>> len(catalogue.cyclic_manifolds(7)), len(catalogue.cyclic_manifolds(7, spin=True))
    (315, 139)
    >>> catalogue.cyclic_manifolds(3, holonomy_order=4)
    [<min.11.1.1.1 (G4): dimension 3, holonomy of order 4>]
    """
    k = natural_number(k, "the dimension k", least=1)
    if k > LAST_CYCLIC_DIMENSION:
        raise LimitError(f"{_HOLDINGS}; in dimension {k} ask for the family of mapping tori")
    passes = manifold_filter(k, orientable, spin, holonomy_order, betti, moduli, pin_plus, pin_minus)
    return [
        m
        for m in _held(k, orientable or spin)
        if m._invariant("cyclic") and m.holonomy_order > 1 and passes(m)
    ]


def noncyclic_manifolds(
    k: int,
    orientable: bool | None = None,
    spin: bool | None = None,
    *,
    holonomy_order: Counts = None,
    betti: BettiNumbers = None,
    moduli: Counts = None,
    pin_plus: bool | None = None,
    pin_minus: bool | None = None,
) -> list[FlatManifold]:
    """The catalogue's manifolds whose holonomy is not cyclic, for k up to 7, filtered as in `flat_manifolds`.

    In dimension 7 they are a family of 6280, one for each affine class: the orientable manifolds with
    holonomy of order below 16 and at most 7 moduli, and those with holonomy of order 16 to 24, b_1 = 0 and at
    most 6 moduli. A name gives the holonomy's number in GAP's library of small groups, and then running
    numbers for its rational class, its lattice and its shifts.

    >>> from rfm_algebra import catalogue
    >>> catalogue.noncyclic_manifolds(3, orientable=True)
    [<min.10.1.1.7 (G6): dimension 3, holonomy of order 4>]
    >>> catalogue.noncyclic_manifolds(7, holonomy_order=6)[0]
    <m7.6.1.1.1.1: dimension 7, holonomy of order 6>
    """
    k = natural_number(k, "the dimension k", least=1)
    if k > LAST_CYCLIC_DIMENSION:
        raise LimitError(f"{_HOLDINGS}; in dimension {k} build manifolds with free_actions")
    passes = manifold_filter(k, orientable, spin, holonomy_order, betti, moduli, pin_plus, pin_minus)
    if k < LAST_CYCLIC_DIMENSION:
        return [m for m in _held(k, orientable or spin) if not m._invariant("cyclic") and passes(m)]
    found = list(filter(passes, map(FlatManifold._of, records(NONCYCLIC_FILE).values())))
    if not found:
        warn(
            f"no entry passes these filters, but of the non-cyclic {k}-manifolds the catalogue holds only "
            + _NONCYCLIC_FAMILY,
            InputWarning,
        )
    return found


def _held(k: int, only_orientable: bool | None) -> Iterable[FlatManifold]:
    if k == LAST_DIMENSION and not only_orientable:
        raise LimitError(
            f"{_HOLDINGS}, but not the non-orientable ones of dimension {k}; ask for orientable or for spin "
            "manifolds"
        )
    return map(FlatManifold._of, records(k).values())


def mapping_tori(
    k: int,
    orientable: bool | None = None,
    spin: bool | None = None,
    *,
    holonomy_order: Counts = None,
    betti: BettiNumbers = None,
    moduli: Counts = None,
    pin_plus: bool | None = None,
    pin_minus: bool | None = None,
) -> list[FlatManifold]:
    """`mapping_torus(A)` for each A in `finite_order_matrices(k - 1)`, filtered as in `flat_manifolds`.

    This is a family with cyclic holonomy, not a classification: it has one lattice for each rational class of
    A, and no other holonomy. A name lists the orders of the cyclotomic blocks of A.

    >>> from rfm_algebra import catalogue
    >>> catalogue.mapping_tori(7, holonomy_order=8, moduli=4)
    [<mapping-torus.4.8: dimension 7, holonomy of order 8>]
    """
    k = natural_number(k, "the dimension k of a mapping torus", least=2)
    if k > MAX_ENUMERATED_DIMENSION + 1:
        raise LimitError(
            f"mapping tori are listed up to the limit k = {MAX_ENUMERATED_DIMENSION + 1}, not {k}"
        )
    passes = manifold_filter(k, orientable, spin, holonomy_order, betti, moduli, pin_plus, pin_minus)
    return list(filter(passes, map(FlatManifold._of, map(mapping_torus_record, cyclotomic_orders(k - 1)))))
