"""The Einstein-frame potential of a model with fluxes, and its critical points."""

from .critical_points import CriticalPoint
from .potential import EffectivePotential
from .solver import ConvergenceError

__all__ = ["ConvergenceError", "CriticalPoint", "EffectivePotential"]
