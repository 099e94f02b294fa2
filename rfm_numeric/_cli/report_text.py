"""The facts of `rfm report`, laid out for reading. Long lists are cut short; `--json` has them."""

import math
from collections import Counter

from rfm_algebra._internal import vector_text

from .layout import columns, counted, printable, rounded, section, significant
from .report_facts import Facts
from .report_geometry import geometry_sections

_ELEMENTS_SHOWN = 24
_NOUNS = {name: f"{name.title()} fermion" for name in ("dirac", "majorana", "weyl", "majorana-weyl")}


def report_text(facts: Facts) -> str:
    sections = [printable(facts["title"] or ""), _theory(facts), *geometry_sections(facts)]
    sections += [part(facts) for part in (_levels, _contributions, _potential, _free_energy)]
    return "\n\n".join(filter(None, sections))


def _field(field: Facts) -> str:
    words = [
        f"{field['multiplicity']} x" * (field["multiplicity"] > 1),
        "parity-odd" * (field["parity"] < 0),
        "self-dual" * field["self_dual"],
        "Weyl" * field["weyl"],
        f"{field['rank']}-form" if field["rank"] else _NOUNS.get(field["type"], field["type"]),
        f"of mass {rounded(field['mass'])}" * (field["mass"] != "0"),
        field["twist"] and f"with twist {vector_text(field['twist'])}",
        field["generator_phases"] and f"with generator phases {vector_text(field['generator_phases'])}",
        field["wilson_line"] and f"with Wilson line {vector_text(map(rounded, field['wilson_line']))}",
    ]
    return " ".join(filter(None, words))


def _theory(facts: Facts) -> str:
    D, k, fields = facts["spacetime_dimension"], facts["group"]["dimension"], facts["fields"]
    bosons, fermions = (sum(f["states"] for f in fields if f["fermion"] is kind) for kind in (False, True))
    space = "a manifold" if facts["group"]["acts_freely"] else "an orbifold"
    lines = [
        f"D = {D} on {space} of dimension k = {k}, leaving d = {D - k}",
        *columns([("states", "field"), *((field["states"], _field(field)) for field in fields)], right=[0]),
        f"{bosons} bosonic and {fermions} fermionic states",
    ]
    return section("Theory", lines)


def _levels(facts: Facts) -> str:
    heading, levels = "Lowest Kaluza-Klein levels", facts["kaluza_klein_levels"]
    if levels is None:
        return section(heading, [f"left out: {facts['left_out']['kaluza_klein_levels']}"])
    rows = [(significant(level["mass_squared"]), level["bosons"], level["fermions"]) for level in levels]
    return section(heading, columns([("m^2", "bosons", "fermions"), *rows], right=range(3))) if rows else ""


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


def _all_digits(facts: Facts, key: str) -> list[str]:
    value, bound, reference = facts[key], facts["error_bound"], facts["reference"]
    # Rounding to two digits must not lower a bound.
    rows = [("kernel", f"{value!r} +- {bound * 1.05:.1e}" if value or bound else "exactly 0")]
    if reference:
        rows += [
            ("mpmath", reference[key]),
            ("agree to", counted(reference["agreeing_digits"], "digit")),
        ]
    return columns(rows)


def _potential(facts: Facts) -> str:
    others = ["fluxes"] * bool(facts["fluxes"] or facts["quanta"]) + ["extra terms"] * bool(
        facts["extra_terms"]
    )
    note = [f"the {' and '.join(others)} are left out; rfm vacuum adds them"] * bool(others)
    note += ["d = 1, so V is the energy of the closed space"] * _is_closed(facts)
    note += ["the tensions of the fixed loci are left out"] * (not facts["group"]["acts_freely"])
    heading = f"Casimir potential: V = {significant(facts['potential'])}"
    return section(heading, _all_digits(facts, "potential") + note)


def _free_energy(facts: Facts) -> str:
    if (thermal := facts["thermal"]) is None:
        return ""
    heading = (
        f"Free energy at T = {rounded(thermal['temperature'])}: F = {significant(thermal['free_energy'])}"
    )
    note = ["the zero modes of massless bosons are left out"] * _is_closed(facts)
    return section(heading, _all_digits(thermal, "free_energy") + note)


def _is_closed(facts: Facts) -> bool:
    return bool(facts["spacetime_dimension"] == facts["group"]["dimension"] + 1)
