"""Linear equations on the torus."""

from collections.abc import Sequence
from math import prod

from .._errors import LimitError
from .._limits import MAX_LISTED
from .matrices import Matrix, Vector, apply, dot, transpose
from .normal_forms import hermite, image_and_kernel
from .rational_vectors import RationalVector


class TorusSolutions:
    """The z on the torus for which matrix z is integral. They form parallel tori along the lattice `kernel`.

    Each of these components holds one of the points sum_i n_i steps[i] / count, with 0 <= n_i < radices[i].
    """

    def __init__(self, matrix: Sequence[Sequence[int]]) -> None:
        image, preimages, self.kernel = image_and_kernel(matrix)
        self._dimension = len(matrix[0])
        # With z = y . preimages the condition is that triangle y is an integer vector n.
        triangle = hermite(transpose(image))
        self.count = prod(row[i] for i, row in enumerate(triangle))
        self.radices: list[int] = []
        self.steps: list[Vector] = []
        for last in (i for i, row in enumerate(triangle) if row[i] > 1):
            y = [self.count // triangle[last][last]]  # for the unit vector n at this place, times count
            for i in reversed(range(last)):
                y.insert(0, -dot(triangle[i][i + 1 :], y) // triangle[i][i])
            self.radices.append(triangle[last][last])
            self.steps.append(apply(transpose(preimages[: last + 1]), y))

    def point(self, number: int) -> RationalVector:
        """That whose n_i are the digits of the number, the lowest first."""
        total = [0] * self._dimension
        for radix, step in zip(self.radices, self.steps, strict=True):
            number, digit = divmod(number, radix)
            if digit:
                total = [(x + digit * y) % self.count for x, y in zip(total, step, strict=True)]
        return RationalVector.reduced(total, self.count)

    def require_at_most(self, limit: int, what: str) -> None:
        if self.count > limit:
            raise LimitError(f"there are {self.count} {what} to go through; the limit is {limit}")


def solve_modulo_one(matrix: Sequence[Sequence[int]], what: str) -> tuple[list[RationalVector], Matrix]:
    """The z on the torus with integral matrix z: a point of each component, and the lattice along them."""
    solutions = TorusSolutions(matrix)
    solutions.require_at_most(MAX_LISTED, what)
    count, points = solutions.count, [[0] * len(matrix[0])]
    for radix, step in zip(solutions.radices, solutions.steps, strict=True):
        points = [
            [(x + n * y) % count for x, y in zip(point, step, strict=True)]
            for point in points
            for n in range(radix)
        ]
    return [RationalVector.reduced(point, count) for point in sorted(points)], solutions.kernel


def one_solution(matrix: Sequence[Sequence[int]], constants: RationalVector) -> RationalVector | None:
    """One z with integral matrix z + constants, or None. `solve_modulo_one` gives the others' distances."""
    numerators, q = constants
    z, denominator = [0] * len(matrix[0]), 1
    *rows, last = hermite({(*a, c % q) for a, c in zip(matrix, numerators, strict=True)} | {(*z, q)})
    if last[-1] != q:  # a combination of the rows says that a fraction is an integer
        return None
    for *a, c in reversed(rows):  # the solution so far is z / (q denominator)
        pivot = next(i for i, x in enumerate(a) if x)
        rest = c * denominator + dot(a, z)
        z, denominator = [x * a[pivot] for x in z], denominator * a[pivot]
        z[pivot] = -rest
    return RationalVector.reduced(z, q * denominator).modulo_one()
