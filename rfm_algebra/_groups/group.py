"""The finite group Γ of a flat manifold or orbifold T^k/Γ."""

import enum
from collections.abc import Iterator
from functools import cached_property
from itertools import compress
from math import lcm
from typing import TYPE_CHECKING, Any

from .. import _latex
from .._elements.conjugation import conjugate, lattice_automorphism
from .._elements.element import Element, as_element, assemble, full_text, is_triple
from .._errors import GroupError, InputError, InputWarning, LimitError, warn
from .._lattices import RationalVector, Vector, dot
from .._limits import MAX_GENERATORS
from .._numbers import entries, flag, manifold_dimension
from .._types import ElementLike, GroupLike, MatrixLike, VectorLike
from .cayley_table import CayleyTable
from .rounded_shifts import shifts_hint

if TYPE_CHECKING:
    import networkx


class Normalizes(enum.Enum):
    """The answer of `Group.normalized_by`. Only SPACE_GROUP is true.

    >>> from rfm_algebra import Normalizes
    >>> [bool(answer) for answer in (Normalizes.NOTHING, Normalizes.POINT_GROUP, Normalizes.SPACE_GROUP)]
    [False, False, True]
    """

    NOTHING = "nothing"
    POINT_GROUP = "the point group only"
    SPACE_GROUP = "the space group"

    def __bool__(self) -> bool:
        return self is Normalizes.SPACE_GROUP

    def __repr__(self) -> str:
        return f"Normalizes.{self.name}"


@_latex.typeset(_latex.group)
class Group:
    """The finite group of isometries of T^k = R^k/Z^k that some elements generate.

    It lists one true product of the generators for each isometry, the identity first. `in` and `==` work
    modulo Z^k, and disregard spin lifts and `orbifold`. `Group([], dimension=k)` is the torus.

    A model refuses a group with fixed points, which usually come from a mistyped shift, unless
    `orbifold=True` says that they are meant.

    >>> from rfm_algebra import Group
    >>> group = Group(["-z2, z1, z3+1/4"])
    >>> len(group), "-z1, -z2, z3-1/2" in group
    (4, True)
    >>> group[3]
    Element('z2, -z1, z3+3/4; lift 1/2?')
    """

    _orbifold = False  # also for pickles from before there were orbifolds

    def __init__(
        self, generators: GroupLike, dimension: int | None = None, *, orbifold: bool = False
    ) -> None:
        given: list[Any]
        if flag(orbifold, "orbifold") or (isinstance(generators, Group) and generators.orbifold):
            self._orbifold = True
        if isinstance(generators, Group):
            dimension = generators.dimension if dimension is None else dimension
            given = list(generators.generators)
        elif isinstance(generators, Element | str) or is_triple(generators):
            given = [generators]
        elif isinstance(generators, set | frozenset):
            given = list(generators)
        else:
            given = entries(generators, "the generators")
        if len(given) > MAX_GENERATORS:
            raise LimitError(f"there are {len(given)} generators; the limit is {MAX_GENERATORS}")
        if dimension is None and not given:
            raise InputError("a group without generators needs its dimension: Group([], dimension=k)")
        self._dimension = (
            as_element(given[0]).dimension if dimension is None else manifold_dimension(dimension)
        )
        self._generators = tuple(as_element(g, self._dimension) for g in given)
        try:
            order = len(self)  # an infinite group is refused now, not on first use
        except LimitError as error:
            raise LimitError(f"{shifts_hint(self._generators, None)}{error}") from None
        if (hint := shifts_hint(self._generators, order)) and (self._orbifold or self.acts_freely()):
            warn(f"{hint}the group has order {order}", InputWarning)

    @cached_property
    def _table(self) -> CayleyTable:
        return CayleyTable(self._generators, self._dimension)

    @cached_property
    def _elements(self) -> tuple[Element, ...]:
        table, given = self._table, [g._bit for g in self._generators]
        bits = table.cover(0).bits if self.is_orientable() else [0] * len(table)
        elements = []
        for g, bit, exponents in zip(table.elements, bits, table.exponents, strict=True):
            factors = list(compress(self._generators, exponents)) or self._generators  # all, for the identity
            chosen = bool(factors) and all(factor._chosen for factor in factors)
            elements.append(assemble(g._rotation, g._shift, (bit + dot(exponents, given)) % 2, chosen))
        return tuple(elements)

    @property
    def generators(self) -> tuple[Element, ...]:
        """The generators as they were given, redundant ones included.

        >>> from rfm_algebra import Group
        >>> Group(["-z1, z2+1/2"]).generators
        (Element('-z1, z2+1/2'),)
        """
        return self._generators

    @property
    def dimension(self) -> int:
        """The dimension k of the torus.

        >>> from rfm_algebra import Group
        >>> Group(["-z1, z2+1/2"]).dimension
        2
        """
        return self._dimension

    @property
    def orbifold(self) -> bool:
        """Whether fixed points are meant. `acts_freely` tells whether there are any.

        >>> from rfm_algebra import Group
        >>> Group(["-z1"], orbifold=True).orbifold, Group(["-z1"]).orbifold
        (True, False)
        """
        return self._orbifold

    def acts_freely(self) -> bool:
        """Whether only the identity fixes a point of the torus, so that T^k/Γ is a manifold.

        >>> from rfm_algebra import Group
        >>> Group(["-z2, z1, z3+1/4"]).acts_freely(), Group(["-z2, z1, z3+1/2"]).acts_freely()
        (True, False)
        """
        return self._table.with_fixed_point is None

    def is_orientable(self) -> bool:
        """Whether every rotation has determinant 1.

        >>> from rfm_algebra import Group
        >>> Group(["-z1, z2+1/2"]).is_orientable()
        False
        """
        return all(g._rotation.determinant == 1 for g in self._generators)

    def is_abelian(self) -> bool:
        """Whether the elements commute as isometries of the torus.

        >>> from rfm_algebra import Group
        >>> Group(["-z2, z1", "-z1, z2"]).is_abelian()
        False
        """
        return len(self._table.classes) == len(self)

    def is_cyclic(self) -> bool:
        """Whether one element generates the group.

        >>> from rfm_algebra import Group
        >>> Group(["z1+1/2", "z1+1/3"]).is_cyclic()
        True
        """
        # In an abelian group the largest order is the least common multiple of the generators' orders.
        return self.is_abelian() and lcm(*(g.order() for g in self._generators)) == len(self)

    def conjugacy_classes(self) -> list[tuple[Element, ...]]:
        """The classes of conjugate isometries of the torus, that of the identity first.

        >>> from rfm_algebra import Group
        >>> [len(members) for members in Group(["-z2, z1", "-z1, z2"]).conjugacy_classes()]
        [1, 2, 2, 1, 2]
        """
        return [tuple(self._elements[i] for i in members) for members in self._table.classes]

    def holonomy(self) -> "Group":
        """The group of the rotations alone: Γ modulo its pure translations.

        >>> from rfm_algebra import Group
        >>> group = Group(["-z1, z2+1/6"])
        >>> len(group), len(group.holonomy())
        (6, 2)
        """
        origin = RationalVector.zero(self._dimension)
        turning = (assemble(g._rotation, origin) for g in self._generators if g._rotation.order > 1)
        return Group(list(dict.fromkeys(turning)), self._dimension, orbifold=self._orbifold)

    def cayley_graph(self) -> "networkx.MultiDiGraph":
        """The graph on the elements with an edge from g to g * generators[j], labelled `generator=j`.

        >>> from rfm_algebra import Group
        >>> group = Group(["z1+1/3"])
        >>> list(group.cayley_graph().edges(group[2], data="generator"))
        [(Element('z1+2/3'), Element('z1'), 0)]
        """
        import networkx  # slow to load, and needed nowhere else

        graph = networkx.MultiDiGraph()
        graph.add_nodes_from(self._elements)
        for element, row in zip(self._elements, self._table.products, strict=True):
            for j, position in enumerate(row):
                graph.add_edge(element, self._elements[position], key=j, generator=j)
        return graph

    def word(self, element: ElementLike) -> tuple[int, ...]:
        """The indices of a shortest product of generators that is the element modulo Z^k.

        It is a shortest path from the identity in the Cayley graph, so it uses no inverses.

        >>> from rfm_algebra import Group
        >>> Group(["-z2, z1", "-z1, z2"]).word("-z2, -z1")
        (0, 1)
        """
        position, letters = locate(self, element)[0], []
        while position:
            position, j = self._table.parents[position - 1]
            letters.append(j)
        return tuple(reversed(letters))

    def normalized_by(self, Q: MatrixLike, q: VectorLike | None = None) -> Normalizes:
        """Whether conjugation by z -> Q z + q, with Q unimodular, takes the group to itself.

        >>> from rfm_algebra import Group
        >>> group = Group(["-z2, z1, z3+1/4"])
        >>> group.normalized_by([[1, 0, 0], [0, -1, 0], [0, 0, -1]], [0, 0, 0])
        Normalizes.SPACE_GROUP
        >>> group.normalized_by([[1, 0, 0], [0, -1, 0], [0, 0, 1]], [0, 0, 0])
        Normalizes.POINT_GROUP
        """
        change, origin = lattice_automorphism(Q, q, self._dimension)
        images = [conjugate(g, change, origin) for g in self._generators]
        if all(image in self for image in images):
            return Normalizes.SPACE_GROUP
        if all(image._rotation.matrix in self._table.holonomy for image in images):
            return Normalizes.POINT_GROUP
        return Normalizes.NOTHING

    def _stored_forms(self, p: int) -> list[dict[tuple[int, ...], int]] | None:
        """The quantised p-forms, for an entry of the catalogue that comes with them."""
        return None

    def __len__(self) -> int:
        return len(self._table)

    def __iter__(self) -> Iterator[Element]:
        return iter(self._elements)

    def __getitem__(self, position: int) -> Element:
        return self._elements[position]

    def __contains__(self, element: ElementLike) -> bool:
        candidate = as_element(element)
        return candidate.dimension == self._dimension and self._table.locate(candidate) is not None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Group):
            return NotImplemented
        same_size = (self._dimension, len(self)) == (other._dimension, len(other))
        return same_size and all(g in self for g in other._generators)

    def __hash__(self) -> int:
        return hash((len(self), frozenset(self._table.matrices)))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_table", "_elements")}

    def __repr__(self) -> str:
        dimension = "" if self._generators else f", dimension={self._dimension}"
        orbifold = ", orbifold=True" if self._orbifold else ""
        return f"Group({[full_text(g) for g in self._generators]}{dimension}{orbifold})"


def as_group(value: GroupLike) -> Group:
    """A Group, or the group that a list of generators gives."""
    return value if isinstance(value, Group) else Group(value)


def locate(group: Group, value: ElementLike) -> tuple[int, Vector]:
    """(i, n) such that the element is group[i] followed by the lattice translation n."""
    element = as_element(value, group.dimension)
    found = group._table.locate(element)
    if found is None:
        raise GroupError(f"{element!r} is not in {group!r}, even modulo the lattice")
    return found


def refuse_unmeant_fixed_points(group: Group) -> None:
    """Refuse an action with fixed points, unless the group was made as an orbifold's."""
    if not group.orbifold and not group.acts_freely():
        raise GroupError(
            f"{shifts_hint(group.generators, len(group))}{_fixed_point(group)}, so the quotient is no "
            "manifold; allowed_shifts lists the shifts with which a rotation acts freely; if the fixed "
            "points are meant, write Group(..., orbifold=True)"
        )


def require_free(group: Group, what: str = "this") -> None:
    """Refuse an action with fixed points, meant or not. `what` names the thing that only manifolds have."""
    if not group.acts_freely():
        raise GroupError(
            f"{shifts_hint(group.generators, len(group))}{what} is for manifolds only, and not available "
            f"on an orbifold, even with orbifold=True: {_fixed_point(group)}"
        )


def require_orientation(group: Group, what: str) -> None:
    if not group.is_orientable():
        raise GroupError(f"{what} needs an orientation, but the manifold is not orientable")


def _fixed_point(group: Group) -> str:
    return f"the group does not act freely: its element {group._table.with_fixed_point} has a fixed point"
