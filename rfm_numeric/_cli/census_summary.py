"""What `rfm census` prints of a file: how many vacua it has, the best of them, and how they scale."""

import shlex
from fractions import Fraction
from typing import Any

import mpmath

from .._census.flux_scaling import CONTROLLED_GEODESIC
from .._census.ranking import Vacua
from .._scans.csv_layouts import CENSUS
from .._scans.csv_table import Row
from .layout import columns, counted, printable, section

_SCALED = {
    "shortest_geodesic": "geodesic",
    "energy": "V",
    "kaluza_klein_mass_over_hubble": "m_KK/H",
    "shortest_geodesic_in_string_lengths": "geodesic/l_s",
    "string_coupling": "g_s",
}


def summary(path: str, vacua: Vacua, best: list[Row]) -> str:
    lines = _counts(path, vacua)
    if best := [row for row in best if not row["axion_sourced"]]:
        heading = "Best controlled, by the shortest geodesic in reduced Planck lengths"
        if any(row["string_coupling"] is not None for row in best):
            heading += " or, if that is less, in string lengths"
        if best[0]["stable"]:
            heading = f"Stable vacua first, then the {heading[0].lower()}{heading[1:]}"
        lines += [section(heading, _table(best)), *_scaling(best)]
        lines += [
            f"For a model file: rfm census --read {shlex.quote(path)} --line {best[0]['line']} > model.toml"
        ]
    return "\n".join(lines)


def _counts(path: str, vacua: Vacua) -> list[str]:
    critical = [vacuum for vacuum in vacua if vacuum.is_critical]
    points, stable = sum(x.copies for x in critical), sum(bool(x.stable) for x in critical)
    lines = [
        f"{path}: {counted(vacua.rows, 'row')}, {counted(points, 'critical point')}, "
        f"{len(critical)} distinct, {stable} stable" + " (perturbatively)" * bool(stable)
    ]
    if undecided := sum(x.stable is None and not x.has_tachyon for x in critical):
        lines += [
            f"No verdict on stability is stored for {undecided} of them; rfm vacuum gives it for a model file"
        ]
    if sourced := sum(x.copies for x in vacua if not x.is_critical):
        lines += [
            f"NOT critical, and not counted: {counted(sourced, 'row')} with a sourced axion; try --axions"
        ]
    return lines


def _table(vacua: list[Row]) -> list[str]:
    shown = []
    for row in vacua:
        cells = {"line": row["line"]} | {
            key: printable(CENSUS.columns[key].write(row[key])) for key in ("name", "h", "quanta")
        }
        is_open = row["stable"] is None and not row["unstable_directions"]
        cells |= {
            "kind": row["kind"],
            "stable": "?" if is_open else "yes" if row["stable"] else "no",
            "V": _number(row["energy"], ".5e"),
            "unstable modes": _number(row["unstable_directions"], "d"),
            "flat": row["flat_directions"],
            "geodesic": _number(row["shortest_geodesic"], ".4f"),
            "m_KK/H": _number(row["kaluza_klein_mass_over_hubble"], ".4g"),
        }
        if any(other["string_coupling"] is not None for other in vacua):
            cells["in l_s"] = _number(row["shortest_geodesic_in_string_lengths"], ".4g")
            cells["g_s"] = _number(row["string_coupling"], ".4g")
        if any(other["least_n"] is not None for other in vacua):
            cells["least N"] = _number(row["least_n"], "d")
            cells["m_KK/H there"] = _separation_at_least_n(row)
        shown.append(cells | {"copies": row["copies"]})
    return columns([list(shown[0]), *(list(cells.values()) for cells in shown)], right=[0])


def _number(value: Any, form: str) -> str:
    return "-" if value is None else format(value, form)


def _separation_at_least_n(row: Row) -> str:
    key = "kaluza_klein_mass_over_hubble"
    if row["least_n"] is None or row[key] is None:
        return "-"
    return f"{float(row[key] * mpmath.mpf(row['least_n']) ** float(row['powers_of_n'].get(key, 0))):.4g}"


def _scaling(vacua: list[Row]) -> list[str]:
    """One line for each law, of which manifolds of several dimensions have several."""
    laws = {len(row["h"]): row["powers_of_n"] for row in vacua if row["powers_of_n"]}
    lines = [
        f"With N times the quanta{f' in dimension {k}' * (len(laws) > 1)}: "
        + ", ".join(f"{label} ~ {_power(powers[key])}" for key, label in _SCALED.items() if key in powers)
        + "; m^2/H^2 stays"
        for k, powers in laws.items()
    ]
    goal = f"a geodesic of {CONTROLLED_GEODESIC} Planck lengths"
    if any(row["least_n"] is not None for row in vacua):
        return [*lines, f'"least N" is the least that gives {goal}']
    return [
        *lines,
        f"No N gives {goal}" if laws else "No rescaling keeps these points at a multiple of the quanta",
    ]


def _power(power: Fraction) -> str:
    return "1" if not power else f"N^{power}" if power.denominator == 1 else f"N^({power})"
