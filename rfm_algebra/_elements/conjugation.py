"""An element in other coordinates."""

from .._errors import InputError
from .._lattices import Matrix, RationalVector, determinant, inverse, multiply
from .._numbers import brief, integer_matrix
from .._types import MatrixLike, VectorLike
from .element import Element, assemble, exact_translation
from .lifts import transported_bit
from .rotations import rotation_of


def lattice_automorphism(
    Q: MatrixLike, q: VectorLike | None, dimension: int
) -> tuple[Matrix, RationalVector]:
    """A user's map z -> Q z + q, which must take Z^k onto itself up to the translation q."""
    change = integer_matrix(Q, "Q", dimension)
    if abs(volume := determinant(change)) != 1:
        raise InputError(
            f"Q must be unimodular to preserve the lattice, but its determinant is {brief(volume)}"
        )
    return change, exact_translation(q, "q", dimension)


def conjugate(g: Element, change: Matrix, origin: RationalVector) -> Element:
    """The element in the coordinates z' = change z + origin, in which its rotation must be integral."""
    numerators, denominator = inverse(change)
    product = multiply(multiply(change, g._rotation.matrix), numerators)
    rotation = rotation_of(tuple(tuple(x // denominator for x in row) for row in product))
    shift = g._shift.mapped(change).plus(origin).minus(origin.mapped(rotation.matrix))
    has_lift = rotation.determinant == 1 or g._chosen
    flipped = transported_bit(g._rotation, change, rotation) if has_lift else 0
    return assemble(rotation, shift, g._bit ^ flipped, g._chosen)
