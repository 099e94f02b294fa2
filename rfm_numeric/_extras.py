"""Libraries that only some features need."""

from importlib import import_module
from types import ModuleType


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f'this needs {module.partition(".")[0]}, which the extra "{extra}" brings: '
            f'run pip install ".[{extra}]" in the rfm-casimir checkout'
        ) from error
