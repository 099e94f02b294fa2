"""Other coordinates on the same manifold: a change of basis and origin, or to the primitive lattice."""

import sympy

from .._elements.conjugation import conjugate, lattice_automorphism
from .._elements.element import Element, as_element
from .._elements.lifts import transported_bit
from .._groups.group import Group, as_group, locate
from .._lattices import Matrix, RationalVector, hermite, identity, inverse, transpose
from .._symbolic import rational_matrix, rational_vector, vector_text
from .._types import ElementLike, GroupLike, MatrixLike, MetricLike, VectorLike
from .metric import symmetric_matrix
from .spin_structure import SpinStructure, as_spin_structure, structure_of


class CoordinateChange:
    """The map z' = matrix z + offset, which carries a group, its metrics and its spin structures along.

    From `change_coordinates` or `primitive_cell`. The generators keep their order and number, so a field's
    generator phases stay as they are. Its twist and Wilson line are covectors, and are not carried along.

    >>> from rfm_algebra import change_coordinates
    >>> change_coordinates(["-z1, z2+1/2"], [[1, 1], [0, 1]], ["1/4", 0])
    CoordinateChange(z' = [[1, 1], [0, 1]] z + (1/4, 0))
    """

    def __init__(self, source: Group, matrix: Matrix, offset: RationalVector) -> None:
        self._source, self._matrix, self._offset = source, matrix, offset
        generators = [conjugate(g, matrix, offset) for g in source.generators]
        self._group = Group(generators, source.dimension, orbifold=source.orbifold)

    @property
    def group(self) -> Group:
        """The group in the new coordinates.

        >>> from rfm_algebra import change_coordinates
        >>> change_coordinates(["-z1, z2+1/2"], [[0, 1], [1, 0]]).group
        Group(['z1+1/2, -z2'])
        """
        return self._group

    @property
    def matrix(self) -> sympy.ImmutableMatrix:
        """The linear part of the map. The columns of its inverse are the new basis, in the old coordinates.

        >>> from rfm_algebra import primitive_cell
        >>> primitive_cell(["-z1, z2+1/6"]).matrix.tolist()
        [[1, 0], [0, 3]]
        """
        return rational_matrix(self._matrix)

    @property
    def offset(self) -> tuple[sympy.Rational, ...]:
        """The new coordinates of the old origin.

        >>> from rfm_algebra import change_coordinates
        >>> change_coordinates(["-z1, z2+1/2"], [[1, 0], [0, 1]], [0.25, 0]).offset
        (1/4, 0)
        """
        return rational_vector(self._offset.fractions())

    def element(self, g: ElementLike) -> Element:
        """An element of the old space group in the new coordinates, with the same lift in Spin(k).

        >>> from rfm_algebra import primitive_cell
        >>> primitive_cell(["-z1, z2+1/6"]).element("z1, z2+1/3")
        Element('z1, z2+1')
        """
        element = as_element(g)
        locate(self._source, element)
        return conjugate(element, self._matrix, self._offset)

    def metric(self, G: MetricLike) -> sympy.ImmutableMatrix:
        """The same metric, numeric or symbolic, in the new coordinates.

        >>> from rfm_algebra import primitive_cell
        >>> primitive_cell(["-z1, z2+1/6"]).metric([[1, 0], [0, 1]]).tolist()
        [[1, 0], [0, 1/9]]
        """
        basis = rational_matrix(*inverse(self._matrix))
        return basis.T * symmetric_matrix(G, self._source.dimension) * basis

    def spin(self, spin: SpinStructure | VectorLike) -> SpinStructure:
        """The same spin or Pin structure, given as itself or as h, in the new coordinates.

        >>> from rfm_algebra import change_coordinates
        >>> change = change_coordinates(["-z1, -z2, z3+1/2"], [[0, 1, 0], [1, 0, 0], [0, 0, 1]])
        >>> change.spin(["1/2", 0, "1/2"])
        SpinStructure(h=(0, 1/2, 1/2), lifts=(1/2))
        """
        old, k = as_spin_structure(self._source, spin), self._source.dimension
        basis = rational_matrix(*inverse(self._matrix))
        h = [old.lift(Element(identity(k), basis.col(j))) for j in range(k)]
        # A generator's label changes with the orientation of its eigenspace of -1, whichever lift it has.
        pairs = zip(self._source.generators, self._group.generators, old._lift_bits, strict=True)
        bits = [bit ^ transported_bit(g._rotation, self._matrix, new._rotation) for g, new, bit in pairs]
        return structure_of(self._group, old._sign, h, [sympy.Rational(bit, 2) for bit in bits])

    def __repr__(self) -> str:
        return f"CoordinateChange(z' = {self.matrix.tolist()} z + {vector_text(self.offset)})"


def change_coordinates(group: GroupLike, Q: MatrixLike, q: VectorLike | None = None) -> CoordinateChange:
    """The change of basis and origin z' = Q z + q, for a unimodular Q.

    >>> from rfm_algebra import change_coordinates
    >>> change = change_coordinates(["-z1, z2+1/2"], [[1, 1], [0, 1]])
    >>> change.group, change.metric([[1, 0], [0, 4]]).tolist()
    (Group(['-z1+2*z2+1/2, z2+1/2']), [[1, -1], [-1, 5]])
    """
    group = as_group(group)
    return CoordinateChange(group, *lattice_automorphism(Q, q, group.dimension))


def primitive_cell(group: GroupLike) -> CoordinateChange:
    """The change to the lattice of all translations of the space group, after which Γ is the holonomy group.

    >>> from rfm_algebra import primitive_cell
    >>> primitive_cell(["-z1, z2+1/6"]).group
    Group(['-z1, z2+1/2'])
    """
    group = as_group(group)
    table, unit = group._table, identity(group.dimension)
    q = table.denominator
    translations = [
        shift for matrix, shift in zip(table.matrices, table.shifts, strict=True) if matrix == unit
    ]
    basis = hermite([*translations, *identity(group.dimension, q)])  # over q
    numerators, volume = inverse(transpose(basis))
    matrix = tuple(tuple(x * q // volume for x in row) for row in numerators)
    return CoordinateChange(group, matrix, RationalVector.zero(group.dimension))
