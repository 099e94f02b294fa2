"""The one door for `rfm_numeric`: all that it may use of this package beside the public names.

The names here need no SymPy. Those of `exact` do, and load on first use.
"""

# ruff: noqa: F401
# mypy: implicit-reexport
from importlib import import_module
from typing import TYPE_CHECKING

from .._errors import warn, within
from .._lattices import (
    RationalVector,
    ReducedLattice,
    determinant,
    hermite,
    identity,
    is_positive_definite,
    orthogonal_blocks,
    over_one_denominator,
)
from .._limits import MAX_FORM_COMPONENTS, MAX_GENERATORS, MAX_LISTED, ROUNDING_TOLERANCE
from .._numbers import (
    bare,
    bare_throughout,
    brief,
    by_label,
    entries,
    exact_number,
    exact_vector,
    intended_fraction,
    is_sequence,
    manifold_dimension,
    natural_number,
    parse_number,
    square_entries,
    vector_entries,
)
from .._types import (
    ElementLike,
    ElementsLike,
    FilePath,
    GroupLike,
    MatrixLike,
    MetricLike,
    NumberLike,
    SpectrumLike,
    SpinLike,
    VectorLike,
)

if TYPE_CHECKING:
    from .exact import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(import_module(".exact", __name__), name)
