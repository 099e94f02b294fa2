"""Lattice sums, Casimir energies and vacua of flat manifolds."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import _old_pickles
from ._kernel.threads import set_threads
from ._sums.ewald import ewald

_old_pickles.register()

# These load on first use, so that `ewald` comes without SymPy, SciPy or matplotlib.
_HOMES = {
    "CasimirModel": "._casimir.model",
    "ConvergenceError": "._vacua",
    "CriticalPoint": "._vacua",
    "EffectivePotential": "._vacua",
    "EpsteinZeta": "._closed_forms",
    "KaluzaKleinLevel": "._levels",
    "MassiveEpsteinZeta": "._closed_forms",
    "StressTensor": "._casimir.stress_tensor",
    "best_vacua": "._census",
    "casimir_energy_density": "._casimir.functions",
    "casimir_potential": "._casimir.functions",
    "census": "._census",
    "closed_form": "._closed_forms",
    "model_file_text": "._census",
    "numerical_gradient": "._differences",
    "numerical_hessian": "._differences",
    "read_scan": "._scans",
    "reduced_lattice_sum": "._casimir.element_sums",
    "scan": "._scans",
    "traced_sum": "._casimir.element_sums",
}

__all__ = ["ewald", "set_threads"]
__all__ += _HOMES

if _TYPE_CHECKING:
    from ._casimir.element_sums import reduced_lattice_sum as reduced_lattice_sum
    from ._casimir.element_sums import traced_sum as traced_sum
    from ._casimir.functions import casimir_energy_density as casimir_energy_density
    from ._casimir.functions import casimir_potential as casimir_potential
    from ._casimir.model import CasimirModel as CasimirModel
    from ._casimir.stress_tensor import StressTensor as StressTensor
    from ._census import best_vacua as best_vacua
    from ._census import census as census
    from ._census import model_file_text as model_file_text
    from ._closed_forms import EpsteinZeta as EpsteinZeta
    from ._closed_forms import MassiveEpsteinZeta as MassiveEpsteinZeta
    from ._closed_forms import closed_form as closed_form
    from ._differences import numerical_gradient as numerical_gradient
    from ._differences import numerical_hessian as numerical_hessian
    from ._levels import KaluzaKleinLevel as KaluzaKleinLevel
    from ._scans import read_scan as read_scan
    from ._scans import scan as scan
    from ._vacua import ConvergenceError as ConvergenceError
    from ._vacua import CriticalPoint as CriticalPoint
    from ._vacua import EffectivePotential as EffectivePotential
else:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(_import_module(_HOMES[name], __name__), name)
        if name in ("plot", "reference"):
            return _import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
