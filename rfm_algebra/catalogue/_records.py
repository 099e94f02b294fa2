"""The packaged data: files of JSON lines, with a header and a record for each manifold.

Each dimension has a file. The non-cyclic 7-manifolds have their own, so that no other look-up waits for them.
So do the quantised forms of the cyclic ones, whose large rotations make those slow to find.
"""

import gzip
import json
import re
from bisect import bisect_right
from functools import cache
from importlib import resources
from typing import Any

FILE_NAME = "dimension_{}.jsonl.gz"
HEADER = {"format": "rfm-catalogue", "version": 1, "generators": "computed with CARAT"}
LAST_COMPLETE_DIMENSION = 5
LAST_DIMENSION = 6  # with every orientable manifold
LAST_CYCLIC_DIMENSION = 7
NONCYCLIC_FILE = f"{LAST_CYCLIC_DIMENSION}_noncyclic"
FORMS_FILE = f"{LAST_CYCLIC_DIMENSION}_forms"
_FILE_OF_FAMILY: dict[str, int | str] = {"cyc7": LAST_CYCLIC_DIMENSION, "m7": NONCYCLIC_FILE}

# CARAT numbers the rational classes of a family through all dimensions. Those of manifolds start here.
_FIRST_CLASSES = {"min": (2, 6, 15, 58, 170), "group": (0, 18, 31, 213, 1135)}  # in dimensions 2 to 6
_NAME = re.compile(r"(min|group|cyc7|m7)\.([0-9]{1,9})(?:\..*)?")


@cache
def records(file: int | str) -> dict[str, dict[str, Any]]:
    """The records of a dimension, or of another file, in the order of their names."""
    packed = resources.files(__package__).joinpath(FILE_NAME.format(file)).read_bytes()
    return {record["name"]: record for record in map(json.loads, gzip.decompress(packed).splitlines()[1:])}


def records_near(name: str) -> dict[str, dict[str, Any]]:
    """The records of the one file that can hold this name, or a name that starts with it."""
    if not (match := _NAME.fullmatch(name)):
        return {}
    if match[1] in _FILE_OF_FAMILY:
        return records(_FILE_OF_FAMILY[match[1]])
    return records(1 + bisect_right(_FIRST_CLASSES[match[1]], int(match[2])))
