"""The part of the door that needs SymPy."""

# ruff: noqa: F401
# mypy: implicit-reexport
from .._elements.branes import brane_count
from .._elements.element import as_element, has_fixed_point
from .._elements.rotations import Lattice
from .._fields.characters import characters
from .._fields.field import field_precisions
from .._fields.polarisations import spacetime_dimension
from .._fields.sectors import phases_replace_structure
from .._fields.spectrum import as_spectrum
from .._fields.spectrum_checks import check_spectrum
from .._fields.wilson_lines import Line
from .._fields.words import choose
from .._formats.text import checked_path, decoded_text, plain_lines, text_encoding
from .._groups.fixed_loci import group_name
from .._groups.group import as_group, refuse_unmeant_fixed_points, require_free
from .._invariants.determinants import determinant as symbolic_determinant
from .._invariants.determinants import expanded, visible_blocks
from .._invariants.form_bases import invariant_basis, quantised_basis
from .._invariants.isotypic import isotypic_components
from .._invariants.metric import reference_metric, symmetric_matrix
from .._invariants.spin import count_for_any_lifts, count_with_parallel_spinors
from .._invariants.spin_equations import require_orientable_for_spin, valid_choices
from .._invariants.symmetries import spin_permutations, symmetries
from .._latex import Show, lattice_sum_latex, typeset
from .._lattices import (
    Budget,
    Matrix,
    OverBudgetError,
    ThetaSeries,
    Vector,
    apply,
    complement,
    dot,
    echelon_basis,
    image_and_kernel,
    inverse,
    multiply,
    permutation_sign,
    primitive,
    pullback_images,
    reduce_basis,
    transpose,
    wedge_row,
)
from .._numbers import DOUBLE, flag, lowest, precision
from .._symbolic import exact_expression, rational, rational_vector, vector_text
from .._terms.assembly import (
    chosen_positions,
    density_terms,
    potential_terms,
    reduced_terms,
    terms_by_element,
    thermal_terms,
    traced_terms,
)
from .._terms.modes import SectorModes, sector_modes
from .._terms.term import DensityTerm, Term
from .._theories.dressing import bianchi_test, broken_identity, dressed_fluxes
from .._theories.supergravity import THEORIES, Product, Theory, theory_of
from ..catalogue._records import LAST_COMPLETE_DIMENSION, LAST_CYCLIC_DIMENSION, LAST_DIMENSION
from .plain_data import (
    holonomy_matrices,
    integer_metric,
    line_twists,
    plain_terms,
    projected_coset,
    rotation_matrix,
    varying_lines,
)
