"""The public names that need SymPy."""

from ._elements.element import Element
from ._fields.field import Field
from ._fields.spectrum import Spectrum
from ._fields.traces import trace_bosons, trace_fermions, trace_form, trace_rs, trace_spinor, trace_sym
from ._groups.cyclic import allowed_shifts, companion_matrix, finite_order_matrices, mapping_torus
from ._groups.group import Group, Normalizes
from ._invariants.homology import Homology, betti_numbers, first_homology
from ._invariants.metric import InvariantMetric, invariant_metric
from ._invariants.spin import SpinStructure, SpinStructures, spin_structures
from ._terms.public import CasimirTerm, CasimirTerms, casimir_terms

__all__ = [
    "CasimirTerm",
    "CasimirTerms",
    "Element",
    "Field",
    "Group",
    "Homology",
    "InvariantMetric",
    "Normalizes",
    "Spectrum",
    "SpinStructure",
    "SpinStructures",
    "allowed_shifts",
    "betti_numbers",
    "casimir_terms",
    "companion_matrix",
    "finite_order_matrices",
    "first_homology",
    "invariant_metric",
    "mapping_torus",
    "spin_structures",
    "trace_bosons",
    "trace_fermions",
    "trace_form",
    "trace_rs",
    "trace_spinor",
    "trace_sym",
]
