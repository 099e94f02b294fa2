"""Exact data of flat manifolds T^k/Γ: groups, moduli, forms, spin structures, traces and Casimir terms."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._errors import (
    BoundaryConditionError,
    GroupError,
    InputError,
    LimitError,
    MetricError,
    PoleError,
    PrecisionWarning,
    RFMError,
)

__all__ = [
    "BoundaryConditionError",
    "GroupError",
    "InputError",
    "LimitError",
    "MetricError",
    "PoleError",
    "PrecisionWarning",
    "RFMError",
]

if _TYPE_CHECKING:
    from ._api import *  # noqa: F403
else:
    # SymPy loads on first use, so that `rfm_numeric.ewald` can share the errors without it.
    def __getattr__(name):
        if name in __all__:
            return getattr(_import_module("._api", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return __all__
