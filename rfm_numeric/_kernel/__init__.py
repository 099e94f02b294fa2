"""The compiled kernel. docs/kernel.md says what each module does."""

import sys
from importlib.util import find_spec

if find_spec(f"{__name__}.compiled") is None:
    # A checkout that was not built in place hides the installed package: look there for the compiled modules.
    __path__ += [f"{folder}/rfm_numeric/_kernel" for folder in sys.path if folder]
    if find_spec(f"{__name__}.compiled") is None:
        raise ImportError("the kernel of rfm-casimir is not compiled; run `pip install -e .` in the checkout")
