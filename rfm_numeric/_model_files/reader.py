"""What the keys of a model file mean. Whatever a released format allows must open for good."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy

from rfm_algebra import (
    BoundaryConditionError,
    DifferentialForm,
    Element,
    Field,
    Group,
    InputError,
    InputWarning,
    InvariantMetric,
    LimitError,
    PinStructure,
    Spectrum,
    SpinStructure,
    catalogue,
    invariant_metric,
)
from rfm_algebra._internal import (
    MAX_GENERATORS,
    FilePath,
    SpinLike,
    checked_path,
    decoded_text,
    phases_replace_structure,
    refuse_unmeant_fixed_points,
    require_orientable_for_spin,
    theory_of,
    valid_choices,
    warn,
    within,
)

from .._casimir.model import CasimirModel
from .flux_keys import Quanta, read_axion_values, read_flux, read_quanta
from .formula_parser import Names, ParsedFormula, evaluated, names_in
from .keys import FIELD, GAUGE_FIELD, GENERATOR, MODEL, check_version, each, table
from .moduli_keys import Moduli, read_moduli
from .syntax import parse
from .value_readers import as_words


@dataclass(frozen=True)
class ModelFile:
    title: str | None
    model: CasimirModel  # at the file's point, so without moduli
    spin: SpinStructure | None
    fluxes: tuple[DifferentialForm, ...]
    quanta: Quanta | None
    dilaton: Fraction | None
    kappa: Fraction | sympy.Expr
    moduli: Moduli
    varied_spectrum: Spectrum  # with Wilson lines in the moduli that vary
    extra_terms: tuple[ParsedFormula | Fraction, ...]
    temperature: Fraction | sympy.Expr | None
    axions: bool
    axion_values: dict[str, Fraction | sympy.Expr]
    gauge_fields: list[tuple[list[Any], Any]]  # with lines in the moduli

    def moduli_values(self, general: InvariantMetric) -> dict[sympy.Symbol, sympy.Expr]:
        """Where the file's metric lies among the invariant ones. Each modulus is an entry of the metric."""
        entries = list(general.matrix)
        return {c: self.model.metric[entries.index(c)] for c in general.moduli}

    def varied(self) -> tuple[CasimirModel, dict[sympy.Symbol, sympy.Expr], list[sympy.Expr]]:
        """The model with its metric and its gauge fields' lines free to vary, the file's point in it, and the
        extra terms."""
        D, group, moduli = self.model.D, self.model.group, self.moduli
        metric, start = moduli.family, {symbol: moduli.values[symbol.name] for symbol in moduli.varied}
        if metric is None:
            general = invariant_metric(group)
            lines = {symbol: x for symbol, x in start.items() if symbol.name not in map(str, general.moduli)}
            metric, start = general.matrix, self.moduli_values(general) | lines
        model = CasimirModel(D, group, self.varied_spectrum, self.model.spin, metric, list(start))
        theory = theory_of(model.spectrum)
        others = ["phi", "volume", *(theory.axion_names(group) if theory and self.axions else ())]
        names = {symbol.name: symbol for symbol in (*sympy.symbols(others), *start)} | moduli.names
        return model, start, evaluated(list(self.extra_terms), names)


def read_model(path: FilePath) -> ModelFile:
    text = decoded_text(path)
    with within(checked_path(path)):
        return parse_model(text)


def parse_model(text: str) -> ModelFile:
    document = parse(text)
    check_version(document)
    given = table(document, MODEL, "a model file", "spacetime_dimension")
    group = _group(given)
    refuse_unmeant_fixed_points(group)
    group, k = _with_lifts(group, given.get("lifts")), group.dimension
    given["fields"] = each(given, "fields", lambda entry: table(entry, FIELD, "a field", "type"))
    extra_terms, temperature = given.get("extra_terms", []), given.get("temperature")
    gauge_fields = each(given, "gauge_fields", lambda x: table(x, GAUGE_FIELD, "a gauge field", *GAUGE_FIELD))
    formulas = [extra_terms, temperature, *([*keys.values()] for keys in (*given["fields"], *gauge_fields))]
    moduli = read_moduli(given, group, names_in(formulas), names_in([x["wilson_line"] for x in gauge_fields]))
    if "axion_values" in given and not given.get("axions"):
        raise InputError("axion_values are where the axions start; add axions = true, or remove them")
    spectrum = _spectrum(given, moduli.values)
    spin = _spin(given, group, spectrum)
    if (kappa := evaluated(given.get("kappa", Fraction(1)), {})) <= 0:
        raise InputError(f"kappa must be positive, not {kappa}")
    if temperature is not None and (temperature := evaluated(temperature, moduli.values)) < 0:
        raise InputError(f"the temperature must be positive or 0, not {temperature}")
    return ModelFile(
        title=given.get("title"),
        model=CasimirModel(given["spacetime_dimension"], group, spectrum, spin, moduli.metric),
        spin=spin if isinstance(spin, SpinStructure) else None,
        fluxes=tuple(each(given, "fluxes", lambda entry: read_flux(entry, k))),
        quanta=read_quanta(given["quanta"], k) if "quanta" in given else None,
        dilaton=given.get("dilaton"),
        kappa=kappa,
        moduli=moduli,
        varied_spectrum=_spectrum(given, moduli.names),
        extra_terms=tuple(extra_terms),
        temperature=temperature,
        axions=given.get("axions", False),
        axion_values=read_axion_values(given.get("axion_values", {})),
        gauge_fields=[
            tuple(evaluated([x["wilson_line"], x["coupling"]], moduli.names)) for x in gauge_fields
        ],
    )


def _generator(entry: Any) -> Element:
    if isinstance(entry, str):
        return Element(as_words(entry, "a generator"))
    return Element(**table(entry, GENERATOR, "a generator", "rotation"))


def _group(given: dict[str, Any]) -> Group:
    dimension, orbifold = given.get("torus_dimension"), given.get("orbifold", False)
    if "catalogue" in given:
        if "generators" in given:
            raise InputError("both catalogue and generators name the manifold; keep one of them")
        return Group(catalogue.get(given["catalogue"]), dimension, orbifold=orbifold)
    if not given.get("generators") and "torus_dimension" not in given:
        raise InputError(
            "the manifold is missing; give generators, catalogue, or torus_dimension for a torus"
        )
    if (count := len(given.get("generators", []))) > MAX_GENERATORS:
        raise LimitError(f"there are {count} generators; the limit is {MAX_GENERATORS}")
    return Group(each(given, "generators", _generator), dimension, orbifold=orbifold)


def _with_lifts(group: Group, lifts: list[Fraction | str] | None) -> Group:
    if lifts is None:
        return group
    if len(lifts) != len(group.generators):
        raise InputError(
            f"lifts needs {len(group.generators)} entries, one for each generator, not {len(lifts)}"
        )
    lifted = [Element(g.rotation, g.shift, lift) for g, lift in zip(group.generators, lifts, strict=True)]
    for j, (old, new) in enumerate(zip(group.generators, lifted, strict=True)):
        if old.spin_lift not in (None, new.spin_lift):
            raise InputError(
                f"generator {j} has the spin lift {old.spin_lift}, but lifts gives it {new.spin_lift}; "
                "keep one of them"
            )
    return Group(lifted, group.dimension, orbifold=group.orbifold)


def _spectrum(given: dict[str, Any], names: Names) -> Spectrum:
    def field(keys: dict[str, Any]) -> Field:
        return Field(**{key: evaluated(x, names) for key, x in keys.items()})

    if "spectrum" not in given and not given["fields"]:
        raise InputError('the fields are missing; give a name, as in spectrum = "m-theory", or [[fields]]')
    return Spectrum(given.get("spectrum", ())) + each(given, "fields", field)


def _spin(given: dict[str, Any], group: Group, spectrum: Spectrum) -> SpinLike:
    sign = given.get("pin", 0)
    if not any(field.twist is None or sign for field in spectrum.fermions):
        if "h" in given:
            warn(
                "h has no effect, as it acts only on fermions without a twist; give a boson its own twist",
                InputWarning,
            )
        if sign:
            warn("pin has no effect, as there are no fermions; a boson has the key parity", InputWarning)
        return None
    if not sign and phases_replace_structure(group, spectrum):
        if "h" not in given:
            raise BoundaryConditionError("beside generator_phases a fermion needs a twist, or else the key h")
        return list(given["h"])
    if not sign:
        require_orientable_for_spin(group)
    if "h" not in given:
        noun = "Pin structure" if sign else "spin structure"
        raise BoundaryConditionError(
            f"fermions need a {noun}, so give the key h. {valid_choices(group, sign)}"
        )
    return PinStructure(group, sign, given["h"]) if sign else SpinStructure(group, given["h"])
