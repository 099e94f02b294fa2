"""The closure of a set of generators, and what follows from its multiplication table."""

from collections.abc import Sequence
from functools import cached_property
from math import lcm
from operator import add, sub

from .._elements.element import Element, assemble, has_fixed_point
from .._elements.lifts import cocycle
from .._elements.rotations import Rotation, RowImages, may_have_finite_order, rotation_of
from .._errors import GroupError, LimitError
from .._lattices import (
    Matrix,
    RationalVector,
    Vector,
    apply,
    direct_sum,
    identity,
    minus_identity,
    multiply,
    transpose,
)
from .._limits import MAX_CAYLEY_EDGES, MAX_GROUP_ORDER


class CayleyTable:
    """One true product of the generators for each isometry of the torus, found breadth first.

    Element i is z -> matrices[i] z + shifts[i] / denominator. Element i times generator j is element
    products[i][j] followed by the lattice translation carries[i][j].
    """

    def __init__(self, generators: Sequence[Element], dimension: int) -> None:
        self.dimension = dimension
        self.generators = generators
        self.denominator = lcm(*(g._shift.denominator for g in generators))
        self.matrices: list[Matrix] = [identity(dimension)]
        self.shifts: list[Vector] = [(0,) * dimension]
        self.parents: list[tuple[int, int]] = []  # element i + 1 is the product of (element, generator)
        self.products: list[list[int]] = []
        self.carries: list[list[Vector]] = []
        self.positions = {(self.matrices[0], self.shifts[0]): 0}
        self._covers: dict[int, Cover] = {}
        self._close()

    def __len__(self) -> int:
        return len(self.matrices)

    def _close(self) -> None:
        q = self.denominator
        limit = min(MAX_GROUP_ORDER, MAX_CAYLEY_EDGES // max(1, len(self.generators)))
        steps = []
        for g in self.generators:
            if q * g._rotation.order > limit and g.order() > limit:
                raise LimitError(f"{g!r} has order {g.order()}; the limit on a group's order is {limit}")
            steps.append(
                (RowImages(g._rotation.matrix), [x * q // g._shift.denominator for x in g._shift.numerators])
            )
        for i, matrix in enumerate(self.matrices):
            self.products.append([])
            self.carries.append([])
            for j, (images, step) in enumerate(steps):
                product = tuple([images[row] for row in matrix])
                shift = tuple(map(add, apply(matrix, step), self.shifts[i]))
                position = self.positions.setdefault((product, tuple([x % q for x in shift])), len(self))
                if position == len(self):
                    self._check_new(product, limit)
                    self.matrices.append(product)
                    self.shifts.append(shift)
                    self.parents.append((i, j))
                self.products[i].append(position)
                self.carries[i].append(tuple([x // q for x in map(sub, shift, self.shifts[position])]))

    def _check_new(self, matrix: Matrix, limit: int) -> None:
        if not may_have_finite_order(matrix):
            raise GroupError(
                "the generators give an infinite group, although each has finite order: they preserve no "
                "common metric; check that all are written in the same basis"
            )
        if len(self) == limit:
            raise LimitError(
                f"the group is infinite or has more than the limit of {limit} elements; check the "
                "generators, and that their shifts are exact"
            )

    @cached_property
    def elements(self) -> list[Element]:
        """Without their lifts."""
        shifts = (RationalVector.reduced(shift, self.denominator) for shift in self.shifts)
        return list(map(assemble, self.rotations, shifts))

    def locate(self, element: Element) -> tuple[int, Vector] | None:
        """(i, n) if the element is element i followed by the lattice translation n."""
        q = self.denominator
        scale, remainder = divmod(q, element._shift.denominator)
        shift = [x * scale for x in element._shift.numerators]
        position = self.positions.get((element._rotation.matrix, tuple([x % q for x in shift])))
        if remainder or position is None:
            return None
        return position, tuple([x // q for x in map(sub, shift, self.shifts[position])])

    @cached_property
    def rotations(self) -> list[Rotation]:
        return [rotation_of(matrix) for matrix in self.matrices]

    @cached_property
    def exponents(self) -> list[Vector]:
        """How often each generator occurs in each element's product."""
        units = identity(len(self.generators))
        exponents = [(0,) * len(units)]
        for parent, j in self.parents:
            exponents.append(tuple(map(add, exponents[parent], units[j])))
        return exponents

    @cached_property
    def holonomy(self) -> list[Matrix]:
        """The distinct rotations."""
        return list(dict.fromkeys(self.matrices))

    @cached_property
    def metric(self) -> Matrix:
        """The sum of R^T R over those, which is invariant."""
        rows = [row for matrix in self.holonomy for row in matrix]
        return multiply(transpose(rows), rows)

    @cached_property
    def _left_products(self) -> list[list[int]]:
        """[j][i] is generator j times element i."""
        table = [[position] for position in self.products[0]]
        for row in table:
            for parent, j in self.parents:
                row.append(self.products[row[parent]][j])
        return table

    @cached_property
    def _left_quotients(self) -> list[list[int]]:
        """[j][i] is the inverse of generator j times element i."""
        return [sorted(range(len(self)), key=row.__getitem__) for row in self._left_products]

    @cached_property
    def inverses(self) -> list[int]:
        inverses = [0]
        for parent, j in self.parents:
            inverses.append(self._left_quotients[j][inverses[parent]])
        return inverses

    @cached_property
    def classes(self) -> list[list[int]]:
        """The conjugacy classes, in the order of their first members."""
        classes, seen = [], set()
        for start in range(len(self)):
            if start in seen:
                continue
            members = [start]
            seen.add(start)
            for i in members:
                fresh = {row[p] for row, p in zip(self._left_quotients, self.products[i], strict=True)} - seen
                seen |= fresh
                members += fresh
            classes.append(sorted(members))
        return classes

    @cached_property
    def real_classes(self) -> list[list[int]]:
        """The conjugacy classes, each joined with that of its inverses."""
        joined = (sorted({*members, *(self.inverses[i] for i in members)}) for members in self.classes)
        return list({members[0]: members for members in joined}.values())

    @cached_property
    def with_fixed_point(self) -> Element | None:
        """An element other than the identity that fixes a point of the torus, if there is one."""
        leaders = (self.elements[members[0]] for members in self.real_classes[1:])
        return next(filter(has_fixed_point, leaders), None)

    def cover(self, sign: int) -> "Cover":
        """Signs in Pin+ or Pin-, for the sign 1 or -1. For an orientable group any sign gives Spin(k)."""
        sign = sign if any(g._rotation.determinant == -1 for g in self.generators) else 0
        if sign not in self._covers:
            self._covers[sign] = Cover(self, sign)
        return self._covers[sign]

    def _relation(self, i: int, j: int) -> Vector:
        loop = list(map(sub, self.exponents[self.products[i][j]], self.exponents[i]))
        loop[j] -= 1
        return (*self.carries[i][j], *loop)

    def _conjugation_relations(self) -> set[Vector]:
        padding = (0,) * len(self.generators)
        moved = (transpose(minus_identity(g._rotation.matrix)) for g in self.generators)
        return {column + padding for columns in moved for column in columns}

    @cached_property
    def relations(self) -> set[Vector]:
        """The space group's relations made abelian: exponents of the k translations and the generators."""
        edges = {self._relation(i, j) for i in range(len(self)) for j in range(len(self.generators))}
        return edges | self._conjugation_relations()


class Cover:
    """The signs with which the standard lifts of a table's elements multiply.

    Pin- is the spin cover of R + det R. Pin+ is that of R + 3 det R, whose further half turn squares to -1.
    """

    def __init__(self, table: CayleyTable, sign: int) -> None:
        self._table = table
        metric, rotations = table.metric, table.rotations
        generators = [g._rotation for g in table.generators]
        if sign:
            metric = direct_sum(metric, identity(1))
            rotations, generators = (
                [rotation_of(direct_sum(r.matrix, identity(1, r.determinant))) for r in some]
                for some in (rotations, generators)
            )
        # [i][j] is the bit of the standard lift of element i times that of generator j.
        self._cocycles = [
            [
                cocycle(left, right, rotations[p], metric)
                ^ (sign == 1 and left.matrix[-1][-1] == right.matrix[-1][-1] == -1)
                for right, p in zip(generators, row, strict=True)
            ]
            for left, row in zip(rotations, table.products, strict=True)
        ]
        self.bits = [0]  # the lift of each element when every generator has lift 0
        for parent, j in table.parents:
            self.bits.append(self.bits[parent] ^ self._cocycles[parent][j])

    @cached_property
    def relations(self) -> set[tuple[Vector, int]]:
        """Each of the table's relations with a bit: 1 if the standard lifts obey it only up to a sign."""
        edges = {
            (self._table._relation(i, j), self.bits[i] ^ self._cocycles[i][j] ^ self.bits[p])
            for i, row in enumerate(self._table.products)
            for j, p in enumerate(row)
        }
        return edges | {(relation, 0) for relation in self._table._conjugation_relations()}
