"""A critical point in words: for the terminal, and as a notebook's table."""

import html
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from ..._moduli.point import describe

if TYPE_CHECKING:
    from .critical_points import CriticalPoint

_LABEL_WIDTH = 19
_FULL_CRITICAL_POINT = "a critical point of the full potential"


def bf_bound(d: int) -> float:
    """The Breitenlohner-Freedman bound on m^2/H^2 in AdS."""
    return -((d - 1) ** 2) / 4


def kind(point: "CriticalPoint") -> str:
    return point.kind.replace(" ", f"{point.dimension} ")


def looks_stable(point: "CriticalPoint") -> bool:
    """By the masses of the potential's own moduli."""
    return bool(point.satisfies_bf_bound or point.masses_squared[0] >= 0)


def title(point: "CriticalPoint") -> str:
    if point.stability == "not critical":
        return f"NOT a vacuum: {kind(point)} of the listed moduli alone"
    if point.is_stable is None:
        return f"{kind(point)}, with its stability left open"
    spacetime, shape = kind(point).split()
    everywhere = point.all_masses_squared_over_hubble_squared
    if shape == "minimum" and everywhere is not None and everywhere[0] < 0:
        return f"{point.stability} {spacetime} saddle, though a minimum in the listed moduli"
    return f"{point.stability} {kind(point)}"


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _stability(point: "CriticalPoint") -> str:
    masses = point.all_masses_squared_over_hubble_squared
    if point.stability == "not critical":
        return "no verdict, since V slopes along fields that were held fixed"
    if masses is None:
        return f"left open, as {point.why_open or 'an earlier version found this point; find it again'}"
    fields = ["all invariant metrics"]
    fields += ["the Wilson lines"] * any("Wilson lines" in mode for mode in point.all_mass_fields or ())
    fields += ["the dilaton"] * (point.string_coupling is not None)
    fields += ["all axions"] * bool(point.axions)
    least = "the BF bound" if point.energy < 0 else "0"
    modes = "no m^2" if point.is_stable else "some m^2"
    return f"perturbatively {point.stability}: {modes} is below {least}, over {_listed(fields)}"


def _has_more_masses(point: "CriticalPoint") -> bool:
    return len(point.all_mass_fields or ()) > len(point.names)


def _scope(point: "CriticalPoint") -> dict[str, str]:
    """What the listed masses are, if they are not all."""
    if not _has_more_masses(point):
        is_part = point.is_stable is None and (point.slope_across_slice is not None or point.axion_is_sourced)
        return {"listed masses": "of a slice alone"} if is_part else {}
    count = f"{len(point.names)} of the {len(point.all_mass_fields or ())} fields"
    part = count if point.slope_across_slice is None else f"a slice with {count}"
    if point.masses_mix:
        return {"listed masses": f"of {part}, which mix with others: NOT the masses of the theory"}
    return {"listed masses": f"of {part}; the others add to them"}


def shares(mode: Mapping[str, float]) -> str:
    """The fields that a mode holds."""
    large = {name: share for name, share in mode.items() if share >= 0.005}
    return ", ".join(name if len(large) == 1 else f"{share:.0%} {name}" for name, share in large.items())


def _levels(
    columns: Iterable[Iterable[float]], fields: Sequence[Mapping[str, float]] | None
) -> list[list[str]]:
    """For each distinct mass: its columns, the fields of its modes, and their number."""
    shown = [[f"{x:.5g}" for x in mass] for mass in zip(*columns, strict=True)]
    levels = []
    for mass, places in groupby(range(len(shown)), key=shown.__getitem__):
        modes = [fields[n] if fields else {} for n in places]
        names = dict.fromkeys(name for mode in modes for name in mode)
        levels.append([*mass, shares(modes[0]) if len(modes) == 1 else ", ".join(names), str(len(modes))])
    return levels


def _all_levels(point: "CriticalPoint") -> list[list[str]]:
    masses = point.all_masses_squared_over_hubble_squared
    return [] if masses is None else _levels([masses], point.all_mass_fields)


def _opening(point: "CriticalPoint") -> dict[str, str]:
    place = describe(point.names, point.moduli)
    return {"stability": _stability(point), "moduli": place, "V": f"{point.energy:.7g}"}


def as_text(point: "CriticalPoint") -> str:
    masses = {"m^2": point.masses_squared}
    if point.energy:
        masses["m^2/H^2"] = point.masses_squared_over_hubble_squared
    rows = _opening(point) | {label: ", ".join(f"{x:.5g}" for x in xs) for label, xs in masses.items()}
    rows |= _scope(point)
    if _has_more_masses(point) or len({name for mode in point.all_mass_fields or () for name in mode}) > 1:
        lines = [f"{mass:>11}  {held}" + f" ({n} modes)" * (n != "1") for mass, held, n in _all_levels(point)]
        indent = min(len(line) - len(line.lstrip()) for line in lines)
        rows["all m^2/H^2"] = ("\n  " + " " * _LABEL_WIDTH).join(line[indent:] for line in lines)
    rows |= _remarks(point)
    return "\n".join([title(point), *(f"  {label:<{_LABEL_WIDTH}}{text}" for label, text in rows.items())])


def as_html(point: "CriticalPoint") -> str:
    facts = "".join(
        f'<tr><th>{label}</th><td style="text-align: left">{html.escape(text)}</td></tr>'
        for label, text in (_opening(point) | _scope(point) | _remarks(point)).items()
    )
    columns = {"m²": point.masses_squared}
    if point.energy:
        columns["m²/H²"] = point.masses_squared_over_hubble_squared
    tables = _html_table([*columns], _levels(columns.values(), point.mass_fields))
    if _has_more_masses(point):
        tables += _html_table(["all m²/H²"], _all_levels(point))
    return f"<strong>{title(point)}</strong><table>{facts}</table>{tables}"


def _html_table(heads: list[str], levels: list[list[str]]) -> str:
    rows = [("th", [*heads, "fields", "multiplicity"]), *(("td", level) for level in levels)]
    cells = ("".join(f"<{tag}>{cell}</{tag}>" for cell in row) for tag, row in rows)
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"


def _remarks(point: "CriticalPoint") -> dict[str, str]:
    rows = {}
    if point.flat_directions:
        rows["flat directions"] = f"{point.flat_directions}, with |m^2| < {point.flat_threshold:.2g}"
    if point.satisfies_bf_bound is not None:
        holds = point.satisfies_bf_bound if point.is_stable is None else point.is_stable
        scope = " by the listed masses" if point.is_stable is None else ""
        outcome = "satisfied" if holds else "violated"
        rows["BF bound"] = f"m^2/H^2 >= {bf_bound(point.dimension):g} is {outcome}{scope}"
    rows |= _control(point)
    if point.axions is not None:
        rows["axions"] = _axions(point)
    if point.slope_across_slice is not None:
        text = f"|grad V|/|V| = {point.slope_across_slice:.5g}"
        if point.is_stable is not None:
            text += f": {_FULL_CRITICAL_POINT}" * (not point.slope_across_slice)
        elif point.slope_across_slice:
            text += ", without the extra terms" if point.why_open else f": NOT {_FULL_CRITICAL_POINT}"
        rows["across the slice"] = text
    return rows


def _control(point: "CriticalPoint") -> dict[str, str]:
    k, D = len(point.metric), point.dimension + len(point.metric)
    rows = {"shortest geodesic": f"{point.shortest_geodesic:.5g} reduced Planck lengths of D = {D}"}
    if point.volume is not None:
        rows["volume"] = f"{point.volume:.5g} = ({point.volume ** (1 / k):.5g} such lengths)^{k}"
    if point.string_coupling is not None:
        rows["in string lengths"] = (
            f"geodesic {point.shortest_geodesic_in_string_lengths:.5g}, "
            f"volume {point.volume_in_string_lengths:.5g}"
        )
        rows["string coupling"] = f"{point.string_coupling:.5g}" + (
            ", but the dilaton is flat: nothing fixes it" if point.dilaton_is_flat else ""
        )
    elif point.theory in ("type-iia", "type-iib"):
        rows["dilaton"] = "left out: its equation is NOT checked"
    if point.kaluza_klein_mass_over_hubble is not None and point.energy:
        rows["Kaluza-Klein mass"] = f"{point.kaluza_klein_mass_over_hubble:.5g} H"
    return rows


def _axions(point: "CriticalPoint") -> str:
    if not point.axions_by_field:
        return "none"
    fields = ", ".join(f"{count} of {name}" for name, count in point.axions_by_field.items())
    if any(name in point.axions_by_field for mode in point.mass_fields or () for name in mode):
        return f"{point.axions} ({fields}), all among the moduli"
    verdict = {
        True: f"the fluxes source one: NOT {_FULL_CRITICAL_POINT}",
        False: "none is sourced",
        None: "sources not examined",
    }[point.axion_is_sourced]
    return f"{point.axions} ({fields}), held at 0; {verdict}"
