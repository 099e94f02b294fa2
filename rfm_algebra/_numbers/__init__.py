"""Users' numbers, vectors and matrices, made exact. This package does not load SymPy."""

from .arrays import entries, exact_vector, integer_matrix, is_sequence, square_entries, vector_entries
from .containers import bare, bare_throughout, by_label
from .scalars import (
    TYPOGRAPHY,
    brief,
    exact_integer,
    exact_number,
    intended_fraction,
    intended_number,
    manifold_dimension,
    natural_number,
    parse_number,
    plain_text,
)
from .turns import decimals_hint, exact_turns

__all__ = [
    "TYPOGRAPHY",
    "bare",
    "bare_throughout",
    "brief",
    "by_label",
    "decimals_hint",
    "entries",
    "exact_integer",
    "exact_number",
    "exact_turns",
    "exact_vector",
    "integer_matrix",
    "intended_fraction",
    "intended_number",
    "is_sequence",
    "manifold_dimension",
    "natural_number",
    "parse_number",
    "plain_text",
    "square_entries",
    "vector_entries",
]
