"""A search for vacua over manifolds, spin structures and quantised fluxes, run as a scan."""

from .census_scan import census
from .ranking import best_vacua
from .row_as_model import model_file_text

__all__ = ["best_vacua", "census", "model_file_text"]
