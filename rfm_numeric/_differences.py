"""Gradients and Hessians of any function, by central differences."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from fractions import Fraction
from itertools import combinations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rfm_algebra import InputError, MetricError
from rfm_algebra._internal import NumberLike, VectorLike, brief, by_label, is_sequence, vector_entries

from ._arrays import close_fraction, real_number
from ._progress import progress
from ._types import ModuliValues

# A point near x: pairs (direction, +1 or -1).
_Move = tuple[tuple[int, int], ...]


def numerical_gradient(
    V: Callable[[Any], NumberLike | VectorLike],
    x: VectorLike | ModuliValues,
    dx: NumberLike | VectorLike | ModuliValues = 1e-4,
    normalized: bool = True,
    *,
    executor: Executor | None = None,
) -> NDArray[Any]:
    """The gradient of V at x, divided by V(x) if `normalized`, with an error of order dx^2.

    V gets a NumPy array, or a dict if x is a mapping, and returns a real number. `dx` is one step or a step
    for each direction. If x holds mpmath numbers, so do the points and the result, at mpmath's current
    precision. With an `executor` from `concurrent.futures`, the values of V are computed by it.

    >>> from rfm_numeric import numerical_gradient
    >>> numerical_gradient(lambda x: x[0] ** 2 * x[1], [1, 2]).round(6)
    array([2. , 0.5])
    >>> numerical_gradient(lambda x: x[0] ** 2 * x[1], [1, 2], normalized=False).round(6)
    array([4., 1.])
    """
    stencil = _Stencil(x, dx)
    moves = stencil.axis_moves()
    values = stencil.evaluate(V, [(), *moves] if normalized else moves, executor)
    scale = values[()] if normalized else 1
    if scale == 0:
        raise InputError("V is zero at x, so its gradient cannot be normalized; pass normalized=False")
    return stencil.array(
        [(values[(i, 1),] - values[(i, -1),]) / (stencil.width(i) * scale) for i in stencil.directions]
    )


def numerical_hessian(
    V: Callable[[Any], NumberLike | VectorLike],
    x: VectorLike | ModuliValues,
    dx: NumberLike | VectorLike | ModuliValues = 1e-4,
    *,
    executor: Executor | None = None,
) -> NDArray[Any]:
    """The matrix of second derivatives of V at x, from 2 n^2 + 1 values, with an error of order dx^2.

    The arguments are those of `numerical_gradient`. An error e in V becomes about 4 e / dx^2 here.

    >>> from rfm_numeric import numerical_hessian
    >>> numerical_hessian(lambda x: x[0] ** 2 * x[1] ** 2, [1, 2], dx=[1e-3, 1e-2]).round(6)
    array([[8., 8.],
           [8., 2.]])
    """
    stencil = _Stencil(x, dx)
    signs = list(product((1, -1), repeat=2))
    corners = [((i, a), (j, b)) for i, j in combinations(stencil.directions, 2) for a, b in signs]
    values = stencil.evaluate(V, [(), *stencil.axis_moves(), *corners], executor)

    def second(i: int, j: int) -> Fraction:
        if i == j:
            up, down = ((values[(i, a),] - values[()]) / stencil.offset(i, a) for a in (1, -1))
            return 2 * (up - down) / stencil.width(i)
        return sum(a * b * values[(i, a), (j, b)] for a, b in signs) / (stencil.width(i) * stencil.width(j))

    entries = [second(*sorted(pair)) for pair in product(stencil.directions, repeat=2)]
    return stencil.array(entries).reshape(len(stencil.directions), -1)


class _LabelledArray(np.ndarray[Any, Any]):
    """What V gets if x has labels: it may read the entries by position, or by label as a model does."""

    labels: tuple[Any, ...] = ()

    def keys(self) -> tuple[Any, ...]:
        return self.labels

    def __getitem__(self, key: Any) -> Any:
        is_label = (isinstance(key, str) or hasattr(key, "name")) and key in self.labels
        return np.asarray(self)[self.labels.index(key) if is_label else key]

    def __array_wrap__(self, array: Any, *_: Any) -> Any:
        return array[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return _with_labels, (np.asarray(self), self.labels)


def _with_labels(array: NDArray[Any], labels: Iterable[Any]) -> _LabelledArray:
    labelled = array.view(_LabelledArray)
    labelled.labels = tuple(labels)
    return labelled


class _Stencil:
    """The points around x. Quotients are exact and use the steps as they came out after rounding."""

    def __init__(self, x: Any, dx: Any):
        self.is_mapping, x = isinstance(x, Mapping), by_label(x)
        self.keys = list(x) if isinstance(x, Mapping) else None
        given = list(x.values()) if isinstance(x, Mapping) else vector_entries(x, "x")
        if not given:
            raise InputError("x is empty; give a value for each variable of V")
        self.directions = range(len(given))
        if isinstance(dx := by_label(dx, lambda label: label in (self.keys or ())), Mapping):
            if self.keys is None or set(dx) != set(self.keys):
                raise InputError("dx may be a mapping only if x is one with the same keys")
            dx = [dx[key] for key in self.keys]
        steps = vector_entries(dx, "dx", len(given)) if is_sequence(dx) else [dx] * len(given)
        # The mpmath context of x, if it has one.
        self.context = next((value.context for value in given if hasattr(value, "context")), None)
        center = [_exact(value, f"entry {i} of x") for i, value in enumerate(given)]
        lengths = [_exact(step, "dx") for step in steps]
        self.coordinates = {
            sign: self.array([value + sign * step for value, step in zip(center, lengths, strict=True)])
            for sign in (-1, 0, 1)
        }
        for i in self.directions:
            if not self.offset(i, -1) < 0 < self.offset(i, 1):
                raise InputError(
                    f"dx must be positive and large enough to change x, but in direction {i} "
                    f"it is {brief(steps[i])} and x is {brief(given[i])}"
                )

    def array(self, values: Sequence[Fraction]) -> NDArray[Any]:
        if self.context is not None:
            return np.array([self.context.fdiv(*value.as_integer_ratio()) for value in values], dtype=object)
        try:
            return np.array(values, dtype=float)
        except OverflowError:
            raise InputError("x or a derivative is too large for a float; give x as mpmath numbers") from None

    def offset(self, i: int, sign: int) -> Fraction:
        return _exact(self.coordinates[sign][i], "x") - _exact(self.coordinates[0][i], "x")

    def width(self, i: int) -> Fraction:
        return self.offset(i, 1) - self.offset(i, -1)

    def axis_moves(self) -> list[_Move]:
        return [((i, sign),) for i in self.directions for sign in (1, -1)]

    def point(self, move: _Move) -> Any:
        point = self.coordinates[0].copy()
        for i, sign in move:
            point[i] = self.coordinates[sign][i]
        if self.keys is None:
            return point
        return (
            dict(zip(self.keys, point.tolist(), strict=True))
            if self.is_mapping
            else _with_labels(point, self.keys)
        )

    def evaluate(
        self, V: Callable[[Any], Any], moves: Sequence[_Move], executor: Executor | None
    ) -> dict[_Move, Fraction]:
        if not callable(V):
            raise InputError(f"V must be a function of x, such as a model's potential, not {brief(V)}")
        points = [self.point(move) for move in moves]
        results = map(V, points) if executor is None else executor.map(V, points)
        with progress(results, "differences", total=len(points)) as bar:
            values = [
                _exact(result, "the value of V", point) for result, point in zip(bar, points, strict=True)
            ]
        return dict(zip(moves, values, strict=True))


def _exact(value: Any, name: str, point: Any = None) -> Fraction:
    """A finite real number of any type, with all its digits."""
    number = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    try:
        return Fraction(close_fraction(real_number(number, name)))
    except (InputError, MetricError):
        place = "" if point is None else f" at {point}"
        raise InputError(f"{name}{place} must be one finite real number, not {brief(value)}") from None
