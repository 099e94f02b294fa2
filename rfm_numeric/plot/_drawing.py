"""Axes and grids."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rfm_algebra import InputError, LimitError
from rfm_algebra._internal import brief, natural_number

from .._arrays import Doubles, real_array
from .._casimir.model import CasimirModel
from .._extras import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLOT_EPS = 1e-6
_MAX_GRID_POINTS = 4_000_000
_STEEPEST = 1 / 16  # the step between two lines of a surface, as a share of its height
_REFINEMENTS = 4


def matplotlib(module: str) -> Any:
    return import_extra(f"matplotlib.{module}", "plot")


def check_axes(ax: Any, *, surface: bool = False) -> None:
    """Refuse unfit axes, or a missing matplotlib, before any sum is done."""
    if not isinstance(ax, matplotlib("axes").Axes | None):
        raise InputError(f"ax must be matplotlib axes, not {brief(ax)}")
    if ax is not None and surface != (ax.name == "3d"):
        raise InputError('a surface needs axes with projection="3d", and every other plot needs flat ones')


def check_model(model: object) -> None:
    if not isinstance(model, CasimirModel):
        raise InputError(f"the model must be a CasimirModel, not {brief(model)}")


def axes(ax: "Axes | None", *, surface: bool = False) -> Any:
    if ax is not None:
        return ax
    if not surface:
        return matplotlib("pyplot").figure(layout="compressed").add_subplot()
    picture = matplotlib("pyplot").figure(layout="constrained").add_subplot(projection="3d", elev=20)
    for axis in picture.xaxis, picture.yaxis, picture.zaxis:
        axis.set_pane_color("white")
    return picture


def in_lengths(name: str, power: int) -> str:
    """A label with its unit: a power of L_0, the unit of length in which the metric is given."""
    return f"{name} [$L_0{f'^{{{power}}}' * (power != 1)}$]"


def floats(value: Any, name: str, shape: tuple[int, ...]) -> Doubles:
    try:
        array = real_array(value, name).astype(np.float64)
    except OverflowError:
        array = np.array(np.inf)
    if array.shape != shape or not np.isfinite(array).all():
        raise InputError(f"{name} must be finite numbers of shape {shape}, not {brief(value)}")
    return array


def grid_lines(ranges: Sequence[Doubles], points: Any) -> list[Doubles]:
    size = natural_number(points, "points", least=2)
    if size ** len(ranges) > _MAX_GRID_POINTS:
        raise LimitError(f"points = {size} gives a grid beyond the limit of {_MAX_GRID_POINTS} points")
    if any(low >= high for low, high in ranges):
        raise InputError("each range must be a pair (low, high) with low < high")
    return [np.linspace(low, high, size) for low, high in ranges]


def grid_points(lines: Sequence[Doubles]) -> Doubles:
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)


def resolved(
    evaluate: Callable[[list[Doubles]], Doubles], lines: list[Doubles], heights: Callable[[Doubles], Doubles]
) -> tuple[list[Doubles], Doubles]:
    """A surface's grid and values, with lines added where it is steep, up to thrice as many."""
    values, most = evaluate(lines), 3 * len(lines[0])
    for _ in range(_REFINEMENTS):
        drawn, finer = heights(values), []
        for axis, line in enumerate(lines):
            steps = np.nan_to_num(np.abs(np.diff(drawn, axis=axis))).max(axis=1 - axis)
            # The gaps beside a steep one count too: a peak may hide between two equal values.
            steep = (
                np.convolve(steps > _STEEPEST * (np.nanmax(drawn) - np.nanmin(drawn)), np.ones(3))[1:-1] > 0
            )
            middles = (line[1:] + line[:-1])[steep] / 2
            finer.append(np.union1d(line, middles) if len(line) + len(middles) <= most else line)
        if sum(map(len, finer)) == sum(map(len, lines)):
            break
        lines, values = finer, evaluate(finer)
    return lines, values
