"""Casimir potentials as SymPy expressions in the moduli."""

from .epstein_zeta import EpsteinZeta, MassiveEpsteinZeta
from .potential import closed_form
from .special_functions import Determinant  # where pickles of version 0.1 look for it

__all__ = ["Determinant", "EpsteinZeta", "MassiveEpsteinZeta", "closed_form"]
