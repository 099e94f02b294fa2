"""The public names that need SymPy."""

from ._elements.branes import Brane, casimir_branes
from ._elements.element import Element
from ._fields.field import Field
from ._fields.spectrum import Spectrum
from ._fields.traces import trace_bosons, trace_fermions, trace_form, trace_rs, trace_spinor, trace_sym
from ._groups.cyclic import allowed_shifts, companion_matrix, finite_order_matrices, mapping_torus
from ._groups.group import Group, Normalizes
from ._invariants.coordinates import CoordinateChange, change_coordinates, primitive_cell
from ._invariants.forms import DifferentialForm, invariant_forms
from ._invariants.homology import Homology, betti_numbers, first_homology
from ._invariants.metric import InvariantMetric, invariant_metric
from ._invariants.moduli_space import kinetic_terms, moduli_space_metric
from ._invariants.spin import SpinStructure, SpinStructures, spin_structures
from ._terms.public import CasimirTerm, CasimirTerms, casimir_terms

__all__ = [
    "Brane",
    "CasimirTerm",
    "CasimirTerms",
    "CoordinateChange",
    "DifferentialForm",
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
    "casimir_branes",
    "casimir_terms",
    "change_coordinates",
    "companion_matrix",
    "finite_order_matrices",
    "first_homology",
    "invariant_forms",
    "invariant_metric",
    "kinetic_terms",
    "mapping_torus",
    "moduli_space_metric",
    "primitive_cell",
    "spin_structures",
    "trace_bosons",
    "trace_fermions",
    "trace_form",
    "trace_rs",
    "trace_spinor",
    "trace_sym",
]
