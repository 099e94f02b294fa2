"""Users' numbers, vectors and matrices, made exact. This package does not load SymPy."""

# ruff: noqa: F403
from .containers import *
from .precision import *
from .scalars import *
from .turns import *
from .vectors import *
