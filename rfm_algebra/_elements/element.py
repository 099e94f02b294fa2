"""An isometry of the torus with its spin lift."""

import operator
from fractions import Fraction
from typing import Any

import sympy

from .. import _latex
from .._errors import GroupError, InputError
from .._lattices import RationalVector, identity, multiply
from .._numbers import (
    brief,
    exact_number,
    exact_vector,
    integer_matrix,
    is_sequence,
    square_entries,
    vector_entries,
)
from .._symbolic import exact_expression, rational_matrix, rational_vector
from .._types import ElementLike, MatrixLike, NumberLike, VectorLike
from .coordinate_form import format_coordinates, parse_coordinates
from .lifts import cocycle, common_metric, inverse_bit
from .rotations import Rotation, projected_shift, rotation_of


@_latex.typeset(_latex.element)
class Element:
    """The isometry z -> rotation z + shift of R^k, with a lift of its rotation to Spin(k).

    `rotation` is an integer matrix of finite order, or the whole element in coordinate form. `spin_lift`
    is 0 for the lift with positive spinor trace, 1/2 for its negative, or None for not chosen:
    `spin_structures` then ranges over both, and everywhere else it counts as 0. Elements are immutable.
    In `g * h`, h acts first; the shift is not reduced, and the lifts are multiplied in Spin(k).

    >>> from rfm_algebra import Element
    >>> g = Element([[0, -1, 0], [1, 0, 0], [0, 0, 1]], [0, 0, "1/4"], 0)
    >>> g == Element("-z2, z1, z3+1/4; lift 0")
    True
    >>> g**4
    Element('z1, z2, z3+1; lift 1/2')
    >>> g([1, 0, 0])
    (0, 1, 1/4)
    """

    __slots__ = ("_bit", "_chosen", "_rotation", "_shift")

    _rotation: Rotation
    _shift: RationalVector
    _bit: int  # 0 or 1 for the lift 0 or 1/2
    _chosen: bool  # false if the lift rests on one that was left as None

    def __init__(
        self, rotation: MatrixLike | str, shift: VectorLike | None = None, spin_lift: NumberLike | None = None
    ) -> None:
        chosen = True
        if isinstance(rotation, str):
            rotation, written_shift, written_lift = parse_coordinates(rotation)
            if shift is not None or (spin_lift is not None and written_lift is not None):
                raise InputError("the coordinate form already holds this shift or lift; give it only once")
            chosen = not (written_lift or "").endswith("?")
            shift, spin_lift = written_shift, written_lift.removesuffix("?") if written_lift else spin_lift
        matrix = integer_matrix(rotation, "the rotation")
        vector = exact_translation(shift, "the shift", len(matrix))
        bit = 0 if spin_lift is None else lift_bit(spin_lift, "the spin lift")
        self._rotation, self._shift = rotation_of(matrix), vector
        self._bit, self._chosen = bit, chosen and spin_lift is not None

    @classmethod
    def from_affine(cls, M: MatrixLike, spin_lift: NumberLike | None = None) -> "Element":
        """The element with the matrix M = [[rotation, shift], [0, 1]].

        >>> from rfm_algebra import Element
        >>> Element.from_affine([[-1, 0, 0], [0, 1, "1/2"], [0, 0, 1]])
        Element('-z1, z2+1/2')
        """
        *rows, last = square_entries(M, "the affine matrix")
        if not rows or exact_vector(last, "the last row") != (*[0] * len(rows), 1):
            raise InputError(
                "an affine matrix is [[rotation, shift], [0, 1]], with the last row (0, ..., 0, 1); "
                "transpose one that acts on row vectors"
            )
        return cls([row[:-1] for row in rows], [row[-1] for row in rows], spin_lift)

    @property
    def dimension(self) -> int:
        """The dimension k of the torus.

        >>> from rfm_algebra import Element
        >>> Element("-z1, z2+1/2").dimension
        2
        """
        return self._rotation.dimension

    @property
    def rotation(self) -> sympy.ImmutableMatrix:
        """The linear part, in the basis of the lattice.

        >>> from rfm_algebra import Element
        >>> Element("-z1, z2+1/2").rotation.tolist()
        [[-1, 0], [0, 1]]
        """
        return rational_matrix(self._rotation.matrix)

    @property
    def shift(self) -> tuple[sympy.Rational, ...]:
        """The image of the origin.

        >>> from rfm_algebra import Element
        >>> Element("-z1, z2+1/2").shift
        (0, 1/2)
        """
        return rational_vector(self._shift.fractions())

    @property
    def spin_lift(self) -> sympy.Rational | None:
        """0, 1/2, or None if it is not chosen and counts as 0.

        A product with a factor whose lift is None shows 1/2 when that is what it counts as, and
        `spin_structures` still ranges over both of its lifts. Its repr says "lift 1/2?".

        >>> from rfm_algebra import Element
        >>> Element("-z1, -z2, z3+1/2", spin_lift=0.5).spin_lift
        1/2
        """
        return sympy.Rational(self._bit, 2) if self._chosen or self._bit else None

    def inverse(self) -> "Element":
        """The inverse, in Spin(k) as well.

        >>> from rfm_algebra import Element
        >>> Element("-z2, z1, z3+1/4").inverse()
        Element('z2, -z1, z3-1/4')
        """
        rotation = rotation_of(self._rotation.inverse)
        bit = self._bit ^ inverse_bit(rotation) if rotation.determinant == 1 else self._bit
        return assemble(rotation, self._shift.mapped(rotation.matrix).negated(), bit, self._chosen)

    def mod_lattice(self) -> "Element":
        """The same isometry of the torus with its shift in [0, 1)^k, and the same label of the lift.

        On a fermion with h != 0 it can act with the opposite sign: see `SpinStructure.lift`.

        >>> from rfm_algebra import Element
        >>> Element("-z1+2, z2-1/4").mod_lattice()
        Element('-z1, z2+3/4')
        """
        return assemble(self._rotation, self._shift.modulo_one(), self._bit, self._chosen)

    def order(self) -> int:
        """The order as an isometry of the torus, whatever the lift.

        >>> from rfm_algebra import Element
        >>> Element("-z1, z2+1/6").order()
        6
        """
        # g^n, for n the order of the rotation, is the translation by (1 + R + ... + R^(n - 1)) shift.
        return self._rotation.order * self._shift.mapped(self._rotation.power_sum).denominator

    def __call__(self, z: VectorLike) -> tuple[sympy.Expr, ...]:
        point = [
            exact_expression(x, f"entry {i} of z")
            for i, x in enumerate(vector_entries(z, "z", self.dimension))
        ]
        return tuple(
            sympy.Add(*map(operator.mul, row, point), constant)
            for row, constant in zip(self._rotation.matrix, self.shift, strict=True)
        )

    def __mul__(self, other: ElementLike) -> "Element":
        if not isinstance(other, Element | tuple | list):
            return NotImplemented
        first = as_element(other, self.dimension)
        left, right = self._rotation, first._rotation
        try:
            rotation = rotation_of(multiply(left.matrix, right.matrix))
        except GroupError:
            raise GroupError(f"the product of {self!r} and {first!r} has infinite order") from None
        shift = first._shift.mapped(left.matrix).plus(self._shift)
        bit = self._bit ^ first._bit
        if left.determinant == right.determinant == 1:
            bit ^= cocycle(left, right, rotation, common_metric(left, right))
        return assemble(rotation, shift, bit, self._chosen and first._chosen)

    def __rmul__(self, other: ElementLike) -> "Element":
        return as_element(other) * self if isinstance(other, tuple | list) else NotImplemented

    def __pow__(self, exponent: int) -> "Element":
        n = operator.index(exponent)
        base = self if n >= 0 else self.inverse()
        power = assemble(
            rotation_of(identity(self.dimension)), RationalVector.zero(self.dimension), 0, self._chosen
        )
        for digit in bin(abs(n))[2:]:
            power = power * power * base if digit == "1" else power * power
        return power

    def _key(self) -> tuple[object, ...]:
        return self._rotation.matrix, self._shift, self._bit

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Element) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __getstate__(self) -> tuple[Any, ...]:
        return self._rotation.matrix, tuple(self._shift), self._bit, self._chosen

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        matrix, shift, self._bit, self._chosen = state
        self._rotation, self._shift = rotation_of(matrix), RationalVector(*shift)

    def __str__(self) -> str:
        text = format_coordinates(self._rotation.matrix, self._shift.fractions())
        return text if self.spin_lift is None else f"{text}; lift {self.spin_lift}"

    def __repr__(self) -> str:
        return f"Element('{full_text(self)}')"


def assemble(rotation: Rotation, shift: RationalVector, bit: int = 0, chosen: bool = False) -> Element:
    """An element from parts that are already exact and checked. By default no lift is chosen."""
    element = Element.__new__(Element)
    element._rotation, element._shift, element._bit, element._chosen = rotation, shift, bit, chosen
    return element


def has_fixed_point(g: Element) -> bool:
    """On the torus. It has one if P shift lies in P Z^k."""
    return projected_shift(g._rotation, g._shift).is_integral()


def full_text(g: Element) -> str:
    """The coordinate form that reads back whole: a question mark follows a lift that is still open."""
    return f"{g}?" if g._bit and not g._chosen else str(g)


def exact_translation(value: VectorLike | None, name: str, k: int) -> RationalVector:
    return RationalVector.zero(k) if value is None else RationalVector.of(exact_vector(value, name, k))


def lift_bit(value: Any, name: str) -> int:
    """0 or 1 for a user's lift 0 or 1/2."""
    lift = exact_number(value, name)
    if lift not in (0, Fraction(1, 2)):
        raise InputError(f"{name} must be 0 (positive spinor trace) or 1/2 (its negative), not {lift}")
    return lift.numerator


def as_element(value: Any, dimension: int | None = None) -> Element:
    """An Element, its coordinate form, or a plain (rotation, shift, lift), the lift being optional."""
    if isinstance(value, Element):
        element = value
    elif isinstance(value, str):
        element = Element(value)
    elif is_triple(value):
        element = Element(*value)
    else:
        raise InputError(
            f"{brief(value)} is no element; give an Element, a triple (rotation, shift, spin lift) or text "
            'such as "-z2, z1, z3+1/4"'
        )
    if dimension is not None and element.dimension != dimension:
        raise InputError(f"{element!r} acts in dimension {element.dimension}, but here k = {dimension}")
    return element


def is_triple(value: Any) -> bool:
    """Whether the value is a short list that starts with a matrix of numbers."""
    if not isinstance(value, tuple | list) or not 2 <= len(value) <= 3:
        return False
    head, depth = value[0], 0
    while isinstance(head, tuple | list) and head and depth < 3:
        head, depth = head[0], depth + 1
    return depth + (len(getattr(head, "shape", ())) if is_sequence(head) else 0) == 2 and (
        depth < 2 or not is_sequence(head)
    )
