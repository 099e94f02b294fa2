"""The keys fluxes, quanta and axion_values."""

from typing import Any

from rfm_algebra import DifferentialForm, InputError
from rfm_algebra._internal import brief, within

from .formula_parser import evaluated
from .keys import COMPONENT, FLUX, each, refuse_stray_key, table
from .value_readers import as_integer, list_of, number_or_formula

Quanta = dict[str, list[int] | DifferentialForm]


def read_flux(entry: Any, dimension: int) -> DifferentialForm:
    components = each(table(entry, FLUX, "a flux", "components"), "components", _component)
    if len({frozenset(indices) for indices, _ in components}) < len(components):
        raise InputError("two components have the same indices; list each once, in any one order")
    return DifferentialForm(dict(components), dimension)


def _component(value: Any) -> tuple[tuple[int, ...], Any]:
    given = table(value, COMPONENT, "a component", *COMPONENT)
    indices = tuple(as_integer(i, "an index") for i in given["indices"])
    if len(set(indices)) < len(indices):
        raise InputError(f"an index is repeated in {brief(list(indices))}, so the component would vanish")
    return indices, evaluated(given["coefficient"], {})


def read_quanta(given: dict[str, Any], dimension: int) -> Quanta:
    """Each flux is a list of integers, a lone one, or the components of a form."""
    quanta: Quanta = {}
    for name, value in given.items():
        refuse_stray_key(name, "quanta")
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = {"components": value}
        with within("quanta"):
            if isinstance(value, dict):
                quanta[name] = read_flux(value, dimension)
            else:
                quanta[name] = list_of(as_integer, or_one=True)(value, name)
    return quanta


def read_axion_values(given: dict[str, Any]) -> dict[str, Any]:
    """Which names there are depends on the theory and the manifold, so `rfm vacuum` checks those."""
    for name in given:
        refuse_stray_key(name, "axion_values")
    return {name: evaluated(number_or_formula(x, f"the axion {name}"), {}) for name, x in given.items()}
