"""A search for vacua over manifolds, spin structures and quantised fluxes, run as a scan."""

from .api import census
from .model_files import model_file_text
from .vacua import best_vacua

__all__ = ["best_vacua", "census", "model_file_text"]
