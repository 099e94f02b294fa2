"""What `rfm report` says, as JSON data. Exact numbers are strings such as "1/2"."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict
from fractions import Fraction
from functools import partial
from typing import Any

import mpmath
import sympy

from rfm_algebra import (
    Brane,
    Element,
    Field,
    FixedLocus,
    Group,
    Homology,
    InputError,
    InputWarning,
    PinStructure,
    RFMError,
    Spectrum,
    SpinStructure,
    SpinStructures,
    betti_numbers,
    casimir_branes,
    dirac_eta,
    first_homology,
    fixed_loci,
    homology_groups,
    invariant_metric,
    pin_structures,
    quantised_forms,
    signature_eta,
    spin_structures,
)
from rfm_algebra._internal import (
    brane_count,
    count_for_any_lifts,
    count_with_parallel_spinors,
    group_name,
    parse_number,
    theory_of,
    warn,
)

from .._casimir.model import CasimirModel
from .._digits import MAX_DIGITS
from .._model_files import ModelFile
from .._vacua.potential.quanta import checked_quanta
from .wording import reworded

JSON_VERSION = 1
_MAX_LISTED = 1024  # spin structures, and branes of one generator
_DIGITS_OF_A_DOUBLE = 16

Facts = dict[str, Any]


def report_facts(file: ModelFile, digits: int | None, levels: int, temperature: str | None = None) -> Facts:
    if digits is not None and not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"--digits must be between 1 and {MAX_DIGITS}, not {digits}")
    if levels < 0:
        raise InputError(f"--levels must be 0 or more, not {levels}")
    model, group = file.model, file.model.group
    T = file.temperature if temperature is None else _temperature(temperature)
    _check_quanta(file)
    general = invariant_metric(group)
    left_out: dict[str, str] = {}

    def if_possible(key: str, compute: Callable[[], Any]) -> Facts:
        try:
            return {key: compute()}
        except RFMError as error:
            left_out[key] = reworded(str(error), {"levels": levels})
            return {key: None}

    return {
        "format_version": JSON_VERSION,
        "title": file.title,
        "spacetime_dimension": model.D,
        "fields": [_field(field, model.D) for field in model.spectrum],
        "fluxes": _texts(file.fluxes),
        "quanta": file.quanta
        and {name: _texts(x) if isinstance(x, list) else str(x) for name, x in file.quanta.items()},
        "extra_terms": _texts(file.extra_terms),
        "group": {
            "dimension": group.dimension,
            "order": len(group),
            "holonomy_order": len(group.holonomy()),
            "abelian": group.is_abelian(),
            "cyclic": group.is_cyclic(),
            "orientable": group.is_orientable(),
            "acts_freely": group.acts_freely(),
            "generators": [_generator(g) for g in group.generators],
        },
        "betti_numbers": betti_numbers(group),
        **if_possible("fixed_loci", lambda: list(map(_fixed_locus, fixed_loci(group)))),
        **if_possible("first_homology", lambda: _homology(first_homology(group))),
        **if_possible("homology", lambda: list(map(_homology, homology_groups(group)))),
        "signature_eta": str(signature_eta(group)) if _has_eta(group) else None,
        **if_possible("quantised_forms", lambda: _quantised_forms(file)),
        "moduli": {c.name: _number(value) for c, value in file.moduli_values(general).items()},
        "invariant_metric": [_texts(row) for row in general.matrix.tolist()],
        "metric": [list(map(_number, row)) for row in model.metric.tolist()],
        "spin_structures": _structures(spin_structures(group)),
        "pin_structures": _pin_structures(group, file.spin),
        "spin_structure": None if file.spin is None else _chosen_structure(file.spin),
        "elements": _elements(model),
        **_energy("potential", model.potential, digits),
        "thermal": None if T is None else _thermal(model, T, digits),
        **if_possible("kaluza_klein_levels", lambda: _levels(model, levels)),
        "left_out": left_out,
    }


def _temperature(text: str) -> Fraction:
    with suppress(InputError):
        if (temperature := parse_number(text)) >= 0:
            return temperature
    raise InputError(
        f"--temperature must be a number that is positive or 0, such as 0.5 or 1/3, not {text!r}"
    )


def _check_quanta(file: ModelFile) -> None:
    """Only a warning, since the report lists the forms that are needed to mend them."""
    if file.quanta is not None:
        try:
            checked_quanta(file.quanta, theory_of(file.model.spectrum), file.model.group)
        except RFMError as error:
            warn(f"rfm vacuum will refuse the quanta: {error}", InputWarning)


def _texts(values: Iterable[Any]) -> list[str]:
    return [str(value) for value in values]


def _number(value: sympy.Expr) -> str:
    """Text that reads as a number: a fraction, or else a decimal."""
    return str(value if value.is_Rational else value.evalf(_DIGITS_OF_A_DOUBLE + 1))


def _field(field: Field, D: int) -> Facts:
    facts = {key: list(map(_number, x)) if isinstance(x, tuple) else x for key, x in asdict(field).items()}
    states = field.states(D)
    return facts | {
        "mass": _number(field.mass),
        "fermion": bool(Spectrum([field]).fermions),
        "states": states if isinstance(states, int) else float(states),
    }


def _homology(homology: Homology) -> Facts:
    return {"rank": homology.rank, "torsion": list(homology.torsion)}


def _subtorus(subtorus: Brane) -> Facts:
    return {"point": _texts(subtorus.point), "directions": [list(map(int, v)) for v in subtorus.directions]}


def _fixed_locus(locus: FixedLocus) -> Facts:
    isotropy = locus.isotropy
    return {
        "dimension": locus.dimension,
        **_subtorus(locus),
        "copies": locus.copies,
        "isotropy": {
            "name": group_name(isotropy),
            "order": len(isotropy),
            "generators": _texts(isotropy.generators),
        },
    }


def _quantised_forms(file: ModelFile) -> list[Facts]:
    group = file.model.group
    return [
        {"degree": p, "fluxes": names, "forms": _texts(quantised_forms(group, p))}
        for p, names in sorted(_flux_degrees(file).items())
        if p <= group.dimension
    ]


def _flux_degrees(file: ModelFile) -> dict[int, list[str]]:
    """Those of the file's fluxes, and of a theory's named ones or else of the massless forms' strengths."""
    group, spectrum = file.model.group, file.model.spectrum
    degrees: dict[int, list[str]] = {flux.degree: [] for flux in file.fluxes}
    if theory := theory_of(spectrum):
        for name, p in theory.degrees.items():
            if not theory.lacks_orientation(name, group):
                degrees.setdefault(p, []).append(name)
    else:
        forms = (f for f in spectrum if not f.mass and (f.parity == 1 or group.is_orientable()))
        degrees |= {field.rank + 1: [] for field in forms if field.rank}
    return degrees


def _levels(model: CasimirModel, count: int) -> list[Facts]:
    return [
        {"mass_squared": level.mass_squared, "bosons": level.bosons, "fermions": level.fermions}
        for level in (model.kaluza_klein_levels(count=count) if count else ())
    ]


def _brane_count(g: Element) -> Facts:
    return dict(zip(("brane_count", "brane_dimension"), brane_count(g), strict=True))


def _generator(g: Element) -> Facts:
    count = _brane_count(g)
    branes = casimir_branes(g) if count["brane_count"] <= _MAX_LISTED else []
    return {"element": str(g), **count, "branes": list(map(_subtorus, branes))}


def _has_eta(group: Group) -> bool:
    return group.is_orientable() and group.acts_freely()


def _structure(spin: SpinStructure) -> Facts:
    return {
        "h": _texts(spin.h),
        "lifts": _texts(spin.lifts),
        "parallel_spinors": spin.parallel_spinors,
        "dirac_eta": str(dirac_eta(spin)) if _has_eta(spin.group) else None,
    }


def _chosen_structure(spin: SpinStructure) -> Facts:
    vanishing = set(spin.vanishing_elements)
    return {
        **_structure(spin),
        "pin": spin.sign if isinstance(spin, PinStructure) else None,
        "vanishing_elements": [i for i, g in enumerate(spin.group) if g in vanishing],
    }


def _pin_structures(group: Group, spin: SpinStructure | None) -> Facts | None:
    if group.is_orientable() and not isinstance(spin, PinStructure):
        return None
    return {name: _structures(pin_structures(group, sign)) for name, sign in (("Pin+", 1), ("Pin-", -1))}


def _structures(structures: SpinStructures) -> Facts:
    return {
        "count": len(structures),
        "count_for_any_lifts": count_for_any_lifts(structures),
        "count_with_parallel_spinors": count_with_parallel_spinors(structures),
        "general_form": structures.general_form and _texts(structures.general_form),
        "listed": [_structure(spin) for spin in structures[:_MAX_LISTED]],
    }


def _elements(model: CasimirModel) -> list[Facts]:
    classes = {g: number for number, members in enumerate(model.group.conjugacy_classes()) for g in members}
    return [
        {
            "element": str(g).partition(";")[0],
            "order": g.order(),
            "conjugacy_class": classes[g],
            **_brane_count(g),
            "contribution": share,
            "error_bound": bound,
        }
        for g, (share, bound) in model.contributions(return_error=True).items()
    ]


def _thermal(model: CasimirModel, T: Fraction | sympy.Expr, digits: int | None) -> Facts:
    temperature = _number(T if isinstance(T, sympy.Expr) else sympy.Rational(T))
    return {"temperature": temperature} | _energy(
        "free_energy", partial(model.free_energy, temperature=T), digits
    )


def _energy(key: str, evaluate: Callable[..., Any], digits: int | None) -> Facts:
    value, bound = evaluate(return_error=True)
    facts: Facts = {key: value, "error_bound": bound, "reference": None}
    if digits is not None:
        reference = evaluate(dps=digits)
        facts["reference"] = {
            "digits": digits,
            key: mpmath.nstr(reference, digits, strip_zeros=False),
            "agreeing_digits": min(digits, _agreeing_digits(value, reference)),
        }
    return facts


def _agreeing_digits(value: float, reference: Any) -> int:
    """The largest n, up to what a double holds, with |value - reference| <= 10^-n |reference|."""
    gap = abs(mpmath.fsub(value, reference, exact=True))
    return max((n for n in range(_DIGITS_OF_A_DOUBLE + 1) if gap * 10**n <= abs(reference)), default=0)
