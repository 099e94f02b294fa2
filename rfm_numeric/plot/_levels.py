"""The Kaluza-Klein towers of bosons and fermions."""

import math
from typing import TYPE_CHECKING

from rfm_algebra._internal import NumberLike

from .._casimir.model import CasimirModel
from .._types import PointLike
from ._drawing import axes, check_axes, check_model, in_lengths

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINES_OF_TEXT = 28  # that fit into the height of the axes


def kaluza_klein_levels(
    model: CasimirModel,
    x: PointLike = None,
    count: int | None = None,
    *,
    max_mass: NumberLike | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The lowest levels, with bosons to the left and fermions to the right.

    Each is a bar at its mass, with its number of states on a logarithmic scale. Unbroken supersymmetry makes
    the two sides mirror images. `x`, `count` and `max_mass` are as for `CasimirModel.kaluza_klein_levels`.

    >>> from rfm_algebra import Group
    >>> from rfm_numeric import CasimirModel, plot
    >>> circle = CasimirModel(11, Group([], dimension=1), "m-theory", ["1/2"], [[1]])
    >>> [text.get_text() for text in plot.kaluza_klein_levels(circle, count=3).texts]
    ['128', '256', '256']
    """
    check_axes(ax)
    check_model(model)
    levels, picture = model.kaluza_klein_levels(x, count, max_mass=max_mass), axes(ax)
    gap = (levels[-1].mass - levels[0].mass) / _LINES_OF_TEXT if levels else 0
    for name, side, colour in ("bosons", -1, "C0"), ("fermions", 1, "C1"):
        tower = [(level.mass, getattr(level, name)) for level in levels if getattr(level, name)]
        masses, ends = [mass for mass, _ in tower], [side * states for _, states in tower]
        picture.hlines(masses, 0, ends, color=colour, label=name)
        for i, (mass, states) in enumerate(tower):
            if all(
                abs(other - mass) >= gap for other in (*masses[max(i - 1, 0) : i], *masses[i + 1 : i + 2])
            ):
                place = {"xytext": (3 * side, 0), "textcoords": "offset points", "va": "center"}
                picture.annotate(str(states), (ends[i], mass), ha="left" if side > 0 else "right", **place)
    reach = 2 * max((max(level.bosons, level.fermions) for level in levels), default=1) ** 1.2
    picture.axvline(0, color="0.4", linewidth=0.6)
    picture.set_xscale("symlog", linthresh=1, linscale=0.8)
    picture.xaxis.set_major_formatter(lambda n, _: f"$10^{{{math.log10(abs(n)):.0f}}}$" if n else "")
    picture.set(xlim=(-reach, reach), xlabel="number of states", ylabel=in_lengths("mass $m$", -1))
    picture.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return picture
