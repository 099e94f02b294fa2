"""The manifolds of a census: entries of the catalogue, users' groups and files, and their names in a row."""

import os
import re
from collections.abc import Iterable
from typing import Any, TypeAlias

from rfm_algebra import Element, Group, InputError, catalogue, read_group
from rfm_algebra._internal import (
    FilePath,
    brief,
    checked_path,
    decoded_text,
    entries,
    is_sequence,
    require_free,
    rotation_matrix,
    within,
)
from rfm_algebra.catalogue import FlatManifold

from .._model_files import read_model
from .._progress import progress
from .._scans.catalogue_scan import catalogue_entry
from .._scans.csv_cells import TEXT
from .._scans.json_values import digest

ManifoldsLike: TypeAlias = Group | FilePath | Iterable[Group | FilePath]


def named_manifolds(given: Any) -> dict[str, Group]:
    """Each distinct manifold once. A file gives its name, and a bare group gets one from its elements."""
    is_one = isinstance(given, Group) or not is_sequence(given)
    items = [given] if is_one else entries(given, "the manifolds")
    listed = [_named(item) for item in progress(items, "manifolds")]
    if all(isinstance(group, FlatManifold) for _, group in listed):
        return dict(listed)
    found: dict[str, Group] = {}
    seen = set()
    for name, group in progress(listed, "manifolds"):
        if (own := content_name(group)) not in seen:
            found[name if name and name not in found else own] = group
            seen.add(own)
    return found


def content_name(group: Group) -> str:
    """The same for equal groups, whatever their generators."""
    maps = sorted([rotation_matrix(g), [str(x % 1) for x in g.shift]] for g in group)
    return f"group-{digest(maps)}"


def _named(item: Any) -> tuple[str, Group]:
    if isinstance(item, str) and (catalogue_entry(item) is not None or not _looks_like_a_file(item)):
        item = catalogue.get(item)
    if isinstance(item, FlatManifold):
        return item.name, item
    if isinstance(item, Group):
        return "", _manifold(item)
    if not isinstance(item, str | os.PathLike):
        raise InputError(
            "a census takes entries of the catalogue or their names, groups, group files and model files, "
            f"not {brief(item)}"
        )
    path = checked_path(item)
    is_model = re.search(r"(?im)^\W*format.?version\W*=", decoded_text(path)) or path.endswith(".toml")
    group = read_model(path).model.group if is_model else read_group(path)
    # A spreadsheet must take the name for text, and a reader must not take it for an entry of the catalogue.
    name = re.sub(r"[^\w.-]", "_", os.path.basename(path), flags=re.ASCII)
    is_plain = name[0].isalpha() and TEXT.read(name) and catalogue_entry(name) is None
    with within(path):
        return name if is_plain else "", _manifold(group)


def _looks_like_a_file(text: str) -> bool:
    return os.path.exists(os.path.expanduser(text)) or bool(re.fullmatch(r"[^,]*([/\\][^,]*|\.[a-z]+)", text))


def _manifold(group: Group) -> Group:
    """Without spin lifts, as a census takes every spin structure."""
    require_free(group, "the census")
    return Group([Element(g.rotation, g.shift) for g in group.generators], group.dimension)


def stored_generators(group: Group) -> tuple[str, ...] | None:
    """The cell of a row. The name of an entry of the catalogue stands for its generators."""
    return None if isinstance(group, FlatManifold) else tuple(map(str, group.generators))


def stored_manifold(name: str, generators: tuple[str, ...] | None, dimension: int | None) -> Group:
    if generators is not None:
        return _manifold(Group(generators, dimension))
    if (entry := catalogue_entry(name)) is None:
        raise InputError(f"there is no manifold {brief(name)}, and the row has no generators")
    return entry
