"""A pickle names each class by its module. These are the classes that have moved or gone since a release."""

import sys
from importlib import import_module
from types import ModuleType

# For each old module: its classes, each with its new module, or with None if nothing needs it any more.
_OLD_HOMES: dict[str, dict[str, str | None]] = {
    "_model": {"CasimirModel": "._casimir.model"},
    "_moduli": {"Formulas": None, "ParametrisedMetric": None},
    "_metric_checks": {"Invariance": None},
    "_term_sums": {"DensitySum": None, "TermSum": None},
    "_casimir": dict.fromkeys(
        ["casimir_energy_density", "casimir_potential", "reduced_lattice_sum", "traced_sum"],
        "rfm_numeric",
    ),
    "_closed_forms.functions": dict.fromkeys(
        ["Determinant", "lerchphi", "polylog", "re"], "._closed_forms.special_functions"
    ),
    "_ewald": {"ewald": "._sums.ewald"},
    "_vacua.energy": {"Energy": None, "ExtraTerm": None},
    "_vacua.fluxes": {"Flux": None},
    "_vacua.geometry": {"ModuliSpace": None},
    "_vacua.potential": {"EffectivePotential": "rfm_numeric"},
}
# These still exist, and have `moved` as their own `__getattr__`.
_STILL_THERE = ("_casimir", "_moduli", "_vacua.potential")


class Remains:
    """Takes a vanished object's attributes, for its owner's `__setstate__` to read."""

    def __init__(self, *_arguments: object) -> None:
        pass


def moved(module: str, name: str) -> object:
    """The `__getattr__` of an old module."""
    homes = _OLD_HOMES[module]
    if name not in homes:
        raise AttributeError(f"module 'rfm_numeric.{module}' has no attribute {name!r}")
    home = homes[name]
    return Remains if home is None else getattr(import_module(home, __package__), name)


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> object:
        return moved(self.__name__.partition(".")[2], name)


def register() -> None:
    for module in _OLD_HOMES.keys() - _STILL_THERE:
        sys.modules[f"{__package__}.{module}"] = _OldModule(f"{__package__}.{module}")
