"""What depends on a finite-order integer matrix alone. Worked out once for each matrix."""

from functools import cached_property, lru_cache
from math import gcd
from typing import NamedTuple

from .._errors import GroupError
from .._lattices import (
    Matrix,
    RationalVector,
    Vector,
    apply,
    combination,
    determinant,
    dot,
    identity,
    image_and_kernel,
    integer_kernel,
    inverse,
    minus_identity,
    multiply,
    reduce_basis,
    square_matrix,
    transpose,
)
from .._numbers import brief


class Lattice(NamedTuple):
    """The lattice spanned by the rows of basis / denominator, in torus coordinates.

    The basis is the LLL reduction of the Hermite form, so equal lattices compare equal.
    """

    basis: Matrix
    denominator: int

    @staticmethod
    def from_hermite(rows: Matrix, denominator: int) -> tuple["Lattice", Matrix]:
        """The lattice of rows / denominator, and the matrix that takes those rows to its basis."""
        divisor = gcd(denominator, *(x for row in rows for x in row))
        basis, change = reduce_basis(tuple(tuple([x // divisor for x in row]) for row in rows))
        return Lattice(basis, denominator // divisor), change


class Projection(NamedTuple):
    """The projected lattice P Z^k of a rotation, P being the average of its powers."""

    lattice: Lattice
    preimages: Matrix  # integer vectors that P takes to the lattice's basis
    kernel: Matrix  # a basis of the integer vectors that P kills
    coordinates: Matrix  # takes z to the coordinates of P z in the lattice's basis


@lru_cache(maxsize=4096)
def _projection(power_sum: Matrix, order: int) -> Projection:
    """Shared by all the rotations that generate one cyclic group."""
    image, preimages, kernel = image_and_kernel(power_sum)
    lattice, change = Lattice.from_hermite(image, order)
    preimages = multiply(change, preimages)
    dual_basis = transpose(inverse(preimages + kernel)[0])
    return Projection(lattice, preimages, kernel, dual_basis[: len(image)])


class RowImages(dict[Vector, Vector]):
    """row -> row times a matrix. The rows of a finite group's matrices repeat, so most are looked up."""

    def __init__(self, matrix: Matrix) -> None:
        self._columns = transpose(matrix)

    def __missing__(self, row: Vector) -> Vector:
        image = self[row] = apply(self._columns, row)
        return image


def _trace(matrix: Matrix) -> int:
    return sum([row[i] for i, row in enumerate(matrix)])


def may_have_finite_order(matrix: Matrix) -> bool:
    """As far as the trace tells."""
    return -len(matrix) <= _trace(matrix) < len(matrix) or matrix == identity(len(matrix))


class _Cycle(NamedTuple):
    """What the characteristic polynomial says of the powers of R, n being the first with trace k."""

    exterior_traces: Vector  # on p-forms, for p = 0, ..., k
    power_traces: Vector  # of R^0, ..., R^(n - 1)
    full_turn: Vector  # R^n, as a combination of R^0, ..., R^(k - 1)
    inverse: Vector  # R^(n - 1), likewise
    power_sum: Vector  # R^0 + ... + R^(n - 1), likewise


@lru_cache(maxsize=4096)
def _cycle(traces: Vector) -> _Cycle | None:
    """From the traces of R^0, ..., R^k for any R. None if they prove that no power is the identity."""
    k, exterior = traces[0], [1]
    for p in range(1, k + 1):  # Newton's identities
        exterior.append(-sum((-1) ** j * traces[j] * exterior[p - j] for j in range(1, p + 1)) // p)
    if abs(exterior[k]) != 1:  # the determinant
        return None
    top_power = [-((-1) ** (k - j)) * exterior[k - j] for j in range(k)]  # R^k, by Cayley and Hamilton
    powers, power_traces = [identity(k)[0]], [k]
    while True:  # either some power has trace k, or the traces are unbounded
        *lower, highest = powers[-1]
        power = tuple([x + highest * y for x, y in zip((0, *lower), top_power, strict=True)])
        trace = dot(power, traces[:k])
        if abs(trace) > k:
            return None
        if trace == k:
            total = tuple(map(sum, zip(*powers, strict=True)))
            return _Cycle(tuple(exterior), tuple(power_traces), power, powers[-1], total)
        powers.append(power)
        power_traces.append(trace)


class Rotation:
    """An integer matrix of finite order. Get one from `rotation_of`."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.dimension = matrix, (k := len(matrix))
        powers, traces, images = [identity(k)], [k], RowImages(matrix)
        while len(powers) <= k and abs(traces[-1]) <= k:
            powers.append(tuple([images[row] for row in powers[-1]]))
            traces.append(_trace(powers[-1]))
        cycle = _cycle(tuple(traces)) if abs(traces[-1]) <= k else None
        flat = [sum(power, ()) for power in powers]
        if cycle is None or combination(enumerate(cycle.full_turn), flat) != flat[0]:
            shown, volume = f"the rotation {brief([list(row) for row in matrix])}", determinant(matrix)
            raise GroupError(
                f"{shown} has infinite order, so it preserves no metric; check its entries"
                if abs(volume) == 1
                else f"{shown} is not unimodular (its determinant is {brief(volume)}); give it in a basis of "
                "the lattice"
            )
        self.exterior_traces, self.power_traces = cycle.exterior_traces, cycle.power_traces
        self.determinant, self.order = cycle.exterior_traces[k], len(cycle.power_traces)
        self.inverse, self.power_sum = map(square_matrix, multiply((cycle.inverse, cycle.power_sum), flat))

    @cached_property
    def projection(self) -> Projection:
        return _projection(self.power_sum, self.order)

    @cached_property
    def reversed_space(self) -> Matrix:
        """The echelon basis of the eigenspace of -1, whose orientation fixes the spin lift 0."""
        return () if sum(self.exterior_traces) else integer_kernel(minus_identity(self.matrix, -1))

    @property
    def has_axis(self) -> bool:
        """Whether R has the eigenvalue 1. If not, its elements fix isolated points, as on an orbifold."""
        return any(map(any, self.power_sum))

    def spinor_trace(self, dimension: int) -> tuple[int, int]:
        """(a, q), q square-free, with a sqrt(q) the trace of lift 0 on Dirac spinors of Spin(dimension).

        It is 0 for a reflection.
        """
        # The product of 2 cos(angle / 2) over the planes, squared, is det(1 + R); halved in odd dimensions.
        square = (sum(self.exterior_traces) << dimension) >> (self.dimension + dimension % 2)
        if not square:
            return 0, 1
        factor = 1
        for p in range(2, self.dimension + 2):  # det(1 + R) has no prime factor above k + 1
            while square % (p * p) == 0:
                factor, square = factor * p, square // (p * p)
        return factor, square


@lru_cache(maxsize=16384)
def projected_phase(rotation: Rotation, h: RationalVector) -> RationalVector | None:
    """h on the projected lattice, or None if delta_h = 0."""
    projection = rotation.projection
    if any(x % h.denominator for x in apply(projection.kernel, h.numerators)):
        return None
    return h.mapped(projection.preimages).modulo_one()


@lru_cache(maxsize=16384)
def projected_shift(rotation: Rotation, shift: RationalVector) -> RationalVector:
    """P shift, in the basis of the projected lattice."""
    return shift.mapped(rotation.projection.coordinates)


@lru_cache(maxsize=8192)
def rotation_of(matrix: Matrix) -> Rotation:
    """The rotation with this matrix; refuses one that is not unimodular or has infinite order."""
    return Rotation(matrix)
