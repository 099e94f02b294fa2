"""The Einstein-frame potential of a model with fluxes, and its critical points."""

from .effective_potential import EffectivePotential
from .report.critical_points import CriticalPoint
from .solver.failures import ConvergenceError

__all__ = ["ConvergenceError", "CriticalPoint", "EffectivePotential"]
