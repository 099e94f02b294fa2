"""Exact Casimir terms: all that the numerical side needs to know of a model, apart from its metric."""

from .assembly import (
    density_terms,
    potential_terms,
    reduced_terms,
    terms_by_element,
    thermal_terms,
    traced_terms,
)
from .term import DensityTerm, Term

__all__ = [
    "DensityTerm",
    "Term",
    "density_terms",
    "potential_terms",
    "reduced_terms",
    "terms_by_element",
    "thermal_terms",
    "traced_terms",
]
