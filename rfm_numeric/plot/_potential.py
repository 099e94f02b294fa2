"""The potential along one or two moduli."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from rfm_algebra import InputError, MetricError
from rfm_algebra._internal import VectorLike, brief, by_label

from .._arrays import Array, Doubles, as_rows
from .._casimir.model import CasimirModel, prepared
from .._moduli.families import Family
from .._moduli.point import ModuliBlocks, Point
from .._moduli.point_input import as_named
from .._types import PointLike
from .._vacua.effective_potential import EffectivePotential, moduli_blocks
from ._drawing import PLOT_EPS, axes, check_axes, floats, grid_lines, grid_points, in_lengths
from ._scales import checked_scale, log_threshold
from ._sheets import draw_sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEFAULT_POINTS = {1: 101, 2: 41}
_SINGULAR = 1e-13  # an eigenvalue this small, of the metric scaled to a unit diagonal, is lost in rounding


def potential(
    model: CasimirModel | EffectivePotential,
    x: PointLike,
    ranges: Mapping[Any, VectorLike],
    *,
    points: int | None = None,
    surface: bool = False,
    scale: str | None = None,
    contours: bool = False,
    label: str | None = None,
    eps: float = PLOT_EPS,
    ax: "Axes | None" = None,
) -> "Axes":
    """The potential of a `CasimirModel` or an `EffectivePotential`: a curve, or a map or `surface`.

    `ranges` maps one or two moduli to pairs (low, high), each cut into `points` values. The others stay at
    the point `x`. Places where the metric is not positive definite are left out. `scale` is "linear", "log"
    (which shows both signs), or None to suit the values. `label` names a curve in the legend, or a colour
    bar. `eps` is for a `CasimirModel`; an `EffectivePotential` chooses its own.

    >>> from rfm_numeric import CasimirModel, plot
    >>> klein = CasimirModel(4, ["-z1, z2+1/2"], "scalar", None)
    >>> plot.potential(klein, [1, 1], {"c2": (0.5, 2)}, points=20).get_xlabel()
    '$c_{2}$ [$L_0^{2}$]'
    """
    check_axes(ax, surface=surface)
    if not isinstance(model, CasimirModel | EffectivePotential):
        raise InputError(f"the model must be a CasimirModel or an EffectivePotential, not {brief(model)}")
    blocks = ModuliBlocks(prepared(model).family) if isinstance(model, CasimirModel) else moduli_blocks(model)
    scale = checked_scale(scale)
    varied = _varied(blocks.names, ranges)
    if (surface or contours) and len(varied) == 1:
        raise InputError("a surface or contours need ranges for two moduli")
    lines = grid_lines(list(varied.values()), _DEFAULT_POINTS[len(varied)] if points is None else points)
    grid = _grid(blocks, x, list(varied), lines)
    inside = _is_positive(blocks, as_rows(grid)).reshape(grid.shape[:-1])
    if not inside.any():
        raise MetricError("the metric is positive definite nowhere in these ranges; choose others")
    values = np.full(inside.shape, np.nan)
    values[inside] = (
        model.potential(grid[inside], eps=eps)
        if isinstance(model, CasimirModel)
        else model.potential(grid[inside])
    )

    picture = axes(ax, surface=surface)
    names = [_modulus_label(blocks.family, blocks.symbols[i]) for i in varied]
    if isinstance(model, CasimirModel):
        quantity = in_lengths("$V$", model.group.dimension - model.D)
    else:
        quantity = "$V$ [reduced Planck units]"
    if len(varied) == 2:
        draw_sheet(picture, grid_points(lines), values, [*names, label or quantity], scale, contours)
        return picture
    picture.plot(lines[0], values, label=label)
    picture.set(xlabel=names[0], ylabel=quantity)
    if threshold := log_threshold(values, scale):
        picture.set_yscale("symlog", linthresh=threshold)
    elif scale == "linear":
        picture.set_yscale("linear")
    if picture.get_yscale() == "linear":
        picture.ticklabel_format(axis="y", useMathText=True)
    if label:
        picture.legend()
    return picture


def _modulus_label(family: Family, modulus: sympy.Symbol) -> str:
    """With a unit if the modulus is a squared length, a length or a Wilson line."""
    name, entries = f"${sympy.latex(modulus)}$", set(family.matrix)
    for power, entry in (2, modulus), (1, modulus**2):
        if entry in entries:
            return in_lengths(name, power)
    return f"{name} [turns]" if modulus in set(family.lines.expressions.flat) else name


def _varied(names: tuple[str, ...], ranges: Any) -> dict[int, Doubles]:
    """Each range, by the place of its modulus."""
    ranges = by_label(ranges)
    keys = [getattr(key, "name", key) for key in ranges] if isinstance(ranges, Mapping) else []
    if not 1 <= len(set(keys) & set(names)) == len(keys) <= 2:
        raise InputError(
            f"ranges must map one or two of the moduli ({', '.join(names)}) to pairs (low, high), "
            f"not {brief(ranges)}"
        )
    return {
        names.index(key): floats(pair, f"the range of {key}", (2,))
        for key, pair in zip(keys, ranges.values(), strict=True)
    }


def _grid(blocks: ModuliBlocks, x: Any, varied: list[int], lines: list[Doubles]) -> Doubles:
    x = as_named(x, blocks.metric_formulas)
    if x is None or isinstance(x, Mapping):  # it need not hold the moduli that vary
        given = {getattr(key, "name", key): value for key, value in (x or {}).items()}
        x = given | {blocks.names[i]: 1 for i in varied}
    point = Point(blocks.family, x, blocks).single("a plot")
    base = floats(point.coordinates[0], "the point in moduli space", (len(blocks.names),))
    grid = np.tile(base, (*map(len, lines), 1))
    grid[..., varied] = grid_points(lines)
    return grid


def _is_positive(blocks: ModuliBlocks, points: Doubles) -> Array:
    metrics = blocks.metric_formulas.rounded(points)[0]
    with np.errstate(all="ignore"):
        lengths = np.sqrt(metrics.diagonal(axis1=1, axis2=2))
        scaled = metrics / (lengths[:, :, None] * lengths[:, None, :])
    scaled[~np.isfinite(scaled).all(axis=(1, 2))] = 0
    return np.linalg.eigvalsh(scaled)[:, 0] > _SINGULAR
