"""The energy density on a plane through the torus."""

import math
import numbers
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rfm_algebra import InputError, LimitError, PrecisionWarning
from rfm_algebra._internal import (
    ElementsLike,
    MatrixLike,
    NumberLike,
    VectorLike,
    brief,
    chosen_positions,
    entries,
    has_fixed_point,
    natural_number,
)

from .._arrays import Doubles
from .._casimir.model import CasimirModel, prepared
from .._moduli.point import Point
from .._progress import progress
from .._types import PointLike
from ._branes import crossings
from ._drawing import (
    PLOT_EPS,
    axes,
    check_axes,
    check_model,
    floats,
    grid_lines,
    grid_points,
    in_lengths,
    resolved,
)
from ._fixed_loci import near_loci
from ._scales import checked_scale, colour_scale
from ._sheets import corners, draw_sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS_IN_A_BATCH = 1000

_MARKS = {  # by whether the element has fixed points
    False: {"label": "Casimir branes", "color": "darkorange", "linestyle": "--", "markerfacecolor": "none"},
    True: {"label": "fixed loci", "color": "black", "linestyle": "-", "markerfacecolor": "black"},
}

Quantity = Callable[[Doubles], Any]  # gives the values and their bounds at many places


def energy_density(
    model: CasimirModel,
    x: PointLike,
    plane: Sequence[int] | MatrixLike = (0, 1),
    *,
    origin: VectorLike | None = None,
    ranges: MatrixLike = ((0, 1), (0, 1)),
    elements: ElementsLike = None,
    part: str | None = None,
    xi: NumberLike | None = None,
    component: tuple[int, int] | None = None,
    branes: bool = True,
    points: int = 61,
    surface: bool = False,
    scale: str | None = None,
    contours: bool = False,
    true_lengths: bool = False,
    eps: float = PLOT_EPS,
    ax: "Axes | None" = None,
) -> "Axes":
    """The energy density at z = origin + u1 plane[0] + u2 plane[1], as a map or a `surface`.

    `plane` holds two vectors, or the indices of two coordinates. u1 and u2 take `points` values in `ranges`,
    and a surface adds more where it is steep. With `true_lengths` the axes measure length in the metric,
    along plane[0] and at right angles to it, so that what is round looks round.

    `x`, `elements` and `part` are as for `CasimirModel.energy_density`. Given a curvature coupling `xi`, the
    plot shows T_00 of `CasimirModel.stress_tensor` instead; given a `component` (i, j), it shows that entry
    of its `internal` part, by default for xi = 0. `scale` is "linear", "log" (which shows both signs), or
    None to suit the values. Values smaller than their error bound are drawn as 0.

    The Casimir branes of the elements are marked where they meet the plane, on the floor of a surface. They
    are drawn where the element moves points least, so they follow a shift across `casimir_branes(g)`.
    An orbifold's fixed loci are marked too. The density diverges there, so their margins are left out.

    >>> from rfm_numeric import CasimirModel, plot
    >>> model = CasimirModel(5, ["-z2, z1, z3+1/4"], "scalar", None)
    >>> ax = plot.energy_density(model, [1, 1], (0, 1), elements=1, points=11)
    >>> ax.lines[0].get_xydata().tolist()  # the branes
    [[0.0, 0.0], [0.0, 1.0], [0.5, 0.5], [1.0, 0.0], [1.0, 1.0]]
    """
    check_axes(ax, surface=surface)
    check_model(model)
    k, scale = model.group.dimension, checked_scale(scale)
    start = np.zeros(k) if origin is None else floats(origin, "the origin", (k,))
    (directions, names), box = _plane(plane, start), floats(ranges, "the ranges", (2, 2))
    lines = grid_lines(list(box), points)
    positions = list(chosen_positions(model.group, elements))
    metric = Point(prepared(model).family, x).single("a plot").geometry().metrics.doubles[0]
    chosen = {g: g.order() > 1 and has_fixed_point(g) for g in (model.group[i] for i in positions)}
    met = [(kind, *crossings(g, metric, start, directions, box)) for g, kind in chosen.items() if branes]
    quantity, label = _quantity(model, x, part, xi, component, elements=positions, eps=eps, return_error=True)

    def evaluate(lines: list[Doubles]) -> Doubles:
        grid = start + grid_points(lines) @ directions
        places = grid.reshape(-1, k)
        shown = ~near_loci([g for g in chosen if chosen[g]], metric, places, directions, box)
        if not shown.any():
            raise InputError(
                "every point of the grid is at a fixed locus; ask for more points or narrower ranges"
            )
        values = np.full(len(places), np.nan)
        values[shown] = _values(quantity, places[shown])
        return values.reshape(grid.shape[:-1])

    if surface:
        lines, values = resolved(evaluate, lines, lambda values: colour_scale(values, scale).heights(values))
    else:
        values = evaluate(lines)
    frame = _true_frame(directions, metric) if true_lengths else np.eye(2)
    if true_lengths:
        names = [in_lengths(f"length along {names[0]}", 1), in_lengths("across", 1)]
    else:
        names = [f"{name} [lattice units]" for name in names]
    places, picture = grid_points(lines) @ frame, axes(ax, surface=surface)
    draw_sheet(picture, places, values, [*names, label], scale, contours)
    if true_lengths:
        picture.set_aspect("equalxy" if surface else "equal")
        if not surface:
            picture.fill(*corners(places).T, facecolor="none", edgecolor="0.4", linewidth=0.6, zorder=2)
    for kind, style in _MARKS.items():
        spots = [u @ frame for other, found, _ in met if other == kind for u in found]
        _mark(
            picture,
            spots,
            [ends @ frame for other, _, found in met if other == kind for ends in found],
            style,
        )
    if any(spots or segments for _, spots, segments in met):
        # Above a map, or above the back edge of a surface's box.
        place = (
            {"loc": "lower right", "bbox_to_anchor": (0.95, 0.795)}
            if surface
            else {"loc": "lower right", "bbox_to_anchor": (1, 1)}
        )
        picture.legend(**place, ncols=2, frameon=surface, fontsize="small", borderaxespad=0.2)
    return picture


def _true_frame(directions: Doubles, metric: Doubles) -> Doubles:
    """The two directions in Cartesian coordinates of their plane, the first along the first axis."""
    try:
        return np.linalg.cholesky(directions @ metric @ directions.T).astype(np.float64)
    except np.linalg.LinAlgError:
        raise LimitError(
            "the plane is too skewed to draw in true lengths; span it by shorter vectors"
        ) from None


def _plane(plane: Any, origin: Doubles) -> tuple[Doubles, list[str]]:
    """The two directions, and the names of the coordinates along them."""
    given, k = entries(plane, "the plane"), len(origin)
    if len(given) == 2 and all(isinstance(i, numbers.Integral) for i in given):
        indices = list(map(int, given))
        if indices[0] == indices[1] or not all(0 <= i < k for i in indices):
            raise InputError(f"the plane needs two different indices from 0 to {k - 1}, not {brief(plane)}")
        names = [f"$z_{{{i + 1}}}{f' {-origin[i]:+g}' if origin[i] else ''}$" for i in indices]
        return np.eye(k)[indices], names
    directions = floats(given, "the plane (two vectors, or two indices)", (2, k))
    if np.linalg.matrix_rank(directions) < 2:
        raise InputError("the two vectors of the plane are parallel; give independent ones")
    return directions, ["$u_1$", "$u_2$"]


def _quantity(
    model: CasimirModel, x: Any, part: Any, xi: Any, component: Any, **options: Any
) -> tuple[Quantity, str]:
    """What is drawn, and its label."""
    if xi is None and component is None:
        label = r"$\rho$" + f" ({str(part).lower()})" * (part is not None)
        return lambda z: model.energy_density(x, z, part=part, **options), in_lengths(label, -model.D)
    if part is not None:
        raise InputError("the stress tensor at a place is that of scalars alone; leave out part, or xi")
    coupling, k = 0 if xi is None else xi, model.group.dimension
    indices = (
        () if component is None else [natural_number(i, "an index") for i in entries(component, "component")]
    )
    if component is not None and (len(indices) != 2 or max(indices) >= k):
        raise InputError(f"component must be two indices from 0 to {k - 1}, not {brief(component)}")

    def stress(z: Doubles) -> Any:
        tensors = model.stress_tensor(x, z, xi=coupling, **options)
        return [T.internal[:, *indices] if indices else T.density for T in tensors]

    name = " ".join(f"z_{{{i + 1}}}" for i in indices) or "00"
    note = coupling if isinstance(coupling, str) and coupling.isalpha() else rf"$\xi$ = {coupling}"
    return stress, in_lengths(f"$T_{{{name}}}$ ({note})", len(indices) - model.D)


def _values(quantity: Quantity, flat: Doubles) -> Doubles:
    batches = []
    with warnings.catch_warnings(), progress(None, "density", len(flat)) as bar:
        # Where the density changes sign it has few correct digits, and a picture needs none.
        warnings.simplefilter("ignore", PrecisionWarning)
        for batch in np.array_split(flat, math.ceil(len(flat) / _POINTS_IN_A_BATCH)):
            values, bounds = quantity(batch)
            batches.append(np.where(np.abs(values) > bounds, values, 0))
            bar.update(len(batch))
    return np.concatenate(batches)


def _mark(ax: Any, points: list[Doubles], segments: list[Doubles], style: dict[str, str]) -> None:
    options: dict[str, Any] = {
        **style,
        "scalex": False,
        "scaley": False,
        "clip_on": False,
        "in_layout": False,
        "zorder": 10,
    }
    if ax.name == "3d":
        options["zs"] = ax.get_zlim()[0]
    if points:
        ax.plot(
            *_distinct(points).T, marker="o", markersize=8, markeredgewidth=1.5, **options | {"linestyle": ""}
        )
        options["label"] = None
    for ends in _distinct(segments) if segments else ():
        ax.plot(*ends.T, **options)
        options["label"] = None


def _distinct(places: list[Doubles]) -> Doubles:
    return np.unique(np.round(places, 12) + 0.0, axis=0)  # adding 0 turns -0.0 into 0.0
