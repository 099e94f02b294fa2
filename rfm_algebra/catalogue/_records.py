"""The packaged data: JSON lines, a header and then one record for each manifold."""

import gzip
import json
from functools import cache
from importlib import resources
from typing import Any

FILE_NAME = "flat_manifolds.jsonl.gz"
HEADER = {"format": "rfm-catalogue", "version": 1, "generators": "computed with CARAT"}
LAST_COMPLETE_DIMENSION = 5
LAST_DIMENSION = 6


@cache
def records() -> dict[str, dict[str, Any]]:
    """The records by name, in order of dimension and then of the name."""
    packed = resources.files(__package__).joinpath(FILE_NAME).read_bytes()
    return {record["name"]: record for record in map(json.loads, gzip.decompress(packed).splitlines()[1:])}
