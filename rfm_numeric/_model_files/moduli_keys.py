"""The keys metric and moduli: a point, and the family of metrics in which `rfm vacuum` moves it."""

import re
import unicodedata
from collections.abc import Set
from dataclasses import dataclass
from typing import Any

import sympy

from rfm_algebra import Group, InputError, invariant_metric
from rfm_algebra._internal import brief, reference_metric

from .formula_parser import evaluated, names_in
from .keys import refuse_stray_key
from .value_readers import number_or_formula


@dataclass(frozen=True)
class Moduli:
    values: dict[str, sympy.Expr]  # of every name that the file gives
    metric: Any  # at those values
    family: Any  # the metric in the symbols `varied`; None for the general invariant one
    varied: tuple[sympy.Symbol, ...]
    is_given: bool  # false if the metric is the default one

    @property
    def names(self) -> dict[str, sympy.Expr]:
        """What names mean while the metric varies: those of no metric or gauge field keep their values."""
        return self.values | {symbol.name: symbol for symbol in self.varied}


def read_moduli(
    given: dict[str, Any], group: Group, used_elsewhere: Set[str], in_gauge_fields: Set[str]
) -> Moduli:
    values = {_name(name): _value(x, name) for name, x in given.get("moduli", {}).items()}
    metric, family = given.get("metric"), None
    used = names_in(metric)
    if metric is None and values:
        used, metric = _general_metric_at(group, values)
    if unused := [name for name in values if name not in used | used_elsewhere | in_gauge_fields]:
        refuse_stray_key(unused[0], "moduli")
        hint = "; the dilaton starts at the key dilaton" if unused[0] == "phi" else ""
        hint += "; axions start at the key axion_values" * bool(re.fullmatch(r"[BC]\d_\d+", unused[0]))
        raise InputError(
            f"the modulus {unused[0]} is in no formula of metric, mass, wilson_line or extra_terms{hint}"
        )
    at_values = reference_metric(group) if metric is None else evaluated(metric, values)
    varied = {name: sympy.Symbol(name) for name in values if name in used | in_gauge_fields}
    if names_in(metric):
        family = evaluated(metric, varied)
    return Moduli(values, at_values, family, tuple(varied.values()), metric is not None)


def _name(key: str) -> str:
    """As Python's parser spells it."""
    if not key.isidentifier():
        raise InputError(f"{brief(key)} is no name for a modulus; use letters, digits and underscores")
    return unicodedata.normalize("NFKC", key)


def _value(value: Any, name: str) -> sympy.Expr:
    try:
        number = evaluated(number_or_formula(value, f"the modulus {name}"), {})
    except InputError:
        refuse_stray_key(name, "moduli")
        raise
    return number if isinstance(number, sympy.Expr) else sympy.Rational(number)


def _general_metric_at(group: Group, values: dict[str, sympy.Expr]) -> tuple[set[str], Any]:
    """Without a metric, values for c1, c2, ... choose among the invariant ones."""
    general = invariant_metric(group)
    names = [c.name for c in general.moduli]
    if not values.keys() & names:
        return set(), None
    if missing := [name for name in names if name not in values]:
        raise InputError(f"moduli has no value for {missing[0]}; the metric is {general.matrix.tolist()}")
    return set(names), general.matrix.xreplace({c: values[c.name] for c in general.moduli}).tolist()
