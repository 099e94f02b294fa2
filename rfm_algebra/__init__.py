"""Exact data of flat manifolds T^k/Γ: groups, moduli, forms, spin structures, traces and Casimir terms."""

# ruff: noqa: F405
from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._errors import (
    BoundaryConditionError,
    GroupError,
    InputError,
    InputWarning,
    LimitError,
    MetricError,
    PoleError,
    PrecisionWarning,
    RFMError,
)

__all__ = [
    "BoundaryConditionError",
    "Brane",
    "CasimirTerm",
    "CasimirTerms",
    "CoordinateChange",
    "DifferentialForm",
    "Element",
    "Field",
    "FixedLocus",
    "Group",
    "GroupError",
    "Homology",
    "InputError",
    "InputWarning",
    "InvariantMetric",
    "LimitError",
    "MetricError",
    "Normalizes",
    "PinStructure",
    "PoleError",
    "PrecisionWarning",
    "RFMError",
    "Spectrum",
    "SpinStructure",
    "SpinStructures",
    "allowed_shifts",
    "betti_numbers",
    "casimir_branes",
    "casimir_terms",
    "catalogue",
    "change_coordinates",
    "companion_matrix",
    "dirac_eta",
    "finite_order_matrices",
    "first_homology",
    "fixed_loci",
    "free_actions",
    "homology_groups",
    "intersection_form",
    "invariant_forms",
    "invariant_metric",
    "kinetic_terms",
    "mapping_torus",
    "moduli_space_metric",
    "parse_group",
    "pin_structures",
    "primitive_cell",
    "quantised_forms",
    "read_group",
    "signature_eta",
    "spin_structures",
    "trace_bosons",
    "trace_fermions",
    "trace_form",
    "trace_rs",
    "trace_spinor",
    "trace_sym",
    "write_group",
]

if _TYPE_CHECKING:
    from . import catalogue
    from ._api import *  # noqa: F403
else:
    # SymPy loads on first use, so that `rfm_numeric.ewald` can share the errors without it.
    def __getattr__(name: str) -> object:
        if name == "catalogue":
            return _import_module(".catalogue", __name__)
        if name in __all__:
            return getattr(_import_module("._api", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
