"""Users' switches."""

from typing import Any

from .._errors import InputError
from .scalars import brief


def flag(value: Any, name: str) -> bool:
    """A user's True or False. Text is refused, since "False" would count as true."""
    if isinstance(value, str) or hasattr(value, "__len__") or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {brief(value)}")
    return bool(value)
