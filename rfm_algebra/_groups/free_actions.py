"""All flat manifolds with a given point group."""

import operator
from collections.abc import Iterable, Sequence, Set
from typing import Any, overload

import sympy

from .._elements.element import Element, as_element, assemble, is_triple
from .._elements.rotations import rotation_of
from .._errors import InputError, LimitError
from .._lattices import Matrix, TorusSolutions, determinant, hermite, identity, minus_identity
from .._limits import MAX_GENERATORS
from .._numbers import entries, is_sequence
from .._types import GroupLike, MatrixLike
from .cayley_table import CayleyTable
from .free_shifts import FreeSolutions, PrimeElement
from .group import Group

MAX_COHOMOLOGY_CLASSES = 2**26  # each takes one bit
MAX_COEFFICIENTS = 5_000_000


def free_actions(
    rotations: "Iterable[MatrixLike | str | Element] | MatrixLike | GroupLike",
) -> Sequence[Group]:
    """The flat manifolds whose holonomy these integer matrices generate, as a lazy sequence of `Group`s.

    There is one for each way to give the rotations shifts, up to a change of origin, such that they act
    freely and add no pure translation: for each free class in H^2(point group, Z^k). Equivalent manifolds may
    repeat, since a change of basis can take one class to another. Each group has one generator for each given
    rotation. Elements or a `Group` may stand for their rotations; their shifts and lifts are disregarded.

    >>> from rfm_algebra import free_actions
    >>> quarter_turns = free_actions([[[0, -1, 0], [1, 0, 0], [0, 0, 1]]])
    >>> list(quarter_turns)
    [Group(['-z2, z1, z3+1/4']), Group(['-z2, z1, z3+3/4'])]
    >>> free_actions(["z1, -z2, -z3", "-z1, z2, -z3"])
    <1 free action of a point group of order 4>
    """
    if isinstance(rotations, Group):
        return FreeActions(rotations.generators, rotations.dimension)
    given = [_as_element(item) for item in _items(rotations)]
    if not given:
        raise InputError("give at least one rotation; for the torus, give the identity")
    return FreeActions(given, given[0].dimension)


def _items(rotations: Any) -> list[Any]:
    """One rotation, or each of several."""
    if isinstance(rotations, Element | str) or getattr(rotations, "is_Matrix", False):
        return [rotations]
    items = list(rotations) if isinstance(rotations, Set) else entries(rotations, "the rotations")
    if not items or not is_sequence(items[0]) or getattr(items[0], "is_Matrix", False):
        return items
    items[0] = entries(items[0], "a rotation")
    return items if any(map(is_sequence, items[0])) else [items]


def _as_element(item: Any) -> Element:
    return as_element(item) if isinstance(item, Element) or is_triple(item) else Element(item)


class FreeActions(Sequence[Group]):
    """What `free_actions` returns. A group is built when it is asked for."""

    def __init__(self, given: Sequence[Element], k: int) -> None:
        if len(given) > MAX_GENERATORS:
            raise LimitError(
                f"there are {len(given)} rotations; the limit is {MAX_GENERATORS}, so give generators"
            )
        table = _point_group([as_element(Element(g._rotation.matrix), k) for g in given], k)
        self._dimension, self._order = k, len(table)
        self._free: FreeSolutions | None = None
        if any(determinant(minus_identity(matrix)) for matrix in table.matrices):
            return  # a rotation without an axis has a fixed point, whatever its shift
        shifts, relations = _shifts_and_relations(table)
        # Solutions that differ by a change of origin lie in one component (Zassenhaus, 1948).
        solutions = TorusSolutions(relations)
        solutions.require_at_most(MAX_COHOMOLOGY_CLASSES, "classes of shifts")
        leaders = ((rotation_of(table.matrices[i]), shifts[i]) for i, *_ in table.real_classes)
        self._free = FreeSolutions(
            solutions, (PrimeElement(r, shift) for r, shift in leaders if sympy.isprime(r.order))
        )
        self._generators = [(g._rotation, shifts[table.matrices.index(g._rotation.matrix)]) for g in given]

    def __len__(self) -> int:
        return 0 if self._free is None else len(self._free)

    @overload
    def __getitem__(self, index: int) -> Group: ...
    @overload
    def __getitem__(self, index: slice) -> list[Group]: ...
    def __getitem__(self, index: int | slice) -> Group | list[Group]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        number = operator.index(index)
        if self._free is None or not -len(self) <= number < len(self):
            raise IndexError(f"there is no free action {number}: these rotations have {len(self)}")
        b = self._free.point(number % len(self))
        generators = [assemble(r, b.mapped(shift).modulo_one()) for r, shift in self._generators]
        return Group(generators, self._dimension)

    def __repr__(self) -> str:
        plural = "s" * (len(self) != 1)
        return f"<{len(self) or 'no'} free action{plural} of a point group of order {self._order}>"


def _point_group(rotations: Sequence[Element], k: int) -> CayleyTable:
    """Without redundant generators, since each costs k unknowns. The torus keeps the identity as one."""
    table = CayleyTable(rotations[:1] or [Element(identity(k))], k)
    for g in rotations[1:]:
        if table.locate(g) is None:
            table = CayleyTable([*table.generators, g], k)
        if (size := len(table) * (k * len(table.generators)) ** 2) > MAX_COEFFICIENTS:
            raise LimitError(
                f"the point group has order {len(table)} or more, and the equations for its shifts would "
                f"have {size} coefficients or more; the limit is {MAX_COEFFICIENTS}"
            )
    return table


def _shifts_and_relations(table: CayleyTable) -> tuple[list[Matrix], Matrix]:
    """In terms of the generators' shifts, written in one long vector: the shift of each element, and the
    combinations that the edges of the Cayley graph require to be integers."""
    k = table.dimension

    def times_generator(i: int, j: int) -> Matrix:
        """(R, b) (R_j, b_j) has the shift b + R b_j."""
        return tuple(
            (*row[: j * k], *map(operator.add, row[j * k : (j + 1) * k], turned), *row[(j + 1) * k :])
            for row, turned in zip(shifts[i], table.matrices[i], strict=True)
        )

    shifts: list[Matrix] = [((0,) * (k * len(table.generators)),) * k]
    for parent, j in table.parents:
        shifts.append(times_generator(parent, j))
    relations = dict.fromkeys(
        tuple(map(operator.sub, one, other))
        for i, products in enumerate(table.products)
        for j, product in enumerate(products)
        for one, other in zip(times_generator(i, j), shifts[product], strict=True)
    )
    return shifts, hermite(relations)
