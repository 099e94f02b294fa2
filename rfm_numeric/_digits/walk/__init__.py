"""One value of a theta function, in compiled fixed-point arithmetic of any length."""

import sys
from importlib.util import find_spec

if find_spec(f"{__name__}.theta") is None:
    # A checkout that was not built in place hides the installed package: look there for the compiled modules.
    __path__ += [f"{folder}/rfm_numeric/_digits/walk" for folder in sys.path if folder]
