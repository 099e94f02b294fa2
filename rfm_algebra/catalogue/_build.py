"""Write the packaged data: python -m rfm_algebra.catalogue._build FOLDER SOURCE...

A source is a CARAT file named after its manifold, a folder of such files, or gzipped JSON lines with "name",
"dimension" and "generators", as the packaged files have them. Every invariant is computed afresh.
"""

import gzip
import json
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .._elements.element import Element
from .._formats import read_group
from .._groups.group import Group, require_free
from .._invariants.form_bases import forms_dual_to_cycles
from ._entry import INDEX, FlatManifold
from ._records import (
    FILE_NAME,
    FORMS_FILE,
    HEADER,
    LAST_COMPLETE_DIMENSION,
    LAST_CYCLIC_DIMENSION,
    NONCYCLIC_FILE,
)


def indexed(name: str, group: Group) -> dict[str, Any]:
    """The record of a manifold, with the shifts of its generators in [0, 1)."""
    require_free(group)
    generators = [
        {"rotation": [list(row) for row in g._rotation.matrix], "shift": [str(x) for x in g.shift]}
        for g in map(Element.mod_lattice, group.generators)
    ]
    invariants = {key: compute(group) for key, compute in INDEX.items()}
    return {"name": name, "dimension": group.dimension, "generators": generators, **invariants}


def with_forms(record: dict[str, Any]) -> dict[str, Any]:
    """The record of a manifold's quantised forms, by degree. Each index is one digit of a component's key."""
    group = FlatManifold(record)
    forms = [
        [{"".join(map(str, key)): x for key, x in form.items()} for form in forms_dual_to_cycles(group, p)]
        for p in range(group.dimension + 1)
    ]
    return {"name": record["name"], "generators": record["generators"], "forms": forms}


def _manifolds(source: Path) -> Iterator[tuple[str, Group]]:
    if source.is_dir():
        for path in source.iterdir():
            yield from _manifolds(path)
    elif source.suffix == ".gz":
        rows = map(json.loads, gzip.decompress(source.read_bytes()).splitlines())
        yield from ((row["name"], FlatManifold(row)) for row in rows if "name" in row)
    else:
        yield source.name, read_group(source, format="carat")


def _place(record: dict[str, Any]) -> tuple[Any, ...]:
    family, *numbers = record["name"].split(".")
    return family != "min", family, [int(n) for n in numbers]


def _is_held(group: Group) -> bool:
    k = group.dimension
    is_cyclic = k == LAST_CYCLIC_DIMENSION and group.is_cyclic()
    return k <= LAST_COMPLETE_DIMENSION or is_cyclic or group.is_orientable()


def _file(record: dict[str, Any]) -> int | str:
    k: int = record["dimension"]
    return NONCYCLIC_FILE if k == LAST_CYCLIC_DIMENSION and not record["cyclic"] else k


def build(folder: Path, sources: Iterable[Path]) -> None:
    """The same manifolds give the same files, in whatever order they come."""
    rows = [
        indexed(name, group) for source in sources for name, group in _manifolds(source) if _is_held(group)
    ]
    rows.sort(key=_place)
    files = {file: [row for row in rows if _file(row) == file] for file in set(map(_file, rows))}
    if LAST_CYCLIC_DIMENSION in files:
        files[FORMS_FILE] = list(map(with_forms, files[LAST_CYCLIC_DIMENSION]))
    for file, chosen in files.items():
        lines = (json.dumps(row, separators=(",", ":")) + "\n" for row in [HEADER, *chosen])
        (folder / FILE_NAME.format(file)).write_bytes(gzip.compress("".join(lines).encode(), mtime=0))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    build(Path(sys.argv[1]), map(Path, sys.argv[2:]))
