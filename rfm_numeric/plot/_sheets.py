"""Values on a grid, as a map or a surface."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rfm_algebra import InputError
from rfm_algebra._internal import natural_number

from .._arrays import Doubles
from ._drawing import matplotlib
from ._scales import MAX_DECADES, ColourScale, checked_scale, colour_scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colorbar import Colorbar

_MAP, _CONTOURS = "rfm-map", "rfm-contours"
_LIGHTEST = 0.62  # the share of its colour map that a surface uses
_LIGHT = np.array([-2, -1, 2]) / 3


def draw_sheet(
    ax: Any, places: Doubles, values: Doubles, labels: Sequence[str], scale: str | None, contours: bool
) -> None:
    """values[i, j] at the point places[i, j], as a map or, on three-dimensional axes, as a surface."""
    x, y, colours = places[..., 0], places[..., 1], colour_scale(values, scale)
    ax.set(xlabel=labels[0], ylabel=labels[1], xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    if ax.name == "3d":
        _draw_surface(ax, x, y, values, labels[2], colours, contours)
        return
    if np.isnan(values).any():  # grey shows where there is no value
        ax.fill(*corners(places).T, color="0.7", linewidth=0, zorder=0)
    style = {"norm": colours.norm, "cmap": colours.colours, "shading": "gouraud", "rasterized": True}
    mesh = ax.pcolormesh(x.T, y.T, values.T, gid=_MAP, **style)
    _draw_colour_bar(mesh, ax, labels[2], colours)
    if contours:
        _draw_contours(ax, x, y, values, colours.levels())


def corners(places: Doubles) -> Doubles:
    return places[[0, -1, -1, 0], [0, 0, -1, -1]]


def _draw_colour_bar(mesh: Any, axes: Any, label: str, colours: ColourScale) -> "Colorbar":
    bar = mesh.figure.colorbar(mesh, ax=axes, label=label, ticks=colours.ticks)
    bar.minorticks_off()
    if isinstance(bar.formatter, matplotlib("ticker").ScalarFormatter):
        bar.ax.ticklabel_format(scilimits=(-2, 3), useMathText=True)
    return bar


def _draw_contours(ax: Any, x: Doubles, y: Doubles, values: Doubles, levels: Doubles, **where: float) -> None:
    style = {"colors": "0.25", "linewidths": 0.5, "negative_linestyles": "dashed"}
    ax.contour(x, y, np.ma.masked_invalid(values), levels, **style, **where).set_gid(_CONTOURS)


def _draw_surface(
    ax: Any, x: Doubles, y: Doubles, values: Doubles, label: str, colours: ColourScale, contours: bool
) -> None:
    heights = colours.heights(values)
    if colours.ticks is None:
        ax.ticklabel_format(axis="z", scilimits=(-2, 3), useMathText=True)
        ax.locator_params("z", nbins=4)
    else:
        ax.set_zticks(colours.norm(colours.ticks), [_power_of_ten(tick) for tick in colours.ticks])
    # The height shows the sign, so the colours need no white for 0, which would vanish against the page.
    shades = matplotlib("colors").Normalize()(np.ma.masked_invalid(heights))
    faces = matplotlib("pyplot").get_cmap("YlGnBu_r")(_LIGHTEST * shades)
    faces[..., :3] *= _lighting(x, y, heights)[..., None]
    ax.plot_surface(
        x, y, heights, facecolors=faces, shade=False, rstride=1, cstride=1, lw=0.3, rasterized=True
    )
    ax.set_zlim(ax.get_zlim())
    if contours:
        _draw_contours(ax, x, y, values, colours.levels(), offset=ax.get_zlim()[0])
    ax.locator_params("x", nbins=4)
    ax.locator_params("y", nbins=3)
    ax.set_zlabel(label, labelpad=8)
    ax.set_box_aspect((4, 4, 3), zoom=1)  # leaves room for the labels


def _lighting(*coordinates: Doubles) -> Doubles:
    """The brightness of each point of a surface, as it lies in the box of the axes."""
    points = np.stack([c / ((np.nanmax(c) - np.nanmin(c)) or 1) for c in coordinates], axis=-1)
    normals = np.cross(*np.gradient(points, axis=(0, 1)))
    cosines = normals @ _LIGHT / np.linalg.norm(normals, axis=-1)
    return 0.7 + 0.3 * np.nan_to_num(cosines)


def _power_of_ten(tick: float) -> str:
    return f"${'-' * (tick < 0)}10^{{{round(math.log10(abs(tick)))}}}$" if tick else "$0$"


def _drawn(ax: Any, kind: str) -> list[Any]:
    return [artist for artist in getattr(ax, "collections", ()) if artist.get_gid() == kind]


def share_scale(
    panels: Iterable["Axes"],
    *,
    scale: str | None = None,
    decades: int = MAX_DECADES,
    label: str | None = None,
) -> "Colorbar":
    """Give maps of one figure the same colours and contours, and one colour bar, which is returned.

    `scale` is "linear", "log", or None to suit all the values. A logarithmic one reaches about `decades`
    below the largest. Where the maps' own bars had different labels, those become the panels' titles.

    >>> import matplotlib.pyplot as plt
    >>> from rfm_numeric import CasimirModel, plot
    >>> klein = CasimirModel(5, ["-z1, z2+1/2"], "scalar", None)
    >>> figure, panels = plt.subplots(1, 2, layout="constrained")
    >>> for ax, c2 in zip(panels, [1, 2]):
    ...     ax = plot.energy_density(klein, [1, c2], points=5, ax=ax)
    >>> bar = plot.share_scale(panels)
    >>> round(float(bar.vmin), 2), len(figure.axes)
    (-2.74, 3)
    """
    axes = list(np.ravel(np.array([*panels] if isinstance(panels, Iterable) else [panels], dtype=object)))
    if not axes or not all(_drawn(ax, _MAP) and ax.figure is axes[0].figure for ax in axes):
        raise InputError("the panels must be axes of one figure, and each must hold a map; draw them first")
    meshes = [_drawn(ax, _MAP)[-1] for ax in axes]
    values = [np.ma.filled(mesh.get_array(), np.nan) for mesh in meshes]
    colours = colour_scale(
        np.concatenate(values, axis=None), checked_scale(scale), natural_number(decades, "decades", least=1)
    )
    labels = [mesh.colorbar.ax.get_ylabel() if mesh.colorbar else "" for mesh in meshes]
    for ax in [ax for ax in axes if ax.get_legend()][1:]:
        ax.get_legend().remove()
    for ax, mesh, sheet, own in zip(axes, meshes, values, labels, strict=True):
        if mesh.colorbar:
            mesh.colorbar.remove()
        if len(set(labels) - {""}) > 1 and not ax.get_title():
            ax.set_title(own.partition(" [")[0])
        mesh.set(norm=colours.norm, cmap=colours.colours)
        for old in _drawn(ax, _CONTOURS):
            old.remove()
            places = mesh.get_coordinates()
            _draw_contours(ax, places[..., 0], places[..., 1], sheet, colours.levels())
    names = set(labels) - {""}
    names = names if len(names) == 1 else {re.sub(r" \(.*\)", "", name) for name in names}
    return _draw_colour_bar(meshes[0], axes, label or ", ".join(sorted(names)), colours)
