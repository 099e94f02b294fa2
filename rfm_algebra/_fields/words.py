"""Users' words: names in any spelling, and the keys of a mapping."""

import difflib
import re
from collections.abc import Iterable, Mapping
from typing import Any

from .._errors import InputError
from .._numbers import brief


def folded(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def choose(word: Any, options: Iterable[str], what: str, other_names: Mapping[str, str] | None = None) -> str:
    """The option that a word spells, whatever its letter case, hyphens and spaces."""
    options = list(options)
    if type(word) is str and word in options:
        return word
    known = {folded(option): option for option in options}
    known |= {folded(name): option for name, option in (other_names or {}).items()}
    spelling = folded(word) if isinstance(word, str) else ""
    if spelling in known:
        return known[spelling]
    close = difflib.get_close_matches(spelling[:100], known, n=1)
    hint = f"did you mean {known[close[0]]!r}? " if close else ""
    raise InputError(f"{brief(word)} is no {what}; {hint}choose from {', '.join(options)}")


def by_key(mapping: Mapping[Any, Any], keys: Mapping[str, str], what: str) -> dict[str, Any]:
    """The mapping under the names that `keys` gives. No key may be unknown, or given twice."""
    named = {}
    for key, value in mapping.items():
        name = keys[choose(key, keys, f"key of {what}")]
        if name in named:
            raise InputError(f"the key {key!r} of {what} is given twice, in different spellings")
        named[name] = value
    return named
