"""The critical points of a census."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from rfm_algebra import InputError
from rfm_algebra._internal import brief, is_sequence

from ._drawing import axes, check_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ("kind", "energy", "shortest_geodesic")
# The colours are told apart with any colour vision, and the marks in grey.
_STYLES = {
    "dS saddle": ("o", "#D55E00"),
    "dS minimum": ("^", "#CC79A7"),
    "AdS saddle": ("s", "#0072B2"),
    "AdS minimum": ("D", "#009E73"),
}
_SOURCED, _STABLE = ", axion sourced", ", stable"


class _Mark(NamedTuple):
    geodesic: float
    energy: float
    kind: str
    remark: str
    name: str


class DataFrame(Protocol):
    def to_dict(self, *arguments: Any, **options: Any) -> Any: ...


def census(rows: Iterable[Mapping[str, object]] | DataFrame, *, ax: "Axes | None" = None) -> "Axes":
    """|V| against the shortest geodesic, for each dS or AdS point. The best controlled lie to the right.

    `rows` are those of a census, from `read_scan` or as a pandas DataFrame. A stable vacuum is a star, and
    a mark is hollow where the fluxes source an axion, so that it is no critical point of the full potential.
    The view leaves out unstable points with geodesics below a Planck length, unless there are no others.
    They are drawn all the same, and `ax.autoscale()` shows them.

    >>> from rfm_numeric import plot
    >>> ax = plot.census([{"kind": "dS saddle", "energy": 2.7e-11, "shortest_geodesic": 3.1}])
    >>> ax.lines[0].get_xydata().tolist()
    [[3.1, 2.7e-11]]
    """
    check_axes(ax)
    marks = [_mark(row) for row in _records(rows) if row["kind"] in _STYLES]
    if not (marks := [mark for mark in marks if 0 < mark.energy < math.inf]):
        raise InputError("these rows hold no dS or AdS critical point, so there is nothing to draw")
    picture = axes(ax)
    for remark, kind in product((_SOURCED, "", _STABLE), _STYLES):
        if points := [mark[:2] for mark in marks if (mark.kind, mark.remark) == (kind, remark)]:
            marker, colour = _STYLES[kind]
            style = (
                {"marker": "*", "ms": 11} if remark == _STABLE else {"marker": marker, "ms": 4, "alpha": 0.7}
            )
            face, edge = ("none", 0.7) if remark == _SOURCED else (colour, 0)
            picture.plot(
                *zip(*points, strict=True), ls="", c=colour, mfc=face, mew=edge, label=kind + remark, **style
            )
    picture.set(
        xlabel="shortest geodesic (reduced Planck lengths in $D$ dimensions)",
        ylabel="$|V|$ (reduced Planck units in $d$ dimensions)",
        yscale="log",
    )
    _frame(picture, [mark for mark in marks if mark.geodesic >= 1 or mark.remark == _STABLE] or marks)
    shortest, (low, high) = picture.get_xlim()[0], picture.get_ylim()
    hidden = sum(mark.geodesic < shortest or not low <= mark.energy <= high for mark in marks)
    note = f"sub-Planckian points out of view: {hidden}" if hidden else None
    picture.legend(loc="upper right", fontsize="small", title=note, title_fontsize="small")
    return picture


def _mark(row: Mapping[str, Any]) -> _Mark:
    sourced, stable = (
        str(row.get(key)).lower() in ("true", "1", "1.0") for key in ("axion_sourced", "stable")
    )
    remark = _SOURCED if sourced else _STABLE if stable else ""
    return _Mark(
        float(row["shortest_geodesic"]), abs(float(row["energy"])), row["kind"], remark, row.get("name", "")
    )


def _frame(picture: "Axes", marks: list[_Mark]) -> None:
    """Fit the view to these, and name the manifold with the longest geodesic."""
    lengths, logs = [mark.geodesic for mark in marks], [math.log10(mark.energy) for mark in marks]
    width, height = max(max(lengths) - min(lengths), max(lengths) / 5), max(max(logs) - min(logs), 2)
    picture.set_xlim(min(lengths) - width / 30, max(lengths) + width / 5)
    picture.set_ylim(10 ** (min(logs) - height / 15), 10 ** (max(logs) + height / 15))
    best = max(marks, key=lambda mark: (mark.remark != _SOURCED, mark.geodesic))
    picture.annotate(best.name, best[:2], (8, 0), textcoords="offset points", va="center", fontsize="small")


def _records(rows: Any) -> list[Mapping[str, Any]]:
    records = (
        rows.to_dict("records") if hasattr(rows, "to_dict") else list(rows) if is_sequence(rows) else [rows]
    )
    for row in records:
        if not isinstance(row, Mapping) or not all(column in row for column in _COLUMNS):
            raise InputError(
                f"{brief(row)} is no row of a census, which has {', '.join(_COLUMNS)}; read_scan reads a file"
            )
    return records
