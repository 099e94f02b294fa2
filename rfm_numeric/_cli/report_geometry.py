"""The sections of `rfm report` on the manifold or orbifold."""

import textwrap
from collections import Counter
from fractions import Fraction

from rfm_algebra import Homology
from rfm_algebra._internal import vector_text

from .layout import WIDTH, columns, counted, matrix, rounded, section
from .report_facts import Facts

_STRUCTURES_SHOWN = _FORMS_SHOWN = 8
_BRANES_SHOWN = 4
_LOCI_SHOWN = 32


def geometry_sections(facts: Facts) -> list[str]:
    parts = (_group, _fixed_loci, _topology, _forms, _moduli, _spin, _supersymmetry, _branes)
    return [part(facts) for part in parts]


def _group(facts: Facts) -> str:
    group = facts["group"]
    kind = "cyclic" if group["cyclic"] else "abelian" if group["abelian"] else "not abelian"
    summary = (
        f"order {group['order']}, {kind}, with holonomy of order {group['holonomy_order']}; "
        f"{'acts freely' if group['acts_freely'] else 'has fixed points'}; "
        f"{'orientable' if group['orientable'] else 'not orientable'}"
    )
    generators = [f"generator {j}: {g['element']}" for j, g in enumerate(group["generators"])]
    return section("Group", [summary, *generators] if generators else ["trivial: the manifold is the torus"])


def _fixed_loci(facts: Facts) -> str:
    if (loci := facts["fixed_loci"]) is None:
        return section("Fixed loci", [f"left out: {facts['left_out']['fixed_loci']}"])
    rows: list[tuple[object, ...]] = [("dimension", "isotropy", "copies on the torus", "through", "along")]
    rows += [
        (
            x["dimension"],
            x["isotropy"]["name"],
            x["copies"],
            vector_text(x["point"]),
            ", ".join(map(vector_text, x["directions"])),
        )
        for x in loci[:_LOCI_SHOWN]
    ]
    if not any(locus["dimension"] for locus in loci):
        rows = [row[:-1] for row in rows]
    rest = Counter((locus["dimension"], locus["isotropy"]["name"]) for locus in loci[_LOCI_SHOWN:])
    more = [f"and {n} more of dimension {m} with isotropy {name}" for (m, name), n in rest.items()]
    return section(f"Fixed loci: {len(loci)}", columns(rows) + more) if loci else ""


def _topology(facts: Facts) -> str:
    rows: list[tuple[str, object]] = [("Betti numbers", " ".join(map(str, facts["betti_numbers"])))]
    if facts["first_homology"] is None:
        return section("Topology", columns([*rows, ("homology", "left out on an orbifold")]))
    rows.append(("first homology", Homology(**facts["first_homology"])))
    rows += [(f"H_{p}", Homology(**group)) for p, group in enumerate(facts["homology"] or ()) if p > 1]
    if facts["homology"] is None:
        rows.append(("H_2 and above", f"left out: {facts['left_out']['homology']}"))
    if _shows_eta(facts):
        orientation = f"dz1^...^dz{facts['group']['dimension']}"
        rows.append(("signature eta", f"{facts['signature_eta']}, for the orientation {orientation}"))
    return section("Topology", columns(rows))


def _shows_eta(facts: Facts) -> bool:
    """In other dimensions the eta invariants vanish."""
    return facts["signature_eta"] is not None and facts["group"]["dimension"] % 4 == 3


def _forms(facts: Facts) -> str:
    if not facts["group"]["acts_freely"]:
        return ""
    lines = [f"left out: {facts['left_out']['quantised_forms']}"] if facts["quantised_forms"] is None else []
    for basis in facts["quantised_forms"] or ():
        forms, names = basis["forms"], ", ".join(basis["fluxes"])
        lines.append(f"degree {basis['degree']}{f' ({names})' * bool(names)}: {counted(len(forms), 'form')}")
        for form in forms[:_FORMS_SHOWN]:
            lines += textwrap.wrap(form, WIDTH, initial_indent="  ", subsequent_indent="      ")
        lines += [f"  and {len(forms) - _FORMS_SHOWN} more"] * (len(forms) > _FORMS_SHOWN)
    return section("Quantised forms, in the order of their quanta", lines) if lines else ""


def _moduli(facts: Facts) -> str:
    values = ", ".join(f"{name}={rounded(value)}" for name, value in facts["moduli"].items())
    lines = [*matrix(facts["invariant_metric"]), *textwrap.wrap(f"at {values}", WIDTH)]
    return section(f"Moduli: {len(facts['moduli'])}", lines)


def _kinds(facts: Facts) -> dict[str, Facts]:
    return {"Spin": facts["spin_structures"], **(facts["pin_structures"] or {})}


def _chosen_kind(facts: Facts) -> str:
    return {1: "Pin+", -1: "Pin-", None: "Spin"}[(facts["spin_structure"] or {}).get("pin")]


def _spin(facts: Facts) -> str:
    return "\n\n".join(
        _structures(
            kind, found, facts["spin_structure"] if kind == _chosen_kind(facts) else None, _shows_eta(facts)
        )
        for kind, found in _kinds(facts).items()
    )


def _structures(kind: str, found: Facts, chosen: Facts | None, with_eta: bool) -> str:
    heading = f"{kind} structures: {found['count']}"
    if found["count"] != found["count_for_any_lifts"]:
        heading += f" with the lifts as given, {found['count_for_any_lifts']} in all"
    if not found["count"]:
        return heading
    shown = found["listed"][:_STRUCTURES_SHOWN]
    marks = [bool(chosen and spin.items() <= chosen.items()) for spin in shown]
    if chosen and not any(marks):
        shown, marks = [*shown, chosen], [*marks, True]
    numbers = {"parallel spinors": "parallel_spinors"} | ({"Dirac eta": "dirac_eta"} if with_eta else {})
    rows = [
        (
            vector_text(spin["h"]),
            vector_text(spin["lifts"]),
            *map(spin.get, numbers.values()),
            "<- this model" * mark,
        )
        for spin, mark in zip(shown, marks, strict=True)
    ]
    lines = [
        f"general form h = {vector_text(found['general_form'])}",
        *columns([("h", "lifts", *numbers, ""), *rows]),
    ]
    if found["count"] > len(shown):
        lines.append(f"and {found['count'] - len(shown)} more")
    return section(heading, lines)


def _supersymmetry(facts: Facts) -> str:
    found, chosen = _kinds(facts)[_chosen_kind(facts)], facts["spin_structure"]
    noun = f"{_chosen_kind(facts).replace('Spin', 'spin')} structure"
    if not found["count"]:
        return ""
    lines = [f"{noun}s with parallel spinors: {found['count_with_parallel_spinors']} of {found['count']}"]
    if chosen:
        kept, most = chosen["parallel_spinors"], 2 ** (facts["group"]["dimension"] // 2)
        verdict = {0: "breaks all", most: "preserves all"}.get(
            kept, f"preserves {Fraction(kept, most)} of the"
        )
        lines.insert(0, f"this {noun} {verdict} supersymmetry: {kept} of {most} spinors are parallel")
        if kept and any(
            field["twist"] or field["generator_phases"] or field["wilson_line"] or field["mass"] != "0"
            for field in facts["fields"]
        ):
            lines.insert(1, "that count leaves out the twists, Wilson lines and masses, which can break more")
    return section("Supersymmetry", lines)


def _branes(facts: Facts) -> str:
    lines = []
    for j, g in enumerate(facts["group"]["generators"] if facts["group"]["acts_freely"] else ()):
        shown = g["branes"][:_BRANES_SHOWN]
        lines.append(
            f"generator {j}: {counted(g['brane_count'], 'brane')} of dimension {g['brane_dimension']}"
        )
        if shown:
            lines.append(f"  along {', '.join(map(vector_text, shown[0]['directions']))}")
            lines += [f"  through {vector_text(brane['point'])}" for brane in shown]
            lines += [f"  and {g['brane_count'] - len(shown)} more"] * (g["brane_count"] > len(shown))
    return section("Casimir branes", lines) if lines else ""
