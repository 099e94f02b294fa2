"""Signs in Spin(k).

A lift is held as a bit: 0 for the standard lift of its rotation, 1 for the negative. A lift is also a
Clifford product of vectors (v v = |v|^2), the mirrors of reflections whose product is the rotation. The
scalar part of such a product is the Pfaffian of the vectors' Gram matrix, and its sign gives the bit.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import gcd

from .._errors import GroupError
from .._lattices import Matrix, Vector, apply, determinant, dot, identity, multiply, primitive, transpose
from .._limits import MAX_GROUP_ORDER
from .rotations import Rotation, RowImages


def _pfaffian_is_negative(matrix: list[list[int]]) -> bool:
    """For an invertible antisymmetric matrix, by an elimination in which every division is exact."""
    negative, previous = False, 1
    while matrix:
        partner = next(j for j, x in enumerate(matrix[0]) if x)
        negative ^= partner % 2 == 0  # moving the partner to place 1 takes partner - 1 swaps
        first, second, pivot = matrix[0], matrix[partner], matrix[0][partner]
        rest = [i for i in range(1, len(matrix)) if i != partner]
        smaller = [[0] * len(rest) for _ in rest]
        for a, i in enumerate(rest):
            row, x, y = matrix[i], first[i], second[i]
            for b in range(a + 1, len(rest)):
                j = rest[b]
                smaller[a][b] = entry = (pivot * row[j] - x * second[j] + y * first[j]) // previous
                smaller[b][a] = -entry
        matrix, previous = smaller, pivot
    return negative ^ (previous < 0)


def _bit_of_product(vectors: Sequence[Vector], rotation: Rotation, metric: Matrix) -> int:
    """Which lift of the rotation the Clifford product of the vectors is."""
    # The standard lift is (u2 u1)(u4 u3)... on the reversed space, times a factor with a positive scalar
    # part. Multiplying by u1 u2 u3 u4 ... leaves the sign of that scalar part.
    vectors = [*vectors, *rotation.reversed_space]
    gram = [[0] * len(vectors) for _ in vectors]
    for i, vector in enumerate(vectors):
        for j, product in enumerate(apply(vectors[:i], _lowered(vector, metric))):
            gram[j][i], gram[i][j] = product, -product
    return int(_pfaffian_is_negative(gram))


@lru_cache(maxsize=4096)
def _lowered(vector: Vector, metric: Matrix) -> Vector:
    return apply(metric, vector)


@lru_cache(maxsize=4096)
def mirrors(rotation: Rotation, metric: Matrix) -> tuple[Matrix, int]:
    """Vectors whose reflections multiply to the rotation, and the lift that their product is."""
    columns, scale = list(transpose(rotation.matrix)), 1  # what is left to undo is columns / scale
    vectors = []
    for i in range(rotation.dimension):
        moved = [x - scale * (i == j) for j, x in enumerate(columns[i])]
        if not any(moved):
            continue
        mirror = primitive(moved)
        vectors.append(mirror)
        lowered = _lowered(mirror, metric)
        norm = dot(mirror, lowered)
        reflected = [
            [norm * x - 2 * overlap * y for x, y in zip(column, mirror, strict=True)]
            for column, overlap in zip(columns, apply(columns, lowered), strict=True)
        ]
        divisor = gcd(scale * norm, *(gcd(*column) for column in reflected))
        columns = [tuple([x // divisor for x in column]) for column in reflected]
        scale = scale * norm // divisor
    return tuple(vectors), _bit_of_product(vectors, rotation, metric)


@lru_cache(maxsize=65536)
def cocycle(left: Rotation, right: Rotation, product: Rotation, metric: Matrix) -> int:
    """The bit of the product of two standard lifts. Any metric that both preserve gives the same."""
    if left.order == 1 or right.order == 1:
        return 0
    (first, first_bit), (second, second_bit) = mirrors(left, metric), mirrors(right, metric)
    return first_bit ^ second_bit ^ _bit_of_product(first + second, product, metric)


@lru_cache(maxsize=4096)
def common_metric(left: Rotation, right: Rotation) -> Matrix:
    """A metric that both preserve: the sum of w^T w over the orbits of the coordinate covectors w."""
    maps = RowImages(left.matrix), RowImages(right.matrix)
    orbit = list(identity(left.dimension))
    seen = set(orbit)
    for covector in orbit:
        fresh = {images[covector] for images in maps} - seen
        seen |= fresh
        orbit += fresh
        if len(orbit) > 3 * MAX_GROUP_ORDER:
            raise GroupError(
                "the two rotations generate a group that is infinite or far beyond the limit on the order, "
                "so their product has no spin lift; check their entries"
            )
    return multiply(transpose(orbit), orbit)


def inverse_bit(rotation: Rotation) -> int:
    """The bit of the inverse of the standard lift: each half turn is undone by the opposite one."""
    return len(rotation.reversed_space) // 2 % 2


def transported_bit(rotation: Rotation, change: Matrix, image: Rotation) -> int:
    """The bit of the standard lift in the coordinates z' ~ change z, where the rotation is `image`."""
    carried = [apply(change, vector) for vector in rotation.reversed_space]
    return int(determinant([apply(image.reversed_space, vector) for vector in carried]) < 0)
