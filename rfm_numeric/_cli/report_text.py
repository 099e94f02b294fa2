"""The facts of `rfm report`, laid out for reading. Long lists are cut short; `--json` has them."""

import math
import textwrap
from collections import Counter
from fractions import Fraction

from rfm_algebra import Homology
from rfm_algebra._symbolic import vector_text

from .layout import columns, counted, matrix, printable, section, significant
from .report_facts import Facts

_STRUCTURES_SHOWN = 8
_BRANES_SHOWN = 4
_ELEMENTS_SHOWN = 24
_WIDTH = 100


def report_text(facts: Facts) -> str:
    parts = (_theory, _group, _topology, _moduli, _spin, _supersymmetry, _branes, _contributions, _potential)
    sections = [printable(facts["title"] or ""), *(part(facts) for part in parts)]
    return "\n\n".join(filter(None, sections))


def _field(field: Facts) -> str:
    words = [
        f"{field['multiplicity']} x" * (field["multiplicity"] > 1),
        "self-dual" * field["self_dual"],
        "Weyl" * field["weyl"],
        f"{field['rank']}-form" if field["rank"] else field["type"],
        field["twist"] and f"with twist {vector_text(field['twist'])}",
        field["generator_phases"] and f"with generator phases {vector_text(field['generator_phases'])}",
    ]
    return " ".join(filter(None, words))


def _theory(facts: Facts) -> str:
    D, k = facts["spacetime_dimension"], facts["group"]["dimension"]
    fields = textwrap.wrap(", ".join(map(_field, facts["fields"])), _WIDTH, break_on_hyphens=False)
    return section("Theory", [f"D = {D} on a manifold of dimension k = {k}, leaving d = {D - k}", *fields])


def _group(facts: Facts) -> str:
    group = facts["group"]
    kind = "cyclic" if group["cyclic"] else "abelian" if group["abelian"] else "not abelian"
    summary = (
        f"order {group['order']}, {kind}, with holonomy of order {group['holonomy_order']}; acts freely; "
        f"{'orientable' if group['orientable'] else 'not orientable'}"
    )
    generators = [f"generator {j}: {g['element']}" for j, g in enumerate(group["generators"])]
    return section("Group", [summary, *generators] if generators else ["trivial: the manifold is the torus"])


def _topology(facts: Facts) -> str:
    betti, homology = " ".join(map(str, facts["betti_numbers"])), Homology(**facts["first_homology"])
    return section("Topology", columns([("Betti numbers", betti), ("first homology", homology)]))


def _value(exact: str) -> str:
    """A short fraction as it is, and a long one, which was most likely a decimal, rounded."""
    return exact if Fraction(exact).denominator < 100 else f"{float(Fraction(exact)):.12g}"


def _moduli(facts: Facts) -> str:
    values = ", ".join(f"{name}={_value(value)}" for name, value in facts["moduli"].items())
    lines = [*matrix(facts["invariant_metric"]), *textwrap.wrap(f"at {values}", _WIDTH)]
    return section(f"Moduli: {len(facts['moduli'])}", lines)


def _spin(facts: Facts) -> str:
    found, chosen = facts["spin_structures"], facts["spin_structure"]
    heading = f"Spin structures: {found['count']}"
    if found["count"] != found["count_for_any_lifts"]:
        heading += f" with the lifts as given, {found['count_for_any_lifts']} in all"
    if not found["count"]:
        return heading
    shown = found["listed"][:_STRUCTURES_SHOWN]
    marks = [bool(chosen and spin.items() <= chosen.items()) for spin in shown]
    if chosen and not any(marks):
        shown, marks = [*shown, chosen], [*marks, True]
    rows = [
        (vector_text(spin["h"]), vector_text(spin["lifts"]), spin["parallel_spinors"], "<- this model" * mark)
        for spin, mark in zip(shown, marks, strict=True)
    ]
    lines = [
        f"general form h = {vector_text(found['general_form'])}",
        *columns([("h", "lifts", "parallel spinors", ""), *rows]),
    ]
    if found["count"] > len(shown):
        lines.append(f"and {found['count'] - len(shown)} more")
    return section(heading, lines)


def _supersymmetry(facts: Facts) -> str:
    found, chosen = facts["spin_structures"], facts["spin_structure"]
    if not found["count"]:
        return ""
    lines = [
        f"spin structures with parallel spinors: {found['count_with_parallel_spinors']} of {found['count']}"
    ]
    if chosen:
        kept, most = chosen["parallel_spinors"], 2 ** (facts["group"]["dimension"] // 2)
        verdict = {0: "breaks all", most: "preserves all"}.get(
            kept, f"preserves {Fraction(kept, most)} of the"
        )
        lines.insert(0, f"this spin structure {verdict} supersymmetry: {kept} of {most} spinors are parallel")
        if kept and any(field["twist"] or field["generator_phases"] for field in facts["fields"]):
            lines.insert(1, "that count leaves out the twists of single fields, which can break more")
    return section("Supersymmetry", lines)


def _branes(facts: Facts) -> str:
    lines = []
    for j, g in enumerate(facts["group"]["generators"]):
        shown = g["branes"][:_BRANES_SHOWN]
        lines.append(
            f"generator {j}: {counted(g['brane_count'], 'brane')} of dimension {g['brane_dimension']}"
        )
        if shown:
            lines.append(f"  along {', '.join(map(vector_text, shown[0]['directions']))}")
            lines += [f"  through {vector_text(brane['point'])}" for brane in shown]
            lines += [f"  and {g['brane_count'] - len(shown)} more"] * (g["brane_count"] > len(shown))
    return section("Casimir branes", lines) if lines else ""


def _contributions(facts: Facts) -> str:
    elements, chosen = facts["elements"], facts["spin_structure"]
    vanishing = set(chosen["vanishing_elements"] if chosen else ())
    heading, shown, copies = "Contributions", list(range(len(elements))), [1] * len(elements)
    if len(elements) > _ELEMENTS_SHOWN:
        heading = "Contributions, by conjugacy class and largest first (--json lists every element)"
        sizes = Counter(g["conjugacy_class"] for g in elements)
        copies = [sizes[g["conjugacy_class"]] for g in elements]
        first = {elements[i]["conjugacy_class"]: i for i in reversed(shown)}
        shown = sorted(first.values(), key=lambda i: (-abs(copies[i] * elements[i]["contribution"]), i))
    rows: list[tuple[object, ...]] = [("", "element", "order", "branes", "contribution", "")]
    for i in shown[:_ELEMENTS_SHOWN]:
        g, times = elements[i], f"{copies[i]} x " * (copies[i] > 1)
        branes = f"{g['brane_count']} x T^{g['brane_dimension']}"
        rows.append(
            (
                i,
                g["element"],
                g["order"],
                branes,
                times + significant(g["contribution"]),
                "*" * (i in vanishing),
            )
        )
    if rest := shown[_ELEMENTS_SHOWN:]:
        total = math.fsum(copies[i] * elements[i]["contribution"] for i in rest)
        rows.append(
            ("", counted(sum(copies[i] for i in rest), "more element"), "", "", significant(total), "")
        )
    note = ["* delta_h = 0: fermions with this spin structure contribute nothing"]
    return section(heading, columns(rows, right=(0, 2, 3, 4)) + note * any(row[-1] for row in rows))


def _potential(facts: Facts) -> str:
    value, bound, reference = facts["potential"], facts["error_bound"], facts["reference"]
    # Rounding to two digits must not lower a bound.
    rows = [("kernel", f"{value!r} +- {bound * 1.05:.1e}" if value or bound else "exactly 0")]
    if reference:
        rows += [
            ("mpmath", reference["potential"]),
            ("agree to", counted(reference["agreeing_digits"], "digit")),
        ]
    note = ["the fluxes are left out; rfm vacuum adds them"] * bool(facts["fluxes"])
    return section(f"Casimir potential: V = {significant(value)}", columns(rows) + note)
