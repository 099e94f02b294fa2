"""Libraries that only some features need."""

from importlib import import_module
from types import ModuleType


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        library = module.partition(".")[0]
        raise ModuleNotFoundError(
            f'this needs {library}, which the extra "{extra}" brings: '
            f'run pip install {library}, or pip install ".[{extra}]" in a checkout'
        ) from error
