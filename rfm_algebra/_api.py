"""The public names that need SymPy. `__init__` lists them, and loads this module on first use."""

# ruff: noqa: F401
# mypy: implicit-reexport
from ._elements.branes import Brane, casimir_branes
from ._elements.element import Element
from ._fields.field import Field
from ._fields.spectrum import Spectrum
from ._fields.traces import trace_bosons, trace_fermions, trace_form, trace_rs, trace_spinor, trace_sym
from ._formats.group_files import parse_group, read_group, write_group
from ._groups.cyclic import companion_matrix, finite_order_matrices, mapping_torus
from ._groups.fixed_loci import FixedLocus, fixed_loci
from ._groups.free_actions import free_actions
from ._groups.free_shifts import allowed_shifts
from ._groups.group import Group, Normalizes
from ._invariants.coordinates import CoordinateChange, change_coordinates, primitive_cell
from ._invariants.forms import DifferentialForm, invariant_forms
from ._invariants.homology import Homology, betti_numbers, first_homology, homology_groups
from ._invariants.metric import InvariantMetric, invariant_metric
from ._invariants.moduli_space import kinetic_terms, moduli_space_metric
from ._invariants.quantised import intersection_form, quantised_forms
from ._invariants.spin import SpinStructures, pin_structures, spin_structures
from ._invariants.spin_structure import PinStructure, SpinStructure
from ._terms.eta import dirac_eta, signature_eta
from ._terms.public import CasimirTerm, CasimirTerms, casimir_terms
