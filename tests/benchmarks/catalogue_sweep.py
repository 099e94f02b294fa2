"""Hold every non-cyclic 7-manifold to the laws of which the tests take a sample.

usage: python tests/benchmarks/catalogue_sweep.py
"""

import sys
import time
from pathlib import Path

from rfm_algebra import catalogue
from rfm_numeric._progress import progress

sys.path.insert(0, str(Path(__file__).parents[1]))
from catalogue_laws import check_laws

if __name__ == "__main__":
    manifolds, failures = catalogue.noncyclic_manifolds(7), 0
    for manifold in progress(manifolds, "manifolds"):
        try:
            check_laws(catalogue.get(manifold.name))  # a fresh entry, whose tables are dropped afterwards
        except (AssertionError, ValueError) as error:
            failures += 1
            print(manifold.name, repr(error), flush=True)
    print(f"{len(manifolds) - failures} of {len(manifolds)} hold, in {time.process_time():.0f} s")
    sys.exit(failures > 0)
