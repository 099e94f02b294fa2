"""Exact Casimir terms: all that the numerical side needs to know of a model, apart from its metric."""
