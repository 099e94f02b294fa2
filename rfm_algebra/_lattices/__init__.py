"""Integer matrices and lattices on plain Python integers.

SymPy has these normal forms too, but takes milliseconds where a scan has microseconds, and its
transformations grow to hundreds of digits in skewed bases.
"""

# ruff: noqa: F403
from .congruences import *
from .elimination import *
from .exterior import *
from .matrices import *
from .normal_forms import *
from .rational_vectors import *
from .short_vectors import *
from .theta_series import *
